//! The addresses and ports that each host accepts in a header.

use std::net::{IpAddr, Ipv4Addr};
use std::ops::RangeInclusive;

use super::{Judgement, is_among, refuse_if};
use crate::syntax::dialect::Hosts;
use crate::syntax::encoding::{cited, to_text};
use crate::syntax::finding::{Code, Finding};
use crate::syntax::spelling;
use crate::syntax::text::trim;
use crate::syntax::variables::Variables;

/// The variables that the stock configuration of some host sets.
const ADDRESS_VARIABLES: &str = "HOME_NET EXTERNAL_NET AIM_SERVERS DC_SERVERS DNP3_CLIENT DNP3_SERVER DNS_SERVERS ENIP_CLIENT \
     ENIP_SERVER FTP_SERVERS HTTP_SERVERS MODBUS_CLIENT MODBUS_SERVER SIP_SERVERS SMTP_SERVERS \
     SNMP_SERVERS SQL_SERVERS SSH_SERVERS TELNET_SERVERS";
const PORT_VARIABLES: &str = "DNP3_PORTS FILE_DATA_PORTS FTP_PORTS GENEVE_PORTS GTP_PORTS HTTP_PORTS MAIL_PORTS MODBUS_PORTS \
     ORACLE_PORTS SHELLCODE_PORTS SIP_PORTS SSH_PORTS TEREDO_PORTS VXLAN_PORTS";

/// The ports, or the addresses in their IPv6 form, that a member of a list stands for.
type Covered = RangeInclusive<u128>;

const EVERYTHING: Covered = 0..=u128::MAX;
/// A list with more negated members than this is not compared with them, to keep the work linear.
const MOST_REMOVED: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum MemberKind {
    Address,
    Port,
}

/// Checks a field of addresses or of ports.
pub(super) struct EndpointChecker<'v> {
    pub(super) host: Hosts,
    pub(super) variables: &'v Variables,
}

impl EndpointChecker<'_> {
    pub(super) fn check<'a>(&self, field: &'a [u8], kind: MemberKind) -> Judgement<'a> {
        if field.is_empty() || field.contains(&b'\n') || field.contains(&b'\\') {
            return Ok(());
        }
        let code = if kind == MemberKind::Port { Code::InvalidPort } else { Code::InvalidAddress };
        let is_suricata = self.host == Hosts::SURICATA;
        refuse_if(field.eq_ignore_ascii_case(b"!any"), || {
            code.at(field, "`!any` matches nothing")
        })?;
        let ends_early = match field {
            [b'!', b' ' | b'\t', ..] => true,
            [b'!', ..] => self.host == Hosts::SNORT3 && field.iter().any(u8::is_ascii_whitespace),
            _ => false,
        };
        refuse_if(ends_early, || {
            code.at(field, "a space ends the field too early").with_fix("remove the spaces")
        })?;
        let parts =
            |byte: &u8| b"[],".contains(byte) || (!is_suricata && byte.is_ascii_whitespace());
        let (mut added, mut removed) = (Vec::new(), Vec::<Covered>::new());
        for member in field.split(parts) {
            let spaces = &member[member.trim_ascii_end().len()..];
            let member = trim(member);
            refuse_if(!spaces.is_empty() && !member.is_empty() && member != b"!", || {
                code.at(spaces, "a space follows a member of a list").with_fix("remove it")
            })?;
            let is_negated = member.starts_with(b"!");
            let member = &member[member.iter().take_while(|it| b"! ".contains(it)).count()..];
            let covered = match member {
                [] => continue,
                [b'$', name @ ..] => self.variable(member, name, kind).map(|()| None)?,
                _ if kind == MemberKind::Port => Some(self.port(member, member == field)?),
                _ => self.address(member)?,
            };
            // What a variable holds is not known, so it must be taken to add all and remove nothing.
            if is_negated {
                removed.extend(covered);
            } else {
                added.push(covered.unwrap_or(EVERYTHING));
            }
        }
        let is_plain = !field.windows(2).any(|it| it == b"![");
        let is_removed = |it: &Covered| {
            removed.iter().any(|by| by.contains(it.start()) && by.contains(it.end()))
        };
        refuse_if(
            is_plain
                && !added.is_empty()
                && removed.len() <= MOST_REMOVED
                && added.iter().all(is_removed),
            || {
                code.at(field, "its negated members leave nothing of a list")
                    .with_fix("negate only a part")
            },
        )?;
        let empty =
            field.windows(2).find(|pair| matches!(pair, [b'[' | b',', b','] | [b'[', b']']));
        let empty = empty.or(field.get(..1).filter(|first| *first == b","));
        empty.filter(|_| is_suricata).map_or(Ok(()), |at| Err(code.at(at, "a member is missing")))
    }

    /// The host's configuration is not known, so a name passes unless it looks like a slip, or the
    /// caller has set variables and this is not among them.
    fn variable<'a>(&self, member: &'a [u8], name: &'a [u8], kind: MemberKind) -> Judgement<'a> {
        let (own, others, code) = match kind {
            MemberKind::Address => (ADDRESS_VARIABLES, PORT_VARIABLES, Code::InvalidAddress),
            MemberKind::Port => (PORT_VARIABLES, ADDRESS_VARIABLES, Code::InvalidPort),
        };
        if is_among(name, own) || (self.variables.has(&to_text(name)) && !is_among(name, others)) {
            return Ok(());
        }
        let is_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"_-.():?".contains(byte);
        refuse_if(name.is_empty() || !name.iter().all(is_name), || {
            code.at(member, format!("`{}` is no variable", cited(member)))
        })?;
        refuse_if(is_among(name, others), || {
            let held = if kind == MemberKind::Port {
                "addresses, not ports"
            } else {
                "ports, not addresses"
            };
            code.at(member, format!("`{}` holds {held}", cited(member)))
        })?;
        // Names are in upper case by custom, so `$HOME_NETany` has lost a space.
        let runs_on = |known: &&str| {
            name.strip_prefix(known.as_bytes())
                .is_some_and(|rest| rest.first().is_some_and(u8::is_ascii_lowercase))
        };
        let meant = spelling::nearest(name, own.split_ascii_whitespace());
        let meant = meant.or_else(|| own.split_ascii_whitespace().find(runs_on));
        refuse_if(meant.is_some() || self.variables.are_stated(), || {
            let message = format!("`{}` is not set, unless by your configuration", cited(member));
            let finding = Code::UnknownVariable.at(member, message).refused(true);
            let Some(meant) = meant else { return finding };
            finding.with_fix(format!("did you mean `${meant}`? If not, set it, as with `--var`"))
        })
    }

    fn port<'a>(&self, member: &'a [u8], is_alone: bool) -> Result<Covered, Finding<'a>> {
        let number = |text: &[u8], default: u16| match text {
            [] => Some(default),
            _ => to_text(text).parse().ok(),
        };
        let mut ends = member.splitn(2, |&byte| byte == b':');
        let low = number(ends.next().unwrap_or(member), 0);
        let high = ends.next().map_or(low, |high| number(high, u16::MAX));
        let message = match (low, high) {
            (Some(low), Some(high)) if low <= high => return Ok(low.into()..=high.into()),
            (Some(_), Some(_)) => "ends before it starts",
            _ if !member.eq_ignore_ascii_case(b"any") => "is no port from 0 to 65535",
            _ if is_alone || self.host == Hosts::SURICATA => return Ok(0..=u16::MAX.into()),
            _ => "must stand alone",
        };
        Err(Code::InvalidPort.at(member, format!("`{}` {message}", cited(member))))
    }

    /// `None` for a variable.
    fn address<'a>(&self, member: &'a [u8]) -> Result<Option<Covered>, Finding<'a>> {
        let text = to_text(member);
        // Snort finds a variable without its `$` too.
        let is_variable = is_among(member, ADDRESS_VARIABLES) || self.variables.has(&text);
        if is_variable && self.host != Hosts::SURICATA {
            return Ok(None);
        }
        let covered = match (text.split_once('/'), text.split_once('-')) {
            (Some((address, mask)), _) => network(address, mask),
            (_, Some((low, high))) if self.host == Hosts::SURICATA => number(low)
                .zip(number(high))
                .map(|(low, high)| low..=high)
                .filter(|it| !it.is_empty()),
            _ if text.eq_ignore_ascii_case("any") => Some(EVERYTHING),
            _ => number(&text).map(|it| it..=it),
        };
        let fault =
            || Code::InvalidAddress.at(member, format!("`{}` is no address", cited(member)));
        covered.map(Some).ok_or_else(fault)
    }
}

fn number(address: &str) -> Option<u128> {
    Some(match address.parse().ok()? {
        IpAddr::V4(address) => address.to_ipv6_mapped().into(),
        IpAddr::V6(address) => address.into(),
    })
}

/// `mask` is a count of bits, or has the form `255.255.0.0`.
fn network(address: &str, mask: &str) -> Option<Covered> {
    let dotted = || {
        let mask = u32::from(mask.parse::<Ipv4Addr>().ok()?);
        (mask.leading_ones() == mask.count_ones()).then_some(mask.count_ones())
    };
    let bits: u32 = if address.contains(':') { 128 } else { 32 };
    let free_bits = bits.checked_sub(mask.parse().ok().or_else(dotted)?)?;
    let free = u128::MAX.checked_shr(128 - free_bits).unwrap_or(0);
    number(address).map(|address| address & !free..=address | free)
}
