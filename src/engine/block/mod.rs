//! The fast path of a block scan: find triggers, and verify the signatures of each at its first hit.

mod probes;
pub(crate) mod verify;

use std::ops::ControlFlow::{self, Continue};

use rustc_hash::FxHashMap;

use self::probes::{Hit, Probes};
use self::verify::{Cursor, Verifier};
use crate::engine::dictionary::Report;
use crate::engine::dictionary::trigger::{self, Choice};
use crate::engine::dictionary::{Dictionary, END};
use crate::engine::literal::{Finder, LONGEST, Processor, search};
use crate::engine::paper::Window;
use crate::util::NONE;
use crate::util::budget::{Budget, Halt};
use crate::util::heap::Heap;
use crate::util::rows::Rows;

/// So few triggers are found faster one at a time than by a filter.
const FEW_TRIGGERS: usize = 1;

/// A signature to verify when its trigger occurs.
#[derive(Clone, Copy, Debug)]
struct Candidate {
    member: u32,
    /// The chain of the trigger, and its step there; [`NONE`] if any hit satisfies that chain.
    chain: u32,
    step: u32,
}

#[derive(Debug)]
pub(crate) struct FastPath {
    processor: Processor,
    /// By trigger. A literal that may lie anywhere is the trigger of its own number, and the probed
    /// triggers come after those.
    candidates: Rows<Candidate>,
    literals: usize,
    probes: Probes,
    /// Literals that are searched for one by one, and where they can end.
    singles: Vec<(u32, Window)>,
    finder: Finder,
    /// None of the finder's triggers is of use if it ends later.
    reach: usize,
}

/// What the fast path notes during one scan.
#[derive(Debug, Default)]
pub(crate) struct Notes {
    /// By trigger: the scan in which it last occurred.
    fired: Vec<u32>,
    scan: u32,
    pub(crate) cursors: Vec<Cursor>,
    reported: Vec<u32>,
}

impl Notes {
    #[inline]
    pub(crate) fn restart(&mut self) {
        self.reported.clear();
        self.scan = self.scan.checked_add(1).unwrap_or_else(|| {
            self.fired.fill(0);
            1
        });
    }

    pub(crate) fn sorted_reports(&mut self) -> &[u32] {
        self.reported.sort_unstable();
        &self.reported
    }
}

impl FastPath {
    pub(crate) fn new(processor: Processor, dictionary: &Dictionary) -> FastPath {
        let literals = &*dictionary.literals;
        let (mut probed, mut anywhere) = (FxHashMap::default(), vec![None; literals.len()]);
        let mut candidates = Vec::with_capacity(dictionary.members.len());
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
            let step = if is_whole_chain(dictionary, &choice) { NONE } else { choice.step as u32 };
            candidates.push((trigger, Candidate { member, chain: choice.chain, step }));
        }

        let anywhere: Vec<(u32, Window)> =
            (0..).zip(anywhere).filter_map(|(id, ends)| Some((id, ends?))).collect();
        let are_few = anywhere.len() <= FEW_TRIGGERS;
        let (singles, filtered): (Vec<_>, Vec<_>) =
            anywhere.into_iter().partition(|&(id, _)| are_few || literals.get(id).len == 1);
        let probed_triggers =
            probed.iter().map(|(&(literal, places), &trigger)| (trigger, literal, places));
        FastPath {
            processor,
            candidates: Rows::group(literals.len() + probed.len(), candidates),
            literals: literals.len(),
            probes: Probes::new(literals, probed_triggers),
            singles,
            finder: Finder::new(
                processor,
                literals,
                &filtered.iter().map(|&(id, _)| id).collect::<Vec<_>>(),
            ),
            reach: filtered.iter().map(|&(_, ends)| ends.most()).max().unwrap_or(0),
        }
    }

    #[inline]
    pub(crate) fn scan(
        &self,
        dictionary: &Dictionary,
        notes: &mut Notes,
        data: &[u8],
        mut budget: Budget,
        report: Report<'_>,
    ) -> ControlFlow<Halt> {
        if notes.fired.len() < self.candidates.len() {
            notes.fired.resize(self.candidates.len(), 0);
        }
        let (literals, budget) = (&*dictionary.literals, &mut budget);
        let mut scan = Scan { path: self, dictionary, notes, data, report };
        self.probes.run(
            data,
            #[inline(never)]
            |hits, at| {
                budget.spend(hits.len())?;
                for &Hit { trigger, literal, offset } in hits {
                    let literal = literals.get(literal);
                    if let Some(start) = at
                        .checked_sub(offset as usize)
                        .filter(|&start| literal.occurs_at(data, start))
                        && !scan.has_fired(trigger)
                    {
                        scan.fire(trigger, start + literal.len, 0, budget)?;
                    }
                }
                Continue(())
            },
        )?;
        for &(id, ends) in &self.singles {
            if let Some(end) = search(
                self.processor,
                literals.get(id),
                data,
                (ends.lo as usize, ends.most()),
                budget,
            )? {
                scan.fire(id, end, end, budget)?;
            }
        }
        self.finder.find_in_block(
            &data[..data.len().min(self.reach)],
            budget,
            |id, start, budget| {
                if scan.has_fired(id) {
                    return Continue(());
                }
                let literal = literals.get(id);
                if literal.occurs_at(data, start) {
                    let end = start + literal.len;
                    scan.fire(id, end, end.saturating_sub(LONGEST), budget)?;
                }
                budget.spend(1 + literal.len / 16)
            },
        )
    }

    /// How the triggers are found, in words.
    pub(crate) fn describe(&self) -> String {
        let sieves = self.finder.sieves().map(|(count, name)| (count, format!("by a {name}")));
        let probed = self.candidates.len() - self.literals;
        let others = [
            (self.singles.len(), "one by one".into()),
            (probed, format!("by {} probes", self.probes.len())),
        ];
        let ways = sieves
            .chain(others)
            .filter(|&(count, _)| count > 0)
            .map(|(count, way)| format!(", {count} {way}"));
        format!("{} kernels{}", self.processor.name(), ways.collect::<String>())
    }

    pub(crate) fn memory(&self) -> usize {
        self.candidates.memory() + self.probes.memory() + self.singles.heap() + self.finder.memory()
    }
}

/// Whether the trigger's chain says no more than a hit on the trigger does.
fn is_whole_chain(dictionary: &Dictionary, choice: &Choice) -> bool {
    let anywhere = dictionary.anywhere(choice.literal);
    match (&dictionary.chains[choice.chain], choice.probe) {
        ([only], None) => *only == anywhere,
        ([_], Some(_)) => true,
        ([first, last], Some(places)) => {
            places.from_end && *first == anywhere && last.literal == END
        }
        _ => false,
    }
}

struct Scan<'a, 'r> {
    path: &'a FastPath,
    dictionary: &'a Dictionary,
    notes: &'a mut Notes,
    data: &'a [u8],
    report: Report<'r>,
}

impl Scan<'_, '_> {
    #[inline(always)]
    fn has_fired(&self, trigger: u32) -> bool {
        self.notes.fired[trigger as usize] == self.notes.scan
    }

    /// Settles every signature of `trigger`, which ends at `end` and nowhere of use before `floor`.
    #[inline(never)]
    fn fire(
        &mut self,
        trigger: u32,
        end: usize,
        floor: usize,
        budget: &mut Budget,
    ) -> ControlFlow<Halt> {
        let Scan { path, dictionary, notes, data, report } = self;
        notes.fired[trigger as usize] = notes.scan;
        let mut verifier = Verifier {
            processor: path.processor,
            literals: &dictionary.literals,
            data,
            cursors: &mut notes.cursors,
        };
        'candidates: for candidate in &path.candidates[trigger] {
            let member = &dictionary.members[candidate.member as usize];
            let own = (candidate.step != NONE)
                .then_some((candidate.chain, (candidate.step as usize, floor)));
            let others = member
                .chains
                .clone()
                .filter(|&chain| chain != candidate.chain)
                .map(|chain| (chain, (0, 0)));
            for (chain, floor) in own.into_iter().chain(others) {
                if !verifier.holds(&dictionary.chains[chain], floor, budget)? {
                    continue 'candidates;
                }
            }
            notes.reported.push(member.rule);
            report(member.rule, end as u64).map_break(|()| Halt::Stopped)?;
        }
        Continue(())
    }
}
