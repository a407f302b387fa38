//! The queues in which segments and rules wait: the paper's reporting lists.
//!
//! A stream may have thousands of queues, most with one entry, so they all share one vector. Each is a
//! pairing heap, and is known by the index of its first entry, or [`NONE`] if it is empty.

use crate::util::heap::Heap;
use crate::util::meter::{self, Meter, Metered};
use crate::util::{NONE, steps};

#[derive(Clone, Copy, Debug)]
struct Waiter {
    /// The least comes out first.
    key: u64,
    item: u32,
    child: u32,
    /// The next child of the same parent, or the next free entry.
    sibling: u32,
}

#[derive(Debug, Default)]
pub(super) struct Queues {
    entries: Vec<Waiter>,
    first_free: Option<u32>,
    len: u32,
}

impl Queues {
    /// Adds an item to a queue, and gives the queue's new index.
    pub(super) fn push(
        &mut self,
        queue: u32,
        key: u64,
        item: u32,
        meter: &mut Meter,
    ) -> Metered<u32> {
        let entry = Waiter { key, item, child: NONE, sibling: NONE };
        let index = if let Some(free) = self.first_free {
            let next = std::mem::replace(&mut self.entries[free as usize], entry).sibling;
            self.first_free = (next != NONE).then_some(next);
            free
        } else {
            meter.make_room(&mut self.entries)?;
            self.entries.push(entry);
            self.entries.len() as u32 - 1
        };
        self.len += 1;
        Ok(self.merge(queue, index))
    }

    /// How many items all the queues hold.
    #[inline]
    pub(super) fn len(&self) -> u32 {
        self.len
    }

    /// The least key of a queue, and its item.
    #[inline]
    pub(super) fn least(&self, queue: u32) -> Option<(u64, u32)> {
        self.entries.get(queue as usize).map(|entry| (entry.key, entry.item))
    }

    #[inline]
    pub(super) fn least_key(&self, queue: u32) -> Option<u64> {
        self.least(queue).map(|(key, _)| key)
    }

    /// Takes the least key and its item out of a queue that is not empty.
    pub(super) fn pop(&mut self, queue: &mut u32) -> (u64, u32) {
        let Waiter { key, item, mut child, .. } = self.entries[*queue as usize];
        self.entries[*queue as usize].sibling = self.first_free.replace(*queue).unwrap_or(NONE);
        self.len -= 1;
        // Merging the children in pairs first is what makes the amortised cost a logarithm.
        let mut pairs = NONE;
        while child != NONE {
            let second = self.sibling(child);
            let next = if second == NONE { NONE } else { self.sibling(second) };
            let pair = self.merge(child, second);
            self.entries[pair as usize].sibling = pairs;
            (pairs, child) = (pair, next);
        }
        *queue = NONE;
        while pairs != NONE {
            let next = self.sibling(pairs);
            (*queue, pairs) = (self.merge(*queue, pairs), next);
        }
        (key, item)
    }

    fn sibling(&self, index: u32) -> u32 {
        self.entries[index as usize].sibling
    }

    fn merge(&mut self, one: u32, other: u32) -> u32 {
        if one == NONE || other == NONE {
            return one.min(other);
        }
        steps::count(1);
        let is_first = self.entries[one as usize].key <= self.entries[other as usize].key;
        let (parent, child) = if is_first { (one, other) } else { (other, one) };
        self.entries[child as usize].sibling = self.entries[parent as usize].child;
        self.entries[parent as usize].child = child;
        parent
    }

    /// The amortised steps of a push and a pop, in queues of at most `len` items.
    pub(super) fn most_steps(len: usize) -> u64 {
        3 * steps::log(len) as u64 + 2
    }

    pub(super) fn most_bytes(len: usize) -> u64 {
        meter::most_bytes::<Waiter>(len as u64)
    }

    pub(super) fn clear(&mut self) {
        self.entries.clear();
        (self.first_free, self.len) = (None, 0);
    }
}

impl Heap for Queues {
    fn heap(&self) -> usize {
        self.entries.heap()
    }
}
