//! When each left vertex has arrived: the paper's lists of time stamps, τ.
//!
//! Arrivals no further apart than the vertex's narrowest window form one *burst*, since no window
//! can fall between them. A flood of one literal thus takes one burst, not a stamp for each byte.

use std::collections::VecDeque;

use super::Window;
use super::oriented::Lookback;
#[cfg(test)]
use crate::util::heap::Heap;
use crate::util::meter::{Meter, Metered};
use crate::util::table::Table;

/// How an arrival relates to the earlier ones of its vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Novelty {
    First,
    /// It starts a burst, so the bounded windows open anew.
    NewBurst,
    /// It at most keeps windows open for longer.
    Continued,
}

#[derive(Clone, Copy, Debug, Default)]
struct Burst {
    start: u64,
    last: u64,
}

#[derive(Debug, Default)]
struct Times {
    /// All that an unbounded window needs.
    first: u64,
    newest: Burst,
    /// The bursts before the newest that are still within the horizon, oldest first.
    older: VecDeque<Burst>,
}

#[derive(Debug, Default)]
pub(super) struct Stamps(Table<Times>);

impl Stamps {
    #[inline]
    pub(super) fn record(
        &mut self,
        vertex: u32,
        lookback: Lookback,
        now: u64,
        meter: &mut Meter,
    ) -> Metered<Novelty> {
        let fresh = Burst { start: now, last: now };
        let Some(times) = self.0.get_mut(vertex) else {
            let times = self.0.entry(vertex, meter)?;
            (times.first, times.newest) = (now, fresh);
            return Ok(Novelty::First);
        };
        if lookback.grain == 0 || now - times.newest.last <= lookback.grain.into() {
            times.newest.last = now;
            return Ok(Novelty::Continued);
        }
        times.forget_beyond(lookback, now);
        if now - times.newest.last <= lookback.horizon.into() {
            meter.make_room(&mut times.older)?;
            times.older.push_back(times.newest);
        }
        times.newest = fresh;
        Ok(Novelty::NewBurst)
    }

    /// Whether `vertex` arrived within `window` before now.
    #[inline]
    pub(super) fn holds(
        &mut self,
        vertex: u32,
        lookback: Lookback,
        window: Window,
        now: u64,
        meter: &mut Meter,
    ) -> Metered<bool> {
        meter.spend(1)?;
        let has_opened = |start: u64| start + u64::from(window.lo) <= now;
        let Some(times) = self.0.get_mut(vertex) else { return Ok(false) };
        if !window.is_bounded() {
            return Ok(has_opened(times.first));
        } else if has_opened(times.newest.start) {
            return Ok(window.closes(times.newest.last) >= now);
        }
        times.forget_beyond(lookback, now);
        let burst = first_unclosed(&times.older, window, now, meter)?;
        Ok(burst.is_some_and(|burst| has_opened(burst.start)))
    }

    pub(super) fn most_table_bytes(vertices: usize) -> u64 {
        Table::<Times>::most_bytes(vertices as u64)
    }

    #[cfg(test)]
    pub(super) fn memory(&self) -> usize {
        self.0.heap() + self.0.values().map(|times| times.older.heap()).sum::<usize>()
    }
}

impl Times {
    fn forget_beyond(&mut self, lookback: Lookback, now: u64) {
        while self.older.front().is_some_and(|burst| now - burst.last > lookback.horizon.into()) {
            self.older.pop_front();
        }
    }
}

/// Gallops from the oldest burst. Under uniform gaps the answer lies within a piece's length of it,
/// so the search costs a logarithm of the gaps only when they differ.
fn first_unclosed<'a>(
    bursts: &'a VecDeque<Burst>,
    window: Window,
    now: u64,
    meter: &mut Meter,
) -> Metered<Option<&'a Burst>> {
    let mut is_closed = |index: usize| {
        meter.spend(1)?;
        Ok(bursts.get(index).is_some_and(|burst| window.closes(burst.last) < now))
    };
    let (mut closed, mut stride) = (0, 1);
    while is_closed(closed + stride - 1)? {
        closed += stride;
        stride *= 2;
    }
    while stride > 1 {
        stride /= 2;
        if is_closed(closed + stride - 1)? {
            closed += stride;
        }
    }
    Ok(bursts.get(closed))
}
