//! A list on the stack that costs nothing to make, and is filtered with no branch.
//!
//! Whether a position passes a filter is a coin toss that the processor cannot predict. So each item
//! is written in any case, and the length grows only if it passed.

use std::mem::MaybeUninit;
use std::ops::ControlFlow;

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

    /// Gives the items to `take` and starts again, unless there is room for so many more.
    #[inline(always)]
    pub(super) fn make_room_for<B>(
        &mut self,
        more: usize,
        mut take: impl FnMut(&[T]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        if self.len + more < ROOM {
            return ControlFlow::Continue(());
        }
        self.list.len = std::mem::take(&mut self.len);
        take(self.list.items())
    }
}

impl<T, const ROOM: usize> Drop for Filler<'_, T, ROOM> {
    #[inline(always)]
    fn drop(&mut self) {
        self.list.len = self.len;
    }
}
