//! Carries open segments from one chunk to later ones.
//!
//! A segment whose owner has come, but whose later steps may still be ahead, waits in the queue of its
//! *rest*. It is there once, however often its owner arrives, and costs nothing until that rest occurs
//! late enough. Meanwhile the stream *watches* the rest's last literal, and keeps a history of each
//! step that may slip out of the kept bytes.

use super::advance::Advance;
use super::progress::{AwaitedRest, Standing, Watch, set_aside};
use super::search::{Outcome, Search};
use super::segments::Owner;
use super::sources::Source;
use crate::engine::dictionary::Step;
use crate::util::heap::Heap;
use crate::util::meter::Metered;
use crate::util::{NONE, steps};

/// The bytes between two sweeps, for each watch. It keeps their cost far below a step a byte.
const SWEEP_SPACING: u64 = 16;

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
        let Advance { online, progress, meter, .. } = self;
        if progress.watches.get(literal).is_none() {
            let is_sieved = online.sources.of(literal) == Source::Sieved;
            let watched = &mut progress.watched[usize::from(!is_sieved)];
            meter.make_room(watched)?;
            progress.watches.entry(literal, meter)?;
            watched.push(literal);
        }
        progress.watches.entry(literal, meter)
    }

    /// The owner of a waiting segment has arrived again, which keeps its window open.
    pub(super) fn wait_longer(&mut self, id: u32) {
        let until = self.chunk.now.saturating_add(self.distance_to_end(id)[1]);
        let rest = &self.online.segments.rests[self.online.segments.get(id).rest as usize];
        let watch =
            self.progress.watches.get_mut(rest.literal).expect("an awaited rest is watched");
        watch.until = watch.until.max(until);
    }

    fn begin_waiting(&mut self, id: u32, owner_at: u64) -> Metered {
        let rest = self.online.segments.get(id).rest;
        let last_literal = self.online.segments.rests[rest as usize].literal;
        self.meter.spend(1 + self.steps_read_later(id).len())?;
        // If this fails part of the way, some history is kept for nothing, which does no harm.
        for step in self.steps_read_later(id) {
            self.watch(step.literal)?.readers += 1;
            if !self.chunk.is_marked(step.literal) {
                self.chunk.note(step.literal);
            }
        }
        let first_rest = self.watch(last_literal)?.first_rest;
        let mut awaited = match self.progress.facts.awaited_rest(rest) {
            Some(awaited) => awaited,
            None => {
                let awaited = AwaitedRest { queue: NONE, next: first_rest };
                self.progress.facts.set_awaited_rest(rest, Some(awaited), &mut self.meter)?;
                self.watch(last_literal)?.first_rest = rest;
                awaited
            }
        };
        let earliest_end = owner_at + self.distance_to_end(id)[0];
        let standing = Standing { is_waiting: true, ..self.progress.facts.standing(id) };
        self.progress.facts.set_standing(id, standing, &mut self.meter)?;
        awaited.queue =
            self.progress.queues.push(awaited.queue, earliest_end, id, &mut self.meter)?;
        self.progress.facts.set_awaited_rest(rest, Some(awaited), &mut self.meter)?;
        self.wait_longer(id);
        Ok(())
    }

    /// Takes the first segment out of a queue. Gives it, and where its owner was.
    fn stop_waiting(&mut self, queue: &mut u32) -> (u32, u64) {
        let (earliest_end, id) = self.progress.queues.pop(queue);
        let standing = Standing { is_waiting: false, ..self.progress.facts.standing(id) };
        (self.progress.facts.set_standing(id, standing, &mut self.meter)).expect("it was waiting");
        for step in self.steps_read_later(id) {
            self.progress.watches.get_mut(step.literal).expect("it has a reader").readers -= 1;
        }
        (id, earliest_end - self.distance_to_end(id)[0])
    }

    /// Shows `visit` each awaited rest that ends in a literal, with its queue, and drops those whose
    /// queues it leaves empty.
    fn for_each_rest(&mut self, literal: u32, mut visit: impl FnMut(&mut Self, u32, &mut u32)) {
        let Some(watch) = self.progress.watches.get_mut(literal) else { return };
        // The rests that stay form a new list, in the opposite order.
        let (mut rest, mut kept) = (watch.first_rest, NONE);
        while let Some(AwaitedRest { mut queue, next }) =
            (rest != NONE).then(|| self.progress.facts.awaited_rest(rest)).flatten()
        {
            visit(self, rest, &mut queue);
            let awaited = (queue != NONE).then_some(AwaitedRest { queue, next: kept });
            (self.progress.facts.set_awaited_rest(rest, awaited, &mut self.meter))
                .expect("it was awaited");
            (kept, rest) = (if queue == NONE { kept } else { rest }, next);
        }
        let watch = self.progress.watches.get_mut(literal).expect("only a sweep drops a watch");
        watch.first_rest = kept;
        watch.until = if kept == NONE { 0 } else { watch.until };
    }

    /// Searches for the segments that wait for a rest which ends in a noted literal.
    #[inline]
    pub(super) fn wake(&mut self, literal: u32) {
        let Some(watch) = self.progress.watches.get(literal) else { return };
        // A short window closes long before the chunk ends, and the search stops with it.
        let until = watch.until;
        if watch.first_rest == NONE || until <= self.chunk.seen {
            return;
        }
        let arrival = self.chunk.next(literal, self.chunk.seen + 1, until, &mut self.meter);
        if arrival.is_ok_and(|at| at > until.min(self.chunk.now)) {
            return;
        }
        self.for_each_rest(literal, |advance, rest, queue| {
            if arrival.and_then(|_| advance.wake_queue(rest, queue, until)).is_err() {
                while *queue != NONE {
                    let (id, _) = advance.stop_waiting(queue);
                    advance.give_up_segment(id);
                }
            }
        });
    }

    fn wake_queue(&mut self, rest: u32, queue: &mut u32, until: u64) -> Metered {
        let segments = &self.online.segments;
        let id = segments.rests[rest as usize].segment;
        let (skipped, far_steps) = (segments.get(id).rest_start(), segments.get(id).far_steps);
        let steps = &segments.steps[id][skipped..];
        let far_steps = (far_steps as usize).saturating_sub(skipped);
        let search = Search { steps, far_steps, owner: steps.len() - 1, first: [0, until] };
        while let Some(earliest_end) = self.progress.queues.least_key(*queue) {
            let least_end = earliest_end.max(self.chunk.seen + 1);
            let Outcome::End(end) = search.first_end(least_end, None, &mut self.evidence())? else {
                break;
            };
            while self.progress.queues.least_key(*queue).is_some_and(|earliest| earliest <= end) {
                let (id, owner_at) = self.stop_waiting(queue);
                let start = self.start_of(id).expect("it could not wait before its parent");
                self.search(id, start, Some(owner_at));
            }
        }
        Ok(())
    }

    /// Queues the segments that were left open, and brings the histories up to date.
    #[inline]
    pub(super) fn prepare_for_next_chunk(&mut self) {
        if self.chunk.is_end {
            return;
        }
        while let Some((id, owner_at)) = self.lists.left_open.pop() {
            debug_assert!(self.online.segments.get(id).owner != Owner::Batches);
            if !self.has_given_up_segment(id) && self.begin_waiting(id, owner_at).is_err() {
                self.give_up_segment(id);
            }
        }
        if !self.online.demands.is_empty() {
            for index in 0..self.chunk.noted().len() {
                let literal = self.chunk.noted()[index];
                if self.record(literal).is_err() {
                    self.give_up_literal(literal);
                }
            }
        }
        if !self.progress.watches.is_empty() && self.chunk.now >= self.progress.next_sweep {
            self.sweep();
        }
    }

    /// Adds a literal's new occurrences to its history, if it needs one.
    #[inline]
    fn record(&mut self, literal: u32) -> Metered {
        let Some(demand) = self.online.demand(literal) else { return Ok(()) };
        let (seen, now) = (self.chunk.seen, self.chunk.now);
        let oldest = (now + 1).saturating_sub(demand.reach);
        let has_readers = self.progress.watches.get(literal).is_some_and(|it| it.readers > 0);
        let newest = if has_readers { now } else { now.min(demand.always_until) };
        if newest <= seen || self.has_given_up_literal(literal) {
            return Ok(());
        }
        let mut least = oldest.max(seen + 1);
        loop {
            let at = self.chunk.next(literal, least, newest, &mut self.meter)?;
            if at > newest {
                return Ok(());
            }
            self.watch(literal)?;
            let history = &mut self.progress.watches.entry(literal, &mut self.meter)?.history;
            if self.is_block && history.heap() == 0 {
                *history = self.lists.spare_histories.pop().unwrap_or_default();
            }
            history.forget_before(oldest);
            history.push(at, self.chunk.bits_from(literal, at), demand, &mut self.meter)?;
            least = (at | 63) + 1;
        }
    }

    /// Ends the waits that have expired, and drops the watches that are of no more use.
    fn sweep(&mut self) {
        let now = self.chunk.now;
        for list in 0..2 {
            for index in 0..self.progress.watched[list].len() {
                let literal = self.progress.watched[list][index];
                let has_expired = |watch: &Watch| watch.first_rest != NONE && watch.until <= now;
                if self.progress.watches.get(literal).is_some_and(has_expired) {
                    self.for_each_rest(literal, |advance, _, queue| {
                        while *queue != NONE {
                            advance.stop_waiting(queue);
                        }
                    });
                }
            }
        }
        let Advance { online, progress, meter, lists, is_block, .. } = self;
        for watched in &mut progress.watched {
            steps::count(watched.len());
            watched.retain(|&literal| {
                let watch = progress.watches.get_mut(literal).expect("it is watched");
                let reach = online.demand(literal).map_or(0, |demand| demand.reach);
                watch.history.forget_before((now + 1).saturating_sub(reach));
                let is_needed =
                    watch.first_rest != NONE || watch.readers > 0 || !watch.history.is_empty();
                if !is_needed {
                    let history = progress.watches.remove(literal).unwrap_or_default().history;
                    if *is_block {
                        set_aside(history, &mut lists.spare_histories);
                    } else {
                        meter.release(&history);
                    }
                }
                is_needed
            });
        }
        let watches = progress.watched.iter().map(Vec::len).sum::<usize>();
        progress.next_sweep = now + SWEEP_SPACING * watches as u64;
    }
}
