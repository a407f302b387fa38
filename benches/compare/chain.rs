//! Chains as data that every engine can be given, read from the text of an explanation.

use dmog::{Gap, Piece};
use nom::branch::alt;
use nom::bytes::complete::{is_not, tag};
use nom::character::complete::{char, i32 as number};
use nom::combinator::{all_consuming, opt};
use nom::multi::many0;
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

/// A literal, and the least and most bytes before it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Link {
    pub least: i32,
    pub most: Option<i32>,
    /// In lower case if `caseless`.
    pub bytes: Vec<u8>,
    pub caseless: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Chain {
    pub links: Vec<Link>,
    /// The most bytes that may follow the last literal.
    pub tail: Option<i32>,
}

impl Link {
    /// The same literal, at any offset.
    pub fn anywhere(&self) -> Link {
        Link { least: 0, most: None, ..self.clone() }
    }

    pub fn is_anywhere(&self) -> bool {
        (self.least, self.most) == (0, None)
    }

    pub fn matches(&self, bytes: &[u8]) -> bool {
        if self.caseless { self.bytes.eq_ignore_ascii_case(bytes) } else { self.bytes == bytes }
    }
}

impl From<Link> for Chain {
    fn from(link: Link) -> Chain {
        Chain { links: vec![link], tail: None }
    }
}

impl Chain {
    /// Reads the form that docs/snapshots.md describes.
    pub fn parse(text: &str) -> Option<Chain> {
        let first = (opt(delimited(tag("start "), gap, char(' '))), literal);
        let rest = many0((delimited(char(' '), gap, char(' ')), literal));
        let tail = opt(delimited(char(' '), gap, tag(" end")));
        let (_, ((start, first), rest, tail)) =
            all_consuming((first, rest, tail)).parse(text).ok()?;
        let links = [(start.unwrap_or((0, None)), first)].into_iter().chain(rest);
        let link = |((least, most), (bytes, caseless))| Link { least, most, bytes, caseless };
        Some(Chain { links: links.map(link).collect(), tail: tail.and_then(|(_, most)| most) })
    }

    pub fn to_dmog(&self) -> dmog::Chain {
        let mut parts = self.links.iter().map(|&Link { least, most, ref bytes, caseless }| {
            let gap = most.map_or(Gap::at_least(least), |most| Gap::between(least, most));
            (gap, if caseless { Piece::caseless(&**bytes) } else { Piece::exact(&**bytes) })
        });
        let (start, first) = parts.next().expect("a chain has a link");
        let chain = parts.fold(dmog::Chain::new(start, first), |it, part| it.then(part.0, part.1));
        self.tail.into_iter().fold(chain, |chain, tail| chain.ends_within(tail as u32))
    }
}

fn gap(text: &str) -> IResult<&str, (i32, Option<i32>)> {
    delimited(char('['), (number, opt(preceded(tag(".."), opt(number)))), char(']'))
        .map(|(least, most)| (least, most.unwrap_or(Some(least))))
        .parse(text)
}

fn literal(text: &str) -> IResult<&str, (Vec<u8>, bool)> {
    let case = alt((tag("\"i").map(|_| true), tag("\"").map(|_| false)));
    (preceded(char('"'), is_not("\"")).map_opt(content), case).parse(text)
}

/// The bytes of what stands between the quotes of a content.
pub fn content(text: &str) -> Option<Vec<u8>> {
    let (mut bytes, mut input, mut hex) = (Vec::new(), text.bytes(), false);
    let digit = |byte: u8| char::from(byte).to_digit(16).map(|value| value as u8);
    while let Some(byte) = input.next() {
        match (byte, hex) {
            (b'|', _) => hex = !hex,
            (b'\\', false) => bytes.push(input.next()?),
            (_, false) => bytes.push(byte),
            (b' ', true) => {}
            (_, true) => bytes.push(digit(byte)? << 4 | digit(input.find(|&it| it != b' ')?)?),
        }
    }
    Some(bytes)
}
