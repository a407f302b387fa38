//! Decides whether one chain occurs in a block.
//!
//! Each step has a cursor, the least end at which it can still take part in a match. Cursors only
//! move forward, so there is no backtracking: a chain costs at most one pass for each step.

use std::ops::ControlFlow::{self, Continue};

use crate::engine::dictionary::{END, Step};
use crate::engine::literal::{Literals, Processor, search};
use crate::util::budget::{Budget, Halt};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cursor {
    least: usize,
    most: usize,
    /// Whether the literal is known to end at `least`.
    found: bool,
}

impl Cursor {
    #[inline]
    fn raise(&mut self, least: usize) {
        if least > self.least {
            (self.least, self.found) = (least, false);
        }
    }
}

pub(crate) struct Verifier<'a> {
    pub(crate) processor: Processor,
    pub(crate) literals: &'a Literals,
    pub(crate) data: &'a [u8],
    pub(crate) cursors: &'a mut Vec<Cursor>,
}

impl Verifier<'_> {
    /// `floor` is a step, and an end before which it is known not to occur.
    pub(crate) fn holds(
        &mut self,
        chain: &[Step],
        floor: (usize, usize),
        budget: &mut Budget,
    ) -> ControlFlow<Halt, bool> {
        budget.spend(chain.len())?;
        let (len, cursors) = (self.data.len(), &mut *self.cursors);
        cursors.clear();
        let (mut least, mut most) = (0usize, 0usize);
        for (index, step) in chain.iter().enumerate() {
            let known = if step.literal == END {
                len
            } else if index == floor.0 {
                floor.1
            } else {
                0
            };
            least = least.saturating_add(step.window.lo as usize).max(known);
            most = most.saturating_add(step.window.most()).min(len);
            if least > most {
                return Continue(false);
            }
            cursors.push(Cursor { least, most, found: step.literal == END });
        }
        for index in (1..chain.len()).rev() {
            let Cursor { least, most, .. } = cursors[index];
            cursors[index - 1].raise(least.saturating_sub(chain[index].window.most()));
            cursors[index - 1].most =
                cursors[index - 1].most.min(most - chain[index].window.lo as usize);
        }

        let mut index = 0;
        loop {
            let cursor = &mut cursors[index];
            if !cursor.found {
                let literal = self.literals.get(chain[index].literal);
                let Some(end) = search(
                    self.processor,
                    literal,
                    self.data,
                    (cursor.least, cursor.most),
                    budget,
                )?
                else {
                    return Continue(false);
                };
                (cursor.least, cursor.found) = (end, true);
            }
            let end = cursor.least;
            let earliest_before = end.saturating_sub(chain[index].window.most());
            if index > 0 && cursors[index - 1].least < earliest_before {
                index -= 1;
                cursors[index].raise(earliest_before);
            } else if index + 1 < chain.len() {
                index += 1;
                cursors[index].raise(end + chain[index].window.lo as usize);
            } else {
                return Continue(true);
            }
        }
    }
}
