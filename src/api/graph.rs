//! Induced-subgraph and vertex-triangle queries: the graph problems under gapped matching.
//!
//! Vertices arrive one at a time, and each arrival reports the edges that lead to it from vertices
//! that arrived within the edge's window. An arrival costs time in proportion to the graph's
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

use crate::Error;
use crate::engine::paper::{self, Arrivals, Oriented, Window, peel};
use crate::util::meter::Meter;
use crate::util::rows::Rows;

/// A directed edge, with the times that may pass between the arrivals of its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge(paper::Edge);

impl Edge {
    /// An edge that is reported when `to` arrives at any time after `from`.
    pub const fn new(from: u32, to: u32) -> Edge {
        Edge(paper::Edge { left: from, right: to, window: Window::LATER })
    }

    /// Reports the edge only when `to` arrives `least` to `most` steps after an arrival of `from`.
    /// The next arrival is one step later; a `most` of `u32::MAX` is no bound.
    #[must_use]
    pub const fn between(self, least: u32, most: u32) -> Edge {
        Edge(paper::Edge {
            window: Window { lo: if least == 0 { 1 } else { least }, hi: most },
            ..self.0
        })
    }
}

/// A directed multigraph, prepared in linear time for induced-subgraph queries.
#[derive(Debug)]
pub struct Graph {
    vertices: u32,
    degeneracy: u32,
    oriented: Oriented,
}

impl Graph {
    /// A graph on the vertices `0..vertices`. Queries name an edge by its index in `edges`.
    pub fn new(vertices: u32, edges: &[Edge]) -> Result<Graph, Error> {
        if vertices >= 1 << 31 || edges.len() >= 1 << 31 {
            return Err(Error::Limit("a graph has fewer than 2^31 vertices and edges".into()));
        }
        for (index, Edge(edge)) in edges.iter().enumerate() {
            if edge.left.max(edge.right) >= vertices {
                return Err(unknown_vertex(index, vertices));
            } else if edge.window.lo > edge.window.hi {
                return Err(Error::InvalidGraph(format!(
                    "edge {index} allows no time between its ends"
                )));
            }
        }
        let (count, inner) =
            (vertices as usize, edges.iter().map(|edge| edge.0).collect::<Vec<_>>());
        let (degeneracy, sides) = peel(count, count, &inner);
        Ok(Graph { vertices, degeneracy, oriented: Oriented::new(count, count, inner, &sides) })
    }

    /// The degeneracy of the bipartite graph with a left and a right copy of each vertex.
    pub fn degeneracy(&self) -> u32 {
        self.degeneracy
    }

    /// Starts a query in which nothing has arrived.
    pub fn query(&self) -> Query<'_> {
        Query { graph: self, arrivals: Arrivals::default(), now: 0, reported: Vec::new() }
    }
}

fn unknown_vertex(edge: usize, vertices: u32) -> Error {
    Error::InvalidGraph(format!("edge {edge} names a vertex beyond the {vertices} given"))
}

/// One sequence of arriving vertices.
#[derive(Debug)]
pub struct Query<'a> {
    graph: &'a Graph,
    arrivals: Arrivals,
    now: u64,
    reported: Vec<u32>,
}

impl Query<'_> {
    /// The next vertex arrives. Gives the edges to it whose other end arrived within their window,
    /// each once, in no stated order. A number that is no vertex only lets one step pass.
    pub fn arrive(&mut self, vertex: u32) -> &[u32] {
        self.now += 1;
        self.reported.clear();
        if vertex < self.graph.vertices {
            let (graph, mut meter) = (&self.graph.oriented, Meter::UNLIMITED);
            let report = |edge| {
                self.reported.push(edge);
                true
            };
            (self.arrivals.right(graph, vertex, self.now, &mut meter, report))
                .and_then(|()| self.arrivals.left(graph, vertex, self.now, &mut meter))
                .expect("out of memory");
        }
        &self.reported
    }
}

/// An undirected graph, prepared to list the triangles at any vertex.
///
/// ```
/// let triangles = dmog::graph::Triangles::new(4, &[(0, 1), (1, 2), (2, 0), (2, 3)])?;
/// assert_eq!(triangles.at(2), [(0, 1)]);
/// assert_eq!(triangles.at(3), []);
/// # Ok::<(), dmog::Error>(())
/// ```
#[derive(Debug)]
pub struct Triangles {
    graph: Graph,
    /// In ascending order, so that the two ends of an edge arrive in its direction.
    neighbours: Rows<u32>,
}

impl Triangles {
    /// A graph on the vertices `0..vertices`. Loops and repeated edges count for nothing.
    pub fn new(vertices: u32, edges: &[(u32, u32)]) -> Result<Triangles, Error> {
        if let Some(index) = edges.iter().position(|&(a, b)| a.max(b) >= vertices) {
            return Err(unknown_vertex(index, vertices));
        }
        let mut pairs: Vec<_> =
            edges.iter().filter(|(a, b)| a != b).map(|&(a, b)| (a.min(b), a.max(b))).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let graph =
            Graph::new(vertices, &pairs.iter().map(|&(a, b)| Edge::new(a, b)).collect::<Vec<_>>())?;
        let neighbours =
            Rows::group(vertices as usize, pairs.iter().flat_map(|&(a, b)| [(a, b), (b, a)]));
        Ok(Triangles { graph, neighbours })
    }

    /// The other two corners of each triangle at `vertex`, the lesser first. Takes time in
    /// proportion to the degree of `vertex` times the degeneracy, plus the length of the answer.
    pub fn at(&self, vertex: u32) -> Vec<(u32, u32)> {
        let neighbours = if vertex < self.graph.vertices { &self.neighbours[vertex] } else { &[] };
        let (mut query, mut corners) = (self.graph.query(), Vec::new());
        for &neighbour in neighbours {
            let inner = query
                .arrive(neighbour)
                .iter()
                .map(|&edge| self.graph.oriented.edges[edge as usize]);
            corners.extend(inner.map(|edge| (edge.left, edge.right)));
        }
        corners
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::util::steps;

    #[test]
    fn queries_report_what_the_definition_says() {
        let mut rng = fastrand::Rng::with_seed(2);
        for round in 0..300 {
            let uniform = (rng.u32(1..12), rng.u32(0..4));
            let edge = |_| {
                let edge = Edge::new(rng.u32(..5), rng.u32(..5));
                let (least, width) =
                    if round % 3 == 1 { uniform } else { (rng.u32(1..25), rng.u32(0..4)) };
                if round % 3 == 0 { edge } else { edge.between(least, least + width) }
            };
            let edges: Vec<Edge> = (0..round % 30).map(edge).collect();
            let graph = Graph::new(5, &edges).unwrap();
            let (mut query, mut past) = (graph.query(), Vec::new());
            for _ in 0..80 {
                let vertex = rng.u32(..6);
                let fits = |Edge(edge): &Edge| {
                    let mut ages = (1..).zip(past.iter().rev());
                    edge.right == vertex
                        && ages.any(|(age, &left)| {
                            left == edge.left && (edge.window.lo..=edge.window.hi).contains(&age)
                        })
                };
                let expected: Vec<u32> =
                    (0..).zip(&edges).filter(|(_, edge)| fits(edge)).map(|(at, _)| at).collect();
                let mut reported = query.arrive(vertex).to_vec();
                reported.sort_unstable();
                assert_eq!(reported, expected, "{edges:?} after {past:?}");
                past.push(vertex);
            }
        }
    }

    #[test]
    fn lists_the_triangles_at_each_vertex() {
        let mut rng = fastrand::Rng::with_seed(3);
        for size in 0..60 {
            let edges: Vec<_> = (0..size).map(|_| (rng.u32(..9), rng.u32(..9))).collect();
            let joined = |a, b| a != b && (edges.contains(&(a, b)) || edges.contains(&(b, a)));
            let triangles = Triangles::new(9, &edges).unwrap();
            for vertex in 0..10 {
                let pairs = (0..9).flat_map(|a| (a..9).map(move |b| (a, b)));
                let expected: Vec<_> = pairs
                    .filter(|&(a, b)| joined(a, b) && joined(a, vertex) && joined(b, vertex))
                    .collect();
                let mut found = triangles.at(vertex);
                found.sort_unstable();
                assert_eq!(found, expected);
            }
        }
    }

    #[test]
    fn the_hub_of_a_star_arrives_in_constant_time() {
        let windows: [fn(u32) -> (u32, u32); 3] =
            [|_| (1, u32::MAX), |_| (20_000, 30_000), |leaf| (20_000 + leaf, 40_000)];
        for window in windows {
            let spoke =
                |from, to| Edge::new(from, to).between(window(from + to).0, window(from + to).1);
            let spokes = (1..=10_000).flat_map(|leaf| [spoke(0, leaf), spoke(leaf, 0)]);
            let graph = Graph::new(10_001, &spokes.collect::<Vec<_>>()).unwrap();
            assert_eq!(graph.degeneracy(), 1);
            let mut query = graph.query();
            assert!(steps::during(|| assert!(query.arrive(0).is_empty())) <= 4);
            let leaves = steps::during(|| (1..=10_000).for_each(|leaf| _ = query.arrive(leaf)));
            assert!(leaves <= 8 * 10_000, "{leaves}");
            let mut reported = 0;
            let hub = steps::during(|| reported = query.arrive(0).len());
            assert!(hub <= 6 + 2 * reported as u64, "{hub} for {reported}");
        }
    }

    #[test]
    fn under_uniform_gaps_an_arrival_is_delayed_once_however_many_its_edges() {
        let pairs = (0..40).flat_map(|from| (40..440).map(move |to| (from, to)));
        // Turned so that the 400 vertices of lesser degree are on the left, and so responsible.
        let edges: Vec<_> =
            pairs.map(|(to, from)| Edge::new(from, to).between(9000, 9000)).collect();
        let graph = Graph::new(440, &edges).unwrap();
        let mut query = graph.query();
        (0..8000).for_each(|step| assert!(query.arrive(40 + step % 400).is_empty()));
        // A time stamp and a delayed arrival take 16 bytes each, and their lists grow by doubling.
        assert!(query.arrivals.memory() <= 2 * 32 * 8000, "{}", query.arrivals.memory());
    }

    #[test]
    fn a_bad_edge_is_named() {
        let error = |edge| Graph::new(2, &[Edge::new(0, 1), edge]).unwrap_err().to_string();
        assert_eq!(
            error(Edge::new(0, 2)),
            "invalid graph: edge 1 names a vertex beyond the 2 given"
        );
        assert_eq!(
            error(Edge::new(0, 1).between(3, 2)),
            "invalid graph: edge 1 allows no time between its ends"
        );
    }
}
