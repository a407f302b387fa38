//! Scans one direction of a TCP connection: each packet alone, and the reassembled stream.
//!
//! A match within one packet is found both ways. So what the packets have reported is remembered,
//! and the stream reports only the rest.

use std::collections::BTreeSet;

use dmog::Stream;

use super::inspector::Inspector;
use super::scanner::Bounds;
use super::session::Session;
use crate::capture::{Event, Footprint, Packet, Reassembler, Route, Tcp, Troubles};

/// How much of a stream `--why-not` sees before each segment.
const TAIL: usize = 4 << 10;

pub struct Follower {
    reassembler: Reassembler,
    scanned: Scanned,
}

/// The state of the scan of the reassembled bytes.
struct Scanned {
    route: Route,
    /// This direction's index in its session: 0 or 1.
    side: usize,
    stream: Option<Stream>,
    /// The offsets that the stream has had. It starts afresh after a hole.
    fed: std::ops::Range<i64>,
    /// Under `--why-not`, the latest bytes.
    tail: Vec<u8>,
    /// Under `--every-end`, the offsets and rules that packets gave and the stream has yet to reach.
    ends: BTreeSet<(i64, u32)>,
}

impl Follower {
    pub fn new(route: Route) -> Follower {
        let (tail, ends, side) = (Vec::new(), BTreeSet::new(), route.flow().1);
        let scanned = Scanned { route, side, stream: None, fed: 0..0, tail, ends };
        Follower { reassembler: Reassembler::default(), scanned }
    }

    pub fn is_open(&self) -> bool {
        self.reassembler.is_open()
    }

    /// Takes note of a SYN, and says whether it may open another connection on the same ports.
    pub fn synchronise(&mut self, first: u32) -> bool {
        self.reassembler.synchronise(first)
    }

    pub fn add(
        &mut self,
        packet: &Packet<'_>,
        tcp: &Tcp,
        session: &mut Session,
        inspector: &mut Inspector<'_, '_>,
        troubles: &mut Troubles,
    ) {
        let has_data = !packet.payload.is_empty();
        if let Some(reassembler) = has_data.then(|| self.reassembler.successor(tcp.first)).flatten()
        {
            self.finish(session, inspector, troubles);
            session.reported[self.scanned.side].clear();
            *self = Follower { reassembler, ..Follower::new(packet.route) };
        }
        let Follower { reassembler, scanned } = self;
        let (start, delivered) = (reassembler.offset(tcp.first), reassembler.delivered());
        let is_repeat =
            !packet.payload.is_empty() && reassembler.is_repeat(start, packet.payload.len());
        let every_end = inspector.every_end();
        inspector.packet(packet, &mut |rule, end| {
            let end = start + end as i64;
            let is_fresh = match every_end {
                true => end > delivered && scanned.ends.insert((end, rule)),
                false => !is_repeat,
            };
            session.reported[scanned.side].insert(rule) || is_fresh
        });
        let take = &mut |number, event: Event<'_>| {
            scanned.take(number, event, session, inspector, troubles)
        };
        reassembler.push(tcp, packet.payload, packet.number, take);
    }

    pub fn acknowledge(
        &mut self,
        sequence: u32,
        session: &mut Session,
        inspector: &mut Inspector<'_, '_>,
        troubles: &mut Troubles,
    ) {
        let Follower { reassembler, scanned } = self;
        reassembler.acknowledge(sequence, &mut |at, event| {
            scanned.take(at, event, session, inspector, troubles)
        });
    }

    pub fn finish(
        &mut self,
        session: &mut Session,
        inspector: &mut Inspector<'_, '_>,
        troubles: &mut Troubles,
    ) {
        let Follower { reassembler, scanned } = self;
        reassembler.finish(&mut |at, event| scanned.take(at, event, session, inspector, troubles));
    }
}

impl Scanned {
    fn take(
        &mut self,
        number: u64,
        event: Event<'_>,
        session: &mut Session,
        inspector: &mut Inspector<'_, '_>,
        troubles: &mut Troubles,
    ) {
        let Scanned { route, side, stream, fed, tail, ends } = self;
        let reported = &mut session.reported[*side];
        match event {
            Event::Trouble(trouble) => troubles.add(trouble, number),
            Event::Reading(data) => {
                inspector.rescan(data, (number, route), &mut |rule, _| reported.insert(rule));
                session.reread(*side, number, data, inspector);
            }
            Event::Data(offset, data) => {
                // With no known end, a stream has nothing left to report when it is dropped.
                if offset != fed.end {
                    (*stream, fed.start) = (None, offset);
                    tail.clear();
                }
                fed.end = offset + data.len() as i64;
                let stream = stream.get_or_insert_with(|| inspector.open_stream());
                let every_end = inspector.every_end();
                inspector.feed(
                    (stream, fed.start as u64),
                    data,
                    (number, route),
                    &mut |rule, end| {
                        reported.insert(rule) || (every_end && !ends.contains(&(end as i64, rule)))
                    },
                );
                while ends.first().is_some_and(|&(end, _)| end <= fed.end) {
                    ends.pop_first();
                }
                if inspector.is_observing() {
                    tail.drain(..tail.len().saturating_sub(TAIL));
                    tail.extend(data);
                    if tail.len() > data.len() {
                        inspector.observe_payload(tail, Bounds::Unknown, (number, route));
                    }
                }
                session.feed(*side, (number, offset), data, inspector, troubles);
            }
        }
    }
}

impl Footprint for Follower {
    fn heap_memory(&self) -> usize {
        let Scanned { stream, tail, ends, .. } = &self.scanned;
        self.reassembler.heap_memory()
            + stream.as_ref().map_or(0, Stream::memory)
            + tail.capacity()
            + 2 * ends.len() * size_of::<(i64, u32)>()
    }
}
