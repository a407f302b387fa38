//! The online matcher: it takes data in chunks, and a byte costs a bounded amortised time whatever
//! the data.
//!
//! Chains are cut at their unbounded gaps into [`segments`]. Each segment has one *owner*, which
//! [`orientation`] chooses among its least shared literals. Nothing is done for a segment until its
//! owner arrives. The [`search`] then looks back for the steps before the owner and ahead for those
//! after it. A literal that thousands of rules share therefore owns few of them, and a flood of it
//! costs little. docs/algorithm.md has the bound and a worked example.

mod advance;
mod automata;
mod batched;
mod bound;
mod caps;
mod chunk;
mod detector;
mod feed;
mod gates;
mod history;
mod joined;
mod marking;
mod orientation;
mod owned;
mod progress;
mod queues;
mod search;
mod segments;
mod waiting;

use std::sync::Arc;

pub(crate) use self::automata::Automata;
pub(crate) use self::bound::Blame;
pub(crate) use self::caps::{CAPPED, Caps, GRACE_BYTES};
pub(crate) use self::feed::{OnlineScratch, StreamState};
pub use self::orientation::Orientation;
pub(crate) use self::orientation::Shape;

use self::batched::Batched;
use self::caps::Dependents;
use self::detector::Detector;
use self::history::Demand;
use self::owned::Owned;
use self::progress::Progress;
use self::segments::{Owner, Segments};
use crate::engine::dictionary::{Dictionary, Member};
use crate::engine::literal::{LONGEST, Processor};
use crate::util::NONE;
use crate::util::budget::Allowance;
use crate::util::heap::Heap;
use crate::util::rows::Rows;

/// While no more literals than this are watched outside the sieves, each is searched for on its own.
const FEW_SOUGHT: usize = 24;

/// While the sieves find nothing, a stream may hold on to expired watches for so many bytes more.
const SWEEP_DELAY: u64 = 8192;

/// With fewer members than this, a stream keeps only a few bytes.
const SMALL_SET: usize = 128;

/// Choices that change the speed and the memory of a scan.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    pub(crate) orientation: Orientation,
    pub(crate) processor: Processor,
    pub(crate) allowance: Allowance,
    pub(crate) caps: Caps,
}

impl Tuning {
    pub(crate) fn new(orientation: Orientation) -> Tuning {
        let (processor, allowance) = (Processor::chosen(), Allowance::Usual);
        Tuning { orientation, processor, allowance, caps: Caps::default() }
    }

    pub(crate) fn with_caps(self, caps: Caps) -> Tuning {
        Tuning { caps, ..self }
    }
}

/// A dictionary, compiled for online matching.
#[derive(Debug)]
pub(crate) struct Online {
    detector: Detector,
    segments: Segments,
    members: Arc<[Member]>,
    every_end: bool,
    owned: Owned,
    /// By segment.
    owned_children: Rows<u32>,
    /// By segment: the members whose first chain ends in it.
    listeners: Rows<u32>,
    /// The demands on the literals that need a history, and by literal the index of its demand. Both
    /// are empty if none does.
    demands: Vec<Demand>,
    demand_of: Vec<u32>,
    /// By literal: whether any segment may wait for it.
    ends_a_rest: Vec<bool>,
    /// The most steps in a segment.
    most_steps: usize,
    has_end_anchors: bool,
    batched: Option<Batched>,
    shape: Shape,
    caps: Caps,
    dependents: Option<Dependents>,
}

/// How many of its last bytes a stream would like to keep. More bytes spare more segments a history,
/// which pays for a large rule set. A small one gets a stream that needs no heap.
fn bytes_to_keep(members: usize) -> usize {
    if members < SMALL_SET { feed::KEPT_INLINE } else { (members / 8).clamp(LONGEST, 256) }
}

/// The longest literal that does not make the streams of so many members keep more bytes.
pub(crate) fn longest_literal(members: usize) -> usize {
    bytes_to_keep(members) + 1
}

impl Online {
    pub(crate) fn new(
        dictionary: &Dictionary,
        automata: Arc<Automata>,
        every_end: bool,
        Tuning { orientation, processor, allowance, caps }: Tuning,
    ) -> Online {
        let literals = &dictionary.literals;
        let needed = literals.ids().map(|id| literals.get(id).len - 1);
        let kept = needed.fold(bytes_to_keep(dictionary.members.len()), usize::max);
        let mut segments = Segments::new(dictionary, every_end, kept);
        let (shape, batched) =
            orientation::orient(dictionary, &automata.suffixes, &mut segments, orientation);
        segments.share_rests();

        let (mut demands, mut demand_of) = (Vec::new(), Vec::new());
        for (literal, demand) in Demand::all(literals, &segments) {
            demand_of.resize(literals.len() + 1, NONE);
            demand_of[literal as usize] = demands.len() as u32;
            demands.push(demand);
        }
        demands.shrink_to_fit();
        let mut ends_a_rest = vec![false; literals.len() + 1];
        segments.rests.iter().for_each(|rest| ends_a_rest[rest.literal as usize] = true);
        let children = (0..).zip(&segments.all).filter(|(_, it)| it.owner == Owner::Parent);
        let listeners = segments.finals.iter().map(|finals| finals[0]).zip(0..);
        let is_end = |literal: u32| literal as usize == literals.len();
        Online {
            detector: Detector::new(
                (processor, allowance),
                (literals.clone(), automata),
                &segments,
                kept,
            ),
            members: dictionary.members.clone(),
            every_end,
            owned: Owned::new(literals, &segments, &dictionary.members),
            owned_children: Rows::group(
                segments.all.len(),
                children.map(|(id, it)| (it.parent, id)),
            ),
            listeners: Rows::group(segments.all.len(), listeners),
            demands,
            demand_of,
            ends_a_rest,
            most_steps: segments.steps.iter().map(<[_]>::len).max().unwrap_or(0),
            has_end_anchors: segments.steps.items().iter().any(|step| is_end(step.literal)),
            batched,
            shape,
            caps,
            dependents: (caps != Caps::default())
                .then(|| Dependents::new(literals.len(), &segments)),
            segments,
        }
    }

    /// The number that stands for the end of the data among the literals.
    #[inline]
    fn end_literal(&self) -> u32 {
        self.detector.literals.len() as u32
    }

    #[inline]
    fn demand(&self, literal: u32) -> Option<&Demand> {
        self.demands.get(*self.demand_of.get(literal as usize)? as usize)
    }

    /// Whether a member is reported at each of its ends.
    #[inline]
    fn repeats(&self, member: u32) -> bool {
        self.every_end && self.members[member as usize].chains.len() == 1
    }

    /// Whether so many literals are watched outside the sieves that the reserve should look for them.
    #[inline]
    fn seeks_many(&self, progress: &Progress) -> bool {
        progress.watches[1].len() > FEW_SOUGHT
    }

    /// Whether the chunk after `seen` bytes needs attention even if the sieves find nothing in it.
    #[inline(always)]
    fn needs_attention(&self, progress: Option<&Progress>, seen: u64) -> bool {
        let Some(progress) = progress else { return self.detector.standing.len() > 0 };
        let is_sweep_overdue = seen >= progress.next_sweep + SWEEP_DELAY;
        !progress.watches[1].is_empty()
            || !progress.watches[0].is_empty() && is_sweep_overdue
            || self.detector.standing.len() > progress.spent_standing.trailing_ones() as usize
    }

    fn dependents(&self) -> &Dependents {
        self.dependents.as_ref().expect("only a stream with a cap can note what it gives up")
    }

    pub(crate) fn shape(&self) -> &Shape {
        &self.shape
    }

    #[cfg(test)]
    pub(crate) fn has_batches(&self) -> bool {
        self.batched.is_some()
    }

    #[cfg(test)]
    pub(crate) fn has_gates(&self) -> bool {
        self.detector.gates.is_some()
    }

    /// Leaves out the literals, the members and the automata, which modes share.
    pub(crate) fn memory(&self) -> usize {
        self.detector.memory()
            + self.segments.memory()
            + self.owned.memory()
            + self.owned_children.memory()
            + self.listeners.memory()
            + self.demands.heap()
            + self.demand_of.heap()
            + self.ends_a_rest.heap()
            + self.batched.as_ref().map_or(0, Batched::memory)
            + self.dependents.as_ref().map_or(0, Dependents::memory)
    }
}
