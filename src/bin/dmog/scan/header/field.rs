//! Reads the address and port fields of a header, with their lists, negations and variables.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, Ipv4Addr};
use std::rc::Rc;
use std::str::FromStr;

use super::ranges::Ranges;

/// Of lists, negations and variables within each other.
const DEPTH_LIMIT: usize = 200;

/// One `--var`.
#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub value: String,
}

impl FromStr for Variable {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Variable, Self::Err> {
        let text: String = text.split_whitespace().collect();
        match text.strip_prefix('$').unwrap_or(&text).split_once('=') {
            Some((name, value)) if !name.is_empty() && !value.is_empty() => {
                // Quotes come along from suricata.yaml, and a list may do without its brackets.
                let value = format!("[{}]", value.trim_matches(['"', '\'']));
                Ok(Variable { name: name.into(), value })
            }
            _ => Err("expected a name and a value, as in HOME_NET=10.0.0.0/8"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Addresses,
    Ports,
}

/// The values of a field. An unset variable may be anything, so two sets bracket the truth.
#[derive(Debug)]
pub struct Field {
    pub possible: Ranges,
    certain: Ranges,
}

impl Field {
    pub fn unknown() -> Field {
        Field { possible: Ranges::all(), certain: Ranges::default() }
    }

    fn exactly(low: u128, high: u128) -> Field {
        Field { possible: Ranges::between(low, high), certain: Ranges::between(low, high) }
    }

    fn union(fields: &[Rc<Field>]) -> Field {
        let possible = Ranges::union(fields.iter().map(|it| &it.possible));
        Field { possible, certain: Ranges::union(fields.iter().map(|it| &it.certain)) }
    }

    fn without(&self, other: &Field) -> Field {
        let possible = self.possible.without(&other.certain);
        Field { possible, certain: self.certain.without(&other.possible) }
    }
}

/// Reads fields, each text once.
pub struct Resolver<'a> {
    variables: BTreeMap<&'a str, &'a str>,
    known: BTreeMap<(Kind, &'a str), Rc<Field>>,
    /// The variables that are being read.
    open: Vec<&'a str>,
    /// The variables that have been met.
    pub met: BTreeSet<&'a str>,
}

impl<'a> Resolver<'a> {
    pub fn new(variables: &'a [Variable]) -> Resolver<'a> {
        let variables = variables.iter().map(|it| (&*it.name, &*it.value)).collect();
        Resolver { variables, known: BTreeMap::new(), open: Vec::new(), met: BTreeSet::new() }
    }

    pub fn field(&mut self, kind: Kind, text: &'a str) -> Result<Rc<Field>, String> {
        self.remembered(kind, text, 0)
    }

    fn remembered(&mut self, kind: Kind, text: &'a str, depth: usize) -> Result<Rc<Field>, String> {
        if let Some(field) = self.known.get(&(kind, text)) {
            return Ok(field.clone());
        }
        let field = self.read(kind, text, depth)?;
        self.known.insert((kind, text), field.clone());
        Ok(field)
    }

    fn read(&mut self, kind: Kind, text: &'a str, depth: usize) -> Result<Rc<Field>, String> {
        if depth == DEPTH_LIMIT {
            Err(format!("it is nested more than {DEPTH_LIMIT} deep"))
        } else if text.is_empty() || text.eq_ignore_ascii_case("any") {
            // Never certain, so that `!any`, which hosts refuse, hides no rule.
            Ok(Field::unknown().into())
        } else if text.starts_with('!') {
            self.list(kind, text, depth)
        } else if let Some(items) = text.strip_prefix('[') {
            self.list(kind, items.strip_suffix(']').ok_or("a list has no closing `]`")?, depth)
        } else if let Some(name) = text.strip_prefix('$') {
            self.variable(kind, name, depth)
        } else if kind == Kind::Ports {
            ports(text).map(Rc::new).ok_or_else(|| format!("`{text}` is no port or range of ports"))
        } else {
            addresses(text).map(Rc::new).ok_or_else(|| format!("`{text}` is no address or network"))
        }
    }

    fn variable(&mut self, kind: Kind, name: &'a str, depth: usize) -> Result<Rc<Field>, String> {
        self.met.insert(name);
        let Some(value) = self.variables.get(name).copied() else {
            return Ok(Field::unknown().into());
        };
        if self.open.contains(&name) {
            return Err(format!("${name} is defined by itself"));
        }
        self.open.push(name);
        let field = self.remembered(kind, value, depth + 1);
        self.open.pop();
        field
    }

    /// A list holds what any plain item does, or everything if it has none, less its negated items.
    fn list(&mut self, kind: Kind, items: &'a str, depth: usize) -> Result<Rc<Field>, String> {
        let mut nesting = 0;
        let items = items.split(|c| {
            nesting += i32::from(c == '[') - i32::from(c == ']');
            c == ',' && nesting == 0
        });
        let (mut included, mut excluded) = (Vec::new(), Vec::new());
        for item in items.filter(|item| !item.is_empty()) {
            match item.strip_prefix('!') {
                Some(item) => excluded.push(self.read(kind, item, depth + 1)?),
                None => included.push(self.read(kind, item, depth + 1)?),
            }
        }
        let base = if included.is_empty() {
            Field::exactly(0, u128::MAX)
        } else {
            Field::union(&included)
        };
        Ok(base.without(&Field::union(&excluded)).into())
    }
}

fn ports(text: &str) -> Option<Field> {
    let (low, high) = text.split_once(':').unwrap_or((text, text));
    let port = |text: &str, open: u16| if text.is_empty() { Some(open) } else { text.parse().ok() };
    let (low, high) = (port(low, 0)?, port(high, u16::MAX)?);
    (low <= high).then(|| Field::exactly(low.into(), high.into()))
}

/// IPv4 takes its place within IPv6, at `::ffff:0:0/96`.
pub fn number(address: IpAddr) -> u128 {
    match address {
        IpAddr::V4(address) => address.to_ipv6_mapped().to_bits(),
        IpAddr::V6(address) => address.to_bits(),
    }
}

/// An address, a network with a prefix length or a mask, or a range with a hyphen.
fn addresses(text: &str) -> Option<Field> {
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
    let mut field = (low <= high).then(|| Field::exactly(low, high))?;
    if first.is_ipv6() {
        let [low, high] = [Ipv4Addr::UNSPECIFIED, Ipv4Addr::BROADCAST].map(|it| number(it.into()));
        field.certain = field.certain.without(&Ranges::between(low, high));
    }
    Some(field)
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

    fn holds(field: &str, value: &str) -> Result<bool, String> {
        let variables = ["HOME=10.0.0.0/8, ::1", "$AWAY=!$HOME", "LOOP=[1,$LOOP]"];
        let variables = variables.map(|text| text.parse().unwrap());
        let (kind, value) = match value.parse() {
            Ok(address) => (Kind::Addresses, number(address)),
            Err(_) => (Kind::Ports, value.parse().unwrap()),
        };
        Ok(Resolver::new(&variables).field(kind, field)?.possible.contains(value))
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
            ("[80,!$UNSET]", "80", "81"),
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
        for field in ["any", "$UNSET", "!$UNSET", "!any", "![!$UNSET]"] {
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
            (&"!".repeat(5000), "1", "it is nested more than 200 deep"),
        ] {
            assert_eq!(holds(field, value), Err(cause.into()));
        }
    }
}
