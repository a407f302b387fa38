//! Scans a capture: each packet alone, each TCP flow as two streams, and the messages in both.

use std::io::Read;

use etherparse::IpNumber;

use super::follower::Follower;
use super::header::Headers;
use super::input::Stop;
use super::inspector::{Inspector, Reported};
use super::report::Reporter;
use super::scanner::Scanner;
use super::session::Session;
use super::summary::Totals;
use super::transactions::Supply;
use crate::application::dns;
use crate::capture::{BudgetedMap, Decoder, Footprint, Packet, Reader, Route, Trouble, Troubles};

/// What all the flows of a capture may hold together.
const FLOW_BUDGET: usize = 256 << 20;

/// A file that breaks off is scanned as far as it goes.
pub fn scan<'db>(
    input: impl Read,
    headers: &Headers,
    supply: &mut Supply<'db>,
    scanner: &mut Scanner<'db>,
    reporter: &mut Reporter<'db>,
    totals: &mut Totals,
) -> Result<(), Stop> {
    let mut reader = Reader::new(input);
    let mut decoder = Decoder::default();
    let mut flows = Flows(BudgetedMap::new(FLOW_BUDGET));
    let mut inspector = Inspector::new(headers, supply, scanner, reporter);
    totals.captures += 1;
    let outcome = loop {
        inspector.pause()?;
        match reader.next_frame() {
            Ok(Some(frame)) => {
                totals.packets += 1;
                totals.bytes += frame.content.map_or(0, |(_, data)| data.len() as u64);
                decoder.decode(&frame, &mut |it, troubles| flows.add(it, &mut inspector, troubles));
            }
            Ok(None) => break Ok(()),
            Err(error) => break Err(Stop::input(error)),
        }
    };
    let mut troubles = decoder.finish(&mut |it, troubles| flows.add(it, &mut inspector, troubles));
    for (_, flow) in flows.0.drain() {
        flow.finish(&mut inspector, &mut troubles);
    }
    troubles.lines().into_iter().try_for_each(|line| reporter.note(line))?;
    outcome
}

struct Flows(BudgetedMap<Route, Flow>);

impl Flows {
    fn add(
        &mut self,
        packet: &Packet<'_>,
        inspector: &mut Inspector<'_, '_>,
        troubles: &mut Troubles,
    ) {
        inspector.enter_layer();
        let (key, side) = packet.route.flow();
        self.0.update(key, Flow::default, |flow| flow.add(side, packet, inspector, troubles));
        for (_, flow) in self.0.evict() {
            if flow.followers.iter().flatten().any(|follower| follower.is_open()) {
                troubles.add(Trouble::Forgotten, packet.number);
            }
            flow.finish(inspector, troubles);
        }
    }
}

/// Both directions between two endpoints.
#[derive(Default)]
struct Flow {
    /// Whether the rules with nothing to filter on have been reported for each direction.
    greeted: [bool; 2],
    followers: [Option<Box<Follower>>; 2],
    session: Option<Box<Session>>,
}

impl Flow {
    fn add(
        &mut self,
        side: usize,
        packet: &Packet<'_>,
        inspector: &mut Inspector<'_, '_>,
        troubles: &mut Troubles,
    ) {
        if let Some(tcp) = &packet.tcp {
            let new =
                || Session::new(packet.route.flow().0, inspector.parses_applications()).into();
            let session = self.session.get_or_insert_with(new);
            if let (Some(peer), Some(sequence)) = (&mut self.followers[1 - side], tcp.acknowledged)
            {
                peer.acknowledge(sequence, session, inspector, troubles);
            }
            let new = || Box::new(Follower::new(packet.route));
            let follower = self.followers[side].get_or_insert_with(new);
            if tcp.syn && follower.synchronise(tcp.first) && tcp.acknowledged.is_none() {
                self.greeted = [false; 2];
            }
            follower.add(packet, tcp, session, inspector, troubles);
        } else {
            inspector.packet(packet, &mut |_, _| true);
            datagram(packet, inspector, troubles);
        }
        if !std::mem::replace(&mut self.greeted[side], true) {
            inspector.unfiltered(packet, self.greeted[1 - side]);
        }
    }

    fn finish(self, inspector: &mut Inspector<'_, '_>, troubles: &mut Troubles) {
        let Some(mut session) = self.session else { return };
        for mut follower in self.followers.into_iter().flatten() {
            follower.finish(&mut session, inspector, troubles);
        }
        session.finish(inspector, troubles);
    }
}

/// Scans a UDP datagram as DNS, if it is that.
fn datagram(packet: &Packet<'_>, inspector: &mut Inspector<'_, '_>, troubles: &mut Troubles) {
    let (IpNumber::UDP, Some(ports)) = (packet.route.protocol, packet.route.ports) else { return };
    if inspector.parses_applications() {
        dns::datagram(packet.payload, ports, &mut |_, message| {
            let (own, peer) = (&mut Default::default(), &Default::default());
            let reported = Reported { own, peer, is_rescan: false };
            inspector.message(message, (packet.number, &packet.route), reported, troubles);
        });
    }
}

impl Footprint for Flow {
    fn heap_memory(&self) -> usize {
        let followers =
            self.followers.iter().flatten().map(|it| size_of::<Follower>() + it.heap_memory());
        followers.chain(self.session.iter().map(|it| size_of::<Session>() + it.heap_memory())).sum()
    }
}
