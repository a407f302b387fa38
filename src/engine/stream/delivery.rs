//! Lets the literals of one window arrive in order of their ends, with the wanted runs among them.

use std::ops::ControlFlow::{self, Continue};

use super::progress::Advance;
use crate::engine::literal::{LONGEST, RunFilter};
use crate::util::steps;

/// The search for a run looks no further ahead than this, which keeps its cost down when what is
/// wanted changes at every byte.
const LOOK_AHEAD: usize = 2048;

/// The bytes between tries at coasting. Tests try at every byte, so as to meet every case.
const COAST_INTERVAL: usize = if cfg!(any(test, fuzzing)) { 1 } else { 32 };

/// The last bytes of a stream: some that it has seen, and then new ones.
pub(super) struct Window<'a> {
    pub(super) data: &'a [u8],
    /// As many as a literal has at most, or all that there are.
    pub(super) seen: usize,
    /// The offset of `data` in the stream.
    pub(super) origin: u64,
}

/// A literal and its end within a window, which sorts by the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Arrival(u64);

impl Arrival {
    pub(super) fn new(literal: u32, end: usize) -> Arrival {
        Arrival((end as u64) << 32 | u64::from(literal))
    }

    fn end(self) -> usize {
        (self.0 >> 32) as usize
    }
}

impl Window<'_> {
    /// `listed` is sorted.
    #[inline]
    pub(super) fn deliver(
        &self,
        mut listed: &[Arrival],
        advance: &mut Advance<'_, '_>,
    ) -> ControlFlow<()> {
        let (mut done, mut lengths, mut next_coast) = (self.seen, RunLengths::default(), 0);
        // No run that `sought` passes ends after `done` and before `next_run`.
        let (mut sought, mut next_run) = (RunFilter::default(), usize::MAX);
        loop {
            let next_listed = listed.first().map_or(usize::MAX, |arrival| arrival.end());
            if next_run <= done || sought != advance.progress.wanted.filter {
                sought = advance.progress.wanted.filter;
                next_run = self.next_run(&sought, done, advance);
            }
            done = next_listed.min(next_run);
            let Some(data) = self.data.get(..done) else { return Continue(()) };
            let (now, mut idle) = (self.origin + done as u64, 0);
            let mut may_coast = false;
            if done == next_run {
                lengths.extend_to(data);
                let before = (lengths.exact > LONGEST && done >= next_coast)
                    .then_some(advance.progress.wanted);
                idle = deliver_runs(data, &lengths, now, advance)?;
                // A run that has just been retired arrived here, and will not at the next byte.
                may_coast = before.is_some_and(|before| before == advance.progress.wanted);
            }
            while let [arrival, later @ ..] = listed
                && arrival.end() == done
            {
                advance.listed(arrival.0 as u32, data, now)?;
                listed = later;
            }
            advance.close_position(now);
            // How many more of the last byte follow, up to `most` and short of the next listed arrival.
            let ahead = |most: usize| {
                let bytes =
                    self.data[done..].iter().take(most.min((next_listed - done).saturating_sub(1)));
                bytes.take_while(|&&byte| byte == data[done - 1]).count()
            };
            done += if may_coast {
                let coasted = advance.coast(data[done - 1], now, ahead);
                next_coast = done + COAST_INTERVAL;
                coasted
            } else {
                ahead(idle)
            };
        }
    }

    /// The first end after `done` at which a wanted run may be, or at which to look again.
    #[inline]
    fn next_run(&self, filter: &RunFilter, done: usize, advance: &Advance<'_, '_>) -> usize {
        if *filter == RunFilter::default() {
            return usize::MAX;
        }
        // The filter needs a byte before each that it tests, so the stream's first is always looked at.
        let Some(before) = done.checked_sub(1) else { return 1 };
        let limit = self.data.len().min(done + LOOK_AHEAD);
        match filter.find(advance.online.sources.processor, &self.data[before..limit]) {
            Some(last_byte) => before + last_byte + 1,
            None if limit < self.data.len() => limit,
            None => usize::MAX,
        }
    }
}

/// Lets the wanted runs at the end of `data` arrive. Gives how many more of its last byte could follow
/// before one arrives again.
fn deliver_runs(
    data: &[u8],
    lengths: &RunLengths,
    now: u64,
    advance: &mut Advance<'_, '_>,
) -> ControlFlow<(), usize> {
    let (runs, mut idle) = (&advance.online.runs, usize::MAX);
    for run in runs.of(data[data.len() - 1]) {
        steps::count(1);
        let len = usize::from(run.len);
        if !advance.progress.wanted.contains(run) {
            continue;
        } else if len > lengths.folded {
            return Continue(idle.min(len - lengths.folded - 1));
        }
        idle = 0;
        if run.caseless || len <= lengths.exact {
            advance.literal(run.literal, data, now)?;
            if !advance.awaits(run.literal, now) {
                runs.retire(run, &mut advance.progress.wanted);
            }
        }
    }
    Continue(0)
}

/// How many equal bytes come before `end`, with and without regard to case.
#[derive(Debug, Default)]
struct RunLengths {
    end: usize,
    exact: usize,
    folded: usize,
}

impl RunLengths {
    /// Looks only at bytes that it has not seen, so a window costs time linear in its length.
    #[inline]
    fn extend_to(&mut self, data: &[u8]) {
        let (last, unseen) = (data[data.len() - 1], &data[self.end.saturating_sub(1)..]);
        let length = |known: usize, case_bit: u8| {
            let differs = unseen.iter().rev().position(|byte| (byte ^ last) & !case_bit != 0);
            differs.unwrap_or(unseen.len() + known.saturating_sub(1))
        };
        let exact = length(self.exact, 0);
        let folded = if last.is_ascii_alphabetic() { length(self.folded, 0x20) } else { exact };
        *self = RunLengths { end: data.len(), exact, folded };
    }
}
