//! Decides whether the other parts of a transaction let a candidate through.
//!
//! Nothing is cleared between transactions. Each entry in the [`Ledger`] is stamped with the number
//! of the transaction that wrote it, and one with an older stamp counts as blank.

use std::ops::ControlFlow::Continue;

use super::Part;
use super::conditions::{CompiledCondition, Conditions, MOST_PASSES};
use crate::api::buffer::Slot;
use crate::api::database::{Compiled, split_capped};
use crate::engine::{Mode, Workspace};
use crate::util::NONE;
use crate::{Error, Flags};

/// What is known of a condition. The variants are ordered, so that `min` joins two with "and".
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ruling {
    #[default]
    Fails,
    /// A cap kept it from being checked.
    Capped,
    Holds,
}

impl Ruling {
    /// The ruling on something that a matcher has reported.
    pub(super) fn found(is_capped: bool) -> Ruling {
        if is_capped { Ruling::Capped } else { Ruling::Holds }
    }

    /// `None` stands for a check that could not get its memory.
    fn checked(holds: Option<bool>) -> Ruling {
        holds.map_or(Ruling::Capped, |holds| if holds { Ruling::Holds } else { Ruling::Fails })
    }

    /// Joins the rulings on several values with "or". It stops at the first that holds.
    fn best(mut rulings: impl Iterator<Item = Ruling>) -> Ruling {
        let better = |best: Ruling, it| (it != Ruling::Holds).then(|| best.max(it));
        rulings.try_fold(Ruling::Fails, better).unwrap_or(Ruling::Holds)
    }
}

/// What a scratch remembers during one transaction.
#[derive(Debug, Default)]
pub(crate) struct Ledger {
    /// The number of this transaction.
    now: u32,
    /// By part: its slot, and the part before it with the same slot, or [`NONE`].
    parts: Vec<(Slot, u32)>,
    /// By slot.
    supplies: Vec<SuppliedBuffer>,
    /// By condition: the transaction that last ruled on it, and how.
    rulings: Vec<(u32, Ruling)>,
    /// By negated condition, while one scan settles a buffer: the transaction, and how many of the
    /// buffer's values have its literal.
    sightings: Vec<(u32, u32)>,
    /// By rule: the transaction that last reported it. Only a repeated buffer needs this.
    reported: Vec<u32>,
    /// For checking conditions. The scratch's main workspace is still in use by the scan at that
    /// point.
    workspace: Workspace,
}

/// What a transaction has of one buffer.
#[derive(Clone, Copy, Debug, Default)]
struct SuppliedBuffer {
    when: u32,
    last_part: u32,
    values: u32,
    /// The passes over it that checks of single conditions have taken so far.
    passes: u32,
    /// Some value is not whole, so what the buffer lacks here may lie in the rest.
    is_partial: bool,
    /// One scan has found every signature and literal that its conditions look for.
    is_settled: bool,
    /// A cap cut that scan short.
    is_capped: bool,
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
        self.now = self.now.checked_add(1).unwrap_or_else(|| {
            self.supplies.fill(SuppliedBuffer::default());
            self.rulings.fill(Default::default());
            self.sightings.fill((0, 0));
            self.reported.fill(0);
            1
        });
    }

    #[cfg(test)]
    pub(crate) fn skip_to_the_last_numbers(&mut self) {
        self.now = self.now.max(u32::MAX - 2);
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
        grow(&mut ledger.rulings, conditions.map_or(0, |it| it.all.len()))?;
        grow(&mut ledger.sightings, ledger.rulings.len())?;
        grow(&mut ledger.reported, compiled.rules.len())?;
        ledger.next_transaction();
        for (index, filed) in ledger.parts[..count].iter_mut().enumerate() {
            let Part { buffer, flags, .. } = part(index);
            *filed = (compiled.buffers.slot(buffer)?, NONE);
            let Some(supply) = ledger.supplies.get_mut(filed.0 as usize) else { continue };
            if supply.when == ledger.now {
                filed.1 = supply.last_part;
            } else {
                *supply = SuppliedBuffer { when: ledger.now, ..SuppliedBuffer::default() };
            }
            (supply.last_part, supply.values) = (index as u32, supply.values + 1);
            supply.is_partial |= is_partial(flags);
        }
        Ok(Judge { conditions, ledger, part })
    }

    #[inline]
    pub(super) fn slot(&self, part: usize) -> Slot {
        self.ledger.parts[part].0
    }

    /// Decides on `rule`, whose signature occurs in this part. It fails if it has been reported
    /// already.
    #[inline]
    pub(super) fn candidate(&mut self, rule: u32, part: usize) -> Ruling {
        let Part { flags, data, .. } = (self.part)(part);
        let fits = |conditions: &Conditions| conditions.lengths[rule as usize].allow(data.len());
        if !self.conditions.is_none_or(fits) && !is_partial(flags) {
            return Ruling::Fails;
        }
        if self.ledger.supplies[self.slot(part) as usize].values > 1 {
            let Ledger { reported, now, .. } = self.ledger;
            let is_new = std::mem::replace(&mut reported[rule as usize], *now) != *now;
            if !is_new && !flags.contains(Flags::EVERY_END) {
                return Ruling::Fails;
            }
        }
        self.conditions(rule)
    }

    /// Decides whether all the conditions of `rule` hold.
    #[inline]
    pub(super) fn conditions(&mut self, rule: u32) -> Ruling {
        let Some(conditions) = self.conditions else { return Ruling::Holds };
        let mut all = Ruling::Holds;
        for &number in &conditions.by_rule[rule] {
            let (now, number) = (self.ledger.now, number as usize);
            if self.ledger.rulings[number].0 != now {
                self.ledger.rulings[number] = (now, self.check(conditions, number));
            }
            all = all.min(self.ledger.rulings[number].1);
            if all == Ruling::Fails {
                break;
            }
        }
        all
    }

    /// Checks a condition that has no ruling yet.
    fn check(&mut self, conditions: &Conditions, number: usize) -> Ruling {
        let CompiledCondition { slot, lengths, pieces, is_negated } = conditions.all[number];
        let Ledger { now, parts, supplies, rulings, sightings, workspace, .. } = self.ledger;
        let supply = &mut supplies[slot as usize];
        if supply.when != *now || supply.is_partial {
            return Ruling::Holds;
        }
        let earlier = |&part: &u32| Some(parts[part as usize].1).filter(|&part| part != NONE);
        let values = std::iter::successors(Some(supply.last_part), earlier)
            .map(|part| (self.part)(part as usize).data);
        supply.passes = supply.passes.saturating_add(pieces);
        let is_costly = pieces > 0 && supply.passes > MOST_PASSES;
        let Some(matcher) = conditions.matchers[slot as usize].as_ref().filter(|_| is_costly)
        else {
            let check = |data| match pieces {
                0 => Ruling::Holds,
                _ => Ruling::checked(
                    conditions.checks.holds(number, workspace, data).map(|it| it != is_negated),
                ),
            };
            return Ruling::best(values.filter(|data| lengths.allow(data.len())).map(check));
        };

        if !std::mem::replace(&mut supply.is_settled, true) {
            for data in values {
                let _ = matcher.scan(workspace, data, Mode::default(), &mut |found, _| {
                    let (found, is_capped) = split_capped(found);
                    let (condition, found) = (&conditions.all[found as usize], found as usize);
                    supply.is_capped |= is_capped;
                    if condition.is_negated {
                        let before =
                            if sightings[found].0 == *now { sightings[found].1 } else { 0 };
                        sightings[found] = (*now, before + u32::from(!is_capped));
                    } else if condition.lengths.allow(data.len())
                        && (rulings[found].0 != *now || !is_capped)
                    {
                        rulings[found] = (*now, Ruling::found(is_capped));
                    }
                    Continue(())
                });
            }
        }
        match is_negated {
            true if sightings[number] == (*now, supply.values) => Ruling::Fails,
            true => Ruling::found(supply.is_capped && sightings[number].0 == *now),
            false if rulings[number].0 == *now => rulings[number].1,
            false => Ruling::Fails,
        }
    }
}
