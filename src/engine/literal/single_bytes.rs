//! Tells which of some one-byte literals occur in data, in one pass for each eight.
//!
//! Each of the eight has a bit. One table gives the bits that fit the low half of a byte, and another
//! those that fit the high half. A byte of the data is a literal's if both give its bit.

use super::Literals;
use super::kernel::{Kernel, LANES, Processor, Vector, with_kernel};
use crate::util::heap::Heap;
use crate::util::steps;

/// The tables for the low and the high half of a byte.
type Tables = [[u8; 16]; 2];

#[derive(Debug)]
pub(crate) struct SingleBytes {
    literals: Vec<u32>,
    tables: Vec<Tables>,
}

impl SingleBytes {
    /// The data's length must be a multiple of this.
    pub(crate) const STRIDE: usize = LANES;

    pub(crate) fn new(literals: &Literals, ids: Vec<u32>) -> SingleBytes {
        let mut tables = vec![Tables::default(); ids.len().div_ceil(8)];
        for (index, &id) in ids.iter().enumerate() {
            let (byte, case_bit) = (literals.get(id).bytes()[0], literals.get(id).case_bit(0));
            let [low, high] = &mut tables[index / 8];
            low[usize::from(byte & 15)] |= 1 << (index % 8);
            for byte in [byte, byte ^ case_bit] {
                high[usize::from(byte >> 4)] |= 1 << (index % 8);
            }
        }
        SingleBytes { literals: ids, tables }
    }

    pub(crate) fn len(&self) -> usize {
        self.literals.len()
    }

    /// Gives `found` the index and the number of each literal that occurs, but for those among the
    /// first 64 whose bits are set in `unwanted`.
    #[inline]
    pub(crate) fn find(
        &self,
        processor: Processor,
        data: &[u8],
        mut unwanted: u64,
        mut found: impl FnMut(usize, u32),
    ) {
        for (group, (tables, ids)) in self.tables.iter().zip(self.literals.chunks(8)).enumerate() {
            let mut bits = !(unwanted as u8) & u8::MAX >> (8 - ids.len());
            unwanted >>= 8;
            if bits != 0 {
                steps::count(data.len() / LANES);
                bits &= with_kernel!(processor, |kernel| present(kernel, tables, data));
            }
            while bits != 0 {
                let bit = bits.trailing_zeros() as usize;
                found(8 * group + bit, ids[bit]);
                bits &= bits - 1;
            }
        }
    }

    pub(crate) fn memory(&self) -> usize {
        self.literals.heap() + self.tables.heap()
    }
}

#[inline(always)]
fn present<K: Kernel>(kernel: K, [low, high]: &Tables, data: &[u8]) -> u8 {
    let mut seen = kernel.splat(0);
    for bytes in data.chunks_exact(K::WIDTH) {
        let [lows, highs] = kernel.load(bytes).nibbles();
        seen = seen | lows.look_up(low) & highs.look_up(high);
    }
    let mut bits = 0;
    for bit in 0..8 {
        bits |= u8::from(kernel.nonzero(seen & kernel.splat(1 << bit)) != 0) << bit;
    }
    bits
}
