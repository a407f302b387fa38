//! From the bytes at a position that a sieve passed to the literals that have them as a key.

use std::ops::{ControlFlow, Range};

use super::Literals;
use super::set::{fold, word_at};
use crate::budget::{Budget, Halt};
use crate::heap::Heap;
use crate::rows::Rows;

/// Up to eight bytes of a literal, by which a sieve notices it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Key {
    pub(super) literal: u32,
    pub(super) offset: u8,
    pub(super) len: u8,
}

impl Key {
    pub(super) fn range(self) -> Range<usize> {
        self.offset.into()..usize::from(self.offset + self.len)
    }

    pub(super) fn word(self, literals: &Literals) -> u64 {
        word_at(&literals.get(self.literal).bytes()[self.range()], 0)
    }

    /// A key of up to four bytes, in each mix of cases that its literal allows.
    pub(super) fn spellings(self, literals: &Literals) -> impl Iterator<Item = u32> + use<> {
        let (literal, word) = (literals.get(self.literal), self.word(literals) as u32);
        let letters = self
            .range()
            .rev()
            .fold(0, |bits, offset| bits << 8 | u32::from(literal.case_bit(offset)));
        let subsets = std::iter::successors(Some(letters), move |&bits| {
            (bits != 0).then(|| (bits - 1) & letters)
        });
        subsets.map(move |bits| word ^ bits)
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Bucket {
    /// Its first entry. The next bucket's first ends it.
    start: u32,
    /// A bit for the tag of each entry, which turns most misses away without a branch for each.
    tags: u32,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    literal: u32,
    tag: u16,
    offset: u8,
    len: u8,
}

/// A hash table of keys whose lengths are bits of `LENGTHS`.
#[derive(Debug)]
pub(super) struct KeyTable<const LENGTHS: u32> {
    /// A power of two of them, and one more.
    buckets: Vec<Bucket>,
    entries: Vec<Entry>,
    shift: u32,
}

/// The bucket and the tag of the key that is the first `len` bytes of a folded word.
#[inline(always)]
fn locate(word: u64, len: u32, shift: u32) -> (usize, u16) {
    let hash = (word << (64 - 8 * len) >> (64 - 8 * len) ^ u64::from(len) << 32)
        .wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((hash >> shift) as usize, (hash >> 44 ^ hash >> 30) as u16)
}

impl<const LENGTHS: u32> KeyTable<LENGTHS> {
    pub(super) fn new(literals: &Literals, keys: &[Key]) -> Self {
        let count = (2 * keys.len()).clamp(2, 1024).max(keys.len() / 4).next_power_of_two();
        let shift = 64 - count.ilog2();
        let entries = keys.iter().map(|key| {
            let (bucket, tag) = locate(fold(key.word(literals)), key.len.into(), shift);
            (bucket as u32, Entry { literal: key.literal, tag, offset: key.offset, len: key.len })
        });
        let rows = Rows::group(count, entries);
        let mut buckets = vec![Bucket::default(); count + 1];
        for (index, row) in rows.iter().enumerate() {
            buckets[index].tags = row.iter().fold(0, |tags, entry| tags | 1 << (entry.tag % 32));
            buckets[index + 1].start = buckets[index].start + row.len() as u32;
        }
        KeyTable { buckets, entries: rows.items().to_vec(), shift }
    }

    /// Gives `found` each literal that probably has a key at one of `lanes`, and its start. The lanes
    /// lie `stride` apart from `first`, and may go past the end.
    #[inline(always)]
    pub(super) fn follow_up(
        &self,
        data: &[u8],
        (first, stride, mut lanes): (usize, usize, u64),
        budget: &mut Budget,
        found: &mut impl FnMut(u32, usize, &mut Budget) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        while lanes != 0 {
            let at = first + stride * lanes.trailing_zeros() as usize;
            if at >= data.len() {
                break;
            }
            self.look_up(data, at, budget, found)?;
            lanes &= lanes - 1;
        }
        ControlFlow::Continue(())
    }

    #[inline(always)]
    fn look_up(
        &self,
        data: &[u8],
        at: usize,
        budget: &mut Budget,
        found: &mut impl FnMut(u32, usize, &mut Budget) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        let (word, mut lengths) = (fold(word_at(data, at)), 0u32);
        for len in [2, 3, 4, 8] {
            if LENGTHS >> len & 1 == 1 {
                let (bucket, tag) = locate(word, len, self.shift);
                lengths |= (self.buckets[bucket].tags >> (tag % 32) & 1) << len;
            }
        }
        while lengths != 0 {
            let len = lengths.trailing_zeros();
            lengths &= lengths - 1;
            let (bucket, tag) = locate(word, len, self.shift);
            let entries = &self.entries
                [self.buckets[bucket].start as usize..self.buckets[bucket + 1].start as usize];
            budget.spend(entries.len())?;
            for entry in entries {
                if (entry.tag == tag) & (u32::from(entry.len) == len)
                    && let Some(start) = at.checked_sub(entry.offset.into())
                {
                    found(entry.literal, start, budget)?;
                }
            }
        }
        ControlFlow::Continue(())
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn memory(&self) -> usize {
        self.buckets.heap() + self.entries.heap()
    }
}
