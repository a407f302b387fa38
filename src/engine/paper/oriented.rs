//! A bipartite multigraph with a time window on each edge, laid out by who is responsible.

use std::ops::Range;

use super::Side;
use crate::util::heap::Heap;
use crate::util::rows::Rows;

/// The least and the greatest time from a left arrival to a right one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Window {
    pub(crate) lo: u32,
    pub(crate) hi: u32,
}

impl Window {
    pub(crate) const UNBOUNDED: u32 = u32::MAX;
    pub(crate) const LATER: Window = Window { lo: 1, hi: Window::UNBOUNDED };

    #[inline]
    pub(crate) fn is_bounded(self) -> bool {
        self.hi != Window::UNBOUNDED
    }

    /// The times from the start of this window to the end of `next`, which starts where this ends.
    pub(crate) fn then(self, next: Window) -> Window {
        Window { lo: self.lo.saturating_add(next.lo), hi: self.hi.saturating_add(next.hi) }
    }

    /// How much later than its earliest an arrival may come.
    pub(crate) fn slack(self) -> u32 {
        self.hi - self.lo
    }

    /// `hi` as a length, or the greatest length if there is no bound.
    #[inline]
    pub(crate) fn most(self) -> usize {
        if self.is_bounded() { self.hi as usize } else { usize::MAX }
    }

    /// The last time that the window holds after an arrival at `time`.
    #[inline]
    pub(crate) fn closes(self, time: u64) -> u64 {
        if self.is_bounded() { time.saturating_add(self.hi.into()) } else { u64::MAX }
    }
}

/// An edge from a left vertex to a right one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Edge {
    pub(crate) left: u32,
    pub(crate) right: u32,
    pub(crate) window: Window,
}

/// What the windows of a left vertex ask of its time stamps.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lookback {
    /// Arrivals longer ago than this matter to no bounded window.
    pub(super) horizon: u32,
    /// The width of the narrowest bounded window; 0 if there is none.
    pub(super) grain: u32,
}

impl Lookback {
    /// The most bursts of arrivals within the horizon.
    pub(super) fn bursts(self) -> u64 {
        self.horizon.checked_div(self.grain).map_or(0, |bursts| u64::from(bursts) + 1)
    }
}

#[derive(Debug)]
pub(crate) struct Oriented {
    pub(crate) edges: Vec<Edge>,
    pub(super) lookbacks: Vec<Lookback>,
    /// The edges that each right vertex is responsible for.
    pub(super) of_right: Rows<u32>,
    /// The other edges, in groups that have one left vertex and open together. An arrival is delayed
    /// once for each group, so under uniform gaps just once, as the paper's bound on space needs.
    pub(super) groups: Rows<u32>,
    /// By left vertex, and one more: its first group.
    first_groups: Vec<u32>,
}

impl Oriented {
    pub(crate) fn new(lefts: usize, rights: usize, edges: Vec<Edge>, sides: &[Side]) -> Oriented {
        let mut lookbacks = vec![Lookback { horizon: 0, grain: 0 }; lefts];
        for edge in edges.iter().filter(|edge| edge.window.is_bounded()) {
            let Lookback { horizon, grain } = &mut lookbacks[edge.left as usize];
            let width = edge.window.slack() + 1;
            *horizon = edge.window.hi.max(*horizon);
            *grain = if *grain == 0 { width } else { width.min(*grain) };
        }
        let assigned = |side| (0..).zip(&edges).filter(move |&(id, _)| sides[id as usize] == side);
        let of_right = Rows::group(rights, assigned(Side::Right).map(|(id, it)| (it.right, id)));
        let mut of_left = Rows::group(lefts, assigned(Side::Left).map(|(id, it)| (it.left, id)));

        let opening = |&id: &u32| {
            let window = edges[id as usize].window;
            (window.lo, window.is_bounded())
        };
        let (mut groups, mut first_groups) = (Rows::default(), vec![0]);
        for left in 0..lefts as u32 {
            of_left.row_mut(left).sort_unstable_by_key(opening);
            for group in of_left[left].chunk_by(|a, b| opening(a) == opening(b)) {
                groups.push(group.iter().copied());
            }
            first_groups.push(groups.len() as u32);
        }
        Oriented { edges, lookbacks, of_right, groups, first_groups }
    }

    #[inline]
    pub(super) fn groups_of(&self, left: u32) -> Range<u32> {
        self.first_groups[left as usize]..self.first_groups[left as usize + 1]
    }

    pub(crate) fn memory(&self) -> usize {
        let Oriented { edges, lookbacks, of_right, groups, first_groups } = self;
        edges.heap() + lookbacks.heap() + of_right.memory() + groups.memory() + first_groups.heap()
    }
}
