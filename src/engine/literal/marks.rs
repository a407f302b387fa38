//! The positions of a stretch that one sieve passed.

use std::mem::MaybeUninit;
use std::ops::ControlFlow::{self, Continue};

use super::kernel::LANES;

/// The blocks in a stretch. A full Ethernet frame fits in one.
pub(super) const BLOCKS: usize = 24;

/// A bit for each lane of each block.
pub(super) struct Marks {
    lanes: [MaybeUninit<u64>; 32],
    /// A bit for each block whose lanes have been written, and are not 0.
    marked: u32,
}

impl Marks {
    #[inline(always)]
    pub(super) fn new() -> Marks {
        Marks { lanes: [const { MaybeUninit::uninit() }; 32], marked: 0 }
    }

    #[inline(always)]
    pub(super) fn setter(&mut self) -> Setter<'_> {
        Setter { marks: self, marked: 0 }
    }

    #[inline(always)]
    pub(super) fn is_empty(&self) -> bool {
        self.marked == 0
    }

    /// Visits the marks in order. One loop over all the blocks has one exit to mispredict, where a
    /// loop in a loop would have one for each block.
    #[inline(always)]
    pub(super) fn each<B>(&self, mut visit: impl FnMut(usize) -> ControlFlow<B>) -> ControlFlow<B> {
        let (mut marked, mut unseen) = (self.marked, u64::MAX);
        while marked != 0 {
            let block = marked.trailing_zeros() as usize;
            // SAFETY: `set` wrote the lanes of each marked block.
            let lanes = unsafe { self.lanes[block].assume_init() } & unseen;
            let rest = lanes & lanes.wrapping_sub(1);
            let is_done = u32::from(rest == 0);
            (marked, unseen) =
                (marked & (marked - is_done), rest | u64::from(is_done).wrapping_neg());
            visit(block * LANES + lanes.trailing_zeros() as usize)?;
        }
        Continue(())
    }
}

/// Sets marks afresh. What it has marked can stay in a register until it is dropped.
pub(super) struct Setter<'a> {
    marks: &'a mut Marks,
    marked: u32,
}

impl Setter<'_> {
    /// Each block is set at most once. This has no branch.
    #[inline(always)]
    pub(super) fn set(&mut self, block: usize, lanes: u64) {
        self.marks.lanes[block % 32].write(lanes);
        self.marked |= u32::from(lanes != 0) << (block % 32);
    }
}

impl Drop for Setter<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.marks.marked = self.marked;
    }
}
