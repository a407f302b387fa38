//! The variables of a host's configuration, which headers and the path of an `include` may use.

use std::collections::BTreeMap;

/// The most references that one path may lead to. It ends a cycle.
const MOST_REFERENCES: usize = 64;
const LONGEST_PATH: usize = 4096;

/// Values by name. Snort ignores the case of a name in a path, but no host does in a header.
#[derive(Debug, Default)]
pub(crate) struct Variables {
    from_caller: BTreeMap<String, String>,
    /// Those of Snort 2's `var` lines, which the caller's override. Their names are in upper case.
    from_files: BTreeMap<String, String>,
}

impl Variables {
    pub(crate) fn set(&mut self, name: &str, value: &str) {
        self.from_caller.insert(name.into(), value.into());
    }

    /// Whether a header may use this name.
    pub(crate) fn has(&self, name: &str) -> bool {
        self.exactly(name).is_some() || self.from_files.contains_key(&name.to_ascii_uppercase())
    }

    /// Whether the caller has set any variable for headers, rather than for paths.
    pub(crate) fn are_stated(&self) -> bool {
        self.from_caller.keys().any(|name| !name.ends_with("PATH"))
    }

    /// Takes the value from a `var` line.
    pub(crate) fn define(&mut self, name: &str, value: &str) {
        self.from_files.insert(name.to_ascii_uppercase(), value.into());
    }

    fn get(&self, name: &str) -> Option<&str> {
        let in_any_case = || self.from_caller.iter().find(|it| it.0.eq_ignore_ascii_case(name));
        let from_files = || self.from_files.get(&name.to_ascii_uppercase());
        self.exactly(name)
            .or_else(|| in_any_case().map(|it| it.1).or_else(from_files).map(|it| &**it))
    }

    /// The caller's value for this very name.
    pub(crate) fn exactly(&self, name: &str) -> Option<&str> {
        self.from_caller.get(name).map(String::as_str)
    }

    /// Replaces each `$NAME`, `$(NAME)` and `$(NAME:-default)`, or gives a name that has no value.
    pub(crate) fn expand(&self, path: &str) -> Result<String, String> {
        let mut path = path.to_owned();
        let mut references = 0;
        while let Some((head, tail)) = path.split_once('$') {
            let bracketed = tail.strip_prefix('(').and_then(|it| it.split_once(')'));
            let (reference, tail) = bracketed.unwrap_or_else(|| {
                let end = tail.find(|it: char| !it.is_ascii_alphanumeric() && it != '_');
                tail.split_at(end.unwrap_or(tail.len()))
            });
            let (name, modifier) = reference.split_once(':').unwrap_or((reference, ""));
            references += 1;
            let value = self.get(name).or(modifier.strip_prefix('-'));
            let within_limits = references <= MOST_REFERENCES && path.len() <= LONGEST_PATH;
            let value = value.filter(|_| within_limits).ok_or(name)?;
            path = format!("{head}{value}{tail}");
        }
        Ok(path)
    }
}
