//! Finds where any of many literals may occur.
//!
//! Each literal has a *key*, a few of its rarest bytes. A *sieve* marks the positions where a key may
//! start, and a table names the literals with that key. The caller compares them with the data.

use std::ops::ControlFlow;

use super::key_table::KeyTable;
use super::sieves::{self, Sieves};
use super::sweep::{Marks, STRETCH, sweep};
use super::{Literals, Processor};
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
        let (sieves, keys) = sieves::choose(processor, literals, ids);
        Finder { processor, sieves, keys: KeyTable::new(literals, &keys) }
    }

    /// Gives `found` a literal and a start for each occurrence whose key lies at or after `from`,
    /// and for some places where only the key occurs. A literal has one key wherever it lies, so the
    /// offset of `data` in its stream makes no difference.
    ///
    /// An occurrence comes once, in the order of the keys' positions. Of a literal that is a run,
    /// only the first in each run of the data is sure to come.
    #[inline]
    pub(crate) fn find(
        &self,
        data: &[u8],
        mut from: usize,
        _origin: u64,
        budget: &mut Budget,
        mut found: impl FnMut(u32, usize, &mut Budget) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        let mut marks = Marks::new();
        while from < data.len() {
            sweep(self.processor, &self.sieves, data, from, &mut marks);
            self.keys.follow_up(data, marks.items(), budget, &mut found)?;
            from += STRETCH;
        }
        ControlFlow::Continue(())
    }

    /// How many literals each sieve looks for, and its name.
    pub(crate) fn sieves(&self) -> impl Iterator<Item = (usize, &'static str)> {
        self.sieves.describe().into_iter()
    }

    pub(crate) fn memory(&self) -> usize {
        self.sieves.memory() + self.keys.memory()
    }
}
