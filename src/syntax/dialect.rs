//! The rule languages, and sets of the hosts that speak them.

use std::fmt;
use std::ops::{BitAnd, BitOr};

/// Whose reading of the rule language applies.
///
/// ```
/// use dmog::{Builder, Dialect};
///
/// // `http_uri` moves the content before it in Suricata, and selects a buffer in Snort 3.
/// let rule = r#"alert tcp any any -> any any (content:"/setup.php"; http_uri; sid:1;)"#;
/// for (dialect, buffer) in [(Dialect::Suricata, "http.uri"), (Dialect::Snort3, "payload")] {
///     let mut builder = Builder::new();
///     builder.set_dialect(dialect);
///     builder.add_rules(rule, "local.rules")?;
///     assert_eq!(builder.rules()[0].buffer(), Some(buffer));
/// }
/// # Ok::<(), dmog::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// Detected for each file or text. Where that leaves a choice, every reading is allowed for.
    #[default]
    Auto,
    /// Suricata.
    Suricata,
    /// Snort 2.9.
    Snort2,
    /// Snort 3.
    Snort3,
}

/// The hosts that may evaluate a rule. What is compiled must be sound for each of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Hosts(u8);

impl Hosts {
    pub(crate) const NONE: Hosts = Hosts(0);
    pub(crate) const SURICATA: Hosts = Hosts(1);
    pub(crate) const SNORT2: Hosts = Hosts(2);
    pub(crate) const SNORT3: Hosts = Hosts(4);
    /// Those that write a content's modifiers as options of their own.
    pub(crate) const CLASSIC: Hosts = Hosts(1 | 2);
    pub(crate) const SNORT: Hosts = Hosts(2 | 4);
    pub(crate) const CURRENT: Hosts = Hosts(1 | 4);
    pub(crate) const ALL: Hosts = Hosts(7);
    pub(crate) const EACH: [Hosts; 3] = [Hosts::SURICATA, Hosts::SNORT2, Hosts::SNORT3];

    /// Whether any of `others` is among these.
    pub(crate) fn may_be(self, others: Hosts) -> bool {
        self.0 & others.0 != 0
    }

    /// Those that are also among `others`, unless that would leave none.
    pub(crate) fn narrowed(self, others: Hosts) -> Hosts {
        if self.may_be(others) { self & others } else { self }
    }
}

impl From<Dialect> for Hosts {
    fn from(dialect: Dialect) -> Hosts {
        match dialect {
            Dialect::Auto => Hosts::ALL,
            Dialect::Suricata => Hosts::SURICATA,
            Dialect::Snort2 => Hosts::SNORT2,
            Dialect::Snort3 => Hosts::SNORT3,
        }
    }
}

impl BitAnd for Hosts {
    type Output = Hosts;

    fn bitand(self, other: Hosts) -> Hosts {
        Hosts(self.0 & other.0)
    }
}

impl BitOr for Hosts {
    type Output = Hosts;

    fn bitor(self, other: Hosts) -> Hosts {
        Hosts(self.0 | other.0)
    }
}

impl fmt::Display for Hosts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = Hosts::EACH.into_iter().zip(["Suricata", "Snort 2", "Snort 3"]);
        let names: Vec<_> = names.filter(|(host, _)| self.may_be(*host)).map(|it| it.1).collect();
        f.write_str(&names.join(" or "))
    }
}
