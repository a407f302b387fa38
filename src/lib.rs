//! A prefilter for Snort and Suricata rules that matches whole gapped signatures.
//!
//! A [`Builder`] compiles rules into a [`Database`], which threads share. Each thread scans with a
//! [`Scratch`] of its own, and each flow may have a [`Stream`]. A scan reports *candidates*: the rules
//! that the *host*, which is the engine that uses this library, must go on to evaluate. A rule with
//! nothing to filter on is *unfiltered*, and is a candidate on all data.
//!
//! [`Database::port_group`] narrows a scan to the rules for one packet's ports, and
//! [`Database::scan_transaction`] takes all the buffers of a request together.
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

mod api;
mod engine;
mod ffi;
mod lower;
mod signature;
mod syntax;
mod util;

pub use api::buffer::{Buffer, BufferId};
pub use api::builder::Builder;
pub use api::database::Database;
pub use api::error::Error;
pub use api::explanation::Explanation;
pub use api::graph;
pub use api::groups::Direction;
pub use api::rule::Rule;
pub use api::scan::{Flags, Match, Scratch};
pub use api::stream::Stream;
pub use api::transaction::Part;
pub use api::transform::Transform;
#[cfg(fuzzing)]
pub use engine::tests::fuzzed::check_engine;
pub use engine::{Cause, Orientation, Stats, WorstCase};
pub use signature::{Chain, Condition, Gap, Piece, Signature};
pub use syntax::diagnostic::{Diagnostic, Severity};
pub use syntax::dialect::Dialect;
pub use syntax::header::Header;
