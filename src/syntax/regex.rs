//! The value of `pcre`, or of Snort 3's `regex`: a pattern between delimiters, and flags.
//!
//! The hosts find the pattern in different ways. Snort wants the delimiter first and takes the last
//! one as the end. Suricata first cuts off the names of captures, and then searches for two slashes,
//! so it reads `^/id=(\d+)/, flow:app/id` as the pattern `id=(\d+)`.

use std::borrow::Cow;

use memchr::memmem;

use super::dialect::Hosts;
use super::encoding::cited;
use super::finding::{Code, Finding};
use super::keywords::{PAYLOAD, Role};
use super::options::RuleOption;
use super::text::{joined, negation, trim};
use super::values::has_flag;

#[derive(Clone, Debug)]
pub(crate) struct Regex<'a> {
    pub(crate) negated: bool,
    /// Empty if it is not certain which one the host reads.
    pub(crate) pattern: &'a [u8],
    flags: Vec<u8>,
    /// The buffers that its flags select, by their canonical names.
    pub(crate) buffers: Vec<&'static str>,
    /// The hosts that know all its flags.
    pub(crate) hosts: Hosts,
    /// The hosts that find a pattern and flags in it.
    pub(crate) spelt_for: Hosts,
}

/// A pattern, and what follows its last delimiter.
type Parts<'a> = (&'a [u8], &'a [u8]);

impl<'a> Regex<'a> {
    pub(crate) fn has(&self, flag: u8) -> bool {
        self.flags.contains(&flag)
    }

    /// Takes the reading of `hosts` or, if they have none, that of another host.
    pub(crate) fn parse(option: &RuleOption<'a>, hosts: Hosts) -> Result<Regex<'a>, Finding<'a>> {
        let bad = |message: Cow<'static, str>| Code::BadPcre.at(option.text, message);
        let hyperscan = option.role() == Some(Role::Regex);
        let (negated, string) = negation(option.value);
        let (inside, after) = match string.strip_prefix(b"\"") {
            Some(rest) => split_at_last(rest, b'"')
                .ok_or_else(|| bad("the pattern has no closing `\"`".into()))?,
            None => (string, &string[string.len()..]),
        };
        if option.bare_semicolon && !hyperscan {
            return Err(bad("a bare `;` ends the option in every host".into()));
        }
        let (parts, spelt_for) = match trim(inside) {
            [b'/', rest @ ..] if hyperscan => (split_at_last(rest, b'/'), Hosts::SNORT3),
            _ if hyperscan => (None, Hosts::SNORT3),
            _ => reconcile(inside, hosts),
        };
        let (pattern, flags) = parts
            .or(hyperscan.then_some((trim(inside), &[][..])))
            .ok_or_else(|| bad("the pattern is not between two `/`".into()))?;
        // Snort 3 takes all up to the `;` for the pcre, even a comment after the closing quote.
        let is_overrun = !hyperscan && !after.is_empty();
        let (pattern, flags) =
            if is_overrun { (&pattern[..0], &flags[..0]) } else { (pattern, flags) };
        let flags = flags.split(|byte| matches!(byte, b',' | b' ')).next().unwrap_or(flags);
        let flags = joined(flags).into_owned();
        let (mut hosts, mut buffers) = (Hosts::ALL, Vec::new());
        for &flag in &flags {
            let Some((known_to, buffer)) = meaning(flag) else {
                return Err(bad(format!("no host has the flag `{}`", cited(&[flag])).into()));
            };
            hosts = hosts & known_to;
            buffers.extend(buffer.filter(|buffer| !buffers.contains(buffer)));
        }
        let mut regex = Regex { negated, pattern, flags, buffers, hosts, spelt_for };
        let named = [("nocase", b'i'), ("dotall", b's'), ("multiline", b'm'), ("relative", b'R')];
        regex
            .flags
            .extend(named.iter().filter(|it| hyperscan && has_flag(after, it.0)).map(|it| it.1));
        Ok(regex)
    }
}

/// The parts that hold for all of `hosts`, and the hosts that accept the text.
fn reconcile(inside: &[u8], hosts: Hosts) -> (Option<Parts<'_>>, Hosts) {
    let has_known_flags = |(_, flags): &Parts<'_>| flags.iter().all(|&it| meaning(it).is_some());
    let (suricata, snort) = (as_suricata(inside), as_snort(inside));
    match (suricata.filter(has_known_flags), snort.filter(has_known_flags)) {
        (Some(first), Some(second)) => {
            let parts = match (hosts.may_be(Hosts::SURICATA), hosts.may_be(Hosts::SNORT)) {
                (true, true) if first != second => (&inside[..0], &inside[..0]),
                (true, _) => first,
                (false, _) => second,
            };
            (Some(parts), Hosts::ALL)
        }
        (Some(parts), None) => (Some(parts), Hosts::SURICATA),
        (None, Some(parts)) => (Some(parts), Hosts::SNORT),
        (None, None) => (as_snort(trim(inside)).or(suricata), Hosts::ALL),
    }
}

/// The parts of the text between the quotes, as Snort finds them.
pub(super) fn as_snort(inside: &[u8]) -> Option<Parts<'_>> {
    match inside {
        [b'm', mark, rest @ ..] | [mark @ b'/', rest @ ..] => split_at_last(rest, *mark),
        _ => None,
    }
}

/// The parts of the text between the quotes, as Suricata finds them.
pub(super) fn as_suricata(inside: &[u8]) -> Option<Parts<'_>> {
    let text = split_captures(inside).0;
    let escaped = |at: usize| text[..at].ends_with(b"\\");
    let first = memchr::memchr_iter(b'/', text).find(|&at| !escaped(at))?;
    let last = memchr::memrchr_iter(b'/', text).find(|&at| !escaped(at) || escaped(at - 1))?;
    let flags = &text[last + 1..];
    let flags = flags.split(|&byte| byte == b'"').next().unwrap_or(flags);
    (first < last).then(|| (&text[first + 1..last], flags))
}

/// Suricata takes the first `flow:`, `pkt:` or `alert:` as the start of the names of captures, if a
/// comma or a space stands before it. Gives what lies before those, and the names.
pub(super) fn split_captures(inside: &[u8]) -> Parts<'_> {
    let none = (inside, &inside[inside.len()..]);
    if memchr::memchr(b':', inside).is_none() {
        return none;
    }
    let starts = ["flow:", "pkt:", "alert:"].map(|scope| memmem::find(inside, scope.as_bytes()));
    let Some(start) = starts.into_iter().flatten().min() else { return none };
    let separators =
        inside[..start].iter().rev().take_while(|it| matches!(it, b',' | b' ')).count();
    if separators == 0 { none } else { (&inside[..start - separators], &inside[start..]) }
}

fn split_at_last(text: &[u8], mark: u8) -> Option<(&[u8], &[u8])> {
    memchr::memrchr(mark, text).map(|at| (&text[..at], &text[at + 1..]))
}

pub(super) fn is_flag_of(flag: u8, host: Hosts) -> bool {
    meaning(flag).is_some_and(|(hosts, _)| hosts.may_be(host))
}

/// The hosts that have a pcre flag, and the buffer that it selects.
fn meaning(flag: u8) -> Option<(Hosts, Option<&'static str>)> {
    let (hosts, buffer) = match flag {
        b'i' | b's' | b'm' | b'x' | b'A' | b'E' | b'G' | b'O' | b'R' => {
            return Some((Hosts::ALL, None));
        }
        b'B' => (Hosts::CLASSIC, PAYLOAD),
        b'U' => (Hosts::CLASSIC, "http.uri"),
        b'I' => (Hosts::CLASSIC, "http.uri.raw"),
        b'H' => (Hosts::CLASSIC, "http.header"),
        b'D' => (Hosts::CLASSIC, "http.header.raw"),
        b'M' => (Hosts::CLASSIC, "http.method"),
        b'C' => (Hosts::CLASSIC, "http.cookie"),
        b'P' => (Hosts::CLASSIC, "http.request_body"),
        b'S' => (Hosts::CLASSIC, "http.stat_code"),
        b'Y' => (Hosts::CLASSIC, "http.stat_msg"),
        b'K' => (Hosts::SNORT2, "http_raw_cookie"),
        b'V' => (Hosts::SURICATA, "http.user_agent"),
        b'W' => (Hosts::SURICATA, "http.host"),
        b'Z' => (Hosts::SURICATA, "http.host.raw"),
        b'Q' => (Hosts::SURICATA, "file.data"),
        _ => return None,
    };
    Some((hosts, Some(buffer)))
}
