//! Reads the options that describe a rule and its traffic: `rev`, `flow` and its services.

use memchr::memmem;

use crate::Direction;
use crate::syntax::dialect::Hosts;
use crate::syntax::encoding::to_text;
use crate::syntax::options::RuleOption;
use crate::syntax::text::unquoted;
use crate::syntax::values::{self, arguments};

/// If a rule names no service, Snort 3 infers one from the prefixes of its keywords. The keywords
/// for files and scripts imply several services, which are together called `file` here.
const IMPLIED_SERVICES: &[(&str, &str)] = &[
    ("http_", "http"),
    ("http2_", "http2"),
    ("cip_", "cip"),
    ("enip_", "cip"),
    ("dce_", "netbios-ssn"),
    ("dnp3_", "dnp3"),
    ("gtp_", "gtp"),
    ("mms_", "mms"),
    ("modbus_", "modbus"),
    ("s7commplus_", "s7commplus"),
    ("sip_", "sip"),
    ("socks_", "socks"),
    ("ssl_", "ssl"),
    ("file_data", "file"),
    ("js_data", "file"),
    ("vba_data", "file"),
];

fn values_of<'a>(options: &[RuleOption<'a>], name: &str) -> impl Iterator<Item = &'a [u8]> {
    let named = options.iter().filter(move |it| it.keyword.is_some_and(|it| it.name == name));
    named.map(|option| option.value)
}

pub(super) fn revision(options: &[RuleOption<'_>]) -> u32 {
    values_of(options, "rev").last().and_then(|value| values::id(value, Hosts::ALL)).unwrap_or(0)
}

pub(super) fn direction(options: &[RuleOption<'_>]) -> Direction {
    let has = |words: [&str; 2]| {
        values_of(options, "flow").any(|list| words.iter().any(|word| values::has_flag(list, word)))
    };
    match (has(["to_server", "from_client"]), has(["to_client", "from_server"])) {
        (true, false) => Direction::ToServer,
        (false, true) => Direction::ToClient,
        _ => Direction::Unknown,
    }
}

/// The services, stated or implied, with a comma between them.
pub(super) fn services(options: &[RuleOption<'_>], hosts: Hosts) -> Box<str> {
    // Snort 3 has a keyword for them, and Snort 2 a key in `metadata`.
    let keyword = values_of(options, "service").flat_map(|list| arguments(unquoted(list)));
    let keys =
        values_of(options, "metadata").filter(|list| memmem::find(list, b"service").is_some());
    let keys = keys.flat_map(arguments).filter(|&(key, _)| key == b"service");
    let mut names = Vec::from_iter(keyword.map(|it| it.0).chain(keys.map(|it| it.1)).map(to_text));
    if names.is_empty() && hosts.may_be(Hosts::SNORT3) {
        let is_used =
            |prefix: &str| options.iter().any(|it| it.name.starts_with(prefix.as_bytes()));
        names.extend(IMPLIED_SERVICES.iter().filter(|it| is_used(it.0)).map(|it| it.1.into()));
        names.dedup();
    }
    names.join(",").into()
}
