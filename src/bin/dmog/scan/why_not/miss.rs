//! Puts into words why one value does not meet one condition of a rule, and shows the bytes.

use std::ops::Range;

use dmog::{Chain, Condition, Gap, Piece};

use super::nearest::{self, Obstacle};
use crate::scan::scanner::{Bounds, BufferValue};
use crate::text::count;

/// How many bytes are shown on each side of a place, and of a marked part at most.
const CONTEXT: usize = 24;
/// The shortest prefix of a piece that is worth pointing out. Shorter ones occur by chance.
const NOTABLE_PREFIX: usize = 4;

/// How near a value came. A greater one is nearer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Nearness {
    pub pieces_in_place: usize,
    /// How close the first piece that fails comes.
    pub likeness: Likeness,
    /// The pieces that occur at all, in place or not.
    pieces_present: usize,
    /// How long a prefix of an absent piece is there, or minus the distance by which it is
    /// misplaced.
    measure: i64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    #[default]
    None,
    InAnotherBuffer,
    InAnotherCase,
    Misplaced,
}

/// A condition that a value does not meet.
pub struct Fault<'a> {
    value: &'a BufferValue<'a>,
    condition: &'a Condition,
    /// `None` if the length or a forbidden piece is at fault.
    chain: Option<(&'a Chain, Obstacle)>,
    /// Where a forbidden piece is, or something like an absent one.
    lookalike: Option<Range<usize>>,
}

/// Why a rule is no candidate.
#[derive(Default)]
pub struct Miss {
    /// A stable word for JSON.
    pub cause: &'static str,
    pub words: String,
    pub buffer: Option<String>,
    pub offset: Option<usize>,
    pub outside: Option<i64>,
    /// The bytes, and a line of marks to put under them.
    pub excerpt: Option<[String; 2]>,
}

/// How near `value` comes to `condition`, and the first fault if there is one.
pub fn examine<'a>(
    condition: &'a Condition,
    value: &'a BufferValue<'a>,
    with_length: bool,
) -> (Nearness, Option<Fault<'a>>) {
    let (mut nearness, mut first) = (Nearness::default(), None);
    for chain in condition.signature().chains() {
        let obstacle = nearest::obstacle(chain, &value.data, value.bounds);
        nearness.pieces_in_place += match obstacle {
            Some(Obstacle::Absent { piece, .. } | Obstacle::Misplaced { piece, .. }) => piece,
            Some(Obstacle::TooFarFromEnd { .. }) => chain.links().len() - 1,
            None => chain.links().len(),
        };
        let is_present =
            |(_, piece): &(Gap, &Piece)| !nearest::occurrences(piece, &value.data).is_empty();
        nearness.pieces_present += chain.links().filter(is_present).count();
        first = first.or(obstacle.map(|it| (chain, it)));
    }
    let mut lookalike = None;
    if let Some(piece) = condition.forbidden().filter(|_| value.bounds == Bounds::Exact) {
        let Some(&at) = nearest::occurrences(piece, &value.data).first() else {
            return (nearness, None);
        };
        let lookalike = Some(at..at + piece.bytes().len());
        nearness.likeness = Likeness::Misplaced;
        return (nearness, Some(Fault { value, condition, chain: None, lookalike }));
    }
    (nearness.likeness, nearness.measure) = match &first {
        Some((chain, Obstacle::Absent { piece, .. })) => {
            let piece = link(chain, *piece).1;
            lookalike = longest_prefix(piece, &value.data);
            let length = lookalike.as_ref().map_or(0, Range::len);
            (
                if length == piece.bytes().len() {
                    Likeness::InAnotherCase
                } else {
                    Likeness::None
                },
                length as i64 - i64::from(value.data.is_empty()),
            )
        }
        Some((
            _,
            Obstacle::Misplaced { outside, .. } | Obstacle::TooFarFromEnd { outside, .. },
        )) => (Likeness::Misplaced, -outside.abs()),
        None => {
            let outside = length_outside(condition, value);
            if outside == 0 || !with_length || value.bounds == Bounds::Unknown {
                return (nearness, None);
            }
            (Likeness::Misplaced, -outside.abs())
        }
    };
    let mut fault = Fault { value, condition, chain: first, lookalike };
    // A greatest length is compiled into the chain's anchors too. Blame what the rule says.
    let is_too_long = value.bounds == Bounds::Exact && length_outside(condition, value) > 0;
    if is_too_long && fault.is_at_an_edge() {
        fault.chain = None;
    }
    (nearness, Some(fault))
}

fn link(chain: &Chain, index: usize) -> (Gap, &Piece) {
    chain.links().nth(index).expect("the index came from this chain")
}

fn length_outside(condition: &Condition, value: &BufferValue<'_>) -> i64 {
    let (length, most) = (value.data.len() as i64, condition.max_len().map_or(i64::MAX, i64::from));
    length - length.min(most).max(condition.min_len().into())
}

/// Where the longest start of `piece` occurs, in any case.
fn longest_prefix(piece: &Piece, data: &[u8]) -> Option<Range<usize>> {
    let (wanted, data) = (piece.bytes().to_ascii_lowercase(), data.to_ascii_lowercase());
    let place = |length: usize| memchr::memmem::find(&data, &wanted[..length]);
    let lengths = Vec::from_iter(NOTABLE_PREFIX.min(wanted.len())..=wanted.len());
    let length = *lengths[..lengths.partition_point(|&it| place(it).is_some())].last()?;
    place(length).map(|at| at..at + length)
}

fn spell_range(least: i64, most: Option<i64>) -> String {
    match most {
        Some(most) if most == least => format!("exactly {least}"),
        Some(most) => format!("{least} to {most}"),
        None => format!("{least} or more"),
    }
}

fn bytes(number: i64) -> String {
    count(number.unsigned_abs(), "byte")
}

impl Fault<'_> {
    /// Whether the pieces are all there, and only the edges of the buffer are in the way.
    pub fn is_at_an_edge(&self) -> bool {
        self.condition.forbidden().is_none()
            && matches!(
                self.chain,
                None | Some((
                    _,
                    Obstacle::Misplaced { piece: 0, .. } | Obstacle::TooFarFromEnd { .. }
                ))
            )
    }

    pub fn absent_piece(&self) -> Option<&Piece> {
        match self.chain {
            Some((chain, Obstacle::Absent { piece, .. })) => Some(link(chain, piece).1),
            _ => None,
        }
    }

    /// `elsewhere` names another buffer of the same message, which has the absent piece.
    pub fn describe(&self, elsewhere: Option<&str>) -> Miss {
        let (name, data) = (self.condition.buffer(), &self.value.data[..]);
        let mut miss = Miss { buffer: Some(name.into()), ..Miss::default() };
        let mut marks = Vec::new();
        if let Some((piece, found)) = self.condition.forbidden().zip(self.lookalike.clone()) {
            miss.words =
                format!("{piece} is at offset {} of {name}, and the rule forbids it", found.start);
            let (offset, excerpt) = (Some(found.start), excerpt(data, &[(found, '^')]));
            return Miss { cause: "forbidden", offset, excerpt, ..miss };
        }
        let Some((chain, obstacle)) = &self.chain else {
            let wanted = spell_range(
                self.condition.min_len().into(),
                self.condition.max_len().map(i64::from),
            );
            miss.words =
                format!("{name} has {}, and the rule wants {wanted}", bytes(data.len() as i64));
            let outside = Some(length_outside(self.condition, self.value));
            return Miss { cause: "length", outside, excerpt: excerpt(data, &marks), ..miss };
        };
        if let Obstacle::Absent { piece, after: Some(at) }
        | Obstacle::Misplaced { piece, after: Some(at), .. } = *obstacle
        {
            let before = link(chain, piece - 1).1;
            miss.words = format!("{} is at offset {at}, and ", before);
            marks.push((at..at + before.bytes().len(), '-'));
        }
        match *obstacle {
            Obstacle::Absent { piece, .. } => {
                let piece = link(chain, piece).1;
                miss.cause = "absent";
                miss.words += &match data {
                    [] => format!("{name} is missing or empty, and the rule wants {} in it", piece),
                    _ => format!("{} is not in {name}", piece),
                };
                let is_whole = |found: &Range<usize>| found.len() == piece.bytes().len();
                miss.words += &match (&self.lookalike, elsewhere) {
                    (Some(found), _) if is_whole(found) => {
                        format!("; it is at offset {} in another case", found.start)
                    }
                    (_, Some(other)) => format!("; it is in {other}"),
                    (Some(found), _) => {
                        format!("; its first {} bytes are at offset {}", found.len(), found.start)
                    }
                    (None, None) => String::new(),
                };
                marks.extend(self.lookalike.clone().map(|found| (found, '^')));
            }
            Obstacle::Misplaced { piece, after, at, outside } => {
                let (gap, piece) = link(chain, piece);
                let (least, most) = gap.bounds();
                let window = spell_range(least.into(), most.map(i64::from));
                let side = if outside > 0 { "late" } else { "early" };
                let limit = match marks.first().filter(|_| after.is_some()) {
                    Some((before, _)) => {
                        format!("the gap is {}, and may be {window}", at as i64 - before.end as i64)
                    }
                    None => format!("its offset may be {window}"),
                };
                miss.words += &format!(
                    "{} is at offset {at}, {} too {side} for its window: {limit}",
                    piece,
                    bytes(outside)
                );
                (miss.cause, miss.offset, miss.outside) = ("window", Some(at), Some(outside));
                marks.push((at..at + piece.bytes().len(), '^'));
            }
            Obstacle::TooFarFromEnd { at, outside } => {
                let piece = link(chain, chain.links().len() - 1).1;
                miss.words =
                    format!("{} is at offset {at}, {} too far from the end", piece, bytes(outside));
                (miss.cause, miss.offset, miss.outside) = ("window", Some(at), Some(-outside));
                marks.push((at..at + piece.bytes().len(), '^'));
            }
        }
        Miss { excerpt: excerpt(data, &marks), ..miss }
    }
}

/// The bytes around each mark, written as in a content, and the marks to go under them.
fn excerpt(data: &[u8], marks: &[(Range<usize>, char)]) -> Option<[String; 2]> {
    let edges = marks.iter().flat_map(|(range, _)| [range.start, range.end]);
    let mut edges: Vec<_> =
        if marks.is_empty() { vec![CONTEXT, 3 * CONTEXT] } else { edges.collect() };
    edges.sort_unstable();
    let (mut text, mut under, mut next) = (String::new(), String::new(), 0);
    let mut add = |part: &str, mark: char| {
        text += part;
        under.extend(std::iter::repeat_n(mark, part.len()));
    };
    for edge in edges {
        let from = next.max(edge.saturating_sub(CONTEXT));
        for (at, &byte) in data.iter().enumerate().take(edge + CONTEXT).skip(from) {
            if at > next {
                add(" ... ", ' ');
            }
            let mark = marks.iter().rfind(|(range, _)| range.contains(&at)).map_or(' ', |it| it.1);
            match byte {
                b' '..=b'~' if byte != b'|' => add(&char::from(byte).to_string(), mark),
                _ => add(&format!("|{byte:02X}|"), mark),
            }
            next = at + 1;
        }
    }
    if next < data.len() {
        add(" ...", ' ');
    }
    (!data.is_empty()).then(|| [text, under.trim_end().into()])
}
