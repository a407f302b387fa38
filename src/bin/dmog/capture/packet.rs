//! One IP layer of a frame, with its transport header read.

use std::borrow::Cow;
use std::fmt;
use std::net::{IpAddr, SocketAddr};

use etherparse::{IpNumber, TcpHeaderSlice, UdpHeaderSlice};

use super::Trouble;
use super::link::be16;

/// How many tunnels and reassembled datagrams may enclose a packet.
const DEPTH_LIMIT: u8 = 16;

/// Where a layer was found: the number of its frame, and how many layers enclose it.
#[derive(Clone, Copy)]
pub struct Position {
    pub number: u64,
    pub depth: u8,
}

impl Position {
    pub fn deeper(self) -> Result<Position, Trouble> {
        let depth = self.depth + 1;
        if depth > DEPTH_LIMIT { Err(Trouble::TooDeep) } else { Ok(Position { depth, ..self }) }
    }
}

/// Who sends to whom, and by which protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Route {
    pub protocol: IpNumber,
    /// The source, then the destination, as in `ports`.
    pub addresses: [IpAddr; 2],
    pub ports: Option<[u16; 2]>,
}

impl Route {
    pub fn reversed(self) -> Route {
        let [source, destination] = self.addresses;
        let ports = self.ports.map(|[source, destination]| [destination, source]);
        Route { addresses: [destination, source], ports, ..self }
    }

    /// What both directions of a flow have in common, and which of them this is: 0 or 1.
    pub fn flow(self) -> (Route, usize) {
        let end = |side: usize| (self.addresses[side], self.ports.map(|ports| ports[side]));
        if end(0) <= end(1) { (self, 0) } else { (self.reversed(), 1) }
    }

    /// Such as `TCP`, or a number.
    pub fn protocol_name(&self) -> Cow<'static, str> {
        match (self.protocol, self.protocol.keyword_str()) {
            (IpNumber::IPV6_ICMP, _) => "ICMPv6".into(),
            (_, Some(name)) => name.into(),
            (IpNumber(number), None) => number.to_string().into(),
        }
    }
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [from, to] = self.addresses;
        write!(f, "{{{}}} ", self.protocol_name())?;
        match self.ports {
            Some([a, b]) => write!(f, "{} -> {}", SocketAddr::new(from, a), SocketAddr::new(to, b)),
            None => write!(f, "{from} -> {to}"),
        }
    }
}

/// What reassembly needs of a TCP header.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tcp {
    /// The sequence number of the first byte of data, which comes after a SYN.
    pub first: u32,
    pub acknowledged: Option<u32>,
    pub syn: bool,
    /// FIN or RST.
    pub closes: bool,
    /// The index in the payload of the urgent byte.
    pub urgent: Option<u16>,
}

/// One IP layer of a frame.
#[derive(Clone, Copy, Debug)]
pub struct Packet<'a> {
    /// The number of the frame that held or completed it.
    pub number: u64,
    pub route: Route,
    /// All that follows the IP header and its extensions.
    pub ip_payload: &'a [u8],
    pub payload: &'a [u8],
    /// Whether every host takes exactly `payload` as the payload, and not some part of it.
    pub exact: bool,
    /// In an ICMP error, what follows the IP header that it quotes. Snort takes that as the payload.
    pub quoted: Option<&'a [u8]>,
    pub tcp: Option<Tcp>,
}

impl<'a> Packet<'a> {
    /// A packet whose transport header is not read.
    pub fn opaque(number: u64, route: Route, data: &'a [u8]) -> Packet<'a> {
        let (exact, quoted, tcp) = (false, None, None);
        Packet { number, route, ip_payload: data, payload: data, exact, quoted, tcp }
    }

    /// Reads the transport header. After an error the packet is still opaque.
    pub fn read_transport(&mut self) -> Result<(), Trouble> {
        let (name, read) = match self.route.protocol {
            IpNumber::TCP => ("TCP", self.read_tcp()),
            IpNumber::UDP => ("UDP", self.read_udp()),
            IpNumber::ICMP | IpNumber::IPV6_ICMP => ("ICMP", self.read_icmp()),
            IpNumber::SCTP => ("SCTP", self.read_ports()),
            _ => return Ok(()),
        };
        read.ok_or(Trouble::BadHeader(name))
    }

    fn read_tcp(&mut self) -> Option<()> {
        let header = TcpHeaderSlice::from_slice(self.ip_payload).ok()?;
        self.route.ports = Some([header.source_port(), header.destination_port()]);
        self.payload = &self.ip_payload[header.slice().len()..];
        self.exact = true;
        let urgent = header.urgent_pointer().checked_sub(1);
        self.tcp = Some(Tcp {
            first: header.sequence_number().wrapping_add(header.syn().into()),
            acknowledged: header.ack().then(|| header.acknowledgment_number()),
            syn: header.syn(),
            closes: header.fin() || header.rst(),
            urgent: urgent.filter(|&at| header.urg() && usize::from(at) < self.payload.len()),
        });
        Some(())
    }

    fn read_udp(&mut self) -> Option<()> {
        let header = UdpHeaderSlice::from_slice(self.ip_payload).ok()?;
        self.route.ports = Some([header.source_port(), header.destination_port()]);
        self.payload = &self.ip_payload[header.slice().len()..];
        // Hosts differ on whether to believe a length that is less than IP's.
        self.exact = usize::from(header.length()) >= self.ip_payload.len();
        Some(())
    }

    /// Where the payload starts is certain only for echoes and errors, and in ICMPv6 only if their
    /// code is one that Suricata knows.
    fn read_icmp(&mut self) -> Option<()> {
        const IPV6_HEADER_LENGTH: usize = 40;
        let &[kind, code] = self.ip_payload.first_chunk()?;
        let (is_certain, quoted_header) = match (self.route.protocol, kind) {
            (IpNumber::ICMP, 0 | 8) => (true, None),
            (IpNumber::ICMP, 3..=5 | 11 | 12) => {
                (true, self.ip_payload.get(8).map(|byte| 4 * usize::from(byte & 0xf)))
            }
            (IpNumber::IPV6_ICMP, 128 | 129) => (code == 0, None),
            (IpNumber::IPV6_ICMP, 1..=4) => {
                let greatest_code = [6, 0, 1, 2][usize::from(kind) - 1];
                (code <= greatest_code, Some(IPV6_HEADER_LENGTH))
            }
            _ => (false, None),
        };
        self.payload = self.ip_payload.get(if is_certain { 8 } else { 4 }..)?;
        self.exact = is_certain;
        self.quoted = quoted_header.and_then(|length| self.ip_payload.get(8 + length..));
        Some(())
    }

    fn read_ports(&mut self) -> Option<()> {
        self.route.ports = Some([be16(self.ip_payload, 0)?, be16(self.ip_payload, 2)?]);
        Some(())
    }
}
