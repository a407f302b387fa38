//! A sparse map of collections that keeps their allocations when it is cleared.

use rustc_hash::FxHashMap;

use crate::util::heap::Heap;

/// A collection that a [`Pool`] can use again.
pub(crate) trait Recycle: Default + Heap {
    fn recycle(&mut self);
}

impl<T> Recycle for Vec<T> {
    fn recycle(&mut self) {
        self.clear();
    }
}

impl<T> Recycle for std::collections::VecDeque<T> {
    fn recycle(&mut self) {
        self.clear();
    }
}

/// Takes one word until it is first used, since most streams never use theirs.
#[derive(Debug, Default)]
pub(crate) struct Pool<T>(Option<Box<Slots<T>>>);

#[derive(Debug, Default)]
struct Slots<T> {
    by_key: FxHashMap<u32, u32>,
    items: Vec<T>,
}

impl<T: Recycle> Pool<T> {
    #[inline]
    pub(crate) fn get(&self, key: u32) -> Option<&T> {
        let slots = self.0.as_ref()?;
        Some(&slots.items[*slots.by_key.get(&key)? as usize])
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, key: u32) -> Option<&mut T> {
        let slots = self.0.as_mut()?;
        Some(&mut slots.items[*slots.by_key.get(&key)? as usize])
    }

    /// The collection under `key`, empty if there was none.
    pub(crate) fn entry(&mut self, key: u32) -> &mut T {
        let Slots { by_key, items } = &mut **self.0.get_or_insert_default();
        let unused = by_key.len();
        let slot = *by_key.entry(key).or_insert_with(|| {
            match items.get_mut(unused) {
                Some(item) => item.recycle(),
                None => {
                    items.reserve_exact(if unused == items.capacity() { unused.max(1) } else { 0 });
                    items.push(T::default());
                }
            }
            unused as u32
        });
        &mut items[slot as usize]
    }

    pub(crate) fn clear(&mut self) {
        if let Some(slots) = &mut self.0 {
            slots.by_key.clear();
        }
    }

    pub(crate) fn memory(&self) -> usize {
        self.0.as_ref().map_or(0, |slots| {
            let items = slots.items.iter().map(T::heap).sum::<usize>();
            size_of::<Slots<T>>() + slots.by_key.heap() + slots.items.heap() + items
        })
    }
}
