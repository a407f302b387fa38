//! The lowest layer of the syntax: blanks, comments, continued lines and quoted strings.

use std::borrow::Cow;

use memchr::{memchr, memchr2, memmem};
use nom::bytes::complete::take_while1;
use nom::error::ParseError;
use nom::{IResult, Parser};

use super::token::after_block_comment;

/// What the nom parsers give. Their callers word the errors.
pub(crate) type Parsed<'a, T> = IResult<&'a [u8], T, ()>;

/// Where `part`, a slice of `whole`, starts in it.
pub(crate) fn offset_in(whole: &[u8], part: &[u8]) -> usize {
    part.as_ptr().addr() - whole.as_ptr().addr()
}

/// The start of `input` that lies before `rest`, a later slice of it.
pub(crate) fn before<'a>(input: &'a [u8], rest: &[u8]) -> &'a [u8] {
    &input[..offset_in(input, rest)]
}

/// The end of `input` that lies after `part`, a slice of it.
pub(crate) fn after<'a>(input: &'a [u8], part: &[u8]) -> &'a [u8] {
    &input[offset_in(input, part) + part.len()..]
}

/// `input` up to its first line feed.
pub(crate) fn first_line(input: &[u8]) -> &[u8] {
    &input[..memchr(b'\n', input).unwrap_or(input.len())]
}

/// What follows a backslash and the line end that it escapes, if `input` starts with them.
fn after_continuation(input: &[u8]) -> Option<&[u8]> {
    let rest = input.strip_prefix(b"\\")?;
    let blanks = rest.iter().take_while(|byte| matches!(byte, b' ' | b'\t' | b'\r')).count();
    rest[blanks..].strip_prefix(b"\n")
}

/// Skips white space and continued line ends.
#[inline]
pub(crate) fn skip_blanks(mut input: &[u8]) -> &[u8] {
    loop {
        input = match input {
            [b' ' | b'\t'..=b'\r', rest @ ..] => rest,
            [b'\\', ..] => match after_continuation(input) {
                Some(rest) => rest,
                None => return input,
            },
            _ => return input,
        }
    }
}

/// Skips what may lie between two tokens of a rule: blanks and comments.
#[inline]
pub(crate) fn skip_space(mut input: &[u8]) -> &[u8] {
    loop {
        input = skip_blanks(input);
        input = match input {
            [b'#', ..] => &input[first_line(input).len()..],
            [b'/', b'*', ..] => after_block_comment(input).unwrap_or(&input[input.len()..]),
            _ => return input,
        }
    }
}

/// [`skip_space`] as a parser.
#[inline]
pub(crate) fn space<E>(input: &[u8]) -> IResult<&[u8], (), E> {
    Ok((skip_space(input), ()))
}

/// A keyword, a variable or a number.
#[inline]
pub(crate) fn word(input: &[u8]) -> Parsed<'_, &[u8]> {
    word_or(input)
}

/// [`word`] with any type of error.
#[inline]
pub(crate) fn word_or<'a, E: ParseError<&'a [u8]>>(
    input: &'a [u8],
) -> IResult<&'a [u8], &'a [u8], E> {
    take_while1(|byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'-'))
        .parse_complete(input)
}

/// Without the blanks and continued line ends around it.
#[inline]
pub(crate) fn trim(input: &[u8]) -> &[u8] {
    let mut input = skip_blanks(input);
    loop {
        let trimmed = input.trim_ascii_end();
        match trimmed.strip_suffix(b"\\") {
            Some(rest) if input[trimmed.len()..].contains(&b'\n') => input = rest,
            _ => return trimmed,
        }
    }
}

/// With continued lines joined, as Suricata and Snort 2 join them before they parse.
pub(crate) fn joined(input: &[u8]) -> Cow<'_, [u8]> {
    if memchr(b'\n', input).is_none() {
        return Cow::Borrowed(input);
    }
    let mut text = Vec::with_capacity(input.len());
    let mut rest = input;
    while let [byte, tail @ ..] = rest {
        rest = after_continuation(rest).unwrap_or_else(|| {
            text.push(*byte);
            tail
        });
    }
    Cow::Owned(text)
}

/// Splits a leading `!` off a value.
#[inline]
pub(crate) fn negation(value: &[u8]) -> (bool, &[u8]) {
    match value.strip_prefix(b"!") {
        Some(rest) => (true, skip_blanks(rest)),
        None => (false, value),
    }
}

/// The inside of the string that `input` starts with, and what follows its closing quote.
#[inline]
pub(crate) fn quoted(input: &[u8]) -> Option<(&[u8], &[u8])> {
    let body = input.strip_prefix(b"\"")?;
    let mut at = 0;
    loop {
        at += memchr2(b'"', b'\\', body.get(at..)?)?;
        if body[at] == b'"' {
            return Some((&body[..at], &body[at + 1..]));
        }
        at += 2;
    }
}

/// Without the quotes around it, if it has them.
pub(crate) fn unquoted(value: &[u8]) -> &[u8] {
    match value {
        [b'"', inside @ .., b'"'] => inside,
        _ => value,
    }
}

/// Whether `input` starts with a typographic quote, in UTF-8 or Windows-1252.
pub(crate) fn starts_with_curly_quote(input: &[u8]) -> bool {
    matches!(input, [0xE2, 0x80, 0x98..=0x9F, ..] | [0x84 | 0x91..=0x94, ..])
}

/// Where the first typographic double quote in `input` is.
pub(crate) fn find_curly_quote(input: &[u8]) -> Option<&[u8]> {
    let in_utf8 = ["\u{201C}", "\u{201D}"].map(|quote| memmem::find(input, quote.as_bytes()));
    match in_utf8.into_iter().flatten().min() {
        Some(at) => Some(&input[at..at + 3]),
        None if std::str::from_utf8(input).is_ok() => None,
        None => memchr2(0x93, 0x94, input).map(|at| &input[at..=at]),
    }
}
