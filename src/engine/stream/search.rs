//! Finds where one segment ends in a chunk, working outward from an occurrence of its owner.
//!
//! Each step has a cursor: the least position at which it can still take part in a match. Cursors only
//! move forward, so no position is tried twice, and the first match found is the one that ends first.
//!
//! Take `A {2,4} B {3,3} C`, with the windows counted from end to end and `B` as the owner. If `B` is
//! at 10, `A` is sought from 6 to 8. If the next `A` is at 20, then no `B` before 22 is of use, and
//! the search leaps there. With `A` at 20 and `B` at 23, `C` is sought at 26. If the chunk ends at 25,
//! the segment has to wait.
//!
//! If the owner fails again and again, 64 of its positions are tried at once against the steps near it.

use super::chunk::Chunk;
use super::progress::Progress;
use crate::engine::dictionary::Step;
use crate::util::meter::{Meter, Metered};

/// So many occurrences of an owner are tried singly before a word of them is tried at once.
const SINGLE_TRIES: u32 = 3;

/// How many steps on each side of the owner such a word is tried against.
pub(super) const NEAR_STEPS: usize = 2;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct StepCursor {
    least: u64,
    /// The last position of this step for which all the steps before it were found.
    supported: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SearchResult {
    /// A match ends here.
    End(u64),
    /// More data may complete a match whose owner is here.
    Open(u64),
    /// Any further match needs a further occurrence of the owner.
    Nothing,
}

/// Where a search looks things up.
pub(super) struct Evidence<'a, 'c> {
    pub(super) chunk: &'a mut Chunk<'c>,
    pub(super) progress: &'a Progress,
    pub(super) meter: &'a mut Meter,
    /// One for each step, at least.
    pub(super) cursors: &'a mut [StepCursor],
}

/// What to search for.
#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    /// The window of the first is ignored.
    pub(super) steps: &'a [Step],
    pub(super) far_steps: usize,
    pub(super) owner: usize,
    /// The least and the greatest position of the first step.
    pub(super) first: [u64; 2],
}

impl Search<'_> {
    /// The first match that ends at `least_end` or later. Its owner is among the new bytes, unless
    /// `open_at` names an earlier one at which an earlier search was left open.
    #[inline]
    pub(super) fn first_end(
        &self,
        least_end: u64,
        open_at: Option<u64>,
        evidence: &mut Evidence<'_, '_>,
    ) -> Metered<SearchResult> {
        let Search { steps, owner, first, .. } = *self;
        if let [only] = steps {
            let Evidence { chunk, meter, .. } = evidence;
            let end = chunk.next(only.literal, first[0].max(least_end), first[1], meter)?;
            let is_found = end <= first[1].min(chunk.now);
            return Ok(if is_found { SearchResult::End(end) } else { SearchResult::Nothing });
        }
        evidence.meter.spend(steps.len())?;
        let cursors = &mut evidence.cursors[..steps.len()];
        let mut least = first[0];
        for (index, (cursor, step)) in cursors.iter_mut().zip(steps).enumerate() {
            least += if index == 0 { 0 } else { u64::from(step.window.lo) };
            *cursor = StepCursor { least, supported: 0 };
        }
        cursors[owner].least = cursors[owner].least.max(open_at.unwrap_or(evidence.chunk.seen + 1));
        cursors[owner].supported = open_at.unwrap_or(0);
        let mut least = least_end;
        for (cursor, step) in cursors.iter_mut().zip(steps).rev() {
            cursor.least = cursor.least.max(least);
            least = cursor.least.saturating_sub(step.window.hi.into());
        }
        self.run(owner, evidence)
    }

    /// The match after the one that was found last, at `end`.
    pub(super) fn next_end(
        &self,
        end: u64,
        evidence: &mut Evidence<'_, '_>,
    ) -> Metered<SearchResult> {
        let last = self.steps.len() - 1;
        if last == 0 {
            return self.first_end(end + 1, None, evidence);
        }
        evidence.cursors[last].least = end + 1;
        self.run(last, evidence)
    }

    /// Goes on by seeking the step `index`, which is the owner or a later one.
    fn run(&self, mut index: usize, evidence: &mut Evidence<'_, '_>) -> Metered<SearchResult> {
        let (Search { steps, owner, .. }, now) = (*self, evidence.chunk.now);
        let latest_owner = match self.first[1] {
            u64::MAX => u64::MAX,
            most => steps[1..=owner].iter().fold(most, |most, step| step.window.closes(most)),
        };
        let mut tries = 0;
        loop {
            if index == owner {
                let at = self.seek(owner, 0, latest_owner, evidence)?;
                if at > latest_owner.min(now) {
                    return Ok(SearchResult::Nothing);
                }
                tries += 1;
                if tries > SINGLE_TRIES && at > evidence.chunk.seen {
                    let hopeless = self.hopeful_owners(at, evidence)?.trailing_zeros();
                    if hopeless > 0 {
                        evidence.cursors[owner].least = at + u64::from(hopeless);
                        continue;
                    }
                    tries = 0;
                }
                if !self.look_back(evidence)? {
                    continue;
                }
            } else {
                let (before, window) = (evidence.cursors[index - 1].least, steps[index].window);
                let most = before + u64::from(window.hi);
                let at = self.seek(index, before + u64::from(window.lo), most, evidence)?;
                if at > most {
                    index -= 1;
                    evidence.cursors[index].least = at - u64::from(window.hi);
                    continue;
                } else if at > now {
                    return Ok(SearchResult::Open(evidence.cursors[owner].least));
                }
            }
            if index + 1 == steps.len() {
                return Ok(SearchResult::End(evidence.cursors[index].least));
            }
            index += 1;
        }
    }

    /// A bit for each of 64 positions from `at` on, at which the owner ends and no step near it is known
    /// to be missing. A step that may lie outside the new bytes is not looked at.
    #[inline(never)]
    fn hopeful_owners(&self, at: u64, evidence: &mut Evidence<'_, '_>) -> Metered<u64> {
        let (Search { steps, owner, .. }, Evidence { chunk, meter, .. }) = (*self, evidence);
        let mut hopeful = chunk.ends_near(steps[owner].literal, at, 0, meter)?;
        let (mut least, mut slack) = (at, 0);
        for step in steps[owner + 1..].iter().take(NEAR_STEPS) {
            least += u64::from(step.window.lo);
            slack += u64::from(step.window.slack());
            if hopeful == 0 || slack >= 64 || least + 63 + slack > chunk.now {
                break;
            }
            hopeful &= chunk.ends_near(step.literal, least, slack, meter)?;
        }
        (least, slack) = (at, 0);
        for pair in steps[..=owner].windows(2).rev().take(NEAR_STEPS) {
            least = least.saturating_sub(pair[1].window.hi.into());
            slack += u64::from(pair[1].window.slack());
            if hopeful == 0 || slack >= 64 || least <= chunk.seen {
                break;
            }
            hopeful &= chunk.ends_near(pair[0].literal, least, slack, meter)?;
        }
        Ok(hopeful)
    }

    /// Whether the steps before the owner fit it where it is. If not, the owner's cursor moves on.
    #[inline]
    fn look_back(&self, evidence: &mut Evidence<'_, '_>) -> Metered<bool> {
        let mut index = self.owner;
        while index > 0 && evidence.cursors[index].supported != evidence.cursors[index].least {
            let (at, window) = (evidence.cursors[index].least, self.steps[index].window);
            let latest = if index == 1 { self.first[1] } else { u64::MAX };
            let most = latest.min(at - u64::from(window.lo));
            let before =
                self.seek(index - 1, at.saturating_sub(window.hi.into()), most, evidence)?;
            if before <= most {
                index -= 1;
            } else if before > latest {
                evidence.cursors[self.owner].least = evidence.chunk.now + 1;
                return Ok(false);
            } else {
                evidence.cursors[index].least = before + u64::from(window.lo);
                if index == self.owner {
                    return Ok(false);
                }
                index += 1;
            }
        }
        for cursor in &mut evidence.cursors[index..=self.owner] {
            cursor.supported = cursor.least;
        }
        Ok(true)
    }

    /// Moves a step's cursor as [`Chunk::next`] says, to `least` or beyond, and gives its position.
    #[inline(always)]
    fn seek(
        &self,
        index: usize,
        least: u64,
        most: u64,
        Evidence { chunk, progress, meter, cursors }: &mut Evidence<'_, '_>,
    ) -> Metered<u64> {
        let (literal, cursor) = (self.steps[index].literal, &mut cursors[index].least);
        *cursor = least.max(*cursor);
        if index < self.far_steps && *cursor <= chunk.seen {
            meter.spend(1)?;
            let found = progress.watch(literal).map(|watch| watch.history.next(*cursor, meter));
            *cursor = found.transpose()?.flatten().unwrap_or(chunk.seen + 1);
            if *cursor <= chunk.seen {
                return Ok(*cursor);
            }
        }
        *cursor = chunk.next(literal, *cursor, most, meter)?;
        Ok(*cursor)
    }
}
