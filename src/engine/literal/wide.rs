//! The sieve for any number of literals of four bytes or more: a Bloom filter that is consulted at
//! every other position.
//!
//! A key has 4, 6 or 8 bytes, and may start at a position that is consulted or at the one before.
//! So it is entered twice, without its last byte and without its first. The first three bytes of such
//! a *part* choose a cell of 16 bits, and the whole part sets two bits in each byte of that cell:
//!
//! ```text
//! key    a d m i n =
//! parts  a d m i n      sets bits(admin) in cell(adm)
//!          d m i n =    sets bits(dmin=) in cell(dmi)
//! ```
//!
//! One load then answers for two positions and all three lengths. Everything else is arithmetic on
//! 16-bit lanes, which every vector unit has.

use super::cells::{self, Cells, times_high};
use super::kernel::{Kernel, Vector, Views};

/// The lengths of keys.
pub(super) const LENGTHS: [usize; 3] = [8, 6, 4];

/// Odd multipliers with no pattern in their bits.
const CELL: [u16; 2] = [0x9e37, 0x6a4d];
const TAIL: [u16; 2] = [0xb5a7, 0xd2ef];

/// Setting these bits makes the two cases of a letter equal.
const CASE: u16 = 0x2020;

/// So many cells take half of a small first-level cache.
const CACHED_CELLS: usize = 8192;

#[derive(Debug)]
pub(super) struct WideSieve(Cells);

fn pair(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]]) | CASE
}

/// Chooses the cell of the part that `bytes` start with.
fn cell_hash(bytes: &[u8]) -> u16 {
    let [first, second] = [0, 1].map(|at| pair(bytes, at).wrapping_mul(CELL[at]));
    first.wrapping_add(second)
}

/// [`cell_hash`] at every other position, from the second.
#[inline(always)]
fn cell_hashes<K: Kernel>(kernel: K, views: &Views<K::Vector>) -> K::Vector {
    let case = kernel.repeat(CASE);
    (views[1] | case).times(CELL[0]).plus((views[2] | case).times(CELL[1]))
}

/// Where a key may start, given the cell of each part.
#[inline(always)]
fn marks<K: Kernel>(kernel: K, views: &Views<K::Vector>, cells: K::Vector) -> u64 {
    let case = kernel.repeat(CASE);
    let three = views[1] | case;
    let five = three.plus((views[4] | case).times_high(TAIL[0]));
    let seven = five.plus((views[6] | case).times_high(TAIL[1]));
    let mut missing = cells::missing(kernel, three, cells);
    for longer in [five, seven] {
        missing = missing.least(cells::missing(kernel, longer, cells));
    }
    missing.zero_pairs()
}

impl WideSieve {
    /// An empty sieve of the right size for so many keys.
    pub(super) fn with_room_for(keys: usize) -> WideSieve {
        WideSieve(Cells::new((32 * keys).min(CACHED_CELLS).max(8 * keys)))
    }

    /// How many bits are set in the cell of the part that `bytes` start with.
    pub(super) fn crowding(&self, bytes: &[u8]) -> u32 {
        self.0.cell(cell_hash(bytes)).count_ones()
    }

    /// `key` has one of the [`LENGTHS`].
    pub(super) fn insert(&mut self, key: &[u8]) {
        for part in [&key[..key.len() - 1], &key[1..]] {
            let tails = (3..part.len()).step_by(2).zip(TAIL);
            let hash = tails.fold(pair(part, 0), |hash, (at, factor)| {
                hash.wrapping_add(times_high(pair(part, at), factor))
            });
            self.0.add(cell_hash(part), cells::bits(hash));
        }
    }

    /// The first pass: the indexes of the cells to consult.
    #[inline(always)]
    pub(super) fn cells<K: Kernel>(&self, kernel: K, views: &Views<K::Vector>) -> K::Vector {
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
        views: &Views<K::Vector>,
        cells: &[u16],
    ) -> u64 {
        // SAFETY: as this function requires.
        marks(kernel, views, unsafe { self.0.fetch(kernel, cells) })
    }

    #[inline(always)]
    pub(super) fn marks_in_one_pass<K: Kernel>(&self, kernel: K, views: &Views<K::Vector>) -> u64 {
        marks(kernel, views, self.0.get(kernel, cell_hashes(kernel, views)))
    }

    pub(super) fn memory(&self) -> usize {
        self.0.memory()
    }
}
