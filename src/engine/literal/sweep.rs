//! Runs the sieves over a stretch of data, and lists the positions that they pass.
//!
//! The whole stretch is sieved before any position is followed up, so these loops have no branch that
//! depends on a hit. The wide sieve takes two passes: the first hashes, and the second loads the cells
//! that the hashes name. One loop for both takes nearly twice as long, since each turn waits on a long
//! chain of results.

use super::dense::{Dense, DenseSieve, OneGroup, Shuffles, TwoGroups};
use super::kernel::{
    Block, EVEN_LANES, Kernel, LANES, Processor, Shifted, Vector, prefetch, with_kernel,
};
use super::marks::{BLOCKS, Marks, Setter};
use super::short_list::ShortList;
use super::sieves::Sieves;
use super::wide::WideSieve;
use super::word_at;

/// The bytes in a stretch.
pub(super) const STRETCH: usize = BLOCKS * LANES;

/// A block with so many marks may hold a run of one byte, of which a sieve passes all or nothing.
const CROWD: u32 = 6;

/// Sets the marks of the dense sieve and of the wide one, on the stretch that `data` starts with.
/// Each usual mix of sieves gets loops of its own, which test for none.
#[inline(always)]
pub(super) fn sweep(processor: Processor, sieves: &Sieves, data: &[u8], marks: &mut [Marks; 2]) {
    let sweep = Sweep { processor, data, marks };
    let Some(wide) = &sieves.wide else {
        return match &sieves.dense {
            Dense::None => {}
            Dense::OneGroup(group) => sweep.alone(OneGroup::<4>(group)),
            Dense::TwoGroups(groups) => sweep.alone(Shuffles::<4>(TwoGroups(groups).groups())),
            Dense::Teddy(teddy) => sweep.alone(Shuffles::<4>(teddy.groups())),
            Dense::Pairs(pairs) => sweep.alone(pairs),
        };
    };
    match &sieves.dense {
        Dense::None => sweep.beside(wide, ()),
        Dense::OneGroup(group) => sweep.beside(wide, OneGroup::<3>(group)),
        Dense::TwoGroups(groups) => sweep.beside(wide, TwoGroups(groups)),
        Dense::Teddy(teddy) => sweep.beside(wide, Shuffles::<3>(teddy.groups())),
        Dense::Pairs(pairs) => sweep.beside(wide, pairs),
    }
}

struct Sweep<'a> {
    processor: Processor,
    data: &'a [u8],
    marks: &'a mut [Marks; 2],
}

impl Sweep<'_> {
    #[inline(always)]
    fn alone(self, dense: impl DenseSieve) {
        let Sweep { processor, data, marks } = self;
        with_kernel!(processor, |kernel| {
            let mut setter = marks[0].setter();
            let end = dense_pass_alone(kernel, data, &mut setter, dense);
            for at in (end..data.len().min(STRETCH)).step_by(LANES) {
                setter.set(at / LANES, last_block(kernel, (dense, None), data, at)[0]);
            }
        })
    }

    #[inline(always)]
    fn beside(self, wide: &WideSieve, dense: impl DenseSieve) {
        let Sweep { processor, data, marks: [dense_marks, wide_marks] } = self;
        if data.len() <= LANES {
            // Apart from the loops, short data has no registers to save and no queue to make.
            return with_kernel!(processor, |kernel| {
                let [dense, wide] = last_block(kernel, (dense, Some(wide)), data, 0);
                dense_marks.setter().set(0, dense);
                wide_marks.setter().set(0, wide);
            });
        }
        with_kernel!(processor, |kernel| {
            let (mut dense_marks, mut waiting) = (dense_marks.setter(), Queue::new());
            let end = first_pass(kernel, (dense, wide), data, &mut dense_marks, &mut waiting);
            let mut wide_marks = wide_marks.setter();
            second_pass(kernel, wide, &waiting, &mut wide_marks);
            for at in (end..data.len().min(STRETCH)).step_by(LANES) {
                let [dense, wide] = last_block(kernel, (dense, Some(wide)), data, at);
                dense_marks.set(at / LANES, dense);
                wide_marks.set(at / LANES, wide);
            }
        })
    }
}

/// The marks of both sieves in a block that the data does not fill.
#[inline(always)]
fn last_block<K: Kernel>(
    kernel: K,
    (dense, wide): (impl DenseSieve, Option<&WideSieve>),
    data: &[u8],
    at: usize,
) -> [u64; 2] {
    let (mut lanes, left) = ([0; 2], data.len() - at);
    for index in 0..LANES / K::WIDTH {
        let offset = index * K::WIDTH;
        // No key starts at the last byte.
        if offset + 1 >= left {
            break;
        }
        let views = kernel.views_at_end(data, at + offset);
        let inside = u64::MAX >> LANES.saturating_sub(left - offset);
        let mut marks = [dense.marks(kernel, &[views]) & inside, 0];
        if let Some(wide) = wide {
            marks[1] = wide.marks_in_one_pass(kernel, &views) & inside;
        }
        if (marks[0] | marks[1]).count_ones() >= CROWD {
            let inside_runs = inside_runs(kernel, &[views]);
            marks = [marks[0] & !inside_runs, marks[1] & !pairs_in(inside_runs)];
        }
        lanes = [lanes[0] | marks[0] << offset, lanes[1] | marks[1] << offset];
    }
    lanes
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

/// Runs the dense sieve, and hashes for the wide one. Gives where the whole blocks end.
#[inline(always)]
fn first_pass<'d, K: Kernel>(
    kernel: K,
    (dense, wide): (impl DenseSieve, &WideSieve),
    data: &'d [u8],
    marks: &mut Setter<'_>,
    waiting: &mut Queue<'d>,
) -> usize {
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

#[inline(always)]
fn second_pass<K: Kernel>(
    kernel: K,
    wide: &WideSieve,
    waiting: &Queue<'_>,
    marks: &mut Setter<'_>,
) {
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
        marks.set(*index, lanes);
    }
}

/// A dense sieve that works alone seldom passes anything, so here a branch is best.
#[inline(always)]
fn dense_pass_alone<K: Kernel>(
    kernel: K,
    data: &[u8],
    marks: &mut Setter<'_>,
    dense: impl DenseSieve,
) -> usize {
    each_block(
        kernel,
        data,
        #[inline(always)]
        |index, block| {
            let views = &views_of(kernel, block)[..LANES / K::WIDTH];
            if dense.may_mark(kernel, views) {
                marks.set(index, dense.marks(kernel, views) & !inside_runs(kernel, views));
            }
        },
    )
}

/// Visits each whole block of the stretch that is not the inside of a run, and gives where they end.
#[inline(always)]
fn each_block<'d, K: Kernel>(
    kernel: K,
    data: &'d [u8],
    mut visit: impl FnMut(usize, &'d Block),
) -> usize {
    let (mut rest, mut index) = (&data[..data.len().min(STRETCH + size_of::<Block>() - LANES)], 0);
    while let Some(block) = rest.first_chunk() {
        prefetch(block);
        visit(index, block);
        (rest, index) = (&rest[LANES..], index + 1);
        // The last byte of this block and seven of the next turn nearly all other data away.
        let (word, byte) = (word_at(block, LANES - 1), block[LANES - 1]);
        if word == word.rotate_left(8) {
            while rest.first_chunk().is_some_and(|block| is_run_of(kernel, block, byte)) {
                prefetch(rest);
                (rest, index) = (&rest[LANES..], index + 1);
            }
        }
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
