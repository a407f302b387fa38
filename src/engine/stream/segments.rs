//! Cuts chains at their unbounded gaps into *segments*, and shares those that begin alike.
//!
//! The chains `A {2} B * C` and `A {2} B * D {0,9} E`, where `*` is an unbounded gap, give three
//! segments: `A {2} B`, and its children `C` and `D {0,9} E`. A segment is *reached* where it first
//! ends after its parent. No later end matters, because whatever can follow that can follow the first.
//!
//! If many chains begin with one literal at different depths, they share the segment of the deepest.
//! They all want its first end, so each only has to check, at the last, that this came early enough.

use rustc_hash::FxHashMap;

use crate::engine::dictionary::{Dictionary, END, Step};
use crate::engine::literal::Literals;
use crate::engine::paper::Window;
use crate::util::NONE;
use crate::util::heap::Heap;
use crate::util::rows::Rows;

/// Who notices that a segment may be there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Owner {
    /// The literal of this step, whenever it arrives.
    Step(u32),
    /// Its parent, once, on being reached.
    Parent,
    /// The batches of the threshold orientation.
    Batches,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Segment {
    /// [`NONE`] for the first segment of a chain, which counts from the start of the data.
    pub(super) parent: u32,
    pub(super) owner: Owner,
    /// What it waits for when its owner has come; [`NONE`] if no step follows the owner.
    pub(super) rest: u32,
    /// So many of its first steps may lie before the bytes that a stream keeps.
    pub(super) far_steps: u32,
    /// If it is plain and nothing asks where it ends, a stream needs only a bit for it, which has this
    /// number. Otherwise [`NONE`].
    pub(super) leaf: u32,
    /// Whether some rule wants every end of it, and not just the first.
    pub(super) repeats: bool,
}

/// The steps of a segment that follow its owner. Segments that end alike share one, so that it is
/// sought once however many wait for it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rest {
    /// One of the segments that end in it.
    pub(super) segment: u32,
    /// Its last literal.
    pub(super) literal: u32,
    /// The least and the greatest distance from its first step to its last.
    pub(super) span: [u64; 2],
    /// Whether it is that literal and nothing more.
    pub(super) is_one_step: bool,
}

#[derive(Debug)]
pub(super) struct Segments {
    /// A parent comes before its children.
    pub(super) all: Vec<Segment>,
    /// By segment. The first window counts from the parent. The end of the data is the literal after
    /// all the others, and stands one position after the last byte.
    pub(super) steps: Rows<Step>,
    pub(super) rests: Vec<Rest>,
    /// By member: the last segment of each of its chains.
    pub(super) finals: Rows<u32>,
    /// Sorted by member.
    pub(super) deadlines: Vec<Deadline>,
}

/// A member matches only if one of its first segments was reached no later than this.
#[derive(Clone, Copy, Debug)]
pub(super) struct Deadline {
    member: u32,
    pub(super) segment: u32,
    pub(super) latest: u32,
}

/// With no more depths than this on one literal, each keeps a segment of its own.
const FEW_DEPTHS: usize = 8;

impl Segment {
    /// The index of the first step after the owner.
    pub(super) fn rest_start(&self) -> usize {
        if let Owner::Step(owner) = self.owner { owner as usize + 1 } else { 0 }
    }
}

/// The length of a literal, or 1 for the end of the data.
pub(super) fn length(literals: &Literals, literal: u32) -> usize {
    if literal as usize == literals.len() { 1 } else { literals.get(literal).len }
}

/// The least and the greatest sum of the steps' windows, which must be bounded.
pub(super) fn span(steps: &[Step]) -> [u64; 2] {
    let add = |[lo, hi]: [u64; 2], step: &Step| {
        [lo + u64::from(step.window.lo), hi + u64::from(step.window.hi)]
    };
    steps.iter().fold([0, 0], add)
}

impl Segments {
    /// A stream keeps its last `kept` bytes. The owners are yet to be chosen.
    pub(super) fn new(dictionary: &Dictionary, every_end: bool, kept: usize) -> Segments {
        let (mut all, mut steps, mut finals) = (Vec::new(), Rows::default(), Rows::default());
        let mut ids = FxHashMap::with_capacity_and_hasher(dictionary.chains.len(), <_>::default());
        let end = dictionary.literals.len() as u32;
        let with_end = |&Step { literal, window }: &Step| match literal {
            END => Step { literal: end, window: window.then(Window { lo: 1, hi: 1 }) },
            _ => Step { literal, window },
        };
        let (deepest, mut deadlines) = (deepest_starts(dictionary), Vec::new());
        let mut lasts = Vec::new();
        for (number, member) in (0..).zip(dictionary.members.iter()) {
            let repeats = every_end && member.chains.len() == 1;
            for chain in member.chains.clone() {
                let parts = dictionary.chains[chain].chunk_by(|_, next| next.window.is_bounded());
                let last = parts.fold(NONE, |parent, own: &[Step]| {
                    // A member that repeats would be turned away at each of its ends.
                    let part = match own {
                        [step] if parent == NONE && !repeats && step.window.is_bounded() => {
                            deepest.get(&(step.literal, step.window.lo)).map_or(own, |it| *it)
                        }
                        _ => own,
                    };
                    let segment = *ids.entry((parent, part)).or_insert_with(|| {
                        let id = all.len() as u32;
                        steps.push(part.iter().map(with_end));
                        let far_steps = far_steps(&dictionary.literals, &steps[id], kept);
                        let owner = Owner::Step(0);
                        all.push(Segment {
                            parent,
                            owner,
                            rest: NONE,
                            far_steps,
                            leaf: NONE,
                            repeats: false,
                        });
                        id
                    });
                    if own[0].window.hi < part[0].window.hi {
                        deadlines.push(Deadline {
                            member: number,
                            segment,
                            latest: own[0].window.hi,
                        });
                    }
                    segment
                });
                all[last as usize].repeats |= repeats;
                lasts.push(last);
            }
            lasts.sort_unstable();
            lasts.dedup();
            finals.push(lasts.drain(..));
        }
        all.shrink_to_fit();
        steps.shrink_to_fit();
        finals.shrink_to_fit();
        deadlines.shrink_to_fit();
        Segments { all, steps, rests: Vec::new(), finals, deadlines }
    }

    #[inline]
    pub(super) fn deadlines_of(&self, member: u32) -> impl Iterator<Item = &Deadline> {
        let from = self.deadlines.partition_point(|deadline| deadline.member < member);
        self.deadlines[from..].iter().take_while(move |deadline| deadline.member == member)
    }

    /// Numbers the leaves from the commonest on, so that those which a stream reaches share few words.
    pub(super) fn number_leaves(&mut self, rarity: impl Fn(u32) -> i32) {
        let mut needs_position = vec![false; self.all.len()];
        let parents = self.all.iter().map(|segment| segment.parent).filter(|&it| it != NONE);
        for id in parents.chain(self.deadlines.iter().map(|deadline| deadline.segment)) {
            needs_position[id as usize] = true;
        }
        let leaves = self.ids().filter(|&id| self.is_plain(id) && !needs_position[id as usize]);
        let mut leaves: Vec<_> = leaves.map(|id| (rarity(id), id)).collect();
        leaves.sort_unstable();
        (0..).zip(leaves).for_each(|(leaf, (_, id))| self.all[id as usize].leaf = leaf);
    }

    /// Finds the rests, now that each segment has its owner.
    pub(super) fn share_rests(&mut self) {
        let mut ids = FxHashMap::default();
        for (id, segment) in (0..).zip(&mut self.all).filter(|(_, it)| it.owner != Owner::Batches) {
            let Some((first, others)) = self.steps[id][segment.rest_start()..].split_first() else {
                continue;
            };
            segment.rest = *ids.entry((first.literal, others)).or_insert_with(|| {
                let literal = others.last().unwrap_or(first).literal;
                let (span, is_one_step) = (span(others), others.is_empty());
                self.rests.push(Rest { segment: id, literal, span, is_one_step });
                self.rests.len() as u32 - 1
            });
        }
        self.rests.shrink_to_fit();
    }

    /// The steps of a rest, and how many of them are far.
    pub(super) fn steps_of_rest(&self, rest: u32) -> (&[Step], usize) {
        let id = self.rests[rest as usize].segment;
        let (start, far_steps) = (self.get(id).rest_start(), self.get(id).far_steps as usize);
        (&self.steps[id][start..], far_steps.saturating_sub(start))
    }

    pub(super) fn ids(&self) -> std::ops::Range<u32> {
        0..self.all.len() as u32
    }

    #[inline]
    pub(super) fn get(&self, id: u32) -> &Segment {
        &self.all[id as usize]
    }

    /// Whether it is one literal at the start of a chain, and is wanted once. The first arrival in its
    /// window settles such a segment, so it is no edge of the graph.
    pub(super) fn is_plain(&self, id: u32) -> bool {
        let segment = self.get(id);
        segment.parent == NONE && !segment.repeats && self.steps[id].len() == 1
    }

    /// Whether it begins a chain, and any occurrence of its first literal will do.
    pub(super) fn starts_anywhere(&self, literals: &Literals, id: u32) -> bool {
        let Step { literal, window } = self.steps[id][0];
        self.get(id).parent == NONE
            && !window.is_bounded()
            && window.lo as usize <= length(literals, literal)
    }

    /// The last position at which a step can lie, or `u64::MAX`.
    pub(super) fn latest(&self, id: u32, step: usize) -> u64 {
        let steps = &self.steps[id][..=step];
        if steps[0].window.is_bounded() { span(steps)[1] } else { u64::MAX }
    }

    /// The steps that need a history even while the segment is not waiting: the far ones before its
    /// owner. The other far steps need one only while it waits.
    pub(super) fn always_far(&self, id: u32) -> usize {
        let segment = self.get(id);
        segment.rest_start().saturating_sub(1).min(segment.far_steps as usize)
    }

    pub(super) fn memory(&self) -> usize {
        let tables = self.all.heap() + self.rests.heap() + self.deadlines.heap();
        tables + self.steps.memory() + self.finals.memory()
    }
}

/// The deepest of the first segments that are one literal with the same least end, by those two, for
/// each such pair that has many depths.
fn deepest_starts(dictionary: &Dictionary) -> FxHashMap<(u32, u32), &[Step]> {
    let is_alone = |chain: &&[Step]| chain.get(1).is_none_or(|next| !next.window.is_bounded());
    let firsts = dictionary.chains.iter().filter(is_alone).filter_map(<[_]>::first);
    let mut firsts: Vec<&Step> =
        firsts.filter(|step| step.window.is_bounded() && step.literal != END).collect();
    firsts.sort_unstable_by_key(|step| (step.literal, step.window.lo, step.window.hi));
    firsts.dedup();
    let key = |step: &Step| (step.literal, step.window.lo);
    let crowds = firsts.chunk_by(|a, b| key(a) == key(b)).filter(|it| it.len() > FEW_DEPTHS);
    crowds.map(|crowd| (key(crowd[0]), std::slice::from_ref(crowd[crowd.len() - 1]))).collect()
}

/// A match that ends at a new byte has all its later steps within the `kept` bytes before that.
fn far_steps(literals: &Literals, steps: &[Step], kept: usize) -> u32 {
    let mut to_end = 0;
    for (index, step) in steps.iter().enumerate().rev() {
        if to_end + length(literals, step.literal) > kept + 1 {
            return index as u32 + 1;
        }
        to_end += step.window.hi as usize;
    }
    0
}
