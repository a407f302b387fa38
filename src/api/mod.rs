//! The public Rust API. The crate's root re-exports it under its stable paths.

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
