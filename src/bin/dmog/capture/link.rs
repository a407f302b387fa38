//! Peels link layers off a frame, down to IP.

use etherparse::{Ethernet2HeaderSlice, MacsecHeaderSlice, SingleVlanHeaderSlice};
use pcap_parser::Linktype;

use super::Trouble;

/// What some bytes start with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layer {
    /// Of either version.
    Ip,
    Ppp,
    /// Whatever has this EtherType.
    Ether(u16),
}

pub const ETHERNET: Layer = Layer::Ether(0x6558);
pub const MPLS: Layer = Layer::Ether(0x8847);
pub const NSH: Layer = Layer::Ether(0x894f);
const PPPOE: Layer = Layer::Ether(0x8864);
/// Values up to this are the length of an 802.2 frame, and no EtherType.
const LONGEST_LLC: u16 = 1500;

/// A layer and the bytes from its start.
pub type Inner<'a> = (Layer, &'a [u8]);

pub fn be16(data: &[u8], at: usize) -> Option<u16> {
    data.get(at..)?.first_chunk().copied().map(u16::from_be_bytes)
}

/// For a header of `length` bytes that has an EtherType at `at`.
fn typed(data: &[u8], at: usize, length: usize) -> Option<Inner<'_>> {
    Some((Layer::Ether(be16(data, at)?), data.get(length..)?))
}

/// For a header of `length` bytes that is always followed by `layer`.
pub fn skip(data: &[u8], length: usize, layer: Layer) -> Option<Inner<'_>> {
    Some((layer, data.get(length..)?))
}

/// The first layer of a captured frame.
pub fn outermost(link: Linktype, data: &[u8]) -> Result<Inner<'_>, Trouble> {
    let (name, inner) = match link {
        Linktype::ETHERNET => return Ok((ETHERNET, data)),
        // 12 and 14 are what the BSDs wrote before raw IP had a portable number.
        Linktype::RAW | Linktype::IPV4 | Linktype::IPV6 | Linktype(12 | 14) => {
            return Ok((Layer::Ip, data));
        }
        Linktype(9 | 50) => return Ok((Layer::Ppp, data)),
        Linktype(51) => return Ok((PPPOE, data)),
        Linktype::NULL | Linktype::LOOP => ("loopback", skip(data, 4, Layer::Ip)),
        Linktype::LINUX_SLL => ("Linux cooked", typed(data, 14, 16)),
        Linktype::LINUX_SLL2 => ("Linux cooked", typed(data, 0, 20)),
        Linktype::NFLOG => ("NFLOG", nflog(data)),
        Linktype(104) => ("Cisco HDLC", typed(data, 2, 4)),
        Linktype(117) => ("pflog", pflog(data)),
        Linktype(other) => return Err(Trouble::UnknownLink(other)),
    };
    inner.ok_or(Trouble::BadHeader(name))
}

/// The IP packet under any number of link layers.
pub fn ip_packet((mut layer, mut data): Inner<'_>) -> Result<&[u8], Trouble> {
    // Each turn consumes bytes or reaches a layer that does.
    loop {
        (layer, data) = match layer {
            Layer::Ip => return Ok(data),
            Layer::Ppp => ppp(data)?,
            Layer::Ether(ether_type) => peel(ether_type, data)?,
        };
    }
}

fn peel(ether_type: u16, data: &[u8]) -> Result<Inner<'_>, Trouble> {
    let (name, inner) = match ether_type {
        0x0800 | 0x86dd => return Ok((Layer::Ip, data)),
        0x880b => return Ok((Layer::Ppp, data)),
        0x88e5 => return macsec(data),
        0..=LONGEST_LLC => return llc(data),
        0x6558 => ("Ethernet", ethernet(data)),
        0x8100 | 0x88a8 | 0x9100 | 0x9200 => ("VLAN", vlan(data)),
        0x8847 | 0x8848 => ("MPLS", mpls(data)),
        0x8864 => ("PPPoE", skip(data, 6, Layer::Ppp)),
        0x88e7 => ("802.1ah", skip(data, 4, ETHERNET)),
        0x8903 => ("FabricPath", skip(data, 2, ETHERNET)),
        0x8909 => ("Cisco metadata", typed(data, 6, 8)),
        0x8926 => ("VN-Tag", typed(data, 4, 6)),
        0x893f => ("E-Tag", typed(data, 6, 8)),
        0x894f => ("NSH", nsh(data)),
        other => return Err(Trouble::NotIp("EtherType", other.into())),
    };
    inner.ok_or(Trouble::BadHeader(name))
}

fn ethernet(data: &[u8]) -> Option<Inner<'_>> {
    let header = Ethernet2HeaderSlice::from_slice(data).ok()?;
    skip(data, header.slice().len(), Layer::Ether(header.ether_type().0))
}

fn vlan(data: &[u8]) -> Option<Inner<'_>> {
    let header = SingleVlanHeaderSlice::from_slice(data).ok()?;
    skip(data, header.slice().len(), Layer::Ether(header.ether_type().0))
}

fn macsec(data: &[u8]) -> Result<Inner<'_>, Trouble> {
    let bad = Trouble::BadHeader("MACsec");
    let header = MacsecHeaderSlice::from_slice(data).or(Err(bad))?;
    let ether_type = header.next_ether_type().ok_or(Trouble::Encrypted("MACsec"))?;
    skip(data, header.header_len(), Layer::Ether(ether_type.0)).ok_or(bad)
}

fn llc(data: &[u8]) -> Result<Inner<'_>, Trouble> {
    match data {
        [0xaa, 0xaa, 3, 0, 0, 0 | 0xf8, ..] => typed(data, 6, 8).ok_or(Trouble::BadHeader("SNAP")),
        [service, ..] => Err(Trouble::NotIp("LLC service", (*service).into())),
        [] => Err(Trouble::BadHeader("LLC")),
    }
}

fn mpls(data: &[u8]) -> Option<Inner<'_>> {
    let bottom = data.chunks_exact(4).position(|label| label[2] & 1 == 1)?;
    let rest = &data[4 * (bottom + 1)..];
    // No field names the payload: its first four bits tell IP from a pseudowire's control word.
    match rest.first()? >> 4 {
        4 | 6 => Some((Layer::Ip, rest)),
        0 => skip(rest, 4, ETHERNET),
        _ => Some((ETHERNET, rest)),
    }
}

fn nsh(data: &[u8]) -> Option<Inner<'_>> {
    let &[_, words, _, next] = data.first_chunk()?;
    skip(data, 4 * usize::from(words & 0x3f).max(2), next_protocol(next)?)
}

/// The numbering that NSH and VXLAN-GPE share.
pub fn next_protocol(number: u8) -> Option<Layer> {
    [Layer::Ip, Layer::Ip, ETHERNET, NSH, MPLS].get(usize::from(number).checked_sub(1)?).copied()
}

fn ppp(data: &[u8]) -> Result<Inner<'_>, Trouble> {
    let (protocol, rest) = match data.strip_prefix(&[0xff, 0x03]).unwrap_or(data) {
        // An odd first byte is a protocol number compressed to one byte.
        [low, rest @ ..] if low & 1 == 1 => (u16::from(*low), rest),
        [high, low, rest @ ..] => (u16::from_be_bytes([*high, *low]), rest),
        _ => return Err(Trouble::BadHeader("PPP")),
    };
    match protocol {
        0x21 | 0x57 => Ok((Layer::Ip, rest)),
        0x281 | 0x283 => Ok((MPLS, rest)),
        other => Err(Trouble::NotIp("PPP protocol", other.into())),
    }
}

fn pflog(data: &[u8]) -> Option<Inner<'_>> {
    skip(data, usize::from(*data.first()?).next_multiple_of(4), Layer::Ip)
}

/// The attributes are in the byte order of the machine that captured them, which need not be the
/// file's. Their types are small, so the first one shows it.
fn nflog(data: &[u8]) -> Option<Inner<'_>> {
    const PAYLOAD: u16 = 9;
    let mut rest = data.get(4..)?;
    let read = if *rest.get(2)? == 0 { u16::from_be_bytes } else { u16::from_le_bytes };
    loop {
        let &[a, b, c, d] = rest.first_chunk()?;
        let length = usize::from(read([a, b])).max(4);
        if read([c, d]) == PAYLOAD {
            return Some((Layer::Ip, &rest[4..length.min(rest.len())]));
        }
        rest = rest.get(length.next_multiple_of(4)..)?;
    }
}
