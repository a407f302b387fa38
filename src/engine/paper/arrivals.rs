//! The induced-subgraph algorithm, for unbounded, uniform and non-uniform windows alike.
//!
//! A left vertex offers the edges that it is responsible for to their right vertices. A right
//! vertex reports what it was offered, and looks up the time stamps for its own edges.

use super::reporting::{Listed, ReportingList};
use super::stamps::{Arrival, Stamps};
use super::{Oriented, Pool};
use crate::util::heap::Heap;
use crate::util::steps;

/// What has arrived so far. It holds nothing for a vertex that has not. Time never goes back.
#[derive(Debug, Default)]
pub(crate) struct Arrivals {
    stamps: Stamps,
    lists: Pool<ReportingList>,
    listed: Listed,
}

impl Arrivals {
    /// A left vertex arrives. Tells whether for the first time.
    #[inline]
    pub(crate) fn left(&mut self, graph: &Oriented, vertex: u32, now: u64) -> bool {
        steps::count(1);
        let arrival = self.stamps.record(vertex, graph.reaches[vertex as usize], now);
        if arrival != Arrival::Continued {
            for &edge in &graph.of_left[vertex] {
                steps::count(1);
                let arc = graph.arcs[edge as usize];
                if arrival == Arrival::First || arc.window.is_bounded() {
                    let opens = now + u64::from(arc.window.lo);
                    self.lists.entry(arc.right).offer(edge, opens, now, &mut self.listed);
                }
            }
        }
        arrival == Arrival::First
    }

    /// A right vertex arrives. `report` gets each edge whose window holds, once, and answers whether
    /// it wants to hear of that edge again; if not, the edge stops adding to the cost.
    #[inline]
    pub(crate) fn right(
        &mut self,
        graph: &Oriented,
        vertex: u32,
        now: u64,
        mut report: impl FnMut(u32) -> bool,
    ) {
        let Arrivals { stamps, lists, listed } = self;
        let mut holds = |edge: u32| {
            let arc = graph.arcs[edge as usize];
            stamps.holds(arc.left, graph.reaches[arc.left as usize], arc.window, now)
        };
        steps::count(1 + graph.of_right[vertex].len());
        for &edge in &graph.of_right[vertex] {
            if holds(edge) {
                report(edge);
            }
        }
        if graph.listens[vertex as usize]
            && let Some(list) = lists.get_mut(vertex)
        {
            list.sweep(now, listed, |edge| holds(edge) && report(edge));
        }
    }

    /// Whether a right vertex might report a `wanted` edge, now or later, with no further left arrival.
    pub(crate) fn awaits(
        &self,
        graph: &Oriented,
        vertex: u32,
        now: u64,
        wanted: impl Fn(u32) -> bool,
    ) -> bool {
        steps::count(1 + graph.of_right[vertex].len());
        let is_live = |&edge: &u32| {
            let arc = graph.arcs[edge as usize];
            self.stamps.may_hold(arc.left, arc.window, now) && wanted(edge)
        };
        graph.of_right[vertex].iter().any(is_live)
            || self.lists.get(vertex).is_some_and(|list| !list.is_empty())
    }

    /// The last time up to which a right vertex is sure to report the same edges as now, if the same left
    /// vertices as now arrive at every step.
    pub(crate) fn steady_until(&self, graph: &Oriented, vertex: u32, now: u64) -> u64 {
        if self.lists.get(vertex).is_some_and(|list| !list.is_empty()) {
            return now;
        }
        steps::count(graph.of_right[vertex].len());
        let arcs = graph.of_right[vertex].iter().map(|&edge| graph.arcs[edge as usize]);
        arcs.map(|arc| self.stamps.steady_until(arc.left, arc.window, now))
            .min()
            .unwrap_or(u64::MAX)
    }

    /// If a left vertex arrived now, it arrives at every step up to `until` too.
    pub(crate) fn prolong(&mut self, left: u32, now: u64, until: u64) {
        self.stamps.prolong(left, now, until);
    }

    pub(crate) fn has_arrived(&self, left: u32) -> bool {
        self.stamps.has_arrived(left)
    }

    /// Forgets everything, but keeps the allocations.
    pub(crate) fn clear(&mut self) {
        self.stamps.clear();
        self.lists.clear();
        self.listed.clear();
    }

    pub(crate) fn memory(&self) -> usize {
        self.stamps.memory() + self.lists.memory() + self.listed.heap()
    }
}
