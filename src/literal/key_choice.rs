//! Chooses the bytes of each literal that a filter looks for.

use super::key_table::Key;
use super::set::{FOLD, is_run, word_at};
use super::{LONGEST, Literals};
use crate::rarity;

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
        let four = u64::from((word_at(bytes, offset) | FOLD) as u32);
        (four.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - self.counts.len().ilog2())) as usize
    }

    /// The best key of `len` bytes for each remainder of its offset by `STRIDE`.
    pub(super) fn keys<const STRIDE: usize>(&self, id: u32, len: usize) -> [Key; STRIDE] {
        let bytes = self.literals.get(id).bytes();
        let mut before = [0; LONGEST + 1];
        for (offset, surprise) in rarity::surprises(bytes).enumerate() {
            before[offset + 1] = before[offset] + surprise;
        }
        let shared = |offset| rarity::log2(self.counts[self.slot(bytes, offset)].into());
        // Filters skip the inside of a run of one byte. So a key lies where its literal is no run, or
        // else at its very start.
        let last_offset = if is_run(bytes) { STRIDE - 1 } else { bytes.len() - len };
        let merit = |&offset: &usize| {
            let surroundings = &bytes[offset.saturating_sub(1)..bytes.len().min(offset + len + 1)];
            let penalty = if len >= 4 { shared(offset) + shared(offset + len - 4) } else { 0 };
            let rarity = before[offset + len] - before[offset];
            (!is_run(surroundings), rarity as i32 - penalty as i32, std::cmp::Reverse(offset))
        };
        std::array::from_fn(|first| {
            let offset = (first..=last_offset).step_by(STRIDE).max_by_key(merit);
            Key {
                literal: id,
                offset: offset.expect("the literal is long enough") as u8,
                len: len as u8,
            }
        })
    }
}
