//! Reads the address and port fields of a header, with their lists, negations and variables.
//!
//! Hosts do not treat a field as an expression over sets. They sort its items into those that are
//! included and those that are excluded, and subtract once, at the end. With `$OUT` set to
//! `!10.0.0.0/8`, Snort reads `[192.0.2.0/24,!$OUT]` as both networks: the two `!` cancel, and
//! `10.0.0.0/8` joins the included items. Only two things are worked out first: in Suricata a
//! negated list of addresses, and in Snort a variable of ports.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, Ipv4Addr};
use std::rc::Rc;

use super::ranges::Ranges;
use crate::host::{Host, HostSet};
use crate::sources::Variable;

/// How deep lists and variables may nest.
const DEPTH_LIMIT: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FieldKind {
    Addresses,
    Ports,
}

/// Whose reading, and of which kind of field.
type FieldDialect = (Host, FieldKind);

/// The items of a field, sorted by their sign.
#[derive(Clone, Debug, Default)]
struct Items {
    included: Ranges,
    excluded: Ranges,
    /// One is a variable that is not set, which may add items of either sign.
    has_unknown: bool,
    /// One is a port of `any` in Snort, which makes it ignore the others.
    overridden: bool,
}

impl Items {
    fn unknown() -> Items {
        Items { has_unknown: true, ..Items::default() }
    }

    fn one(values: Ranges, negated: bool) -> Items {
        match negated {
            true => Items { excluded: values, ..Items::default() },
            false => Items { included: values, ..Items::default() },
        }
    }

    fn joined(all: &[Items]) -> Items {
        Items {
            included: Ranges::union(all.iter().map(|it| &it.included)),
            excluded: Ranges::union(all.iter().map(|it| &it.excluded)),
            has_unknown: all.iter().any(|it| it.has_unknown),
            overridden: all.iter().any(|it| it.overridden),
        }
    }

    /// What is included, less what is excluded. Suricata takes each IP version apart: if one has
    /// only excluded items, all the rest of it is included.
    fn subtracted(&self, reader: FieldDialect) -> Ranges {
        let parts = match reader {
            (Host::Suricata, FieldKind::Addresses) => vec![ipv4(), ipv4().complement()],
            _ => vec![Ranges::all()],
        };
        let only_excluded =
            |part: &&Ranges| self.excluded.meets(part) && !self.included.meets(part);
        Ranges::union(parts.iter().filter(only_excluded).chain([&self.included]))
            .without(&self.excluded)
    }

    /// Every value that the host may take the field to hold.
    fn possible(&self, reader: FieldDialect) -> Ranges {
        if self.overridden {
            Ranges::all()
        } else if self.has_unknown || self.included.is_empty() {
            self.excluded.complement()
        } else {
            self.subtracted(reader)
        }
    }
}

/// Reads fields, and each variable once.
pub struct Resolver<'a> {
    values: BTreeMap<&'a str, &'a str>,
    fields: BTreeMap<(FieldKind, HostSet, &'a str), Rc<Ranges>>,
    variables: BTreeMap<(FieldDialect, &'a str, bool), Items>,
    /// The variables that are being read.
    open: Vec<&'a str>,
    /// The variables that have been met.
    pub met: BTreeSet<&'a str>,
}

impl<'a> Resolver<'a> {
    pub fn new(variables: &'a [Variable]) -> Resolver<'a> {
        let values = variables.iter().map(|it| (&*it.name, &*it.value)).collect();
        let (fields, variables, open, met) = Default::default();
        Resolver { values, fields, variables, open, met }
    }

    /// The values that any of `hosts` may take a field to hold.
    pub fn field(
        &mut self,
        kind: FieldKind,
        hosts: HostSet,
        text: &'a str,
    ) -> Result<Rc<Ranges>, String> {
        let key = (kind, hosts, text);
        if let Some(field) = self.fields.get(&key) {
            return Ok(field.clone());
        }
        let read = |host| Ok(self.list((host, kind), text, false, 0)?.possible((host, kind)));
        // Snort 2 reads headers as Snort 3 does.
        let readers = hosts.iter().map(|it| if it == Host::Snort2 { Host::Snort3 } else { it });
        let readings: Vec<_> = readers.map(read).collect::<Result<_, String>>()?;
        Ok(self.fields.entry(key).or_insert(Ranges::union(&readings).into()).clone())
    }

    /// Reads comma-separated items. `negated` is the sign of the list around them.
    fn list(
        &mut self,
        reader: FieldDialect,
        text: &'a str,
        negated: bool,
        depth: usize,
    ) -> Result<Items, String> {
        if depth == DEPTH_LIMIT {
            return Err(format!("it is nested more than {DEPTH_LIMIT} deep"));
        }
        let mut nesting = 0;
        let parts = text.split(|c| {
            nesting += i32::from(c == '[') - i32::from(c == ']');
            c == ',' && nesting == 0
        });
        let mut parts = parts.map(str::trim).filter(|part| !part.is_empty()).peekable();
        let mut items = Vec::new();
        while let Some(part) = parts.next() {
            let item = part.trim_start_matches(['!', ' ']);
            let marks = part[..part.len() - item.len()].matches('!').count();
            // Only among Snort's addresses does `!!` cancel.
            let own = if reader == (Host::Snort3, FieldKind::Addresses) {
                marks % 2 == 1
            } else {
                marks > 0
            };
            // Among Suricata's ports, two signs cancel only on a variable or on a last number.
            let cancels = reader != (Host::Suricata, FieldKind::Ports)
                || item.starts_with('$')
                || (!item.starts_with('[') && parts.peek().is_none());
            let negated = if cancels { negated != own } else { negated || own };
            items.push(self.item(reader, item, negated, depth + 1)?);
        }
        Ok(if items.is_empty() { Items::unknown() } else { Items::joined(&items) })
    }

    fn item(
        &mut self,
        reader: FieldDialect,
        text: &'a str,
        negated: bool,
        depth: usize,
    ) -> Result<Items, String> {
        let is_worked_out_first = match reader {
            (Host::Suricata, FieldKind::Addresses) => negated && text.starts_with(['[', '$']),
            (Host::Snort3, FieldKind::Ports) => text.starts_with('$'),
            _ => false,
        };
        if !is_worked_out_first {
            return self.flattened(reader, text, negated, depth);
        }
        let inner = self.flattened(reader, text, false, depth)?;
        Ok(match inner.has_unknown {
            true => Items { overridden: inner.overridden, ..Items::unknown() },
            false => Items::one(inner.subtracted(reader), negated),
        })
    }

    fn flattened(
        &mut self,
        reader: FieldDialect,
        text: &'a str,
        negated: bool,
        depth: usize,
    ) -> Result<Items, String> {
        if let Some(items) = text.strip_prefix('[') {
            let items = items.strip_suffix(']').ok_or("a list has no closing `]`")?;
            self.list(reader, items, negated, depth)
        } else if let Some(name) = text.strip_prefix('$') {
            self.variable(reader, name, negated, depth)
        } else if text.eq_ignore_ascii_case("any") {
            // Hosts refuse `!any`. As an unknown, it hides no rule.
            Ok(Items { overridden: reader == (Host::Snort3, FieldKind::Ports), ..Items::unknown() })
        } else if reader.1 == FieldKind::Ports {
            let ports =
                ports(text).ok_or_else(|| format!("`{text}` is no port or range of ports"))?;
            Ok(Items::one(ports, negated))
        } else {
            let network =
                addresses(text).ok_or_else(|| format!("`{text}` is no address or network"))?;
            Ok(Items::one(network, negated))
        }
    }

    fn variable(
        &mut self,
        reader: FieldDialect,
        name: &'a str,
        negated: bool,
        depth: usize,
    ) -> Result<Items, String> {
        self.met.insert(name);
        let Some(value) = self.values.get(name).copied() else {
            return Ok(Items::unknown());
        };
        if let Some(items) = self.variables.get(&(reader, name, negated)) {
            return Ok(items.clone());
        }
        if self.open.contains(&name) {
            return Err(format!("${name} is defined by itself"));
        }
        self.open.push(name);
        let items = self.list(reader, value, negated, depth);
        self.open.pop();
        Ok(self.variables.entry((reader, name, negated)).or_insert(items?).clone())
    }
}

fn ports(text: &str) -> Option<Ranges> {
    let (low, high) = text.split_once(':').unwrap_or((text, text));
    let port = |text: &str, open: u16| if text.is_empty() { Some(open) } else { text.parse().ok() };
    let (low, high) = (port(low, 0)?, port(high, u16::MAX)?);
    (low <= high).then(|| Ranges::between(low.into(), high.into()))
}

/// IPv4 takes its place within IPv6, at `::ffff:0:0/96`.
pub fn number(address: IpAddr) -> u128 {
    match address {
        IpAddr::V4(address) => address.to_ipv6_mapped().to_bits(),
        IpAddr::V6(address) => address.to_bits(),
    }
}

fn ipv4() -> Ranges {
    Ranges::between(number(Ipv4Addr::UNSPECIFIED.into()), number(Ipv4Addr::BROADCAST.into()))
}

/// An address, a network with a prefix length or a mask, or a range with a hyphen.
fn addresses(text: &str) -> Option<Ranges> {
    let (first, rest) = text.split_at(text.find(['/', '-']).unwrap_or(text.len()));
    let first: IpAddr = first.parse().ok()?;
    let low = number(first);
    let (low, high) = match rest.split_at_checked(1) {
        None => (low, low),
        Some(("-", last)) => (low, number(last.parse().ok()?)),
        Some((_, mask)) => {
            let free = host_bits(first, mask)?;
            let free = u128::MAX.checked_shr(128 - free).unwrap_or(0);
            (low & !free, low | free)
        }
    };
    let network = (low <= high).then(|| Ranges::between(low, high))?;
    // A wide IPv6 network spans the place of IPv4, and holds none of it.
    let spans_ipv4 = first.is_ipv6() && !network.without(&ipv4()).is_empty();
    Some(if spans_ipv4 { network.without(&ipv4()) } else { network })
}

fn host_bits(network: IpAddr, mask: &str) -> Option<u32> {
    match (network, mask.parse::<Ipv4Addr>().map(Ipv4Addr::to_bits)) {
        (IpAddr::V4(_), Ok(mask)) => {
            (mask.leading_ones() == mask.count_ones()).then(|| mask.count_zeros())
        }
        (IpAddr::V4(_), Err(_)) => 32_u32.checked_sub(mask.parse().ok()?),
        (IpAddr::V6(_), _) => 128_u32.checked_sub(mask.parse().ok()?),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn holds_for(hosts: HostSet, field: &str, value: &str) -> Result<bool, String> {
        let variables = [
            "HOME=10.0.0.0/8, ::1",
            "$AWAY=!$HOME",
            "LOOP=[1,$LOOP]",
            "NOT_WEB=!80",
            "LOW=[1:100,!81]",
        ];
        let variables = variables.map(|text| text.parse().unwrap());
        let (kind, value) = match value.parse() {
            Ok(address) => (FieldKind::Addresses, number(address)),
            Err(_) => (FieldKind::Ports, value.parse().unwrap()),
        };
        Ok(Resolver::new(&variables).field(kind, hosts, field)?.contains(value))
    }

    fn holds(field: &str, value: &str) -> Result<bool, String> {
        holds_for(HostSet::ALL, field, value)
    }

    #[test]
    fn each_host_has_its_own_reading_of_nested_negations() {
        for (field, value, suricata, snort) in [
            ("[192.0.2.0/24,!$AWAY]", "10.0.0.1", false, true),
            ("![$AWAY,192.0.2.0/24]", "203.0.113.1", true, false),
            ("![$AWAY,192.0.2.0/24]", "10.0.0.1", true, true),
            ("![$AWAY,192.0.2.0/24]", "192.0.2.1", false, false),
            ("![10.0.0.0/8,!10.1.0.0/16]", "10.1.0.1", true, false),
            ("[[!10.0.0.1],10.0.0.0/8]", "11.0.0.1", false, false),
            ("!!10.0.0.1", "10.0.0.1", false, true),
            ("!!10.0.0.1", "10.0.0.2", true, false),
            ("[10.0.0.0/8,!::1]", "::2", true, false),
            ("[81,!$NOT_WEB]", "80", true, false),
            ("!$LOW", "81", false, true),
            ("!$LOW", "443", false, true),
            ("![!80,81]", "82", true, false),
            ("![!80,81]", "80", false, true),
            ("![81,!80]", "80", true, true),
            ("![![80]]", "81", true, false),
            ("!!80", "81", true, true),
            ("[any,!80]", "80", false, true),
        ] {
            let found = Host::ALL.map(|it| holds_for(it.into(), field, value).unwrap());
            assert_eq!(found, [suricata, snort, snort], "{value} in {field}");
            assert_eq!(holds(field, value), Ok(suricata || snort));
        }
    }

    #[test]
    fn each_form_holds_one_value_and_not_another() {
        for (field, inside, outside) in [
            ("80", "80", "81"),
            ("1024:", "65535", "1023"),
            (":1023", "0", "1024"),
            ("![80,443]", "81", "443"),
            ("[1:100,![2,4]]", "3", "4"),
            ("[!80,!81]", "82", "81"),
            ("[$UNSET,!80]", "81", "80"),
            ("![$UNSET,80]", "81", "80"),
            ("10.1.2.3/16", "10.1.0.0", "10.2.0.0"),
            ("10.1.0.0/255.255.0.0", "10.1.255.255", "10.0.255.255"),
            ("10.0.0.5-10.0.0.9", "10.0.0.9", "10.0.0.10"),
            ("0.0.0.0/0", "1.2.3.4", "::2"),
            ("!::/0", "1.2.3.4", "::2"),
            ("2001:db8::/32", "2001:db8::1", "2001:db9::"),
            ("$HOME", "::1", "11.0.0.0"),
            ("$AWAY", "11.0.0.0", "10.0.0.1"),
        ] {
            assert_eq!(
                (holds(field, inside), holds(field, outside)),
                (Ok(true), Ok(false)),
                "{field}"
            );
        }
    }

    #[test]
    fn what_is_unknown_matches_even_when_negated() {
        for field in ["any", "$UNSET", "!$UNSET", "!any", "![!$UNSET]", "[81,!$UNSET]"] {
            assert_eq!(holds(field, "80"), Ok(true), "{field}");
        }
    }

    #[test]
    fn a_bad_field_gives_its_cause() {
        for (field, value, cause) in [
            ("65536", "1", "`65536` is no port or range of ports"),
            ("9:1", "1", "`9:1` is no port or range of ports"),
            ("10.0.0.0/33", "::1", "`10.0.0.0/33` is no address or network"),
            ("[1,2", "1", "a list has no closing `]`"),
            ("$LOOP", "1", "$LOOP is defined by itself"),
            (&("[".repeat(5000) + &"]".repeat(5000)), "1", "it is nested more than 200 deep"),
        ] {
            assert_eq!(holds(field, value), Err(cause.into()));
        }
    }
}
