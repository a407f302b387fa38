//! The public Rust API, which the crate's root re-exports under its stable paths.
//!
//! A [`builder`] takes rule text through the parser and the lowering, and compiles the signatures
//! into a [`database`] with one matcher per buffer. The database scans blocks, opens a [`stream`],
//! or scans all the buffers of a [`transaction`]. [`groups`] narrow it to a subset of its rules.

pub(crate) mod buffer;
pub(crate) mod builder;
pub(crate) mod contents;
pub(crate) mod database;
pub(crate) mod error;
pub(crate) mod explanation;
pub mod graph;
pub(crate) mod groups;
pub(crate) mod rule;
pub(crate) mod scan;
pub(crate) mod stream;
#[cfg(test)]
mod tests;
pub(crate) mod transaction;
pub(crate) mod transform;
