//! Reduces a parsed regex to a sequence of bytes, gaps and anchors that all its matches fit.
//!
//! The outline is a row of fixed bytes and gaps. `id=(one|seven)&k` becomes the bytes `id=`, a gap of 3
//! to 5, and the bytes `&k`: every match fits that, and so does some other text.

use regex_syntax::ParserBuilder;
use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};

use super::translate::MODELLED_DEPTH;
use crate::lower::span::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum OutlinePart {
    /// In lower case if `caseless`.
    Byte {
        value: u8,
        caseless: bool,
    },
    Gap(Span),
    Start,
    /// At most this many bytes follow.
    End(i64),
}

impl OutlinePart {
    pub(super) fn length(&self) -> Span {
        match *self {
            OutlinePart::Byte { .. } => Span::exactly(1),
            OutlinePart::Gap(span) => span,
            OutlinePart::Start | OutlinePart::End(_) => Span::ZERO,
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Outline {
    pub(super) parts: Vec<OutlinePart>,
    /// What its look-arounds require, somewhere in the buffer.
    pub(super) elsewhere: Vec<Vec<OutlinePart>>,
}

/// The most parts that repeats may add to one regex, so that the work stays linear.
const REPEAT_BUDGET: usize = 512;

impl Outline {
    /// `pattern` comes from [`translate`](super::translate), where a capture is a look-around.
    pub(super) fn of(pattern: &str) -> Option<Outline> {
        let mut parser = ParserBuilder::new();
        parser.unicode(false).utf8(false).dot_matches_new_line(true);
        // A group, a repeat, an alternation and a concatenation each count as a level.
        parser.nest_limit(8 * MODELLED_DEPTH as u32 + 16);
        let hir = parser.build().parse(pattern).ok()?;
        let mut outline = Outline::default();
        outline.add(&hir, &mut { REPEAT_BUDGET });
        Some(outline)
    }

    pub(super) fn length(&self) -> Span {
        length(&self.parts)
    }

    /// The most bytes that may follow a match.
    pub(super) fn tail(&self) -> Option<i64> {
        if let Some(&OutlinePart::End(bytes)) = self.parts.last() { Some(bytes) } else { None }
    }

    fn nested(hir: &Hir, budget: &mut usize) -> Outline {
        let mut outline = Outline::default();
        outline.add(hir, budget);
        outline
    }

    fn gap(&mut self, span: Span) {
        if span != Span::ZERO {
            self.parts.push(OutlinePart::Gap(span));
        }
    }

    fn add(&mut self, hir: &Hir, budget: &mut usize) {
        match hir.kind() {
            HirKind::Literal(literal) => {
                self.parts.extend(
                    literal.0.iter().map(|&value| OutlinePart::Byte { value, caseless: false }),
                );
            }
            HirKind::Class(class) => self.parts.push(of_class(class)),
            HirKind::Look(Look::Start) => self.parts.push(OutlinePart::Start),
            HirKind::Look(Look::End) => self.parts.push(OutlinePart::End(0)),
            // The translation's spelling of "at the end, or before a last newline".
            HirKind::Look(Look::EndLF) => self.parts.push(OutlinePart::End(1)),
            HirKind::Empty | HirKind::Look(_) => {}
            HirKind::Capture(look_around) => {
                let inner = Outline::nested(&look_around.sub, budget);
                self.elsewhere.push(inner.parts);
                self.elsewhere.extend(inner.elsewhere);
            }
            HirKind::Concat(items) => items.iter().for_each(|item| self.add(item, budget)),
            HirKind::Repetition(repetition) => self.repeat(repetition, budget),
            HirKind::Alternation(branches) => self.alternate(branches, budget),
        }
    }

    fn repeat(&mut self, repetition: &Repetition, budget: &mut usize) {
        let Outline { parts, elsewhere } = Outline::nested(&repetition.sub, budget);
        let least = i64::from(repetition.min);
        let most = repetition.max.map_or(Span::OPEN, i64::from);
        let is_byte = |part: &OutlinePart| matches!(part, OutlinePart::Byte { .. });
        if least > 0 {
            self.elsewhere.extend(elsewhere);
        }
        if least == 0 || parts.iter().all(|part| matches!(part, OutlinePart::Gap(_))) {
            return self.gap(length(&parts).times(Span::new(least, most)));
        }
        let turns = (repetition.min as usize).min(1 + *budget / parts.len());
        *budget -= (turns - 1) * parts.len();
        for _ in 0..turns {
            self.parts.extend(&parts);
        }
        let more = Span::new(least, most) + -(turns as i64);
        let rest = length(&parts).times(more);
        if rest != Span::ZERO && parts.len() <= *budget && parts.iter().all(is_byte) {
            // `ab+c` holds both `ab` and `bc`, which may share their `b`.
            *budget -= parts.len();
            self.gap(rest + -(parts.len() as i64));
            self.parts.extend(&parts);
        } else {
            self.gap(rest);
        }
    }

    /// Keeps what all branches start and end with.
    fn alternate(&mut self, branches: &[Hir], budget: &mut usize) {
        let branches: Vec<_> =
            branches.iter().map(|it| Outline::nested(it, budget).parts).collect();
        let Some((first, others)) = branches.split_first() else { return };
        // A negative gap, which `repeat` makes, must stay with the bytes that follow it.
        let separable = |part: &OutlinePart| part.length().min >= 0;
        let shortest = branches.iter().map(Vec::len).min().unwrap_or(0);
        let shared_start =
            |&at: &usize| separable(&first[at]) && others.iter().all(|it| it[at] == first[at]);
        let head = (0..shortest).take_while(shared_start).count();
        let shared_end = |&back: &usize| {
            let part = first[first.len() - back];
            separable(&part) && others.iter().all(|it| it[it.len() - back] == part)
        };
        let tail = (1..=shortest - head).take_while(shared_end).count();
        let middles = branches.iter().map(|it| length(&it[head..it.len() - tail]));
        self.parts.extend(&first[..head]);
        self.gap(middles.reduce(Span::hull).unwrap_or(Span::ZERO));
        self.parts.extend(&first[first.len() - tail..]);
    }
}

fn length(parts: &[OutlinePart]) -> Span {
    parts.iter().fold(Span::ZERO, |sum, part| sum + part.length())
}

/// A class is a byte if it holds one letter in both cases, and otherwise a gap of one.
fn of_class(class: &Class) -> OutlinePart {
    let members: Vec<u32> = match class {
        Class::Bytes(class) => class
            .iter()
            .flat_map(|range| range.start()..=range.end())
            .map(u32::from)
            .take(3)
            .collect(),
        Class::Unicode(class) => class
            .iter()
            .flat_map(|range| range.start()..=range.end())
            .map(u32::from)
            .take(3)
            .collect(),
    };
    match members[..] {
        [upper @ 0x41..=0x5A, lower] if lower == upper + 0x20 => {
            OutlinePart::Byte { value: lower as u8, caseless: true }
        }
        _ => OutlinePart::Gap(Span::exactly(1)),
    }
}
