//! The graph algorithms of *Mind the Gap*: which edges does an arriving vertex complete?

mod arrivals;
mod degeneracy;
mod oriented;
mod pool;
mod reporting;
mod stamps;
mod threshold;

pub(crate) use arrivals::Arrivals;
pub(crate) use degeneracy::{Side, peel};
pub(crate) use oriented::{Arc, Oriented, Window};
pub(crate) use pool::{Pool, Recycle};
pub(crate) use threshold::{BatchScratch, Batches, Split};
