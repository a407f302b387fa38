//! Reports every end of each chain, in order.
//!
//! A signature that is one literal ends at each hit in its window. For any other, the first hit on its
//! trigger finds all its ends. They come in no order, so they are listed, sorted and then reported.

use std::ops::ControlFlow::{self, Break, Continue};

use super::verify::Verifier;
use super::{BlockScan, Listener, Task};
use crate::engine::dictionary::Report;
use crate::util::budget::{Budget, Halt};

pub(super) struct EveryEnd<'a>(BlockScan<'a>);

impl EveryEnd<'_> {
    #[inline(always)]
    pub(super) fn run(
        scan: BlockScan<'_>,
        budget: &mut Budget,
        report: Report<'_>,
    ) -> ControlFlow<Halt> {
        let BlockScan { path, dictionary, data, .. } = scan;
        if data.len() >= u32::MAX as usize {
            return Break(Halt::OverBudget);
        }
        scan.notes.ends.clear();
        let mut listener = EveryEnd(scan);
        path.find_triggers(&dictionary.literals, data, budget, &mut listener)?;
        listener.0.notes.ends.report(data.len(), report)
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
        let BlockScan { path, dictionary, data, ref mut notes } = self.0;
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
                ends.add(member.rule, end, end)?;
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
        !self.0.path.verifies
            || !self.0.notes.has_fired(trigger)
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
        for (index, task) in tasks.iter().enumerate() {
            let &Task::Report { rule, ends } = task else {
                return self.verify(trigger, &tasks[index..], first, budget);
            };
            budget.spend(1)?;
            self.0.notes.ends.add(rule, first.max(ends.lo as usize), last.min(ends.most()))?;
        }
        Continue(())
    }
}
