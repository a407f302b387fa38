//! The options that name a rule: `gid`, `sid` and `msg`.
//!
//! A malformed rule must still be reported as a candidate, which needs its sid. So where the options
//! cannot be split, the text is searched for one.

use memchr::memmem;
use nom::character::complete::u32 as decimal;

use super::dialect::Hosts;
use super::encoding::cited;
use super::finding::{Code, Finding};
use super::keywords::Role;
use super::reader::Syntax;
use super::text::{before, first_line, skip_blanks};
use super::values;

#[derive(Debug)]
pub(crate) struct Identity<'a> {
    pub(crate) gid: u32,
    pub(crate) sid: u32,
    /// The whole `sid` option, at which warnings about the rule as a whole point.
    pub(crate) sid_text: &'a [u8],
    pub(crate) message: Box<str>,
}

impl<'a> Identity<'a> {
    /// Gives the identity if there is a sid, and what is wrong with these options. In a `malformed`
    /// rule, the text that could not be split into options is searched too.
    pub(crate) fn of(
        rule: &Syntax<'_, 'a>,
        hosts: Hosts,
        malformed: bool,
    ) -> (Option<Identity<'a>>, Option<Finding<'a>>) {
        let (mut gid, mut sid, mut message, mut fault) = (None, None, None, None);
        for option in rule.options {
            let slot = match option.role() {
                Some(Role::Sid) => &mut sid,
                Some(Role::Gid) => &mut gid,
                Some(Role::Message) => {
                    message = Some(option.value);
                    continue;
                }
                _ => continue,
            };
            let problem = match values::id(option.value, hosts) {
                Some(id) if slot.is_none_or(|(first, _)| first == id) => {
                    *slot = Some((id, option.text));
                    continue;
                }
                Some(_) => "is given twice",
                None => "needs a whole number from 0 to 4294967295",
            };
            let message = format!("`{}` {problem}", cited(option.name));
            fault.get_or_insert(Code::BadValue.at(option.text, message));
        }
        if malformed || sid.is_none() {
            let swallowed = salvage(rule.text, "sid").filter(|_| sid.is_none());
            let missing = match swallowed {
                Some((_, at)) => Code::BadOption.at(at, "the option before this has no `;`"),
                None => Code::MissingSid.at(first_line(rule.text), "the rule has no sid"),
            };
            fault.get_or_insert(missing);
            sid = sid.or(swallowed);
            gid = gid.or_else(|| salvage(rule.text, "gid"));
        }
        let identity = sid.map(|(sid, sid_text)| Identity {
            gid: gid.map_or(1, |(gid, _)| gid),
            sid,
            sid_text,
            message: message.map(values::message).unwrap_or_default(),
        });
        (identity, fault)
    }
}

/// The number after `name:`, and the text of both, in a rule that cannot be split into options.
fn salvage<'a>(text: &'a [u8], name: &str) -> Option<(u32, &'a [u8])> {
    let live = |line: &&[u8]| !line.trim_ascii_start().starts_with(b"#");
    text.rsplit(|&byte| byte == b'\n').filter(live).find_map(|line| {
        memmem::rfind_iter(line, name).find_map(|at| {
            // Not the `sid` of a word, or of a URL in a reference.
            let apart = line[..at].last().is_none_or(|byte| b" \t;(\"".contains(byte));
            let value = skip_blanks(skip_blanks(&line[at + name.len()..]).strip_prefix(b":")?);
            // Suricata loads `sid:7x` as sid 7.
            let (rest, id) = decimal::<_, ()>(value).ok().filter(|_| apart)?;
            Some((id, before(&line[at..], rest)))
        })
    })
}
