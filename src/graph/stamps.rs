//! When each left vertex has arrived: the paper's lists of time stamps, τ.
//!
//! Arrivals no further apart than the vertex's narrowest window form one *span*, since no window
//! can fall between them. A flood of one literal thus takes one span, not a stamp for each byte.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::oriented::Reach;
use super::{Pool, Window, steps};
use crate::heap::Heap;

/// How an arrival relates to the earlier ones of its vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Arrival {
    First,
    /// It starts a span, so the bounded windows open anew.
    NewSpan,
    /// It at most keeps windows open for longer.
    Continued,
}

#[derive(Clone, Copy, Debug)]
struct Span {
    start: u64,
    last: u64,
}

#[derive(Debug)]
struct Stamp {
    /// All that an unbounded window needs.
    first: u64,
    newest: Span,
}

#[derive(Debug, Default)]
pub(super) struct Stamps {
    by_vertex: FxHashMap<u32, Stamp>,
    /// The spans before the newest that are still within the horizon, oldest first.
    older: Pool<VecDeque<Span>>,
}

impl Stamps {
    #[inline]
    pub(super) fn record(&mut self, vertex: u32, reach: Reach, now: u64) -> Arrival {
        let fresh = Span { start: now, last: now };
        let newest = match self.by_vertex.entry(vertex) {
            Entry::Occupied(stamp) => &mut stamp.into_mut().newest,
            Entry::Vacant(slot) => {
                slot.insert(Stamp { first: now, newest: fresh });
                return Arrival::First;
            }
        };
        if reach.grain == 0 || now - newest.last <= reach.grain.into() {
            newest.last = now;
            return Arrival::Continued;
        }
        let ended = std::mem::replace(newest, fresh);
        let expired = |span: &Span| now - span.last > reach.horizon.into();
        if !expired(&ended) {
            let older = self.older.entry(vertex);
            while older.pop_front_if(|span| expired(span)).is_some() {
                steps::count(1);
            }
            older.push_back(ended);
        }
        Arrival::NewSpan
    }

    pub(super) fn has_arrived(&self, vertex: u32) -> bool {
        self.by_vertex.contains_key(&vertex)
    }

    /// Whether the arrivals of `vertex` so far leave `window` open now or at some later time.
    #[inline]
    pub(super) fn may_hold(&self, vertex: u32, window: Window, now: u64) -> bool {
        self.by_vertex.get(&vertex).is_some_and(|stamp| window.closes(stamp.newest.last) >= now)
    }

    /// Whether `vertex` arrived within `window` before now.
    #[inline]
    pub(super) fn holds(&mut self, vertex: u32, reach: Reach, window: Window, now: u64) -> bool {
        let Some(Stamp { first, newest }) = self.by_vertex.get(&vertex) else { return false };
        let has_opened = |start: u64| start + u64::from(window.lo) <= now;
        if !window.is_bounded() {
            return has_opened(*first);
        }
        if has_opened(newest.start) {
            return window.closes(newest.last) >= now;
        }
        let Some(older) = self.older.get_mut(vertex) else { return false };
        while older.pop_front_if(|span| now - span.last > reach.horizon.into()).is_some() {
            steps::count(1);
        }
        first_unclosed(older, window, now).is_some_and(|span| has_opened(span.start))
    }

    pub(super) fn clear(&mut self) {
        self.by_vertex.clear();
        self.older.clear();
    }

    pub(super) fn memory(&self) -> usize {
        self.by_vertex.heap() + self.older.memory()
    }
}

/// Gallops from the oldest span. Under uniform gaps the answer lies within a piece's length of it,
/// so the search costs a logarithm of the gaps only when they differ.
fn first_unclosed(spans: &VecDeque<Span>, window: Window, now: u64) -> Option<&Span> {
    let is_closed = |index: usize| {
        steps::count(1);
        spans.get(index).is_some_and(|span| window.closes(span.last) < now)
    };
    let (mut closed, mut stride) = (0, 1);
    while is_closed(closed + stride - 1) {
        closed += stride;
        stride *= 2;
    }
    while stride > 1 {
        stride /= 2;
        if is_closed(closed + stride - 1) {
            closed += stride;
        }
    }
    spans.get(closed)
}
