//! Respells a PCRE2 pattern for regex-syntax, as a pattern that matches at least the same strings.
//!
//! The two read many constructs differently, so none is passed on as it stands: every literal byte
//! is spelt out, and what regex-syntax lacks becomes something looser.

use super::class;
use super::escape::{self, Escape};
use crate::syntax::limit;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PcreFlags {
    pub(super) caseless: bool,
    pub(super) multi_line: bool,
    pub(super) extended: bool,
    /// `$` does not match before a last newline.
    pub(super) strict_end: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Untranslated {
    /// PCRE2 refuses it too, for this reason.
    Invalid(&'static str),
    TooDeep,
    NotModelled,
}

/// In `pattern`, `.` is any byte, a capture is a positive look-around, and `(?m:$)` is the end or
/// the place before a last newline.
#[derive(Debug, Default)]
pub(super) struct Translation {
    pub(super) pattern: String,
    /// It has `\G`.
    pub(super) has_resume_anchor: bool,
    /// It has braces that are a repeat only in newer versions of PCRE2.
    pub(super) has_loose_braces: bool,
}

/// A group that lies deeper than this becomes a gap of any length. The passes over the parsed
/// pattern recurse, and must fit a thread's stack of 128 KiB.
pub(super) const MODELLED_DEPTH: usize = 16;

const NOTHING: &str = "(?:)";
const ANYTHING: &str = "(?:.*)";
const NEAR_END: &str = "(?m:$)";

pub(super) fn translate(pattern: &[u8], flags: PcreFlags) -> Result<Translation, Untranslated> {
    let mut translator = Translator {
        input: pattern,
        flags,
        open: Vec::new(),
        groups: pattern.iter().filter(|&&byte| byte == b'(').count(),
        repeatable: false,
        deep_start: 0,
        out: Translation::default(),
    };
    translator.emit(if flags.caseless { "(?i)" } else { "" }, false);
    while let Some(&byte) = take_first(&mut translator.input) {
        translator.token(byte)?;
    }
    if !translator.open.is_empty() {
        return Err(Untranslated::Invalid("a `(` in the pattern has no closing `)`"));
    }
    Ok(translator.out)
}

pub(super) fn take_first<'p>(input: &mut &'p [u8]) -> Option<&'p u8> {
    let (first, rest) = input.split_first()?;
    *input = rest;
    Some(first)
}

pub(super) fn push_byte(out: &mut String, byte: u8) {
    if byte.is_ascii_alphanumeric() {
        out.push(byte.into());
    } else {
        out.push_str("\\x");
        out.extend(
            [byte >> 4, byte & 15].map(|digit| char::from(b"0123456789ABCDEF"[usize::from(digit)])),
        );
    }
}

struct Translator<'p> {
    input: &'p [u8],
    flags: PcreFlags,
    /// For each open group, the flags outside it and the text that closes it.
    open: Vec<(PcreFlags, &'static str)>,
    /// An upper bound on the pattern's captures.
    groups: usize,
    /// The output ends with something that a repeat may follow.
    repeatable: bool,
    /// Where the output of the outermost open group beyond [`MODELLED_DEPTH`] starts.
    deep_start: usize,
    out: Translation,
}

impl<'p> Translator<'p> {
    fn emit(&mut self, text: &str, repeatable: bool) {
        self.out.pattern.push_str(text);
        self.repeatable = repeatable;
    }

    fn byte(&mut self, byte: u8) {
        push_byte(&mut self.out.pattern, byte);
        self.repeatable = true;
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.input.strip_prefix(prefix.as_bytes()).map(|rest| self.input = rest).is_some()
    }

    fn skip_past(&mut self, end: u8) -> Result<(), Untranslated> {
        let at = memchr::memchr(end, self.input).ok_or(Untranslated::NotModelled)?;
        self.input = &self.input[at + 1..];
        Ok(())
    }

    fn token(&mut self, byte: u8) -> Result<(), Untranslated> {
        match byte {
            b' ' | b'\t'..=b'\r' | 0x85 if self.flags.extended => {}
            b'#' if self.flags.extended => {
                self.skip_past(b'\n').unwrap_or_else(|_| self.input = &[])
            }
            b'\\' => self.escape()?,
            b'[' if self.eat("[:<:]]") || self.eat("[:>:]]") => self.emit(NOTHING, true),
            b'[' => {
                class::translate(&mut self.input, &mut self.out.pattern)?;
                self.repeatable = true;
            }
            b'(' => self.group()?,
            b')' => {
                let unopened = Untranslated::Invalid("a `)` in the pattern closes no group");
                let (flags, close) = self.open.pop().ok_or(unopened)?;
                self.flags = flags;
                if self.open.len() == MODELLED_DEPTH {
                    self.out.pattern.truncate(self.deep_start);
                    self.emit(ANYTHING, true);
                } else {
                    self.emit(close, true);
                }
            }
            b'|' => self.emit("|", false),
            b'.' => self.emit(".", true),
            b'^' | b'$' if self.flags.multi_line => self.emit(NOTHING, true),
            b'^' => self.emit(r"\A", true),
            b'$' => self.emit(if self.flags.strict_end { r"\z" } else { NEAR_END }, true),
            b'*' => self.repeat("*")?,
            b'+' => self.repeat("+")?,
            b'?' => self.repeat("?")?,
            b'{' => self.braces()?,
            _ => self.byte(byte),
        }
        Ok(())
    }

    /// Lazy and possessive repeats match no more than greedy ones.
    fn repeat(&mut self, repeat: &str) -> Result<(), Untranslated> {
        if !self.repeatable {
            return Err(Untranslated::NotModelled);
        }
        let _ = self.eat("?") || self.eat("+");
        self.emit(repeat, false);
        Ok(())
    }

    fn braces(&mut self) -> Result<(), Untranslated> {
        let allowed = |byte: &&u8| matches!(byte, b'0'..=b'9' | b',' | b' ' | b'\t');
        let (inside, rest) = self.input.split_at(self.input.iter().take_while(allowed).count());
        let commas = inside.iter().filter(|&&byte| byte == b',').count();
        if !rest.starts_with(b"}") || commas > 1 || !inside.iter().any(u8::is_ascii_digit) {
            self.byte(b'{');
            return Ok(());
        }
        self.input = &rest[1..];
        if inside[0] != b',' && !inside.iter().any(u8::is_ascii_whitespace) {
            return self.repeat(&format!("{{{}}}", inside.escape_ascii()));
        }
        // Allow for both readings. A repeat after the braces then finds nothing to change.
        self.out.has_loose_braces = true;
        self.emit(if self.repeatable { "*" } else { "" }, false);
        self.emit(ANYTHING, false);
        self.emit(NOTHING, true);
        Ok(())
    }

    fn escape(&mut self) -> Result<(), Untranslated> {
        let whole = self.input;
        match escape::read(&mut self.input, false)? {
            Escape::Byte(byte) => self.byte(byte),
            Escape::Set(set) => self.emit(set, true),
            Escape::Reference => self.reference(whole)?,
            Escape::Letter(b'A') => self.emit(r"\A", true),
            Escape::Letter(b'G') => {
                self.out.has_resume_anchor = true;
                self.emit(r"\A", true);
            }
            Escape::Letter(b'z') => self.emit(r"\z", true),
            Escape::Letter(b'Z') => self.emit(NEAR_END, true),
            Escape::Letter(b'b' | b'B' | b'K') => self.emit(NOTHING, true),
            Escape::Letter(b'C' | b'N') => self.emit(".", true),
            Escape::Letter(b'R') => self.emit("(?:..?)", true),
            Escape::Letter(b'X') => self.emit("(?:.+)", true),
            Escape::Letter(b'E') => {}
            Escape::Letter(b'Q') => {
                while !self.eat(r"\E") {
                    let Some(&byte) = take_first(&mut self.input) else { break };
                    self.byte(byte);
                }
            }
            Escape::Letter(letter @ (b'g' | b'k' | b'p' | b'P')) => {
                let property = letter.eq_ignore_ascii_case(&b'p');
                match take_first(&mut self.input) {
                    Some(b'{') => self.skip_past(b'}')?,
                    Some(b'<') => self.skip_past(b'>')?,
                    Some(b'\'') => self.skip_past(b'\'')?,
                    _ if property => {}
                    _ => self.skip_digits(),
                }
                self.emit(if property { "." } else { ANYTHING }, true);
            }
            Escape::Letter(_) => return Err(Untranslated::NotModelled),
        }
        Ok(())
    }

    fn skip_digits(&mut self) {
        self.input = &self.input[self.input.iter().take_while(|it| it.is_ascii_digit()).count()..];
    }

    /// `whole` starts at the first digit.
    fn reference(&mut self, whole: &'p [u8]) -> Result<(), Untranslated> {
        let digits = whole.iter().take_while(|it| it.is_ascii_digit());
        let number = digits
            .fold(0_usize, |sum, it| sum.saturating_mul(10).saturating_add(usize::from(it - b'0')));
        if number < 10 || whole[0] >= b'8' || number <= self.groups {
            self.skip_digits();
            // If it is octal after all, a repeat may apply to its last digit alone.
            self.emit(ANYTHING, false);
            self.emit(NOTHING, true);
            return Ok(());
        }
        self.input = whole;
        if let Escape::Byte(byte) = escape::digits(&mut self.input, 8, 3)? {
            self.byte(byte);
        }
        Ok(())
    }

    fn enter(&mut self, open: &str, close: &'static str) -> Result<(), Untranslated> {
        if self.open.len() == limit::REGEX_DEPTH {
            return Err(Untranslated::TooDeep);
        }
        if self.open.len() == MODELLED_DEPTH {
            self.deep_start = self.out.pattern.len();
        }
        self.open.push((self.flags, close));
        self.emit(open, false);
        Ok(())
    }

    fn group(&mut self) -> Result<(), Untranslated> {
        // A verb such as `(*ACCEPT)` can end the match early.
        if self.input.starts_with(b"*") || self.input.starts_with(b"?(") {
            return Err(Untranslated::NotModelled);
        }
        if !self.eat("?") || self.eat(":") || self.eat(">") || self.eat("|") {
            return self.enter("(?:", ")");
        }
        if self.eat("#") {
            return self.skip_past(b')');
        }
        if self.eat("=") || self.eat("<=") {
            return self.enter("(", ")");
        }
        if self.eat("!") || self.eat("<!") {
            return self.enter("(?:(?:", "){0})");
        }
        match self.input {
            [b'<', b'*', ..] => Err(Untranslated::NotModelled),
            [b'<', ..] | [b'P', b'<', ..] => {
                self.skip_past(b'>').and_then(|()| self.enter("(?:", ")"))
            }
            [b'\'', rest @ ..] => {
                self.input = rest;
                self.skip_past(b'\'').and_then(|()| self.enter("(?:", ")"))
            }
            // A reference to a group, or a call of one.
            [b'P' | b'R' | b'&' | b'+' | b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..] => {
                self.emit(ANYTHING, true);
                self.skip_past(b')')
            }
            _ => self.set_flags(),
        }
    }

    /// `(?i-s)` or `(?i:`.
    fn set_flags(&mut self) -> Result<(), Untranslated> {
        let (mut flags, mut on) = (self.flags, true);
        loop {
            match *take_first(&mut self.input).ok_or(Untranslated::NotModelled)? {
                b'-' => on = false,
                b'^' => flags = PcreFlags { strict_end: flags.strict_end, ..PcreFlags::default() },
                b'i' => flags.caseless = on,
                b'm' => flags.multi_line = on,
                // `xx` also changes classes.
                b'x' if !self.input.starts_with(b"x") => flags.extended = on,
                b's' | b'n' | b'J' | b'U' => {}
                b':' => break self.enter(if flags.caseless { "(?i:" } else { "(?-i:" }, ")")?,
                b')' => break self.emit(if flags.caseless { "(?i)" } else { "(?-i)" }, false),
                _ => return Err(Untranslated::NotModelled),
            }
        }
        self.flags = flags;
        Ok(())
    }
}
