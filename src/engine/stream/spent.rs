//! The common literals that can no longer matter to a stream, and so need not be compared or arrive.

use crate::engine::dictionary::Dictionary;
use crate::util::heap::Heap;

/// The slot of a literal that has none. It is never set.
const NO_SLOT: u8 = u8::MAX;

/// By literal. The most common have a slot, so that a stream's set has a fixed size.
#[derive(Debug)]
pub(super) struct Slots(Vec<u8>);

/// A set of slots.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Spent([u64; 4]);

impl Slots {
    pub(super) fn new(dictionary: &Dictionary, ids: &[u32]) -> Slots {
        let rarities = dictionary.shared_rarities();
        let mut by_rarity: Vec<_> = ids.iter().map(|&id| (rarities[id as usize], id)).collect();
        by_rarity.sort_unstable();
        let mut slots = vec![NO_SLOT; rarities.len()];
        for (slot, (_, id)) in (0..NO_SLOT).zip(by_rarity) {
            slots[id as usize] = slot;
        }
        Slots(slots)
    }

    #[inline]
    pub(super) fn has_slot(&self, literal: u32) -> bool {
        self.0[literal as usize] != NO_SLOT
    }

    #[inline]
    pub(super) fn is_spent(&self, spent: &Spent, literal: u32) -> bool {
        let slot = self.0[literal as usize];
        spent.0[usize::from(slot / 64)] >> (slot % 64) & 1 == 1
    }

    /// `literal` has a slot.
    pub(super) fn spend(&self, spent: &mut Spent, literal: u32) {
        let slot = self.0[literal as usize];
        spent.0[usize::from(slot / 64)] |= 1 << (slot % 64);
    }

    pub(super) fn memory(&self) -> usize {
        self.0.heap()
    }
}
