//! Tests a rule's protocol, addresses and ports against a packet's. A field that cannot be read, or
//! has an unset variable, fits any packet, so that no candidate is lost.

mod field;
mod ranges;

use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::rc::Rc;

use dmog::{Header, Rule};
use etherparse::IpNumber;

use crate::capture::Route;
use crate::exit::Failure;
use crate::host::{Host, HostSet};
use crate::output;
use crate::sources::Variable;
use field::{FieldKind, Resolver};
use ranges::Ranges;

/// A route, in the form in which it is tested.
pub struct Endpoints {
    protocol: IpNumber,
    is_ipv6: bool,
    addresses: [u128; 2],
    ports: Option<[u16; 2]>,
}

impl From<&Route> for Endpoints {
    fn from(&Route { protocol, addresses, ports }: &Route) -> Endpoints {
        let is_ipv6 = addresses[0].is_ipv6();
        Endpoints { protocol, is_ipv6, addresses: addresses.map(field::number), ports }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum HeaderProtocol {
    /// `ip`, which Snort tests on all that follows the IP header.
    Ip,
    /// `tcp-pkt`, which is not tested on streams.
    TcpPacket,
    Version {
        is_ipv6: bool,
    },
    Among(&'static [IpNumber]),
    Any,
}

impl HeaderProtocol {
    fn new(name: &str) -> HeaderProtocol {
        const TCP: IpNumber = IpNumber::TCP;
        // Suricata may add a hook, as in `http1:request_line`.
        match name.split(':').next().unwrap_or(name).to_ascii_lowercase().as_str() {
            "ip" => HeaderProtocol::Ip,
            "tcp-pkt" => HeaderProtocol::TcpPacket,
            "ip4" | "ipv4" => HeaderProtocol::Version { is_ipv6: false },
            "ip6" | "ipv6" => HeaderProtocol::Version { is_ipv6: true },
            "udp" => HeaderProtocol::Among(&[IpNumber::UDP]),
            "sctp" => HeaderProtocol::Among(&[IpNumber::SCTP]),
            "icmp" => HeaderProtocol::Among(&[IpNumber::ICMP, IpNumber::IPV6_ICMP]),
            "icmpv4" => HeaderProtocol::Among(&[IpNumber::ICMP]),
            "icmpv6" => HeaderProtocol::Among(&[IpNumber::IPV6_ICMP]),
            "tcp" | "tcp-stream" | "http" | "http1" | "http2" | "tls" | "ssh" | "smtp" | "imap"
            | "pop3" | "ftp" | "ftp-data" | "smb" => HeaderProtocol::Among(&[TCP]),
            "" | "pkthdr" | "ether" | "arp" | "esp" | "igmp" | "gre" | "file" => {
                HeaderProtocol::Any
            }
            // Any other word names an application protocol, which only a host can recognise.
            _ => HeaderProtocol::Among(&[TCP, IpNumber::UDP]),
        }
    }

    fn of_service(name: &str) -> HeaderProtocol {
        HeaderProtocol::new(if name == "file" { "tcp" } else { name })
    }

    fn fits(self, packet: &Endpoints) -> bool {
        match self {
            HeaderProtocol::Ip | HeaderProtocol::Any => true,
            HeaderProtocol::TcpPacket => packet.protocol == IpNumber::TCP,
            HeaderProtocol::Version { is_ipv6 } => packet.is_ipv6 == is_ipv6,
            HeaderProtocol::Among(numbers) => numbers.contains(&packet.protocol),
        }
    }
}

/// One header. Each pair is the source, then the destination.
struct HeaderTest {
    protocol: HeaderProtocol,
    addresses: [Rc<Ranges>; 2],
    ports: [Rc<Ranges>; 2],
    both_ways: bool,
    hosts: HostSet,
    /// Snort 3 tries the rule on any flow of its services, whatever protocol the header names.
    services: Vec<HeaderProtocol>,
}

impl HeaderTest {
    fn fits_protocol(&self, packet: &Endpoints) -> bool {
        self.protocol.fits(packet) || self.services.iter().any(|it| it.fits(packet))
    }

    /// Tests the header's source against the packet's end `from`, and its destination against `to`.
    fn fits(&self, packet: &Endpoints, [from, to]: [usize; 2]) -> bool {
        let fit = |[source, destination]: &[Rc<Ranges>; 2], values: [u128; 2]| {
            destination.contains(values[to]) && source.contains(values[from])
        };
        packet.ports.is_none_or(|ports| fit(&self.ports, ports.map(u128::from)))
            && fit(&self.addresses, packet.addresses)
    }
}

/// The header of each rule, compiled.
pub struct Headers {
    filters: Vec<Rc<HeaderTest>>,
    ignored: bool,
    unset: Vec<String>,
}

impl Headers {
    /// Headers that fit every packet.
    pub fn ignored(rules: &[Rule]) -> Headers {
        let filters = compile(rules, |_, _, _| Ranges::all().into());
        Headers { filters, ignored: true, unset: Vec::new() }
    }

    /// A bad variable is a failure. A bad field in a rule gives a warning, and matches anything.
    pub fn new(rules: &[Rule], variables: &[Variable]) -> Result<Headers, Failure> {
        let mut checked = Vec::new();
        for variable in variables {
            if !is_path(variable) {
                validate(variable, variables)?;
                checked.push(variable);
            }
        }
        let mut resolver = Resolver::new(variables);
        let mut warned = BTreeSet::new();
        let filters = compile(rules, |rule, kind, text| {
            resolver.field(kind, HostSet::of(rule), text).unwrap_or_else(|cause| {
                if warned.insert(cause.clone()) {
                    let sid = rule.sid();
                    output::warning(format_args!(
                        "sid {sid}: {cause}, so the field matches anything"
                    ));
                }
                Ranges::all().into()
            })
        });
        for Variable { name, .. } in checked.iter().filter(|it| !resolver.met.contains(&*it.name)) {
            output::warning(format_args!("--var {name}: no rule uses this variable"));
        }
        let unset = resolver.met.iter().filter(|&name| variables.iter().all(|it| it.name != *name));
        Ok(Headers { filters, ignored: false, unset: unset.map(|&name| name.into()).collect() })
    }

    /// The variables that rules use and `--var` does not set.
    pub fn unset(&self) -> &[String] {
        &self.unset
    }

    pub fn fits(&self, rule: u32, packet: &Endpoints) -> bool {
        let filter = &self.filters[rule as usize];
        let either_way =
            || filter.fits(packet, [0, 1]) || (filter.both_ways && filter.fits(packet, [1, 0]));
        self.ignored || (filter.fits_protocol(packet) && either_way())
    }

    pub fn hosts(&self, rule: u32) -> HostSet {
        self.filters[rule as usize].hosts
    }

    /// Says which part of the rule's `header` does not fit, if any.
    pub fn misfit(&self, rule: u32, header: &Header, packet: &Endpoints) -> Option<String> {
        let filter = &self.filters[rule as usize];
        if self.fits(rule, packet) {
            return None;
        } else if !filter.fits_protocol(packet) {
            return Some(format!("the protocol is not {}", header.protocol()));
        }
        let port = |end: usize| packet.ports.map(|ports| ports[end].into());
        let fields = [
            ("source", header.source(), &filter.addresses[0], Some(packet.addresses[0])),
            ("source port", header.source_port(), &filter.ports[0], port(0)),
            ("destination", header.destination(), &filter.addresses[1], Some(packet.addresses[1])),
            ("destination port", header.destination_port(), &filter.ports[1], port(1)),
        ];
        let misfits = fields
            .iter()
            .filter(|(_, _, field, value)| value.is_some_and(|it| !field.contains(it)));
        // A field such as `!21` fits nearly any packet that goes the other way, and is the likelier
        // cause than the direction.
        if filter.fits(packet, [1, 0]) && !misfits.clone().all(|(_, text, ..)| text.contains('!')) {
            return Some("the traffic goes the other way".into());
        }
        let misfits = misfits.map(|(name, text, ..)| match text.strip_prefix('!') {
            Some(excluded) => format!("the {name} is in {excluded}, which the rule excludes"),
            None => format!("the {name} is not in {text}"),
        });
        Some(Vec::from_iter(misfits).join(", and "))
    }

    /// Whether Snort may test the rule on all that follows the IP header.
    pub fn is_ip_rule(&self, rule: u32) -> bool {
        self.filters[rule as usize].protocol == HeaderProtocol::Ip && self.hosts(rule).has_snort()
    }

    pub fn is_packet_rule(&self, rule: u32) -> bool {
        !self.ignored && self.filters[rule as usize].protocol == HeaderProtocol::TcpPacket
    }
}

/// A filter for each rule. Rules that agree in all that it depends on share one.
fn compile<'a>(
    rules: &'a [Rule],
    mut field: impl FnMut(&Rule, FieldKind, &'a str) -> Rc<Ranges>,
) -> Vec<Rc<HeaderTest>> {
    let mut known = HashMap::<(&Header, HostSet, Vec<&str>), Rc<HeaderTest>>::new();
    let filter = |rule: &'a Rule| {
        let (header, hosts) = (rule.header(), HostSet::of(rule));
        let new = || {
            let addresses = [header.source(), header.destination()];
            let ports = [header.source_port(), header.destination_port()];
            let protocol = HeaderProtocol::new(header.protocol());
            // Only a host can tell whether a flow on other ports is of the rule's service. Snort
            // also ignores the ports of an `ip` rule.
            let any_ports =
                rule.names_service() || (hosts.has_snort() && protocol == HeaderProtocol::Ip);
            let ports = if any_ports { ["any"; 2] } else { ports };
            let services = rule.services().filter(|_| hosts.has(Host::Snort3));
            Rc::new(HeaderTest {
                protocol,
                services: services.map(HeaderProtocol::of_service).collect(),
                addresses: addresses.map(|text| field(rule, FieldKind::Addresses, text)),
                ports: ports.map(|text| field(rule, FieldKind::Ports, text)),
                both_ways: header.direction() != "->",
                hosts,
            })
        };
        known.entry((header, hosts, rule.services().collect())).or_insert_with(new).clone()
    };
    rules.iter().map(filter).collect()
}

/// Whether a variable is meant for the paths of includes, as its name or its value shows.
fn is_path(Variable { name, value }: &Variable) -> bool {
    let name = name.to_ascii_uppercase();
    name.contains("PATH")
        || name.ends_with("DIR")
        || value.starts_with(['/', '.'])
        || Path::new(value).is_dir()
}

/// Any other variable must be a set of addresses or a set of ports.
fn validate(variable: &Variable, all: &[Variable]) -> Result<(), Failure> {
    let Variable { name, value } = variable;
    let mut resolver = Resolver::new(all);
    match [FieldKind::Addresses, FieldKind::Ports]
        .map(|kind| resolver.field(kind, HostSet::ALL, value))
    {
        [Err(as_addresses), Err(as_ports)] => {
            let cause = if name.contains("PORT") { as_ports } else { as_addresses };
            Err(Failure::new(format_args!("--var {name}: {cause}")))
        }
        _ => Ok(()),
    }
}
