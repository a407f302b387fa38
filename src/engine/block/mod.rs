//! The fast path of a block scan.
//!
//! Each signature has a *trigger*, one of its literals that is seldom seen. A scan looks for the
//! triggers alone, and for the rest of a signature only once its trigger has occurred. For the chain
//! `GET` … `/wp-admin/x.php` it never stops at `GET`, but looks back for one from the path.
//!
//! A trigger is found by [`probes`] if its place is fixed, and else by the [`Finder`] or as one of the
//! [`singles`]. [`once`] and [`every_end`] turn the hits into reports.

mod ends;
mod every_end;
mod grams;
mod once;
mod probes;
mod searcher;
mod singles;
#[cfg(test)]
mod tests;
pub(crate) mod verify;

use std::ops::ControlFlow::{self, Continue};

use rustc_hash::FxHashMap;

use self::ends::Ends;
use self::every_end::EveryEnd;
use self::once::EachOnce;
use self::probes::{Hit, Probes};
use self::singles::Singles;
use self::verify::{Memo, Verifier};
use crate::engine::dictionary::Report;
use crate::engine::dictionary::trigger::{self, Choice};
use crate::engine::dictionary::{Dictionary, END};
use crate::engine::literal::{Finder, Lead, Literal, Literals, Processor};
use crate::engine::paper::Window;
use crate::util::budget::{Budget, Halt, make_room};
use crate::util::rows::Rows;

/// So few triggers are found faster one at a time than by a sieve.
const FEW_TRIGGERS: usize = 1;

/// What a hit on a trigger leads to.
#[derive(Clone, Copy, Debug)]
enum Task {
    /// The trigger is the whole signature, if it ends in this window.
    Report { rule: u32, ends: Window },
    /// The trigger is this step of one of the member's chains. It is of no use if it ends after `latest`,
    /// unless that is the greatest value.
    Verify { member: u32, chain: u32, step: u32, latest: u16 },
}

#[derive(Debug)]
pub(crate) struct FastPath {
    processor: Processor,
    every_end: bool,
    /// By trigger, with each [`Task::Report`] first. A literal that may lie anywhere is the trigger of
    /// its own number, and the probed triggers come after those.
    tasks: Rows<Task>,
    /// Whether any task is a [`Task::Verify`].
    verifies: bool,
    probed: usize,
    probes: Probes,
    singles: Singles,
    finder: Finder,
    /// None of the finder's triggers is of use if it ends later.
    reach: usize,
}

/// What the fast path notes during one scan.
#[derive(Debug, Default)]
pub(crate) struct Notes {
    /// By trigger: the scan in which it last occurred.
    fired: Vec<u16>,
    scan: u16,
    pub(crate) memo: Memo,
    reported: Vec<u32>,
    ends: Ends,
}

impl Notes {
    #[inline]
    fn restart(&mut self, triggers: usize) -> ControlFlow<Halt> {
        self.reported.clear();
        self.memo.restart();
        if self.fired.len() < triggers {
            make_room(&mut self.fired, triggers)?;
            self.fired.resize(triggers, 0);
        }
        self.scan = self.scan.checked_add(1).unwrap_or_else(|| {
            self.fired.fill(0);
            1
        });
        Continue(())
    }

    #[inline(always)]
    fn has_fired(&self, trigger: u32) -> bool {
        self.fired[trigger as usize] == self.scan
    }

    /// The rules that the fast path reported before its budget ran out.
    pub(crate) fn sorted_reports(&mut self) -> &[u32] {
        self.reported.sort_unstable();
        &self.reported
    }
}

/// What both kinds of scan work with.
struct BlockScan<'a> {
    path: &'a FastPath,
    dictionary: &'a Dictionary,
    notes: &'a mut Notes,
    data: &'a [u8],
}

impl BlockScan<'_> {
    #[inline(always)]
    fn verifier(&mut self) -> Verifier<'_> {
        let (processor, literals) = (self.path.processor, &*self.dictionary.literals);
        Verifier { processor, literals, data: self.data, memo: &mut self.notes.memo }
    }
}

/// Takes the hits on triggers. Those on one trigger come in order.
trait Listener {
    /// Whether hits after the first are of use.
    const EVERY_HIT: bool;

    fn wants(&self, trigger: u32) -> bool;

    /// The trigger ends at each position from the first to the last.
    fn hit(&mut self, trigger: u32, ends: (usize, usize), budget: &mut Budget)
    -> ControlFlow<Halt>;
}

impl FastPath {
    pub(crate) fn new(processor: Processor, dictionary: &Dictionary, every_end: bool) -> FastPath {
        let literals = &*dictionary.literals;
        let (mut probed, mut anywhere) = (FxHashMap::default(), vec![None; literals.len()]);
        let mut tasks = Vec::with_capacity(dictionary.members.len());
        for (member, choice) in (0..).zip(trigger::choose(dictionary)) {
            let trigger = if let Some(places) = choice.probe {
                let unused = (literals.len() + probed.len()) as u32;
                *probed.entry((choice.literal, places)).or_insert(unused)
            } else {
                let ends: &mut Window =
                    anywhere[choice.literal as usize].get_or_insert(choice.ends);
                *ends = Window { lo: ends.lo.min(choice.ends.lo), hi: ends.hi.max(choice.ends.hi) };
                choice.literal
            };
            tasks.push((trigger, Task::new(dictionary, member, &choice, every_end)));
        }
        tasks.sort_by_key(|(_, task)| matches!(task, Task::Verify { .. }));

        let anywhere: Vec<(u32, Window)> =
            (0..).zip(anywhere).filter_map(|(id, ends)| Some((id, ends?))).collect();
        let are_few = anywhere.len() <= FEW_TRIGGERS;
        let (singles, sieved): (Vec<_>, Vec<_>) =
            anywhere.into_iter().partition(|&(id, _)| are_few || literals.get(id).len == 1);
        let probed_triggers =
            probed.iter().map(|(&(literal, places), &trigger)| (trigger, literal, places));
        let sieved_ids: Vec<u32> = sieved.iter().map(|&(id, _)| id).collect();
        FastPath {
            processor,
            every_end,
            verifies: matches!(tasks.last(), Some((_, Task::Verify { .. }))),
            tasks: Rows::group(literals.len() + probed.len(), tasks),
            probed: probed.len(),
            probes: Probes::new(processor, literals, probed_triggers),
            singles: Singles::new(processor, literals, singles),
            finder: Finder::new(processor, literals, &sieved_ids),
            reach: sieved.iter().map(|&(_, ends)| ends.most()).max().unwrap_or(0),
        }
    }

    /// Where every end is wanted, a scan that runs over its budget has reported nothing.
    #[inline]
    pub(crate) fn scan(
        &self,
        dictionary: &Dictionary,
        notes: &mut Notes,
        data: &[u8],
        mut budget: Budget,
        report: Report<'_>,
    ) -> ControlFlow<Halt> {
        notes.restart(self.tasks.len())?;
        if self.every_end {
            return self.scan_for_every_end(dictionary, notes, data, budget, report);
        }
        let scan = BlockScan { path: self, dictionary, notes, data };
        self.find_triggers(&dictionary.literals, data, &mut budget, &mut EachOnce { scan, report })
    }

    #[inline(never)]
    fn scan_for_every_end(
        &self,
        dictionary: &Dictionary,
        notes: &mut Notes,
        data: &[u8],
        mut budget: Budget,
        report: Report<'_>,
    ) -> ControlFlow<Halt> {
        EveryEnd::run(BlockScan { path: self, dictionary, notes, data }, &mut budget, report)
    }

    #[inline(always)]
    fn find_triggers<L: Listener>(
        &self,
        literals: &Literals,
        data: &[u8],
        budget: &mut Budget,
        listener: &mut L,
    ) -> ControlFlow<Halt> {
        self.probes.run_from_start(data, |hits, at| {
            confirm(literals, data, (hits, at), budget, listener)
        })?;
        self.singles.run(literals, data, budget, listener)?;
        let reached = &data[..data.len().min(self.reach)];
        self.finder.find((reached, Lead::USUAL), 0, budget, |id, start, budget| {
            if !listener.wants(id) {
                return Continue(());
            }
            let literal = literals.get(id);
            let is_inside_run = || {
                L::EVERY_HIT
                    && literal.is_run()
                    && start > 0
                    && data[start - 1] | literal.case_bit(0) == literal.bytes()[0]
            };
            if literal.occurs_at(data, start) && !is_inside_run() {
                let end = start + literal.len;
                listener.hit(id, (end, last_end::<L>(literal, data, end)), budget)?;
            }
            budget.spend(1 + literal.len / 16)
        })?;
        // By now the end of the data is in the cache.
        self.probes
            .run_from_end(data, |hits, at| confirm(literals, data, (hits, at), budget, listener))
    }

    /// How the triggers are found, in words.
    pub(crate) fn describe(&self) -> String {
        let sieves = self.finder.sieves().map(|(count, name)| (count, format!("by a {name}")));
        let others = [
            (self.singles.len(), "one by one".into()),
            (self.probed, format!("by {} probes", self.probes.len())),
        ];
        let ways = sieves
            .chain(others)
            .filter(|&(count, _)| count > 0)
            .map(|(count, way)| format!(", {count} {way}"));
        format!("{} kernels{}", self.processor.name(), ways.collect::<String>())
    }

    pub(crate) fn memory(&self) -> usize {
        self.tasks.memory() + self.probes.memory() + self.singles.memory() + self.finder.memory()
    }
}

/// Tells the listener of those that occur, among the triggers that a probe at `at` has named.
#[inline(never)]
fn confirm(
    literals: &Literals,
    data: &[u8],
    (hits, at): (&[Hit], usize),
    budget: &mut Budget,
    listener: &mut impl Listener,
) -> ControlFlow<Halt> {
    budget.spend(hits.len())?;
    for &Hit { trigger, literal, offset } in hits {
        let Some(start) = at.checked_sub(offset as usize) else { continue };
        let literal = literals.get(literal);
        if literal.occurs_at(data, start) && listener.wants(trigger) {
            let end = start + literal.len;
            listener.hit(trigger, (end, end), budget)?;
        }
    }
    Continue(())
}

/// The last end that a hit stands for: a literal that is a run has one hit for each run of the data.
#[inline(always)]
fn last_end<L: Listener>(literal: Literal<'_>, data: &[u8], end: usize) -> usize {
    end + if L::EVERY_HIT && literal.is_run() { literal.run_length(&data[end..]) } else { 0 }
}

impl Task {
    fn new(dictionary: &Dictionary, member: u32, choice: &Choice, every_end: bool) -> Task {
        let signature = &dictionary.members[member as usize];
        let is_whole = match (&dictionary.chains[choice.chain], choice.probe) {
            ([_], _) => true,
            // Such a chain ends with the data, and so has one end however many hits.
            ([first, last], Some(places)) if places.from_end && !every_end => {
                *first == dictionary.anywhere(choice.literal) && last.literal == END
            }
            _ => false,
        };
        if is_whole && signature.chains.len() == 1 {
            Task::Report { rule: signature.rule, ends: choice.ends }
        } else {
            let latest = choice.ends.hi.try_into().unwrap_or(u16::MAX);
            Task::Verify { member, chain: choice.chain, step: choice.step as u32, latest }
        }
    }
}
