//! Works out which buffers the rules want of an application message, and what each holds.
//!
//! Each host reads a message in its own way, so a message is one transaction for each host that some
//! rule may be meant for. A rule counts only in the transactions of its own hosts.

use std::borrow::Cow;

use dmog::{Buffer, BufferId, Database, Rule};
use rustc_hash::FxHashSet;

use super::scanner::{Bounds, BufferValue};
use super::transforms::Transforms;
use crate::application::{self, Message};
use crate::capture::Trouble;
use crate::host::{Host, HostSet};

/// These have files, or HTTP's and TLS's buffers, and are not decoded.
const OTHER_PROTOCOLS: [&str; 9] =
    ["doh2", "ftp", "ftp-data", "http2", "imap", "nfs", "quic", "smb", "smtp"];

/// The application buffers that rules read and that can be supplied.
pub struct Supply<'db> {
    /// For each host that has rules on such buffers, the buffers that it has.
    wanted: Vec<(Host, Vec<(&'db Buffer, Transforms)>)>,
    /// Whether any rule has `=>`, and so may test a request together with its response.
    pub has_two_way_rules: bool,
    /// Whether any rule on the payload may be Snort's, which decodes HTTP bodies for those too.
    pub wants_decoded_payload: bool,
    /// The buffers that have had a value.
    occurred: FxHashSet<BufferId>,
}

/// Whether a rule has been tested on its keyed buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coverage {
    Tested,
    NeverOccurred,
    NotDecoded,
}

pub fn is_two_way(rule: &Rule) -> bool {
    rule.header().direction() == "=>"
}

/// Whether a rule with `=>` may find this buffer in the other message of the exchange, so that
/// `value` must not reject it. That holds for a buffer that `message` lacks, and for a request's
/// `file.data`, which is also the canonical name of `http.response_body`.
pub fn may_be_in_peer(message: Message<'_>, value: &BufferValue<'_>) -> bool {
    value.data.is_empty() || (message.is_request() && value.buffer.base() == "file.data")
}

/// The protocol of a rule on an application buffer, if that is one which is not decoded.
pub fn other_protocol(rule: &Rule) -> Option<&'static str> {
    let name = rule.header().protocol().split(':').next().unwrap_or_default();
    OTHER_PROTOCOLS.into_iter().find(|it| it.eq_ignore_ascii_case(name))
}

impl<'db> Supply<'db> {
    pub fn new(database: &'db Database) -> Supply<'db> {
        let keyed =
            || database.rules().iter().filter_map(|rule| Some((rule.buffer()?, HostSet::of(rule))));
        let has_rules =
            |&host: &Host| keyed().any(|(name, hosts)| name != "payload" && hosts.has(host));
        let buffers = |host| {
            let decoded =
                database.all_buffers().iter().filter(|it| application::decodes(host, it.base()));
            (host, decoded.filter_map(|it| Some((it, Transforms::of(it)?))).collect())
        };
        Supply {
            wanted: Host::ALL.into_iter().filter(has_rules).map(buffers).collect(),
            has_two_way_rules: database.rules().iter().any(is_two_way),
            wants_decoded_payload: keyed()
                .any(|(name, hosts)| name == "payload" && hosts.has_snort()),
            occurred: FxHashSet::default(),
        }
    }

    pub fn hosts(&self) -> Vec<Host> {
        self.wanted.iter().map(|&(host, _)| host).collect()
    }

    /// Whether there is any reason to parse application protocols.
    pub fn is_needed(&self) -> bool {
        self.wants_decoded_payload || self.wanted.iter().any(|(_, buffers)| !buffers.is_empty())
    }

    /// Whether some rule may have been missed for this trouble in a parser.
    pub fn suffers_from(&self, trouble: Trouble) -> bool {
        let prefixes: &[&str] = match trouble {
            Trouble::BadMessage("DNS") => &["dns", "mdns"],
            Trouble::BadMessage("TLS") => &["tls", "ja"],
            Trouble::BadMessage(_) | Trouble::Undecoded("HTTP/2") => &["http", "file"],
            Trouble::Undecoded(_) => &["file"],
            _ => return true,
        };
        let mut buffers = self.wanted.iter().flat_map(|(_, buffers)| buffers);
        buffers.any(|(buffer, _)| prefixes.iter().any(|it| buffer.name().starts_with(it)))
    }

    /// What `host` would see. A buffer that the message lacks has one empty value, so that it rejects
    /// the rules that need something of it.
    pub fn values<'a>(&mut self, host: Host, message: Message<'a>) -> Vec<BufferValue<'a>>
    where
        'db: 'a,
    {
        let mut all = Vec::new();
        for (buffer, transforms) in
            self.wanted.iter().filter(|it| it.0 == host).flat_map(|it| &it.1)
        {
            let Some(mut values) = message.values(host, buffer.base()) else { continue };
            values.retain(|value| !value.is_empty());
            let bounds = if values.is_empty() { Bounds::Exact } else { transforms.bounds };
            if values.is_empty() {
                values.push(Cow::default());
            } else {
                self.occurred.insert(buffer.id());
            }
            all.extend(values.into_iter().map(|it| BufferValue {
                buffer,
                data: transforms.apply(it),
                bounds,
            }));
        }
        all
    }

    /// For a rule that is keyed to another buffer than the payload.
    pub fn coverage(&self, rule: &Rule) -> Coverage {
        let of_its_hosts = self.wanted.iter().filter(|(host, _)| HostSet::of(rule).has(*host));
        let mut buffers = of_its_hosts.flat_map(|(_, buffers)| buffers);
        match buffers.find(|(buffer, _)| Some(buffer.name()) == rule.buffer()) {
            Some(_) if other_protocol(rule).is_some() => Coverage::NotDecoded,
            Some((buffer, _)) if self.occurred.contains(&buffer.id()) => Coverage::Tested,
            Some(_) => Coverage::NeverOccurred,
            None => Coverage::NotDecoded,
        }
    }
}
