//! A bipartite multigraph with a time window on each edge, laid out by who is responsible.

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
pub(crate) struct Arc {
    pub(crate) left: u32,
    pub(crate) right: u32,
    pub(crate) window: Window,
}

/// What the windows of a left vertex ask of its time stamps.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reach {
    /// Arrivals longer ago than this matter to no bounded window.
    pub(super) horizon: u32,
    /// The width of the narrowest bounded window; 0 if there is none.
    pub(super) grain: u32,
}

#[derive(Debug)]
pub(crate) struct Oriented {
    pub(crate) arcs: Vec<Arc>,
    pub(super) reaches: Vec<Reach>,
    /// The edges that each vertex is responsible for.
    pub(super) of_left: Rows<u32>,
    pub(super) of_right: Rows<u32>,
    /// Whether each right vertex has edges that left vertices are responsible for.
    pub(super) listens: Vec<bool>,
}

impl Oriented {
    /// An edge whose side is `None` is somebody else's business, and is never reported.
    pub(crate) fn new(
        lefts: usize,
        rights: usize,
        mut arcs: Vec<Arc>,
        sides: &[Option<Side>],
    ) -> Oriented {
        arcs.shrink_to_fit();
        let mut reaches = vec![Reach { horizon: 0, grain: 0 }; lefts];
        let mut listens = vec![false; rights];
        for (arc, side) in arcs.iter().zip(sides) {
            if side.is_some() && arc.window.is_bounded() {
                let Reach { horizon, grain } = &mut reaches[arc.left as usize];
                let width = arc.window.hi - arc.window.lo + 1;
                *horizon = arc.window.hi.max(*horizon);
                *grain = if *grain == 0 { width } else { width.min(*grain) };
            }
            if *side == Some(Side::Left) {
                listens[arc.right as usize] = true;
            }
        }
        let assigned =
            |side| (0..).zip(&arcs).filter(move |&(edge, _)| sides[edge as usize] == Some(side));
        let of_left = Rows::group(lefts, assigned(Side::Left).map(|(edge, arc)| (arc.left, edge)));
        let of_right =
            Rows::group(rights, assigned(Side::Right).map(|(edge, arc)| (arc.right, edge)));
        Oriented { arcs, reaches, of_left, of_right, listens }
    }

    /// The edges that a right vertex is responsible for.
    pub(crate) fn own_edges(&self, right: u32) -> &[u32] {
        &self.of_right[right]
    }

    /// The edges to a right vertex, if it is responsible for them all.
    #[inline]
    pub(crate) fn all_edges_to(&self, right: u32) -> Option<&[u32]> {
        (!self.listens[right as usize]).then(|| self.own_edges(right))
    }

    pub(crate) fn arc(&self, edge: u32) -> Arc {
        self.arcs[edge as usize]
    }

    pub(crate) fn memory(&self) -> usize {
        let Oriented { arcs, reaches, of_left, of_right, listens } = self;
        arcs.heap() + reaches.heap() + of_left.memory() + of_right.memory() + listens.heap()
    }
}
