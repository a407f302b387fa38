//! Decides whether the other parts of a transaction let a candidate through.
//!
//! Nothing is cleared between transactions. Each note carries the number of the transaction that
//! wrote it, and one with an older number counts as blank.

use std::ops::ControlFlow::Continue;

use super::Part;
use super::conditions::{CompiledCondition, Conditions, MOST_PASSES};
use crate::api::buffer::Slot;
use crate::api::database::Compiled;
use crate::engine::{Mode, Workspace};
use crate::util::NONE;
use crate::{Error, Flags};

/// What a scratch remembers during one transaction.
#[derive(Debug, Default)]
pub(crate) struct Ledger {
    /// The number of this transaction. It is even, so that a verdict fits beside it.
    now: u32,
    /// By part: its slot, and the part before it with the same slot, or [`NONE`].
    parts: Vec<(Slot, u32)>,
    /// By slot.
    supplies: Vec<SuppliedBuffer>,
    /// By condition: `now` if it fails, and `now + 1` if it holds.
    verdicts: Vec<u32>,
    /// By rule: the transaction that last reported it. Only a repeated buffer needs this.
    reported: Vec<u32>,
    /// The scan that found the candidate is still using the scratch's own.
    workspace: Workspace,
}

/// What a transaction has of one buffer.
#[derive(Clone, Copy, Debug, Default)]
struct SuppliedBuffer {
    when: u32,
    last_part: u32,
    /// Spent on checking its conditions one by one.
    passes: u32,
    is_repeated: bool,
    /// Some value is not whole, so what the buffer lacks here may lie in the rest.
    is_partial: bool,
    /// One scan has marked every condition that holds.
    is_settled: bool,
}

/// Makes `notes` at least `len` long.
#[inline]
fn grow<T: Clone + Default>(notes: &mut Vec<T>, len: usize) -> Result<(), Error> {
    if notes.len() < len {
        notes.try_reserve_exact(len - notes.len()).map_err(|_| Error::OutOfMemory)?;
        notes.resize(len, T::default());
    }
    Ok(())
}

impl Ledger {
    fn next_transaction(&mut self) {
        self.now = self.now.checked_add(2).unwrap_or_else(|| {
            self.supplies.fill(SuppliedBuffer::default());
            self.verdicts.fill(0);
            self.reported.fill(0);
            2
        });
    }

    #[cfg(test)]
    pub(crate) fn skip_to_the_last_numbers(&mut self) {
        self.now = self.now.max(u32::MAX - 5);
    }
}

fn is_partial(flags: Flags) -> bool {
    flags.contains(Flags::UNKNOWN_OFFSET) || flags.contains(Flags::UNKNOWN_END)
}

/// One transaction. `part` gives each of its parts by index.
pub(super) struct Judge<'s, F> {
    conditions: Option<&'s Conditions>,
    ledger: &'s mut Ledger,
    part: F,
}

impl<'s, 'a, F: Fn(usize) -> Part<'a>> Judge<'s, F> {
    /// Files the parts by buffer. It fails before anything is reported, or not at all.
    #[inline]
    pub(super) fn new(
        compiled: &'s Compiled,
        ledger: &'s mut Ledger,
        count: usize,
        part: F,
    ) -> Result<Self, Error> {
        if count >= NONE as usize {
            return Err(Error::Limit("a transaction has 2^32 parts or more".into()));
        }
        let conditions = compiled.conditions.as_ref();
        grow(&mut ledger.parts, count)?;
        grow(&mut ledger.supplies, compiled.buffers.list().len())?;
        grow(&mut ledger.verdicts, conditions.map_or(0, |it| it.tests.len()))?;
        grow(&mut ledger.reported, compiled.rules.len())?;
        ledger.next_transaction();
        for (index, filed) in ledger.parts[..count].iter_mut().enumerate() {
            let Part { buffer, flags, .. } = part(index);
            *filed = (compiled.buffers.slot(buffer)?, NONE);
            let Some(supply) = ledger.supplies.get_mut(filed.0 as usize) else { continue };
            if supply.when == ledger.now {
                (filed.1, supply.is_repeated) = (supply.last_part, true);
            } else {
                *supply = SuppliedBuffer { when: ledger.now, ..SuppliedBuffer::default() };
            }
            supply.last_part = index as u32;
            supply.is_partial |= is_partial(flags);
        }
        Ok(Judge { conditions, ledger, part })
    }

    #[inline]
    pub(super) fn slot(&self, part: usize) -> Slot {
        self.ledger.parts[part].0
    }

    pub(super) fn accepts_unfiltered(&mut self, rule: u32) -> bool {
        self.conditions.is_none_or(|conditions| self.all_hold(conditions, rule))
    }

    /// Whether to report `rule`, whose signature occurs in this part.
    #[inline]
    pub(super) fn accepts(&mut self, rule: u32, part: usize) -> bool {
        let Part { flags, data, .. } = (self.part)(part);
        if let Some(conditions) = self.conditions {
            let fits = is_partial(flags) || conditions.lengths[rule as usize].allow(data.len());
            if !fits || !self.all_hold(conditions, rule) {
                return false;
            }
        }
        let may_repeat = self.ledger.supplies[self.slot(part) as usize].is_repeated;
        let Ledger { reported, now, .. } = self.ledger;
        !may_repeat
            || std::mem::replace(&mut reported[rule as usize], *now) != *now
            || flags.contains(Flags::EVERY_END)
    }

    #[inline]
    fn all_hold(&mut self, conditions: &Conditions, rule: u32) -> bool {
        conditions.by_rule[rule].iter().all(|&number| {
            let (now, known) = (self.ledger.now, self.ledger.verdicts[number as usize]);
            if known & !1 == now {
                return known != now;
            }
            let holds = self.holds(conditions, number as usize);
            self.ledger.verdicts[number as usize] = now + u32::from(holds);
            holds
        })
    }

    /// Tests a condition that has no verdict yet.
    fn holds(&mut self, conditions: &Conditions, number: usize) -> bool {
        let CompiledCondition { slot, lengths, pieces } = conditions.tests[number];
        let Ledger { now, parts, supplies, verdicts, workspace, .. } = self.ledger;
        let supply = &mut supplies[slot as usize];
        if supply.when != *now || supply.is_partial {
            return true;
        }
        let earlier = |&part: &u32| Some(parts[part as usize].1).filter(|&part| part != NONE);
        let mut values = std::iter::successors(Some(supply.last_part), earlier)
            .map(|part| (self.part)(part as usize).data);
        if pieces == 0 {
            return values.any(|data| lengths.allow(data.len()));
        } else if supply.is_settled {
            return false;
        }
        supply.passes = supply.passes.saturating_add(pieces);
        let Some(matcher) =
            conditions.matchers[slot as usize].as_ref().filter(|_| supply.passes > MOST_PASSES)
        else {
            let checks = &conditions.checks;
            return values.any(|it| lengths.allow(it.len()) && checks.holds(number, workspace, it));
        };
        supply.is_settled = true;
        for data in values {
            let _ = matcher.scan(workspace, data, Mode::default(), &mut |found, _| {
                if conditions.tests[found as usize].lengths.allow(data.len()) {
                    verdicts[found as usize] = *now + 1;
                }
                Continue(())
            });
        }
        verdicts[number] == *now + 1
    }
}
