//! The forms of header, the actions and the protocols that each host accepts.

use super::endpoints::{EndpointChecker, MemberKind};
use super::{Judgement, is_among, refuse_if};
use crate::syntax::dialect::Hosts;
use crate::syntax::encoding::cited;
use crate::syntax::finding::Code;
use crate::syntax::spelling;
use crate::syntax::text::{after, joined};
use crate::syntax::variables::Variables;

/// The protocols that Suricata tells from a packet's headers.
pub(super) const PACKET_PROTOCOLS: &str =
    "ip tcp udp icmp tcp-pkt tcp-stream icmpv4 icmpv6 sctp ipv4 ip4 ipv6 ip6 pkthdr";
const APPLICATION_PROTOCOLS: &str = "bittorrent-dht dcerpc dhcp dnp3 dns doh2 enip ftp ftp-data http http1 http2 ike imap krb5 ldap \
     mdns modbus mqtt nfs ntp pgsql pop3 quic rdp rfb sip smb smtp snmp ssh telnet template tftp tls \
     websocket";
const SNORT_PROTOCOLS: &str = "ip tcp udp icmp";

/// `fields` are the seven parts of the header, as slices of the rule's `text`.
pub(super) fn check<'a>(
    text: &'a [u8],
    fields: &[&'a [u8]; 7],
    host: Hosts,
    variables: &Variables,
) -> Judgement<'a> {
    let [action, protocol, source, source_port, _, destination, destination_port] = *fields;
    form(text, fields, host)?;
    self::action(action, host)?;
    self::protocol(protocol, host)?;
    let endpoints = EndpointChecker { host, variables };
    for addresses in [source, destination] {
        endpoints.check(addresses, MemberKind::Address)?;
    }
    // Snort does not read the ports of a protocol that has none.
    if host == Hosts::SURICATA || !is_among(protocol, "ip icmp") {
        for ports in [source_port, destination_port] {
            endpoints.check(ports, MemberKind::Port)?;
        }
    }
    Ok(())
}

fn form<'a>(text: &'a [u8], fields: &[&'a [u8]; 7], host: Hosts) -> Judgement<'a> {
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

fn action(action: &[u8], host: Hosts) -> Judgement<'_> {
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

fn protocol(protocol: &[u8], host: Hosts) -> Judgement<'_> {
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
pub(super) fn misspelt_service(protocol: &[u8]) -> Judgement<'_> {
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
