//! Carries open segments from one chunk to later ones.
//!
//! A segment whose owner has come, but whose later steps may still be ahead, waits in the queue of its
//! *rest*. It is there once, however often its owner arrives, and costs nothing until that rest occurs
//! late enough. Meanwhile the stream *watches* the rest's last literal, and keeps a history of each
//! step that may slip out of the kept bytes.

use super::advance::Advance;
use super::caps::Expendable;
use super::detector::Detection;
use super::progress::{AwaitedRest, Progress, SegmentState, Watch, set_aside};
use super::search::{Search, SearchResult};
use super::segments::Rest;
use crate::engine::dictionary::Step;
use crate::engine::paper::Window;
use crate::util::heap::Heap;
use crate::util::meter::Metered;
use crate::util::{NONE, steps};

/// The bytes between two sweeps, for each watch. It keeps their cost far below a step a byte.
const SWEEP_SPACING: u64 = 16;

/// The old waits are reviewed once the queues have doubled, and grown by this many more.
const FEW_WAITING: u32 = 32;

impl<'a> Advance<'a> {
    /// The least and the greatest distance from a segment's owner to its end.
    fn distance_to_end(&self, id: u32) -> [u64; 2] {
        let segments = &self.online.segments;
        let window = segments.steps[id][segments.get(id).rest_start()].window;
        let [least, most] = segments.rests[segments.get(id).rest as usize].span;
        [least + u64::from(window.lo), window.closes(most)]
    }

    /// The steps whose histories a segment needs only while it waits.
    fn steps_read_later(&self, id: u32) -> &'a [Step] {
        let segments = &self.online.segments;
        &segments.steps[id][segments.always_far(id)..segments.get(id).far_steps as usize]
    }

    /// The watch of a literal, which is made if there is none.
    fn watch(&mut self, literal: u32) -> Metered<&mut Watch> {
        let is_sieved = self.online.detector.of(literal) == Detection::Sieved;
        self.progress.begin_watch(literal, usize::from(!is_sieved), &mut self.meter)
    }

    /// The owner of a waiting segment has arrived again, which keeps its window open.
    pub(super) fn wait_longer(&mut self, id: u32) {
        let until = self.chunk.now.saturating_add(self.distance_to_end(id)[1]);
        let rest = &self.online.segments.rests[self.online.segments.get(id).rest as usize];
        let watch = self.progress.watch_mut(rest.literal).expect("an awaited rest is watched");
        watch.until = watch.until.max(until);
    }

    fn begin_waiting(&mut self, id: u32, owner_at: u64) -> Metered {
        let rest = self.online.segments.get(id).rest;
        let Rest { literal, is_one_step, .. } = self.online.segments.rests[rest as usize];
        self.meter.spend(1 + self.steps_read_later(id).len())?;
        // If this fails part of the way, some history is kept for nothing, which does no harm.
        for step in self.steps_read_later(id) {
            self.watch(step.literal)?.readers += 1;
            if !self.chunk.is_marked(step.literal) {
                self.chunk.note(step.literal);
            }
        }
        let state = SegmentState { is_waiting: true, ..self.progress.facts.state(id) };
        self.progress.facts.set_state(id, state, &mut self.meter)?;
        let earliest_end = owner_at + self.distance_to_end(id)[0];
        let Watch { queue, first_rest, .. } = *self.watch(literal)?;
        if is_one_step {
            let queue = self.progress.queues.push(queue, earliest_end, id, &mut self.meter)?;
            self.watch(literal)?.queue = queue;
        } else {
            let mut awaited = AwaitedRest { queue: NONE, next: first_rest };
            if let Some(already) = self.progress.facts.awaited_rest(rest) {
                awaited = already;
            } else {
                self.progress.facts.set_awaited_rest(rest, Some(awaited), &mut self.meter)?;
                self.watch(literal)?.first_rest = rest;
            }
            let Advance { progress, meter, .. } = self;
            awaited.queue = progress.queues.push(awaited.queue, earliest_end, id, meter)?;
            progress.facts.set_awaited_rest(rest, Some(awaited), meter)?;
        }
        self.wait_longer(id);
        Ok(())
    }

    /// Takes the first segment out of a queue. Gives it, and where its owner was.
    fn stop_waiting(&mut self, queue: &mut u32) -> (u32, u64) {
        let (earliest_end, id) = self.progress.queues.pop(queue);
        let state = SegmentState { is_waiting: false, ..self.progress.facts.state(id) };
        (self.progress.facts.set_state(id, state, &mut self.meter)).expect("it was waiting");
        for step in self.steps_read_later(id) {
            self.progress.watch_mut(step.literal).expect("it has a reader").readers -= 1;
        }
        (id, earliest_end - self.distance_to_end(id)[0])
    }

    /// Shows `visit` each queue of a literal with the steps of its rest and how many of those are far,
    /// and drops the queues that it leaves empty.
    fn for_each_queue(
        &mut self,
        literal: u32,
        mut visit: impl FnMut(&mut Self, (&[Step], usize), &mut u32),
    ) {
        let segments = &self.online.segments;
        let Some(&Watch { mut queue, first_rest, .. }) = self.progress.watch(literal) else {
            return;
        };
        visit(self, (&[Step { literal, window: Window::LATER }], 0), &mut queue);
        // The rests that stay form a new list, in the opposite order.
        let (mut rest, mut kept) = (first_rest, NONE);
        while rest != NONE {
            let AwaitedRest { mut queue, next } =
                self.progress.facts.awaited_rest(rest).expect("it is in the list");
            visit(self, segments.steps_of_rest(rest), &mut queue);
            let awaited = (queue != NONE).then_some(AwaitedRest { queue, next: kept });
            (self.progress.facts.set_awaited_rest(rest, awaited, &mut self.meter))
                .expect("it was awaited");
            (kept, rest) = (if queue == NONE { kept } else { rest }, next);
        }
        let watch = self.progress.watch_mut(literal).expect("only a sweep ends a watch");
        (watch.queue, watch.first_rest) = (queue, kept);
        watch.until = if watch.is_awaited() { watch.until } else { 0 };
    }

    /// Searches for the segments that wait for a rest which ends in a noted literal.
    #[inline]
    pub(super) fn wake(&mut self, literal: u32) {
        if !self.online.ends_a_rest[literal as usize] {
            return;
        }
        // A short window closes long before the chunk ends, and the search stops with it.
        let until = self.progress.watch(literal).map_or(0, |watch| watch.until);
        if until <= self.chunk.seen {
            return;
        }
        let arrival = self.chunk.next(literal, self.chunk.seen + 1, until, &mut self.meter);
        if arrival.is_ok_and(|at| at > until.min(self.chunk.now)) {
            return;
        }
        self.for_each_queue(literal, |advance, (steps, far_steps), queue| {
            let rest = Search { steps, far_steps, owner: steps.len() - 1, first: [0, until] };
            if arrival.and_then(|_| advance.wake_queue(rest, queue)).is_err() {
                while *queue != NONE {
                    let (id, _) = advance.stop_waiting(queue);
                    advance.give_up_segment(id);
                }
            }
        });
    }

    fn wake_queue(&mut self, rest: Search<'_>, queue: &mut u32) -> Metered {
        while let Some(earliest_end) = self.progress.queues.least_key(*queue) {
            let least_end = earliest_end.max(self.chunk.seen + 1);
            let SearchResult::End(end) = rest.first_end(least_end, None, &mut self.evidence())?
            else {
                break;
            };
            while self.progress.queues.least_key(*queue).is_some_and(|earliest| earliest <= end) {
                let (id, owner_at) = self.stop_waiting(queue);
                self.search_again(id, owner_at);
            }
        }
        Ok(())
    }

    fn search_again(&mut self, id: u32, owner_at: u64) {
        let start = self.start_of(id).expect("it could not wait before its parent");
        self.search(id, start, Some(owner_at));
    }

    /// Queues the segments that were left open, and brings the histories up to date.
    #[inline]
    pub(super) fn prepare_for_next_chunk(&mut self) {
        if self.chunk.is_end {
            return;
        }
        let is_sweep_due = self.chunk.now >= self.progress.next_sweep;
        let Progress { queues, fewest_waiting, .. } = self.progress;
        *fewest_waiting = queues.len().min(*fewest_waiting);
        if is_sweep_due && queues.len() >= 2 * *fewest_waiting + FEW_WAITING {
            self.review_old_waits();
        }
        while let Some((id, owner_at)) = self.lists.left_open.pop() {
            if !self.has_given_up_segment(id) && self.begin_waiting(id, owner_at).is_err() {
                self.give_up_segment(id);
            }
        }
        if !self.online.demands.is_empty() {
            for index in 0..self.chunk.noted().len() {
                let literal = self.chunk.noted()[index];
                if self.record(literal).is_err() {
                    self.give_up_history(literal);
                }
            }
        }
        if is_sweep_due && self.progress.watch_count() > 0 {
            self.sweep();
        }
    }

    /// A queue that newcomers keep alive would hold each segment for ever, with its histories. So one
    /// whose window has closed leaves, and waits again only if its owner has come since.
    #[inline(never)]
    fn review_old_waits(&mut self) {
        let now = self.chunk.now;
        for list in 0..2 {
            for index in 0..self.progress.watches[list].len() {
                let watch = &self.progress.watches[list][index];
                // The sweep empties the others without a search.
                if watch.is_awaited() && watch.until > now {
                    self.for_each_queue(watch.literal, |advance, _, queue| {
                        steps::count(1);
                        while advance.has_closed(*queue) {
                            let (id, owner_at) = advance.stop_waiting(queue);
                            advance.search_again(id, owner_at);
                        }
                    });
                }
            }
        }
        self.progress.fewest_waiting =
            self.progress.queues.len() + self.lists.left_open.len() as u32;
    }

    /// Whether the owner for which the first segment of a queue waits is too old for any later end.
    fn has_closed(&self, queue: u32) -> bool {
        self.progress.queues.least(queue).is_some_and(|(earliest_end, id)| {
            let [least, most] = self.distance_to_end(id);
            (earliest_end - least).saturating_add(most) <= self.chunk.now
        })
    }

    /// Adds a literal's new occurrences to its history, if it needs one.
    #[inline]
    fn record(&mut self, literal: u32) -> Metered {
        let Some(demand) = self.online.demand(literal) else { return Ok(()) };
        let (seen, now) = (self.chunk.seen, self.chunk.now);
        let oldest = (now + 1).saturating_sub(demand.reach);
        let has_readers = self.progress.watch(literal).is_some_and(|it| it.readers > 0);
        let newest = if has_readers { now } else { now.min(demand.always_until) };
        if newest <= seen || self.has_given_up(Expendable::History(literal)) {
            return Ok(());
        }
        let mut at =
            self.chunk.next_in_words(literal, oldest.max(seen + 1), newest, &mut self.meter)?;
        if at > newest {
            return Ok(());
        }
        self.watch(literal)?;
        let history = &mut self.progress.watch_mut(literal).expect("it has just begun").history;
        if self.is_block && history.is_empty() && history.heap() == 0 {
            *history = self.lists.spare_histories.pop().unwrap_or_default();
        }
        history.forget_before(oldest);
        while at <= newest {
            history.push((at, self.chunk.bits_from(literal, at)), demand, &mut self.meter)?;
            at = self.chunk.next_in_words(literal, (at | 63) + 1, newest, &mut self.meter)?;
        }
        Ok(())
    }

    /// Ends the waits that have expired, and drops the watches that are of no more use.
    fn sweep(&mut self) {
        let now = self.chunk.now;
        steps::count(self.progress.watch_count());
        for list in 0..2 {
            for index in (0..self.progress.watches[list].len()).rev() {
                let watch = &self.progress.watches[list][index];
                if watch.is_awaited() && watch.until <= now {
                    self.for_each_queue(watch.literal, |advance, _, queue| {
                        while *queue != NONE {
                            advance.stop_waiting(queue);
                        }
                    });
                }
                let watch = &mut self.progress.watches[list][index];
                let reach = self.online.demand(watch.literal).map_or(0, |demand| demand.reach);
                watch.history.forget_before((now + 1).saturating_sub(reach));
                if !watch.is_awaited() && watch.readers == 0 && watch.history.is_empty() {
                    let history = self.progress.end_watch(list, index).history;
                    if self.is_block {
                        set_aside(history, &mut self.lists.spare_histories);
                    } else {
                        self.meter.release(&history);
                    }
                }
            }
        }
        self.progress.next_sweep = now + SWEEP_SPACING * self.progress.watch_count() as u64;
    }
}
