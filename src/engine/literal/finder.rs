//! Finds where any of many literals may occur.
//!
//! Each literal has a *key*, a few of its rarest bytes. A *sieve* marks the positions where a key may
//! start, and a table names the literals with that key. The caller compares them with the data.
//!
//! The key of `/cgi-bin/phf?Qalias` might be `phf?Qali`. The sieve marks where that starts, and by
//! chance a few positions in a thousand. The table turns most of those away, and for the true one says
//! that the literal would start 9 bytes back.

use std::ops::ControlFlow;

use super::blocks::STRETCH;
use super::kernel::with_kernel;
use super::key_table::{KeyTable, Suspect};
use super::marks::Marks;
use super::sieves::{self, Sieves};
use super::skim::skim;
use super::sweep::sweep;
use super::{Lead, Literals, Processor};
use crate::util::budget::{Budget, Halt};

#[derive(Debug)]
pub(crate) struct Finder {
    processor: Processor,
    sieves: Sieves,
    keys: KeyTable,
}

impl Finder {
    /// A key lies no further than this before the end of the data if more data may complete it.
    pub(crate) const OVERHANG: usize = 7;

    /// Each of the literals has at least two bytes.
    pub(crate) fn new(processor: Processor, literals: &Literals, ids: &[u32]) -> Finder {
        let (sieves, [wide, dense]) = sieves::choose(processor, literals, ids);
        Finder { processor, sieves, keys: KeyTable::new(literals, &wide, &dense) }
    }

    /// Gives `found` a literal and a start for each occurrence whose key lies at or after `from`,
    /// and for some places where only the key occurs.
    ///
    /// An occurrence comes once, and after those of the same literal that start before it. Of a
    /// literal that is a run, only the first in each run of the data is sure to come.
    #[inline(always)]
    pub(crate) fn find(
        &self,
        (data, lead): (&[u8], Lead),
        mut from: usize,
        budget: &mut Budget,
        mut found: impl FnMut(u32, usize, &mut Budget) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        while from < data.len() {
            let (stretch, mut marks) = (&data[from..], [Marks::new(), Marks::new()]);
            sweep(self.processor, &self.sieves, (stretch, lead), &mut marks);
            if !(marks[0].is_empty() & marks[1].is_empty()) {
                // Only this is compiled for each caller, and it is called once for many suspects.
                self.sift(stretch, &marks, &mut |suspects| {
                    self.keys.follow_up(data, from, suspects, budget, &mut found)
                })?;
            }
            from += STRETCH;
        }
        ControlFlow::Continue(())
    }

    /// How many bytes of `data` come before the first at which a key may start. It is 0 if one may start
    /// in the [`OVERHANG`](Self::OVERHANG) of the bytes `before`, or if the sieves are of a kind that
    /// has no [skim](super::skim).
    #[inline(always)]
    pub(crate) fn clear_bytes(&self, before: [u8; 8], data: &[u8]) -> usize {
        skim(self.processor, &self.sieves, before, data)
    }

    #[inline(always)]
    fn sift(
        &self,
        stretch: &[u8],
        marks: &[Marks; 2],
        follow_up: &mut dyn FnMut(&[Suspect]) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        // No vector is used, but the processors that have them also shift and count bits faster.
        with_kernel!(self.processor, |_kernel| self.keys.sift(stretch, marks, follow_up))
    }

    /// How many literals each sieve looks for, and its name.
    pub(crate) fn sieves(&self) -> impl Iterator<Item = (usize, &'static str)> {
        self.sieves.describe().into_iter()
    }

    pub(crate) fn memory(&self) -> usize {
        self.sieves.memory() + self.keys.memory()
    }
}
