//! A Bloom filter in cells of 16 bits, which a vector consults for many positions at once.
//!
//! One 16-bit hash of a key chooses a cell, and another chooses two bits in each byte of it.

use super::kernel::{Kernel, LANES, Vector};
use crate::util::heap::Heap;

/// One bit in each half of a byte, so that no pattern holds another and two hold few.
const PATTERNS: [u8; 16] = [
    0x11, 0x12, 0x14, 0x18, 0x21, 0x22, 0x24, 0x28, 0x41, 0x42, 0x44, 0x48, 0x81, 0x82, 0x84, 0x88,
];

#[derive(Debug)]
pub(super) struct Cells {
    /// `count` of them, and one more that a load of four bytes may touch.
    cells: Vec<u16>,
    count: u16,
}

/// The high half of a product, as [`Vector::times_high`] gives it.
pub(super) fn times_high(pair: u16, factor: u16) -> u16 {
    ((u32::from(pair) * u32::from(factor)) >> 16) as u16
}

/// The bits that a hash stands for. Only the low half of each of its bytes counts.
pub(super) fn bits(hash: u16) -> u16 {
    u16::from_le_bytes(hash.to_le_bytes().map(|byte| PATTERNS[usize::from(byte % 16)]))
}

/// The [`bits`] of each hash that its cell lacks.
#[inline(always)]
pub(super) fn missing<K: Kernel>(kernel: K, hashes: K::Vector, cells: K::Vector) -> K::Vector {
    (hashes & kernel.splat(15)).look_up(&PATTERNS).without(cells)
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
