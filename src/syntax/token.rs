//! Splits text into tokens as Snort 3 does.
//!
//! Suricata cuts a line at each `;`, but Snort 3 reads a stream of tokens, and what a character
//! means depends on where it stands. `#` and `/*` open a comment only at the start of a token, so
//! `a#b` is one word. `"` and `[` open a string and a list only there too.

use memchr::{memchr, memchr2};

use super::text::{before, first_line};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TokenKind {
    /// One of the characters that end a word at this place.
    Mark,
    Word,
    String,
    List,
    Comment,
}

/// What Snort 3 is reading, which decides where a token ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RulePart {
    Header,
    Options,
    /// Only `;` ends the value, so that a URL may hold the other marks.
    Reference,
    /// A string runs on to the `;`, whatever quotes it holds.
    Pcre,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Token<'a> {
    pub(crate) kind: TokenKind,
    pub(crate) text: &'a [u8],
}

/// Takes the next token off `input`. A string, list or comment that is not closed takes the rest.
pub(crate) fn next<'a>(input: &mut &'a [u8], place: RulePart) -> Option<Token<'a>> {
    let marks: &[u8] = match place {
        RulePart::Header => b"(",
        RulePart::Options | RulePart::Pcre => b"(:,;)",
        RulePart::Reference => b";",
    };
    while let [b' ' | b'\t'..=b'\r', rest @ ..] | [b'\\', _, rest @ ..] = *input {
        *input = rest;
    }
    let start = *input;
    let end = &start[start.len()..];
    let (kind, rest) = match start {
        [] => return None,
        [mark, rest @ ..] if marks.contains(mark) => (TokenKind::Mark, rest),
        [b'#', ..] => (TokenKind::Comment, &start[first_line(start).len()..]),
        [b'/', b'*', ..] => (TokenKind::Comment, after_block_comment(start).unwrap_or(end)),
        [b'[', ..] => (TokenKind::List, after_list(start).unwrap_or(end)),
        [b'"', body @ ..] | [b'!', b'"', body @ ..] if place == RulePart::Pcre => {
            (TokenKind::String, from_unescaped(body, b';').unwrap_or(end))
        }
        [b'"', body @ ..] | [b'!', b'"', body @ ..] => {
            (TokenKind::String, from_unescaped(body, b'"').map_or(end, |quote| &quote[1..]))
        }
        [_, tail @ ..] => {
            let mut rest = tail;
            loop {
                rest = match rest {
                    [b'\\', _, tail @ ..] if place != RulePart::Pcre => tail,
                    [] | [b' ' | b'\t'..=b'\r', ..] => break,
                    [mark, ..] if marks.contains(mark) => break,
                    [_, tail @ ..] => tail,
                }
            }
            (TokenKind::Word, rest)
        }
    };
    *input = rest;
    Some(Token { kind, text: before(start, rest) })
}

/// `input` from the first `mark` that no backslash escapes.
fn from_unescaped(mut input: &[u8], mark: u8) -> Option<&[u8]> {
    loop {
        input = &input[memchr2(mark, b'\\', input)?..];
        if input[0] == mark {
            return Some(input);
        }
        input = input.get(2..)?;
    }
}

fn after_list(input: &[u8]) -> Option<&[u8]> {
    let mut depth = 0_usize;
    let close = memchr::memchr2_iter(b'[', b']', input).find(|&at| {
        depth = if input[at] == b'[' { depth + 1 } else { depth - 1 };
        depth == 0
    })?;
    Some(&input[close + 1..])
}

/// What follows the `/* */` comment that `input` starts with, if it is closed.
///
/// It ends at the first slash after a star, adjacent or not. A star between quotes on one line does
/// not count, so `/* "*/*" */` is one comment.
pub(crate) fn after_block_comment(input: &[u8]) -> Option<&[u8]> {
    let mut body = input.strip_prefix(b"/*")?;
    loop {
        let at = memchr2(b'*', b'"', body)?;
        let (found, rest) = (body[at], &body[at + 1..]);
        if found == b'*' {
            return Some(&rest[memchr(b'/', rest)? + 1..]);
        }
        body = &rest[memchr2(b'"', b'\n', rest)? + 1..];
    }
}
