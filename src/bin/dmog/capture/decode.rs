//! Turns frames into packets: through links, IP and its fragments, and tunnels.

use etherparse::{
    IpAuthHeaderSlice, IpNumber, Ipv4HeaderSlice, Ipv6FragmentHeaderSlice, Ipv6HeaderSlice,
    Ipv6RawExtHeaderSlice,
};

use super::file::Frame;
use super::fragments::{Datagram, Fragment, Fragments};
use super::link::{self, Inner};
use super::packet::Position;
use super::{Packet, Route, Trouble, Troubles, tunnel};

/// Takes each packet. Those inside a tunnel come before the packet that carries them.
type PacketSink<'a> = &'a mut dyn FnMut(&Packet<'_>, &mut Troubles);

/// Decodes the frames of one capture.
#[derive(Default)]
pub struct Decoder {
    fragments: Fragments,
    seconds: u64,
    troubles: Troubles,
}

impl Decoder {
    pub fn decode(&mut self, frame: &Frame<'_>, sink: PacketSink<'_>) {
        self.seconds = frame.seconds;
        let at = Position { number: frame.number, depth: 0 };
        let inner = frame.content.and_then(|(link, data)| link::outermost(link, data));
        let outcome = inner.and_then(|inner| self.network(at, inner, sink));
        self.note(at, outcome);
        for datagram in self.fragments.evict() {
            self.reassembled(&datagram, sink);
        }
    }

    /// Gives up on the fragments that are still missing, and decodes those that came.
    pub fn finish(mut self, sink: PacketSink<'_>) -> Troubles {
        // A datagram may hold fragments of another, which is smaller.
        while let unfinished @ [_, ..] = &self.fragments.drain()[..] {
            for datagram in unfinished {
                self.reassembled(datagram, sink);
            }
        }
        self.troubles
    }

    fn note(&mut self, at: Position, outcome: Result<(), Trouble>) {
        if let Err(trouble) = outcome {
            self.troubles.add(trouble, at.number);
        }
    }

    fn network(
        &mut self,
        at: Position,
        inner: Inner<'_>,
        sink: PacketSink<'_>,
    ) -> Result<(), Trouble> {
        let data = link::ip_packet(inner)?;
        if data.first().is_some_and(|byte| byte >> 4 == 6) {
            let header = Ipv6HeaderSlice::from_slice(data).or(Err(Trouble::BadHeader("IPv6")))?;
            let addresses = [header.source_addr().into(), header.destination_addr().into()];
            let route = Route { protocol: header.next_header(), addresses, ports: None };
            let payload = self.trim(at, &data[header.header_len()..], header.payload_length());
            return self.upper(at, route, payload, sink);
        }
        let bad = Trouble::BadHeader("IPv4");
        let header = Ipv4HeaderSlice::from_slice(data).or(Err(bad))?;
        let addresses = [header.source_addr().into(), header.destination_addr().into()];
        let route = Route { protocol: header.protocol(), addresses, ports: None };
        let payload = self.trim(at, data, header.total_len()).get(header.slice().len()..);
        let data = payload.ok_or(bad)?;
        if !header.is_fragmenting_payload() {
            return self.upper(at, route, data, sink);
        }
        let (id, offset) = (header.identification().into(), header.fragments_offset().value());
        self.fragment(at, Fragment { route, id, offset, more: header.more_fragments(), data }, sink)
    }

    /// Cuts off the link's padding. A length of 0 is that of a jumbogram or an offloaded segment.
    fn trim<'a>(&mut self, at: Position, data: &'a [u8], length: u16) -> &'a [u8] {
        if at.depth == 0 && data.len() < length.into() {
            self.troubles.add(Trouble::CutShort, at.number);
        }
        data.get(..length.into()).filter(|_| length > 0).unwrap_or(data)
    }

    /// Decodes what follows an IP header.
    fn upper(
        &mut self,
        at: Position,
        mut route: Route,
        mut data: &[u8],
        sink: PacketSink<'_>,
    ) -> Result<(), Trouble> {
        while let Some((next, length)) = extension(route, data) {
            (route.protocol, data) = (next, &data[length..]);
        }
        if let (IpNumber::IPV6_FRAGMENTATION_HEADER, Ok(header)) =
            (route.protocol, Ipv6FragmentHeaderSlice::from_slice(data))
        {
            (route.protocol, data) = (header.next_header(), &data[header.slice().len()..]);
            let (id, offset) = (header.identification(), header.fragment_offset().value());
            let more = header.more_fragments();
            return match header.is_fragmenting_payload() {
                true => self.fragment(at, Fragment { route, id, offset, more, data }, sink),
                false => self.upper(at.deeper()?, route, data, sink),
            };
        }
        let mut packet = Packet::opaque(at.number, route, data);
        let outcome = packet.read_transport().and_then(|()| match tunnel::inside(&packet)? {
            Some(inner) => self.network(at.deeper()?, inner, sink),
            None => Ok(()),
        });
        // Whatever went wrong further in, this layer's bytes are scanned.
        sink(&packet, &mut self.troubles);
        outcome
    }

    fn fragment(
        &mut self,
        at: Position,
        fragment: Fragment<'_>,
        sink: PacketSink<'_>,
    ) -> Result<(), Trouble> {
        for datagram in self.fragments.add(&fragment, at.deeper()?, self.seconds) {
            self.reassembled(&datagram, sink);
        }
        Ok(())
    }

    fn reassembled(&mut self, datagram: &Datagram, sink: PacketSink<'_>) {
        let at = datagram.at;
        let runs = datagram.runs();
        if !datagram.is_whole() {
            self.troubles.add(Trouble::LoneFragments, at.number);
        }
        if runs.iter().any(|run| run.readings.len() > 1) {
            self.troubles.add(Trouble::ConflictingFragments, at.number);
        }
        for run in &runs {
            // Readings multiply with depth, so deep ones are scanned but not all decoded.
            let decoded = if at.depth > 1 { 1 } else { usize::MAX };
            for (index, data) in run.readings.iter().enumerate() {
                if run.start == 0 && index < decoded {
                    let outcome = self.upper(at, datagram.route, data, sink);
                    self.note(at, outcome);
                } else {
                    sink(&Packet::opaque(at.number, datagram.route, data), &mut self.troubles);
                }
            }
        }
    }
}

/// If `data` starts with a whole extension header, the protocol after it, and its length.
fn extension(route: Route, data: &[u8]) -> Option<(IpNumber, usize)> {
    if route.protocol == IpNumber::AUTHENTICATION_HEADER {
        let header = IpAuthHeaderSlice::from_slice(data).ok()?;
        Some((header.next_header(), header.slice().len()))
    } else if Ipv6RawExtHeaderSlice::header_type_supported(route.protocol) {
        let header = Ipv6RawExtHeaderSlice::from_slice(data).ok()?;
        route.addresses[0].is_ipv6().then(|| (header.next_header(), header.slice().len()))
    } else {
        None
    }
}
