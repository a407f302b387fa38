//! The sieve for any number of literals of four bytes or more: a Bloom filter that is consulted at
//! every other position.
//!
//! A key has 4, 5, 6 or 8 bytes, and may start at a position that is consulted or at the one before.
//! So it is entered twice: as a *part* of 3, 5 or 7 bytes from its first byte, and another from its
//! second. Three and a half bytes choose a cell. The bytes after the third choose bits in that cell, or
//! the first two do in a part of three:
//!
//! ```text
//! key    a d m i n =
//! parts  a d m i n      sets bits(in) in cell(admi)
//!          d m i n =    sets bits(n=) in cell(dmin)
//! ```
//!
//! One load then answers for two positions and all three lengths. Everything else is arithmetic on
//! 16-bit lanes, which every vector unit has. The second part of a key of four bytes lacks the half
//! byte, and is entered with each value of it.

use super::cells::{self, Cells, PATTERNS};
use super::kernel::{Kernel, Shifted, Vector};

/// The lengths of keys.
pub(super) const LENGTHS: [usize; 4] = [8, 6, 5, 4];

/// Odd multipliers with no pattern in their bits.
const CELL: [u16; 2] = [0x9e37, 0x6a4d];

/// The low half of each byte. Those choose the bits, so case does not count there either.
const LOW_HALVES: u16 = 0x0f0f;

/// Setting these bits makes the two cases of a letter equal.
const CASE: u16 = 0x2020;

/// As [`CASE`], and hides the high half of the second byte.
const CASE_AND_HALF: u16 = 0xf020;

/// So many cells take half of a small first-level cache.
const CACHED_CELLS: usize = 8192;

#[derive(Debug)]
pub(super) struct WideSieve(Cells);

fn pair(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]]) | CASE
}

/// Chooses the cell of the part that `bytes` start with. `fourth` stands in if there are only three.
fn cell_hash(bytes: &[u8], fourth: u8) -> u16 {
    let second = u16::from_le_bytes([bytes[2], *bytes.get(3).unwrap_or(&fourth)]) | CASE_AND_HALF;
    pair(bytes, 0).wrapping_mul(CELL[0]).wrapping_add(second.wrapping_mul(CELL[1]))
}

/// [`cell_hash`] at every other position, from the second.
#[inline(always)]
fn cell_hashes<K: Kernel>(kernel: K, views: &Shifted<K::Vector>) -> K::Vector {
    let (first, second) = (views[1] | kernel.repeat(CASE), views[3] | kernel.repeat(CASE_AND_HALF));
    first.times(CELL[0]).plus(second.times(CELL[1]))
}

/// Two bits for each two positions, given the cell of the part at the second. The low bit says that
/// a key of up to 6 bytes may start at either, and the high one a key of 8.
#[inline(always)]
fn marks<K: Kernel>(kernel: K, views: &Shifted<K::Vector>, cells: K::Vector) -> u64 {
    let low = kernel.repeat(LOW_HALVES);
    let three = views[1] & low;
    let five = views[4] & low;
    let seven = five.plus(views[6] & low);
    let shorter =
        cells::missing(&PATTERNS[0], three, cells).least(cells::missing(&PATTERNS[1], five, cells));
    let (longest, low) = (cells::missing(&PATTERNS[2], seven, cells), kernel.repeat(0xff));
    (shorter.zero_pairs() & low | longest.zero_pairs().without(low)).mask()
}

impl WideSieve {
    /// An empty sieve of the right size for so many keys.
    pub(super) fn with_room_for(keys: usize) -> WideSieve {
        WideSieve(Cells::new((32 * keys).min(CACHED_CELLS).max(5 * keys)))
    }

    /// How many bits are set in the cell of the part that `bytes` start with.
    pub(super) fn crowding(&self, bytes: &[u8]) -> u32 {
        self.0.cell(cell_hash(bytes, 0)).count_ones()
    }

    /// `key` has one of the [`LENGTHS`].
    pub(super) fn insert(&mut self, key: &[u8]) {
        for part in [key, &key[1..]] {
            let halves = |at| pair(part, at) & LOW_HALVES;
            let hash = match part.len() {
                ..5 => halves(0),
                5..7 => halves(3),
                _ => halves(3) + halves(5),
            };
            for fourth in 0..if part.len() > 3 { 1 } else { 16 } {
                self.0.add(
                    cell_hash(part, fourth),
                    cells::bits(&PATTERNS[(part.len() - 3) / 2], hash),
                );
            }
        }
    }

    /// The first pass: the indexes of the cells to consult.
    #[inline(always)]
    pub(super) fn cells<K: Kernel>(&self, kernel: K, views: &Shifted<K::Vector>) -> K::Vector {
        self.0.indexes(cell_hashes(kernel, views))
    }

    /// The second pass: where a key may start.
    ///
    /// # Safety
    /// `cells` came from [`cells`](Self::cells) of this sieve.
    #[inline(always)]
    pub(super) unsafe fn marks<K: Kernel>(
        &self,
        kernel: K,
        views: &Shifted<K::Vector>,
        cells: &[u16],
    ) -> u64 {
        // SAFETY: as this function requires.
        marks(kernel, views, unsafe { self.0.fetch(kernel, cells) })
    }

    #[inline(always)]
    pub(super) fn marks_in_one_pass<K: Kernel>(
        &self,
        kernel: K,
        views: &Shifted<K::Vector>,
    ) -> u64 {
        marks(kernel, views, self.0.get(kernel, cell_hashes(kernel, views)))
    }

    pub(super) fn memory(&self) -> usize {
        self.0.memory()
    }
}
