//! Runs the sieves over a stretch of data, and lists the positions that they pass.
//!
//! The whole stretch is sieved before any position is followed up, so these loops have no branch that
//! depends on a hit. The wide sieve takes two passes: the first hashes, and the second loads the cells
//! that the hashes name. One loop for both takes nearly twice as long, since each turn waits on a long
//! chain of results.

use super::kernel::{
    Block, EVEN_LANES, Kernel, LANES, Processor, Shifted, Vector, prefetch, with_kernel,
};
use super::marks::{BLOCKS, Marks};
use super::pairs::PairSieve;
use super::short_list::ShortList;
use super::sieves::{Dense, Sieves};
use super::teddy::Groups;
use super::wide::WideSieve;
use super::word_at;

/// The bytes in a stretch.
pub(super) const STRETCH: usize = BLOCKS * LANES;

/// A block with so many marks may hold a run of one byte, of which a sieve passes all or nothing.
const CROWD: u32 = 6;

/// Sets the marks of the dense sieve and of the wide one, on the stretch that `data` starts with.
#[inline(always)]
pub(super) fn sweep(processor: Processor, sieves: &Sieves, data: &[u8], marks: &mut [Marks; 2]) {
    let (end, mut at) = (data.len().min(STRETCH), 0);
    if data.len() >= size_of::<Block>() {
        let (data, marks) =
            (&data[..data.len().min(STRETCH + size_of::<Block>() - LANES)], &mut *marks);
        at = with_kernel!(processor, |kernel| whole_blocks(kernel, sieves, data, marks));
    }
    while at < end {
        let marks = &mut *marks;
        with_kernel!(processor, |kernel| last_block(kernel, sieves, data, at, marks));
        at += LANES;
    }
}

/// Sweeps a block that the data does not fill. Short data has no other.
#[inline(always)]
fn last_block<K: Kernel>(
    kernel: K,
    sieves: &Sieves,
    data: &[u8],
    at: usize,
    marks: &mut [Marks; 2],
) {
    let (mut lanes, left) = ([0; 2], data.len() - at);
    for index in 0..LANES / K::WIDTH {
        let offset = index * K::WIDTH;
        // No key starts at the last byte.
        if offset + 1 >= left {
            break;
        }
        let views = kernel.views_at_end(data, at + offset);
        let mut dense = match &sieves.dense {
            Dense::None => 0,
            Dense::Pairs(pairs) => pairs.marks(kernel, &views),
            Dense::Teddy(teddy) if teddy.longest_key <= 3 => {
                kernel.teddy::<3>(teddy.groups(), &[views])
            }
            Dense::Teddy(teddy) => kernel.teddy::<4>(teddy.groups(), &[views]),
        };
        let mut wide = 0;
        if let Some(sieve) = &sieves.wide {
            wide = sieve.marks_in_one_pass(kernel, &views);
        }
        let inside = u64::MAX >> LANES.saturating_sub(left - offset);
        (dense, wide) = (dense & inside, wide & inside);
        if (dense | wide).count_ones() >= CROWD {
            let inside_runs = inside_runs(kernel, &[views]);
            (dense, wide) = (dense & !inside_runs, wide & !pairs_in(inside_runs));
        }
        lanes = [lanes[0] | dense << offset, lanes[1] | wide << offset];
    }
    marks[0].set(at / LANES, lanes[0]);
    marks[1].set(at / LANES, lanes[1]);
}

/// Gives where the whole blocks end. Each mix of sieves gets a loop of its own, which tests for none.
#[inline(always)]
fn whole_blocks<K: Kernel>(
    kernel: K,
    sieves: &Sieves,
    data: &[u8],
    marks: &mut [Marks; 2],
) -> usize {
    let Some(wide) = &sieves.wide else {
        let marks = &mut marks[0];
        return match &sieves.dense {
            Dense::None => data.len(),
            Dense::Teddy(teddy) => match teddy.groups() {
                Groups { of_pairs: [], others: others @ [_] } => {
                    alone(kernel, data, marks, Shuffles::<4>(Groups { of_pairs: &[], others }))
                }
                groups => alone(kernel, data, marks, Shuffles::<4>(groups)),
            },
            Dense::Pairs(pairs) => alone(kernel, data, marks, pairs),
        };
    };
    let mut waiting = Queue::new();
    let first = FirstPass { kernel, wide, data, marks: &mut marks[0], waiting: &mut waiting };
    let end = match &sieves.dense {
        Dense::None => first.run(()),
        Dense::Teddy(teddy) => match teddy.groups() {
            Groups { of_pairs: [], others: others @ [_] } => {
                first.run(Shuffles::<3>(Groups { of_pairs: &[], others }))
            }
            Groups { of_pairs: of_pairs @ [_], others: others @ [_] } => {
                first.run(Shuffles::<3>(Groups { of_pairs, others }))
            }
            groups => first.run(Shuffles::<3>(groups)),
        },
        Dense::Pairs(pairs) => first.run(pairs),
    };
    for Waiting { cells, block, index } in waiting.items() {
        let (views, mut lanes) = (views_of(kernel, block), 0);
        for (index, views) in views[..LANES / K::WIDTH].iter().enumerate() {
            let offset = index * K::WIDTH;
            // SAFETY: the first pass took the cells from this sieve.
            lanes |= unsafe { wide.marks(kernel, views, &cells[offset / 2..]) } << offset;
        }
        if lanes.count_ones() >= CROWD {
            lanes &= !pairs_in(runs_in_crowded(kernel, block));
        }
        marks[1].set(*index, lanes);
    }
    end
}

/// A dense sieve, as a type that a loop can be compiled for.
trait DenseSieve: Copy {
    /// Where a key may start, given the views of each vector of a block.
    fn marks<K: Kernel>(self, kernel: K, views: &[Shifted<K::Vector>]) -> u64;
}

/// The shuffle filter, for keys of up to `LEN` bytes.
#[derive(Clone, Copy)]
struct Shuffles<'a, const LEN: usize>(Groups<'a>);

impl<const LEN: usize> DenseSieve for Shuffles<'_, LEN> {
    #[inline(always)]
    fn marks<K: Kernel>(self, kernel: K, views: &[Shifted<K::Vector>]) -> u64 {
        kernel.teddy::<LEN>(self.0, views)
    }
}

impl DenseSieve for &PairSieve {
    #[inline(always)]
    fn marks<K: Kernel>(self, kernel: K, views: &[Shifted<K::Vector>]) -> u64 {
        let mut lanes = 0;
        for (index, views) in views.iter().enumerate() {
            lanes |= PairSieve::marks(self, kernel, views) << (index * K::WIDTH);
        }
        lanes
    }
}

impl DenseSieve for () {
    #[inline(always)]
    fn marks<K: Kernel>(self, _: K, _: &[Shifted<K::Vector>]) -> u64 {
        0
    }
}

/// A block that waits for the wide sieve's second pass.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Waiting<'a> {
    cells: [u16; LANES / 2],
    block: &'a Block,
    index: usize,
}

type Queue<'a> = ShortList<Waiting<'a>, 32>;

struct FirstPass<'a, 'd, K> {
    kernel: K,
    wide: &'a WideSieve,
    data: &'d [u8],
    marks: &'a mut Marks,
    waiting: &'a mut Queue<'d>,
}

impl<K: Kernel> FirstPass<'_, '_, K> {
    #[inline(always)]
    fn run(self, dense: impl DenseSieve) -> usize {
        let FirstPass { kernel, wide, data, marks, waiting } = self;
        let mut waiting = waiting.refill();
        each_block(
            kernel,
            data,
            #[inline(always)]
            |index, block| {
                let (views, mut cells) = (views_of(kernel, block), [0; LANES / 2]);
                let views = &views[..LANES / K::WIDTH];
                for (index, views) in views.iter().enumerate() {
                    wide.cells(kernel, views).store(&mut cells[index * K::WIDTH / 2..]);
                }
                waiting.push(Waiting { cells, block, index });
                let mut lanes = dense.marks(kernel, views);
                if lanes.count_ones() >= CROWD {
                    lanes &= !runs_in_crowded(kernel, block);
                }
                marks.set(index, lanes);
            },
        )
    }
}

/// A dense sieve that works alone seldom passes anything, so here a branch is best.
#[inline(always)]
fn alone<K: Kernel>(kernel: K, data: &[u8], marks: &mut Marks, dense: impl DenseSieve) -> usize {
    each_block(
        kernel,
        data,
        #[inline(always)]
        |index, block| {
            let views = &views_of(kernel, block)[..LANES / K::WIDTH];
            let lanes = dense.marks(kernel, views);
            if lanes != 0 {
                marks.set(index, lanes & !inside_runs(kernel, views));
            }
        },
    )
}

/// Visits each whole block that is not the inside of a run, and gives where they end.
#[inline(always)]
fn each_block<'d, K: Kernel>(
    kernel: K,
    data: &'d [u8],
    mut visit: impl FnMut(usize, &'d Block),
) -> usize {
    let (mut rest, mut index) = (data, 0);
    while let Some(block) = rest.first_chunk() {
        prefetch(block);
        // Two words turn nearly all other blocks away.
        let may_be_run = word_at(block, 0) == word_at(block, LANES - 1);
        if !(may_be_run && is_run_of(kernel, block, data.get((index * LANES).wrapping_sub(1)))) {
            visit(index, block);
        }
        (rest, index) = (&rest[LANES..], index + 1);
    }
    index * LANES
}

/// The views of each vector of a block. Kernels with fewer than four vectors leave the rest unused.
#[inline(always)]
fn views_of<K: Kernel>(kernel: K, block: &Block) -> [Shifted<K::Vector>; 4] {
    [
        kernel.views(block),
        kernel.views(&block[K::WIDTH % LANES..]),
        kernel.views(&block[2 * K::WIDTH % LANES..]),
        kernel.views(&block[3 * K::WIDTH % LANES..]),
    ]
}

/// Whether the block is all the byte before it, up to where [`inside_runs`] would look.
#[inline(always)]
fn is_run_of<K: Kernel>(kernel: K, block: &Block, before: Option<&u8>) -> bool {
    let Some(&byte) = before else { return false };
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
fn inside_runs<K: Kernel>(_: K, views: &[Shifted<K::Vector>]) -> u64 {
    let mut repeats = 0;
    for (index, &[first, second, third, fourth, ..]) in views.iter().enumerate() {
        let same = first.equals(second) & first.equals(third) & first.equals(fourth);
        repeats |= same.mask() << (index * K::WIDTH);
    }
    repeats & repeats << 1
}

/// [`inside_runs`], kept apart so that it takes no registers from the loop that seldom calls it.
#[cold]
fn runs_in_crowded<K: Kernel>(kernel: K, block: &Block) -> u64 {
    kernel.apart(
        #[inline(always)]
        move || inside_runs(kernel, &views_of(kernel, block)[..LANES / K::WIDTH]),
    )
}

/// The wide sieve's two bits for each two positions that are both inside a run.
#[inline(always)]
fn pairs_in(inside_runs: u64) -> u64 {
    (inside_runs & inside_runs >> 1 & EVEN_LANES) * 3
}
