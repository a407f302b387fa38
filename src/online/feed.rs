//! Turns the chunks of a stream into arrivals of literals, in order of their ends.

use std::ops::ControlFlow::{self, Continue};

use super::progress::{Advance, Lists, Progress};
use super::{Online, Report, Sources};
use crate::graph::steps;
use crate::literal::{Finder, LANES, LONGEST, RunFilter};

/// The most new bytes in a window. It bounds the list of arrivals, and so the scratch.
const CHUNK: usize = 4096;

/// The state of one stream.
#[derive(Debug)]
pub(crate) struct Flow {
    /// The bytes so far.
    now: u64,
    history: [u8; LONGEST],
    /// How far back the earliest key lies whose literal more data may complete.
    rescan: u8,
    progress: Progress,
}

/// What feeding needs beside the stream's own state.
#[derive(Debug, Default)]
pub(crate) struct Workspace {
    /// The history, the new bytes, and padding.
    window: Vec<u8>,
    /// An end within the window in the high half, and a literal in the low.
    arrivals: Vec<u64>,
    lists: Lists,
}

impl Default for Flow {
    fn default() -> Flow {
        Flow { now: 0, history: [0; LONGEST], rescan: 0, progress: Progress::default() }
    }
}

impl Flow {
    /// Goes back to the start, but keeps the allocations.
    pub(crate) fn restart(&mut self, online: &Online) {
        (self.now, self.rescan) = (0, 0);
        self.progress.restart(online);
    }

    pub(crate) fn heap_memory(&self) -> usize {
        self.progress.memory()
    }
}

impl Online {
    /// Reports what `data` completes.
    pub(crate) fn feed(
        &self,
        flow: &mut Flow,
        workspace: &mut Workspace,
        data: &[u8],
        report: Report<'_>,
    ) -> ControlFlow<()> {
        let Workspace { window, arrivals, lists } = workspace;
        window.resize(LONGEST + CHUNK + LANES, 0);
        lists.restart();
        for chunk in data.chunks(CHUNK) {
            let end = LONGEST + chunk.len();
            window[..LONGEST].copy_from_slice(&flow.history);
            window[LONGEST..end].copy_from_slice(chunk);
            // The finder's keys go by parity, so each window starts at an even offset of the stream.
            let start = LONGEST - flow.now.min(LONGEST as u64 - flow.now % 2) as usize;
            let window = Window { bytes: window, start, end, before: flow.now };
            flow.rescan = self.sources.list_arrivals(&window, flow.rescan.into(), arrivals) as u8;
            window.deliver(
                arrivals,
                &mut Advance { online: self, progress: &mut flow.progress, lists, report },
            )?;
            flow.history.copy_from_slice(&window.bytes[chunk.len()..end]);
            flow.now += chunk.len() as u64;
        }
        Continue(())
    }

    /// Reports what the end of the data completes.
    pub(crate) fn finish(
        &self,
        flow: &mut Flow,
        workspace: &mut Workspace,
        report: Report<'_>,
    ) -> ControlFlow<()> {
        let data = &flow.history[LONGEST - flow.now.min(LONGEST as u64) as usize..];
        let mut advance = Advance {
            online: self,
            progress: &mut flow.progress,
            lists: &mut workspace.lists,
            report,
        };
        advance.literal(self.graph.end, data, flow.now)
    }
}

/// The stream's bytes lie from `start` to `end`, and the new ones from [`LONGEST`].
struct Window<'a> {
    bytes: &'a [u8],
    start: usize,
    end: usize,
    /// The bytes of the stream before the new ones.
    before: u64,
}

impl Sources {
    /// Lists the literals that end in the new bytes, but for runs. Gives the next `rescan`.
    fn list_arrivals(&self, window: &Window<'_>, rescan: usize, arrivals: &mut Vec<u64>) -> usize {
        let (data, old) = (&window.bytes[window.start..window.end], LONGEST - window.start);
        let arrival =
            |literal: u32, end: usize| ((window.start + end) as u64) << 32 | u64::from(literal);
        arrivals.clear();
        let mut unfinished = data.len().saturating_sub(Finder::OVERHANG);
        let mut budget = self.allowance.of(data.len() - old);
        let found = self.finder.find(
            data,
            old.saturating_sub(rescan) & !1,
            &mut budget,
            |id, start, budget| {
                let literal = self.literals.get(id);
                let end = start + literal.len;
                if end > data.len() {
                    unfinished = unfinished.min(start);
                } else if end > old && literal.occurs_at(data, start) {
                    arrivals.push(arrival(id, end));
                }
                budget.spend(2 + literal.len / 16)
            },
        );
        if found.is_break() {
            arrivals.clear();
            for automaton in &self.automata {
                automaton.scan(data, |longest, end| {
                    let ending = self
                        .suffixes
                        .path(longest)
                        .take_while(|&id| end > old && !self.literals.get(id).is_run());
                    arrivals.extend(ending.map(|id| arrival(id, end)));
                });
            }
            unfinished = 0;
        }
        arrivals.sort_unstable();
        (data.len() - unfinished).min(LONGEST)
    }
}

impl Window<'_> {
    /// Lets the listed literals arrive, and between them the runs that are wanted.
    fn deliver(&self, arrivals: &[u64], advance: &mut Advance<'_, '_>) -> ControlFlow<()> {
        let (mut lengths, mut rest) = (RunLengths::default(), arrivals);
        // No wanted run ends between the last arrival and `next_run`, while `sought` is what is wanted.
        let (mut sought, mut next_run) = (RunFilter::default(), usize::MAX);
        let mut done = LONGEST;
        loop {
            let next_listed = rest.first().map_or(usize::MAX, |arrival| (arrival >> 32) as usize);
            if next_run <= done || sought != advance.progress.wanted.filter {
                sought = advance.progress.wanted.filter;
                next_run = self.next_run(&sought, done, advance);
            }
            done = next_listed.min(next_run);
            if done > self.end {
                return Continue(());
            }
            let (data, now) =
                (&self.bytes[self.start..done], self.before + (done - LONGEST) as u64);
            if done == next_run {
                lengths.extend_to(self, done);
                let idle = deliver_runs(data, &lengths, now, advance)?;
                if done < next_listed {
                    // The run goes on, but is too short for all that is wanted of it.
                    let same = self.bytes[done..self.end.min(next_listed - 1)]
                        .iter()
                        .take(idle)
                        .take_while(|&&byte| byte == data[data.len() - 1]);
                    advance.close_position(now);
                    done += same.count();
                    continue;
                }
            }
            while let Some((&arrival, later)) =
                rest.split_first().filter(|(arrival, _)| (**arrival >> 32) as usize == done)
            {
                advance.literal(arrival as u32, data, now)?;
                rest = later;
            }
            advance.close_position(now);
        }
    }

    /// The first end after `done` at which a wanted run may be, or at which to look again.
    #[inline]
    fn next_run(&self, filter: &RunFilter, done: usize, advance: &Advance<'_, '_>) -> usize {
        // Looking no further keeps the cost down when what is wanted changes at every byte.
        let limit = self.end.min(done + 8 * LANES);
        if *filter == RunFilter::default() {
            return usize::MAX;
        }
        match filter.find(advance.online.sources.processor, self.bytes, done, limit) {
            Some(last_byte) => last_byte + 1,
            None if limit < self.end => limit,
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
    fn extend_to(&mut self, window: &Window<'_>, end: usize) {
        let (last, from) = (window.bytes[end - 1], self.end.max(window.start + 1) - 1);
        let unseen = &window.bytes[from..end];
        let length = |known: usize, is_same: &dyn Fn(&u8) -> bool| match unseen
            .iter()
            .rev()
            .position(|byte| !is_same(byte))
        {
            Some(length) => length,
            None => unseen.len() + known.saturating_sub(1),
        };
        let exact = length(self.exact, &|&byte| byte == last);
        let folded = if last.is_ascii_alphabetic() {
            length(self.folded, &|byte| byte.eq_ignore_ascii_case(&last))
        } else {
            exact
        };
        *self = RunLengths { end, exact, folded };
    }
}
