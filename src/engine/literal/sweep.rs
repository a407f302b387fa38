//! Runs the sieves over a stretch of data, and lists the positions that they pass.
//!
//! The whole stretch is sieved before any position is followed up, so these loops have no branch that
//! depends on a hit. The wide sieve takes two passes: the first hashes, and the second loads the cells
//! that the hashes name. One loop for both takes nearly twice as long, since each turn waits on a long
//! chain of results.

use super::blocks::{STRETCH, Tail, WholeBlocks, first_lanes, inside_runs, may_mark, views_of};
use super::dense::{Dense, DenseSieve, OneGroup, Shuffles, TwoGroups};
use super::kernel::{Block, EVEN_LANES, Kernel, LANES, Lead, Processor, Vector, with_kernel};
use super::marks::{Marks, Setter};
use super::short_list::{Filler, ShortList};
use super::sieves::Sieves;
use super::wide::WideSieve;

/// A block with so many marks may hold a run of one byte, of which a sieve passes all or nothing.
const CROWD: u32 = 6;

/// Sets the marks of the dense sieve and of the wide one, on the stretch that `data` starts with.
/// Each usual mix of sieves gets loops of its own, which test for none.
#[inline(always)]
pub(super) fn sweep(
    processor: Processor,
    sieves: &Sieves,
    (data, lead): (&[u8], Lead),
    marks: &mut [Marks; 2],
) {
    // The loops prefetch for each whole block. This stands in for the others.
    lead.prefetch(data);
    lead.prefetch(&data[data.len().min(STRETCH)..]);
    let sweep = Sweep { processor, data, lead, marks };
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
    lead: Lead,
    marks: &'a mut [Marks; 2],
}

impl Sweep<'_> {
    #[inline(always)]
    fn alone(self, dense: impl DenseSieve) {
        let Sweep { processor, data, lead, marks } = self;
        if data.len() <= LANES {
            return with_kernel!(processor, |kernel| short(kernel, (dense, None), data, marks));
        }
        with_kernel!(processor, |kernel| pass_alone(
            kernel,
            dense,
            (data, lead),
            &mut marks[0].setter()
        ))
    }

    #[inline(always)]
    fn beside(self, wide: &WideSieve, dense: impl DenseSieve) {
        let Sweep { processor, data, lead, marks } = self;
        if data.len() <= LANES {
            return with_kernel!(processor, |kernel| short(
                kernel,
                (dense, Some(wide)),
                data,
                marks
            ));
        }
        with_kernel!(processor, |kernel| {
            let (tail, mut waiting) = (Tail::of(data), Queue::new());
            first_pass(
                kernel,
                (dense, wide),
                (data, lead, &tail),
                &mut marks[0].setter(),
                &mut waiting,
            );
            second_pass(kernel, wide, &waiting, &mut marks[1].setter());
        })
    }
}

/// Sieves data of one block or less. Apart from the loops, it has no registers to save, and no queue or
/// tail to make.
#[inline(always)]
fn short<K: Kernel>(
    kernel: K,
    (dense, wide): (impl DenseSieve, Option<&WideSieve>),
    data: &[u8],
    [dense_marks, wide_marks]: &mut [Marks; 2],
) {
    let mut lanes = [0; 2];
    for index in 0..LANES / K::WIDTH {
        let offset = index * K::WIDTH;
        // No key starts at the last byte.
        if offset + 1 >= data.len() {
            break;
        }
        let views = kernel.views_at_end(data, offset);
        let inside = first_lanes(data.len() - offset);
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
    dense_marks.setter().set(0, lanes[0]);
    wide_marks.setter().set(0, lanes[1]);
}

/// A block that waits for the wide sieve's second pass.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Waiting<'a> {
    cells: [u16; LANES / 2],
    block: &'a Block,
    index: usize,
    /// The lanes that lie inside the data.
    inside: u64,
}

type Queue<'a> = ShortList<Waiting<'a>, QUEUE_ROOM>;
const QUEUE_ROOM: usize = 32;

/// Runs the dense sieve, and hashes for the wide one.
#[inline(always)]
fn first_pass<'d, K: Kernel>(
    kernel: K,
    sieves: (impl DenseSieve, &WideSieve),
    (data, lead, tail): (&'d [u8], Lead, &'d Tail),
    marks: &mut Setter<'_>,
    waiting: &mut Queue<'d>,
) {
    let (mut waiting, mut blocks) = (waiting.refill(), WholeBlocks::of_stretch(data, lead));
    while let Some(block) = blocks.current() {
        begin_block(kernel, sieves, (blocks.index(), block, u64::MAX), marks, &mut waiting);
        blocks.step_over_run(kernel, block);
    }
    let mut index = blocks.index();
    while let Some((block, inside)) = tail.block_of_stretch(data, index) {
        begin_block(kernel, sieves, (index, block, inside), marks, &mut waiting);
        index += 1;
    }
}

#[inline(always)]
fn begin_block<'d, K: Kernel>(
    kernel: K,
    (dense, wide): (impl DenseSieve, &WideSieve),
    (index, block, inside): (usize, &'d Block, u64),
    marks: &mut Setter<'_>,
    waiting: &mut Filler<'_, Waiting<'d>, QUEUE_ROOM>,
) {
    let (views, mut cells) = (views_of(kernel, block), [0; LANES / 2]);
    let views = &views[..LANES / K::WIDTH];
    for (index, views) in views.iter().enumerate() {
        wide.cells(kernel, views).store(&mut cells[index * K::WIDTH / 2..]);
    }
    waiting.push(Waiting { cells, block, index, inside });
    let mut lanes = dense.marks(kernel, views) & inside;
    if lanes.count_ones() >= CROWD {
        lanes &= !runs_in_crowded(kernel, block);
    }
    marks.set(index, lanes);
}

#[inline(always)]
fn second_pass<K: Kernel>(
    kernel: K,
    wide: &WideSieve,
    waiting: &Queue<'_>,
    marks: &mut Setter<'_>,
) {
    for Waiting { cells, block, index, inside } in waiting.items() {
        let (views, mut lanes) = (views_of(kernel, block), 0);
        for (index, views) in views[..LANES / K::WIDTH].iter().enumerate() {
            let offset = index * K::WIDTH;
            // SAFETY: the first pass took the cells from this sieve.
            lanes |= unsafe { wide.marks(kernel, views, &cells[offset / 2..]) } << offset;
        }
        lanes &= inside;
        if lanes.count_ones() >= CROWD {
            lanes &= !pairs_in(runs_in_crowded(kernel, block));
        }
        marks.set(*index, lanes);
    }
}

/// A dense sieve that works alone seldom passes anything, so here a branch is best.
#[inline(always)]
fn pass_alone<K: Kernel>(
    kernel: K,
    dense: impl DenseSieve,
    (data, lead): (&[u8], Lead),
    marks: &mut Setter<'_>,
) {
    let (tail, mut blocks) = (Tail::of(data), WholeBlocks::of_stretch(data, lead));
    while let Some(block) = blocks.next_suspect(kernel, dense) {
        marks.set(blocks.index(), marks_outside_runs(kernel, dense, block));
        blocks.step_over_run(kernel, block);
    }
    let mut index = blocks.index();
    while let Some((block, inside)) = tail.block_of_stretch(data, index) {
        if may_mark(kernel, dense, block) {
            marks.set(index, marks_outside_runs(kernel, dense, block) & inside);
        }
        index += 1;
    }
}

#[inline(always)]
fn marks_outside_runs<K: Kernel>(kernel: K, dense: impl DenseSieve, block: &Block) -> u64 {
    let views = &views_of(kernel, block)[..LANES / K::WIDTH];
    dense.marks(kernel, views) & !inside_runs(kernel, views)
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
