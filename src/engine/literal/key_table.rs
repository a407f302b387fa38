//! From the positions that a sieve passed to the literals that have a key there.
//!
//! There is a hash table for each length of key. Most positions hold no key, so a first loop only
//! tests a bit of a bucket in each table, with no branch. A second reads the buckets that passed.

use std::ops::{ControlFlow, Range};

use super::Literals;
use super::set::{fold, mix, word_at};
use super::short_list::ShortList;
use super::sweep::Mark;
use crate::util::budget::{Budget, Halt};
use crate::util::heap::Heap;
use crate::util::rows::Rows;

/// The lengths that have a table. A key of another length goes by its first bytes.
const LENGTHS: [u32; 4] = [2, 3, 4, 8];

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
    /// The bits of a word that `check` leaves out.
    unchecked: u8,
}

/// Where the buckets for one length of key lie. They are a power of two.
#[derive(Clone, Copy, Debug, Default)]
struct Section {
    first: u32,
    /// Leaves of a hash the number of a bucket, and five bits that choose a tag. 0 if there is no key.
    shift: u32,
}

#[derive(Debug)]
pub(super) struct KeyTable {
    sections: [Section; LENGTHS.len()],
    /// Those of each section, and one more.
    buckets: Vec<Bucket>,
    entries: Vec<Entry>,
}

impl Section {
    /// The bucket of the key that is the first `len` bytes of a folded word, and its bit in the tags.
    #[inline(always)]
    fn locate(self, word: u64, len: u32) -> (u32, u32) {
        let place = (mix(word << (64 - 8 * len)) >> self.shift) as u32;
        (self.first + place / 32, place % 32)
    }
}

#[inline(always)]
fn check(word: u64, unchecked: u8) -> u16 {
    // Not the hash that chose the bucket, in which all its entries agree.
    ((word & u64::MAX.wrapping_shr(unchecked.into())).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 48)
        as u16
}

impl KeyTable {
    pub(super) fn new(literals: &Literals, keys: &[Key]) -> KeyTable {
        let section_of = |key: &Key| LENGTHS.partition_point(|&len| len <= key.len.into()) - 1;
        let (mut sections, mut count) = ([Section::default(); LENGTHS.len()], 0);
        for (index, section) in sections.iter_mut().enumerate() {
            let keys = keys.iter().filter(|key| section_of(key) == index).count();
            if keys > 0 {
                // Sparse while that fits the first-level cache, and then a bucket for each key or two.
                let buckets = (4 * keys).min(1024).max(keys.div_ceil(2) + 1).next_power_of_two();
                *section = Section { first: count as u32, shift: 64 - 5 - buckets.ilog2() };
                count += buckets;
            }
        }
        let mut buckets = vec![Bucket::default(); count + 1];
        let entries = keys.iter().map(|key| {
            let onward = &literals.get(key.literal).bytes()[key.offset.into()..];
            let (word, unchecked) = (fold(word_at(onward, 0)), 64 - 8 * onward.len().min(8) as u8);
            let (bucket, tag) = sections[section_of(key)].locate(word, LENGTHS[section_of(key)]);
            buckets[bucket as usize].tags |= 1 << tag;
            let check = check(word, unchecked);
            (bucket, Entry { literal: key.literal, check, offset: key.offset, unchecked })
        });
        let rows = Rows::group(count, entries);
        for (index, row) in rows.iter().enumerate() {
            buckets[index + 1].start = buckets[index].start + row.len() as u32;
        }
        KeyTable { sections, buckets, entries: rows.items().to_vec() }
    }

    /// Gives `found` each literal that probably has a key at a marked position, and its start.
    #[inline(always)]
    pub(super) fn follow_up(
        &self,
        data: &[u8],
        marks: &[Mark],
        budget: &mut Budget,
        found: &mut impl FnMut(u32, usize, &mut Budget) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        let (mut passed, mut next) = (ShortList::new(), (0, u64::MAX));
        while next.0 < marks.len() {
            next = self.test_tags(data, marks, next, &mut passed);
            for &(at, bucket) in passed.items() {
                let [this, after] = [0, 1].map(|more| self.buckets[bucket as usize + more].start);
                let entries = &self.entries[this as usize..after as usize];
                budget.spend(entries.len())?;
                let word = fold(word_at(data, at));
                for entry in entries {
                    let offset = usize::from(entry.offset);
                    if (entry.check == check(word, entry.unchecked)) & (at >= offset) {
                        found(entry.literal, at - offset, budget)?;
                    }
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// Lists positions and their buckets, until `passed` is full. Takes and gives the place to go on
    /// from: the index of a mark, and which of its lanes are still to be seen.
    #[inline(always)]
    fn test_tags(
        &self,
        data: &[u8],
        marks: &[Mark],
        (mut index, mut unseen): (usize, u64),
        passed: &mut ShortList<(usize, u32), 64>,
    ) -> (usize, u64) {
        let mut passed = passed.refill();
        // One loop over all the lanes of all the marks has one exit to mispredict, not one a mark.
        while index < marks.len() && passed.has_room_for(LENGTHS.len()) {
            let lanes = marks[index].1 & unseen;
            let (at, rest) =
                (marks[index].0 + lanes.trailing_zeros() as usize, lanes & (lanes - 1));
            let is_done = u64::from(rest == 0);
            (index, unseen) = (index + is_done as usize, rest | is_done.wrapping_neg());
            let word = fold(word_at(data, at));
            for (section, len) in self.sections.iter().zip(LENGTHS) {
                if section.shift != 0 {
                    let (bucket, tag) = section.locate(word, len);
                    passed
                        .push_if(self.buckets[bucket as usize].tags >> tag & 1 == 1, (at, bucket));
                }
            }
        }
        (index, unseen)
    }

    pub(super) fn memory(&self) -> usize {
        self.buckets.heap() + self.entries.heap()
    }
}
