//! Tests a rule's protocol, addresses and ports against a packet's. What is in doubt fits.

mod field;
mod ranges;

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use dmog::{Header, Rule};
use etherparse::IpNumber;

use crate::capture::Route;
use crate::exit::Failure;
use crate::output;
pub use field::Variable;
use field::{Field, Kind, Resolver};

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
enum Protocol {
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

impl Protocol {
    fn new(name: &str) -> Protocol {
        const TCP: IpNumber = IpNumber::TCP;
        // Suricata may add a hook, as in `http1:request_line`.
        match name.split(':').next().unwrap_or(name).to_ascii_lowercase().as_str() {
            "ip" => Protocol::Ip,
            "tcp-pkt" => Protocol::TcpPacket,
            "ip4" | "ipv4" => Protocol::Version { is_ipv6: false },
            "ip6" | "ipv6" => Protocol::Version { is_ipv6: true },
            "udp" => Protocol::Among(&[IpNumber::UDP]),
            "sctp" => Protocol::Among(&[IpNumber::SCTP]),
            "icmp" => Protocol::Among(&[IpNumber::ICMP, IpNumber::IPV6_ICMP]),
            "icmpv4" => Protocol::Among(&[IpNumber::ICMP]),
            "icmpv6" => Protocol::Among(&[IpNumber::IPV6_ICMP]),
            "tcp" | "tcp-stream" | "http" | "http1" | "http2" | "tls" | "ssh" | "smtp" | "imap"
            | "pop3" | "ftp" | "ftp-data" | "smb" => Protocol::Among(&[TCP]),
            "" | "pkthdr" | "ether" | "arp" | "esp" | "igmp" | "gre" | "file" => Protocol::Any,
            // Any other word names an application protocol, which only a host can recognise.
            _ => Protocol::Among(&[TCP, IpNumber::UDP]),
        }
    }

    fn fits(self, packet: &Endpoints) -> bool {
        match self {
            Protocol::Ip | Protocol::Any => true,
            Protocol::TcpPacket => packet.protocol == IpNumber::TCP,
            Protocol::Version { is_ipv6 } => packet.is_ipv6 == is_ipv6,
            Protocol::Among(numbers) => numbers.contains(&packet.protocol),
        }
    }
}

/// One header. Each pair is the source, then the destination.
struct Filter {
    protocol: Protocol,
    addresses: [Rc<Field>; 2],
    ports: [Rc<Field>; 2],
    both_ways: bool,
}

impl Filter {
    /// Tests the header's source against the packet's end `from`, and its destination against `to`.
    fn fits(&self, packet: &Endpoints, [from, to]: [usize; 2]) -> bool {
        let fit = |[source, destination]: &[Rc<Field>; 2], values: [u128; 2]| {
            destination.possible.contains(values[to]) && source.possible.contains(values[from])
        };
        packet.ports.is_none_or(|ports| fit(&self.ports, ports.map(u128::from)))
            && fit(&self.addresses, packet.addresses)
    }
}

/// The header of each rule, compiled.
pub struct Headers {
    filters: Vec<Rc<Filter>>,
    ignored: bool,
    unset: Vec<String>,
}

impl Headers {
    /// Headers that fit every packet.
    pub fn ignored(rules: &[Rule]) -> Headers {
        let filters = compile(rules, |_, _, _| Field::unknown().into());
        Headers { filters, ignored: true, unset: Vec::new() }
    }

    /// A bad variable is a failure. A bad field in a rule gives a warning, and matches anything.
    pub fn new(rules: &[Rule], variables: &[Variable]) -> Result<Headers, Failure> {
        variables.iter().try_for_each(|variable| validate(variable, variables))?;
        let mut resolver = Resolver::new(variables);
        let mut warned = BTreeSet::new();
        let filters = compile(rules, |rule, kind, text| {
            resolver.field(kind, text).unwrap_or_else(|cause| {
                if warned.insert(cause.clone()) {
                    let sid = rule.sid();
                    output::warning(format_args!(
                        "sid {sid}: {cause}, so the field matches anything"
                    ));
                }
                Field::unknown().into()
            })
        });
        for Variable { name, .. } in variables.iter().filter(|it| !resolver.met.contains(&*it.name))
        {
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
        self.ignored || (filter.protocol.fits(packet) && either_way())
    }

    pub fn is_ip_rule(&self, rule: u32) -> bool {
        self.filters[rule as usize].protocol == Protocol::Ip
    }

    pub fn is_packet_rule(&self, rule: u32) -> bool {
        !self.ignored && self.filters[rule as usize].protocol == Protocol::TcpPacket
    }
}

/// A filter for each rule. Rules with the same header share one.
fn compile<'a>(
    rules: &'a [Rule],
    mut field: impl FnMut(&Rule, Kind, &'a str) -> Rc<Field>,
) -> Vec<Rc<Filter>> {
    let mut known = HashMap::<(&Header, bool), Rc<Filter>>::new();
    let filter = |rule: &'a Rule| {
        let header = rule.header();
        let new = || {
            let addresses = [header.source(), header.destination()];
            let ports = [header.source_port(), header.destination_port()];
            // Only a host can tell whether a flow on other ports is of the rule's service.
            let ports = if rule.names_service() { ["any"; 2] } else { ports };
            Rc::new(Filter {
                protocol: Protocol::new(header.protocol()),
                addresses: addresses.map(|text| field(rule, Kind::Addresses, text)),
                ports: ports.map(|text| field(rule, Kind::Ports, text)),
                both_ways: header.direction() != "->",
            })
        };
        known.entry((header, rule.names_service())).or_insert_with(new).clone()
    };
    rules.iter().map(filter).collect()
}

/// A variable must be a set of addresses or a set of ports.
fn validate(variable: &Variable, all: &[Variable]) -> Result<(), Failure> {
    let Variable { name, value } = variable;
    let mut resolver = Resolver::new(all);
    match [Kind::Addresses, Kind::Ports].map(|kind| resolver.field(kind, value)) {
        [Err(as_addresses), Err(as_ports)] => {
            let cause = if name.contains("PORT") { as_ports } else { as_addresses };
            Err(Failure::new(format_args!("--var {name}: {cause}")))
        }
        _ => Ok(()),
    }
}
