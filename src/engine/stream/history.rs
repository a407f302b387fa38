//! Where one literal has occurred, as far back as some window reaches. All rules share it.

use std::collections::VecDeque;

use super::segments::{Owner, Segments, span};
use crate::engine::literal::Literals;
use crate::util::heap::Heap;
use crate::util::meter::{self, Meter, Metered};
use crate::util::steps;

/// What the segments ask of one literal's history.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Demand {
    /// No segment looks further back than this from its end.
    pub(super) reach: u64,
    /// Up to this position it is recorded even if no segment waits.
    pub(super) always_until: u64,
    /// An occurrence may be left out if those around it are no further apart than this, because any
    /// window that holds it holds one of them too.
    grain: u32,
}

impl Demand {
    /// The literals that need a history, each with its demand, in order.
    pub(super) fn all(literals: &Literals, segments: &Segments) -> Vec<(u32, Demand)> {
        let mut demands = Vec::new();
        for (id, segment) in (0..).zip(&segments.all).filter(|(_, it)| it.owner != Owner::Batches) {
            let (steps, always_far) = (&segments.steps[id], segments.always_far(id));
            let (mut reach, mut latest) = (span(&steps[1..])[1], 0);
            for (index, step) in steps.iter().enumerate().take(segment.far_steps as usize) {
                latest = step.window.closes(latest);
                let is_always = index < always_far;
                let is_free = is_always && index == 0 && segments.starts_anywhere(literals, id);
                let grain = if is_free { steps[1].window.slack() } else { 0 };
                let always_until = if is_always { latest } else { 0 };
                demands.push((step.literal, Demand { reach, always_until, grain }));
                reach -= u64::from(steps[index + 1].window.hi);
            }
        }
        demands.sort_unstable_by_key(|&(literal, _)| literal);
        demands.dedup_by(|(literal, more), (same, demand)| {
            if literal == same {
                demand.reach = demand.reach.max(more.reach);
                demand.always_until = demand.always_until.max(more.always_until);
                demand.grain = demand.grain.min(more.grain);
            }
            literal == same
        });
        demands.shrink_to_fit();
        demands
    }

    /// The most words in a history.
    pub(super) fn most_words(self) -> u64 {
        (self.reach / 64 + 2).min(2 * (self.reach / u64::from(self.grain.max(1))) + 5)
    }

    pub(super) fn most_bytes(self) -> u64 {
        meter::most_bytes::<Word>(self.most_words())
    }
}

/// 64 positions, of which at least one is an occurrence.
#[derive(Clone, Copy, Debug)]
struct Word {
    /// A multiple of 64.
    start: u64,
    bits: u64,
}

impl Word {
    fn first(self) -> u64 {
        self.start + u64::from(self.bits.trailing_zeros())
    }

    fn last(self) -> u64 {
        self.start + u64::from(self.bits.ilog2())
    }
}

/// The oldest word comes first.
#[derive(Debug, Default)]
pub(super) struct History(VecDeque<Word>);

impl History {
    /// Adds the occurrences in the word of `position`, which come after all the others.
    pub(super) fn push(
        &mut self,
        position: u64,
        bits: u64,
        demand: &Demand,
        meter: &mut Meter,
    ) -> Metered {
        let word = Word { start: position & !63, bits };
        if let Some(newest) = self.0.back_mut().filter(|newest| newest.start == word.start) {
            newest.bits |= bits;
            return Ok(());
        }
        let before_newest = self.0.len().checked_sub(2).map(|index| self.0[index]);
        if before_newest.is_some_and(|before| word.first() - before.last() <= demand.grain.into()) {
            self.0.pop_back();
        }
        meter.make_room(&mut self.0)?;
        self.0.push_back(word);
        Ok(())
    }

    /// Drops the words that lie wholly before `position`.
    pub(super) fn forget_before(&mut self, position: u64) {
        while self.0.front().is_some_and(|word| word.last() < position) {
            self.0.pop_front();
        }
    }

    /// The first occurrence from `least` on.
    #[inline]
    pub(super) fn next(&self, least: u64, meter: &mut Meter) -> Metered<Option<u64>> {
        meter.spend(steps::log(self.0.len()))?;
        let word = self.0.get(self.0.partition_point(|word| word.last() < least));
        Ok(word.map(|&Word { start, bits }| {
            Word { start, bits: bits & u64::MAX << least.saturating_sub(start) }.first()
        }))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Heap for History {
    fn heap(&self) -> usize {
        self.0.heap()
    }
}
