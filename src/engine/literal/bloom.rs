//! A Bloom filter that answers for two lengths of key with one load.
//!
//! A key is a *head* and, if it is of the longer kind, a *tail*. The head picks a word, and the whole
//! key picks one bit in each of that word's bytes.

use crate::util::heap::Heap;

/// Odd multipliers with no pattern in their bits.
pub(super) const WORD: u32 = 0x9e37_79b1;
pub(super) const HEAD_BITS: u32 = 0x85eb_ca6b;
pub(super) const TAIL_BITS: u32 = 0xc2b2_ae35;
/// The top three bits of each byte of a product are the best mixed.
pub(super) const PATTERN_SHIFT: i32 = 5;

/// Shuffling this turns three bits into one of eight.
pub(super) const BITS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];

#[derive(Debug)]
pub(super) struct Bloom {
    /// A power of two of them.
    words: Vec<u32>,
    shift: u32,
}

#[inline(always)]
fn pattern(head: u32, tail: u32) -> u32 {
    let hash = head.wrapping_mul(HEAD_BITS).wrapping_add(tail.wrapping_mul(TAIL_BITS));
    u32::from_le_bytes(hash.to_le_bytes().map(|byte| 1 << (byte >> PATTERN_SHIFT)))
}

impl Bloom {
    /// A key of the shorter kind has a tail of 0. No keys need no filter.
    pub(super) fn new(keys: impl Iterator<Item = (u32, u32)>) -> Option<Bloom> {
        let keys: Vec<_> = keys.collect();
        // Sparse while that fits the first-level cache, and then a word for each key.
        let words = (4 * keys.len()).clamp(64, 8192).max(keys.len()).next_power_of_two();
        let mut bloom = Bloom { words: vec![0; words], shift: 32 - words.ilog2() };
        for &(head, tail) in &keys {
            let index = bloom.index(head);
            bloom.words[index] |= pattern(head, tail);
        }
        (!keys.is_empty()).then_some(bloom)
    }

    /// Whether `head` may be a key, alone or with `tail`.
    #[inline(always)]
    pub(super) fn may_hold(&self, head: u32, tail: u32) -> bool {
        let absent = !self.words[self.index(head)];
        (absent & pattern(head, 0)).min(absent & pattern(head, tail)) == 0
    }

    #[inline(always)]
    fn index(&self, head: u32) -> usize {
        (head.wrapping_mul(WORD) >> self.shift()) as usize
    }

    /// Any `u32` shifted right by this is an index into `words`.
    #[inline(always)]
    pub(super) fn shift(&self) -> u32 {
        self.shift
    }

    #[inline(always)]
    pub(super) fn words(&self) -> &[u32] {
        &self.words
    }

    pub(super) fn memory(&self) -> usize {
        self.words.heap()
    }
}
