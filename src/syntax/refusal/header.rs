//! The actions, protocols, addresses and ports that each host accepts.

use std::net::{IpAddr, Ipv4Addr};

use super::{Verdict, is_among, refuse_if};
use crate::syntax::dialect::Hosts;
use crate::syntax::encoding::{cited, to_text};
use crate::syntax::finding::Code;
use crate::syntax::spelling;
use crate::syntax::text::{after, joined, trim};
use crate::syntax::variables::Variables;

/// The protocols that Suricata tells from a packet's headers.
pub(super) const PACKET_PROTOCOLS: &str =
    "ip tcp udp icmp tcp-pkt tcp-stream icmpv4 icmpv6 sctp ipv4 ip4 ipv6 ip6 pkthdr";
const APPLICATION_PROTOCOLS: &str = "bittorrent-dht dcerpc dhcp dnp3 dns doh2 enip ftp ftp-data http http1 http2 ike imap krb5 ldap \
     mdns modbus mqtt nfs ntp pgsql pop3 quic rdp rfb sip smb smtp snmp ssh telnet template tftp tls \
     websocket";
const SNORT_PROTOCOLS: &str = "ip tcp udp icmp";

/// The variables that the stock configuration of some host sets.
const ADDRESS_VARIABLES: &str = "HOME_NET EXTERNAL_NET AIM_SERVERS DC_SERVERS DNP3_CLIENT DNP3_SERVER DNS_SERVERS ENIP_CLIENT \
     ENIP_SERVER FTP_SERVERS HTTP_SERVERS MODBUS_CLIENT MODBUS_SERVER SIP_SERVERS SMTP_SERVERS \
     SNMP_SERVERS SQL_SERVERS SSH_SERVERS TELNET_SERVERS";
const PORT_VARIABLES: &str = "DNP3_PORTS FILE_DATA_PORTS FTP_PORTS GENEVE_PORTS GTP_PORTS HTTP_PORTS MAIL_PORTS MODBUS_PORTS \
     ORACLE_PORTS SHELLCODE_PORTS SIP_PORTS SSH_PORTS TEREDO_PORTS VXLAN_PORTS";

/// `fields` are the seven parts of the header, as slices of the rule's `text`.
pub(super) fn check<'a>(
    text: &'a [u8],
    fields: &[&'a [u8]; 7],
    host: Hosts,
    variables: &Variables,
) -> Verdict<'a> {
    let [action, protocol, source, source_port, _, destination, destination_port] = *fields;
    form(text, fields, host)?;
    self::action(action, host)?;
    self::protocol(protocol, host)?;
    let lists = Lists { host, variables };
    for addresses in [source, destination] {
        lists.check(addresses, Member::Address)?;
    }
    // Snort does not read the ports of a protocol that has none.
    if host == Hosts::SURICATA || !is_among(protocol, "ip icmp") {
        for ports in [source_port, destination_port] {
            lists.check(ports, Member::Port)?;
        }
    }
    Ok(())
}

fn form<'a>(text: &'a [u8], fields: &[&'a [u8]; 7], host: Hosts) -> Verdict<'a> {
    let required = if host == Hosts::SNORT3 { &fields[..1] } else { &fields[..] };
    refuse_if(required.iter().any(|field| field.is_empty()), || {
        let fix = "write `action protocol source port -> destination port`";
        Code::ForeignSyntax.at(&text[..1], "its header lacks some fields").with_fix(fix)
    })?;
    refuse_if(fields[4] == b"=>" && host != Hosts::SURICATA, || {
        Code::ForeignSyntax.at(fields[4], "only Suricata has the direction `=>`")
    })?;
    for (index, field) in fields.iter().enumerate().filter(|(_, field)| !field.is_empty()) {
        let following = after(text, field);
        let is_parted = match joined(following).first() {
            Some(b' ') => true,
            // Suricata ends a field that could be a list at a space only.
            Some(b'\t') if host == Hosts::SURICATA => matches!(index, 0 | 4),
            _ if host == Hosts::SURICATA => false,
            Some(next) => index != 4 || next.is_ascii_whitespace(),
            None => true,
        };
        refuse_if(!is_parted, || {
            let message = format!("no space follows `{}`", cited(field));
            Code::BadLayout.at(&following[..0], message).with_fix("put a space here")
        })?;
    }
    Ok(())
}

fn action(action: &[u8], host: Hosts) -> Verdict<'_> {
    let lower_case = action.to_ascii_lowercase();
    let (name, known) = match host {
        // What follows is a scope, and perhaps the further actions of a firewall rule.
        Hosts::SURICATA => (
            lower_case.split(|&byte| byte == b':').next().unwrap_or_default(),
            "alert drop pass reject rejectsrc rejectdst rejectboth config accept",
        ),
        Hosts::SNORT2 => {
            (&*lower_case, "alert block drop log pass reject sblock sdrop activate dynamic")
        }
        _ => (action, "alert block drop file_id log pass react reject rewrite"),
    };
    // Snort 2's configuration can add actions, so only a near miss counts there.
    let may_be_custom =
        || host == Hosts::SNORT2 && spelling::nearest(name, known.split(' ')).is_none();
    refuse_if(!is_among(name, known) && !may_be_custom(), || {
        let finding = Code::UnknownAction.at(action, format!("`{}` is no action", cited(action)));
        finding.with_fix(format!("use one of: {known}")).suggesting(known.split(' '))
    })
}

fn protocol(protocol: &[u8], host: Hosts) -> Verdict<'_> {
    let name = protocol.split(|&byte| byte == b':').next().unwrap_or(protocol);
    let lower_case = name.to_ascii_lowercase();
    let (is_known, others) = match host {
        Hosts::SURICATA => (
            is_among(&lower_case, PACKET_PROTOCOLS) || is_among(name, APPLICATION_PROTOCOLS),
            APPLICATION_PROTOCOLS,
        ),
        Hosts::SNORT2 => (is_among(&lower_case, SNORT_PROTOCOLS), ""),
        _ => return Ok(()),
    };
    refuse_if(!is_known, || {
        let finding = Code::UnknownProtocol.at(name, format!("`{}` is no protocol", cited(name)));
        finding.suggesting(others.split_ascii_whitespace()).suggesting(SNORT_PROTOCOLS.split(' '))
    })
}

/// Snort 3 takes any other word for the name of a service, so it loads `alert upd` and never uses it.
pub(super) fn misspelt_service(protocol: &[u8]) -> Verdict<'_> {
    let letters = |word: &[u8]| {
        let mut letters = word.to_ascii_lowercase();
        letters.sort_unstable();
        letters
    };
    let mut others = SNORT_PROTOCOLS.split(' ').filter(|it| it.as_bytes() != protocol);
    let Some(meant) = others.find(|it| letters(it.as_bytes()) == letters(protocol)) else {
        return Ok(());
    };
    let message = format!("Snort 3 takes `{}` for a service, which no flow has", cited(protocol));
    Err(Code::UnknownProtocol.at(protocol, message).suggesting([meant]).refused(false))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Member {
    Address,
    Port,
}

/// Checks a field of addresses or of ports.
struct Lists<'v> {
    host: Hosts,
    variables: &'v Variables,
}

impl Lists<'_> {
    fn check<'a>(&self, field: &'a [u8], kind: Member) -> Verdict<'a> {
        if field.is_empty() || field.contains(&b'\n') || field.contains(&b'\\') {
            return Ok(());
        }
        let code = if kind == Member::Port { Code::InvalidPort } else { Code::InvalidAddress };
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
        for member in field.split(parts) {
            let spaces = &member[member.trim_ascii_end().len()..];
            let member = trim(member);
            refuse_if(!spaces.is_empty() && !member.is_empty() && member != b"!", || {
                code.at(spaces, "a space follows a member of a list").with_fix("remove it")
            })?;
            let member = &member[member.iter().take_while(|it| b"! ".contains(it)).count()..];
            match member {
                [] => {}
                [b'$', name @ ..] => self.variable(member, name, kind)?,
                _ if kind == Member::Port => self.port(member, member == field)?,
                _ => self.address(member)?,
            }
        }
        let empty =
            field.windows(2).find(|pair| matches!(pair, [b'[' | b',', b','] | [b'[', b']']));
        let empty = empty.or(field.get(..1).filter(|first| *first == b","));
        empty.filter(|_| is_suricata).map_or(Ok(()), |at| Err(code.at(at, "a member is missing")))
    }

    /// The host's configuration is not known, so a name passes unless it looks like a slip, or the
    /// caller has set variables and this is not among them.
    fn variable<'a>(&self, member: &'a [u8], name: &'a [u8], kind: Member) -> Verdict<'a> {
        let (own, others, code) = match kind {
            Member::Address => (ADDRESS_VARIABLES, PORT_VARIABLES, Code::InvalidAddress),
            Member::Port => (PORT_VARIABLES, ADDRESS_VARIABLES, Code::InvalidPort),
        };
        if is_among(name, own) || (self.variables.has(&to_text(name)) && !is_among(name, others)) {
            return Ok(());
        }
        let is_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"_-.():?".contains(byte);
        refuse_if(name.is_empty() || !name.iter().all(is_name), || {
            code.at(member, format!("`{}` is no variable", cited(member)))
        })?;
        refuse_if(is_among(name, others), || {
            let held =
                if kind == Member::Port { "addresses, not ports" } else { "ports, not addresses" };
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

    fn port<'a>(&self, member: &'a [u8], is_alone: bool) -> Verdict<'a> {
        let number = |text: &[u8], default: u16| match text {
            [] => Some(default),
            _ => to_text(text).parse().ok(),
        };
        let mut ends = member.splitn(2, |&byte| byte == b':');
        let low = number(ends.next().unwrap_or(member), 0);
        let high = ends.next().map_or(low, |high| number(high, u16::MAX));
        let message = match (low, high) {
            (Some(low), Some(high)) if low <= high => return Ok(()),
            (Some(_), Some(_)) => "ends before it starts",
            _ if !member.eq_ignore_ascii_case(b"any") => "is no port from 0 to 65535",
            _ if is_alone || self.host == Hosts::SURICATA => return Ok(()),
            _ => "must stand alone",
        };
        Err(Code::InvalidPort.at(member, format!("`{}` {message}", cited(member))))
    }

    fn address<'a>(&self, member: &'a [u8]) -> Verdict<'a> {
        let text = to_text(member);
        let parse = |text: &str| text.parse::<IpAddr>().ok();
        let is_valid = if let Some((address, mask)) = text.split_once('/') {
            parse(address).is_some_and(|address| {
                let bits = if address.is_ipv4() { 32 } else { 128 };
                let is_prefix = |mask: u32| mask.leading_ones() == mask.count_ones();
                mask.parse::<u8>().is_ok_and(|length| length <= bits)
                    || mask.parse::<Ipv4Addr>().is_ok_and(|mask| is_prefix(mask.into()))
            })
        } else if let Some((low, high)) = text.split_once('-') {
            let range = parse(low).zip(parse(high));
            self.host == Hosts::SURICATA && range.is_some_and(|(low, high)| low <= high)
        } else {
            // Snort finds a variable without its `$` too.
            let is_variable = is_among(member, ADDRESS_VARIABLES) || self.variables.has(&text);
            parse(&text).is_some()
                || text.eq_ignore_ascii_case("any")
                || (is_variable && self.host != Hosts::SURICATA)
        };
        refuse_if(!is_valid, || {
            Code::InvalidAddress.at(member, format!("`{}` is no address", cited(member)))
        })
    }
}
