//! The graph algorithms of *Mind the Gap*: which edges does an arriving vertex complete?
//!
//! A pattern with one gap is an edge from its first piece, a *left* vertex, to its second, a *right*
//! vertex. A vertex *arrives* wherever its piece ends in the data. Looking at all the edges of an
//! arriving vertex is slow if it has many, so each edge is made the job of one of its two ends.
//!
//! Take the patterns `A..x`, `A..y` and `A..z`. The vertex `A` has three edges and the others one each,
//! so `x`, `y` and `z` take them. A flood of `A` then only notes its time, and each `x` asks once
//! whether an `A` came a fitting time before.

mod arrivals;
mod degeneracy;
mod delays;
mod oriented;
mod stamps;
mod threshold;

pub(crate) use arrivals::Arrivals;
pub(crate) use degeneracy::{Side, peel, peel_sets};
pub(crate) use oriented::{Edge, Oriented, Window};
pub(crate) use threshold::{BatchScratch, Batches, HeavyLight};
