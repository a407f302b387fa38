//! The degeneracy of a bipartite multigraph, and an orientation that keeps to it.

use super::Edge;
use crate::util::NONE;
use crate::util::rows::Rows;

/// The end of an edge that is responsible for it, and so does work on it at each arrival.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Left,
    Right,
}

/// The degeneracy δ, and for each edge a responsible end such that no vertex has more than δ.
pub(crate) fn peel(lefts: usize, rights: usize, edges: &[Edge]) -> (u32, Vec<Side>) {
    let mut sets = Rows::default();
    edges.iter().for_each(|edge| sets.push([edge.left, lefts as u32 + edge.right]));
    let (degeneracy, owners) = peel_sets(lefts + rights, &sets);
    let side = |&owner: &u32| if (owner as usize) < lefts { Side::Left } else { Side::Right };
    (degeneracy, owners.iter().map(side).collect())
}

/// The same for edges that are sets of any number of distinct vertices. Gives each one's responsible
/// vertex, or [`NONE`] for an empty set.
///
/// Takes linear time: it removes a vertex of least degree, with its edges, until none is left.
pub(crate) fn peel_sets(vertices: usize, sets: &Rows<u32>) -> (u32, Vec<u32>) {
    let incident = (0..).zip(sets.iter()).flat_map(|(id, set)| set.iter().map(move |&it| (it, id)));
    let incident: Rows<u32> = Rows::group(vertices, incident);
    let mut degrees: Vec<usize> = incident.iter().map(<[u32]>::len).collect();

    // A vertex is queued anew each time its degree falls; the stale entries find no edges left.
    let mut queues = vec![Vec::new(); degrees.iter().max().map_or(0, |most| most + 1)];
    for (vertex, &degree) in (0u32..).zip(&degrees).filter(|&(_, &degree)| degree > 0) {
        queues[degree].push(vertex);
    }
    let mut owners = vec![NONE; sets.len()];
    let (mut degeneracy, mut level) = (0, 1);
    while level < queues.len() {
        let Some(vertex) = queues[level].pop() else {
            level += 1;
            continue;
        };
        if std::mem::take(&mut degrees[vertex as usize]) == 0 {
            continue;
        }
        degeneracy = level;
        for &id in &incident[vertex] {
            if owners[id as usize] == NONE {
                owners[id as usize] = vertex;
                for &other in sets[id].iter().filter(|&&other| other != vertex) {
                    degrees[other as usize] -= 1;
                    queues[degrees[other as usize].max(level)].push(other);
                }
            }
        }
    }
    (degeneracy as u32, owners)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::paper::Window;

    /// The definition: the greatest least degree of any induced subgraph.
    fn by_definition(edges: &[Edge]) -> u32 {
        let least_degree = |set: u32| {
            let ends = edges
                .iter()
                .map(|edge| 1 << edge.left | 16 << edge.right)
                .filter(|ends| ends & !set == 0);
            let members = (0..8).map(|vertex| 1 << vertex).filter(|vertex| set & vertex != 0);
            members.map(|vertex| ends.clone().filter(|ends| ends & vertex != 0).count()).min()
        };
        (1..256).filter_map(least_degree).max().unwrap() as u32
    }

    #[test]
    fn finds_the_degeneracy_and_an_orientation_within_it() {
        let mut rng = fastrand::Rng::with_seed(1);
        for count in 0..120 {
            let edge = |_| Edge { left: rng.u32(..4), right: rng.u32(..4), window: Window::LATER };
            let edges: Vec<Edge> = (0..count % 24).map(edge).collect();
            let (degeneracy, sides) = peel(4, 4, &edges);
            assert_eq!(degeneracy, by_definition(&edges), "{edges:?}");
            assert_eq!(sides.len(), edges.len());
            let mut loads = [0; 8];
            for (edge, side) in edges.iter().zip(sides) {
                loads[if side == Side::Left { edge.left } else { 4 + edge.right } as usize] += 1;
            }
            assert!(loads.iter().all(|&load| load <= degeneracy), "{edges:?}");
        }
    }
}
