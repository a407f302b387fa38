//! The induced-subgraph algorithm, for unbounded, uniform and non-uniform windows alike.
//!
//! A right vertex looks up the time stamps for the edges that it is responsible for. A left vertex is
//! delayed until its own edges open, and then puts each in the *reporting list* of its right vertex.
//! That vertex reports what it finds there, and drops what has expired.

use super::Oriented;
use super::delays::Delays;
use super::stamps::{Novelty, Stamps};
#[cfg(test)]
use crate::util::heap::Heap;
use crate::util::meter::{self, Meter, Metered};
use crate::util::table::Table;
use crate::util::{NONE, steps};

/// What has arrived so far. It holds nothing for a vertex that has not. Time never goes back.
///
/// Once a call has failed, later ones may miss edges.
#[derive(Debug, Default)]
pub(crate) struct Arrivals {
    stamps: Stamps,
    delays: Delays,
    /// The reporting lists are linked lists. This is the first edge of each right vertex.
    firsts: Table<u32>,
    /// For each edge in a list, the one after it.
    nexts: Table<u32>,
}

impl Arrivals {
    /// A left vertex arrives.
    #[inline]
    pub(crate) fn left(
        &mut self,
        graph: &Oriented,
        vertex: u32,
        now: u64,
        meter: &mut Meter,
    ) -> Metered {
        meter.spend(1)?;
        // Without this, delayed arrivals would pile up while no right vertex comes.
        self.open_due_edges(graph, now, meter)?;
        let novelty = self.stamps.record(vertex, graph.lookbacks[vertex as usize], now, meter)?;
        if novelty == Novelty::Continued {
            return Ok(());
        }
        for group in graph.groups_of(vertex) {
            meter.spend(graph.groups[group].len())?;
            let window = graph.edges[graph.groups[group][0] as usize].window;
            if novelty == Novelty::First || window.is_bounded() {
                self.delays.push(now + u64::from(window.lo), group, meter)?;
            }
        }
        Ok(())
    }

    /// A right vertex arrives. `report` gets each edge whose window holds, once, and answers whether
    /// it wants to hear of that edge again; if not, the edge stops adding to the cost.
    #[inline]
    pub(crate) fn right(
        &mut self,
        graph: &Oriented,
        vertex: u32,
        now: u64,
        meter: &mut Meter,
        mut report: impl FnMut(u32) -> bool,
    ) -> Metered {
        meter.spend(1)?;
        self.open_due_edges(graph, now, meter)?;
        let Arrivals { stamps, firsts, nexts, .. } = self;
        let mut holds = |edge: u32| {
            let edge = graph.edges[edge as usize];
            stamps.holds(edge.left, graph.lookbacks[edge.left as usize], edge.window, now, meter)
        };
        for &edge in &graph.of_right[vertex] {
            if holds(edge)? {
                report(edge);
            }
        }
        let Some(first) = firsts.get_mut(vertex) else { return Ok(()) };
        // The edges that stay form a new list, in the opposite order.
        let mut edge = std::mem::replace(first, NONE);
        while edge != NONE {
            let stays = holds(edge)? && report(edge);
            let next = if stays {
                let kept = std::mem::replace(first, edge);
                nexts.get_mut(edge).map(|next| std::mem::replace(next, kept))
            } else {
                nexts.remove(edge)
            };
            edge = next.expect("an edge in a list has a link");
        }
        Ok(())
    }

    #[inline]
    fn open_due_edges(&mut self, graph: &Oriented, now: u64, meter: &mut Meter) -> Metered {
        while let Some(group) = self.delays.pop_due(now) {
            for &edge in &graph.groups[group] {
                if self.nexts.get(edge).is_none() {
                    let right = graph.edges[edge as usize].right;
                    *self.nexts.entry(edge, meter)? = self.firsts.get(right).map_or(NONE, |it| *it);
                    *self.firsts.entry(right, meter)? = edge;
                }
            }
        }
        Ok(())
    }

    /// The most bytes that any sequence of arrivals makes it hold, if a vertex arrives at most once at
    /// a time.
    pub(crate) fn most_bytes(graph: &Oriented) -> u64 {
        let links = |len: usize| Table::<u32>::most_bytes(len as u64);
        let bursts =
            graph.lookbacks.iter().map(|lookback| meter::most_bytes::<[u64; 2]>(lookback.bursts()));
        Stamps::most_table_bytes(graph.lookbacks.len())
            + bursts.sum::<u64>()
            + Delays::most_bytes(Self::most_delayed(graph))
            + links(graph.of_right.len())
            + links(graph.edges.len())
    }

    /// The most steps that one edge costs for an arrival of its responsible end, or for a report.
    pub(crate) fn most_steps_for_an_edge(graph: &Oriented) -> u64 {
        let bursts = graph.lookbacks.iter().map(|lookback| lookback.bursts()).max().unwrap_or(0);
        let logs = steps::log(Self::most_delayed(graph) as usize) + steps::log(bursts as usize);
        5 + 2 * logs as u64
    }

    fn most_delayed(graph: &Oriented) -> u64 {
        let delayed = |group: &[u32]| {
            let edge = graph.edges[group[0] as usize];
            let grain = u64::from(graph.lookbacks[edge.left as usize].grain);
            if edge.window.is_bounded() { u64::from(edge.window.lo) / grain + 1 } else { 1 }
        };
        graph.groups.iter().map(delayed).sum()
    }

    #[cfg(test)]
    pub(crate) fn memory(&self) -> usize {
        self.stamps.memory() + self.delays.memory() + self.firsts.heap() + self.nexts.heap()
    }
}
