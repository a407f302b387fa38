//! The hosts, which differ in how they read traffic and headers.

use dmog::{Dialect, Rule};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Host {
    Suricata,
    Snort2,
    Snort3,
}

impl Host {
    pub const ALL: [Host; 3] = [Host::Suricata, Host::Snort2, Host::Snort3];
}

/// The hosts that a rule may be meant for. It is a candidate if any of them may match it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct HostSet([bool; 3]);

impl HostSet {
    pub const ALL: HostSet = HostSet([true; 3]);

    pub fn of(rule: &Rule) -> HostSet {
        HostSet([Dialect::Suricata, Dialect::Snort2, Dialect::Snort3].map(|it| rule.may_be(it)))
    }

    pub fn has(self, host: Host) -> bool {
        self.0[host as usize]
    }

    pub fn has_snort(self) -> bool {
        self.has(Host::Snort2) || self.has(Host::Snort3)
    }

    pub fn iter(self) -> impl Iterator<Item = Host> {
        Host::ALL.into_iter().filter(move |&host| self.has(host))
    }
}

#[cfg(test)]
impl From<Host> for HostSet {
    fn from(host: Host) -> HostSet {
        HostSet(Host::ALL.map(|it| it == host))
    }
}
