//! What one stream has seen so far. It holds nothing for a rule of which nothing has occurred.

use super::batched::BatchProgress;
use super::history::History;
use super::queues::Queues;
use super::segments::Segments;
use crate::util::NONE;
use crate::util::heap::Heap;
use crate::util::meter::{Capped, Growable, Meter, Metered};
use crate::util::table::Table;

#[derive(Debug, Default)]
pub(super) struct Progress {
    pub(super) facts: Facts,
    pub(super) queues: Queues,
    /// Those of the literals that are sieved, and those of the others.
    pub(super) watches: [Vec<Watch>; 2],
    /// A bit for each of the first 64 standing literals that has nothing left to do.
    pub(super) spent_standing: u64,
    /// The position from which the watches are next cleared of what has expired.
    pub(super) next_sweep: u64,
    /// The fewest entries that the queues have had since the old waits were last reviewed.
    pub(super) fewest_waiting: u32,
    /// Whether one of the [gates](super::gates) has arrived.
    pub(super) has_seen_gate: bool,
    /// The last bytes, if they are too many for the stream itself.
    kept: Vec<u8>,
    /// The bytes that all the collections here hold.
    pub(super) held: usize,
    pub(super) rare: Option<Box<[RareProgress; 1]>>,
}

/// What most streams never need.
#[derive(Debug, Default)]
pub(super) struct RareProgress {
    /// The work so far, if it has a cap.
    pub(super) steps: u64,
    /// A bit for each thing that can be given up, once anything has been.
    pub(super) given_up: Vec<u64>,
    pub(super) batches: Option<Box<[BatchProgress; 1]>>,
}

/// What a stream holds for a literal that something waits for, or whose history is of use.
#[derive(Debug)]
pub(super) struct Watch {
    pub(super) literal: u32,
    pub(super) history: History,
    /// How many waiting segments need the history.
    pub(super) readers: u32,
    /// The segments whose rest is just this literal.
    pub(super) queue: u32,
    /// The first of the longer awaited rests that end in it, or [`NONE`].
    pub(super) first_rest: u32,
    /// No rest that ends later is of use to any of them.
    pub(super) until: u64,
}

impl Watch {
    pub(super) fn is_awaited(&self) -> bool {
        self.queue != NONE || self.first_rest != NONE
    }
}

/// Where a segment that is no leaf was reached, and whether it is in a queue.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct SegmentState {
    pub(super) reached: Option<u64>,
    pub(super) is_waiting: bool,
}

/// The segments that wait for a rest, and the next rest that ends in the same literal.
#[derive(Clone, Copy, Debug)]
pub(super) struct AwaitedRest {
    pub(super) queue: u32,
    pub(super) next: u32,
}

/// Small facts of several kinds. They share a table, since a stream has few of each.
#[derive(Debug, Default)]
pub(super) struct Facts(Table<[u32; 2]>);

#[derive(Clone, Copy)]
enum Fact {
    SegmentState,
    AwaitedRest,
    WaitingMembers,
    SettledCount,
    Leaves,
    Watch,
}

#[inline(always)]
fn key(kind: Fact, id: u32) -> u32 {
    8 * id + kind as u32
}

impl Facts {
    #[inline(always)]
    pub(super) fn state(&self, segment: u32) -> SegmentState {
        let [low, high] = self.0.get(key(Fact::SegmentState, segment)).copied().unwrap_or_default();
        let packed = u64::from(high) << 32 | u64::from(low);
        SegmentState { reached: (packed > 1).then_some(packed >> 1), is_waiting: packed & 1 == 1 }
    }

    /// Cannot fail if the segment was reached or waiting before.
    #[inline]
    pub(super) fn set_state(
        &mut self,
        segment: u32,
        to: SegmentState,
        meter: &mut Meter,
    ) -> Metered {
        let packed = to.reached.unwrap_or(0) << 1 | u64::from(to.is_waiting);
        let value = (packed != 0).then_some([packed as u32, (packed >> 32) as u32]);
        self.set(key(Fact::SegmentState, segment), value, meter)
    }

    /// Whether a segment has been reached, leaf or not.
    #[inline(always)]
    pub(super) fn is_reached(&self, segments: &Segments, id: u32) -> bool {
        self.is_reached_as(id, segments.get(id).leaf)
    }

    /// The same, given the segment's number as a leaf.
    #[inline(always)]
    pub(super) fn is_reached_as(&self, id: u32, leaf: u32) -> bool {
        match leaf {
            NONE => self.state(id).reached.is_some(),
            leaf => (self.0.get(key(Fact::Leaves, leaf / 64)))
                .is_some_and(|halves| halves[leaf as usize / 32 % 2] >> (leaf % 32) & 1 == 1),
        }
    }

    /// Notes that a segment ends at `end`. Tells whether that is its first end.
    #[inline]
    pub(super) fn reach(
        &mut self,
        segments: &Segments,
        id: u32,
        end: u64,
        meter: &mut Meter,
    ) -> Metered<bool> {
        let leaf = segments.get(id).leaf;
        if leaf != NONE {
            return self.reach_leaf(leaf, meter);
        }
        let state = self.state(id);
        if state.reached.is_none() {
            self.set_state(id, SegmentState { reached: Some(end), ..state }, meter)?;
        }
        Ok(state.reached.is_none())
    }

    #[inline]
    pub(super) fn reach_leaf(&mut self, leaf: u32, meter: &mut Meter) -> Metered<bool> {
        let half = &mut self.0.entry(key(Fact::Leaves, leaf / 64), meter)?[leaf as usize / 32 % 2];
        Ok(std::mem::replace(half, *half | 1 << (leaf % 32)) != *half)
    }

    pub(super) fn awaited_rest(&self, rest: u32) -> Option<AwaitedRest> {
        self.0.get(key(Fact::AwaitedRest, rest)).map(|&[queue, next]| AwaitedRest { queue, next })
    }

    /// Cannot fail if the rest was awaited before.
    pub(super) fn set_awaited_rest(
        &mut self,
        rest: u32,
        to: Option<AwaitedRest>,
        meter: &mut Meter,
    ) -> Metered {
        self.set(key(Fact::AwaitedRest, rest), to.map(|it| [it.queue, it.next]), meter)
    }

    /// The queue of the members that wait for a segment to be reached.
    pub(super) fn waiting_members(&mut self, segment: u32, meter: &mut Meter) -> Metered<&mut u32> {
        let [queue, is_set] = self.0.entry(key(Fact::WaitingMembers, segment), meter)?;
        if std::mem::replace(is_set, 1) == 0 {
            *queue = NONE;
        }
        Ok(queue)
    }

    #[inline]
    pub(super) fn take_waiting_members(&mut self, segment: u32) -> u32 {
        self.0.remove(key(Fact::WaitingMembers, segment)).map_or(NONE, |[queue, _]| queue)
    }

    /// How many of a literal's plain segments, in order of opening, can be passed over.
    pub(super) fn settled_count(&self, literal: u32) -> usize {
        self.0.get(key(Fact::SettledCount, literal)).map_or(0, |&[count, _]| count as usize)
    }

    pub(super) fn set_settled_count(
        &mut self,
        literal: u32,
        to: usize,
        meter: &mut Meter,
    ) -> Metered {
        self.set(key(Fact::SettledCount, literal), Some([to as u32, 0]), meter)
    }

    #[inline]
    fn set(&mut self, key: u32, value: Option<[u32; 2]>, meter: &mut Meter) -> Metered {
        match value {
            Some(value) => *self.0.entry(key, meter)? = value,
            None => _ = self.0.remove(key),
        }
        Ok(())
    }

    pub(super) fn most_bytes(facts: usize) -> u64 {
        Table::<[u32; 2]>::most_bytes(facts as u64)
    }
}

impl Progress {
    /// What a cap on memory leaves. The progress itself counts, even before it is on the heap.
    pub(super) fn free_memory(&self, cap: usize) -> usize {
        cap.saturating_sub(size_of::<Progress>() + self.held)
    }

    /// The stream's last `len` bytes. The first call allocates them.
    #[inline]
    pub(super) fn kept_bytes(&mut self, len: usize, cap: usize) -> Metered<&mut [u8]> {
        if self.kept.is_empty() {
            self.free_memory(cap).checked_sub(len).ok_or(Capped)?;
            self.kept.try_grow(len)?;
            self.kept.resize(len, 0);
            self.held += len;
        }
        Ok(&mut self.kept)
    }

    pub(super) fn rare(&mut self, meter: &mut Meter) -> Metered<&mut RareProgress> {
        let rare = match self.rare.take() {
            Some(rare) => rare,
            None => meter.boxed()?,
        };
        Ok(&mut self.rare.insert(rare)[0])
    }

    #[inline]
    pub(super) fn watch(&self, literal: u32) -> Option<&Watch> {
        let &[list, index] = self.facts.0.get(key(Fact::Watch, literal))?;
        Some(&self.watches[list as usize][index as usize])
    }

    #[inline]
    pub(super) fn watch_mut(&mut self, literal: u32) -> Option<&mut Watch> {
        let &[list, index] = self.facts.0.get(key(Fact::Watch, literal))?;
        Some(&mut self.watches[list as usize][index as usize])
    }

    /// The watch of a literal, which is added to this one of the two lists if there is none.
    pub(super) fn begin_watch(
        &mut self,
        literal: u32,
        list: usize,
        meter: &mut Meter,
    ) -> Metered<&mut Watch> {
        let (watches, key) = (&mut self.watches[list], key(Fact::Watch, literal));
        if let Some(&[_, index]) = self.facts.0.get(key) {
            return Ok(&mut watches[index as usize]);
        }
        meter.make_room(watches)?;
        let index = watches.len();
        *self.facts.0.entry(key, meter)? = [list as u32, index as u32];
        let history = History::default();
        watches.push(Watch {
            literal,
            history,
            readers: 0,
            queue: NONE,
            first_rest: NONE,
            until: 0,
        });
        Ok(&mut watches[index])
    }

    /// Takes a watch out of its list, and puts the last one in its place.
    pub(super) fn end_watch(&mut self, list: usize, index: usize) -> Watch {
        let watch = self.watches[list].swap_remove(index);
        self.facts.0.remove(key(Fact::Watch, watch.literal));
        if let Some(moved) = self.watches[list].get(index) {
            let place = self.facts.0.get_mut(key(Fact::Watch, moved.literal));
            place.expect("a watch has a place")[1] = index as u32;
        }
        watch
    }

    pub(super) fn watch_count(&self) -> usize {
        self.watches[0].len() + self.watches[1].len()
    }

    /// Whether a new one would do as well.
    pub(super) fn is_idle(&self) -> bool {
        self.facts.0.is_empty() && self.kept.is_empty() && self.rare.is_none()
    }

    /// Forgets the stream, but keeps the memory. That of the histories goes to `spare`.
    pub(super) fn clear(&mut self, spare: &mut Vec<History>) {
        for watch in self.watches.iter_mut().flat_map(|watches| watches.drain(..)) {
            set_aside(watch.history, spare);
        }
        self.facts.0.clear();
        self.queues.clear();
        self.kept.clear();
        self.has_seen_gate = false;
        (self.spent_standing, self.next_sweep, self.fewest_waiting, self.held) = (0, 0, 0, 0);
        if let Some(rare) = &mut self.rare {
            rare[0] = RareProgress::default();
        }
    }

    /// What [`held`](Self::held) should be.
    #[cfg(test)]
    pub(super) fn count_memory(&self) -> usize {
        let histories: usize =
            self.watches.iter().flatten().map(|watch| watch.history.heap()).sum();
        let rare = self.rare.iter().map(|rare| {
            let batches = rare[0].batches.as_ref().map_or(0, |batches| batches[0].memory());
            size_of::<RareProgress>() + rare[0].given_up.heap() + batches
        });
        let watches = self.watches.iter().map(Heap::heap).sum::<usize>();
        let others = self.facts.0.heap() + self.queues.heap() + self.kept.heap();
        histories + rare.sum::<usize>() + watches + others
    }
}

/// Keeps the memory of a history for a later one, so that a warmed-up block scan allocates nothing.
pub(super) fn set_aside(mut history: History, spare: &mut Vec<History>) {
    if history.heap() > 0 && spare.try_reserve(1).is_ok() {
        history.forget_before(u64::MAX);
        spare.push(history);
    }
}
