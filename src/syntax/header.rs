//! The part of a rule before its options.
//!
//! It is split into words, and the place of the direction tells which fields a short header has
//! left out. Addresses and ports stay text, since their variables belong to the host.

use std::fmt;

use nom::Err::Failure;
use nom::branch::alt;
use nom::bytes::complete::{tag, take};
use nom::combinator::peek;
use nom::multi::many_m_n;
use nom::sequence::{preceded, terminated};
use nom::{Finish, Parser};

use super::dialect::Hosts;
use super::encoding::{cited, to_text};
use super::finding::{Checked, Code, Finding};
use super::limit;
use super::text::{before, joined, skip_blanks, space, word};

/// A rule's header, as text. A field that a short header omits is empty.
///
/// Variables stay as they are written, and lists lose their white space.
///
/// ```
/// let mut builder = dmog::Builder::new();
/// builder.add_rules(r#"drop tcp $A any -> any [80, 443] (content:"secret"; sid:1;)"#, "local.rules")?;
///
/// let header = builder.rules()[0].header();
/// assert_eq!((header.action(), header.source()), ("drop", "$A"));
/// assert_eq!(header.destination_port(), "[80,443]");
/// # Ok::<(), dmog::Error>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Header {
    /// The seven fields, end to end.
    text: Box<str>,
    ends: [u32; 7],
}

impl Header {
    /// Such as `alert` or `drop`. Any word is accepted.
    pub fn action(&self) -> &str {
        self.field(0)
    }

    /// Such as `tcp`, `http` or `http1:request_line`.
    pub fn protocol(&self) -> &str {
        self.field(1)
    }

    /// The addresses before the direction, such as `$HOME_NET` or `![10.0.0.0/8,::1]`.
    pub fn source(&self) -> &str {
        self.field(2)
    }

    /// The ports before the direction, such as `any` or `[80,8000:8080]`.
    pub fn source_port(&self) -> &str {
        self.field(3)
    }

    /// `->`, `<>` or `=>`.
    pub fn direction(&self) -> &str {
        self.field(4)
    }

    /// The addresses after the direction.
    pub fn destination(&self) -> &str {
        self.field(5)
    }

    /// The ports after the direction.
    pub fn destination_port(&self) -> &str {
        self.field(6)
    }

    fn field(&self, index: usize) -> &str {
        let start = index.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        &self.text[start as usize..self.ends[index] as usize]
    }

    pub(crate) fn heap_memory(&self) -> usize {
        self.text.len()
    }

    /// The hosts that accept a header of this form.
    pub(crate) fn hosts(&self) -> Hosts {
        let protocol = self.protocol();
        if self.action().is_empty() {
            Hosts::ALL
        } else if self.source_port().is_empty() || self.destination_port().is_empty() {
            Hosts::SNORT3
        } else if self.direction() == "=>" || protocol.contains(':') || protocol.starts_with("tcp-")
        {
            Hosts::SURICATA
        } else if matches!(protocol, "ip" | "tcp" | "udp" | "icmp") {
            Hosts::ALL
        } else {
            Hosts::CURRENT
        }
    }

    /// Parses all the text before a rule's `(`.
    pub(crate) fn parse(input: &[u8]) -> Result<Header, Finding<'_>> {
        let mut header = Header::default();
        let mut text = String::with_capacity(input.len());
        for (end, field) in header.ends.iter_mut().zip(fields(input)?) {
            text.extend(to_text(&joined(field)).split_ascii_whitespace());
            *end = text.len() as u32;
        }
        header.text = text.into();
        Ok(header)
    }
}

impl fmt::Debug for Header {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries((0..7).map(|index| self.field(index))).finish()
    }
}

/// The seven fields of the header that `rule` starts with. Those that it omits are empty.
pub(crate) fn fields(rule: &[u8]) -> Result<[&[u8]; 7], Finding<'_>> {
    let input = &rule[..memchr::memchr(b'(', rule).unwrap_or(rule.len())];
    let words = many_m_n(0, 7, terminated(alt((direction, field)), space));
    let (rest, words) = preceded(space, words).parse_complete(input).finish()?;
    if !rest.is_empty() {
        let (_, extra) = field(rest).finish()?;
        return Err(Code::BadHeader.at(extra, "the header has more than seven fields"));
    }
    assign(&words, input.trim_ascii())
}

fn direction(input: &[u8]) -> Checked<'_, &[u8]> {
    alt((tag("->"), tag("<>"), tag("=>"))).parse_complete(input)
}

/// One field: it ends at white space, unless that is within brackets or after `!`.
fn field(input: &[u8]) -> Checked<'_, &[u8]> {
    peek(take(1_usize)).parse_complete(input)?;
    let mut depth = 0;
    let mut rest = input;
    while let [byte, tail @ ..] = rest {
        let here = &rest[..1];
        let after_blanks = skip_blanks(rest);
        if after_blanks.len() < rest.len() {
            if depth == 0 && !before(input, rest).ends_with(b"!") {
                break;
            }
            rest = after_blanks;
            continue;
        }
        match byte {
            b'[' if depth == limit::LIST_DEPTH => {
                let message = format!("lists are nested more than {} deep", limit::LIST_DEPTH);
                return Err(Failure(Code::Limit.at(here, message)));
            }
            b'[' => depth += 1,
            b']' if depth == 0 => {
                return Err(Failure(Code::BadHeader.at(here, "this `]` closes no list")));
            }
            b']' => depth -= 1,
            0x80.. | ..b' ' => return Err(Failure(super::options::stray_character(rest))),
            b'"' | b';' => {
                return Err(Failure(Code::BadHeader.at(here, "the options start without a `(`")));
            }
            _ => {}
        }
        rest = tail;
    }
    match depth {
        0 => Ok((rest, before(input, rest))),
        _ => {
            Err(Failure(Code::BadHeader.at(input.trim_ascii_end(), "this list has no closing `]`")))
        }
    }
}

/// Gives each word its place among the seven fields.
fn assign<'a>(words: &[&'a [u8]], whole: &'a [u8]) -> Result<[&'a [u8]; 7], Finding<'a>> {
    let none = &whole[..0];
    let arrow = |word: &[u8]| direction(word).is_ok();
    if let Some(odd) = words.iter().take(2).find(|it| word(it).is_err() || arrow(it)) {
        let message = format!("expected an action and a protocol, found `{}`", cited(odd));
        return Err(Code::BadHeader.at(odd, message));
    }
    if let Some(second) = words.iter().filter(|word| arrow(word)).nth(1) {
        return Err(Code::BadHeader.at(second, "the header has a second direction"));
    }
    Ok(match *words {
        [] => [none; 7],
        [action] => [action, none, none, none, none, none, none],
        [action, protocol] => [action, protocol, none, none, none, none, none],
        [a, p, from, way, to] if arrow(way) => [a, p, from, none, way, to, none],
        [a, p, from, way, to, port] if arrow(way) => [a, p, from, none, way, to, port],
        [a, p, from, port, way, to] if arrow(way) => [a, p, from, port, way, to, none],
        [a, p, from, out, way, to, port] if arrow(way) => [a, p, from, out, way, to, port],
        _ if words.iter().any(|word| arrow(word)) => {
            let message = "expected an address and a port on each side of the direction";
            return Err(Code::BadHeader.at(whole, message));
        }
        _ => {
            let at = if words.len() == 7 { words[4] } else { whole };
            return Err(Code::BadHeader.at(at, "expected a direction: `->`, `<>` or `=>`"));
        }
    })
}
