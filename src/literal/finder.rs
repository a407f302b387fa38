//! Finds where any of many literals may occur, 64 positions at a time.
//!
//! A *sieve* marks the positions where a key may start, and a table names the literals with that
//! key. The sieves run over a stretch of data before any mark is followed up, so that their loop has
//! no branch that depends on a hit.

use std::mem::MaybeUninit;
use std::ops::ControlFlow;

use super::Literals;
use super::bloom::Bloom;
use super::kernel::{Dense, Kernel, LANES, Processor, with_kernel};
use super::key_choice::Chooser;
use super::key_table::{Key, KeyTable};
use super::set::fold;
use super::teddy::{self, Teddy};
use crate::budget::{Budget, Halt};

/// The blocks in a stretch.
const STRETCH: usize = 32;

/// Nanoseconds a byte of a Bloom filter at every other position, to weigh against Teddy's.
const WIDE_COST: f32 = 0.35;
/// At every position, with the hits that keys of two or three bytes get.
const DENSE_COST: f32 = 1.2;

#[derive(Debug)]
pub(crate) struct Finder {
    processor: Processor,
    /// Keys of 4 and 8 bytes, looked for at every other position. Each literal has an even and an
    /// odd one.
    wide: Option<Bloom>,
    wide_keys: KeyTable<{ 1 << 4 | 1 << 8 }>,
    /// The literals too short for that, or all of them if they are few.
    dense: Option<Dense>,
    dense_keys: KeyTable<{ 1 << 2 | 1 << 3 | 1 << 4 }>,
    /// The literals of the wide sieve, and of the dense.
    counts: [usize; 2],
    /// Whether a literal is a run, whose key may be four equal bytes.
    has_runs: bool,
}

impl Finder {
    /// A key lies no further than this before the end of the data if more data may complete it.
    pub(crate) const OVERHANG: usize = 7;

    /// Each of the literals has at least two bytes.
    pub(crate) fn new(processor: Processor, literals: &Literals, ids: &[u32]) -> Finder {
        let chooser = Chooser::new(literals, ids);
        let dense_keys = |ids: &[u32], most: usize| -> Vec<Key> {
            ids.iter().map(|&id| chooser.dense(id, most)).collect()
        };
        let teddy = |ids: &[u32], most_cost: f32| {
            let layout =
                processor.layout().filter(|_| (1..=teddy::MOST_KEYS).contains(&ids.len()))?;
            let keys = dense_keys(ids, teddy::WIDTH);
            Teddy::new(layout, literals, &keys, most_cost).map(|teddy| (teddy, keys))
        };
        let (mut wide_keys, mut short) = (Vec::new(), Vec::new());
        for &id in ids {
            match chooser.wide(id) {
                Some(keys) => wide_keys.extend(keys),
                None => short.push(id),
            }
        }
        let mut shuffled = teddy(&short, DENSE_COST);
        let short_cost = shuffled.as_ref().map_or(0.0, |(teddy, _)| teddy.cost);
        if !wide_keys.is_empty()
            && let Some(all) = teddy(ids, WIDE_COST + short_cost)
        {
            (wide_keys, shuffled) = (Vec::new(), Some(all));
        }
        let (dense, dense_keys) = match shuffled {
            Some((teddy, keys)) => (Some(Dense::Teddy(teddy)), keys),
            None => {
                let keys = dense_keys(&short, 3);
                // Keys this short would let too much through if case were folded.
                let spellings = keys.iter().flat_map(|key| key.spellings(literals));
                (
                    Bloom::new(spellings.map(|word| (word & 0xffff, word & 0xff_0000)))
                        .map(Dense::Bloom),
                    keys,
                )
            }
        };

        let halves = |key: &Key| {
            let word = fold(key.word(literals));
            (word as u32, if key.len == 8 { (word >> 32) as u32 } else { 0 })
        };
        Finder {
            processor,
            wide: Bloom::new(wide_keys.iter().map(halves)),
            wide_keys: KeyTable::new(literals, &wide_keys),
            dense,
            dense_keys: KeyTable::new(literals, &dense_keys),
            counts: [wide_keys.len() / 2, dense_keys.len()],
            has_runs: ids.iter().any(|&id| literals.get(id).is_run()),
        }
    }

    /// Gives `found` a literal and a start for each occurrence whose key lies at or after `from`,
    /// which is even, and for some places where only the key occurs.
    ///
    /// An occurrence comes once, and never after one of the same literal that starts more than
    /// [`LONGEST`](super::LONGEST) bytes later. Of a literal that is a run, only the first in each
    /// run of the data is sure to come.
    #[inline]
    pub(crate) fn find(
        &self,
        data: &[u8],
        from: usize,
        budget: &mut Budget,
        mut found: impl FnMut(u32, usize, &mut Budget) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        if self.counts == [0; 2] {
            return ControlFlow::Continue(());
        }
        with_kernel!(self.processor, |kernel| self
            .find_with(kernel, data, from, budget, &mut found))
    }

    #[inline(always)]
    fn find_with(
        &self,
        kernel: impl Kernel,
        data: &[u8],
        mut at: usize,
        budget: &mut Budget,
        found: &mut impl FnMut(u32, usize, &mut Budget) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        let mut room = [[MaybeUninit::uninit(); STRETCH]; 2];
        let mut in_run = false;
        while at < data.len() {
            let [mut even_marks, mut all_marks] =
                room.each_mut().map(|room| Marks { room, count: 0 });
            let end = data.len().min(at + STRETCH * LANES);
            while at < end {
                let rest = &data[at..];
                let [even, all] = self.sift(kernel, rest, &mut in_run);
                let first = |count: usize| !u64::MAX.unbounded_shl(count.min(LANES) as u32);
                even_marks.push(at, even & first(rest.len() / 2));
                all_marks.push(at, all & first(rest.len() - 1));
                at += LANES;
            }
            even_marks.follow_up::<2, _>(&self.wide_keys, data, budget, found)?;
            all_marks.follow_up::<1, _>(&self.dense_keys, data, budget, found)?;
        }
        ControlFlow::Continue(())
    }

    /// Sifts one block, but for the inside of runs of one byte, where no key starts. `in_run` says
    /// whether four equal bytes start at the position before the block.
    #[inline(always)]
    fn sift(&self, kernel: impl Kernel, data: &[u8], in_run: &mut bool) -> [u64; 2] {
        let repeats = kernel.repeats(data);
        let inside =
            if self.has_runs { repeats & (repeats << 1 | u64::from(*in_run)) } else { repeats };
        *in_run = repeats >> (LANES - 1) == 1;
        if inside == u64::MAX {
            return [0; 2];
        }
        let [even, all] = kernel.sift(self.wide.as_ref(), self.dense.as_ref(), data);
        [even, all & !inside]
    }

    /// The name of each sieve, and how many literals it looks for.
    pub(crate) fn sieves(&self) -> [(&'static str, usize); 2] {
        let dense = if matches!(self.dense, Some(Dense::Teddy(_))) {
            "shuffle filter"
        } else {
            "Bloom filter at every byte"
        };
        [("Bloom filter at every other byte", self.counts[0]), (dense, self.counts[1])]
    }

    pub(crate) fn memory(&self) -> usize {
        let dense = match &self.dense {
            None => 0,
            Some(Dense::Teddy(teddy)) => teddy.memory(),
            Some(Dense::Bloom(bloom)) => bloom.memory(),
        };
        dense
            + self.wide.as_ref().map_or(0, Bloom::memory)
            + self.wide_keys.memory()
            + self.dense_keys.memory()
    }
}

/// The blocks of one stretch in which a sieve passed something, and the lanes that it passed.
struct Marks<'a> {
    room: &'a mut [MaybeUninit<(usize, u64)>; STRETCH],
    count: usize,
}

impl Marks<'_> {
    #[inline(always)]
    fn push(&mut self, block: usize, lanes: u64) {
        self.room[self.count % STRETCH].write((block, lanes));
        self.count += usize::from(lanes != 0);
    }

    #[inline(always)]
    fn follow_up<const STRIDE: usize, const LENGTHS: u32>(
        &self,
        keys: &KeyTable<LENGTHS>,
        data: &[u8],
        budget: &mut Budget,
        found: &mut impl FnMut(u32, usize, &mut Budget) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        // SAFETY: each mark was written before it was counted.
        for &(block, mut lanes) in unsafe { self.room[..self.count].assume_init_ref() } {
            while lanes != 0 {
                keys.look_up(
                    data,
                    block + STRIDE * lanes.trailing_zeros() as usize,
                    budget,
                    found,
                )?;
                lanes &= lanes - 1;
            }
        }
        ControlFlow::Continue(())
    }
}
