//! The argument of `--var`.

use std::str::FromStr;

/// A variable of the host's configuration: addresses or ports for headers, or a path for includes.
#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub value: String,
}

impl FromStr for Variable {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Variable, Self::Err> {
        let (name, value) = text.split_once('=').unwrap_or_default();
        let (name, value) = (name.trim().trim_start_matches('$'), value.trim());
        if name.is_empty() || value.is_empty() {
            return Err("expected a name and a value, as in HOME_NET=10.0.0.0/8");
        }
        // Quotes come along from suricata.yaml.
        Ok(Variable { name: name.into(), value: value.trim_matches(['"', '\'']).into() })
    }
}
