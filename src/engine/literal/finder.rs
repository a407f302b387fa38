//! Finds where any of many literals may occur, 64 positions at a time.
//!
//! A *sieve* marks the positions where a key may start, and a table names the literals with that
//! key. The sieves run over a stretch of data before any mark is followed up, so that their loop has
//! no branch that depends on a hit.

use std::mem::MaybeUninit;
use std::ops::ControlFlow;

use super::kernel::{Block, Kernel, LANES, Processor, WIDE_LANES, prefetch, with_kernel};
use super::sieves::{self, Dense, DenseSieve, Wide};
use super::{Literals, word_at};
use crate::util::budget::{Budget, Halt};

/// The bytes in a stretch: a whole number of blocks for each sieve.
const STRETCH: usize = 30 * LANES;

/// Room for the marks of one stretch.
const MARKS: usize = 64;

#[derive(Debug)]
pub(crate) struct Finder {
    processor: Processor,
    wide: Option<Wide>,
    dense: Option<Dense>,
}

impl Finder {
    /// A key lies no further than this before the end of the data if more data may complete it.
    pub(crate) const OVERHANG: usize = 7;

    /// Each of the literals has at least two bytes.
    pub(crate) fn new(processor: Processor, literals: &Literals, ids: &[u32]) -> Finder {
        let (wide, dense) = sieves::choose(processor, literals, ids);
        Finder { processor, wide, dense }
    }

    /// Gives `found` a literal and a start for each occurrence whose key lies at or after `from`,
    /// and for some places where only the key occurs. `origin` is the offset of `data` in its stream,
    /// so that each part of a stream meets a literal by the same key.
    ///
    /// An occurrence comes once, and never after one of the same literal that starts more than
    /// [`LONGEST`](super::LONGEST) bytes later. Of a literal that is a run, only the first in each
    /// run of the data is sure to come.
    #[inline]
    pub(crate) fn find(
        &self,
        data: &[u8],
        from: usize,
        origin: u64,
        budget: &mut Budget,
        mut found: impl FnMut(u32, usize, &mut Budget) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        with_kernel!(self.processor, |kernel| self
            .find_with(kernel, data, from, origin, budget, &mut found))
    }

    /// As [`find`](Self::find) from the start of a stream, compiled apart since short blocks are common.
    #[inline]
    pub(crate) fn find_in_block(
        &self,
        data: &[u8],
        budget: &mut Budget,
        mut found: impl FnMut(u32, usize, &mut Budget) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        with_kernel!(self.processor, |kernel| self
            .find_with(kernel, data, 0, 0, budget, &mut found))
    }

    #[inline(always)]
    fn find_with(
        &self,
        kernel: impl Kernel,
        data: &[u8],
        from: usize,
        origin: u64,
        budget: &mut Budget,
        found: &mut impl FnMut(u32, usize, &mut Budget) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        let (room, mut start) = (&mut [MaybeUninit::uninit(); MARKS], from);
        while start < data.len() {
            if let Some(wide) = &self.wide {
                let place = (start, origin + from as u64);
                let marks = match wide.stride {
                    2 => sweep_wide::<2, { 2 * WIDE_LANES }>(kernel, wide, data, place, room),
                    _ => sweep_wide::<3, { 3 * WIDE_LANES }>(kernel, wide, data, place, room),
                };
                for &(block, lanes) in marks {
                    wide.keys.follow_up(data, (block, wide.stride, lanes), budget, found)?;
                }
            }
            if let Some(dense) = &self.dense {
                let marks = match &dense.sieve {
                    DenseSieve::Teddy(teddy) => sweep::<LANES>(
                        kernel,
                        data,
                        start,
                        room,
                        #[inline(always)]
                        |block| kernel.teddy(&teddy.groups, block),
                    ),
                    DenseSieve::Bloom(bloom) => sweep::<LANES>(
                        kernel,
                        data,
                        start,
                        room,
                        #[inline(always)]
                        |block| kernel.dense_bloom(bloom, block),
                    ),
                };
                for &(block, lanes) in marks {
                    // A sieve may well pass all of a run that fills only part of the block.
                    let repeats = kernel.repeats(&data[block..]);
                    let continues = block > 0 && data[block - 1] == data[block];
                    let inside = repeats & (repeats << 1 | u64::from(continues));
                    dense.keys.follow_up(data, (block, 1, lanes & !inside), budget, found)?;
                }
            }
            start += STRETCH;
        }
        ControlFlow::Continue(())
    }

    /// How many literals each sieve looks for, and its name.
    pub(crate) fn sieves(&self) -> impl Iterator<Item = (usize, &'static str)> {
        self.wide.iter().map(Wide::describe).chain(self.dense.iter().map(Dense::describe))
    }

    pub(crate) fn memory(&self) -> usize {
        self.wide.as_ref().map_or(0, Wide::memory) + self.dense.as_ref().map_or(0, Dense::memory)
    }
}

/// The start of a block, and the lanes of it that a sieve passed.
type Mark = (usize, u64);

/// The marks of `sieve` on the stretch from `start`.
#[inline(always)]
fn sweep<'a, const STEP: usize>(
    kernel: impl Kernel,
    data: &[u8],
    start: usize,
    room: &'a mut [MaybeUninit<Mark>; MARKS],
    sieve: impl Fn(&[u8]) -> u64,
) -> &'a [Mark] {
    let (end, mut at, mut count) = (data.len().min(start + STRETCH), start, 0);
    let mut mark = |at: usize, lanes: u64| {
        room[count % MARKS].write((at, lanes));
        count += usize::from(lanes != 0);
    };
    // With the length known, the kernels need not test it.
    while at < end
        && let Some(block) = data[at..].first_chunk::<{ size_of::<Block>() }>()
    {
        prefetch(block);
        // No key starts inside a run of one byte.
        let is_more_of = |at: usize, byte: u8| {
            let block = data[at..].first_chunk::<{ size_of::<Block>() }>().filter(|_| at < end);
            block.is_some_and(|block| kernel.equal(block, 3, 0, byte) == u64::MAX)
        };
        if word_at(block, 0) == word_at(block, 1)
            && at > 0
            && data[at - 1] == block[0]
            && is_more_of(at, block[0])
        {
            at += STEP;
            while is_more_of(at, block[0]) {
                at += STEP;
            }
        } else {
            mark(at, sieve(block));
            at += STEP;
        }
    }
    while at < end {
        mark(at, sieve(&data[at..]));
        at += STEP;
    }
    // SAFETY: each mark was written before it was counted.
    unsafe { room[..count].assume_init_ref() }
}

/// As [`sweep`], from the first position whose offset in the stream is a multiple of `STRIDE`. `offset`
/// is that of `start`, or of an earlier stretch.
#[inline(always)]
fn sweep_wide<'a, const STRIDE: usize, const STEP: usize>(
    kernel: impl Kernel,
    wide: &Wide,
    data: &[u8],
    (start, offset): (usize, u64),
    room: &'a mut [MaybeUninit<Mark>; MARKS],
) -> &'a [Mark] {
    let start = start + (offset.next_multiple_of(STRIDE as u64) - offset) as usize;
    sweep::<STEP>(
        kernel,
        data,
        start,
        room,
        #[inline(always)]
        |block| kernel.wide_bloom::<STRIDE>(&wide.bloom, block),
    )
}
