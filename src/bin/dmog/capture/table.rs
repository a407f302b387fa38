//! A map with a memory budget, which evicts its least recently used entries.

use std::collections::HashMap;
use std::hash::Hash;

/// A value that knows its size.
pub trait Footprint {
    /// The bytes that it holds on the heap.
    fn heap_memory(&self) -> usize;
}

struct Resident<V> {
    value: V,
    memory: usize,
    used: u64,
}

/// Keys come from the network, so they are hashed with the standard, keyed hasher.
pub struct BudgetedMap<K, V> {
    entries: HashMap<K, Resident<V>>,
    memory: usize,
    budget: usize,
    clock: u64,
}

impl<K: Copy + Eq + Hash, V: Footprint> BudgetedMap<K, V> {
    /// A hash table may be half empty.
    const SLOT: usize = 2 * size_of::<(K, Resident<V>)>();

    pub fn new(budget: usize) -> BudgetedMap<K, V> {
        BudgetedMap { entries: HashMap::new(), memory: 0, budget, clock: 0 }
    }

    /// Changes the value of `key`, which `new` makes if there is none.
    pub fn update<R>(
        &mut self,
        key: K,
        new: impl FnOnce() -> V,
        change: impl FnOnce(&mut V) -> R,
    ) -> R {
        let new = || Resident { value: new(), memory: 0, used: 0 };
        let entry = self.entries.entry(key).or_insert_with(new);
        let result = change(&mut entry.value);
        self.clock += 1;
        self.memory -= entry.memory;
        (entry.memory, entry.used) = (Self::SLOT + entry.value.heap_memory(), self.clock);
        self.memory += entry.memory;
        result
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.entries.get(key).map(|entry| &entry.value)
    }

    pub fn remove(&mut self, key: &K) -> Option<V> {
        let entry = self.entries.remove(key)?;
        self.memory -= entry.memory;
        Some(entry.value)
    }

    /// When over budget, frees a quarter of it, which spreads the cost of sorting.
    pub fn evict(&mut self) -> Vec<(K, V)> {
        if self.memory > self.budget { self.shrink_to(self.budget / 4 * 3) } else { Vec::new() }
    }

    /// Removes everything, in the order of last use.
    pub fn drain(&mut self) -> Vec<(K, V)> {
        self.shrink_to(0)
    }

    fn shrink_to(&mut self, memory: usize) -> Vec<(K, V)> {
        let mut keys: Vec<_> = self.entries.iter().map(|(&key, entry)| (entry.used, key)).collect();
        keys.sort_unstable_by_key(|&(used, _)| used);
        let remove =
            |(_, key)| if self.memory > memory { Some((key, self.remove(&key)?)) } else { None };
        keys.into_iter().map_while(remove).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Footprint for usize {
        fn heap_memory(&self) -> usize {
            *self
        }
    }

    #[test]
    fn what_was_used_longest_ago_goes_first() {
        let mut table = BudgetedMap::new(45_000);
        for key in [1, 2, 3, 4, 1] {
            table.update(key, || 10_000, |_| ());
            assert!(table.evict().is_empty());
        }
        table.update(5, || 0, |size| *size = 10_000);
        assert_eq!(table.evict(), [(2, 10_000), (3, 10_000)]);
        assert_eq!(table.drain(), [(4, 10_000), (1, 10_000), (5, 10_000)]);
        assert_eq!(table.memory, 0);
    }
}
