//! Scans the bytes of packets and streams, and reports the candidates whose headers fit.

use dmog::Stream;

use super::header::{Endpoints, Headers};
use super::matcher::{Bounds, Matcher};
use super::report::{Candidate, Place, Reporter, Via};
use crate::capture::{Packet, Route};
use crate::exit::Failure;

/// Given a rule whose header fits and the end of its match, says whether that is news to its flow.
pub type IsNew<'a> = &'a mut dyn FnMut(u32, u64) -> bool;

pub struct Inspector<'a, 'db> {
    matcher: &'a mut Matcher<'db>,
    gate: Gate<'a, 'db>,
    /// Whether any rule may be tested on all that follows the IP header.
    scans_ip_payload: bool,
}

/// Stands between matches and the reporter.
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
        snort: bool,
        matcher: &'a mut Matcher<'db>,
        reporter: &'a mut Reporter<'db>,
    ) -> Inspector<'a, 'db> {
        let rules = matcher.database().rules();
        let on_ip_payload = |(index, rule): (u32, &dmog::Rule)| {
            headers.is_ip_rule(index) && rule.buffer() == Some("payload")
        };
        let scans_ip_payload = snort && (0..).zip(rules).any(on_ip_payload);
        let (every_end, last) = (matcher.every_end(), vec![(0, 0, Via::Packet); rules.len()]);
        let gate = Gate { headers, reporter, every_end, layer: 0, last };
        Inspector { matcher, gate, scans_ip_payload }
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
        if !payload.is_empty() {
            let bounds = if packet.exact { Bounds::Exact } else { Bounds::Unknown };
            self.matcher.block(
                payload,
                bounds,
                &mut self.gate.to(*number, route, Via::Packet, is_new),
            );
        }
        if self.scans_ip_payload && ip_payload.len() > payload.len() {
            let (headers, header_length) = (self.gate.headers, ip_payload.len() - payload.len());
            let is_new =
                &mut |rule, end: u64| is_new(rule, end.saturating_sub(header_length as u64));
            let mut pass = self.gate.to(*number, route, Via::IpPayload, is_new);
            self.matcher.block(ip_payload, Bounds::Exact, &mut |rule, end| {
                if headers.is_ip_rule(rule) {
                    pass(rule, end);
                }
            });
        }
    }

    /// A stream in which a host's buffers may start and end anywhere.
    pub fn open_stream(&self) -> Stream {
        self.matcher.open(Bounds::Unknown)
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
        self.matcher.feed(stream, data, &mut |rule, end| pass(rule, base + end));
    }

    /// Scans another reading of a part of a stream.
    pub fn rescan(&mut self, data: &[u8], (number, route): (u64, &Route), is_new: IsNew<'_>) {
        let mut pass = self.gate.to(number, route, Via::Rescan, is_new);
        self.matcher.block(data, Bounds::Unknown, &mut pass);
    }

    /// Reports the rules with nothing to filter on, but for those that the flow's other direction
    /// has had, if `is_second`.
    pub fn unfiltered(&mut self, packet: &Packet<'_>, is_second: bool) {
        let (headers, back) = (self.gate.headers, Endpoints::from(&packet.route.reversed()));
        let is_new = &mut |rule, _| !(is_second && headers.fits(rule, &back));
        let mut pass = self.gate.to(packet.number, &packet.route, Via::Unfiltered, is_new);
        self.matcher.unfiltered().iter().for_each(|&rule| pass(rule, 0));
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
    ) -> impl FnMut(u32, u64) {
        let endpoints = Endpoints::from(route);
        let reassembled = matches!(via, Via::Stream | Via::Rescan);
        let has_end = self.every_end && !matches!(via, Via::Rescan | Via::Unfiltered);
        move |rule, end| {
            let applies = !(reassembled && self.headers.is_packet_rule(rule));
            if !(applies && self.headers.fits(rule, &endpoints) && is_new(rule, end)) {
                return;
            }
            let (packet, layer, way) = self.last[rule as usize];
            let same_bytes = layer != self.layer || (via == Via::IpPayload && way != via);
            if packet != number || (has_end && !same_bytes) {
                self.last[rule as usize] = (number, self.layer, via);
                let (place, end) = (Place::Packet(number, route), has_end.then_some(end));
                self.reporter.report(Candidate { rule, via, place, end });
            }
        }
    }
}
