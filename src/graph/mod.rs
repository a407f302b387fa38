//! Induced-subgraph and vertex-triangle queries: the graph problems under gapped matching.
//!
//! Vertices arrive one at a time, and each arrival reports the edges that lead to it from vertices
//! that arrived a fitting time before. An arrival costs time in proportion to the graph's
//! *degeneracy* and to what it reports, however great the degree of the vertex.
//!
//! ```
//! use dmog::graph::{Edge, Graph};
//!
//! let graph = Graph::new(3, &[Edge::new(0, 1), Edge::new(0, 2).between(2, 3)])?;
//! let mut query = graph.query();
//! assert!(query.arrive(0).is_empty());
//! assert!(query.arrive(2).is_empty()); // one step after 0: too soon
//! assert_eq!(query.arrive(2), [1]);
//! assert_eq!(query.arrive(1), [0]);
//! # Ok::<(), dmog::Error>(())
//! ```

mod arrivals;
mod degeneracy;
mod oriented;
mod pool;
mod queries;
mod reporting;
mod stamps;
pub(crate) mod steps;
mod threshold;

pub(crate) use arrivals::Arrivals;
pub(crate) use degeneracy::{Side, peel};
pub(crate) use oriented::{Arc, Oriented, Window};
pub(crate) use pool::{Pool, Recycle};
pub use queries::{Edge, Graph, Query, Triangles};
pub(crate) use threshold::{BatchScratch, Batches, Split};

/// Stands for no vertex, edge or slot.
pub(crate) const NONE: u32 = u32::MAX;
