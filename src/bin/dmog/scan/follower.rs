//! Scans one direction of a TCP connection, and reports nothing twice.

use std::collections::BTreeSet;

use dmog::Stream;
use rustc_hash::FxHashSet;

use super::inspector::Inspector;
use crate::capture::{Event, Footprint, Packet, Reassembler, Route, Tcp, Troubles};

pub struct Follower {
    reassembler: Reassembler,
    scanned: Scanned,
}

/// What has come of the bytes so far.
struct Scanned {
    route: Route,
    stream: Option<Stream>,
    /// The offsets that the stream has had. It starts afresh after a hole.
    fed: std::ops::Range<i64>,
    reported: FxHashSet<u32>,
    /// Under `--every-end`, the offsets and rules that packets gave and the stream has yet to reach.
    ends: BTreeSet<(i64, u32)>,
}

impl Follower {
    pub fn new(route: Route) -> Follower {
        let (reported, ends) = Default::default();
        let scanned = Scanned { route, stream: None, fed: 0..0, reported, ends };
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
        inspector: &mut Inspector<'_, '_>,
        troubles: &mut Troubles,
    ) {
        let has_data = !packet.payload.is_empty();
        if let Some(reassembler) = has_data.then(|| self.reassembler.successor(tcp.first)).flatten()
        {
            self.finish(inspector, troubles);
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
            scanned.reported.insert(rule) || is_fresh
        });
        let take = &mut |number, event: Event<'_>| scanned.take(number, event, inspector, troubles);
        reassembler.push(tcp, packet.payload, packet.number, take);
    }

    pub fn acknowledge(
        &mut self,
        sequence: u32,
        inspector: &mut Inspector<'_, '_>,
        troubles: &mut Troubles,
    ) {
        let Follower { reassembler, scanned } = self;
        reassembler
            .acknowledge(sequence, &mut |at, event| scanned.take(at, event, inspector, troubles));
    }

    pub fn finish(&mut self, inspector: &mut Inspector<'_, '_>, troubles: &mut Troubles) {
        let Follower { reassembler, scanned } = self;
        reassembler.finish(&mut |at, event| scanned.take(at, event, inspector, troubles));
    }
}

impl Scanned {
    fn take(
        &mut self,
        number: u64,
        event: Event<'_>,
        inspector: &mut Inspector<'_, '_>,
        troubles: &mut Troubles,
    ) {
        let Scanned { route, stream, fed, reported, ends } = self;
        match event {
            Event::Trouble(trouble) => troubles.add(trouble, number),
            Event::Reading(data) => {
                inspector.rescan(data, (number, route), &mut |rule, _| reported.insert(rule));
            }
            Event::Data(offset, data) => {
                // With no known end, a stream has nothing left to report when it is dropped.
                if offset != fed.end {
                    (*stream, fed.start) = (None, offset);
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
            }
        }
    }
}

impl Footprint for Follower {
    fn heap_memory(&self) -> usize {
        let Scanned { stream, reported, ends, .. } = &self.scanned;
        self.reassembler.heap_memory()
            + stream.as_ref().map_or(0, Stream::memory)
            + 2 * (reported.capacity() * size_of::<u32>() + ends.len() * size_of::<(i64, u32)>())
    }
}
