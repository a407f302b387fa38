//! From the positions that a sieve passed to the literals that have a key there.
//!
//! A mark leaves two possibilities: two positions for the wide sieve, and two lengths for the dense
//! one. Most marks are false, so a first loop only tests a bit for the hash of each possibility, with
//! no branch. A second reads the entries of those that passed, which lie in the order of the bits.

use std::ops::{ControlFlow, Range};

use super::Literals;
use super::marks::Marks;
use super::set::{CASE_BITS, fold, mix, word_at};
use super::short_list::{Filler, ShortList};
use crate::util::NONE;
use crate::util::budget::{Budget, Halt};
use crate::util::heap::Heap;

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

    pub(super) fn bytes(self, literals: &Literals) -> &[u8] {
        &literals.get(self.literal).bytes()[self.range()]
    }

    /// A key of up to four bytes, in each mix of cases that its literal allows.
    pub(super) fn spellings(self, literals: &Literals) -> impl Iterator<Item = u32> + use<> {
        let (literal, word) = (literals.get(self.literal), word_at(self.bytes(literals), 0) as u32);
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

/// How many bytes of a wide key are hashed: of a shorter one, and of the longest.
const WIDE_HASHED: [u8; 2] = [4, 8];

/// A possibility whose bit is set.
#[derive(Clone, Copy)]
pub(super) struct Suspect {
    /// The word that has the bit.
    word: u32,
    /// From the top: the position in the stretch; in 8 bits, the number of bytes hashed; and in 8 more,
    /// how many bits of the word are set from this one on.
    place: u32,
}

/// The most suspects that are followed up together.
const BATCH: usize = 128;

/// With so many suspects it pays to bring their entries into the cache first.
const MANY_SUSPECTS: usize = 32;

#[derive(Clone, Copy, Debug)]
struct KeyEntry {
    literal: u32,
    /// The next entry with the same bit, or [`NONE`].
    next: u32,
    /// A hash of the key and of what follows it in the literal, up to eight bytes in all.
    check: u16,
    offset: u8,
    /// The bits of a word that `check` leaves out, a multiple of 8, plus the number of bytes that
    /// chose the bit, modulo 8.
    shape: u8,
}

#[derive(Debug)]
pub(super) struct KeyTable {
    /// How many bytes of a dense key are hashed: of a shorter one, and of the longest.
    dense_hashed: [u8; 2],
    /// The [`factor`] of each of those.
    dense_factors: [u64; 2],
    /// A bit for the hash of each key, counted from the top of each word.
    bits: Vec<u64>,
    /// Makes of a hash the number of a bit.
    shift: u32,
    /// By word: how many bits are set in it and before it.
    totals: Vec<u32>,
    /// One for each bit that is set, and then those that share a bit with one of these.
    entries: Vec<KeyEntry>,
}

/// The product of this and a word is a hash of the word's first bytes alone.
#[inline(always)]
const fn factor(hashed: u8) -> u64 {
    mix(1).wrapping_shl(64 - 8 * hashed as u32)
}

#[inline(always)]
fn check(word: u64, shape: u8) -> u16 {
    // Not the hash that chose the bit, in which all its entries agree.
    ((word & u64::MAX >> (shape & 56)).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 48) as u16
}

impl KeyTable {
    pub(super) fn new(literals: &Literals, wide: &[Key], dense: &[Key]) -> KeyTable {
        let lengths = || dense.iter().map(|key| key.len);
        let longest = lengths().max().unwrap_or(0).max(3);
        let shortest = lengths().min().unwrap_or(2).min(longest - 1);

        // Sparse while that costs little, and then about a word for each key.
        let keys = wide.len() + dense.len();
        let words = (4 * keys).clamp(1, 512).max(keys * 2 / 3).next_power_of_two();
        let (mut bits, shift) = (vec![0u64; words], 64 - (64 * words as u64).ilog2());
        let wide = wide.iter().map(|key| (key, WIDE_HASHED[usize::from(key.len == 8)]));
        let dense =
            dense.iter().map(|key| (key, if key.len < longest { shortest } else { longest }));
        let entry = |(&Key { literal, offset, .. }, hashed): (&Key, u8)| {
            let onward = &literals.get(literal).bytes()[offset.into()..];
            let (word, shape) =
                (fold(word_at(onward, 0)), 64 - 8 * onward.len().min(8) as u8 + hashed % 8);
            let bit = (word | CASE_BITS).wrapping_mul(factor(hashed)) >> shift;
            (bit, KeyEntry { literal, next: NONE, check: check(word, shape), offset, shape })
        };
        let mut by_bit: Vec<(u64, KeyEntry)> = wide.chain(dense).map(entry).collect();
        by_bit.sort_unstable_by_key(|&(bit, entry)| (bit, entry.literal));
        let rows = || by_bit.chunk_by(|a, b| a.0 == b.0);
        let mut entries = Vec::with_capacity(keys);
        entries.extend(rows().map(|row| row[0].1));
        for (mut last, row) in rows().enumerate() {
            bits[(row[0].0 / 64) as usize] |= 1 << 63 >> (row[0].0 % 64);
            for &(_, entry) in &row[1..] {
                (entries[last].next, last) = (entries.len() as u32, entries.len());
                entries.push(entry);
            }
        }
        let mut total = 0;
        let totals = bits.iter().map(|word| {
            total += word.count_ones();
            total
        });
        KeyTable {
            dense_hashed: [shortest, longest],
            dense_factors: [shortest, longest].map(factor),
            totals: totals.collect(),
            bits,
            shift,
            entries,
        }
    }

    /// Gives `follow_up` the suspects among the marks of the dense sieve and of the wide one, in
    /// batches. `data` starts with their stretch.
    #[inline(always)]
    pub(super) fn sift(
        &self,
        data: &[u8],
        [dense, wide]: &[Marks; 2],
        mut follow_up: impl FnMut(&[Suspect]) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        let padded;
        let data = if data.len() >= 8 {
            data
        } else {
            padded = word_at(data, 0).to_le_bytes();
            &padded
        };
        let (last, bits, shift) = (data.len() - 8, &*self.bits, self.shift);
        let word = |at: usize| {
            let from = last.min(at);
            // SAFETY: `from` is at most `last`, where the last eight bytes start.
            let bytes = unsafe { data.as_ptr().add(from).cast::<[u8; 8]>().read() };
            u64::from_le_bytes(bytes).wrapping_shr(8 * (at - from) as u32) | CASE_BITS
        };
        let test = |suspects: &mut Filler<'_, Suspect, BATCH>, hash: u64, at: usize, hashed: u8| {
            let bit = hash.wrapping_shr(shift);
            // SAFETY: the shift leaves a number below that of the bits.
            let onward = unsafe { bits.get_unchecked((bit / 64) as usize) } << (bit % 64);
            let place = ((at as u32) << 16) + (u32::from(hashed) << 8) + onward.count_ones();
            suspects.push_if(onward >> 63 == 1, Suspect { word: (bit / 64) as u32, place });
        };
        let mut suspects = ShortList::new();
        let mut suspects = suspects.refill();
        dense.each(
            #[inline(always)]
            |at| {
                let word = word(at);
                for (hashed, factor) in self.dense_hashed.into_iter().zip(self.dense_factors) {
                    test(&mut suspects, word.wrapping_mul(factor), at, hashed);
                }
                suspects.make_room_for(2, &mut follow_up)
            },
        )?;
        wide.each(
            #[inline(always)]
            |mark| {
                let (at, hashed) = (mark & !1, WIDE_HASHED[mark & 1]);
                let factor = const { [factor(WIDE_HASHED[0]), factor(WIDE_HASHED[1])] }[mark & 1];
                test(&mut suspects, word(at).wrapping_mul(factor), at, hashed);
                test(&mut suspects, word(at + 1).wrapping_mul(factor), at + 1, hashed);
                suspects.make_room_for(2, &mut follow_up)
            },
        )?;
        suspects.make_room_for(BATCH - 1, follow_up)
    }

    /// Gives `found` each literal that probably has a key at a suspect's position, and its start.
    #[inline(always)]
    pub(super) fn follow_up(
        &self,
        data: &[u8],
        stretch: usize,
        suspects: &[Suspect],
        budget: &mut Budget,
        found: &mut impl FnMut(u32, usize, &mut Budget) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        let (totals, entries) = (&*self.totals, &*self.entries);
        let first_entry =
            |&Suspect { word, place }: &Suspect| totals[word as usize] - u32::from(place as u8);
        if suspects.len() >= MANY_SUSPECTS {
            // These loads overlap, where below each would wait behind a mispredicted branch.
            let touch = |all, suspect| all | entries[first_entry(suspect) as usize].shape;
            std::hint::black_box(suspects.iter().fold(0, touch));
        }
        for suspect in suspects {
            let (at, hashed) =
                (stretch + (suspect.place >> 16) as usize, (suspect.place >> 8) as u8);
            let mut next = first_entry(suspect);
            let word = fold(word_at(data, at));
            while let Some(entry) = entries.get(next as usize) {
                budget.spend(1)?;
                let is_key =
                    (entry.check == check(word, entry.shape)) & ((entry.shape ^ hashed) % 8 == 0);
                if is_key & (at >= entry.offset.into()) {
                    found(entry.literal, at - usize::from(entry.offset), budget)?;
                }
                next = entry.next;
            }
        }
        ControlFlow::Continue(())
    }

    pub(super) fn memory(&self) -> usize {
        self.bits.heap() + self.totals.heap() + self.entries.heap()
    }
}
