//! Turns the chunks of a stream into arrivals of literals, in order of their ends.

use std::ops::ControlFlow::{self, Continue};

use super::delivery::{Arrival, Window};
use super::progress::{Advance, Lists, Progress};
use super::spent::Spent;
use super::{Online, Report, Sources};
use crate::engine::literal::{Finder, LONGEST};

/// The most new bytes in a window. It bounds the list of arrivals, and so the scratch.
const CHUNK: usize = 4096;

/// A chunk up to this long is copied behind the history. Of a longer one only the start is, and the
/// rest is read where it lies.
const COPIED: usize = 512;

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
    /// The history, and then the first new bytes.
    seam: Vec<u8>,
    arrivals: Vec<Arrival>,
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
        let Workspace { seam, arrivals, lists } = workspace;
        let Flow { now, history, rescan, progress } = flow;
        lists.restart();
        let mut advance = Advance { online: self, progress, lists, report };
        let mut take = |window: Window<'_>| {
            *rescan = self.sources.list_arrivals(
                &window,
                (*rescan).into(),
                &advance.progress.spent,
                arrivals,
            ) as u8;
            window.deliver(arrivals, &mut advance)
        };

        let copied = if data.len() <= COPIED { data.len() } else { LONGEST };
        let seen = (*now).min(LONGEST as u64) as usize;
        seam.resize(LONGEST + COPIED, 0);
        seam[..LONGEST].copy_from_slice(history);
        seam[LONGEST..LONGEST + copied].copy_from_slice(&data[..copied]);
        take(Window {
            data: &seam[LONGEST - seen..LONGEST + copied],
            seen,
            origin: *now - seen as u64,
        })?;
        for start in (copied..data.len()).step_by(CHUNK) {
            let (from, to) = (start - LONGEST, data.len().min(start + CHUNK));
            take(Window { data: &data[from..to], seen: LONGEST, origin: *now + from as u64 })?;
        }
        *history =
            *data.last_chunk().or(seam[copied..].first_chunk()).expect("the seam has a history");
        *now += data.len() as u64;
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

impl Sources {
    /// Lists the literals that end in the new bytes, but for runs. Gives the next `rescan`.
    fn list_arrivals(
        &self,
        window: &Window<'_>,
        rescan: usize,
        spent: &Spent,
        arrivals: &mut Vec<Arrival>,
    ) -> usize {
        let &Window { data, seen, origin } = window;
        arrivals.clear();
        let mut unfinished = data.len().saturating_sub(Finder::OVERHANG);
        let mut budget = self.allowance.of(data.len() - seen);
        let found = self.finder.find(
            data,
            seen.saturating_sub(rescan),
            origin,
            &mut budget,
            |id, start, budget| {
                if self.slots.is_spent(spent, id) {
                    return Continue(());
                }
                let literal = self.literals.get(id);
                let end = start + literal.len;
                if end > data.len() {
                    unfinished = unfinished.min(start);
                } else if end > seen && literal.occurs_at(data, start) {
                    arrivals.push(Arrival::new(id, end));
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
                        .take_while(|&id| end > seen && !self.literals.get(id).is_run());
                    arrivals.extend(ending.map(|id| Arrival::new(id, end)));
                });
            }
            unfinished = 0;
        }
        arrivals.sort_unstable();
        (data.len() - unfinished).min(LONGEST)
    }
}
