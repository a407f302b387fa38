//! From the bytes of a capture file to packets and TCP streams. Nothing here knows of rules.
//!
//! [`file`](mod@file) reads frames. [`decode`] takes each through [`link`] layers, [`fragments`]
//! and a [`tunnel`] to a [`packet`], and [`reassembly`] orders the TCP segments. What cannot be
//! decoded is counted as a [`trouble`].

mod decode;
mod file;
mod fragments;
mod link;
mod overlap;
mod packet;
mod reassembly;
mod table;
mod trouble;
mod tunnel;

pub use decode::Decoder;
pub use file::{MAGIC_LENGTH, Reader, is_capture};
pub use packet::{Packet, Route, Tcp};
pub use reassembly::{Event, Reassembler};
pub use table::{BudgetedMap, Footprint};
pub use trouble::{Trouble, Troubles};
