//! A prefilter for Snort and Suricata rules that matches whole gapped signatures.
//!
//! A [`Builder`] compiles rules into a [`Database`], which threads share. Each thread scans with a
//! [`Scratch`] of its own, and each flow may have a [`Stream`].
//!
//! ```
//! use std::ops::ControlFlow;
//!
//! use dmog::{BufferId, Builder, Flags, Scratch};
//!
//! let rule = r#"alert tcp any any -> any 21 (content:"USER"; content:"root"; within:8; sid:7;)"#;
//! let mut builder = Builder::new();
//! builder.add_rules(rule, "example.rules")?;
//! let database = builder.build()?;
//!
//! let (mut scratch, mut sids) = (Scratch::new(), Vec::new());
//! for packet in [&b"USER root"[..], b"USER anonymous, not root"] {
//!     let _ = database.scan(&mut scratch, BufferId::PAYLOAD, packet, Flags::NONE, |found| {
//!         sids.push(found.sid);
//!         ControlFlow::Continue(())
//!     })?;
//! }
//! assert_eq!(sids, [7]);
//! # Ok::<(), dmog::Error>(())
//! ```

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
