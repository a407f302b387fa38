//! Puts one direction of a TCP connection in order, in bounded memory.
//!
//! Each byte is delivered once, as soon as all before it have been. A host may build other bytes
//! from the same segments, if they conflict, come late or hold urgent data. So recent segments are
//! kept. Before such a *doubtful* segment is dropped, the bytes around it are delivered again, once
//! for each way in which a host might read them.

use std::collections::{BTreeMap, VecDeque};

use super::overlap::{self, WireChunk};
use super::{Footprint, Tcp, Trouble};

/// How much may wait behind a hole before the hole is taken as lost.
const WAITING_LIMIT: usize = 4 << 20;
/// Delivered data that is unacknowledged or doubtful is kept, up to between this and twice this.
const RECENT: usize = 64 << 10;
/// How much is kept from before the latest acknowledgement.
const CONTEXT: i64 = 4 << 10;
/// How far after a SYN its data may start.
const NEAR: u32 = 64 << 10;

/// What comes out of a [`Reassembler`].
#[derive(Debug, PartialEq, Eq)]
pub enum Event<'a> {
    /// The next bytes, and their offset. It jumps after a hole.
    Data(i64, &'a [u8]),
    /// Bytes that some host may see, in a form that `Data` did not give.
    Reading(&'a [u8]),
    Trouble(Trouble),
}

/// Takes each event, with the number of the latest packet that it needed.
type EventSink<'a> = &'a mut dyn FnMut(u64, Event<'_>);

struct TcpSegment {
    chunk: WireChunk,
    urgent: Option<u16>,
    doubtful: bool,
}

/// Offsets count from the first byte after the SYN, or else from the first byte seen.
#[derive(Default)]
pub struct Reassembler {
    /// The sequence number of offset 0.
    origin: Option<u32>,
    /// The sequence number after the latest SYN.
    syn: Option<u32>,
    /// Whether that SYN came amid an older connection. It is believed once data follows it.
    reopening: bool,
    closed: bool,
    /// The offset of the first byte not yet delivered.
    next: i64,
    latest_packet: u64,
    /// By offset, then by arrival.
    waiting: BTreeMap<(i64, u64), TcpSegment>,
    arrivals: u64,
    waiting_memory: usize,
    recent: VecDeque<TcpSegment>,
    recent_memory: usize,
    /// How many of the recent segments are doubtful.
    doubts: usize,
}

impl Reassembler {
    /// Takes note of a SYN, and says whether it may open another connection on the same ports.
    pub fn synchronise(&mut self, first: u32) -> bool {
        let same_connection = match self.syn.replace(first) {
            _ if self.origin.is_none() => true,
            _ if self.closed => false,
            Some(earlier) => earlier == first,
            None => (-i64::from(NEAR)..=0).contains(&self.offset(first)),
        };
        self.origin.get_or_insert(first);
        self.reopening |= !same_connection;
        self.closed = false;
        !same_connection
    }

    /// The reassembler to go on with, if data at `first` belongs to a later connection.
    pub fn successor(&mut self, first: u32) -> Option<Reassembler> {
        self.reopening &= self.offset(first) != self.next;
        let syn = self.syn.filter(|&syn| self.reopening && first.wrapping_sub(syn) < NEAR)?;
        Some(Reassembler { origin: Some(syn), syn: Some(syn), ..Reassembler::default() })
    }

    /// The offset nearest to the present one that has this sequence number.
    pub fn offset(&self, sequence: u32) -> i64 {
        let expected = self.origin.unwrap_or(sequence).wrapping_add(self.next as u32);
        self.next + i64::from(sequence.wrapping_sub(expected) as i32)
    }

    /// The offset of the first byte not yet delivered.
    pub fn delivered(&self) -> i64 {
        self.next
    }

    /// Whether a segment at this place brings no new offset.
    pub fn is_repeat(&self, start: i64, length: usize) -> bool {
        let end = start + length as i64;
        let before = self.waiting.range(..=(start, u64::MAX)).next_back();
        end <= self.next || before.is_some_and(|(_, segment)| segment.chunk.end() >= end)
    }

    /// Whether it has had data and no FIN or RST.
    pub fn is_open(&self) -> bool {
        !self.closed && self.arrivals > 0
    }

    /// Adds a segment. Data after a FIN or RST still counts, as a host may have ignored those.
    pub fn push(&mut self, tcp: &Tcp, payload: &[u8], packet: u64, sink: EventSink<'_>) {
        self.closed |= tcp.closes;
        if payload.is_empty() {
            return;
        }
        self.origin.get_or_insert(tcp.first);
        self.arrivals += 1;
        let chunk = WireChunk { start: self.offset(tcp.first), bytes: payload.into(), packet };
        let segment = TcpSegment { chunk, urgent: tcp.urgent, doubtful: tcp.urgent.is_some() };
        if segment.chunk.start <= self.next {
            self.admit(segment, sink);
        } else {
            self.waiting_memory += segment.chunk.memory();
            self.waiting.insert((segment.chunk.start, self.arrivals), segment);
        }
        self.advance(self.next, sink);
    }

    /// Takes the peer's acknowledgement. Holes before it are given up, since they will not be
    /// resent.
    pub fn acknowledge(&mut self, sequence: u32, sink: EventSink<'_>) {
        let acknowledged = self.offset(sequence);
        self.advance(acknowledged, sink);
        let keep_from = acknowledged.min(self.next) - CONTEXT;
        while self.doubts == 0 && self.recent.front().is_some_and(|it| it.chunk.end() <= keep_from)
        {
            self.forget_oldest();
        }
    }

    /// Gives out all that is still held.
    pub fn finish(&mut self, sink: EventSink<'_>) {
        self.advance(i64::MAX, sink);
        self.offer_readings(sink);
    }

    /// Admits the waiting segments that can be, giving up on the holes before `lost_before`.
    fn advance(&mut self, lost_before: i64, sink: EventSink<'_>) {
        while let Some(entry) = self.waiting.first_entry() {
            let start = entry.key().0;
            if start > self.next.max(lost_before) && self.waiting_memory <= WAITING_LIMIT {
                break;
            }
            let segment = entry.remove();
            self.waiting_memory -= segment.chunk.memory();
            if start > self.next {
                sink(segment.chunk.packet, Event::Trouble(Trouble::Hole));
                self.next = start;
            }
            self.admit(segment, sink);
        }
        if self.waiting.is_empty() {
            // Frees the last node.
            self.waiting.clear();
        }
    }

    /// Delivers what is new in a segment that starts no later than the next byte.
    fn admit(&mut self, mut segment: TcpSegment, sink: EventSink<'_>) {
        let chunk = &segment.chunk;
        if chunk.start < self.next {
            let (all_known, conflict) = self.compare(chunk);
            let keep_alive = chunk.bytes.len() == 1 && chunk.end() == self.next;
            if conflict && !keep_alive {
                sink(chunk.packet, Event::Trouble(Trouble::ConflictingSegment));
            }
            segment.doubtful |= conflict || !all_known;
        }
        if chunk.end() > self.next {
            self.latest_packet = self.latest_packet.max(chunk.packet);
            sink(self.latest_packet, Event::Data(self.next, chunk.slice(self.next..chunk.end())));
            self.next = chunk.end();
        }
        self.recent_memory += chunk.memory();
        self.doubts += usize::from(segment.doubtful);
        self.recent.push_back(segment);
        if self.recent_memory > 2 * RECENT {
            self.offer_readings(sink);
            while self.recent_memory - self.recent[0].chunk.memory() >= RECENT {
                self.forget_oldest();
            }
        }
    }

    /// Whether recent segments cover the part of `new` that is not new, and whether any differs.
    fn compare(&self, new: &WireChunk) -> (bool, bool) {
        let (mut covered, mut conflict) = (new.start, false);
        for TcpSegment { chunk: old, .. } in &self.recent {
            let shared = old.start.max(new.start)..old.end().min(new.end());
            if !shared.is_empty() {
                conflict |= old.slice(shared.clone()) != new.slice(shared.clone());
                if shared.start <= covered {
                    covered = covered.max(shared.end);
                }
            }
        }
        (covered >= new.end().min(self.next), conflict)
    }

    fn forget_oldest(&mut self) {
        if let Some(segment) = self.recent.pop_front() {
            self.recent_memory -= segment.chunk.memory();
            self.doubts -= usize::from(segment.doubtful);
        }
    }

    /// Offers each reading of the runs of recent data that hold a doubtful segment.
    fn offer_readings(&self, sink: EventSink<'_>) {
        if self.doubts == 0 {
            return;
        }
        let mut doubtful: Vec<_> = self.recent.iter().filter(|it| it.doubtful).collect();
        doubtful.sort_by_key(|segment| segment.chunk.start);
        let mut rest = &doubtful[..];
        for run in overlap::runs(self.recent.iter().map(|segment| &segment.chunk)) {
            let end = run.start + run.readings[0].len() as i64;
            let within;
            (within, rest) = rest.split_at(rest.partition_point(|it| it.chunk.start < end));
            let Some(packet) = within.iter().map(|it| it.chunk.packet).max() else { continue };
            let removals = urgent_bytes(within, run.start);
            for reading in &run.readings {
                sink(packet, Event::Reading(reading));
                for removed in &removals {
                    let kept =
                        (0..).zip(reading).filter(|(at, _)| removed.binary_search(at).is_err());
                    let bytes: Vec<u8> = kept.map(|(_, &byte)| byte).collect();
                    sink(packet, Event::Reading(&bytes));
                }
            }
        }
    }
}

/// The sorted sets of places, counted from `start`, that a receiver may take out of band: a stack
/// removes the byte at the urgent pointer, and Suricata the last byte of its segment.
fn urgent_bytes(segments: &[&TcpSegment], start: i64) -> Vec<Vec<i64>> {
    let (mut pointed, mut last) = (Vec::new(), Vec::new());
    for TcpSegment { chunk, urgent, .. } in segments {
        if let Some(index) = *urgent {
            pointed.push(chunk.start + i64::from(index) - start);
            last.push(chunk.end() - 1 - start);
        }
    }
    let mut sets = vec![pointed, last];
    sets.retain(|set| !set.is_empty());
    sets.iter_mut().for_each(|set| set.sort_unstable());
    sets.dedup();
    sets
}

impl Footprint for Reassembler {
    fn heap_memory(&self) -> usize {
        // A B-tree's first node has room for a dozen entries, with their keys.
        let spare = if self.waiting.is_empty() { 0 } else { 16 };
        let spare = spare + self.recent.capacity() - self.recent.len();
        self.waiting_memory + self.recent_memory + spare * size_of::<TcpSegment>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(first: u32) -> Tcp {
        Tcp { first, ..Tcp::default() }
    }

    #[test]
    fn any_order_of_overlapping_segments_gives_the_bytes_once() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let data: Vec<u8> = (0..random.usize(1..400)).map(|_| random.u8(..)).collect();
            let origin = u32::MAX - random.u32(..500);
            let mut ranges = Vec::new();
            let mut end = 0;
            while end < data.len() {
                let start = end.saturating_sub(random.usize(..8));
                end = data.len().min(end + random.usize(1..30));
                ranges.extend(std::iter::repeat_n(start..end, random.usize(1..3)));
            }
            random.shuffle(&mut ranges);
            let mut delivered = Vec::new();
            let sink = &mut |_, event: Event<'_>| match event {
                Event::Data(offset, bytes) if offset == delivered.len() as i64 => {
                    delivered.extend_from_slice(bytes);
                }
                other => panic!("{other:?}"),
            };
            let mut reassembler = Reassembler::default();
            reassembler.synchronise(origin);
            for (packet, range) in (1..).zip(ranges) {
                let tcp = at(origin.wrapping_add(range.start as u32));
                reassembler.push(&tcp, &data[range], packet, sink);
            }
            reassembler.finish(sink);
            assert_eq!(delivered, data);
        }
    }

    #[test]
    fn memory_is_bounded_whatever_arrives() {
        let mut random = fastrand::Rng::with_seed(2);
        let places: [fn(u32, u32) -> u32; 4] = [
            |index, _| index * 1000,
            |index, _| index * 1001,
            |_, noise| noise % 2,
            |_, noise| noise,
        ];
        for place in places {
            let mut reassembler = Reassembler::default();
            for index in 0..6000 {
                let tcp = at(place(index, random.u32(..)));
                reassembler.push(&tcp, &[1; 1000], index.into(), &mut |_, _| ());
                assert!(reassembler.heap_memory() < WAITING_LIMIT + 3 * RECENT);
            }
        }
    }

    #[test]
    fn offsets_go_on_past_the_wrap_of_sequence_numbers() {
        let mut reassembler = Reassembler::default();
        let mut offsets = Vec::new();
        let sink = &mut |_, event: Event<'_>| {
            if let Event::Data(offset, _) = event {
                offsets.push(offset);
            }
        };
        let expected: Vec<i64> = (0..7).map(|step| step << 30).collect();
        for &offset in &expected {
            reassembler.push(&at(offset as u32), b"x", 1, sink);
            reassembler.acknowledge(offset as u32, sink);
        }
        assert_eq!(offsets, expected);
    }
}
