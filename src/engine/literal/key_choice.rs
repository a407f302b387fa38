//! Chooses the bytes of each literal that a filter looks for.

use super::key_table::Key;
use super::set::{fold, is_run, mix, word_at};
use super::wide::{self, WideSieve};
use super::{LONGEST, Literals};
use crate::util::rarity::{self, BIT, Rarity};

/// How many other keys a literal offers, and how much commoner than its best they may be.
const ALTERNATIVES: usize = 5;
const NEARLY_AS_RARE: Rarity = 3 * BIT;

/// A key commoner than this costs more by its own occurrences than it can save by fitting its bucket.
const SELDOM_SEEN: Rarity = 18 * BIT;

/// Ranks keys by rarity, less what they share with other literals: four bytes that many rules hold
/// are common in traffic too, and a hit on them costs a comparison for each.
pub(super) struct Chooser<'a> {
    literals: &'a Literals,
    /// How often each four bytes occur in the literals, by hash.
    counts: Vec<u16>,
}

impl<'a> Chooser<'a> {
    pub(super) fn new(literals: &'a Literals, ids: &[u32]) -> Chooser<'a> {
        let bytes: usize = ids.iter().map(|&id| literals.get(id).len).sum();
        let mut chooser =
            Chooser { literals, counts: vec![0; (2 * bytes).next_power_of_two().max(2)] };
        for &id in ids {
            let bytes = literals.get(id).bytes();
            for offset in 0..bytes.len().saturating_sub(3) {
                let slot = chooser.slot(bytes, offset);
                chooser.counts[slot] = chooser.counts[slot].saturating_add(1);
            }
        }
        chooser
    }

    fn slot(&self, bytes: &[u8], offset: usize) -> usize {
        let four = u64::from(fold(word_at(bytes, offset)) as u32);
        (mix(four) >> (64 - self.counts.len().ilog2())) as usize
    }

    /// The key of at most `most` bytes for a sieve that looks at every position. A run has its first
    /// bytes, so that the sieve can pass over the inside of any run in the data.
    pub(super) fn dense(&self, id: u32, most: usize) -> Key {
        let (bytes, sums) = self.rarities(id);
        let len = bytes.len().min(most);
        let offset = self.best(bytes, &sums, len, |_| 0).unwrap_or(0);
        Key { literal: id, offset: offset as u8, len: len as u8 }
    }

    /// The few best of the other keys that are nearly as good as a [`dense`](Self::dense) one.
    pub(super) fn alternatives(&self, key: Key) -> Vec<Key> {
        let (bytes, sums) = self.rarities(key.literal);
        let mut others: Vec<_> = self.merits(bytes, &sums, key.len.into()).collect();
        others.sort_unstable_by(|a, b| b.cmp(a));
        let least = others
            .first()
            .map_or(0, |&(best, _)| best - NEARLY_AS_RARE as i32)
            .max(SELDOM_SEEN as i32);
        let others = others
            .into_iter()
            .filter(|&(merit, offset)| merit >= least && offset != key.offset.into());
        others.take(ALTERNATIVES).map(|(_, offset)| Key { offset: offset as u8, ..key }).collect()
    }

    /// The longest key that the wide sieve can take, in cells that are still empty if it can. A run has
    /// its first bytes here too. `None` if the literal is too short.
    pub(super) fn wide(&self, id: u32, sieve: &WideSieve) -> Option<Key> {
        let (bytes, sums) = self.rarities(id);
        let crowding = |at: usize| sieve.crowding(&bytes[at..]) + sieve.crowding(&bytes[at + 1..]);
        wide::LENGTHS.into_iter().filter(|&len| len <= bytes.len()).find_map(|len| {
            let best = self.best(bytes, &sums, len, |offset| BIT * crowding(offset));
            let offset = best.or(is_run(bytes).then_some(0))?;
            Some(Key { literal: id, offset: offset as u8, len: len as u8 })
        })
    }

    /// The bytes of a literal, and the rarity of each of its prefixes.
    fn rarities(&self, id: u32) -> (&'a [u8], [Rarity; LONGEST + 1]) {
        let (bytes, mut sums) = (self.literals.get(id).bytes(), [0; LONGEST + 1]);
        for (offset, surprise) in rarity::surprises(bytes).enumerate() {
            sums[offset + 1] = sums[offset] + surprise;
        }
        (bytes, sums)
    }

    /// The offset of the best key that does not begin with a run.
    fn best(
        &self,
        bytes: &[u8],
        sums: &[Rarity],
        len: usize,
        penalty: impl Fn(usize) -> Rarity,
    ) -> Option<usize> {
        let merits = self.merits(bytes, sums, len);
        merits
            .max_by_key(|&(merit, offset)| merit - penalty(offset) as i32)
            .map(|(_, offset)| offset)
    }

    /// The merit and the offset of each key that does not begin with a run.
    fn merits(
        &self,
        bytes: &[u8],
        sums: &[Rarity],
        len: usize,
    ) -> impl Iterator<Item = (i32, usize)> {
        let shared = |offset| rarity::log2(self.counts[self.slot(bytes, offset)].into());
        let offsets = (0..=bytes.len() - len)
            .filter(move |&offset| !is_run(&bytes[offset..offset + len.min(4)]));
        offsets.map(
            #[inline(always)]
            move |offset| {
                let sharing = if len >= 4 { shared(offset) + shared(offset + len - 4) } else { 0 };
                ((sums[offset + len] - sums[offset]) as i32 - sharing as i32, offset)
            },
        )
    }
}
