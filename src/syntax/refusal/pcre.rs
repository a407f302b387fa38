//! Tells whether PCRE2 would compile a pattern, without linking PCRE2.
//!
//! One pass reads the pattern as PCRE2's parser does, and keeps only what its errors depend on: the
//! open groups, the captures, and whether the last item can be repeated. At a rare construct, such
//! as a conditional or a verb, it stops and lets the pattern pass. It does the same where versions
//! of PCRE2 differ.

use super::{Judgement, is_among, refuse_if};
use crate::syntax::dialect::Hosts;
use crate::syntax::encoding::cited;
use crate::syntax::finding::{Code, Finding};
use crate::syntax::options::RuleOption;
use crate::syntax::regex;
use crate::syntax::text::{before, negation, unquoted};

/// Checks the delimiters, the flags and the pattern of a `pcre` option.
pub(super) fn check_option<'a>(option: &RuleOption<'a>, host: Hosts) -> Judgement<'a> {
    if option.value.contains(&b'\n') {
        return Ok(());
    }
    let string = negation(option.value).1;
    let inside = unquoted(string);
    // Snort does without the closing quote.
    let inside =
        if inside == string { string.strip_prefix(b"\"").unwrap_or(string) } else { inside };
    let parts = match host {
        Hosts::SURICATA => regex::as_suricata(inside),
        _ => regex::as_snort(inside).filter(|(pattern, _)| !pattern.is_empty()),
    };
    let (pattern, flags) = parts.ok_or_else(|| {
        Code::InvalidPcre.at(option.value, "its pcre does not read `\"/pattern/flags\"`")
    })?;
    if let Some(flag) = flags.chunks(1).find(|flag| !regex::is_flag_of(flag[0], host)) {
        return Err(Code::InvalidPcre.at(flag, format!("`{}` is no flag of a pcre", cited(flag))));
    }
    let mut parser = PatternChecker {
        rest: pattern,
        is_pcre2: host != Hosts::SNORT2,
        group: GroupMode { extended: flags.contains(&b'x'), looks_behind: false },
        ..PatternChecker::default()
    };
    let names = if host == Hosts::SURICATA { regex::split_captures(inside).1 } else { &[] };
    match parser.pattern() {
        Ok(()) => {
            let count = names.split(|&byte| byte == b',').filter(|it| !it.is_empty()).count();
            refuse_if(parser.captures > 0 && count > parser.captures as usize, || {
                Code::InvalidPcre.at(names, "its pcre names more captures than it has")
            })
        }
        Err(EarlyEnd::Unsure) => Ok(()),
        Err(EarlyEnd::Fault(finding)) => Err(finding),
    }
}

enum EarlyEnd<'a> {
    Fault(Finding<'a>),
    Unsure,
}

type PatternResult<'a, T = ()> = Result<T, EarlyEnd<'a>>;

/// What holds within a group.
#[derive(Clone, Copy, Default)]
struct GroupMode {
    extended: bool,
    looks_behind: bool,
}

/// What an escape, or a member of a class, stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum PatternItem {
    Byte(u8),
    Set,
    /// A place, such as `\b`, which cannot be repeated.
    Anchor,
    Other,
}

#[derive(Default)]
struct PatternChecker<'a> {
    rest: &'a [u8],
    /// From the start of the item that is being read.
    item: &'a [u8],
    /// Snort 2 has the first PCRE, which takes an unknown escape or a stray `-` as text.
    is_pcre2: bool,
    repeatable: bool,
    group: GroupMode,
    outer_groups: Vec<GroupMode>,
    captures: u32,
    names: Vec<&'a [u8]>,
    may_repeat_names: bool,
    /// The greatest number of a capture that is referred to, and the reference.
    reference: Option<(u32, &'a [u8])>,
    named_references: Vec<&'a [u8]>,
}

impl<'a> PatternChecker<'a> {
    /// Blames the text that has been read of the current item.
    fn fault<T>(&self, cause: &str) -> PatternResult<'a, T> {
        let at = before(self.item, self.rest);
        Err(EarlyEnd::Fault(
            Code::InvalidPcre.at(at, format!("in its pcre, `{}` {cause}", cited(at))),
        ))
    }

    fn take(&mut self) -> Option<u8> {
        let (&first, rest) = self.rest.split_first()?;
        self.rest = rest;
        Some(first)
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix.as_bytes()).map(|rest| self.rest = rest).is_some()
    }

    /// Reads up to `most` digits, and gives their value if there is any.
    fn number(&mut self, radix: u32, most: usize) -> Option<u32> {
        let digits = self.rest.iter().take(most).map_while(|&it| char::from(it).to_digit(radix));
        let (count, value) = digits.fold((0, 0_u32), |(count, sum), digit| {
            (count + 1, sum.saturating_mul(radix).saturating_add(digit))
        });
        self.rest = &self.rest[count..];
        (count > 0).then_some(value)
    }

    /// Reads past `end`, and gives what lies before it.
    fn until(&mut self, end: u8) -> PatternResult<'a, &'a [u8]> {
        let Some(at) = memchr::memchr(end, self.rest) else {
            return self.fault(&format!("has no closing `{}`", char::from(end)));
        };
        let text = &self.rest[..at];
        self.rest = &self.rest[at + 1..];
        Ok(text)
    }

    fn pattern(&mut self) -> PatternResult<'a> {
        loop {
            self.item = self.rest;
            let Some(byte) = self.take() else { break };
            self.repeatable = match byte {
                b' ' | b'\t'..=b'\r' | 0x85 if self.group.extended => continue,
                b'#' if self.group.extended => break,
                b'\\' if self.eat("E") => continue,
                b'\\' if self.eat("Q") => {
                    let length = memchr::memmem::find(self.rest, br"\E").unwrap_or(self.rest.len());
                    self.rest = &self.rest[length..];
                    self.repeatable || length > 0
                }
                b'\\' => self.escape(false)? != PatternItem::Anchor,
                b'[' => self.class().map(|()| true)?,
                b'(' if self.eat("?#") => self.until(b')').map(|_| self.repeatable)?,
                b'(' => self.open_group()?,
                b')' => {
                    let Some(outer) = self.outer_groups.pop() else {
                        return self.fault("closes no group");
                    };
                    self.group = outer;
                    true
                }
                b'*' | b'+' => self.repeat(false).map(|()| false)?,
                b'?' => self.repeat(true).map(|()| false)?,
                b'{' => !self.braces()?,
                b'|' | b'^' | b'$' => false,
                _ => true,
            };
        }
        self.resolve_references()
    }

    fn resolve_references(&self) -> PatternResult<'a> {
        let numbered = self.reference.filter(|&(number, _)| number > self.captures).map(|it| it.1);
        let named = self.named_references.iter().find(|name| !self.names.contains(name));
        let Some(at) = numbered.or(named.copied()) else { return Ok(()) };
        let message = format!("in its pcre, `{}` refers to no group", cited(at));
        Err(EarlyEnd::Fault(Code::InvalidPcre.at(at, message)))
    }

    fn repeat(&mut self, is_bounded: bool) -> PatternResult<'a> {
        if !self.repeatable {
            return self.fault("has nothing before it to repeat");
        }
        if self.group.looks_behind && !is_bounded {
            return self.fault("gives a look-behind no greatest length");
        }
        let _ = self.eat("?") || self.eat("+");
        Ok(())
    }

    /// Gives whether the `{` starts a repeat. If not, it is text.
    fn braces(&mut self) -> PatternResult<'a, bool> {
        let start = self.rest;
        let least = self.number(10, usize::MAX);
        let most = if self.eat(",") { self.number(10, usize::MAX) } else { least };
        let Some(least) = least.filter(|_| self.eat("}")) else {
            self.rest = start;
            return Ok(false);
        };
        if most.unwrap_or(0).max(least) > 65535 {
            return self.fault("repeats more than 65535 times");
        }
        if most.is_some_and(|most| most < least) {
            return self.fault("has its greater number first");
        }
        self.repeat(most.is_some()).map(|()| true)
    }

    /// Reads what follows a backslash.
    fn escape(&mut self, in_class: bool) -> PatternResult<'a, PatternItem> {
        let digits = self.rest;
        let Some(letter) = self.take() else { return self.fault("ends the pattern") };
        let value = match letter {
            b'b' if in_class => 8,
            b'a' | b'e' | b'f' | b'n' | b'r' | b't' => {
                let index = b"aefnrt".iter().position(|&it| it == letter).unwrap_or(0);
                b"\x07\x1B\x0C\n\r\t"[index].into()
            }
            b'c' => match self.take() {
                Some(control @ b' '..=b'~') => (control.to_ascii_uppercase() ^ 0x40).into(),
                _ => return self.fault("needs a printable character after it"),
            },
            b'x' | b'o' if self.eat("{") => {
                let value = self.number(if letter == b'x' { 16 } else { 8 }, usize::MAX);
                match value.filter(|_| self.eat("}")) {
                    Some(value) => value,
                    None if self.rest.starts_with(b" ") || !self.is_pcre2 => {
                        return Err(EarlyEnd::Unsure);
                    }
                    None => return self.fault("needs digits and a `}`"),
                }
            }
            b'x' => self.number(16, 2).unwrap_or(0),
            b'8' | b'9' if in_class => letter.into(),
            b'0'..=b'9' => {
                self.rest = digits;
                let number = self.number(10, usize::MAX).unwrap_or(0);
                let is_reference = number < 10 || letter >= b'8' || number <= self.captures;
                if is_reference && !in_class && letter != b'0' {
                    self.refer_to(number);
                    return Ok(PatternItem::Other);
                }
                self.rest = digits;
                self.number(8, 3).unwrap_or(0)
            }
            b'd' | b'D' | b's' | b'S' | b'w' | b'W' | b'h' | b'H' | b'v' | b'V' => {
                return Ok(PatternItem::Set);
            }
            b'g' | b'k' | b'p' | b'P' | b'Q' | b'E' => return self.rare_escape(letter, in_class),
            b'A' | b'b' | b'B' | b'G' | b'K' | b'z' | b'Z' if !in_class => {
                return Ok(PatternItem::Anchor);
            }
            b'C' | b'N' | b'R' | b'X' if !in_class => return Ok(PatternItem::Other),
            _ if !letter.is_ascii_alphabetic() => letter.into(),
            _ if !self.is_pcre2 => return Err(EarlyEnd::Unsure),
            _ if in_class => return self.fault("is no escape within a class"),
            _ => return self.fault("is no escape"),
        };
        u8::try_from(value)
            .map(PatternItem::Byte)
            .or_else(|_| self.fault("is more than a byte holds"))
    }

    fn rare_escape(&mut self, letter: u8, in_class: bool) -> PatternResult<'a, PatternItem> {
        let next = self.rest.first().map_or(0, u8::to_ascii_uppercase);
        let (starts, wanted): (&[u8], _) = match letter {
            b'p' | b'P' => (b"{CLMNPSZ", "needs a property after it"),
            b'k' if !in_class => (b"{<'", "needs a name after it"),
            b'g' if !in_class => (b"{<'+-0123456789", "needs a group after it"),
            _ => return Err(EarlyEnd::Unsure),
        };
        if starts.contains(&next) { Err(EarlyEnd::Unsure) } else { self.fault(wanted) }
    }

    fn refer_to(&mut self, number: u32) {
        self.reference = self.reference.max(Some((number, before(self.item, self.rest))));
    }

    /// Reads what follows a `[`.
    fn class(&mut self) -> PatternResult<'a> {
        if self.eat("[:<:]]") || self.eat("[:>:]]") {
            return Ok(());
        }
        if self.posix_name().is_some() {
            return self.fault("must stand within a class");
        }
        let opening = self.item;
        self.eat("^");
        loop {
            self.item = self.rest;
            let low = self.member(opening)?;
            if matches!(self.rest, [b'-', next, ..] if *next != b']') {
                self.take();
                match (low, self.member(opening)?) {
                    (PatternItem::Byte(low), PatternItem::Byte(high)) if low <= high => {}
                    (PatternItem::Byte(_), PatternItem::Byte(_)) => {
                        return self.fault("ends before it starts");
                    }
                    _ if self.is_pcre2 => return self.fault("is no range: write the `-` as `\\-`"),
                    _ => return Err(EarlyEnd::Unsure),
                }
            }
            if self.eat("]") {
                return Ok(());
            }
        }
    }

    fn member(&mut self, opening: &'a [u8]) -> PatternResult<'a, PatternItem> {
        const NAMES: &str =
            "alnum alpha ascii blank cntrl digit graph lower print punct space upper word xdigit";
        match self.take() {
            Some(b'\\') => self.escape(true),
            Some(b'[') => match self.posix_name() {
                None => Ok(PatternItem::Byte(b'[')),
                Some([b':', b'^', name @ ..] | [b':', name @ ..]) if is_among(name, NAMES) => {
                    Ok(PatternItem::Set)
                }
                Some(_) => self.fault("is no known class"),
            },
            Some(byte) => Ok(PatternItem::Byte(byte)),
            None => {
                self.item = opening;
                self.fault("has no closing `]`")
            }
        }
    }

    /// Reads the `:name:]` after a `[`, or the same with `.` or `=`, and gives `:name`.
    fn posix_name(&mut self) -> Option<&'a [u8]> {
        let (&mark, mut rest) = self.rest.split_first().filter(|it| b":.=".contains(it.0))?;
        loop {
            rest = match rest {
                [b'\\', b']' | b'\\', tail @ ..] => tail,
                [b'[', next, ..] if *next == mark => return None,
                [] | [b']', ..] => return None,
                [last, b']', tail @ ..] if *last == mark => {
                    return Some(before(std::mem::replace(&mut self.rest, tail), rest));
                }
                [_, tail @ ..] => tail,
            }
        }
    }

    /// Reads what follows a `(`. Gives whether that was a whole item, which can be repeated.
    fn open_group(&mut self) -> PatternResult<'a, bool> {
        let (mut inner, start) = (self.group, self.rest);
        match start {
            [b'*', b':' | b'A'..=b'Z' | b'a'..=b'z', ..]
            | [b'?', b'(' | b'C' | b'R' | b'*' | b'[' | b'+' | b'0'..=b'9', ..]
            | [b'?', b'-', b'0'..=b'9', ..]
            | [b'?', b'<', b'*', ..] => return Err(EarlyEnd::Unsure),
            _ if !self.eat("?") => self.captures += 1,
            _ if self.eat(":") || self.eat(">") => {}
            _ if self.eat("|") => self.may_repeat_names = true,
            _ if self.eat("=") || self.eat("!") => inner.looks_behind = false,
            _ if self.eat("<=") || self.eat("<!") => inner.looks_behind = true,
            _ if self.eat("<") || self.eat("P<") => self.name_capture(b'>')?,
            _ if self.eat("'") => self.name_capture(b'\'')?,
            _ if self.eat("P=") || self.eat("P>") || self.eat("&") => {
                let name = self.until(b')')?;
                self.named_references.push(name);
                return Ok(true);
            }
            _ => {
                if !self.flags(&mut inner)? {
                    self.group = inner;
                    return Ok(false);
                }
            }
        }
        self.outer_groups.push(std::mem::replace(&mut self.group, inner));
        Ok(false)
    }

    fn name_capture(&mut self, end: u8) -> PatternResult<'a> {
        /// Keeps the searches among the names short.
        const MOST_NAMES: usize = 256;
        let name = self.until(end)?;
        let is_word = name.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_');
        if !is_word || name.first().is_none_or(u8::is_ascii_digit) {
            return self.fault("needs a name of letters, digits and `_`");
        }
        if self.names.contains(&name) && !self.may_repeat_names {
            return self.fault("has the name of an earlier group");
        }
        self.captures += 1;
        self.names.push(name);
        if self.names.len() > MOST_NAMES { Err(EarlyEnd::Unsure) } else { Ok(()) }
    }

    /// Reads `i-x)` or `i-x:`, and gives whether it opens a group.
    fn flags(&mut self, group: &mut GroupMode) -> PatternResult<'a, bool> {
        let mut on = true;
        loop {
            match self.take() {
                Some(b')') => return Ok(false),
                Some(b':') => return Ok(true),
                Some(b'-') => on = false,
                Some(b'x') if !self.rest.starts_with(b"x") => group.extended = on,
                Some(b'J') => self.may_repeat_names = true,
                Some(b'i' | b'm' | b'n' | b's' | b'U') => {}
                Some(b'x' | b'^' | b'a' | b'r' | b'X') => return Err(EarlyEnd::Unsure),
                _ => return self.fault("starts no kind of group"),
            }
        }
    }
}

/// Suricata refuses upper case in a pattern for the host name, which it has put in lower case. It
/// does not look at the letter after a backslash, or the digits after `\x`.
pub(super) fn is_lower_case(pattern: &[u8]) -> Judgement<'_> {
    let plain = &pattern[..memchr::memmem::find(pattern, br"\x").unwrap_or(pattern.len())];
    let is_upper = |at: &usize| plain[*at].is_ascii_uppercase() && !plain[..*at].ends_with(b"\\");
    let at = (0..plain.len()).find(is_upper);
    refuse_if(at.is_some(), || {
        let message = "the host name is in lower case, and its pcre is not";
        Code::CannotMatch
            .at(&plain[at.unwrap_or(0)..][..1], message)
            .with_fix("write it in lower case")
    })
}
