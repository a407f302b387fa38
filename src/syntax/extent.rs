//! Finds where Snort 3 ends a rule, and which parts of it Snort 3 does not read.
//!
//! Lines mean nothing to Snort 3: a rule may span many, or share one with the next. So the only sure
//! way to find its end is to follow Snort 3's own grammar, token by token:
//!
//! ```text
//! rule     = word... "(" option... ")"
//! option   = keyword [":" argument ["," argument]...] ";"
//! argument = string | word [word | string]
//! ```
//!
//! The last `;` may be missing. The values of `metadata` and `reference` are any tokens up to a `;`.

use super::text::{before, first_line, skip_blanks};
use super::token::{self, RulePart, Token, TokenKind};

/// A rule that is well formed for Snort 3.
pub(super) struct RuleExtent<'a> {
    pub(super) text: &'a [u8],
    pub(super) comments: Vec<&'a [u8]>,
    /// Other parts that Snort 3 gives no meaning, but that the reader would: a backslash between two
    /// tokens, and in free text a backslash or a `;` within quotes or brackets.
    pub(super) noise: Vec<&'a [u8]>,
}

/// Follows the rule that `input` starts with. If it is malformed, gives how many bytes were read.
pub(super) fn of_rule(input: &[u8]) -> Result<RuleExtent<'_>, usize> {
    let mut walk = RuleWalk { input, rest: input, comments: Vec::new(), noise: Vec::new() };
    match walk.header().and_then(|()| walk.options()) {
        Some(()) => Ok(RuleExtent {
            text: before(input, walk.rest),
            comments: walk.comments,
            noise: walk.noise,
        }),
        None => Err(input.len() - walk.rest.len()),
    }
}

/// What follows the comment that `input` starts with, if that is a `#begin` which has an `#end`.
/// Both count only in the first column, but in any case and with any text after them.
pub(super) fn after_begin_end(input: &[u8]) -> Option<&[u8]> {
    let mut lines = memchr::memchr_iter(b'\n', input).map(|at| &input[at + 1..]);
    lines.find(|line| has_prefix(line, "#end")).map(|line| &line[first_line(line).len()..])
}

pub(super) fn has_prefix(input: &[u8], prefix: &str) -> bool {
    input.get(..prefix.len()).is_some_and(|it| it.eq_ignore_ascii_case(prefix.as_bytes()))
}

struct RuleWalk<'a> {
    input: &'a [u8],
    rest: &'a [u8],
    comments: Vec<&'a [u8]>,
    noise: Vec<&'a [u8]>,
}

impl<'a> RuleWalk<'a> {
    /// The next token that is no comment.
    fn next(&mut self, place: RulePart) -> Option<Token<'a>> {
        loop {
            let from = self.rest;
            let token = token::next(&mut self.rest, place)?;
            let gap = before(from, token.text);
            if !skip_blanks(gap).is_empty() {
                self.noise.push(gap);
            }
            if token.kind != TokenKind::Comment {
                return Some(token);
            }
            if has_prefix(token.text, "#begin") && before(self.input, token.text).ends_with(b"\n") {
                self.rest = after_begin_end(self.rest).unwrap_or(&self.rest[self.rest.len()..]);
            }
            self.comments.push(before(&from[gap.len()..], self.rest));
        }
    }

    fn header(&mut self) -> Option<()> {
        let mut has_direction = false;
        for count in 0..=7 {
            let Token { kind, text } = self.next(RulePart::Header)?;
            match kind {
                TokenKind::Mark => return (matches!(count, 1 | 2) || has_direction).then_some(()),
                TokenKind::String => return None,
                _ => has_direction |= matches!(count, 3 | 4) && matches!(text, b"->" | b"<>"),
            }
        }
        None
    }

    fn options(&mut self) -> Option<()> {
        loop {
            let keyword = self.next(RulePart::Options)?;
            if keyword.kind != TokenKind::Word {
                return (keyword.text == b")").then_some(());
            }
            let end = match (self.next(RulePart::Options)?.text, keyword.text) {
                (b":", b"metadata") => self.free_text(RulePart::Options)?,
                (b":", b"reference") => self.free_text(RulePart::Reference)?,
                (b":", b"pcre") => self.arguments(RulePart::Pcre)?,
                (b":", _) => self.arguments(RulePart::Options)?,
                (end, _) => end,
            };
            if end != b";" {
                return (end == b")").then_some(());
            }
        }
    }

    /// Gives the token that ends the arguments.
    fn arguments(&mut self, place: RulePart) -> Option<&'a [u8]> {
        let mut words = 0;
        loop {
            let Token { kind, text } = self.next(place)?;
            words = match kind {
                TokenKind::Mark if text == b"," => 0,
                TokenKind::Word if words < 2 => words + 1,
                TokenKind::String if words < 2 => 2,
                _ => return Some(text),
            };
        }
    }

    /// Gives the `;` that ends the text.
    fn free_text(&mut self, place: RulePart) -> Option<&'a [u8]> {
        loop {
            let text = self.next(place)?.text;
            if text == b";" {
                return Some(text);
            }
            self.noise.extend(memchr::memchr2_iter(b';', b'\\', text).map(|at| &text[at..=at]));
        }
    }
}
