//! A prefilter for Snort and Suricata rules that matches whole gapped signatures.
//!
//! A [`Builder`] compiles rules into a [`Database`], which threads share. Each thread scans with a
//! [`Scratch`] of its own, and each flow may have a [`Stream`].

mod builder;
mod database;
mod engine;
mod error;
mod ffi;
mod lower;
mod rarity;
mod rule;
mod rules;
mod scan;
mod signature;
mod stream;

pub use builder::Builder;
pub use database::{BufferId, Database};
pub use engine::Orientation;
pub use error::Error;
pub use lower::explain::Explanation;
pub use rule::Rule;
pub use rules::diagnostic::{Diagnostic, Severity};
pub use rules::dialect::Dialect;
pub use rules::header::Header;
pub use scan::{Flags, Match, Scratch};
pub use signature::{Chain, Gap, Piece, Signature};
pub use stream::Stream;
