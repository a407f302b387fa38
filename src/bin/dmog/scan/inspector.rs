//! Scans packets, streams and application messages, and reports the candidates whose headers fit.

use dmog::Stream;
use rustc_hash::FxHashSet;

use super::header::{Endpoints, Headers};
use super::report::{Candidate, Reporter, Via, Whereabouts};
use super::scanner::{Bounds, BufferValue, RuleHit, Scanner};
use super::transactions::{Supply, is_two_way, may_be_in_peer, other_protocol};
use super::why_not::Sight;
use crate::application::Message;
use crate::capture::{Packet, Route, Trouble, Troubles};
use crate::exit::Failure;
use crate::host::Host;

/// Given a rule whose header fits and the end of its match, says whether that is news to its flow.
pub type IsNew<'a> = &'a mut dyn FnMut(u32, u64) -> bool;

/// The rules that have been reported for a message's direction, and for the other.
pub struct Reported<'a> {
    pub own: &'a mut FxHashSet<u32>,
    pub peer: &'a FxHashSet<u32>,
    /// The message is from another reading of bytes that have been scanned.
    pub is_rescan: bool,
}

pub struct Inspector<'a, 'db> {
    supply: &'a mut Supply<'db>,
    scanner: &'a mut Scanner<'db>,
    gate: Gate<'a, 'db>,
    /// Whether any rule may be tested on all that follows the IP header.
    scans_ip_payload: bool,
}

/// Passes a match to the reporter if the rule's header fits, and the match is no duplicate.
struct Gate<'a, 'db> {
    headers: &'a Headers,
    reporter: &'a mut Reporter<'db>,
    every_end: bool,
    /// Tells apart the layers of a frame, which hold the same bytes.
    layer: u64,
    /// For each rule, the packet, the layer and the way in which it was last reported.
    last: Vec<(u64, u64, Via)>,
}

impl<'a, 'db> Inspector<'a, 'db> {
    pub fn new(
        headers: &'a Headers,
        supply: &'a mut Supply<'db>,
        scanner: &'a mut Scanner<'db>,
        reporter: &'a mut Reporter<'db>,
    ) -> Inspector<'a, 'db> {
        let rules = scanner.database().rules();
        let on_ip_payload = |(index, rule): (u32, &dmog::Rule)| {
            headers.is_ip_rule(index) && rule.buffer() == Some("payload")
        };
        let scans_ip_payload = (0..).zip(rules).any(on_ip_payload);
        let (every_end, last) = (scanner.every_end(), vec![(0, 0, Via::Packet); rules.len()]);
        let gate = Gate { headers, reporter, every_end, layer: 0, last };
        Inspector { supply, scanner, gate, scans_ip_payload }
    }

    pub fn pause(&mut self) -> Result<(), Failure> {
        self.gate.reporter.pause()
    }

    pub fn every_end(&self) -> bool {
        self.gate.every_end
    }

    pub fn enter_layer(&mut self) {
        self.gate.layer += 1;
    }

    /// Scans one packet on its own.
    pub fn packet(&mut self, packet: &Packet<'_>, is_new: IsNew<'_>) {
        let Packet { number, route, payload, ip_payload, .. } = packet;
        let bounds = if packet.exact { Bounds::Exact } else { Bounds::Unknown };
        self.observe_payload(payload, bounds, (*number, route));
        if !payload.is_empty() {
            self.scanner.block(
                payload,
                bounds,
                &mut self.gate.to(*number, route, Via::Packet, is_new),
            );
        }
        if let Some(quoted) = packet.quoted {
            let (headers, skipped) = (self.gate.headers, (payload.len() - quoted.len()) as u64);
            // These bytes have just been scanned, so what they gave then is not reported again.
            self.gate.layer += 1;
            let mut pass = self.gate.to(*number, route, Via::Packet, is_new);
            self.scanner.block(quoted, Bounds::Exact, &mut |hit| {
                if headers.hosts(hit.rule).has_snort() {
                    pass(hit.shifted(skipped));
                }
            });
        }
        if self.scans_ip_payload && ip_payload.len() > payload.len() {
            let (headers, header_length) = (self.gate.headers, ip_payload.len() - payload.len());
            let is_new =
                &mut |rule, end: u64| is_new(rule, end.saturating_sub(header_length as u64));
            let mut pass = self.gate.to(*number, route, Via::IpPayload, is_new);
            self.scanner.block(ip_payload, Bounds::Exact, &mut |hit| {
                if headers.is_ip_rule(hit.rule) {
                    pass(hit);
                }
            });
        }
    }

    pub fn is_observing(&self) -> bool {
        self.gate.reporter.is_observing()
    }

    /// Shows bytes to `--why-not`.
    pub fn observe_payload(&mut self, data: &[u8], bounds: Bounds, (number, route): (u64, &Route)) {
        if self.is_observing() {
            let (value, place) =
                (self.scanner.value(data, bounds), Whereabouts::Packet(number, route));
            self.gate.reporter.observe(&Sight { values: value.as_slice(), place, message: None });
        }
    }

    pub fn parses_applications(&self) -> bool {
        self.supply.is_needed()
    }

    /// Scans what an application parser gives.
    pub fn message(
        &mut self,
        parsed: Result<Message<'_>, Trouble>,
        at: (u64, &Route),
        mut reported: Reported<'_>,
        troubles: &mut Troubles,
    ) {
        let (number, route) = at;
        let message = match parsed {
            Ok(message) => message,
            Err(trouble) if self.supply.suffers_from(trouble) => {
                return troubles.add(trouble, number);
            }
            Err(_) => return,
        };
        for host in self.supply.hosts() {
            let values = self.supply.values(host, message);
            let place = Whereabouts::Packet(number, route);
            self.gate.reporter.observe(&Sight {
                values: &values,
                place,
                message: Some((message, host)),
            });
            self.transactions(&values, (message, host), at, &mut reported);
        }
        if self.supply.wants_decoded_payload {
            let headers = self.gate.headers;
            let is_new =
                &mut |rule, _| headers.hosts(rule).has_snort() && reported.own.insert(rule);
            let mut pass = self.gate.to(number, route, Via::Body, is_new);
            for body in message.decoded_payload() {
                self.scanner.block(&body, Bounds::Unknown, &mut pass);
            }
        }
    }

    /// Scans one host's reading of a message. If that has a long body, it is scanned whole, and then
    /// again as the sections that a host may cut it into.
    fn transactions(
        &mut self,
        values: &[BufferValue<'_>],
        (message, host): (Message<'_>, Host),
        (number, route): (u64, &Route),
        reported: &mut Reported<'_>,
    ) {
        let (rules, headers) = (self.scanner.database().rules(), self.gate.headers);
        let is_in_sections = |it: &BufferValue<'_>| {
            !it.data.is_empty() && message.is_in_sections(host, it.buffer.base())
        };
        let ways = [Via::Transaction, Via::Body];
        let ways = &ways[..1 + usize::from(values.iter().any(is_in_sections))];
        let kinds = &[false, true][..1 + usize::from(self.supply.has_two_way_rules)];
        for (&via, &two_way) in ways.iter().flat_map(|via| kinds.iter().map(move |it| (via, it))) {
            let supplied = values.iter().filter(|it| !(two_way && may_be_in_peer(message, it)));
            let bounds = |it| {
                if via == Via::Body && is_in_sections(it) { Bounds::Unknown } else { Bounds::Exact }
            };
            let parts: Vec<_> = supplied.map(|it| it.part(bounds(it))).collect();
            let Reported { own, peer, is_rescan } = reported;
            let may_repeat = !*is_rescan && !message.is_sequel();
            let is_new = &mut |index: u32, _| {
                let rule = &rules[index as usize];
                let is_echo = peer.contains(&index)
                    && rule.buffer().is_some_and(|it| message.is_borrowed(it));
                let applies = headers.hosts(index).has(host)
                    && is_two_way(rule) == two_way
                    && other_protocol(rule).is_none();
                applies && !is_echo && (own.insert(index) || may_repeat)
            };
            let via = if *is_rescan { Via::Rescan } else { via };
            self.scanner.transaction(&parts, &mut self.gate.to(number, route, via, is_new));
        }
    }

    /// A stream in which a host's buffers may start and end anywhere.
    pub fn open_stream(&self) -> Stream {
        self.scanner.open(Bounds::Unknown)
    }

    /// Scans the next `data` of a stream whose first byte is at offset `base` of its direction.
    pub fn feed(
        &mut self,
        (stream, base): (&mut Stream, u64),
        data: &[u8],
        (number, route): (u64, &Route),
        is_new: IsNew<'_>,
    ) {
        let mut pass = self.gate.to(number, route, Via::Stream, is_new);
        self.scanner.feed(stream, data, &mut |hit| pass(hit.shifted(base)));
    }

    /// Scans another reading of a part of a stream.
    pub fn rescan(&mut self, data: &[u8], (number, route): (u64, &Route), is_new: IsNew<'_>) {
        let mut pass = self.gate.to(number, route, Via::Rescan, is_new);
        self.scanner.block(data, Bounds::Unknown, &mut pass);
    }

    /// Reports the unfiltered rules. If this `is_second` of its flow's two directions, it leaves
    /// out those that the first has reported.
    pub fn unfiltered(&mut self, packet: &Packet<'_>, is_second: bool) {
        let (headers, back) = (self.gate.headers, Endpoints::from(&packet.route.reversed()));
        let is_new = &mut |rule, _| !(is_second && headers.fits(rule, &back));
        let mut pass = self.gate.to(packet.number, &packet.route, Via::Unfiltered, is_new);
        self.scanner
            .unfiltered()
            .iter()
            .for_each(|&rule| pass(RuleHit { rule, end: 0, capped: false }));
    }
}

impl Gate<'_, '_> {
    /// What takes the matches of one scan.
    fn to(
        &mut self,
        number: u64,
        route: &Route,
        via: Via,
        is_new: IsNew<'_>,
    ) -> impl FnMut(RuleHit) {
        let endpoints = Endpoints::from(route);
        let reassembled = via.has_unknown_bounds();
        let has_end = self.every_end && matches!(via, Via::Packet | Via::IpPayload | Via::Stream);
        move |RuleHit { rule, end, capped }| {
            let applies = !(reassembled && self.headers.is_packet_rule(rule));
            if !(applies && self.headers.fits(rule, &endpoints) && is_new(rule, end)) {
                return;
            }
            let (packet, layer, way) = self.last[rule as usize];
            let same_bytes = layer != self.layer || (via == Via::IpPayload && way != via);
            if packet != number || (has_end && !same_bytes) {
                self.last[rule as usize] = (number, self.layer, via);
                let (place, end) =
                    (Whereabouts::Packet(number, route), (has_end && !capped).then_some(end));
                self.reporter.report(Candidate { rule, via, place, end, capped });
            }
        }
    }
}
