//! A hash table for the state of a stream.
//!
//! The standard table does not say how much memory it holds or will take when it grows, and a stream
//! under a cap has to know both. This one probes linearly in a single vector.

use super::NONE;
use super::heap::Heap;
use super::meter::{Meter, Metered};

const FIRST_SLOTS: usize = 16;

/// A table with no more slots than this stays half empty, which makes its searches quicker.
const ROOMY: usize = 512;

/// Maps any `u32` but [`NONE`] to a value.
#[derive(Debug, Default)]
pub(crate) struct Table<V> {
    /// None, or a power of two, of which at least a quarter are empty.
    slots: Vec<(u32, V)>,
    len: usize,
}

impl<V: Default> Table<V> {
    /// The most bytes that a table takes, also while it grows, if it never has more than `len` keys.
    pub(crate) fn most_bytes(len: u64) -> u64 {
        let slots = (4 * len)
            .div_ceil(3)
            .max((2 * len).min(2 * ROOMY as u64))
            .next_power_of_two()
            .max(FIRST_SLOTS as u64);
        len.min(1) * (slots + slots / 2) * size_of::<(u32, V)>() as u64
    }

    /// The address of the slots seeds the hash, so that traffic cannot pick keys that collide.
    #[inline(always)]
    fn home(&self, key: u32) -> usize {
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let mixed = (u64::from(key) ^ self.slots.as_ptr() as u64).wrapping_mul(ODD);
        ((mixed ^ mixed >> 32).wrapping_mul(ODD) >> 32) as usize & self.slots.len().wrapping_sub(1)
    }

    /// The slot of `key`, or else the empty one where it belongs.
    #[inline(always)]
    fn find(&self, key: u32) -> Result<usize, usize> {
        let mut at = self.home(key);
        loop {
            match self.slots.get(at) {
                Some(slot) if slot.0 == key => return Ok(at),
                Some(slot) if slot.0 != NONE => at = (at + 1) & (self.slots.len() - 1),
                _ => return Err(at),
            }
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, key: u32) -> Option<&V> {
        self.find(key).ok().map(|at| &self.slots[at].1)
    }

    #[inline(always)]
    pub(crate) fn get_mut(&mut self, key: u32) -> Option<&mut V> {
        self.find(key).ok().map(|at| &mut self.slots[at].1)
    }

    /// The value of `key`, which starts as the default.
    #[inline]
    pub(crate) fn entry(&mut self, key: u32, meter: &mut Meter) -> Metered<&mut V> {
        let at = match self.find(key) {
            Ok(at) => at,
            Err(mut at) => {
                let quarters = if self.slots.len() <= ROOMY { 2 } else { 3 };
                if 4 * (self.len + 1) > quarters * self.slots.len() {
                    self.grow(meter)?;
                    at = self.find(key).unwrap_or_else(|at| at);
                }
                self.slots[at].0 = key;
                self.len += 1;
                at
            }
        };
        Ok(&mut self.slots[at].1)
    }

    #[cold]
    fn grow(&mut self, meter: &mut Meter) -> Metered {
        let count = (2 * self.slots.len()).max(FIRST_SLOTS);
        let old = std::mem::replace(&mut self.slots, meter.vector(count, Self::empty)?);
        meter.release(&old);
        for slot in old.into_iter().filter(|slot| slot.0 != NONE) {
            let at = self.find(slot.0).unwrap_or_else(|at| at);
            self.slots[at] = slot;
        }
        Ok(())
    }

    fn empty() -> (u32, V) {
        (NONE, V::default())
    }

    pub(crate) fn remove(&mut self, key: u32) -> Option<V> {
        let (mut hole, mask) = (self.find(key).ok()?, self.slots.len() - 1);
        let (_, value) = std::mem::replace(&mut self.slots[hole], Self::empty());
        self.len -= 1;
        // A search stops at an empty slot, so each later key that probed past the hole moves into it.
        let mut at = (hole + 1) & mask;
        while self.slots[at].0 != NONE {
            if at.wrapping_sub(self.home(self.slots[at].0)) & mask >= at.wrapping_sub(hole) & mask {
                self.slots.swap(hole, at);
                hole = at;
            }
            at = (at + 1) & mask;
        }
        Some(value)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[cfg(test)]
    pub(crate) fn values(&self) -> impl Iterator<Item = &V> {
        self.slots.iter().filter(|slot| slot.0 != NONE).map(|slot| &slot.1)
    }

    /// Empties the table, but keeps its memory.
    pub(crate) fn clear(&mut self) {
        if std::mem::take(&mut self.len) > 0 {
            self.slots.fill_with(Self::empty);
        }
    }
}

impl<V> Heap for Table<V> {
    fn heap(&self) -> usize {
        self.slots.heap()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holds_what_the_standard_table_holds_and_accounts_for_its_memory() {
        let (mut rng, mut meter) = (fastrand::Rng::with_seed(1), Meter::UNLIMITED);
        let (mut table, mut expected) = (Table::<u32>::default(), std::collections::HashMap::new());
        for round in 0..20_000 {
            let key = rng.u32(..=round / 100);
            if rng.bool() {
                *table.entry(key, &mut meter).unwrap() += 1;
                *expected.entry(key).or_default() += 1;
            } else {
                assert_eq!(table.remove(key), expected.remove(&key));
            }
            let key = rng.u32(..200);
            assert_eq!(table.get(key), expected.get(&key));
        }
        assert_eq!(usize::MAX - meter.bytes_left, table.heap());
        assert!(table.heap() as u64 <= Table::<u32>::most_bytes(200));
    }
}
