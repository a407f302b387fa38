//! Holds a stream to its caps: counts the work that it does and the memory that it takes.
//!
//! Work is paid for before it is done, and a collection asks for room before it grows. So a cap is
//! never passed, and a failed allocation is just one more way of reaching the cap.

use std::collections::{BinaryHeap, VecDeque};

use super::heap::Heap;
use super::steps;

/// A cap was reached, or an allocation failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Capped;

pub(crate) type Metered<T = ()> = Result<T, Capped>;

/// What may still be spent.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Meter {
    pub(crate) steps_left: u64,
    pub(crate) bytes_left: usize,
}

impl Meter {
    pub(crate) const UNLIMITED: Meter = Meter { steps_left: u64::MAX, bytes_left: usize::MAX };

    #[inline(always)]
    pub(crate) fn spend(&mut self, steps: usize) -> Metered {
        self.steps_left = self.steps_left.checked_sub(steps as u64).ok_or(Capped)?;
        steps::count_capped(steps);
        Ok(())
    }

    /// Makes room for one more item.
    #[inline(always)]
    pub(crate) fn make_room(&mut self, list: &mut impl Growable) -> Metered {
        if list.is_full() { self.grow(list) } else { Ok(()) }
    }

    #[cold]
    fn grow<L: Growable>(&mut self, list: &mut L) -> Metered {
        let more = (list.heap() / L::ITEM).max(2);
        let left = self.bytes_left.checked_sub(more * L::ITEM).ok_or(Capped)?;
        list.try_grow(more)?;
        self.bytes_left = left;
        Ok(())
    }

    /// A vector of `len` items, which has no spare room.
    pub(crate) fn vector<T>(&mut self, len: usize, item: impl FnMut() -> T) -> Metered<Vec<T>> {
        let left = self.bytes_left.checked_sub(len * size_of::<T>()).ok_or(Capped)?;
        let mut items = Vec::new();
        items.try_grow(len)?;
        items.resize_with(len, item);
        self.bytes_left = left;
        Ok(items)
    }

    /// A box that holds the default value. It holds an array since only a vector can fail to allocate.
    pub(crate) fn boxed<T: Default>(&mut self) -> Metered<Box<[T; 1]>> {
        self.vector(1, T::default)?.try_into().map_err(|_| Capped)
    }

    /// Takes back the memory of a collection that is about to be dropped.
    pub(crate) fn release(&mut self, collection: &impl Heap) {
        self.bytes_left += collection.heap();
    }
}

/// The most bytes that [`Meter::make_room`] gives a list that never holds more than `len` items.
pub(crate) fn most_bytes<T>(len: u64) -> u64 {
    if len == 0 { 0 } else { len.max(2).next_power_of_two().saturating_mul(size_of::<T>() as u64) }
}

/// A standard list whose growth can be refused.
pub(crate) trait Growable: Heap {
    const ITEM: usize;

    fn is_full(&self) -> bool;

    fn try_grow(&mut self, more: usize) -> Metered;
}

macro_rules! growable {
    ($list:ident $(: $bound:ident)?) => {
        impl<T $(: $bound)?> Growable for $list<T> {
            const ITEM: usize = size_of::<T>();

            #[inline(always)]
            fn is_full(&self) -> bool {
                self.len() == self.capacity()
            }

            fn try_grow(&mut self, more: usize) -> Metered {
                #[cfg(test)]
                failures::allow_one()?;
                self.try_reserve_exact(more).map_err(|_| Capped)
            }
        }
    };
}

growable!(Vec);
growable!(VecDeque);
growable!(BinaryHeap: Ord);

/// Lets tests make allocations fail.
#[cfg(test)]
pub(crate) mod failures {
    use super::{Capped, Metered};

    thread_local!(static LEFT: std::cell::Cell<u64> = const { std::cell::Cell::new(u64::MAX) });

    /// During `work`, each allocation after the first `allowed` fails.
    pub(crate) fn after<T>(allowed: u64, work: impl FnOnce() -> T) -> T {
        LEFT.set(allowed);
        let result = work();
        LEFT.set(u64::MAX);
        result
    }

    pub(super) fn allow_one() -> Metered {
        LEFT.set(LEFT.get().checked_sub(1).ok_or(Capped)?);
        Ok(())
    }
}
