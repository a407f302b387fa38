//! Finds the first position that a shuffle filter passes, where it works alone.
//!
//! A stream of a small rule set asks this of each chunk, and nearly always there is none. So unlike a
//! [sweep](super::sweep) it lists nothing, and it looks across the seam with the chunk before.

use super::blocks::{Tail, WholeBlocks, first_lanes, may_mark, views_of};
use super::dense::{Dense, DenseSieve, OneGroup, Shuffles};
use super::kernel::{Block, Kernel, LANES, Lead, Processor, with_kernel};
use super::sieves::Sieves;
use super::word_at;

/// See [`Finder::clear_bytes`](super::Finder::clear_bytes).
#[inline(always)]
pub(super) fn skim(processor: Processor, sieves: &Sieves, before: [u8; 8], data: &[u8]) -> usize {
    match (&sieves.wide, &sieves.dense) {
        (None, Dense::None) => data.len(),
        (None, Dense::OneGroup(group)) => {
            let dense = OneGroup::<4>(group);
            with_kernel!(processor, |kernel| first_mark(kernel, dense, before, data))
        }
        (None, Dense::Teddy(teddy)) => {
            with_kernel!(processor, |kernel| first_mark(
                kernel,
                Shuffles::<4>(teddy.groups()),
                before,
                data
            ))
        }
        _ => 0,
    }
}

/// Gives the length of the data if there is none.
#[inline(always)]
fn first_mark<K: Kernel>(kernel: K, dense: impl DenseSieve, before: [u8; 8], data: &[u8]) -> usize {
    Lead::USUAL.prefetch(data);
    Lead::USUAL.prefetch(&data[data.len()..]);
    let seam = u128::from(u64::from_le_bytes(before)) | u128::from(word_at(data, 0)) << 64;
    let views = kernel.views_at_end(&seam.to_le_bytes(), 0);
    if dense.marks(kernel, &[views]) & first_lanes(before.len()) & !1 != 0 {
        return 0;
    }
    if data.len() > LANES {
        return first_mark_in_blocks(kernel, dense, data);
    }
    for start in (0..data.len()).step_by(K::WIDTH) {
        let lanes = dense.marks(kernel, &[kernel.views_at_end(data, start)]);
        if lanes != 0 {
            return data.len().min(start + lanes.trailing_zeros() as usize);
        }
    }
    data.len()
}

#[inline(always)]
fn first_mark_in_blocks<K: Kernel>(kernel: K, dense: impl DenseSieve, data: &[u8]) -> usize {
    let (tail, mut blocks) = (Tail::of(data), WholeBlocks::all(data, Lead::USUAL));
    while let Some(block) = blocks.next_suspect(kernel, dense) {
        match marks(kernel, dense, block) {
            0 => blocks.step_over_run(kernel, block),
            lanes => return blocks.index() * LANES + lanes.trailing_zeros() as usize,
        }
    }
    let mut index = blocks.index();
    while let Some((block, inside)) = tail.block(data, index) {
        if may_mark(kernel, dense, block) {
            let lanes = marks(kernel, dense, block) & inside;
            if lanes != 0 {
                return index * LANES + lanes.trailing_zeros() as usize;
            }
        }
        index += 1;
    }
    data.len()
}

/// The block is hidden from the compiler, which would otherwise keep the quick test's results for this
/// one, and run out of registers in a loop that seldom needs them.
#[inline(always)]
fn marks<K: Kernel>(kernel: K, dense: impl DenseSieve, block: &Block) -> u64 {
    dense.marks(kernel, &views_of(kernel, std::hint::black_box(block))[..LANES / K::WIDTH])
}
