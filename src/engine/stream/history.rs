//! Where one literal has occurred, as far back as some window reaches. All rules share it.

use std::collections::VecDeque;
use std::num::NonZero;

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
        size_of::<VecDeque<Word>>() as u64 + meter::most_bytes::<Word>(self.most_words())
    }
}

/// 64 positions, of which at least one is an occurrence.
#[derive(Clone, Copy, Debug)]
struct Word {
    /// A multiple of 64.
    start: u64,
    bits: NonZero<u64>,
}

impl Word {
    fn last(self) -> u64 {
        self.start + u64::from(self.bits.ilog2())
    }

    /// The first occurrence from `least` on, which must not be after the last.
    fn first_from(self, least: u64) -> u64 {
        let bits = self.bits.get() & u64::MAX << least.saturating_sub(self.start);
        self.start + u64::from(bits.trailing_zeros())
    }
}

/// Most histories never have a second word, and take no memory of their own.
#[derive(Debug)]
pub(super) struct History(Words);

#[derive(Debug)]
enum Words {
    One(Word),
    /// The oldest comes first.
    Any(Option<Box<[VecDeque<Word>; 1]>>),
}

impl Default for History {
    fn default() -> History {
        History(Words::Any(None))
    }
}

impl History {
    /// Adds the occurrences in the word of `position`, which come after all the others.
    pub(super) fn push(
        &mut self,
        (position, bits): (u64, u64),
        demand: &Demand,
        meter: &mut Meter,
    ) -> Metered {
        let Some(bits) = NonZero::new(bits) else { return Ok(()) };
        let word = Word { start: position & !63, bits };
        let words = match &mut self.0 {
            Words::Any(None) => {
                self.0 = Words::One(word);
                return Ok(());
            }
            Words::One(only) if only.start == word.start => {
                only.bits |= bits;
                return Ok(());
            }
            &mut Words::One(first) => {
                self.0 = Words::Any(Some(meter.boxed()?));
                self.push((first.start, first.bits.get()), demand, meter)?;
                return self.push((position, bits.get()), demand, meter);
            }
            Words::Any(Some(words)) => &mut words[0],
        };
        if let Some(newest) = words.back_mut().filter(|newest| newest.start == word.start) {
            newest.bits |= bits;
            return Ok(());
        }
        let is_near = |before: Word| word.first_from(0) - before.last() <= demand.grain.into();
        if words.len().checked_sub(2).is_some_and(|index| is_near(words[index])) {
            words.pop_back();
        }
        meter.make_room(words)?;
        words.push_back(word);
        Ok(())
    }

    /// Drops the words that lie wholly before `position`.
    pub(super) fn forget_before(&mut self, position: u64) {
        match &mut self.0 {
            Words::One(only) if only.last() < position => *self = History::default(),
            Words::Any(Some(words)) => {
                while words[0].front().is_some_and(|word| word.last() < position) {
                    words[0].pop_front();
                }
            }
            _ => {}
        }
    }

    /// The first occurrence from `least` on.
    #[inline]
    pub(super) fn next(&self, least: u64, meter: &mut Meter) -> Metered<Option<u64>> {
        let word = match &self.0 {
            Words::One(only) => Some(only).filter(|only| only.last() >= least),
            Words::Any(Some(words)) => {
                meter.spend(steps::log(words[0].len()))?;
                words[0].get(words[0].partition_point(|word| word.last() < least))
            }
            Words::Any(None) => None,
        };
        Ok(word.map(|word| word.first_from(least)))
    }

    pub(super) fn is_empty(&self) -> bool {
        matches!(&self.0, Words::Any(words) if words.as_ref().is_none_or(|it| it[0].is_empty()))
    }
}

impl Heap for History {
    fn heap(&self) -> usize {
        let Words::Any(Some(words)) = &self.0 else { return 0 };
        size_of::<VecDeque<Word>>() + words[0].heap()
    }
}
