//! Finds where any of many literals may occur, 32 positions at a time.
//!
//! A *sieve* marks the positions where a key may start, and a table names the literals with that
//! key. The sieve runs over a stretch of data before any mark is followed up, so that its loop has
//! no branch that depends on a hit.

use std::mem::MaybeUninit;
use std::ops::ControlFlow;

use super::Literals;
use super::bloom::Bloom;
use super::kernel::{Block, Kernel, LANES, Processor, with_kernel};
use super::key_choice::Chooser;
use super::key_table::{Key, KeyTable};
use super::set::FOLD;
use super::teddy::{self, Teddy};
use crate::budget::{Budget, Halt};
use crate::heap::Heap;

/// The blocks in a stretch.
const STRETCH: usize = 64;

/// The shares of positions above which following up Teddy's marks costs more than a Bloom filter.
const LEAK_FOR_ALL: f32 = 0.002;
const LEAK_FOR_SHORT: f32 = 0.03;

#[derive(Debug)]
enum Sieve {
    Teddy(Teddy),
    /// Keys of 2 and 3 bytes, at every position.
    Narrow(Bloom),
    /// Keys of 4 and 8 bytes, at every other position. Each literal has an even and an odd one.
    Wide(Bloom),
}

#[derive(Debug)]
struct Tier {
    sieve: Sieve,
    table: KeyTable,
    /// A bit for each length of key.
    lengths: u32,
    literals: usize,
}

#[derive(Debug)]
pub(crate) struct Finder {
    processor: Processor,
    tiers: Vec<Tier>,
}

impl Tier {
    fn new(literals: &Literals, keys: &[Key], sieve: Sieve) -> Tier {
        Tier {
            table: KeyTable::new(literals, keys),
            lengths: keys.iter().fold(0, |lengths, key| lengths | 1 << key.len),
            literals: keys.chunk_by(|a, b| a.literal == b.literal).count(),
            sieve,
        }
    }

    fn teddy(
        literals: &Literals,
        chooser: &Chooser<'_>,
        ids: &[u32],
        most_leak: f32,
    ) -> Option<Tier> {
        if ids.len() > teddy::MOST_KEYS {
            return None;
        }
        let keys: Vec<_> = ids
            .iter()
            .flat_map(|&id| chooser.keys::<1>(id, literals.get(id).len.min(teddy::WIDTH)))
            .collect();
        Some(Tier::new(literals, &keys, Sieve::Teddy(Teddy::new(literals, &keys, most_leak)?)))
    }

    fn narrow(literals: &Literals, chooser: &Chooser<'_>, ids: &[u32]) -> Tier {
        let keys: Vec<_> =
            ids.iter().flat_map(|&id| chooser.keys::<1>(id, literals.get(id).len.min(3))).collect();
        // Keys this short would let too much through if case were folded, so each spelling goes in.
        let spellings = keys.iter().flat_map(|&key| {
            let literal = literals.get(key.literal);
            let letters = key
                .range()
                .rev()
                .fold(0, |bits, offset| bits << 8 | u32::from(literal.case_bit(offset)));
            let word = key.word(literals) as u32;
            let subsets = std::iter::successors(Some(letters), move |&bits| {
                (bits != 0).then(|| (bits - 1) & letters)
            });
            subsets.map(move |bits| word ^ bits).map(|word| (word & 0xffff, word & 0xff_0000))
        });
        Tier::new(literals, &keys, Sieve::Narrow(Bloom::new(&spellings.collect::<Vec<_>>())))
    }

    fn wide(literals: &Literals, chooser: &Chooser<'_>, ids: &[u32]) -> Tier {
        let keys: Vec<_> = ids
            .iter()
            .flat_map(|&id| chooser.keys::<2>(id, if literals.get(id).len > 8 { 8 } else { 4 }))
            .collect();
        let halves = keys.iter().map(|key| {
            let word = key.word(literals) | FOLD;
            (word as u32, if key.len == 8 { (word >> 32) as u32 } else { 0 })
        });
        Tier::new(literals, &keys, Sieve::Wide(Bloom::new(&halves.collect::<Vec<_>>())))
    }
}

impl Finder {
    /// A key lies no further than this before the end of the data if more data may complete it.
    pub(crate) const OVERHANG: usize = 7;

    /// Each of the literals has at least two bytes.
    pub(crate) fn new(processor: Processor, literals: &Literals, ids: &[u32]) -> Finder {
        let chooser = Chooser::new(literals, ids);
        let teddy = |ids: &[u32], most_leak| {
            (processor != Processor::Portable && !ids.is_empty())
                .then(|| Tier::teddy(literals, &chooser, ids, most_leak))?
        };
        let mut tiers = Vec::from_iter(teddy(ids, LEAK_FOR_ALL));
        if tiers.is_empty() {
            let (long, short): (Vec<u32>, Vec<u32>) =
                ids.iter().partition(|&&id| literals.get(id).len > 4);
            if !long.is_empty() {
                tiers.push(Tier::wide(literals, &chooser, &long));
            }
            if !short.is_empty() {
                tiers.push(
                    teddy(&short, LEAK_FOR_SHORT)
                        .unwrap_or_else(|| Tier::narrow(literals, &chooser, &short)),
                );
            }
        }
        tiers.shrink_to_fit();
        Finder { processor, tiers }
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
        if self.tiers.is_empty() {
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
        from: usize,
        budget: &mut Budget,
        found: &mut impl FnMut(u32, usize, &mut Budget) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        let text = Text::new(data, from);
        let mut marks = [MaybeUninit::uninit(); STRETCH];
        for start in (from..data.len()).step_by(STRETCH * LANES) {
            for tier in &self.tiers {
                let marks = match &tier.sieve {
                    Sieve::Teddy(teddy) => text.sift(
                        kernel,
                        start,
                        &mut marks,
                        #[inline(always)]
                        |block| kernel.teddy(teddy, block),
                    ),
                    Sieve::Narrow(bloom) => text.sift(
                        kernel,
                        start,
                        &mut marks,
                        #[inline(always)]
                        |block| kernel.narrow_bloom(bloom, block),
                    ),
                    Sieve::Wide(bloom) => text.sift(
                        kernel,
                        start,
                        &mut marks,
                        #[inline(always)]
                        |block| kernel.wide_bloom(bloom, block),
                    ),
                };
                let is_wide = matches!(tier.sieve, Sieve::Wide(_));
                for &Mark { block, mut lanes } in marks {
                    while lanes != 0 {
                        let at = start + block as usize + lanes.trailing_zeros() as usize;
                        lanes &= lanes - 1;
                        let (at, mut lengths) = if is_wide {
                            (at & !1, 1 << (4 << (at & 1)))
                        } else {
                            (at, tier.lengths)
                        };
                        while lengths != 0 {
                            let len = lengths.trailing_zeros() as usize;
                            lengths &= lengths - 1;
                            if at + len <= data.len() {
                                tier.table.look_up(data, (at, len), budget, found)?;
                            }
                        }
                    }
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// The name of each sieve, and how many literals it looks for.
    pub(crate) fn sieves(&self) -> impl Iterator<Item = (&'static str, usize)> {
        self.tiers.iter().map(|tier| match tier.sieve {
            Sieve::Teddy(_) => ("shuffle filter", tier.literals),
            Sieve::Narrow(_) => ("Bloom filter at every byte", tier.literals),
            Sieve::Wide(_) => ("Bloom filter at every other byte", tier.literals),
        })
    }

    pub(crate) fn memory(&self) -> usize {
        let of_tier = |tier: &Tier| match &tier.sieve {
            Sieve::Teddy(_) => tier.table.memory(),
            Sieve::Narrow(bloom) | Sieve::Wide(bloom) => tier.table.memory() + bloom.memory(),
        };
        self.tiers.heap() + self.tiers.iter().map(of_tier).sum::<usize>()
    }
}

/// The positions in one block that a sieve passed.
#[derive(Clone, Copy, Debug)]
struct Mark {
    /// From the start of the stretch.
    block: u32,
    lanes: u32,
}

/// Data as whole blocks: the last ones, which would run over its end, come from a padded copy.
struct Text<'a> {
    data: &'a [u8],
    tail_start: usize,
    tail: [u8; LANES + size_of::<Block>()],
}

impl<'a> Text<'a> {
    #[inline(always)]
    fn new(data: &'a [u8], from: usize) -> Text<'a> {
        let tail_start =
            from + (data.len() - from).saturating_sub(size_of::<Block>() - LANES) / LANES * LANES;
        let mut text = Text { data, tail_start, tail: [0; _] };
        text.tail[..data.len() - tail_start].copy_from_slice(&data[tail_start..]);
        text
    }

    /// The marks of `sieve` in the stretch from `start`.
    #[inline(always)]
    fn sift<'m>(
        &self,
        kernel: impl Kernel,
        start: usize,
        marks: &'m mut [MaybeUninit<Mark>; STRETCH],
        sieve: impl Fn(&Block) -> u32,
    ) -> &'m [Mark] {
        let end = self.data.len().min(start + STRETCH * LANES);
        let (mut at, mut count) = (start, 0);
        let mut mark = |at: usize, lanes: u32| {
            marks[count % STRETCH].write(Mark { block: (at - start) as u32, lanes });
            count += usize::from(lanes != 0);
        };
        while at < end.min(self.tail_start) {
            // No key lies within a run of one byte, but for the first occurrence of a run itself.
            if at == 0
                || !kernel.is_run(self.data[at - 2..].first_chunk().expect("before the tail"))
            {
                mark(at, sieve(self.data[at..].first_chunk().expect("before the tail")));
            }
            at += LANES;
        }
        while at < end {
            mark(
                at,
                sieve(self.tail[at - self.tail_start..].first_chunk().expect("the tail is padded")),
            );
            at += LANES;
        }
        // SAFETY: each mark was written before it was counted.
        unsafe { marks[..count].assume_init_ref() }
    }
}
