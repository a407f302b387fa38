//! Takes a stream through one chunk: from the literals that arrived to the rules that are complete.
//!
//! 1. Each literal that arrived searches for the segments that it owns.
//! 2. Each awaited rest whose last literal arrived wakes the segments that wait for it.
//! 3. A segment that ends is reached. It completes rules, and starts the children that it owns.
//! 4. A segment that is left open begins to wait, and the histories take in the chunk.

use super::Online;
use super::automata::TransitionCache;
use super::batched::BatchLists;
use super::caps::Expendable;
use super::chunk::Chunk;
use super::history::History;
use super::owned::{Other, Plain};
use super::progress::{Progress, SegmentState};
use super::search::{Evidence, Search, SearchResult, StepCursor};
use super::segments::{Deadline, Owner};
use crate::util::meter::{Growable, Meter, Metered};
use crate::util::{NONE, steps};

/// With more plain segments than this, a literal remembers how many of them are settled.
pub(super) const FEW_PLAIN: usize = 4;

/// The lists of one chunk. Most have room for all that they can hold, so that adding cannot fail.
#[derive(Debug, Default)]
pub(super) struct Lists {
    pub(super) cursors: Vec<StepCursor>,
    /// The position and the rule of each report.
    pub(super) reports: Vec<(u64, u32)>,
    /// The segments that have been reached in this chunk; and by segment, where, or else 0.
    reached: Vec<u32>,
    reached_at: Vec<u64>,
    /// The parent and the number of each segment whose owner arrived before that parent was known to
    /// be reached.
    postponed: Vec<(u32, u32)>,
    /// Segments whose parent, which owns them, has just been reached.
    started: Vec<u32>,
    /// Segments that are to wait, and the position of the owner of each.
    pub(super) left_open: Vec<(u32, u64)>,
    pub(super) batches: BatchLists,
    pub(super) transitions: TransitionCache,
    /// Empty histories that have memory. Only block scans use them.
    pub(super) spare_histories: Vec<History>,
}

impl Lists {
    /// Empties the lists, and makes them large enough for `online`.
    #[inline]
    pub(super) fn fit(&mut self, online: &Online) -> Metered {
        self.reports.clear();
        self.postponed.clear();
        self.left_open.clear();
        self.started.clear();
        self.reached.drain(..).for_each(|id| self.reached_at[id as usize] = 0);
        let fits = self.reached_at.len() >= online.segments.all.len()
            && self.reports.capacity() >= online.members.len()
            && self.cursors.len() >= online.most_steps;
        if fits { Ok(()) } else { self.grow(online) }
    }

    #[cold]
    fn grow(&mut self, online: &Online) -> Metered {
        let segments = online.segments.all.len().max(self.reached_at.len());
        self.reports.try_grow(online.members.len())?;
        self.left_open.try_grow(segments)?;
        self.postponed.try_grow(segments)?;
        for list in [&mut self.reached, &mut self.started] {
            list.try_grow(segments)?;
        }
        let mut meter = Meter::UNLIMITED;
        self.cursors =
            meter.vector(online.most_steps.max(self.cursors.len()), StepCursor::default)?;
        self.reached_at = meter.vector(segments, || 0)?;
        Ok(())
    }
}

pub(super) struct Advance<'a> {
    pub(super) online: &'a Online,
    pub(super) chunk: Chunk<'a>,
    pub(super) progress: &'a mut Progress,
    pub(super) lists: &'a mut Lists,
    pub(super) meter: Meter,
    /// Memory that is held back from the meter, so that giving something up can be noted.
    pub(super) reserve: usize,
    pub(super) is_block: bool,
    /// Set when even giving up has failed. Every rule that is not complete must then be reported.
    pub(super) is_exhausted: bool,
}

impl<'a> Advance<'a> {
    /// The sieves have marked the chunk.
    pub(super) fn run(&mut self) {
        self.note_unsieved_literals();
        if let Some(batched) = &self.online.batched {
            self.run_batches(batched);
        }
        for index in 0..self.chunk.noted().len() {
            let literal = self.chunk.noted()[index];
            if self.visit_owned(literal).is_err() {
                self.give_up_literal(literal);
            }
        }
        if self.progress.watch_count() > 0 {
            (0..self.chunk.noted().len()).for_each(|index| self.wake(self.chunk.noted()[index]));
        }
        if !self.lists.reached.is_empty() {
            self.start_children();
            self.search_postponed();
        }
        self.prepare_for_next_chunk();
    }

    /// Searches for the postponed segments whose parents have been reached after all. Few have.
    fn search_postponed(&mut self) {
        let Lists { postponed, reached_at, .. } = &mut *self.lists;
        if postponed.iter().all(|&(parent, _)| reached_at[parent as usize] == 0) {
            return;
        }
        // Only a parent that has a parent itself can still be reached.
        let segments = &self.online.segments;
        postponed.retain(|&(parent, _)| {
            (reached_at[parent as usize] != 0) | (segments.get(parent).parent != NONE)
        });
        // In this order each parent has its turn before its children.
        postponed.sort_unstable();
        for index in 0..postponed.len() {
            let (parent, id) = self.lists.postponed[index];
            let start = self.lists.reached_at[parent as usize];
            if start != 0 {
                self.search(id, start, None);
                self.start_children();
            }
        }
    }

    /// Notes the literals that no sieve has looked for, and that may need attention.
    #[inline]
    fn note_unsieved_literals(&mut self) {
        let (detector, seeks_many) = (&self.online.detector, self.online.seeks_many(self.progress));
        if !seeks_many {
            steps::count(self.progress.watches[1].len());
            self.progress.watches[1].iter().for_each(|watch| self.chunk.note(watch.literal));
        }
        // The reserve does not mark a standing literal, so one that is spent may yet be awaited.
        let spent = if seeks_many { 0 } else { self.progress.spent_standing };
        let bytes = self.chunk.new_bytes_padded(u64::MAX);
        detector.standing.find(detector.processor, bytes, spent, |index, literal| {
            if index < 64 && !seeks_many && self.is_spent(literal) {
                self.progress.spent_standing |= 1 << index;
            } else {
                self.chunk.mark_anywhere(literal);
            }
        });
    }

    /// Whether a literal is of no more use, unless something comes to wait for it.
    fn is_spent(&self, literal: u32) -> bool {
        let (online, seen) = (self.online, self.chunk.seen);
        let (plain, others) = online.owned.by(literal);
        let is_settled = match plain.len() {
            ..=FEW_PLAIN => !plain.iter().any(|it| self.is_unsettled(it)),
            count => self.progress.facts.settled_count(literal) == count,
        };
        let is_over = |&Other { segment: id, latest, .. }: &Other| {
            let is_done = !online.segments.get(id).repeats
                && self.progress.facts.is_reached(&online.segments, id);
            is_done || latest.position() <= seen
        };
        is_settled
            && others.iter().take(FEW_PLAIN).all(is_over)
            && others.get(FEW_PLAIN).is_none_or(|it| it.latest.position() <= seen)
            && online.demand(literal).is_none_or(|demand| demand.always_until <= seen)
            && !online.batched.as_ref().is_some_and(|batched| batched.takes_part(literal))
    }

    /// Searches for each segment that a noted literal owns.
    #[inline]
    fn visit_owned(&mut self, literal: u32) -> Metered {
        let (plain, others) = self.online.owned.by(literal);
        if plain.len() + others.len() == 0 || self.has_given_up(Expendable::Literal(literal)) {
            return Ok(());
        }
        if plain.len() > FEW_PLAIN {
            self.visit_many_plain(literal, plain)?;
        } else {
            self.meter.spend(plain.len())?;
            plain.iter().for_each(|it| self.visit_plain(literal, it));
        }
        if !others.is_empty() && self.chunk.arrives(literal, &mut self.meter)? {
            for other in others {
                self.meter.spend(1)?;
                // They are sorted by how long they are of use.
                if other.latest.position() <= self.chunk.seen {
                    break;
                }
                self.visit(other);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn is_unsettled(&self, plain: &Plain) -> bool {
        plain.latest.position() > self.chunk.seen
            && !self.progress.facts.is_reached_as(plain.segment, plain.leaf)
    }

    #[inline(always)]
    fn visit_plain(&mut self, literal: u32, plain: &Plain) {
        if !self.is_unsettled(plain) {
            return;
        }
        // Only a stream that has something rare can have given anything up.
        if plain.only_rule == NONE || self.progress.rare.is_some() || self.is_exhausted {
            self.search(plain.segment, 0, None);
        } else if self.report_only_rule(literal, plain).is_err() {
            self.give_up_segment(plain.segment);
        }
    }

    /// What a search would come to for a segment that is a whole rule.
    #[inline(always)]
    fn report_only_rule(&mut self, literal: u32, plain: &Plain) -> Metered {
        let (least, latest) =
            (u64::from(plain.earliest).max(self.chunk.seen + 1), plain.latest.position());
        let end = self.chunk.next(literal, least, latest, &mut self.meter)?;
        if end <= latest.min(self.chunk.now) {
            self.progress.facts.reach_leaf(plain.leaf, &mut self.meter)?;
            steps::count(1);
            self.lists.reports.push((end, plain.only_rule));
        }
        Ok(())
    }

    /// The segments are sorted by where their windows open. One is settled for good once the literal
    /// has arrived there or later, so each is looked at about once in a stream.
    fn visit_many_plain(&mut self, literal: u32, plain: &[Plain]) -> Metered {
        let before = self.progress.facts.settled_count(literal);
        let (mut settled, mut arrival) = (before, 0);
        for &Plain { segment: id, earliest, latest, .. } in &plain[before..] {
            let opens = u64::from(earliest);
            if arrival < opens {
                let least = opens.max(self.chunk.seen + 1);
                arrival = self.chunk.next(literal, least, u64::MAX, &mut self.meter)?;
            }
            if arrival > self.chunk.now {
                break;
            }
            self.meter.spend(1)?;
            if arrival <= latest.position() {
                self.end_segment(id, arrival);
            }
            settled += 1;
        }
        if settled > before {
            self.progress.facts.set_settled_count(literal, settled, &mut self.meter)?;
        }
        Ok(())
    }

    #[inline]
    fn visit(&mut self, &Other { segment: id, parent, .. }: &Other) {
        let Some(start) = self.start_after(parent) else {
            self.lists.postponed.push((parent, id));
            return;
        };
        match self.progress.facts.state(id) {
            _ if self.has_given_up_segment(id) => {}
            SegmentState { is_waiting: true, .. } => self.wait_longer(id),
            SegmentState { reached: Some(_), .. } if !self.online.segments.get(id).repeats => {}
            _ => self.search(id, start, None),
        }
    }

    /// The position from which a segment's first window counts, if its parent has been reached.
    #[inline]
    pub(super) fn start_of(&self, id: u32) -> Option<u64> {
        self.start_after(self.online.segments.get(id).parent)
    }

    #[inline]
    fn start_after(&self, parent: u32) -> Option<u64> {
        match parent {
            NONE => Some(0),
            parent => self.progress.facts.state(parent).reached,
        }
    }

    fn start_children(&mut self) {
        while let Some(id) = self.lists.started.pop() {
            let start = self.start_of(id).expect("its parent started it");
            self.search(id, start, None);
        }
    }

    pub(super) fn evidence(&mut self) -> Evidence<'_, 'a> {
        let Advance { chunk, progress, meter, lists, .. } = self;
        Evidence { chunk, progress, meter, cursors: &mut lists.cursors }
    }

    /// Finds the ends of a segment that is not waiting, and notes whether it is left open.
    pub(super) fn search(&mut self, id: u32, start: u64, open_at: Option<u64>) {
        if !self.has_given_up_segment(id) && self.try_search(id, start, open_at).is_err() {
            self.give_up_segment(id);
        }
    }

    #[inline(always)]
    fn try_search(&mut self, id: u32, start: u64, open_at: Option<u64>) -> Metered {
        let (segment, steps) = (self.online.segments.get(id), &self.online.segments.steps[id]);
        let (owner, open_at) = match segment.owner {
            Owner::Step(owner) => (owner as usize, open_at),
            _ => (steps.len() - 1, None),
        };
        let first = [start + u64::from(steps[0].window.lo), steps[0].window.closes(start)];
        let search = Search { steps, far_steps: segment.far_steps as usize, owner, first };
        let mut outcome = search.first_end(self.chunk.seen + 1, open_at, &mut self.evidence())?;
        while let SearchResult::End(end) = outcome {
            self.end_segment(id, end);
            if !segment.repeats || self.has_given_up_segment(id) {
                return Ok(());
            }
            outcome = search.next_end(end, &mut self.evidence())?;
        }
        match outcome {
            SearchResult::Open(owner_at) => self.lists.left_open.push((id, owner_at)),
            _ if segment.owner == Owner::Parent => self.lists.left_open.push((id, start)),
            _ => {}
        }
        Ok(())
    }

    /// A segment ends at `end`. If it has ended before, then not later than this.
    pub(super) fn end_segment(&mut self, id: u32, end: u64) {
        if !self.has_given_up_segment(id) && self.try_end_segment(id, end).is_err() {
            self.give_up_segment(id);
        }
    }

    #[inline(always)]
    fn try_end_segment(&mut self, id: u32, end: u64) -> Metered {
        let online = self.online;
        if online.segments.get(id).repeats {
            for &member in online.listeners[id].iter().filter(|&&member| online.repeats(member)) {
                // Room has to be left for one more report of each member.
                let reports = &mut self.lists.reports;
                if reports.capacity() - reports.len() <= online.members.len() {
                    reports.try_grow(2 * reports.capacity())?;
                }
                self.report(member, end);
            }
        }
        if !self.progress.facts.reach(&online.segments, id, end, &mut self.meter)? {
            return Ok(());
        }
        self.lists.reached.push(id);
        self.lists.reached_at[id as usize] = end;
        self.lists.started.extend(&online.owned_children[id]);
        for &member in online.listeners[id].iter().filter(|&&member| !online.repeats(member)) {
            self.check_chains(member, 1, end);
        }
        let mut queue = self.progress.facts.take_waiting_members(id);
        while queue != NONE {
            let (checked, member) = self.progress.queues.pop(&mut queue);
            self.check_chains(member, checked as usize, end);
        }
        Ok(())
    }

    /// The first `checked` chains of a member are complete, the last of them just now, at `end`. The
    /// member is reported, or waits for the next chain that is not.
    #[inline]
    fn check_chains(&mut self, member: u32, checked: usize, end: u64) {
        let finals = &self.online.segments.finals[member];
        if finals.len() == 1 {
            return self.report(member, end);
        }
        let Progress { facts, queues, .. } = self.progress;
        let is_missing = |&index: &usize| {
            steps::count(1);
            !facts.is_reached(&self.online.segments, finals[index])
        };
        let Some(missing) = (checked..finals.len()).find(is_missing) else {
            steps::count(finals.len());
            // A chain that is not the last to be checked may yet end later in this chunk.
            let latest = finals.iter().map(|&id| self.lists.reached_at[id as usize]).max();
            return self.report(member, latest.unwrap_or(end));
        };
        let waits = facts.waiting_members(finals[missing], &mut self.meter).and_then(|queue| {
            *queue = queues.push(*queue, missing as u64 + 1, member, &mut self.meter)?;
            Ok(())
        });
        if waits.is_err() {
            self.give_up_member(member);
        }
    }

    #[inline]
    fn report(&mut self, member: u32, end: u64) {
        steps::count(1);
        let is_missed = |deadline: &Deadline| {
            steps::count(1);
            self.progress.facts.state(deadline.segment).reached > Some(deadline.latest.into())
        };
        if !self.has_given_up(Expendable::Member(member))
            && !self.online.segments.deadlines_of(member).any(is_missed)
        {
            self.lists.reports.push((end, self.online.members[member as usize].rule));
        }
    }
}
