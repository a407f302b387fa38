//! The degeneracy of a bipartite multigraph, and an orientation that keeps to it.

use super::Arc;
use crate::util::rows::Rows;

/// The end of an edge that is responsible for it, and so does work on it at each arrival.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Left,
    Right,
}

/// The degeneracy δ, and for each edge a responsible end such that no vertex has more than δ.
///
/// Takes linear time: it removes a vertex of least degree, with its edges, until none is left.
pub(crate) fn peel(lefts: usize, rights: usize, arcs: &[Arc]) -> (u32, Vec<Side>) {
    let ends = |arc: &Arc| [arc.left, lefts as u32 + arc.right];
    let incident = (0..).zip(arcs).flat_map(|(edge, arc)| ends(arc).map(|vertex| (vertex, edge)));
    let incident: Rows<u32> = Rows::group(lefts + rights, incident);
    let mut degrees: Vec<usize> = incident.iter().map(<[u32]>::len).collect();

    // A vertex is queued anew each time its degree falls; the stale entries find no edges left.
    let mut queues = vec![Vec::new(); degrees.iter().max().map_or(0, |most| most + 1)];
    for (vertex, &degree) in (0u32..).zip(&degrees).filter(|&(_, &degree)| degree > 0) {
        queues[degree].push(vertex);
    }
    let mut sides = vec![None; arcs.len()];
    let (mut degeneracy, mut level) = (0, 1);
    while level < queues.len() {
        let Some(vertex) = queues[level].pop() else {
            level += 1;
            continue;
        };
        if degrees[vertex as usize] == 0 {
            continue;
        }
        degeneracy = level;
        degrees[vertex as usize] = 0;
        for &edge in &incident[vertex] {
            let [left, right] = ends(&arcs[edge as usize]);
            let (side, other) =
                if vertex == left { (Side::Left, right) } else { (Side::Right, left) };
            if sides[edge as usize].is_none() {
                sides[edge as usize] = Some(side);
                degrees[other as usize] -= 1;
                queues[degrees[other as usize].max(level)].push(other);
            }
        }
    }
    (degeneracy as u32, sides.into_iter().flatten().collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::paper::Window;

    /// The definition: the greatest least degree of any induced subgraph.
    fn by_definition(arcs: &[Arc]) -> u32 {
        let least_degree = |set: u32| {
            let ends = arcs
                .iter()
                .map(|arc| 1 << arc.left | 16 << arc.right)
                .filter(|ends| ends & !set == 0);
            let members = (0..8).map(|vertex| 1 << vertex).filter(|vertex| set & vertex != 0);
            members.map(|vertex| ends.clone().filter(|ends| ends & vertex != 0).count()).min()
        };
        (1..256).filter_map(least_degree).max().unwrap() as u32
    }

    #[test]
    fn finds_the_degeneracy_and_an_orientation_within_it() {
        let mut rng = fastrand::Rng::with_seed(1);
        for edges in 0..120 {
            let arc = |_| Arc { left: rng.u32(..4), right: rng.u32(..4), window: Window::LATER };
            let arcs: Vec<Arc> = (0..edges % 24).map(arc).collect();
            let (degeneracy, sides) = peel(4, 4, &arcs);
            assert_eq!(degeneracy, by_definition(&arcs), "{arcs:?}");
            assert_eq!(sides.len(), arcs.len());
            let mut loads = [0; 8];
            for (arc, side) in arcs.iter().zip(sides) {
                loads[if side == Side::Left { arc.left } else { 4 + arc.right } as usize] += 1;
            }
            assert!(loads.iter().all(|&load| load <= degeneracy), "{arcs:?}");
        }
    }
}
