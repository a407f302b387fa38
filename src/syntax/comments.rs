//! Turns Snort 3's comments into spaces, so that no later stage has to know them.
//!
//! Snort 3 allows a comment between any two tokens, even within the value of an option. The result
//! has the same length and the same lines as the file, so an offset in one serves for the other:
//!
//! ```text
//! content:"a", depth 5 /* why */, nocase;
//! content:"a", depth 5          , nocase;
//! ```
//!
//! A comment that fills its line is left for the reader, since every dialect has those.

use std::borrow::Cow;

use memchr::memmem;

use super::dialect::Hosts;
use super::finding::{Code, Finding};
use super::options::closes_rule;
use super::reader::{after_logical_line, starts_rule, starts_with_word};
use super::text::{before, first_line, offset_in, skip_blanks};
use super::token::{self, Place, Token, TokenKind, after_block_comment};

/// A text without its comments.
pub(crate) struct Uncommented<'a> {
    pub(crate) text: Cow<'a, [u8]>,
    /// Where a comment starts that is never closed. What follows it is kept.
    unclosed: Option<usize>,
}

impl Uncommented<'_> {
    /// The warning that Snort 3 skips the rest of the text, if it does.
    pub(crate) fn unclosed(&self) -> Option<Finding<'_>> {
        let message = "this comment is never closed, so Snort 3 skips the rest of the file";
        self.unclosed.map(|at| Code::SkippedText.at(&self.text[at..=at], message))
    }
}

/// Where `hosts` has others beside Snort 3, what one of those would read as a rule is kept.
pub(crate) fn remove(text: &[u8], hosts: Hosts) -> Uncommented<'_> {
    let mut remover = Remover {
        source: text,
        only_snort3: hosts == Hosts::SNORT3,
        begins_close: true,
        stars_close: true,
        out: Uncommented { text: Cow::Borrowed(text), unclosed: None },
    };
    let mut rest = skip_blanks(text);
    while hosts.may_be(Hosts::SNORT3) && !rest.is_empty() {
        rest = skip_blanks(remover.statement(rest));
    }
    remover.out
}

struct Remover<'a> {
    source: &'a [u8],
    only_snort3: bool,
    /// False once a comment of that kind has no end, so that none is searched for again.
    begins_close: bool,
    stars_close: bool,
    out: Uncommented<'a>,
}

impl<'a> Remover<'a> {
    /// Takes a comment, a directive or a rule, and gives what follows it.
    fn statement(&mut self, input: &'a [u8]) -> &'a [u8] {
        let start = offset_in(self.source, input);
        let starts_line = self.source[..start].last().is_none_or(|&byte| byte == b'\n');
        let after_comment = match input {
            [0xEF, 0xBB, 0xBF, rest @ ..] => return rest,
            [b'#', ..] if starts_line && self.begins_close && has_prefix(input, "#begin") => {
                let end = after_end_line(input);
                self.begins_close = end.is_some();
                end
            }
            [b'#', ..] => return &input[first_line(input).len()..],
            [b'/', b'*', ..] => {
                let end = self.stars_close.then(|| after_block_comment(input)).flatten();
                self.stars_close = end.is_some();
                end
            }
            _ => return self.rule(input),
        };
        let Some(rest) = after_comment else {
            if self.only_snort3 {
                self.out.unclosed.get_or_insert(start);
                self.blank(first_line(input));
            }
            return &input[first_line(input).len()..];
        };
        self.blank_between_rules(before(input, rest));
        rest
    }

    /// The other hosts load a rule that starts a line, whatever stands on the lines around it.
    fn blank_between_rules(&mut self, mut comment: &'a [u8]) {
        while !self.only_snort3 && !comment.is_empty() {
            let line = before(comment, after_logical_line(comment));
            comment = &comment[line.len()..];
            if !(starts_rule(line) && line.trim_ascii_end().ends_with(b")")) {
                self.blank(line);
            }
        }
        self.blank(comment);
    }

    /// Takes a rule, token by token, unless its first line shows that there is nothing to remove.
    fn rule(&mut self, input: &'a [u8]) -> &'a [u8] {
        let line = first_line(input);
        let is_plain =
            closes_rule(line) && memmem::find(line, b"/*").is_none() && !self.only_snort3;
        let is_include = starts_with_word(input, "include");
        if is_plain || !(is_include || starts_rule(line) || line.contains(&b'(')) {
            return &input[line.len()..];
        }
        // To another host, a `#` within a rule of one logical line is text.
        let one_line = before(input, after_logical_line(input));
        let classic_end = (!self.only_snort3 && closes_rule(one_line)).then_some(one_line.len());
        let (mut rest, mut place, mut key) = (input, Place::Header, None::<&[u8]>);
        loop {
            let from = rest;
            let Some(Token { kind, text }) = token::next(&mut rest, place) else { return rest };
            // After a malformed rule, reading starts afresh with the next one.
            let passed = before(from, if kind == TokenKind::Comment { text } else { rest });
            let mut lines = memchr::memchr_iter(b'\n', passed).map(|it| &from[it + 1..]);
            if let Some(next) = lines.find(|it| starts_rule(first_line(it))) {
                return next;
            }
            let at = offset_in(input, text);
            let is_free_text = matches!(key, Some(b"metadata" | b"reference"));
            if self.only_snort3 {
                self.blank_escapes(before(from, text));
                if is_free_text && kind != TokenKind::Mark {
                    self.defuse(text);
                }
            }
            match (kind, text) {
                (TokenKind::Comment, [b'#', ..]) if classic_end.is_some_and(|end| at < end) => {
                    return rest;
                }
                (TokenKind::Comment, _)
                    if has_prefix(text, "#begin") && input[..at].ends_with(b"\n") =>
                {
                    rest = self.statement(&input[at..]);
                }
                (TokenKind::Comment, [b'/', ..]) if after_block_comment(text).is_none() => {
                    return rest;
                }
                // To another host, these may be options.
                (TokenKind::Comment, _) if classic_end.is_some() && text.contains(&b';') => {}
                (TokenKind::Comment, _) => self.blank(text),
                (TokenKind::Mark, b"(") if place == Place::Header => place = Place::Options,
                (TokenKind::Mark, b")") if !is_free_text => return rest,
                (TokenKind::Mark, b";") => (place, key) = (Place::Options, None),
                (TokenKind::Mark, b":") if key == Some(b"reference") => place = Place::Reference,
                (TokenKind::Mark, b":") if key == Some(b"pcre") => place = Place::Pcre,
                (TokenKind::Word, _) if place == Place::Options => key = key.or(Some(text)),
                (TokenKind::Word, _) if is_include && at > 0 => return rest,
                _ => {}
            }
        }
    }

    /// Between two tokens, Snort 3 drops a backslash and the character after it.
    fn blank_escapes(&mut self, gap: &[u8]) {
        if !skip_blanks(gap).is_empty() {
            self.blank(gap);
        }
    }

    /// A token of `metadata` or `reference` may hold a `;` in quotes or brackets, or end in `\\`.
    /// The reader would then end the option elsewhere than Snort 3 does, so these become spaces too.
    fn defuse(&mut self, token: &[u8]) {
        for at in memchr::memchr2_iter(b';', b'\\', token) {
            self.blank(&token[at..=at]);
        }
    }

    /// Line feeds stay, so that lines keep their numbers.
    fn blank(&mut self, part: &[u8]) {
        if !part.is_empty() {
            let start = offset_in(self.source, part);
            let bytes = &mut self.out.text.to_mut()[start..start + part.len()];
            bytes.iter_mut().filter(|byte| **byte != b'\n').for_each(|byte| *byte = b' ');
        }
    }
}

fn has_prefix(input: &[u8], prefix: &str) -> bool {
    input.get(..prefix.len()).is_some_and(|it| it.eq_ignore_ascii_case(prefix.as_bytes()))
}

/// What follows the first line of `input` that starts with `#end`.
fn after_end_line(input: &[u8]) -> Option<&[u8]> {
    let mut lines = memchr::memchr_iter(b'\n', input).map(|at| &input[at + 1..]);
    lines.find(|line| has_prefix(line, "#end")).map(|line| &line[first_line(line).len()..])
}
