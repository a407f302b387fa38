//! Finds the literals, gaps and anchors that every match of a regex must contain.
//!
//! [`translate`] respells PCRE2's syntax as a pattern for regex-syntax that matches at least as
//! much, and [`outline`] reduces the tree that regex-syntax makes of it.

mod class;
mod escape;
mod outline;
mod translate;

use self::outline::{Outline, OutlinePart};
use self::translate::{PcreFlags, Untranslated};
use super::RuleContext;
use super::reason::{self, Reason};
use super::span::Span;
use super::window::Chainer;
use crate::signature::Piece;
use crate::syntax::dialect::Hosts;
use crate::syntax::finding::{Code, Finding};
use crate::syntax::keywords::Role;
use crate::syntax::limit;
use crate::syntax::options::RuleOption;
use crate::syntax::regex::Regex;
use crate::syntax::text::joined;

/// Once a rule has a literal this long, unanchored pieces of one or two bytes add too little to
/// keep.
pub(super) const SELECTIVE_LENGTH: usize = 4;

#[derive(Debug)]
pub(super) struct PcrePattern {
    pub(super) relative: bool,
    /// `None` if it could not be read.
    outline: Option<Outline>,
    /// By the flag `A`.
    anchored: bool,
    /// When a later option fails, the host anchors it anew further on.
    anchors_again: bool,
    /// Snort 3's `regex`, whose cursor is not modelled.
    hyperscan: bool,
}

impl PcrePattern {
    pub(super) fn read<'a>(
        regex: &Regex<'a>,
        option: &RuleOption<'a>,
        context: &mut RuleContext<'a>,
    ) -> Result<PcrePattern, Finding<'a>> {
        let flags = PcreFlags {
            caseless: regex.has(b'i'),
            multi_line: regex.has(b'm'),
            extended: regex.has(b'x'),
            strict_end: regex.has(b'E'),
        };
        let text = joined(regex.pattern);
        let broken_over_lines =
            context.hosts.may_be(Hosts::SNORT3) && regex.pattern.contains(&b'\n');
        let trusted = context.trusts_encoding(option.value) && !broken_over_lines;
        let translation = match translate::translate(&text, flags) {
            Ok(translation) => Some(translation),
            Err(Untranslated::NotModelled) => None,
            Err(Untranslated::Invalid(message)) => {
                return Err(Code::BadPcre.at(option.value, message));
            }
            Err(Untranslated::TooDeep) => {
                let message = format!("groups are nested more than {} deep", limit::REGEX_DEPTH);
                return Err(Code::Limit.at(option.value, message));
            }
        };
        if translation.as_ref().is_some_and(|it| it.has_loose_braces) {
            let message =
                "`{,n}` and `{n, m}` are text before PCRE2 10.43, and repeats from then on";
            context.warn(Code::HostsDiffer.at(option.value, message));
        }
        let translation = translation.filter(|_| trusted && !regex.negated);
        Ok(PcrePattern {
            relative: regex.has(b'R'),
            anchored: regex.has(b'A'),
            anchors_again: regex.has(b'A')
                || translation.as_ref().is_some_and(|it| it.has_resume_anchor),
            outline: translation.and_then(|it| Outline::of(&it.pattern)),
            hyperscan: option.role() == Some(Role::Regex),
        })
    }

    /// Adds what it requires, and leaves the cursor at the end of the match. Gives what is left to
    /// the host, if anything is. `selective` says that the buffer has a long content.
    pub(super) fn feed(
        &self,
        chainer: &mut Chainer,
        hosts: Hosts,
        selective: bool,
    ) -> Option<Reason> {
        let Some(outline) = &self.outline else {
            chainer.lose_cursor();
            return Some(reason::PCRE_UNREADABLE);
        };
        let tokens = tokens(&outline.parts, outline.tail().is_some());
        let is_long =
            |it: &Stretch| matches!(it, Stretch::Piece(it) if it.bytes.len() >= SELECTIVE_LENGTH);
        let selective = selective || tokens.iter().any(is_long);
        let anchored = self.anchored || outline.parts.first() == Some(&OutlinePart::Start);
        if !self.relative {
            chainer.restart();
        } else if self.hyperscan {
            chainer.lose_cursor();
        }
        let mut used = feed_tokens(chainer, tokens, anchored, outline.tail(), selective);
        for parts in &outline.elsewhere {
            chainer.elsewhere(|it| {
                used |= feed_tokens(it, self::tokens(parts, false), false, None, selective)
            });
        }

        // After an empty match at the start, Snort 3 keeps the cursor that it had.
        let may_stay = hosts.may_be(Hosts::SNORT) && !self.relative && outline.length().min == 0;
        if self.hyperscan || may_stay || (self.anchors_again && hosts != Hosts::SNORT3) {
            chainer.lose_cursor();
        } else if (anchored || self.anchors_again) && hosts.may_be(Hosts::SNORT3) {
            // Snort 3 can anchor it again from where the last try ended.
            chainer.advance(Span::FORWARD);
        }
        Some(if used { reason::PCRE_PARTIAL } else { reason::PCRE_NO_LITERAL })
    }
}

enum Stretch {
    Gap(Span),
    Piece(Piece),
}

/// Joins neighbouring bytes into pieces, and neighbouring gaps into one. `ends` says that the last
/// part is tied to the end of the buffer.
fn tokens(parts: &[OutlinePart], ends: bool) -> Vec<Stretch> {
    let parts: Vec<_> = parts.iter().filter(|part| part.length() != Span::ZERO).collect();
    let byte = |part: &&OutlinePart| match **part {
        OutlinePart::Byte { value, caseless } => Some((value, caseless)),
        _ => None,
    };
    let mut tokens = Vec::new();
    let mut gap = Span::ZERO;
    let mut runs = parts.chunk_by(|a, b| byte(a).is_some() == byte(b).is_some()).peekable();
    while let Some(run) = runs.next() {
        // A repeat's last iteration is worth a piece only if more bytes, or the end, follow it.
        let overlaps = gap.min + (run.len() as i64) < 1;
        if byte(&run[0]).is_none() || (overlaps && !(ends && runs.peek().is_none())) {
            gap = run.iter().fold(gap, |gap, part| gap + part.length());
            continue;
        }
        let bytes: Vec<u8> = run.iter().filter_map(byte).map(|it| it.0).collect();
        let caseless = run.iter().filter_map(byte).any(|it| it.1);
        let piece = if caseless { Piece::caseless(bytes) } else { Piece::exact(bytes) };
        // In `(ab)+$` the last iteration makes the first redundant.
        if overlaps && matches!(tokens.last(), Some(Stretch::Piece(first)) if *first == piece) {
            tokens.pop();
            gap = gap + run.len() as i64;
        }
        tokens.push(Stretch::Gap(std::mem::replace(&mut gap, Span::ZERO)));
        tokens.push(Stretch::Piece(piece));
    }
    tokens.push(Stretch::Gap(gap));
    tokens
}

/// Gives whether anything was added to the chains.
fn feed_tokens(
    chainer: &mut Chainer,
    tokens: Vec<Stretch>,
    anchored: bool,
    tail: Option<i64>,
    selective: bool,
) -> bool {
    let mut gap = if anchored { Span::ZERO } else { Span::FORWARD };
    let mut used = false;
    let mut tokens = tokens.into_iter().peekable();
    while let Some(token) = tokens.next() {
        match token {
            Stretch::Gap(span) => gap = gap + span,
            Stretch::Piece(piece) => {
                let length = piece.bytes.len() as i64;
                let open_after = matches!(tokens.peek(), Some(Stretch::Gap(it)) if !it.is_bounded())
                    || (tokens.len() == 1 && tail.is_none());
                if selective && length <= 2 && !gap.is_bounded() && open_after {
                    gap = gap + length;
                } else {
                    chainer.advance(std::mem::replace(&mut gap, Span::ZERO));
                    chainer.literal(piece);
                    used = true;
                }
            }
        }
    }
    chainer.advance(gap);
    tail.is_some_and(|tail| chainer.ends_within(tail)) || used
}
