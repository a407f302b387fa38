//! When each left vertex has arrived: the paper's lists of time stamps, τ.
//!
//! Arrivals no further apart than the vertex's narrowest window form one *span*, since no window
//! can fall between them. A flood of one literal thus takes one span, not a stamp for each byte.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::oriented::Reach;
use super::{Pool, Window};
use crate::util::heap::Heap;
use crate::util::steps;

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

#[derive(Debug, Default)]
pub(super) struct Stamps {
    /// All that an unbounded window needs. As bytes it takes no padding, and most vertices have only this.
    first: FxHashMap<u32, [u8; 8]>,
    /// For the vertices with a bounded window.
    newest: FxHashMap<u32, Span>,
    /// The spans before the newest that are still within the horizon, oldest first.
    older: Pool<VecDeque<Span>>,
}

impl Stamps {
    #[inline]
    pub(super) fn record(&mut self, vertex: u32, reach: Reach, now: u64) -> Arrival {
        let fresh = Span { start: now, last: now };
        let Some(newest) = self.newest.get_mut(&vertex) else {
            let Entry::Vacant(first) = self.first.entry(vertex) else { return Arrival::Continued };
            first.insert(now.to_ne_bytes());
            if reach.grain > 0 {
                self.newest.insert(vertex, fresh);
            }
            return Arrival::First;
        };
        if now - newest.last <= reach.grain.into() {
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
        self.first.contains_key(&vertex)
    }

    /// Whether the arrivals of `vertex` so far leave `window` open now or at some later time.
    #[inline]
    pub(super) fn may_hold(&self, vertex: u32, window: Window, now: u64) -> bool {
        if window.is_bounded() {
            self.newest.get(&vertex).is_some_and(|newest| window.closes(newest.last) >= now)
        } else {
            self.has_arrived(vertex)
        }
    }

    /// Whether `vertex` arrived within `window` before now.
    #[inline]
    pub(super) fn holds(&mut self, vertex: u32, reach: Reach, window: Window, now: u64) -> bool {
        let has_opened = |start: u64| start + u64::from(window.lo) <= now;
        if !window.is_bounded() {
            return self
                .first
                .get(&vertex)
                .is_some_and(|&first| has_opened(u64::from_ne_bytes(first)));
        }
        let Some(newest) = self.newest.get(&vertex) else { return false };
        if has_opened(newest.start) {
            return window.closes(newest.last) >= now;
        }
        let Some(older) = self.older.get_mut(vertex) else { return false };
        while older.pop_front_if(|span| now - span.last > reach.horizon.into()).is_some() {
            steps::count(1);
        }
        first_unclosed(older, window, now).is_some_and(|span| has_opened(span.start))
    }

    /// The last time up to which `holds` is sure to answer as it does now, if `vertex` goes on to arrive
    /// at every step, or at none, as it did or did not arrive now.
    pub(super) fn steady_until(&self, vertex: u32, window: Window, now: u64) -> u64 {
        let opens = |start: u64| start + u64::from(window.lo);
        if !window.is_bounded() {
            let opens = self.first.get(&vertex).map(|&first| opens(u64::from_ne_bytes(first)));
            return opens.filter(|&opens| opens > now).map_or(u64::MAX, |opens| opens - 1);
        }
        match self.newest.get(&vertex) {
            Some(newest) if opens(newest.start) > now => now,
            Some(newest) if newest.last < now && window.closes(newest.last) >= now => {
                window.closes(newest.last)
            }
            _ => u64::MAX,
        }
    }

    /// If `vertex` arrived now, it arrives at every step up to `until` too.
    pub(super) fn prolong(&mut self, vertex: u32, now: u64, until: u64) {
        if let Some(newest) = self.newest.get_mut(&vertex).filter(|newest| newest.last == now) {
            newest.last = until;
        }
    }

    pub(super) fn clear(&mut self) {
        self.first.clear();
        self.newest.clear();
        self.older.clear();
    }

    pub(super) fn memory(&self) -> usize {
        self.first.heap() + self.newest.heap() + self.older.memory()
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
