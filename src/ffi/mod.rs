//! The C ABI: wrappers that check pointers, call the Rust API, and turn its errors into statuses.
//!
//! cbindgen turns the public items here, with their doc comments, into `include/dmog.h`. The
//! conventions at the top of that header (see `cbindgen.toml`) are the safety contract of every
//! function, and are what "the caller's contract" means in the comments.
//!
//! To add a call, write it in the file of its type, with its body in `status::guard` and its
//! pointers checked by `arguments`. Then run `make header abi-baseline`, and test it in `c-tests/`.

#![allow(non_camel_case_types)]

mod arguments;
mod lease;
mod status;
mod view;

mod buffer;
mod builder;
mod callback;
mod caps;
mod contents;
mod database;
mod diagnostic;
mod group;
mod rule;
mod rule_text;
mod scan;
mod signature;
mod stats;
mod stream;
mod transaction;
mod transform;

#[cfg(test)]
mod tests;

use libc::c_char;

/// The version of the library, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn dmog_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
