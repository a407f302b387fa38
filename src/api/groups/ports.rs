//! Derives groups from the rules' headers, by protocol, direction and the server's port.
//!
//! The ends of all ranges cut the ports into intervals within which no rule's header changes its
//! answer. With rules for ports `80` and `1:1023` they start at 0, 1, 80, 81 and 1024. Each protocol,
//! direction and interval gets the rules that some packet of that kind could match, whatever its
//! addresses and its client's port. Most of those sets are equal, and become one group.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Direction;
use super::numbering::Numbering;
use super::port_set::PortSet;
use super::rule_set::RuleSet;
use crate::api::rule::Reach;
use crate::util::heap::Heap;
use crate::{Error, Header, Rule};

/// A limit on working memory, in words. Overlapping ranges need memory quadratic in their number.
const MOST_WORDS: usize = 1 << 25;

/// The protocols that headers tell apart. The first three have ports.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Transport {
    Tcp,
    Udp,
    Sctp,
    Icmp,
    Icmpv6,
    Other,
}

use Transport::{Icmp, Icmpv6, Other, Sctp, Tcp, Udp};

const PROTOCOLS: [Transport; 6] = [Tcp, Udp, Sctp, Icmp, Icmpv6, Other];
const DIRECTIONS: [Direction; 3] = [Direction::Unknown, Direction::ToServer, Direction::ToClient];

impl Transport {
    #[inline]
    fn numbered(number: u8) -> Transport {
        match number {
            6 => Tcp,
            17 => Udp,
            132 => Sctp,
            1 => Icmp,
            58 => Icmpv6,
            _ => Other,
        }
    }

    /// The protocols that can carry what a header names.
    fn named(name: &str) -> &'static [Transport] {
        // Suricata may add a hook, as in `http1:request_line`.
        match name.split(':').next().unwrap_or(name).to_ascii_lowercase().as_str() {
            "tcp" | "tcp-pkt" | "tcp-stream" | "http" | "http1" | "http2" | "tls" | "ssh"
            | "smtp" | "imap" | "pop3" | "ftp" | "ftp-data" => &[Tcp],
            "udp" => &[Udp],
            "sctp" => &[Sctp],
            "icmp" => &[Icmp, Icmpv6],
            "icmpv4" => &[Icmp],
            "icmpv6" => &[Icmpv6],
            "" | "ip" | "ip4" | "ipv4" | "ip6" | "ipv6" | "pkthdr" | "ether" | "arp" | "esp"
            | "igmp" | "gre" | "file" => &PROTOCOLS,
            // Any other word names an application protocol.
            _ => &[Tcp, Udp],
        }
    }

    fn has_ports(self) -> bool {
        matches!(self, Tcp | Udp | Sctp)
    }
}

/// Rules with one header, and the packets that they may match.
struct HeaderClass {
    rules: Vec<u32>,
    protocols: &'static [Transport],
    direction: Direction,
    /// The source's, then the destination's.
    ports: [PortSet; 2],
    both_ways: bool,
    /// Snort tries the rules on all flows of their service, whatever the protocol and ports.
    follows_service: bool,
}

impl HeaderClass {
    fn new<'a>(
        (header, reach): (&'a Header, Reach),
        rules: Vec<u32>,
        variable: &dyn Fn(&str) -> Option<&'a str>,
    ) -> Result<HeaderClass, Error> {
        let protocols = Transport::named(header.protocol());
        // Snort ignores the ports of an `ip` rule.
        let ports = if reach.follows_service || protocols.contains(&Other) {
            [PortSet::all(), PortSet::all()]
        } else {
            let source = PortSet::read(header.source_port(), variable)?;
            [source, PortSet::read(header.destination_port(), variable)?]
        };
        Ok(HeaderClass {
            rules,
            protocols,
            // A rule with `=>` reads both sides of a transaction.
            direction: if header.direction() == "=>" {
                Direction::Unknown
            } else {
                reach.direction
            },
            ports,
            both_ways: header.direction() != "->",
            follows_service: reach.follows_service,
        })
    }

    /// The sets that the server's port may be in, or none if the rules match no such packet.
    fn server_ports(&self, protocol: Transport, direction: Direction) -> &[PortSet] {
        let carries = self.protocols.contains(&protocol)
            || (self.follows_service && matches!(protocol, Tcp | Udp));
        let is_opposed = self.direction != direction
            && ![self.direction, direction].contains(&Direction::Unknown);
        match direction {
            _ if !carries || is_opposed => &[],
            _ if self.both_ways => &self.ports,
            Direction::ToClient => &self.ports[..1],
            Direction::ToServer | Direction::Unknown => &self.ports[1..],
        }
    }
}

/// The group of each protocol, direction and port.
#[derive(Debug)]
pub(crate) struct PortTable {
    /// The first port of each interval.
    starts: Vec<u16>,
    /// By protocol, then direction, then interval.
    groups: Vec<u32>,
}

impl PortTable {
    /// `number` takes the rules of a group, and gives its number.
    pub(crate) fn derive<'a>(
        rules: &'a [Rule],
        variable: &dyn Fn(&str) -> Option<&'a str>,
        numbering: &Numbering<'_>,
        mut number: impl FnMut(RuleSet) -> u32,
    ) -> Result<PortTable, Error> {
        let classes = classes(rules, variable)?;
        let ranges = classes.iter().flat_map(|class| &class.ports).flat_map(PortSet::ranges);
        let mut starts: Vec<u16> =
            ranges.flat_map(|&(low, high)| [low, high.wrapping_add(1)]).chain([0]).collect();
        starts.sort_unstable();
        starts.dedup();
        starts.shrink_to_fit();
        let mut table = PortTable { starts, groups: Vec::new() };
        let mut words_left = MOST_WORDS;
        let mut spend = |words: usize| {
            let cause = "the rules have too many distinct ports and ranges for groups by port";
            words_left = words_left.checked_sub(words).ok_or_else(|| Error::Limit(cause.into()))?;
            Ok::<(), Error>(())
        };
        for (protocol, direction) in
            PROTOCOLS.iter().flat_map(|&it| DIRECTIONS.map(|way| (it, way)))
        {
            let mut on_any_port = numbering.empty_set();
            let mut by_interval = vec![Vec::new(); table.starts.len()];
            for (index, class) in classes.iter().enumerate() {
                let sets = class.server_ports(protocol, direction);
                if sets.iter().any(|set| set.is_all() || !protocol.has_ports()) {
                    numbering.insert(&mut on_any_port, &class.rules);
                    continue;
                }
                for &(low, high) in sets.iter().flat_map(PortSet::ranges) {
                    let covered = &mut by_interval[table.interval(low)..=table.interval(high)];
                    spend(covered.len())?;
                    covered.iter_mut().for_each(|classes| classes.push(index));
                }
            }
            spend(FxHashSet::from_iter(&by_interval).len() * on_any_port.words().len())?;
            let mut known = FxHashMap::default();
            table.groups.extend(by_interval.iter().map(|own| {
                *known.entry(own).or_insert_with(|| {
                    let mut set = on_any_port.clone();
                    own.iter().for_each(|&class| numbering.insert(&mut set, &classes[class].rules));
                    number(set)
                })
            }));
        }
        table.groups.shrink_to_fit();
        Ok(table)
    }

    /// The ports are the packet's source and destination.
    #[inline]
    pub(crate) fn group(&self, protocol: u8, ports: [u16; 2], direction: Direction) -> u32 {
        let row = Transport::numbered(protocol) as usize * DIRECTIONS.len() + direction as usize;
        let port = if direction == Direction::ToClient { ports[0] } else { ports[1] };
        self.groups[row * self.starts.len() + self.interval(port)]
    }

    #[inline]
    fn interval(&self, port: u16) -> usize {
        self.starts.partition_point(|&start| start <= port) - 1
    }

    pub(crate) fn memory(&self) -> usize {
        self.starts.heap() + self.groups.heap()
    }
}

/// In the order of their first rules, so that the same rules always give the same groups.
fn classes<'a>(
    rules: &'a [Rule],
    variable: &dyn Fn(&str) -> Option<&'a str>,
) -> Result<Vec<HeaderClass>, Error> {
    let mut alike = FxHashMap::<_, Vec<u32>>::default();
    for (index, rule) in (0..).zip(rules) {
        alike.entry((rule.header(), rule.reach())).or_default().push(index);
    }
    let mut alike = Vec::from_iter(alike);
    alike.sort_unstable_by_key(|(_, rules)| rules[0]);
    alike.into_iter().map(|(key, rules)| HeaderClass::new(key, rules, variable)).collect()
}
