//! The values of options: numbers, ranges and argument lists.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case};
use nom::character::complete::{char, digit1, hex_digit1, one_of, u32 as decimal};
use nom::combinator::{all_consuming, opt, value};
use nom::sequence::{delimited, preceded};

use super::dialect::Hosts;
use super::encoding::to_text;
use super::text::{Parsed, joined, skip_space, space, trim, unquoted, word};

/// A sid or a gid. Snort 3 reads it as C would, so there `010` is 8.
#[inline]
pub(crate) fn id(text: &[u8], hosts: Hosts) -> Option<u32> {
    match Number::parse(text)? {
        Number::Fixed { in_c, .. } if hosts == Hosts::SNORT3 => in_c.try_into().ok(),
        _ => all_consuming(decimal::<_, ()>).parse_complete(unquoted(text)).ok().map(|(_, id)| id),
    }
}

/// A count of bytes as an option gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Number<'a> {
    /// The two differ when a leading zero makes it octal for Suricata.
    Fixed {
        decimal: i64,
        in_c: i64,
    },
    Variable(&'a [u8]),
}

impl<'a> Number<'a> {
    pub(crate) fn parse(text: &'a [u8]) -> Option<Number<'a>> {
        let text = unquoted(text);
        if text.first()?.is_ascii_alphabetic() || text[0] == b'_' {
            return matches!(word(text), Ok(([], _))).then_some(Number::Variable(text));
        }
        all_consuming(fixed).parse_complete(text).ok().map(|(_, number)| number)
    }

    /// Its value, if every host gives it the same.
    pub(crate) fn certain(self) -> Option<i64> {
        match self {
            Number::Fixed { decimal, in_c } if decimal == in_c => Some(decimal),
            _ => None,
        }
    }
}

fn fixed(input: &[u8]) -> Parsed<'_, Number<'_>> {
    let in_radix = |digits: &[u8], radix: u32| {
        digits.iter().try_fold(0_i64, |sum, &digit| {
            let sum = sum * i64::from(radix) + i64::from(char::from(digit).to_digit(radix)?);
            (sum <= u32::MAX.into()).then_some(sum)
        })
    };
    let hex = preceded(tag_no_case("0x"), hex_digit1)
        .map_opt(|digits| in_radix(digits, 16).map(|value| (value, value)));
    let plain = digit1.map_opt(|digits: &[u8]| {
        let decimal = in_radix(digits, 10)?;
        let octal = if digits[0] == b'0' { in_radix(digits, 8) } else { None };
        Some((decimal, octal.unwrap_or(decimal)))
    });
    let (rest, (sign, (decimal, in_c))) =
        (opt(one_of("+-")), alt((hex, plain))).parse_complete(input)?;
    let sign = if sign == Some('-') { -1 } else { 1 };
    Ok((rest, Number::Fixed { decimal: sign * decimal, in_c: sign * in_c }))
}

/// The arguments between commas, each as its first word and the rest.
pub(crate) fn arguments(list: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    list.split(|&byte| byte == b',').map(|argument| {
        let argument = trim(skip_space(argument));
        let end = argument.iter().position(|byte| byte.is_ascii_whitespace() || *byte == b'\\');
        let (first, rest) = argument.split_at(end.unwrap_or(argument.len()));
        (first, trim(skip_space(rest)))
    })
}

/// Whether `name` is among the arguments.
pub(crate) fn has_flag(list: &[u8], name: &str) -> bool {
    arguments(list).any(|(word, _)| word.eq_ignore_ascii_case(name.as_bytes()))
}

/// A length that no value within a range such as `5`, `<5`, `<=5`, `2<>5` or `2-5` exceeds.
pub(crate) fn greatest_length(range: &[u8]) -> Option<i64> {
    let number = || {
        delimited(space, fixed, space).map_opt(|number| match number {
            Number::Fixed { decimal, .. } if decimal >= 0 => Some(decimal),
            _ => None,
        })
    };
    // The hosts differ on whether `<>` includes its ends, so here it does.
    let between = preceded((number(), alt((tag("<=>"), tag("<>"), tag("-")))), number());
    let slack = alt((value(0, tag("<=")), value(1, char('<')), value(0, opt(char('=')))));
    let below = (slack, number()).map(|(slack, bound)| (bound - slack).max(0));
    let range = range.split(|&byte| byte == b',').next()?;
    all_consuming(alt((between, below))).parse_complete(unquoted(trim(range))).ok().map(|it| it.1)
}

/// The text of a `msg`.
pub(crate) fn message(value: &[u8]) -> Box<str> {
    let value = joined(value);
    let mut rest = unquoted(&value);
    if memchr::memchr3(b'\\', b'\n', b'\r', rest).is_none() {
        return to_text(rest).into();
    }
    let mut text = Vec::with_capacity(rest.len());
    loop {
        rest = match rest {
            [] => return to_text(&text).into(),
            [b'\n' | b'\r', tail @ ..] => tail,
            [b'\\', byte @ (b'\\' | b'"' | b';' | b':'), tail @ ..] | [byte, tail @ ..] => {
                text.push(*byte);
                tail
            }
        };
    }
}
