//! The C ABI as its users meet it: the header, and programs linked to the shared library.

mod header;
mod manual;
mod programs;
mod toolchain;
