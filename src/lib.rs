//! A prefilter for Snort and Suricata rules that matches whole gapped signatures.
//!
//! A [`Builder`] compiles rules into a [`Database`], which threads share. Each thread scans with a
//! [`Scratch`] of its own, and each flow may have a [`Stream`].

mod budget;
mod builder;
mod contents;
mod database;
mod dictionary;
mod engine;
mod error;
mod ffi;
pub mod graph;
mod heap;
mod literal;
mod lower;
mod online;
mod rarity;
mod rows;
mod rule;
mod rules;
mod scan;
mod signature;
mod stream;

pub use builder::Builder;
pub use database::{BufferId, Database};
pub use engine::Stats;
#[cfg(fuzzing)]
pub use engine::tests::fuzzed::check_engine;
pub use error::Error;
pub use lower::explain::Explanation;
pub use online::Orientation;
pub use rule::Rule;
pub use rules::diagnostic::{Diagnostic, Severity};
pub use rules::dialect::Dialect;
pub use rules::header::Header;
pub use scan::{Flags, Match, Scratch};
pub use signature::{Chain, Gap, Piece, Signature};
pub use stream::Stream;
