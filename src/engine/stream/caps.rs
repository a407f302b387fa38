//! Caps that fail open.
//!
//! A prefilter may always report too much. So when a segment would take more work or memory than is
//! left, the stream *gives it up*: each rule that needs it is reported at once, marked as capped, and
//! the segment costs nothing from then on. Where even that cannot be noted, every rule that is not yet
//! complete is reported, and the stream does no more.

use std::ops::ControlFlow::{self, Continue};

use super::Online;
use super::advance::Advance;
use super::progress::{Progress, RareProgress};
use super::segments::{Owner, Segments};
use crate::engine::dictionary::Report;
use crate::util::meter::{Meter, Metered};
use crate::util::rows::Rows;
use crate::util::{NONE, steps};

/// Set in the number of a rule that is reported because of a cap, or of a failed allocation. The rule
/// may match there or anywhere later, and is not reported again.
pub(crate) const CAPPED: u32 = 1 << 31;

/// A stream may work as if it had this many bytes more, since even a short one has fixed costs.
pub(crate) const GRACE_BYTES: u64 = 64;

/// Limits on each stream. That on work holds for each block scan too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Caps {
    /// The bytes that a stream may hold on the heap.
    pub(crate) stream_memory: Option<usize>,
    /// The steps that searching for segments may take, for each byte so far. Finding the literals is
    /// not counted, nor is what happens once for each rule: neither grows with the traffic's malice.
    pub(crate) work_per_byte: Option<u32>,
}

/// What has to be given up with what. It is built only if a cap is set.
#[derive(Debug)]
pub(super) struct Dependents {
    /// By literal: the segments that read its history.
    readers: Rows<u32>,
    /// By segment.
    children: Rows<u32>,
    /// By segment: the members that have a chain which ends in it.
    members: Rows<u32>,
}

impl Dependents {
    pub(super) fn new(literals: usize, segments: &Segments) -> Dependents {
        let readers = (0..).zip(&segments.all).flat_map(|(id, segment)| {
            let far_steps = &segments.steps[id][..segment.far_steps as usize];
            far_steps.iter().map(move |step| (step.literal, id))
        });
        let children = (0..).zip(&segments.all).map(|(id, segment)| (segment.parent, id));
        let members = (0..).zip(segments.finals.iter());
        let members =
            members.flat_map(|(member, finals)| finals.iter().map(move |&id| (id, member)));
        Dependents {
            readers: Rows::group(literals, readers),
            children: Rows::group(segments.all.len(), children.filter(|it| it.0 != NONE)),
            members: Rows::group(segments.all.len(), members),
        }
    }

    pub(super) fn memory(&self) -> usize {
        self.readers.memory() + self.children.memory() + self.members.memory()
    }
}

/// What can be given up.
#[derive(Clone, Copy)]
pub(super) enum Expendable {
    Segment(u32),
    Member(u32),
    /// A literal as an owner.
    Literal(u32),
    History(u32),
    Batches,
}

impl Online {
    fn bit(&self, part: Expendable) -> usize {
        let (segments, members) = (self.segments.all.len(), self.members.len());
        match part {
            Expendable::Segment(id) => id as usize,
            Expendable::Member(member) => segments + member as usize,
            Expendable::Literal(literal) => segments + members + 2 * literal as usize,
            Expendable::History(literal) => segments + members + 2 * literal as usize + 1,
            Expendable::Batches => segments + members + 2 * self.end_literal() as usize + 2,
        }
    }

    fn given_up_words(&self) -> usize {
        self.bit(Expendable::Batches) / 64 + 1
    }

    /// The memory that it will take to note what a stream gives up.
    #[inline]
    pub(super) fn reserve(&self, progress: &Progress) -> usize {
        match &progress.rare {
            _ if self.dependents.is_none() => 0,
            None => size_of::<RareProgress>() + 8 * self.given_up_words(),
            Some(rare) => 8 * (self.given_up_words() - rare[0].given_up.len()),
        }
    }

    #[inline(always)]
    fn has_given_up(&self, progress: &Progress, part: Expendable) -> bool {
        progress.rare.as_ref().is_some_and(|rare| {
            let bit = self.bit(part);
            rare[0].given_up.get(bit / 64).is_some_and(|word| word >> (bit % 64) & 1 == 1)
        })
    }

    /// Whether a member may have a match that is still to be reported.
    fn is_open(&self, progress: &Progress, member: u32) -> bool {
        let is_missing = |&id: &u32| !progress.facts.is_reached(&self.segments, id);
        !self.has_given_up(progress, Expendable::Member(member))
            && (self.repeats(member) || self.segments.finals[member].iter().any(is_missing))
    }

    /// Reports every member that is still open as capped, at `end`. It allocates nothing.
    #[cold]
    pub(super) fn give_up_all(
        &self,
        progress: &Progress,
        end: u64,
        report: Report<'_>,
    ) -> ControlFlow<()> {
        for (_, member) in (0..).zip(&*self.members).filter(|it| self.is_open(progress, it.0)) {
            report(member.rule | CAPPED, end)?;
        }
        Continue(())
    }
}

impl Advance<'_> {
    #[inline(always)]
    pub(super) fn has_given_up_segment(&self, id: u32) -> bool {
        self.is_exhausted || self.online.has_given_up(self.progress, Expendable::Segment(id))
    }

    #[inline(always)]
    pub(super) fn has_given_up(&self, part: Expendable) -> bool {
        self.online.has_given_up(self.progress, part)
    }

    /// Sets the bit of a part, and tells whether it is new.
    fn note_given_up(&mut self, part: Expendable) -> bool {
        steps::count(1);
        let bit = self.online.bit(part);
        let is_new = self.given_up_bits().map(|bits| {
            let word = bits[bit / 64];
            bits[bit / 64] |= 1 << (bit % 64);
            bits[bit / 64] != word
        });
        self.is_exhausted |= is_new.is_err();
        is_new == Ok(true)
    }

    fn given_up_bits(&mut self) -> Metered<&mut [u64]> {
        // With no cap there is no reserve, so the first failed allocation exhausts the stream.
        let mut reserve = Meter { bytes_left: self.reserve, ..self.meter };
        let bits = self.progress.rare(&mut reserve).and_then(|rare| {
            if rare.given_up.is_empty() {
                rare.given_up = reserve.vector(self.online.given_up_words(), || 0)?;
            }
            Ok(&mut rare.given_up[..])
        });
        self.reserve = reserve.bytes_left;
        bits
    }

    #[cold]
    pub(super) fn give_up_member(&mut self, member: u32) {
        if self.online.is_open(self.progress, member)
            && self.note_given_up(Expendable::Member(member))
        {
            let rule = self.online.members[member as usize].rule;
            self.lists.reports.push((self.chunk.now, rule | CAPPED));
        }
    }

    /// Gives up a segment, and all that follow it.
    #[cold]
    pub(super) fn give_up_segment(&mut self, id: u32) {
        let is_settled = self.progress.facts.is_reached(&self.online.segments, id)
            && !self.online.segments.get(id).repeats;
        if is_settled || !self.note_given_up(Expendable::Segment(id)) {
            return;
        }
        let Dependents { children, members, .. } = self.online.dependents();
        // Chains can be longer than the stack is deep, so this walks the tree without recursion.
        let (mut at, mut next_child) = (id, 0);
        members[id].iter().for_each(|&member| self.give_up_member(member));
        loop {
            if let Some(&child) = children[at].get(next_child) {
                next_child += 1;
                if self.note_given_up(Expendable::Segment(child)) {
                    members[child].iter().for_each(|&member| self.give_up_member(member));
                    (at, next_child) = (child, 0);
                }
            } else if at == id {
                return;
            } else {
                let parent = self.online.segments.get(at).parent;
                (at, next_child) = (parent, children[parent].partition_point(|&child| child <= at));
            }
        }
    }

    /// Gives up the segments that a literal owns.
    #[cold]
    pub(super) fn give_up_literal(&mut self, literal: u32) {
        if self.note_given_up(Expendable::Literal(literal)) {
            let (plain, others) = self.online.owned.by(literal);
            let ids = plain.iter().map(|it| it.segment).chain(others.iter().map(|it| it.segment));
            ids.for_each(|id| self.give_up_segment(id));
        }
    }

    /// Gives up the segments that read a literal's history.
    #[cold]
    pub(super) fn give_up_history(&mut self, literal: u32) {
        if self.note_given_up(Expendable::History(literal)) {
            let readers = &self.online.dependents().readers[literal];
            readers.iter().for_each(|&id| self.give_up_segment(id));
            // It may be what took all the memory, which other rules can now have.
            if let Some(watch) = self.progress.watch_mut(literal).filter(|_| !self.is_block) {
                self.meter.release(&std::mem::take(&mut watch.history));
            }
        }
    }

    /// Gives up the segments that are left to the batches.
    #[cold]
    pub(super) fn give_up_batches(&mut self) {
        if self.note_given_up(Expendable::Batches) {
            let segments = &self.online.segments;
            let ids = segments.ids().filter(|&id| segments.get(id).owner == Owner::Batches);
            ids.for_each(|id| self.give_up_segment(id));
        }
    }
}
