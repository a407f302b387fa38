//! Reports each candidate once: the first hit on a trigger settles all its signatures.

use std::ops::ControlFlow::{self, Continue};

use super::{BlockScan, Listener, Task};
use crate::engine::dictionary::Report;
use crate::engine::literal::search;
use crate::util::budget::{Budget, Halt, make_room};

pub(super) struct EachOnce<'a, 'r> {
    pub(super) scan: BlockScan<'a>,
    pub(super) report: Report<'r>,
}

impl Listener for EachOnce<'_, '_> {
    const EVERY_HIT: bool = false;

    #[inline(always)]
    fn wants(&self, trigger: u32) -> bool {
        !self.scan.notes.has_fired(trigger)
    }

    #[inline(never)]
    fn hit(
        &mut self,
        trigger: u32,
        (end, _): (usize, usize),
        budget: &mut Budget,
    ) -> ControlFlow<Halt> {
        let EachOnce { scan, report } = self;
        let BlockScan { path, dictionary, data, .. } = *scan;
        scan.notes.fired[trigger as usize] = scan.notes.scan;
        for &task in &path.tasks[trigger] {
            budget.spend(1)?;
            let (rule, end) = match task {
                // A probed trigger is never too early, so this one has the number of its literal.
                Task::Report { rule, ends } if end < ends.lo as usize => {
                    let (literal, ends) =
                        (dictionary.literals.get(trigger), (ends.lo as usize, ends.most()));
                    (rule, search(path.processor, literal, data, ends, budget)?)
                }
                Task::Report { rule, ends } => (rule, (end <= ends.most()).then_some(end)),
                Task::Verify { latest, .. } if end.min(u16::MAX.into()) > latest.into() => continue,
                Task::Verify { member, chain, step, .. } => {
                    let member = &dictionary.members[member as usize];
                    let hit = (chain, step as usize, end);
                    (member.rule, scan.verifier().all(dictionary, member, hit, budget)?)
                }
            };
            if let Some(end) = end {
                let (count, reported) = (scan.notes.reported.len(), &mut scan.notes.reported);
                make_room(reported, count + 1)?;
                reported.push(rule);
                report(rule, end as u64).map_break(|()| Halt::Stopped)?;
            }
        }
        Continue(())
    }
}
