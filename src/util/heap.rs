//! Counts the bytes that collections have allocated.

use std::collections::{BinaryHeap, HashMap, HashSet, VecDeque};

pub(crate) trait Heap {
    /// The size of the collection's own allocation, without what its items point to.
    fn heap(&self) -> usize;
}

impl<T> Heap for Vec<T> {
    fn heap(&self) -> usize {
        self.capacity() * size_of::<T>()
    }
}

impl<T> Heap for VecDeque<T> {
    fn heap(&self) -> usize {
        self.capacity() * size_of::<T>()
    }
}

impl<T> Heap for BinaryHeap<T> {
    fn heap(&self) -> usize {
        self.capacity() * size_of::<T>()
    }
}

impl<K, V, S> Heap for HashMap<K, V, S> {
    fn heap(&self) -> usize {
        hash_table(self.capacity(), size_of::<(K, V)>())
    }
}

impl<K, S> Heap for HashSet<K, S> {
    fn heap(&self) -> usize {
        hash_table(self.capacity(), size_of::<K>())
    }
}

/// The standard table has a power of two of slots, a control byte for each, and 16 more.
fn hash_table(capacity: usize, slot: usize) -> usize {
    if capacity == 0 { 0 } else { (capacity + 1).next_power_of_two() * (slot + 1) + 16 }
}
