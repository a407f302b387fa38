//! Builds packets and capture files.

use std::io::Write;
use std::net::{IpAddr, SocketAddr};

use etherparse::{IpNumber, Ipv4Header, PacketBuilder, PacketBuilderStep, TcpHeader};
use flate2::Compression;
use flate2::write::GzEncoder;

pub const CLIENT: &str = "192.0.2.1:40000";
pub const SERVER: &str = "198.51.100.2:80";
pub const ETHERNET: u16 = 1;
pub const RAW: u16 = 101;

pub fn join(parts: &[&[u8]]) -> Vec<u8> {
    parts.concat()
}

/// The bytes that pairs of hex digits spell. Spaces only group them.
pub fn hex(text: &str) -> Vec<u8> {
    let digits = text.replace(' ', "");
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    (0..digits.len()).step_by(2).map(byte).collect()
}

fn between(from: &str, to: &str) -> (PacketBuilderStep<etherparse::IpHeaders>, u16, u16) {
    let [from, to] = [from, to].map(|end| end.parse::<SocketAddr>().unwrap());
    let builder = match (from.ip(), to.ip()) {
        (IpAddr::V4(from), IpAddr::V4(to)) => PacketBuilder::ipv4(from.octets(), to.octets(), 64),
        (IpAddr::V6(from), IpAddr::V6(to)) => PacketBuilder::ipv6(from.octets(), to.octets(), 64),
        _ => panic!("the two ends differ in IP version"),
    };
    (builder, from.port(), to.port())
}

/// An IP packet with a UDP datagram.
pub fn udp(from: &str, to: &str, payload: impl AsRef<[u8]>) -> Vec<u8> {
    let (builder, from, to) = between(from, to);
    let mut packet = Vec::new();
    builder.udp(from, to).write(&mut packet, payload.as_ref()).unwrap();
    packet
}

/// An IPv4 packet between two routers.
pub fn ipv4(protocol: u8, payload: &[u8]) -> Vec<u8> {
    let (from, to) = ([203, 0, 113, 1], [203, 0, 113, 2]);
    let mut header =
        Ipv4Header::new(payload.len() as u16, 64, IpNumber(protocol), from, to).unwrap();
    header.header_checksum = header.calc_header_checksum();
    join(&[&header.to_bytes(), payload])
}

/// An IPv6 packet from `::1` to `::2`.
pub fn ipv6(next: u8, payload: &[u8]) -> Vec<u8> {
    let length = (payload.len() as u16).to_be_bytes();
    let (from, to) = (1_u128.to_be_bytes(), 2_u128.to_be_bytes());
    join(&[&[0x60, 0, 0, 0], &length, &[next, 64], &from, &to, payload])
}

/// The fragment of an IP packet that holds these bytes of its payload.
pub fn fragment(packet: &[u8], bytes: std::ops::Range<usize>) -> Vec<u8> {
    if packet[0] >> 4 == 6 {
        let (next, payload) = (packet[6], &packet[40..]);
        let place = bytes.start as u16 | u16::from(bytes.end < payload.len());
        return ipv6(
            44,
            &join(&[&[next, 0], &place.to_be_bytes(), &[0, 0, 0, 7], &payload[bytes]]),
        );
    }
    let (mut header, payload) = Ipv4Header::from_slice(packet).unwrap();
    (header.dont_fragment, header.more_fragments) = (false, bytes.end < payload.len());
    header.fragment_offset = (bytes.start as u16 / 8).try_into().unwrap();
    header.set_payload_len(bytes.len()).unwrap();
    header.header_checksum = header.calc_header_checksum();
    join(&[&header.to_bytes(), &payload[bytes]])
}

/// An Ethernet frame with `rest` after its two addresses.
pub fn frame(rest: &[&[u8]]) -> Vec<u8> {
    join(&[&hex("020000000002 020000000001"), &join(rest)])
}

/// An Ethernet frame with an IP packet.
pub fn ethernet(packet: &[u8]) -> Vec<u8> {
    frame(&[if packet[0] >> 4 == 6 { &[0x86, 0xdd] } else { &[0x08, 0x00] }, packet])
}

/// One direction of a TCP connection. Offsets count from its first byte of data.
#[derive(Clone, Copy)]
pub struct Sender {
    pub from: &'static str,
    pub to: &'static str,
    /// The sequence number of offset 0, here and at the peer.
    pub origins: [u32; 2],
}

/// Its sequence numbers wrap after six bytes.
pub const TO_SERVER: Sender = Sender { from: CLIENT, to: SERVER, origins: [u32::MAX - 5, 5000] };

impl Sender {
    pub fn peer(self) -> Sender {
        Sender { from: self.to, to: self.from, origins: [self.origins[1], self.origins[0]] }
    }

    pub fn with(
        self,
        offset: i32,
        data: impl AsRef<[u8]>,
        edit: impl Fn(&mut TcpHeader),
    ) -> Vec<u8> {
        let (builder, from, to) = between(self.from, self.to);
        let mut header =
            TcpHeader::new(from, to, self.origins[0].wrapping_add_signed(offset), 65535);
        (header.ack, header.acknowledgment_number) = (true, self.origins[1]);
        edit(&mut header);
        let mut packet = Vec::new();
        builder.tcp_header(header).write(&mut packet, data.as_ref()).unwrap();
        packet
    }

    pub fn data(self, offset: i32, data: impl AsRef<[u8]>) -> Vec<u8> {
        self.with(offset, data, |_| ())
    }

    pub fn syn(self, data: &str) -> Vec<u8> {
        self.with(-1, data, |it| (it.syn, it.ack, it.acknowledgment_number) = (true, false, 0))
    }

    /// Acknowledges the peer's bytes before `offset`.
    pub fn ack(self, offset: u32) -> Vec<u8> {
        self.with(0, "", |it| it.acknowledgment_number = self.origins[1].wrapping_add(offset))
    }

    pub fn handshake(self) -> Vec<Vec<u8>> {
        vec![self.syn(""), self.peer().with(-1, "", |it| it.syn = true), self.ack(0)]
    }
}

/// Writes capture files in one byte order.
#[derive(Clone, Copy)]
pub enum Order {
    Little,
    Big,
}

impl Order {
    pub fn words(self, words: &[u32]) -> Vec<u8> {
        let bytes = if let Order::Big = self { u32::to_be_bytes } else { u32::to_le_bytes };
        words.iter().copied().flat_map(bytes).collect()
    }

    /// The word that is written as these two halves.
    pub fn halves(self, first: u16, second: u16) -> u32 {
        let (high, low) = if let Order::Big = self { (first, second) } else { (second, first) };
        u32::from(high) << 16 | u32::from(low)
    }

    pub fn pcap_header(self, magic: u32, link: u16) -> Vec<u8> {
        self.words(&[magic, self.halves(2, 4), 0, 0, 65535, link.into()])
    }

    pub fn record(self, seconds: u32, fraction: u32, frame: &[u8]) -> Vec<u8> {
        let length = frame.len() as u32;
        join(&[&self.words(&[seconds, fraction, length, length]), frame])
    }

    pub fn block(self, kind: u32, fields: &[u32], data: &[u8]) -> Vec<u8> {
        let mut body = join(&[&self.words(fields), data]);
        body.resize(body.len().next_multiple_of(4), 0);
        let length = body.len() as u32 + 12;
        join(&[&self.words(&[kind, length]), &body, &self.words(&[length])])
    }

    /// The start of a pcapng section, with an interface for each link type.
    pub fn section(self, links: &[u16]) -> Vec<u8> {
        let header = self.block(0x0a0d_0d0a, &[0x1a2b_3c4d, self.halves(1, 0), !0, !0], &[]);
        let interfaces = links.iter().flat_map(|&it| self.block(1, &[self.halves(it, 0), 0], &[]));
        header.into_iter().chain(interfaces).collect()
    }

    pub fn packet_block(self, interface: u32, frame: &[u8]) -> Vec<u8> {
        self.block(6, &[interface, 0, 0, frame.len() as u32, frame.len() as u32], frame)
    }
}

/// A pcap file with a frame each millisecond.
pub fn pcap(link: u16, frames: &[Vec<u8>]) -> Vec<u8> {
    let record = |(index, frame): (u32, &Vec<u8>)| {
        Order::Little.record(1_700_000_000 + index / 1000, index % 1000 * 1000, frame)
    };
    let records = (0..).zip(frames).flat_map(record);
    Order::Little.pcap_header(0xa1b2_c3d4, link).into_iter().chain(records).collect()
}

pub fn gzip(data: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(data).unwrap();
    encoder.finish().unwrap()
}
