//! A list on the stack that costs nothing to make, and is filtered with no branch.
//!
//! Whether a position passes a filter is a coin toss that the processor cannot predict. So each item
//! is written in any case, and the length grows only if it passed.

use std::mem::MaybeUninit;

/// Holds fewer than `ROOM` items. `ROOM` is a power of two.
pub(super) struct ShortList<T, const ROOM: usize> {
    room: [MaybeUninit<T>; ROOM],
    len: usize,
}

/// Adds to a list. It has a length of its own, which can stay in a register until it is dropped.
pub(super) struct Filler<'a, T, const ROOM: usize> {
    list: &'a mut ShortList<T, ROOM>,
    len: usize,
}

impl<T: Copy, const ROOM: usize> ShortList<T, ROOM> {
    #[inline(always)]
    pub(super) fn new() -> Self {
        ShortList { room: [const { MaybeUninit::uninit() }; ROOM], len: 0 }
    }

    /// Starts again from empty.
    #[inline(always)]
    pub(super) fn refill(&mut self) -> Filler<'_, T, ROOM> {
        self.len = 0;
        Filler { list: self, len: 0 }
    }

    /// Panics if the list overflowed.
    #[inline(always)]
    pub(super) fn items(&self) -> &[T] {
        let items = &self.room[..ROOM - 1][..self.len];
        // SAFETY: each item was written before it was counted.
        unsafe { std::slice::from_raw_parts(items.as_ptr().cast(), items.len()) }
    }
}

impl<T: Copy, const ROOM: usize> Filler<'_, T, ROOM> {
    #[inline(always)]
    pub(super) fn push_if(&mut self, passed: bool, item: T) {
        self.list.room[self.len % ROOM].write(item);
        self.len += usize::from(passed);
    }

    #[inline(always)]
    pub(super) fn push(&mut self, item: T) {
        self.push_if(true, item);
    }

    #[inline(always)]
    pub(super) fn has_room_for(&self, more: usize) -> bool {
        self.len + more < ROOM
    }
}

impl<T, const ROOM: usize> Drop for Filler<'_, T, ROOM> {
    #[inline(always)]
    fn drop(&mut self) {
        self.list.len = self.len;
    }
}
