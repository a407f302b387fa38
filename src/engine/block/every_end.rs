//! Reports every end of each chain, in order.
//!
//! A signature that is one literal ends at each hit in its window. For any other, the first hit on its
//! trigger finds all its ends. They come in no order, so they are listed, sorted and then reported.

use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::RangeInclusive;

use super::verify::Verifier;
use super::{Listener, Scan, Task};
use crate::engine::dictionary::Report;
use crate::util::budget::{Budget, Halt, make_room};

/// A block with more reports goes to the stream matcher, which keeps no list of them.
const MOST_REPORTS: usize = 1 << 16;

/// With a report in so many bytes, counting sorts faster than comparing.
const DENSE: usize = 16;

/// The reports of one scan.
#[derive(Debug, Default)]
pub(super) struct Ends {
    /// Each is an end, and a rule.
    listed: Vec<(u32, u32)>,
    sorted: Vec<(u32, u32)>,
    /// By end: the place in `sorted` of its next report.
    places: Vec<u32>,
}

impl Ends {
    /// Each end is below 2^32.
    #[inline(always)]
    fn add(&mut self, rule: u32, ends: RangeInclusive<usize>) -> ControlFlow<Halt> {
        let ends = *ends.start()..ends.end() + 1;
        let count = self.listed.len() + ends.len();
        if count > MOST_REPORTS {
            return Break(Halt::OverBudget);
        }
        make_room(&mut self.listed, count)?;
        if ends.len() == 1 {
            self.listed.push((ends.start as u32, rule));
        } else {
            self.listed.extend(ends.map(|end| (end as u32, rule)));
        }
        Continue(())
    }

    /// No end lies past `len`.
    fn in_order(&mut self, len: usize) -> ControlFlow<Halt, &[(u32, u32)]> {
        let Ends { listed, sorted, places } = self;
        if listed.len() < DENSE.max(len / DENSE) {
            listed.sort_unstable_by_key(|&(end, _)| end);
            return Continue(listed);
        }
        make_room(places, len + 1)?;
        make_room(sorted, listed.len())?;
        places.clear();
        places.resize(len + 1, 0);
        listed.iter().for_each(|&(end, _)| places[end as usize] += 1);
        places.iter_mut().fold(0, |before, place| before + std::mem::replace(place, before));
        sorted.resize(listed.len().max(sorted.len()), (0, 0));
        for &report in &*listed {
            let place = &mut places[report.0 as usize];
            sorted[*place as usize] = report;
            *place += 1;
        }
        Continue(&sorted[..listed.len()])
    }
}

pub(super) struct EveryEnd<'a>(Scan<'a>);

impl EveryEnd<'_> {
    #[inline(never)]
    pub(super) fn run(
        scan: Scan<'_>,
        budget: &mut Budget,
        report: Report<'_>,
    ) -> ControlFlow<Halt> {
        let Scan { path, dictionary, data, .. } = scan;
        if u32::try_from(data.len()).is_err() {
            return Break(Halt::OverBudget);
        }
        scan.notes.ends.listed.clear();
        let mut listener = EveryEnd(scan);
        path.find_triggers(&dictionary.literals, data, budget, &mut listener)?;
        for &(end, rule) in listener.0.notes.ends.in_order(data.len())? {
            report(rule, end.into()).map_break(|()| Halt::Stopped)?;
        }
        Continue(())
    }

    /// Lists the ends of the trigger's longer signatures, if this is its first hit.
    #[inline(never)]
    fn verify(
        &mut self,
        trigger: u32,
        tasks: &[Task],
        end: usize,
        budget: &mut Budget,
    ) -> ControlFlow<Halt> {
        let Scan { path, dictionary, data, ref mut notes } = self.0;
        if std::mem::replace(&mut notes.fired[trigger as usize], notes.scan) == notes.scan {
            return Continue(());
        }
        let (processor, literals, ends) = (path.processor, &*dictionary.literals, &mut notes.ends);
        let mut verifier = Verifier { processor, literals, data, memo: &mut notes.memo };
        for &task in tasks {
            let Task::Verify { member, chain, step, .. } = task else { continue };
            let (member, hit) = (&dictionary.members[member as usize], (chain, step as usize, end));
            let mut found = verifier.all(dictionary, member, hit, budget)?;
            while let Some(end) = found {
                ends.add(member.rule, end..=end)?;
                if member.chains.len() > 1 {
                    break;
                }
                found = verifier.next_end(&dictionary.chains[chain], budget)?;
            }
        }
        Continue(())
    }
}

impl Listener for EveryEnd<'_> {
    const EVERY_HIT: bool = true;

    #[inline(always)]
    fn wants(&self, trigger: u32) -> bool {
        !self.0.notes.has_fired(trigger)
            || matches!(self.0.path.tasks[trigger], [Task::Report { .. }, ..])
    }

    #[inline(always)]
    fn hit(
        &mut self,
        trigger: u32,
        (first, last): (usize, usize),
        budget: &mut Budget,
    ) -> ControlFlow<Halt> {
        let tasks = &self.0.path.tasks[trigger];
        for (index, &task) in tasks.iter().enumerate() {
            let Task::Report { rule, ends } = task else {
                return self.verify(trigger, &tasks[index..], first, budget);
            };
            budget.spend(1)?;
            self.0.notes.ends.add(rule, first.max(ends.lo as usize)..=last.min(ends.most()))?;
        }
        Continue(())
    }
}
