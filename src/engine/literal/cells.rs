//! A Bloom filter in cells of 16 bits, which a vector consults for many positions at once.
//!
//! One 16-bit hash of a key chooses a cell, and another chooses two bits in each byte of it.

use super::kernel::{Kernel, LANES, Vector};
use crate::util::heap::Heap;

/// The bits of one byte of a cell that each value of half a byte of a hash stands for.
pub(super) type Patterns = [u8; 16];

/// Each has two bits, so that no pattern holds another. Keys of several lengths can share a cell by
/// taking one table each. The last, which most keys take, has few patterns in common with the others,
/// so that its bits are seldom taken for theirs.
#[rustfmt::skip]
pub(super) const PATTERNS: [Patterns; 3] = [
    [0x18, 0xa0, 0x50, 0x09, 0x42, 0x28, 0x05, 0x24, 0x60, 0x81, 0x22, 0x03, 0x44, 0x41, 0x88, 0x12],
    [0x60, 0x50, 0x18, 0x44, 0x14, 0x0a, 0x41, 0xa0, 0x24, 0xc0, 0x42, 0x81, 0x09, 0x84, 0x22, 0x03],
    [0x48, 0x82, 0x88, 0xc0, 0x14, 0x0a, 0x21, 0x84, 0x30, 0x90, 0x28, 0x06, 0x12, 0x0c, 0x11, 0x05],
];

#[derive(Debug)]
pub(super) struct Cells {
    /// `count` of them, and one more that a load of four bytes may touch.
    cells: Vec<u16>,
    count: u16,
}

/// The high half of a product, as [`Vector::times_high`] gives it.
fn times_high(pair: u16, factor: u16) -> u16 {
    ((u32::from(pair) * u32::from(factor)) >> 16) as u16
}

/// The bits that a hash stands for. Only the low half of each of its bytes counts.
pub(super) fn bits(patterns: &Patterns, hash: u16) -> u16 {
    u16::from_le_bytes(hash.to_le_bytes().map(|byte| patterns[usize::from(byte % 16)]))
}

/// The [`bits`] of each hash that its cell lacks. Each byte of a hash is below 128.
#[inline(always)]
pub(super) fn missing<V: Vector>(patterns: &Patterns, hashes: V, cells: V) -> V {
    hashes.look_up_low(patterns).without(cells)
}

impl Cells {
    /// As near to `count` empty cells as a 16-bit hash can reach.
    pub(super) fn new(count: usize) -> Cells {
        let count = count.clamp(1, u16::MAX.into());
        Cells { cells: vec![0; count + 1], count: count as u16 }
    }

    pub(super) fn add(&mut self, hash: u16, bits: u16) {
        self.cells[usize::from(times_high(hash, self.count))] |= bits;
    }

    pub(super) fn cell(&self, hash: u16) -> u16 {
        self.cells[usize::from(times_high(hash, self.count))]
    }

    /// The index of the cell of each hash.
    #[inline(always)]
    pub(super) fn indexes<V: Vector>(&self, hashes: V) -> V {
        hashes.times_high(self.count)
    }

    /// # Safety
    /// `indexes` came from [`indexes`](Self::indexes) of these cells.
    #[inline(always)]
    pub(super) unsafe fn fetch<K: Kernel>(&self, kernel: K, indexes: &[u16]) -> K::Vector {
        // SAFETY: the high half of a product with `count` is below `count`, and there is a cell more.
        unsafe { kernel.fetch(&self.cells, indexes) }
    }

    /// The cell of each hash.
    #[inline(always)]
    pub(super) fn get<K: Kernel>(&self, kernel: K, hashes: K::Vector) -> K::Vector {
        let mut indexes = [0; LANES / 2];
        self.indexes(hashes).store(&mut indexes);
        // SAFETY: the indexes are from these cells.
        unsafe { self.fetch(kernel, &indexes[..K::WIDTH / 2]) }
    }

    pub(super) fn memory(&self) -> usize {
        self.cells.heap()
    }
}
