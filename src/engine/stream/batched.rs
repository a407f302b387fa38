//! Runs the threshold orientation's batches, which take the one-gap patterns between heavy literals.
//!
//! This is the paper's matcher as it stands: it takes the arrivals of a chunk one at a time, in order.

use super::advance::Advance;
use super::caps::Expendable;
use super::segments::Segments;
use crate::engine::literal::{Literals, SuffixTree};
use crate::engine::paper::{Arrivals, BatchScratch, Batches, Edge, HeavyLight, Oriented, Side};
use crate::util::NONE;
use crate::util::heap::Heap;
use crate::util::meter::{Meter, Metered};
use crate::util::table::Table;

#[derive(Debug)]
pub(super) struct Batched {
    pub(super) batches: Batches,
    /// Its left vertices and its edges are the cells of the batches.
    pub(super) cells: Oriented,
    /// By literal: whether it is an end of a batched edge.
    takes_part: Vec<bool>,
}

/// What a stream holds for the batches.
#[derive(Debug, Default)]
pub(super) struct BatchProgress {
    arrivals: Arrivals,
    /// The cells that have been reported, and are wanted only once.
    finished: Table<()>,
}

#[derive(Debug, Default)]
pub(super) struct BatchLists {
    batch: BatchScratch,
    /// The position and the literal of each arrival in the chunk.
    arrivals: Vec<(u64, u32)>,
    cells: Vec<u32>,
    segments: Vec<u32>,
}

impl Batched {
    /// `edges` are those of `split`, and `ids` their segments. Gives `None` if none is batched.
    pub(super) fn new(
        literals: &Literals,
        suffixes: &SuffixTree,
        segments: &Segments,
        split: &HeavyLight,
        (ids, edges): (&[u32], &[Edge]),
    ) -> Option<Batched> {
        let mut takes_part = vec![false; literals.len() + 1];
        for (edge, _) in edges.iter().zip(&split.sides).filter(|(_, side)| side.is_none()) {
            takes_part[edge.left as usize] = true;
            takes_part[edge.right as usize] = true;
        }
        takes_part.contains(&true).then(|| {
            let parent = |literal| suffixes.path(literal).nth(1).unwrap_or(NONE);
            let parents: Vec<u32> = literals.ids().map(parent).collect();
            let is_once = |edge: u32| !segments.get(ids[edge as usize]).repeats;
            let (mut batches, ends) = Batches::new(split, edges, &parents, is_once);
            batches.rename_edges(ids);
            let cells: Vec<Edge> = (0..)
                .zip(ends)
                .map(|(left, (right, window))| Edge { left, right, window })
                .collect();
            let sides = vec![Side::Left; cells.len()];
            let cells = Oriented::new(cells.len(), literals.len(), cells, &sides);
            Batched { batches, cells, takes_part }
        })
    }

    pub(super) fn takes_part(&self, literal: u32) -> bool {
        self.takes_part[literal as usize]
    }

    /// The most bytes that a stream holds for it.
    pub(super) fn most_bytes(&self) -> u64 {
        size_of::<BatchProgress>() as u64
            + Arrivals::most_bytes(&self.cells)
            + Table::<()>::most_bytes(self.cells.edges.len() as u64)
    }

    pub(super) fn memory(&self) -> usize {
        self.batches.memory() + self.cells.memory() + self.takes_part.heap()
    }
}

impl BatchProgress {
    #[cfg(test)]
    pub(super) fn memory(&self) -> usize {
        size_of::<BatchProgress>() + self.arrivals.memory() + self.finished.heap()
    }
}

impl Advance<'_> {
    /// Reaches the batched segments that end in the chunk.
    #[cold]
    pub(super) fn run_batches(&mut self, batched: &Batched) {
        if self.has_given_up(Expendable::Batches) {
            return;
        }
        let mut lists = std::mem::take(&mut self.lists.batches);
        let mut progress = self.batch_progress().take();
        let outcome = self.list_batched_arrivals(batched, &mut lists).and_then(|()| {
            if lists.arrivals.is_empty() {
                return Ok(());
            }
            let progress = match &mut progress {
                Some(progress) => progress,
                None => progress.insert(self.meter.boxed()?),
            };
            self.take_batched_arrivals(batched, &mut progress[0], &mut lists)
        });
        self.lists.batches = lists;
        *self.batch_progress() = progress;
        if outcome.is_err() {
            self.give_up_batches();
        }
    }

    fn batch_progress(&mut self) -> &mut Option<Box<[BatchProgress; 1]>> {
        &mut self.progress.rare.as_mut().expect("a stream with batches has it")[0].batches
    }

    fn list_batched_arrivals(&mut self, batched: &Batched, lists: &mut BatchLists) -> Metered {
        let mut scratch = Meter::UNLIMITED;
        lists.batch.fit(&batched.batches)?;
        lists.arrivals.clear();
        for index in 0..self.chunk.noted().len() {
            let (literal, mut at) = (self.chunk.noted()[index], self.chunk.seen);
            while batched.takes_part(literal) {
                at = self.chunk.next(literal, at + 1, u64::MAX, &mut self.meter)?;
                if at > self.chunk.now {
                    break;
                }
                scratch.make_room(&mut lists.arrivals)?;
                lists.arrivals.push((at, literal));
            }
        }
        lists.arrivals.sort_unstable();
        Ok(())
    }

    fn take_batched_arrivals(
        &mut self,
        Batched { batches, cells: graph, .. }: &Batched,
        BatchProgress { arrivals, finished }: &mut BatchProgress,
        BatchLists { batch, arrivals: list, cells, segments }: &mut BatchLists,
    ) -> Metered {
        let (literals, mut scratch) = (&*self.online.detector.literals, Meter::UNLIMITED);
        for together in list.chunk_by(|a, b| a.0 == b.0) {
            let now = together[0].0;
            // In each of the two suffix trees, the deepest heavy literal acts for its ancestors.
            let mut deepest = [None; 2];
            segments.clear();
            for &(_, id) in together {
                if batches.is_heavy(id) {
                    let deepest = &mut deepest[usize::from(literals.get(id).caseless)];
                    *deepest = Some((literals.get(id).len, id)).max(*deepest);
                }
                cells.clear();
                let mut listed = Ok(());
                arrivals.right(graph, id, now, &mut self.meter, |cell| {
                    listed = listed.and_then(|()| scratch.make_room(cells));
                    cells.extend(listed.is_ok().then_some(cell));
                    !batches.is_once(cell)
                })?;
                listed?;
                let is_new = |cell, meter: &mut Meter| match finished.get(cell) {
                    Some(()) => Ok(false),
                    None => finished.entry(cell, meter).map(|()| true),
                };
                batches.expand(cells, batch, &mut self.meter, is_new, |segment| {
                    scratch.make_room(segments).map(|()| segments.push(segment))
                })?;
            }
            segments.sort_unstable();
            segments.dedup();
            segments.iter().for_each(|&segment| self.end_segment(segment, now));
            for (_, left) in deepest.into_iter().flatten() {
                self.meter.spend(2 * batches.columns())?;
                for cell in batches.arriving(left, batch) {
                    arrivals.left(graph, cell, now, &mut self.meter)?;
                }
            }
        }
        Ok(())
    }
}
