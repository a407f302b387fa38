//! Collects IP fragments into datagrams.
//!
//! A datagram is released when it is whole, too old or too large, or when memory runs short.
//! Overlapping fragments are all kept, and [`overlap`] joins them in each possible way.

use etherparse::IpNumber;

use super::overlap::{self, Run, WireChunk};
use super::packet::Position;
use super::{BudgetedMap, Footprint, Route};

const BUDGET: usize = 32 << 20;
/// Room for the longest datagram in the shortest fragments.
const DATAGRAM_LIMIT: usize = 1 << 20;
/// After this many seconds, a fragment with the same identifier belongs to another datagram.
const TIMEOUT: u64 = 120;

pub struct Fragment<'a> {
    pub route: Route,
    pub id: u32,
    /// In units of eight bytes.
    pub offset: u16,
    pub more: bool,
    pub data: &'a [u8],
}

/// The fragments of one datagram.
pub struct Datagram {
    pub route: Route,
    /// That of its latest fragment.
    pub at: Position,
    seconds: u64,
    /// In the order of their starts.
    chunks: Vec<WireChunk>,
    /// How far the chunks reach from 0 with no hole.
    covered: i64,
    length: Option<i64>,
    memory: usize,
}

impl Datagram {
    pub fn is_whole(&self) -> bool {
        self.length.is_some_and(|length| self.covered >= length)
    }

    pub fn runs(&self) -> Vec<Run> {
        overlap::runs(&self.chunks)
    }

    fn add(&mut self, fragment: &Fragment<'_>, at: Position) {
        let chunk = WireChunk {
            start: 8 * i64::from(fragment.offset),
            bytes: fragment.data.into(),
            packet: at.number,
        };
        if chunk.start == 0 {
            self.route = fragment.route;
        }
        if !fragment.more {
            self.length = self.length.max(Some(chunk.end()));
        }
        self.at = at;
        self.memory += chunk.memory();
        let place = self.chunks.partition_point(|other| other.start <= chunk.start);
        self.chunks.insert(place, chunk);
        for chunk in &self.chunks[place..] {
            if chunk.start > self.covered {
                break;
            }
            self.covered = self.covered.max(chunk.end());
        }
    }
}

impl Footprint for Datagram {
    fn heap_memory(&self) -> usize {
        self.memory
    }
}

/// The datagrams that wait for fragments.
pub struct Fragments(BudgetedMap<(Route, u32), Datagram>);

impl Default for Fragments {
    fn default() -> Fragments {
        Fragments(BudgetedMap::new(BUDGET))
    }
}

impl Fragments {
    /// Adds a fragment, and gives the datagrams that wait no longer.
    pub fn add(&mut self, fragment: &Fragment<'_>, at: Position, seconds: u64) -> Vec<Datagram> {
        let route = fragment.route;
        // In IPv6 only the first fragment's protocol counts.
        let protocol = if route.addresses[0].is_ipv6() { IpNumber::IPV6 } else { route.protocol };
        let key = (Route { protocol, ..route }, fragment.id);
        let mut released = Vec::new();
        if self.0.get(&key).is_some_and(|old| seconds.saturating_sub(old.seconds) > TIMEOUT) {
            released.extend(self.0.remove(&key));
        }
        let chunks = Vec::new();
        let new = || Datagram { route, at, seconds, chunks, covered: 0, length: None, memory: 0 };
        let done = self.0.update(key, new, |datagram| {
            datagram.add(fragment, at);
            datagram.is_whole() || datagram.memory > DATAGRAM_LIMIT
        });
        if done {
            released.extend(self.0.remove(&key));
        }
        released
    }

    /// The datagrams that must go to keep memory bounded.
    pub fn evict(&mut self) -> Vec<Datagram> {
        self.0.evict().into_iter().map(|(_, datagram)| datagram).collect()
    }

    pub fn drain(&mut self) -> Vec<Datagram> {
        self.0.drain().into_iter().map(|(_, datagram)| datagram).collect()
    }
}
