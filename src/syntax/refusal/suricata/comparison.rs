//! The one syntax that all of Suricata's numeric keywords share, such as `dsize:<100`.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case};
use nom::character::complete::{char, space0, u64 as decimal};
use nom::combinator::{opt, value};
use nom::number::complete::hex_u32;
use nom::sequence::{delimited, preceded};

use crate::syntax::text::Parsed;

/// How Suricata compares a length or a field with a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Comparison {
    Equal(u64),
    Unequal(u64),
    Below(u64),
    AtMost(u64),
    /// It holds the upper end, which is not included.
    Between(u64),
    /// One that sets no upper bound.
    Other,
}

impl Comparison {
    /// Reads `5`, `<5`, `2<>5`, `&0xF=5` and the like, with numbers up to `most`, from the start of
    /// `input`.
    pub(super) fn parse(input: &[u8], most: u64) -> Parsed<'_, Comparison> {
        let number = || {
            let unit = |name, bits: u32| {
                value(bits, (tag_no_case(name), opt(tag_no_case("i")), tag_no_case("b")))
            };
            let scaled = (decimal, opt(alt((unit("k", 10), unit("m", 20), unit("g", 30)))))
                .map_opt(|(count, bits)| count.checked_mul(1 << bits.unwrap_or(0)));
            let hex = preceded(tag("0x"), hex_u32).map(u64::from);
            delimited(space0, alt((hex, scaled)), space0).map_opt(|it| (it <= most).then_some(it))
        };
        let range = (opt(char('!')), number(), alt((tag("<>"), tag("-"))), number()).map_opt(
            |(not, low, _, high)| {
                let comparison =
                    if not.is_some() { Comparison::Other } else { Comparison::Between(high) };
                (high.saturating_sub(low) > 1).then_some(comparison)
            },
        );
        let mask =
            value(Comparison::Other, (char('&'), number(), opt(char('!')), char('='), number()));
        let operator =
            alt((tag("<="), tag(">="), tag("!="), tag("<"), tag(">"), tag("!"), tag("="), tag("")));
        let simple =
            (operator, number()).map_opt(|(operator, bound): (&[u8], u64)| match operator {
                b"" | b"=" => Some(Comparison::Equal(bound)),
                b"!" | b"!=" => Some(Comparison::Unequal(bound)),
                b"<" => (bound > 0).then_some(Comparison::Below(bound)),
                b"<=" => (bound < most).then_some(Comparison::AtMost(bound)),
                b">" => (bound < most).then_some(Comparison::Other),
                _ => (bound > 0).then_some(Comparison::Other),
            });
        alt((range, mask, simple)).parse_complete(input)
    }
}

pub(super) fn is_comparison<const MOST: u64>(text: &[u8]) -> bool {
    matches!(Comparison::parse(text, MOST), Ok(([], _)))
}
