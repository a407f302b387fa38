//! Cuts data into the blocks that the sieves look at, and passes over long runs of one byte.

use super::dense::DenseSieve;
use super::kernel::{Block, Kernel, LANES, Lead, Shifted, Vector};
use super::marks::BLOCKS;
use super::word_at;

/// The bytes in a stretch.
pub(super) const STRETCH: usize = BLOCKS * LANES;

/// Steps through the blocks that the data fills.
#[derive(Clone, Copy)]
pub(super) struct WholeBlocks<'a> {
    rest: &'a [u8],
    len: usize,
    lead: Lead,
}

impl<'a> WholeBlocks<'a> {
    #[inline(always)]
    pub(super) fn all(data: &'a [u8], lead: Lead) -> WholeBlocks<'a> {
        WholeBlocks { rest: data, len: data.len(), lead }
    }

    /// Those of the stretch that the data starts with.
    #[inline(always)]
    pub(super) fn of_stretch(data: &'a [u8], lead: Lead) -> WholeBlocks<'a> {
        WholeBlocks::all(&data[..data.len().min(STRETCH + size_of::<Block>() - LANES)], lead)
    }

    #[inline(always)]
    pub(super) fn current(&self) -> Option<&'a Block> {
        self.rest.first_chunk()
    }

    /// The number of the current block.
    #[inline(always)]
    pub(super) fn index(&self) -> usize {
        (self.len - self.rest.len()) / LANES
    }

    #[inline(always)]
    fn step(&mut self) {
        self.lead.prefetch(self.rest);
        self.rest = &self.rest[LANES..];
    }

    /// Steps to the first block that may have a mark, and gives it. It stops at once where a run begins,
    /// since to pass over that is quicker than to sieve it.
    #[inline(always)]
    pub(super) fn next_suspect<K: Kernel>(
        &mut self,
        kernel: K,
        dense: impl DenseSieve,
    ) -> Option<&'a Block> {
        let mut block = self.current()?;
        if !ends_in_run(block) {
            // This loop stores nothing, and so the sieve's tables stay in registers.
            while !may_mark(kernel, dense, block) {
                self.step();
                block = self.current()?;
            }
        }
        Some(block)
    }

    /// Steps past the current `block`, and past any more that are the inside of a run.
    #[inline(always)]
    pub(super) fn step_over_run<K: Kernel>(&mut self, kernel: K, block: &Block) {
        self.step();
        if ends_in_run(block) {
            while self.current().is_some_and(
                #[inline(always)]
                |next| is_run_of(kernel, next, block[LANES - 1]),
            ) {
                self.step();
            }
        }
    }
}

/// The last bytes of the data and then padding, from which the blocks are cut that the data does not
/// fill. It is made first and read last, so that the loads do not wait for its stores.
pub(super) struct Tail([Block; 2]);

impl Tail {
    /// The data has more than [`LANES`] bytes.
    #[inline(always)]
    pub(super) fn of(data: &[u8]) -> Tail {
        // Zeros would often be marked, as many keys have them.
        let mut tail = Tail([[0xb7; size_of::<Block>()]; 2]);
        let (ahead, last) = tail.0[0].split_at_mut(size_of::<Block>() - LANES);
        match data.last_chunk::<{ size_of::<Block>() }>() {
            Some(block) => ahead.copy_from_slice(&block[..8]),
            None => ahead.copy_from_slice(
                &(word_at(data, 0) << (8 * (size_of::<Block>() - data.len()))).to_le_bytes(),
            ),
        }
        last.copy_from_slice(&data[data.len() - LANES..]);
        tail
    }

    /// The block with this number, which is not a whole one, and the lanes of it that lie inside the
    /// data. `None` if there is no such block.
    #[inline(always)]
    pub(super) fn block(&self, data: &[u8], index: usize) -> Option<(&Block, u64)> {
        // No key starts at the last byte.
        if index * LANES + 1 >= data.len() {
            return None;
        }
        let left = data.len() - index * LANES;
        let from = &self.0.as_flattened()[size_of::<Block>() - left..];
        Some((from.first_chunk().expect("the padding fills a block"), first_lanes(left)))
    }

    /// The same, if the block belongs to the stretch that the data starts with.
    #[inline(always)]
    pub(super) fn block_of_stretch(&self, data: &[u8], index: usize) -> Option<(&Block, u64)> {
        if index < BLOCKS { self.block(data, index) } else { None }
    }
}

/// The bits of the first `count` lanes, for a count of 1 or more.
#[inline(always)]
pub(super) fn first_lanes(count: usize) -> u64 {
    u64::MAX >> LANES.saturating_sub(count)
}

/// The views of each vector of a block. Kernels with fewer than four vectors leave the rest unused.
#[inline(always)]
pub(super) fn views_of<K: Kernel>(kernel: K, block: &Block) -> [Shifted<K::Vector>; 4] {
    [
        kernel.views(block),
        kernel.views(&block[K::WIDTH % LANES..]),
        kernel.views(&block[2 * K::WIDTH % LANES..]),
        kernel.views(&block[3 * K::WIDTH % LANES..]),
    ]
}

#[inline(always)]
pub(super) fn may_mark<K: Kernel>(kernel: K, dense: impl DenseSieve, block: &Block) -> bool {
    dense.may_mark(kernel, &views_of(kernel, block)[..LANES / K::WIDTH])
}

/// Whether the last byte of a block and the seven after it are equal.
#[inline(always)]
fn ends_in_run(block: &Block) -> bool {
    let word = word_at(block, LANES - 1);
    word == word.rotate_left(8)
}

/// Whether the block is all one byte, up to where [`inside_runs`] would look.
#[inline(always)]
fn is_run_of<K: Kernel>(kernel: K, block: &Block, byte: u8) -> bool {
    let wanted = kernel.splat(byte);
    let mut same = kernel.load(&block[LANES + 3 - K::WIDTH..]).equals(wanted);
    for offset in (0..LANES).step_by(K::WIDTH) {
        same = same & kernel.load(&block[offset..]).equals(wanted);
    }
    same.mask() == u64::MAX >> (LANES - K::WIDTH)
}

/// Where four equal bytes start, both there and a byte before. Only the key of a run starts with such
/// bytes, and it need be found only where the data's run starts.
#[inline(always)]
pub(super) fn inside_runs<K: Kernel>(_: K, views: &[Shifted<K::Vector>]) -> u64 {
    let mut repeats = 0;
    for (index, &[first, second, third, fourth, ..]) in views.iter().enumerate() {
        let same = first.equals(second) & first.equals(third) & first.equals(fourth);
        repeats |= same.mask() << (index * K::WIDTH);
    }
    repeats & repeats << 1
}
