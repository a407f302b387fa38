//! Splits the body of a rule into its options.
//!
//! One reader serves every dialect. Where the hosts end a value at different places, at most one
//! of them accepts the rule, and that one's reading is taken.

use memchr::{memchr, memchr2};
use nom::Err::Failure;
use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::combinator::opt;
use nom::multi::many0_count;
use nom::{Finish, Parser};

use super::encoding::{cited, to_text};
use super::finding::{Checked, Code, Finding};
use super::keywords::{self, Keyword, Role};
use super::text::{
    before, find_curly_quote, first_line, negation, quoted, skip_blanks, skip_space, space,
    starts_with_curly_quote, trim, word, word_or,
};

/// `name;` or `name:value;`. Every slice is part of the file's text.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RuleOption<'a> {
    pub(crate) keyword: Option<&'static Keyword>,
    pub(crate) name: &'a [u8],
    /// Empty if there is none.
    pub(crate) value: &'a [u8],
    /// From the name to the end of the value.
    pub(crate) text: &'a [u8],
    /// The value holds a bare `;` in quotes, which only Snort 3 accepts.
    pub(crate) bare_semicolon: bool,
}

impl RuleOption<'_> {
    #[inline]
    pub(crate) fn role(&self) -> Option<Role> {
        self.keyword.map(|keyword| keyword.role)
    }
}

/// Reads the options after a `(` into `options`, and gives what follows the `)`.
pub(crate) fn parse<'a>(
    body: &'a [u8],
    options: &mut Vec<RuleOption<'a>>,
) -> Result<&'a [u8], Finding<'a>> {
    // Each is kept as it is read, so that a malformed rule still has its sid and message.
    let item = alt((tag(";").map(drop), option.map(|option| options.push(option))));
    let (rest, _) = (space, many0_count((item, space))).parse_complete(body).finish()?;
    match rest {
        [b')', after @ ..] => Ok(after),
        [] => {
            let end = trim(body);
            Err(Code::UnclosedRule.at(&end[end.len()..], "the rule has no closing `)`"))
        }
        _ => Err(unexpected(rest, "a keyword")),
    }
}

/// One option, without its `;`.
#[inline]
fn option(input: &[u8]) -> Checked<'_, RuleOption<'_>> {
    let (rest, (name, (), colon)) = (word_or, space, opt(tag(":"))).parse_complete(input)?;
    let (keyword, value) = (keywords::find(name), &name[name.len()..]);
    let mut option = RuleOption { keyword, name, value, text: name, bare_semicolon: false };
    match (colon, rest) {
        (None, [] | [b';' | b')', ..]) => Ok((rest, option)),
        (None, _) => Err(Failure(unexpected(rest, &format!("`:` or `;` after `{}`", cited(name))))),
        (Some(_), _) => {
            let start = skip_blanks(rest);
            let (value, rest) = start.split_at(value_end(start, &mut option).map_err(Failure)?);
            option.value = trim(value);
            option.text = before(input, &option.value[option.value.len()..]);
            Ok((rest, option))
        }
    }
}

/// Where the value that `input` starts with ends: at its `;`, or at the rule's `)`.
fn value_end<'a>(input: &'a [u8], option: &mut RuleOption<'a>) -> Result<usize, Finding<'a>> {
    let (_, string) = negation(input);
    if starts_with_curly_quote(string) {
        return Err(stray_character(string));
    }
    if !string.starts_with(b"\"") {
        return Ok(unquoted_end(input, 0));
    }
    let semicolon = first_semicolon(input);
    let (_, classic) = negation(trim(&input[..semicolon]));
    let closed = classic.len() > 1 && classic.ends_with(b"\"");
    if semicolon < input.len() && closed && !classic.ends_with(b"\\\"") {
        return Ok(semicolon);
    }
    let is_pcre = option.role() == Some(Role::Pcre);
    let ends_value = |next: &&[u8]| matches!(next, [] | [b',' | b';' | b')', ..]);
    if let Some(next) = quoted(string).map(|(_, after)| skip_space(after)).filter(ends_value) {
        option.bare_semicolon = semicolon < before(input, next).len();
        return Ok(unquoted_end(input, before(input, next).len()));
    }
    if closed || (is_pcre && memchr::memrchr(b'"', classic) > Some(0)) {
        return Ok(unquoted_end(input, memchr::memrchr(b'"', &input[..semicolon]).unwrap_or(0)));
    }
    Err(match (find_curly_quote(classic), quoted(classic)) {
        (Some(quote), None) => stray_character(quote),
        (_, Some((_, after))) => unexpected(skip_blanks(after), "`;` after the string"),
        (None, None) => Code::BadString.at(classic, "this string has no closing `\"`"),
    })
}

/// Suricata ends a value here, whatever the quotes.
fn first_semicolon(input: &[u8]) -> usize {
    let mut from = 0;
    while let Some(at) = memchr(b';', &input[from..]).map(|at| from + at) {
        if !input[..at].ends_with(b"\\") {
            return at;
        }
        from = at + 1;
    }
    input.len()
}

/// The first unescaped `;` from `from` on, or else a `)` that has only a comment after it.
fn unquoted_end(input: &[u8], mut from: usize) -> usize {
    let mut open = 0;
    while let Some(at) = memchr2(b';', b')', &input[from..]).map(|at| from + at) {
        if input[at] == b';' {
            if !input[..at].ends_with(b"\\") {
                return at;
            }
        } else {
            open += input[from..at].iter().filter(|&&byte| byte == b'(').count();
            let after = &input[at + 1..];
            let next = after.trim_ascii_start();
            let comment = next.starts_with(b"#") && next.len() < after.len();
            if next.is_empty() || (comment && open == 0 && !closes_rule(first_line(next))) {
                return at;
            }
            open = open.saturating_sub(1);
        }
        from = at + 1;
    }
    input.len()
}

/// Whether a line ends as a rule does, with `;)`.
pub(super) fn closes_rule(line: &[u8]) -> bool {
    let options = line.trim_ascii_end().strip_suffix(b")");
    options.is_some_and(|it| trim(it).ends_with(b";"))
}

fn unexpected<'a>(input: &'a [u8], expected: &str) -> Finding<'a> {
    if input.first().is_some_and(|byte| !byte.is_ascii_graphic()) {
        return stray_character(input);
    }
    let found = word(input).map_or(&input[..input.len().min(1)], |(_, word)| word);
    Code::BadOption.at(found, format!("expected {expected}, found `{}`", cited(found)))
}

/// The error for a character that the syntax does not have, at the start of `input`.
pub(crate) fn stray_character(input: &[u8]) -> Finding<'_> {
    let valid = input[..input.len().min(4)].utf8_chunks().next().map(|chunk| chunk.valid());
    let length = valid.and_then(|text| text.chars().next()).map_or(1, char::len_utf8);
    let at = &input[..length.min(input.len())];
    let character = to_text(at).chars().next().unwrap_or_default();
    let kind = match character {
        '\u{2018}'..='\u{201F}' => "a curly quote where a straight `\"` belongs",
        '\u{A0}' | '\u{2000}'..='\u{200B}' | '\u{202F}' | '\u{3000}' => "a special space",
        '\u{2010}'..='\u{2015}' | '\u{2212}' => "a typographic dash where `-` belongs",
        '\x1B' => "a terminal's escape code, as in text saved from coloured output",
        _ => "a character that the rule language does not have",
    };
    Code::BadCharacter.at(at, format!("{kind} (U+{:04X})", u32::from(character)))
}
