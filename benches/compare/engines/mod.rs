//! The engines under one interface, each doing the same job: say which rules a buffer or flow holds.

mod automaton;
mod hyperscan;
mod libdmog;
mod libhs;

pub use automaton::Automaton;
pub use hyperscan::{Hyperscan, can_express};
pub use libdmog::Libdmog;
pub use libhs::{Library, Refusal};

use crate::traffic::Traffic;

pub const LIBDMOG: &str = "libdmog";
pub const HYPERSCAN: &str = "Hyperscan";
pub const AHO_CORASICK: &str = "aho-corasick";

/// Takes the index of a buffer or flow, and of a rule that it holds. Each pair comes once.
pub type Report<'a> = &'a mut dyn FnMut(usize, u32);

/// Rules in one form, compiled, with the working memory to scan for them.
pub trait Engine {
    fn name(&self) -> &'static str;

    fn scan(&mut self, traffic: &Traffic, report: Report<'_>);

    /// The bytes of the database.
    fn size(&self) -> usize;

    /// The most bytes that each flow's stream holds between packets. Empty if it has no streams.
    fn stream_sizes(&mut self, _: &Traffic) -> Vec<usize> {
        Vec::new()
    }
}
