//! How far each chain has come in one stream, and what the arrival of a literal adds to that.

use std::ops::ControlFlow::{self, Continue};

use rustc_hash::{FxHashMap, FxHashSet};

use super::prefixes::Role;
use super::runs::Wanted;
use super::spent::Spent;
use super::{Online, Report, leads};
use crate::engine::paper::{Arrivals, BatchScratch, Pool};
use crate::util::heap::Heap;
use crate::util::{NONE, steps};

/// It holds nothing for a prefix that has not arrived.
#[derive(Debug, Default)]
pub(super) struct Progress {
    /// Knows the prefixes that continue.
    arrivals: Arrivals,
    /// The other prefixes that have arrived, those that are of no more use, and the cells that need no second report.
    finished: FxHashSet<u32>,
    /// By prefix: the members that lack that chain, and how many of their other chains come before it.
    waiting: Pool<Vec<(u32, u32)>>,
    /// When each literal with many first steps last arrived.
    last_seen: FxHashMap<u32, u64>,
    pub(super) wanted: Wanted,
    pub(super) spent: Spent,
}

/// Lists that live for one position.
#[derive(Debug, Default)]
pub(super) struct Lists {
    prefixes: Vec<u32>,
    cells: Vec<u32>,
    woken: Vec<(u32, u32)>,
    batch: BatchScratch,
    /// The length and number of the longest heavy left vertex so far, exact and caseless.
    deepest: [Option<(usize, u32)>; 2],
}

impl Progress {
    /// Forgets everything, but keeps the allocations.
    pub(super) fn restart(&mut self, online: &Online) {
        self.arrivals.clear();
        self.finished.clear();
        self.waiting.clear();
        self.last_seen.clear();
        self.spent = Spent::default();
        self.wanted = online.runs.wanted_at_start();
    }

    pub(super) fn memory(&self) -> usize {
        self.arrivals.memory()
            + self.finished.heap()
            + self.waiting.memory()
            + self.last_seen.heap()
    }

    #[inline]
    fn has_arrived(&self, online: &Online, prefix: u32) -> bool {
        if online.prefixes.roles[prefix as usize].continues {
            self.arrivals.has_arrived(prefix)
        } else {
            self.finished.contains(&prefix)
        }
    }
}

/// The matcher at work on one stream.
pub(super) struct Advance<'a, 'r> {
    pub(super) online: &'a Online,
    pub(super) progress: &'a mut Progress,
    pub(super) lists: &'a mut Lists,
    pub(super) report: Report<'r>,
}

impl Advance<'_, '_> {
    /// `literal`, or the vertex for the end, arrives at `now`. `data` has the stream's last bytes.
    #[inline]
    pub(super) fn literal(&mut self, literal: u32, data: &[u8], now: u64) -> ControlFlow<()> {
        let Online { sources, prefixes, anchors, .. } = self.online;
        let (last_seen, found) = (&mut self.progress.last_seen, &mut self.lists.prefixes);
        found.clear();
        let previous = || last_seen.insert(literal, now).unwrap_or(0);
        anchors.holding(prefixes, literal, now, previous, &mut |anchor| {
            if anchor.lead == NONE
                || leads::holds(&sources.literals, &prefixes.leads[anchor.lead], data, now)
            {
                found.push(anchor.prefix);
            }
        });
        self.right_vertex(literal, now)
    }

    /// As [`literal`](Self::literal), for one that a finder or an automaton has listed.
    #[inline]
    pub(super) fn listed(&mut self, literal: u32, data: &[u8], now: u64) -> ControlFlow<()> {
        let Online { sources, prefixes, anchors, graph, .. } = self.online;
        if sources.slots.is_spent(&self.progress.spent, literal) {
            return Continue(());
        }
        self.literal(literal, data, now)?;
        let is_wanted = |prefix| self.is_wanted(prefix);
        if sources.slots.has_slot(literal)
            && graph
                .oriented
                .all_edges_to(literal)
                .is_some_and(|edges| !edges.iter().copied().any(is_wanted))
            && !anchors.awaits(prefixes, literal, now, is_wanted)
        {
            sources.slots.spend(&mut self.progress.spent, literal);
        }
        Continue(())
    }

    /// Whether a later arrival of `literal` could matter, if no more prefixes arrive before it.
    pub(super) fn awaits(&self, literal: u32, now: u64) -> bool {
        let (Online { prefixes, anchors, graph, .. }, is_wanted) =
            (self.online, |prefix| self.is_wanted(prefix));
        // A batch that has yet to arrive at this position may be waiting for it.
        self.lists.deepest != [None; 2]
            || anchors.awaits(prefixes, literal, now, is_wanted)
            || self.progress.arrivals.awaits(&graph.oriented, literal, now + 1, is_wanted)
    }

    /// Deep in a run of `byte`, the same literals arrive at every position. Where they would only complete
    /// the same prefixes again, passes over those positions at once, and gives how many. `ahead` says
    /// how far the run goes on, up to a limit.
    pub(super) fn coast(
        &mut self,
        byte: u8,
        now: u64,
        ahead: impl FnOnce(usize) -> usize,
    ) -> usize {
        let Online { prefixes, anchors, graph, runs, .. } = self.online;
        if prefixes.always_completes.is_some() || graph.batches.is_some() {
            return 0;
        }
        let Progress { arrivals, wanted, .. } = self.progress;
        let literals =
            runs.of(byte).iter().filter(|run| wanted.contains(run)).map(|run| run.literal);
        let mut until = now + u64::from(u32::MAX);
        for literal in literals.clone() {
            let Some(firsts) = anchors.few(literal) else { return 0 };
            until = firsts.iter().map(|anchor| anchor.steady_until(now)).fold(until, u64::min);
            until = until.min(arrivals.steady_until(&graph.oriented, literal, now));
        }
        until = now + ahead((until - now) as usize) as u64;
        for literal in literals {
            let firsts = anchors.few(literal).into_iter().flatten().map(|anchor| &anchor.prefix);
            for &prefix in firsts.chain(graph.oriented.own_edges(literal)) {
                arrivals.prolong(prefix, now, until);
            }
        }
        (until - now) as usize
    }

    /// Whether a further arrival of `prefix` could matter.
    #[inline]
    fn is_wanted(&self, prefix: u32) -> bool {
        match self.online.prefixes.roles[prefix as usize] {
            Role { once: true, .. } => !self.progress.has_arrived(self.online, prefix),
            Role { continues, .. } => !(continues && self.progress.finished.contains(&prefix)),
        }
    }

    /// All the literals that end at `now` have arrived.
    #[inline]
    pub(super) fn close_position(&mut self, now: u64) {
        let Some(batches) = &self.online.graph.batches else { return };
        let (graph, first_cell) =
            (&self.online.graph.oriented, self.online.prefixes.roles.len() as u32);
        for (_, left) in std::mem::take(&mut self.lists.deepest).into_iter().flatten() {
            for cell in batches.arriving(left, &mut self.lists.batch) {
                self.progress.arrivals.left(graph, first_cell + cell, now);
            }
        }
    }

    #[inline]
    fn right_vertex(&mut self, vertex: u32, now: u64) -> ControlFlow<()> {
        let Online { graph, prefixes: plan, .. } = self.online;
        let Lists { prefixes, cells, batch, .. } = self.lists;
        let first_cell = plan.roles.len() as u32;
        self.progress.arrivals.right(&graph.oriented, vertex, now, |edge| match &graph.batches {
            Some(batches) if edge >= first_cell => {
                cells.push(edge - first_cell);
                !batches.is_once(edge - first_cell)
            }
            _ => {
                prefixes.push(edge);
                !plan.roles[edge as usize].once
            }
        });
        if let Some(batches) = graph.batches.as_ref().filter(|_| !cells.is_empty()) {
            batches.expand(
                cells,
                batch,
                |cell| self.progress.finished.insert(first_cell + cell),
                prefixes,
            );
            cells.clear();
            prefixes.sort_unstable();
            prefixes.dedup();
        }
        (0..prefixes.len()).try_for_each(|index| self.prefix(self.lists.prefixes[index], now))
    }

    fn prefix(&mut self, prefix: u32, now: u64) -> ControlFlow<()> {
        let (online, progress) = (self.online, &mut *self.progress);
        let role = online.prefixes.roles[prefix as usize];
        steps::count(1);
        let is_first = if !role.continues {
            progress.finished.insert(prefix)
        } else if role.once && progress.arrivals.has_arrived(prefix) {
            return Continue(());
        } else {
            if let Some(runs) = online.runs.after(prefix) {
                progress.wanted.add_all(runs);
            }
            if online.graph.batches.as_ref().is_some_and(|batches| batches.is_heavy(prefix)) {
                let literal = online.sources.literals.get(online.graph.oriented.arc(prefix).right);
                let deepest = &mut self.lists.deepest[usize::from(literal.caseless)];
                *deepest = Some((literal.len, prefix)).max(*deepest);
            }
            progress.arrivals.left(&online.graph.oriented, prefix, now)
        };
        if let Some(members) = &online.prefixes.always_completes {
            members[prefix].iter().try_for_each(|&member| {
                (self.report)(online.sources.members[member as usize].rule, now)
            })?;
        }
        let mut spent = prefix;
        while is_first && role.once && online.prefixes.roles[spent as usize].frees_parent {
            spent = online.graph.oriented.arc(spent).left;
            progress.finished.insert(spent);
        }
        if is_first { self.wake(prefix, now) } else { Continue(()) }
    }

    /// Each member that watched or waited for `prefix` is complete, or waits for another chain.
    fn wake(&mut self, prefix: u32, now: u64) -> ControlFlow<()> {
        let (online, progress, woken) = (self.online, &mut *self.progress, &mut self.lists.woken);
        woken.clear();
        if let Some(waiting) = progress.waiting.get_mut(prefix) {
            woken.append(waiting);
        }
        let watchers = online.prefixes.watchers[prefix].iter().map(|&member| (member, 0));
        for (member, complete) in watchers.chain(woken.iter().copied()) {
            let mut others = (complete..)
                .zip(&online.prefixes.others[member][complete as usize..])
                .inspect(|_| steps::count(1));
            match others.find(|&(_, &whole)| !progress.has_arrived(online, whole)) {
                Some((complete, &missing)) => {
                    progress.waiting.entry(missing).push((member, complete))
                }
                None => (self.report)(online.sources.members[member as usize].rule, now)?,
            }
        }
        Continue(())
    }
}

impl Lists {
    /// Drops what a scan that was stopped halfway left behind.
    #[inline]
    pub(super) fn restart(&mut self) {
        self.deepest = [None; 2];
    }
}
