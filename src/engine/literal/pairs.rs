//! The sieve for keys of two or three bytes that are too many for the shuffle filter, or where the
//! processor has no shuffles.
//!
//! The two bytes at each position choose a cell of 16 bits, which says what may follow them. The key
//! `xyz` sets the bits of `z` in the cell of `xy`, and the key `ab` sets all the bits of its cell.

use super::Literals;
use super::cells::{self, Cells, PATTERNS};
use super::kernel::{EVEN_LANES, Kernel, Shifted, Vector};
use super::key_table::Key;

/// The most bytes of a key.
pub(super) const LONGEST_KEY: usize = 3;

/// An odd multiplier with no pattern in its bits.
const CELL: u16 = 0x9e37;

/// Carries the high half of a byte into the next byte, where it chooses bits too.
const SPREAD: u16 = 0x11;

#[derive(Debug)]
pub(super) struct PairSieve(Cells);

impl PairSieve {
    pub(super) fn new(literals: &Literals, keys: &[Key]) -> PairSieve {
        let mut cells = Cells::new((256 * keys.len()).min(1 << 15));
        for key in keys {
            for word in key.spellings(literals) {
                let third = cells::bits(&PATTERNS[0], (word >> 16) as u16 * SPREAD);
                let bits = if key.len == 2 { u16::MAX } else { third };
                cells.add((word as u16).wrapping_mul(CELL), bits);
            }
        }
        PairSieve(cells)
    }

    /// Where a key may start.
    #[inline(always)]
    pub(super) fn marks<K: Kernel>(&self, kernel: K, views: &Shifted<K::Vector>) -> u64 {
        let mut lanes = 0;
        // A vector holds the pairs at every other position.
        for odd in 0..2 {
            let cells = self.0.get(kernel, views[odd].times(CELL));
            let third = (views[odd + 2] & kernel.repeat(0xff)).times(SPREAD) & kernel.splat(15);
            lanes |=
                cells::missing(&PATTERNS[0], third, cells).zero_pairs().mask() & EVEN_LANES << odd;
        }
        lanes
    }

    pub(super) fn memory(&self) -> usize {
        self.0.memory()
    }
}
