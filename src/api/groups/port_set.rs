//! Reads a port field, such as `[$HTTP_PORTS,8000:8100,!8080]`, as the ports that it may allow.
//!
//! Whatever is in doubt allows every port: a variable that is not set, a field that cannot be read,
//! and a negation within a negation, which the hosts read in different ways.

use crate::Error;
use crate::syntax::encoding::cited;

/// The most lists, negations and variables that may lie within each other. It ends a cycle.
const MOST_DEPTH: usize = 64;
/// The most items that one field may lead to, since variables can multiply them.
const MOST_ITEMS: usize = 1 << 18;

/// Ranges in rising order that do not overlap, each with both ends included.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct PortSet(Vec<(u16, u16)>);

impl PortSet {
    pub(super) fn all() -> PortSet {
        PortSet(vec![(0, u16::MAX)])
    }

    pub(super) fn is_all(&self) -> bool {
        self.0 == [(0, u16::MAX)]
    }

    pub(super) fn ranges(&self) -> &[(u16, u16)] {
        &self.0
    }

    /// Fails only if a variable that the field uses has a value that is no set of ports.
    pub(super) fn read<'a>(
        field: &'a str,
        variable: &dyn Fn(&str) -> Option<&'a str>,
    ) -> Result<PortSet, Error> {
        match (FieldReader { variable, items: 0 }).read(field, false, 0) {
            Ok(ports) => Ok(ports),
            Err(Doubt::Unknown | Doubt::Unreadable(_)) => Ok(PortSet::all()),
            Err(Doubt::BadVariable(cause)) => Err(Error::InvalidArgument(cause)),
        }
    }

    fn of(mut ranges: Vec<(u16, u16)>) -> PortSet {
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| {
            let joins = next.0 <= kept.1.saturating_add(1);
            if joins {
                kept.1 = kept.1.max(next.1);
            }
            joins
        });
        PortSet(ranges)
    }

    fn complement(&self) -> PortSet {
        let starts = [Some(0)].into_iter().chain(self.0.iter().map(|it| it.1.checked_add(1)));
        let ends = self.0.iter().map(|it| it.0.checked_sub(1)).chain([Some(u16::MAX)]);
        PortSet(starts.zip(ends).filter_map(|(start, end)| start.zip(end)).collect())
    }
}

enum Doubt {
    Unknown,
    Unreadable(String),
    BadVariable(String),
}

struct FieldReader<'v, 'a> {
    variable: &'v dyn Fn(&str) -> Option<&'a str>,
    items: usize,
}

impl<'a> FieldReader<'_, 'a> {
    /// A list holds what any plain item does, or every port if it has none, less its negated items.
    fn read(&mut self, list: &'a str, is_negated: bool, depth: usize) -> Result<PortSet, Doubt> {
        if depth == MOST_DEPTH {
            return Err(Doubt::Unreadable("it is defined by itself, or nested too deep".into()));
        }
        let mut nesting = 0;
        let items = list.split(|character| {
            nesting += i32::from(character == '[') - i32::from(character == ']');
            character == ',' && nesting == 0
        });
        let (mut included, mut excluded) = (None, Vec::new());
        for item in items.map(str::trim).filter(|item| !item.is_empty()) {
            match item.strip_prefix('!') {
                Some(_) if is_negated => return Err(Doubt::Unknown),
                Some(item) => excluded.extend(self.item(item.trim(), true, depth)?.0),
                None => {
                    let ports = self.item(item, is_negated, depth)?;
                    included.get_or_insert_with(Vec::new).extend(ports.0);
                }
            }
        }
        if is_negated && included.is_none() {
            return Err(Doubt::Unknown);
        }
        excluded.extend(included.map_or_else(PortSet::all, PortSet::of).complement().0);
        Ok(PortSet::of(excluded).complement())
    }

    fn item(&mut self, item: &'a str, is_negated: bool, depth: usize) -> Result<PortSet, Doubt> {
        self.items += 1;
        if self.items > MOST_ITEMS || item.starts_with('!') {
            Err(Doubt::Unknown)
        } else if item.eq_ignore_ascii_case("any") {
            // The hosts refuse `!any`.
            if is_negated { Err(Doubt::Unknown) } else { Ok(PortSet::all()) }
        } else if let Some(list) = item.strip_prefix('[').and_then(|it| it.strip_suffix(']')) {
            self.read(list, is_negated, depth + 1)
        } else if let Some(name) = item.strip_prefix('$') {
            // Quotes come along from suricata.yaml.
            let value =
                (self.variable)(name).ok_or(Doubt::Unknown)?.trim().trim_matches(['"', '\'']);
            self.read(value, is_negated, depth + 1).map_err(|doubt| match doubt {
                Doubt::Unreadable(cause) => {
                    Doubt::BadVariable(format!("the variable {}: {cause}", cited(name.as_bytes())))
                }
                doubt => doubt,
            })
        } else {
            range(item)
        }
    }
}

fn range(text: &str) -> Result<PortSet, Doubt> {
    let (low, high) = text.split_once(':').unwrap_or((text, text));
    let (low, high) = (low.trim(), high.trim());
    // A host may read a leading zero as octal or hexadecimal.
    if [low, high].iter().any(|port| port.len() > 1 && port.starts_with('0')) {
        return Err(Doubt::Unknown);
    }
    let port = |text: &str, open| if text.is_empty() { Some(open) } else { text.parse().ok() };
    match (port(low, 0), port(high, u16::MAX)) {
        (Some(low), Some(high)) if low <= high && !text.is_empty() => {
            Ok(PortSet(vec![(low, high)]))
        }
        _ => {
            let text = cited(text.as_bytes());
            Err(Doubt::Unreadable(format!("`{text}` is no port or range of ports")))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(field: &str) -> Result<Vec<(u16, u16)>, String> {
        let variables = [
            ("WEB", "\"[80, 8080]\""),
            ("BARE", "21, $WEB"),
            ("SHELL", "!80"),
            ("LOOP", "[1,$LOOP]"),
            ("TYPO", "8o"),
        ];
        let variable = |name: &str| variables.iter().find(|it| it.0 == name).map(|it| it.1);
        PortSet::read(field, &variable).map(|ports| ports.0).map_err(|error| error.to_string())
    }

    #[test]
    fn each_form_gives_its_ranges() {
        for (field, ranges) in [
            ("80", &[(80, 80)][..]),
            ("1024:", &[(1024, 65535)]),
            (":1023", &[(0, 1023)]),
            ("![0,443,65535]", &[(1, 442), (444, 65534)]),
            ("[1:9,![2,4],10]", &[(1, 1), (3, 3), (5, 10)]),
            ("$BARE", &[(21, 21), (80, 80), (8080, 8080)]),
            ("$SHELL", &[(0, 79), (81, 65535)]),
            ("[$WEB,!80]", &[(8080, 8080)]),
        ] {
            assert_eq!(read(field).unwrap(), ranges, "{field}");
        }
    }

    #[test]
    fn what_is_in_doubt_allows_every_port() {
        let deep = "[".repeat(100) + "1" + &"]".repeat(100);
        for field in [
            "",
            "any",
            "!any",
            "![]",
            "!",
            "$UNSET",
            "[80,!$UNSET]",
            "[81,!$SHELL]",
            "[80,![!81]]",
            "!!80",
            "9:1",
            "65536",
            "[1,2",
            "010",
            &deep,
        ] {
            assert_eq!(read(field).unwrap(), [(0, 65535)], "{field}");
        }
    }

    #[test]
    fn a_bad_variable_is_named() {
        assert_eq!(
            read("$TYPO").unwrap_err(),
            "the variable TYPO: `8o` is no port or range of ports"
        );
        assert!(read("![$LOOP]").unwrap_err().starts_with("the variable LOOP: it is defined by"));
    }
}
