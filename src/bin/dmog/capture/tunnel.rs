//! Finds what a tunnel carries.

use etherparse::IpNumber;

use super::link::{self, ETHERNET, Inner, Layer, MPLS, be16, skip};
use super::{Packet, Trouble};

/// What `packet` carries, if it is a tunnel.
pub fn inside<'a>(packet: &Packet<'a>) -> Result<Option<Inner<'a>>, Trouble> {
    let data = packet.payload;
    let (name, inner) = match (packet.route.protocol, packet.route.ports) {
        (IpNumber::UDP, Some([source, destination])) => {
            return Ok(over_udp(destination, data).or_else(|| over_udp(source, data)));
        }
        (IpNumber::IPV4 | IpNumber::IPV6, _) => return Ok(Some((Layer::Ip, data))),
        (IpNumber::MPLS_IN_IP, _) => return Ok(Some((MPLS, data))),
        (IpNumber::ENCAPSULATING_SECURITY_PAYLOAD, _) => return Err(Trouble::Encrypted("ESP")),
        (IpNumber::GRE, _) => ("GRE", gre(data)),
        (IpNumber::ETHER_IP, _) => ("EtherIP", skip(data, 2, ETHERNET)),
        _ => return Ok(None),
    };
    // An empty tunnel packet is a keep-alive or an acknowledgement.
    Ok(Some(inner.ok_or(Trouble::BadHeader(name))?).filter(|(_, rest)| !rest.is_empty()))
}

/// A port is only a hint, so a datagram that does not fit its tunnel is plain UDP.
fn over_udp(port: u16, data: &[u8]) -> Option<Inner<'_>> {
    match port {
        1701 => l2tp(data),
        2152 | 3386 => gtp(data),
        3544 => teredo(data),
        4754 => gre(data),
        4789 | 4790 | 8472 => vxlan(data),
        6081 => geneve(data),
        6635 => Some((MPLS, data)),
        _ => None,
    }
}

fn gre(data: &[u8]) -> Option<Inner<'_>> {
    const CHECKSUM_OR_ROUTING: u16 = 0xc000;
    const ROUTING: u16 = 0x4000;
    const KEY: u16 = 0x2000;
    const SEQUENCE: u16 = 0x1000;
    const ACKNOWLEDGEMENT: u16 = 0x0080;
    let flags = be16(data, 0)?;
    let fields = [CHECKSUM_OR_ROUTING, KEY, SEQUENCE, ACKNOWLEDGEMENT];
    let mut rest = data.get(4 + 4 * fields.iter().filter(|&bits| flags & bits != 0).count()..)?;
    let mut more_routes = flags & ROUTING != 0;
    while more_routes {
        let length = usize::from(*rest.get(3)?);
        rest = rest.get(4 + length..)?;
        more_routes = length > 0;
    }
    match be16(data, 2)? {
        // ERSPAN: type I has no header, II has 8 bytes, and III has 12 or 20.
        0x88be => skip(rest, if flags & SEQUENCE == 0 { 0 } else { 8 }, ETHERNET),
        0x22eb => skip(rest, if rest.get(11)? & 1 == 0 { 12 } else { 20 }, ETHERNET),
        ether_type => Some((Layer::Ether(ether_type), rest)),
    }
}

fn vxlan(data: &[u8]) -> Option<Inner<'_>> {
    const HAS_NETWORK_ID: u8 = 0x08;
    const HAS_PROTOCOL: u8 = 0x04;
    let &[flags, _, _, next] = data.first_chunk().filter(|it| it[0] & HAS_NETWORK_ID != 0)?;
    skip(data, 8, if flags & HAS_PROTOCOL == 0 { ETHERNET } else { link::next_protocol(next)? })
}

fn geneve(data: &[u8]) -> Option<Inner<'_>> {
    // The two high bits are the version, which is 0.
    let option_words = data.first().filter(|&&byte| byte < 0x40)?;
    skip(data, 8 + 4 * usize::from(*option_words), Layer::Ether(be16(data, 2)?))
}

fn gtp(data: &[u8]) -> Option<Inner<'_>> {
    const USER_DATA: u8 = 0xff;
    const HAS_EXTENSIONS: u8 = 0x04;
    let flags = match *data {
        // Version 0 has a header of one length.
        [0x10..=0x1f, USER_DATA, ..] => return skip(data, 20, Layer::Ip),
        [flags @ 0x30..=0x3f, USER_DATA, ..] => flags,
        _ => return None,
    };
    let mut length = if flags & 0x07 == 0 { 8 } else { 12 };
    // Each extension ends with the type of the next.
    while flags & HAS_EXTENSIONS != 0 && *data.get(length - 1)? != 0 {
        length += 4 * usize::from(*data.get(length).filter(|&&words| words > 0)?);
    }
    skip(data, length, Layer::Ip)
}

fn teredo(mut data: &[u8]) -> Option<Inner<'_>> {
    if let [0, 1, identifier, authentication, ..] = *data {
        data = data.get(13 + usize::from(identifier) + usize::from(authentication)..)?;
    }
    let has_origin = data.starts_with(&[0, 0]);
    skip(data, if has_origin { 8 } else { 0 }, Layer::Ip)
        .filter(|(_, rest)| rest.first().is_some_and(|byte| byte >> 4 == 6))
}

fn l2tp(data: &[u8]) -> Option<Inner<'_>> {
    const CONTROL_AND_VERSION: u16 = 0x800f;
    let flags = be16(data, 0).filter(|flags| flags & CONTROL_AND_VERSION == 2)?;
    let [has_length, has_sequence, has_padding] = [0x4000, 0x800, 0x200].map(|it| flags & it != 0);
    let mut length = 6 + 2 * usize::from(has_length) + 4 * usize::from(has_sequence);
    if has_padding {
        length += 2 + usize::from(be16(data, length)?);
    }
    skip(data, length, Layer::Ppp)
}
