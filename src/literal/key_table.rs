//! From the bytes at a position that a filter passed to the literals that have them as a key.

use std::ops::{ControlFlow, Range};

use super::Literals;
use super::set::{FOLD, first_bytes, word_at};
use crate::budget::{Budget, Halt};
use crate::rows::Rows;

/// Up to eight bytes of a literal, by which a filter notices it.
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
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    literal: u32,
    /// From the top: 21 bits of hash, the key's length less one in 3 bits, and its offset in 8.
    tag: u32,
}

#[derive(Debug)]
pub(super) struct KeyTable {
    buckets: Rows<Entry>,
    shift: u32,
}

/// The bucket of a key, and its tag without the offset.
#[inline(always)]
fn locate(word: u64, len: usize, shift: u32) -> (u32, u32) {
    let hash = ((word | FOLD) & first_bytes(len)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((hash >> shift) as u32, ((hash >> 28 ^ hash >> 43) as u32) << 11 | (len as u32 - 1) << 8)
}

impl KeyTable {
    pub(super) fn new(literals: &Literals, keys: &[Key]) -> KeyTable {
        let buckets = (4 * keys.len()).clamp(2, 4096).max(keys.len()).next_power_of_two();
        let shift = 64 - buckets.ilog2();
        let entries = keys.iter().map(|key| {
            let (bucket, tag) = locate(key.word(literals), key.len.into(), shift);
            (bucket, Entry { literal: key.literal, tag: tag | u32::from(key.offset) })
        });
        KeyTable { buckets: Rows::group(buckets, entries), shift }
    }

    /// Gives `found` each literal that probably has the `len` bytes at `at` as a key, and its start.
    #[inline(always)]
    pub(super) fn look_up(
        &self,
        data: &[u8],
        (at, len): (usize, usize),
        budget: &mut Budget,
        found: &mut impl FnMut(u32, usize, &mut Budget) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        let (bucket, tag) = locate(word_at(data, at), len, self.shift);
        let entries = &self.buckets[bucket];
        budget.spend(1 + entries.len())?;
        for entry in entries {
            // With equal tags this is the key's offset.
            let offset = (entry.tag ^ tag) as usize;
            if offset <= at.min(255) {
                found(entry.literal, at - offset, budget)?;
            }
        }
        ControlFlow::Continue(())
    }

    pub(super) fn memory(&self) -> usize {
        self.buckets.memory()
    }
}
