//! Decides whether one chain occurs in a block.
//!
//! Each step has a cursor, the least end at which it can still take part in a match. Cursors only
//! move forward, so there is no backtracking: a chain costs at most one pass for each step.

use std::ops::ControlFlow::{self, Continue};

use super::searcher::Searcher;
use crate::engine::dictionary::{Dictionary, END, Member, Step};
use crate::engine::literal::{Literal, Literals, Processor, first_starts};
use crate::engine::paper::Window;
use crate::util::budget::{Budget, Halt, make_room};

/// The price of going back to an earlier step. Ordinary data seldom needs that. Data that needs it at
/// every few bytes is better left to the stream matcher, which takes 64 positions at a time.
const STEP_BACK: usize = 48;

#[derive(Clone, Copy, Debug)]
struct StepCursor {
    least: usize,
    most: usize,
    /// Whether the literal is known to end at `least`.
    found: bool,
}

impl StepCursor {
    #[inline]
    fn raise(&mut self, least: usize) {
        if least > self.least {
            (self.least, self.found) = (least, false);
        }
    }
}

/// What a verifier keeps from one chain to the next.
#[derive(Debug, Default)]
pub(crate) struct Memo {
    cursors: Vec<StepCursor>,
    searcher: Searcher,
}

impl Memo {
    /// Must be called before a verifier gets other data.
    #[inline]
    pub(crate) fn restart(&mut self) {
        self.searcher.restart();
    }
}

pub(crate) struct Verifier<'a> {
    pub(crate) processor: Processor,
    pub(crate) literals: &'a Literals,
    pub(crate) data: &'a [u8],
    pub(crate) memo: &'a mut Memo,
}

impl Verifier<'_> {
    /// Where the last of a member's chains first ends, if they all occur. The hit is a chain, a step
    /// of it, and the least end of that step that can be of use.
    #[inline]
    pub(crate) fn all(
        &mut self,
        dictionary: &Dictionary,
        member: &Member,
        (own, step, end): (u32, usize, usize),
        budget: &mut Budget,
    ) -> ControlFlow<Halt, Option<usize>> {
        let mut latest = 0;
        for chain in member.chains.clone() {
            let hit = (chain == own).then_some((step, end));
            match self.first_end(&dictionary.chains[chain], hit, budget)? {
                Some(end) => latest = latest.max(end),
                None => return Continue(None),
            }
        }
        Continue(Some(latest))
    }

    /// The hit is a step, and the least of its ends that can be of use.
    #[inline]
    pub(crate) fn first_end(
        &mut self,
        chain: &[Step],
        hit: Option<(usize, usize)>,
        budget: &mut Budget,
    ) -> ControlFlow<Halt, Option<usize>> {
        budget.spend(chain.len())?;
        let (len, cursors) = (self.data.len(), &mut self.memo.cursors);
        cursors.clear();
        make_room(cursors, chain.len())?;
        let (mut least, mut most) = (0usize, 0usize);
        for (index, step) in chain.iter().enumerate() {
            let known = match hit {
                _ if step.literal == END => Some(len),
                Some((step, end)) if step == index => Some(end),
                _ => None,
            };
            least = least.saturating_add(step.window.lo as usize).max(known.unwrap_or(0));
            most = most.saturating_add(step.window.most()).min(len);
            if least > most {
                return Continue(None);
            }
            cursors.push(StepCursor { least, most, found: known == Some(least) });
        }
        for index in (1..chain.len()).rev() {
            let StepCursor { least, most, .. } = cursors[index];
            cursors[index - 1].raise(least.saturating_sub(chain[index].window.most()));
            cursors[index - 1].most =
                cursors[index - 1].most.min(most - chain[index].window.lo as usize);
        }
        self.settle(chain, 0, budget)
    }

    /// The end after the one that was last given, which must have been of this chain.
    pub(crate) fn next_end(
        &mut self,
        chain: &[Step],
        budget: &mut Budget,
    ) -> ControlFlow<Halt, Option<usize>> {
        let last = &mut self.memo.cursors[chain.len() - 1];
        if last.least >= last.most {
            return Continue(None);
        }
        last.raise(last.least + 1);
        self.settle(chain, chain.len() - 1, budget)
    }

    /// Moves cursors until each is on its literal and fits its neighbours. Those before `index` do.
    #[inline]
    fn settle(
        &mut self,
        chain: &[Step],
        mut index: usize,
        budget: &mut Budget,
    ) -> ControlFlow<Halt, Option<usize>> {
        let (cursors, searcher) = (&mut self.memo.cursors[..chain.len()], &mut self.memo.searcher);
        loop {
            let cursor = &mut cursors[index];
            if !cursor.found {
                let (literal, ends) =
                    ((self.literals, chain[index].literal), (cursor.least, cursor.most));
                let end = searcher.search(self.processor, literal, self.data, ends, budget)?;
                let Some(end) = end else { return Continue(None) };
                (cursor.least, cursor.found) = (end, true);
            }
            let end = cursor.least;
            let earliest_before = end.saturating_sub(chain[index].window.most());
            if index > 0 && cursors[index - 1].least < earliest_before {
                budget.spend(STEP_BACK)?;
                index -= 1;
                cursors[index].raise(earliest_before);
                if chain[index + 1].literal != END {
                    let pair = [index, index + 1].map(|it| self.literals.get(chain[it].literal));
                    let (window, cursor) = (chain[index + 1].window, &mut cursors[index]);
                    skip_unfollowed(self.processor, pair, window, self.data, cursor, budget)?;
                }
            } else if index + 1 < chain.len() {
                index += 1;
                cursors[index].raise(end + chain[index].window.lo as usize);
            } else {
                return Continue(Some(end));
            }
        }
    }
}

/// Moves the cursor of the first literal past the ends that the second does not follow within the
/// window, up to 64 positions at a time. It stops early where a plain search would do as well.
#[inline(never)]
fn skip_unfollowed(
    processor: Processor,
    [first, second]: [Literal<'_>; 2],
    window: Window,
    data: &[u8],
    cursor: &mut StepCursor,
    budget: &mut Budget,
) -> ControlFlow<Halt> {
    let (nearest, width) = (window.lo as usize, window.hi - window.lo);
    while window.is_bounded()
        && width < 32
        && cursor.least <= cursor.most
        && cursor.least + nearest + 63 <= data.len()
    {
        let ends = |literal: Literal<'_>, least: usize| {
            Some(first_starts(processor, literal, &data[least.checked_sub(literal.len)?..], 1))
        };
        let (Some(firsts), Some(seconds)) =
            (ends(first, cursor.least), ends(second, cursor.least + nearest))
        else {
            break;
        };
        budget.spend(firsts.steps + seconds.steps)?;
        let followed = (0..=width).fold(0, |followed, more| followed | seconds.bits >> more);
        // The windows of the last ends reach past what was looked at.
        let possible = firsts.bits & followed | !(u64::MAX >> width);
        cursor.raise(cursor.least + possible.trailing_zeros() as usize);
        if firsts.bits & followed != 0 || firsts.bits == 0 {
            break;
        }
    }
    Continue(())
}
