//! Runs the sieves over a stretch of data, and lists the positions that they pass.
//!
//! The whole stretch is sieved before any position is followed up, so these loops have no branch that
//! depends on a hit. The wide sieve takes two passes: the first hashes, and the second loads the cells
//! that the hashes name. One loop for both takes nearly twice as long, since each turn waits on a long
//! chain of results.

use super::kernel::{Block, Kernel, LANES, Processor, Vector, Views, prefetch, with_kernel};
use super::short_list::ShortList;
use super::sieves::{Dense, Sieves};
use super::teddy::Group;
use super::wide::WideSieve;
use super::word_at;

/// The blocks in a stretch.
const BLOCKS: usize = 28;

/// The bytes in a stretch. A full Ethernet frame fits in one.
pub(super) const STRETCH: usize = BLOCKS * LANES;

/// A position, and a bit for each of the [`LANES`] positions from there that a sieve passed.
pub(super) type Mark = (usize, u64);

/// Has room for a mark for each block of a stretch, or for each vector at the end of the data.
pub(super) type Marks = ShortList<Mark, 64>;

/// Lists, in order, the marks on the stretch from `start`. Each has a bit set.
#[inline(always)]
pub(super) fn sweep(
    processor: Processor,
    sieves: &Sieves,
    data: &[u8],
    start: usize,
    marks: &mut Marks,
) {
    with_kernel!(processor, |kernel| {
        let sweep = Sweep { kernel, sieves, data, start };
        // Each dense sieve gets a loop of its own, in which its tables can stay in registers.
        match &sieves.dense {
            Dense::None => sweep.run(
                marks,
                #[inline(always)]
                |_| 0,
            ),
            Dense::Pairs(pairs) => sweep.run(
                marks,
                #[inline(always)]
                |views| pairs.marks(kernel, views),
            ),
            Dense::Teddy(teddy) => match (teddy.longest_key, &teddy.groups[..]) {
                (..=3, groups @ [_]) => sweep.with_teddy::<3>(marks, groups),
                (..=3, groups @ [_, _]) => sweep.with_teddy::<3>(marks, groups),
                (..=3, groups) => sweep.with_teddy::<3>(marks, groups),
                (_, groups @ [_]) => sweep.with_teddy::<4>(marks, groups),
                (_, groups) => sweep.with_teddy::<4>(marks, groups),
            },
        }
    })
}

#[derive(Clone, Copy)]
struct Sweep<'a, K> {
    kernel: K,
    sieves: &'a Sieves,
    data: &'a [u8],
    start: usize,
}

/// A block that waits for the wide sieve's second pass.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Waiting<'a> {
    cells: [u16; LANES / 2],
    block: &'a Block,
    at: usize,
    /// What the dense sieve passed.
    lanes: u64,
    /// All but the insides of runs.
    wanted: u64,
}

impl<K: Kernel> Sweep<'_, K> {
    #[inline(always)]
    fn with_teddy<const LEN: usize>(self, marks: &mut Marks, groups: &[Group]) {
        self.run(
            marks,
            #[inline(always)]
            |views| self.kernel.teddy::<LEN>(groups, views),
        );
    }

    #[inline(always)]
    fn run(self, marks: &mut Marks, dense: impl Fn(&Views<K::Vector>) -> u64) {
        let Sweep { kernel, sieves, data, start } = self;
        let (end, mut at) = (data.len().min(start + STRETCH), start);
        let mut marks = marks.refill();
        let mut waiting = ShortList::<Waiting<'_>, 32>::new();
        let mut queue = waiting.refill();
        while let Some(block) = data[at..].first_chunk().filter(|_| at < end) {
            prefetch(block);
            if word_at(block, 0) == word_at(block, LANES - 1) && self.is_inside_run(block, at) {
                at += LANES;
                continue;
            }
            let (mut cells, mut lanes, mut repeats) = ([0; LANES / 2], 0, 0);
            for offset in (0..LANES).step_by(K::WIDTH) {
                let views = kernel.views(&block[offset..]);
                lanes |= dense(&views) << offset;
                repeats |= self.repeats(&views) << offset;
                if let Some(wide) = &sieves.wide {
                    wide.cells(kernel, &views).store(&mut cells[offset / 2..]);
                }
            }
            let wanted = !(repeats & repeats << 1);
            if sieves.wide.is_some() {
                queue.push(Waiting { cells, block, at, lanes, wanted });
            } else {
                marks.push_if(lanes & wanted != 0, (at, lanes & wanted));
            }
            at += LANES;
        }
        drop(queue);
        if let Some(wide) = &sieves.wide {
            for waiting in waiting.items() {
                let lanes = (waiting.lanes | self.second_pass(wide, waiting)) & waiting.wanted;
                marks.push_if(lanes != 0, (waiting.at, lanes));
            }
        }
        while at < end {
            let views = kernel.views_at_end(data, at);
            let (mut lanes, repeats) = (dense(&views), self.repeats(&views));
            if let Some(wide) = &sieves.wide {
                lanes |= wide.marks_in_one_pass(kernel, &views);
            }
            lanes &= !(repeats & repeats << 1) & u64::MAX >> LANES.saturating_sub(end - at);
            marks.push_if(lanes != 0, (at, lanes));
            at += K::WIDTH;
        }
    }

    #[inline(always)]
    fn second_pass(self, wide: &WideSieve, waiting: &Waiting<'_>) -> u64 {
        let mut lanes = 0;
        for offset in (0..LANES).step_by(K::WIDTH) {
            let views = self.kernel.views(&waiting.block[offset..]);
            // SAFETY: the first pass took the cells from this sieve.
            let more = unsafe { wide.marks(self.kernel, &views, &waiting.cells[offset / 2..]) };
            lanes |= more << offset;
        }
        lanes
    }

    /// Where four equal bytes start, if the sieves pass such places. No key need be found at the
    /// second of two in a row.
    #[inline(always)]
    fn repeats(self, [first, second, third, fourth, ..]: &Views<K::Vector>) -> u64 {
        if self.sieves.passes_runs {
            (first.equals(*second) & first.equals(*third) & first.equals(*fourth)).mask()
        } else {
            0
        }
    }

    /// Whether the byte before the block goes on through it, and for three bytes more.
    #[inline(always)]
    fn is_inside_run(self, block: &Block, at: usize) -> bool {
        let Some(before) = at.checked_sub(1) else { return false };
        let (wanted, mut same) = (self.kernel.splat(self.data[before]), self.kernel.splat(0xff));
        for offset in (0..LANES).step_by(K::WIDTH) {
            same = same & self.kernel.load(&block[offset..]).equals(wanted);
        }
        same = same & self.kernel.load(&block[LANES + 3 - K::WIDTH..]).equals(wanted);
        same.mask() == u64::MAX >> (LANES - K::WIDTH)
    }
}
