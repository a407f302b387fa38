//! Searches one block for many literals, and learns from the searches once they add up.
//!
//! Data that is full of triggers would otherwise cost a pass for each signature. Many signatures ask
//! for the same literal, so the last answer for each is kept. For the rest there are the [`Grams`].

use std::ops::ControlFlow::{self, Continue};

use super::grams::{self, Grams};
use crate::engine::literal::{Literals, Processor, search};
use crate::util::NONE;
use crate::util::budget::{Budget, Halt, make_room};

/// A search of fewer positions costs less than any help.
const SHORTEST_RANGE: usize = 128;

/// Answers are kept once the searches add up to this many positions.
const ANSWERS_AFTER: usize = 4096;

/// Building the index costs about as much as searching the block so many times.
const INDEX_AFTER_PASSES: usize = 8;

/// How many answers are kept. A literal's number chooses its place.
const ANSWERS: usize = 256;

/// The literal ends nowhere from `from` up to `until`, which is left out.
#[derive(Clone, Copy, Debug)]
struct Answer {
    literal: u32,
    is_at_until: bool,
    from: usize,
    until: usize,
}

#[derive(Debug, Default)]
pub(super) struct Searcher {
    /// The positions that were searched.
    searched: usize,
    /// Empty until they are kept.
    answers: Vec<Answer>,
    grams: Grams,
}

impl Searcher {
    /// Forgets the block.
    #[inline]
    pub(super) fn restart(&mut self) {
        self.searched = 0;
        self.answers.clear();
        self.grams.clear();
    }

    /// As [`search`].
    #[inline(always)]
    pub(super) fn search(
        &mut self,
        processor: Processor,
        (literals, id): (&Literals, u32),
        data: &[u8],
        (least, most): (usize, usize),
        budget: &mut Budget,
    ) -> ControlFlow<Halt, Option<usize>> {
        if self.searched > ANSWERS_AFTER && most >= least + SHORTEST_RANGE {
            return self.search_with_help(processor, (literals, id), data, (least, most), budget);
        }
        let end = search(processor, literals.get(id), data, (least, most), budget)?;
        self.searched += end.unwrap_or(most).saturating_sub(least);
        Continue(end)
    }

    #[inline(never)]
    fn search_with_help(
        &mut self,
        processor: Processor,
        (literals, id): (&Literals, u32),
        data: &[u8],
        (least, most): (usize, usize),
        budget: &mut Budget,
    ) -> ControlFlow<Halt, Option<usize>> {
        let unknown = Answer { literal: id, is_at_until: false, from: least, until: least };
        make_room(&mut self.answers, ANSWERS)?;
        self.answers.resize(ANSWERS, Answer { literal: NONE, ..unknown });
        let answer = &mut self.answers[id as usize % ANSWERS];
        if answer.literal != id || !(answer.from..=answer.until).contains(&least) {
            *answer = unknown;
        }
        budget.spend(1)?;
        if !answer.is_at_until && answer.until <= most {
            let (literal, mut ends) = (literals.get(id), (answer.until, most));
            if self.searched > INDEX_AFTER_PASSES * data.len() && grams::can_help(literal, data) {
                ends = self.grams.narrow(literal, data, ends, budget)?;
            }
            let end = search(processor, literal, data, ends, budget)?;
            self.searched += end.unwrap_or(ends.1).saturating_sub(ends.0);
            (answer.until, answer.is_at_until) = (end.unwrap_or(most + 1), end.is_some());
        }
        Continue((answer.until <= most).then_some(answer.until))
    }
}
