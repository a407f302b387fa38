//! From the bytes at a position that a sieve passed to the literals that have them as a key.

use std::ops::{ControlFlow, Range};

use super::Literals;
use super::set::{fold, mix, word_at};
use crate::util::budget::{Budget, Halt};
use crate::util::heap::Heap;
use crate::util::rows::Rows;

/// Up to eight bytes of a literal, by which a sieve notices it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Key {
    pub(super) literal: u32,
    pub(super) offset: u8,
    pub(super) len: u8,
}

impl Key {
    fn range(self) -> Range<usize> {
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
    /// A bit for each entry's key, which turns most misses away without a branch for each.
    tags: u32,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    literal: u32,
    /// A hash of the key and of what follows it in the literal, up to eight bytes in all.
    check: u16,
    offset: u8,
    /// The bits of a word that `check` leaves out, a multiple of 8, plus the key's length less one.
    shape: u8,
}

/// A hash table of keys whose lengths are bits of `LENGTHS`.
#[derive(Debug)]
pub(super) struct KeyTable<const LENGTHS: u32> {
    /// A power of two of them, and one more.
    buckets: Vec<Bucket>,
    entries: Vec<Entry>,
    shift: u32,
}

/// The bucket of the key that is the first `len` bytes of a folded word, and its bit in the tags.
#[inline(always)]
fn locate(word: u64, len: u8, shift: u32) -> (usize, u32) {
    let key = word & u64::MAX >> (64 - 8 * len) ^ u64::from(len) << 32;
    let place = mix(key) >> (shift - 5);
    ((place / 32) as usize, 1 << (place % 32))
}

#[inline(always)]
fn check(word: u64, unused: u8) -> u16 {
    (mix(word & u64::MAX.wrapping_shr(unused.into())) >> 40) as u16
}

impl<const LENGTHS: u32> KeyTable<LENGTHS> {
    pub(super) fn new(literals: &Literals, keys: &[Key]) -> Self {
        let count = (2 * keys.len()).clamp(2, 4096).max(keys.len() / 4).next_power_of_two();
        let shift = 64 - count.ilog2();
        let mut buckets = vec![Bucket::default(); count + 1];
        // Short keys come first in each bucket. They get the most false hits, which can then stop early.
        let mut keys = keys.to_vec();
        keys.sort_by_key(|key| key.len);
        let entries = keys.iter().map(|key| {
            let onward = &literals.get(key.literal).bytes()[key.offset.into()..];
            let (word, unused) = (fold(word_at(onward, 0)), 64 - 8 * onward.len().min(8) as u8);
            let (bucket, tag) = locate(word, key.len, shift);
            buckets[bucket].tags |= tag;
            let (check, shape) = (check(word, unused), unused + key.len - 1);
            (bucket as u32, Entry { literal: key.literal, check, offset: key.offset, shape })
        });
        let rows = Rows::group(count, entries);
        for (index, row) in rows.iter().enumerate() {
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
            let word = fold(word_at(data, at));
            self.look_up::<2>(word, at, budget, found)?;
            self.look_up::<3>(word, at, budget, found)?;
            self.look_up::<4>(word, at, budget, found)?;
            self.look_up::<8>(word, at, budget, found)?;
            lanes &= lanes - 1;
        }
        ControlFlow::Continue(())
    }

    #[inline(always)]
    fn look_up<const LEN: u8>(
        &self,
        word: u64,
        at: usize,
        budget: &mut Budget,
        found: &mut impl FnMut(u32, usize, &mut Budget) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        let (bucket, tag) = locate(word, LEN, self.shift);
        if LENGTHS >> LEN & 1 == 0 || self.buckets[bucket].tags & tag == 0 {
            return ControlFlow::Continue(());
        }
        let entries = &self.entries
            [self.buckets[bucket].start as usize..self.buckets[bucket + 1].start as usize];
        budget.spend(entries.len())?;
        for entry in entries.iter().take_while(|entry| entry.shape & 7 < LEN) {
            // A key of eight bytes is all that its check covers.
            let unused = if LEN == 8 { 0 } else { entry.shape & !7 };
            if (entry.check == check(word, unused)) & (entry.shape & 7 == LEN - 1)
                && let Some(start) = at.checked_sub(entry.offset.into())
            {
                found(entry.literal, start, budget)?;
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
