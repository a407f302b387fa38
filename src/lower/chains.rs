//! The second pass over a rule: the steps of one group become chains.
//!
//! It replays the steps in the order that the host runs them, and tells a [`Chainer`] of each content
//! and each move of the cursor. A step of another group matters only if it may have moved this
//! group's cursor. Whatever is loosened on the way is noted, for the rule's explanation.

use memchr::memmem;

use super::RuleContext;
use super::content::RuleContent;
use super::groups::EntryCursor;
use super::reason::{self, Reason};
use super::span::Span;
use super::step::{Action, RuleStep};
use super::window::{Chainer, ContentWindow, Fit};
use crate::signature::{Chain, Gap, Piece};
use crate::syntax::dialect::Hosts;
use crate::syntax::values::Number;

/// Takes the bytes out of the group's steps. Gives the chains, and whether one of them holds the
/// rule's `fast_pattern`.
pub(super) fn of_group<'a>(
    steps: &mut [RuleStep<'a>],
    group: usize,
    context: &mut RuleContext<'a>,
) -> (Vec<Chain>, bool) {
    let hosts = context.hosts;
    let mut walk = ChainWalk {
        chainer: Chainer::new(hosts),
        hosts,
        doubt: None,
        variables: Vec::new(),
        trusts_variables: variables_keep_their_values(steps, context),
        file_offsets: context.file_offsets,
    };
    let has_pattern = steps.iter().any(|step| matches!(step.action, Action::Pattern(_)));
    let selective = has_pattern && steps.iter().any(|step| has_long_content(step, group));
    let (mut hinted, mut overlaps) = (false, has_pattern);
    for index in 0..steps.len() {
        let next_is_relative = steps.get(index + 1).is_some_and(|next| next.action.is_relative());
        let RuleStep { target, option, action } = &mut steps[index];
        if *target != Ok(group) {
            walk.pass_by(action, target.is_ok());
            continue;
        }
        let doubt = walk.doubt.filter(|_| action.is_relative() && action.is_match());
        let reason = match action {
            Action::Content(content) => {
                hinted |= content.fast_pattern && !content.negated;
                walk.content(content, next_is_relative)
            }
            Action::Pattern(pattern) => {
                let reason = pattern.feed(&mut walk.chainer, hosts, selective);
                walk.doubt = reason.map(|_| reason::CURSOR_INEXACT);
                reason
            }
            _ => walk.other(action),
        };
        overlaps |= reason == Some(reason::CUT);
        if let Some(reason) = reason.or(doubt) {
            context.note(*option, reason);
        }
    }
    let mut chains = walk.chainer.finish();
    if overlaps {
        drop_implied(&mut chains);
    }
    (chains, hinted)
}

/// In Suricata, byte_math can overwrite the slot of a byte_extract. And where a name is set twice,
/// Suricata reads its first value and Snort 3 its latest, which backtracking may have changed.
fn variables_keep_their_values(steps: &[RuleStep<'_>], context: &RuleContext<'_>) -> bool {
    let mut definitions = 0;
    for step in steps {
        match step.action {
            Action::Define(_, None) => return false,
            Action::Define(..) => definitions += 1,
            _ => {}
        }
    }
    definitions == context.variables.len()
}

fn has_long_content(step: &RuleStep<'_>, group: usize) -> bool {
    let Action::Content(RuleContent { bytes: Some(bytes), negated: false, .. }) = &step.action
    else {
        return false;
    };
    step.target == Ok(group) && bytes.len() >= super::pcre::SELECTIVE_LENGTH
}

struct ChainWalk<'a> {
    chainer: Chainer,
    hosts: Hosts,
    /// Why a relative match at this point would be loosened, if it would be.
    doubt: Option<Reason>,
    /// The latest variables that this group set, with their values.
    variables: Vec<(&'a [u8], Span)>,
    trusts_variables: bool,
    file_offsets: bool,
}

impl<'a> ChainWalk<'a> {
    fn lose_cursor(&mut self) {
        self.chainer.lose_cursor();
        self.doubt = Some(reason::CURSOR_MOVED);
    }

    /// Skips a step of another group. If its group is not `known`, it may have moved this one's
    /// cursor.
    fn pass_by(&mut self, action: &Action<'a>, known: bool) {
        match action {
            Action::Other
            | Action::Define(..)
            | Action::AllEndBy(_)
            | Action::LengthAtMost(_)
            | Action::EndsWithin(_) => {}
            Action::Test { .. } => {}
            // Snort 2 has one cursor for all buffers.
            _ if !known || self.hosts.may_be(Hosts::SNORT2) => self.lose_cursor(),
            _ => {}
        }
    }

    fn other(&mut self, action: &Action<'a>) -> Option<Reason> {
        match *action {
            Action::Enter(EntryCursor::Start) => {
                self.chainer.restart();
                self.doubt = None;
            }
            Action::Enter(EntryCursor::Unknown) | Action::Move(None) => self.lose_cursor(),
            Action::Move(Some(it)) => {
                if !it.relative {
                    self.chainer.restart();
                    self.doubt = None;
                }
                self.chainer.advance(it.by);
                self.doubt =
                    self.doubt.or((it.by.min < it.by.max).then_some(reason::CURSOR_INEXACT));
            }
            Action::Define(name, values) if self.trusts_variables => {
                self.variables.truncate(7);
                self.variables.splice(..0, values.map(|values| (name, values)));
            }
            Action::NegatedPattern { relative } => return Some(self.negated(relative)),
            Action::EndsWithin(bytes) => {
                return (!self.chainer.ends_within(bytes)).then_some(reason::END_NOT_TIED);
            }
            Action::LengthAtMost(bytes) => self.chainer.length_at_most(bytes),
            Action::AllEndBy(bytes) => self.chainer.all_end_by(bytes),
            _ => {}
        }
        None
    }

    fn negated(&mut self, relative: bool) -> Reason {
        if !relative && self.hosts.may_be(Hosts::SNORT2) {
            self.lose_cursor();
        }
        reason::NEGATED
    }

    fn content(&mut self, content: &mut RuleContent<'a>, next_is_relative: bool) -> Option<Reason> {
        if content.negated {
            return Some(self.negated(content.relative));
        }
        let Some(bytes) = content.bytes.take() else {
            self.lose_cursor();
            return Some(reason::DOUBTFUL_BYTES);
        };
        if content.only_prefiltered && self.hosts.may_be(Hosts::SNORT2) {
            self.chainer.content(Piece::caseless(bytes), ContentWindow::ANYWHERE);
            self.lose_cursor();
            return Some(reason::ONLY_PREFILTERED);
        }
        if content.displaced {
            self.lose_cursor();
        }
        let (window, loosened) = self.window(content, bytes.len() as i64);
        // Snort 3 may leave such a content to its prefilter alone, and it then moves no cursor.
        let maybe_skipped = self.hosts.may_be(Hosts::SNORT3)
            && !next_is_relative
            && !content.relative
            && window.size.is_none()
            && window.skip.min <= 0
            && (content.nocase || !bytes.iter().any(u8::is_ascii_alphabetic));
        let piece = if content.nocase { Piece::caseless(bytes) } else { Piece::exact(bytes) };
        let fit = self.chainer.content(piece, window);
        self.doubt = None;
        if content.ends_with {
            self.chainer.ends_within(0);
        }
        if maybe_skipped {
            self.lose_cursor();
        }
        loosened.or(match fit {
            Fit::Exact => None,
            Fit::Widened => Some(reason::WIDENED),
            Fit::Cut => Some(reason::CUT),
        })
    }

    fn window(&self, content: &RuleContent<'a>, length: i64) -> (ContentWindow, Option<Reason>) {
        if content.bad_window {
            return (ContentWindow::ANYWHERE, Some(reason::BAD_WINDOW));
        }
        let mut loosened = None;
        let mut skip = content.skip.map_or(Span::ZERO, |skip| self.values(skip));
        let size = content.size.filter(|size| matches!(size, Number::Fixed { .. }));
        let size = size.map(|size| self.values(size)).filter(|size| size.min >= length);
        if [content.skip, content.size].iter().any(|it| matches!(it, Some(Number::Variable(_)))) {
            loosened = Some(reason::VARIABLE);
        } else if size.is_none() && content.size.is_some() {
            loosened = Some(reason::BAD_WINDOW);
        }
        // Suricata adds the variable's slot number to the depth.
        let slot_added = matches!(content.skip, Some(Number::Variable(_))) && !content.relative;
        let size = size.filter(|_| !(slot_added && self.hosts.may_be(Hosts::SURICATA)));
        if self.file_offsets && !content.relative && skip.min > 0 {
            skip.min = 0;
            loosened = Some(reason::FILE_OFFSET);
        }
        (
            ContentWindow { relative: content.relative, skip, size: size.map(|size| size.max) },
            loosened,
        )
    }

    fn values(&self, number: Number<'_>) -> Span {
        match (number, self.hosts) {
            (Number::Fixed { in_c, .. }, Hosts::SURICATA) => Span::exactly(in_c),
            (Number::Fixed { decimal, .. }, Hosts::SNORT3) => Span::exactly(decimal),
            (Number::Fixed { decimal, in_c }, _) => {
                Span::exactly(decimal).hull(Span::exactly(in_c))
            }
            (Number::Variable(name), hosts) => {
                // Only Snort 3 keeps variables unsigned.
                let any = if hosts == Hosts::SNORT3 { Span::FORWARD } else { Span::ANY };
                self.variables.iter().find(|it| it.0 == name).map_or(any, |it| it.1)
            }
        }
    }
}

/// Drops the chains that another implies, as when a regex repeats a content.
fn drop_implied(chains: &mut Vec<Chain>) {
    /// Keeps the work linear.
    const MOST: usize = 32;
    if chains.len() > MOST {
        return;
    }
    for index in (0..chains.len()).rev() {
        let mut others = chains.iter().enumerate().filter(|&(other, _)| other != index);
        if others.any(|(_, other)| implies(other, &chains[index])) {
            chains.remove(index);
        }
    }
}

fn implies(chain: &Chain, lesser: &Chain) -> bool {
    match &lesser.links[..] {
        _ if lesser.tail.is_some() => chain == lesser,
        [only] if only.gap == Gap::ANY => {
            chain.links.iter().any(|it| holds(&it.piece, &only.piece))
        }
        links => chain.links.starts_with(links),
    }
}

/// Whether `part` occurs wherever `whole` does.
fn holds(whole: &Piece, part: &Piece) -> bool {
    match (whole.caseless, part.caseless) {
        _ if part.bytes.len() > whole.bytes.len() => false,
        (false, true) => memmem::find(&whole.bytes.to_ascii_lowercase(), &part.bytes).is_some(),
        (true, false) if part.bytes.iter().any(u8::is_ascii_alphabetic) => false,
        _ => memmem::find(&whole.bytes, &part.bytes).is_some(),
    }
}
