//! What a rule's options do, in the order that the host evaluates them.
//!
//! [`plan`](super::plan) reduces hundreds of keywords to these few actions, and
//! [`chains`](super::chains) replays them.

use super::content::RuleContent;
use super::cursor_move::Move;
use super::groups::{EntryCursor, Target};
use super::pcre::PcrePattern;
use super::span::Span;

/// One thing that a host does with a buffer.
#[derive(Debug)]
pub(super) enum Action<'a> {
    Content(RuleContent<'a>),
    /// A positive regex.
    Pattern(PcrePattern),
    NegatedPattern {
        relative: bool,
    },
    Enter(EntryCursor),
    /// `None` if the cursor may end anywhere.
    Move(Option<Move>),
    /// A variable is set, to a value in this span if there is one.
    Define(&'a [u8], Option<Span>),
    /// At most this many bytes follow the cursor.
    EndsWithin(i64),
    LengthAtMost(i64),
    AllEndBy(i64),
    /// Tests the buffer, and leaves the cursor alone.
    Test {
        relative: bool,
    },
    /// Has nothing to do with any buffer.
    Other,
}

impl Action<'_> {
    /// Whether it certainly counts from the cursor.
    pub(super) fn is_relative(&self) -> bool {
        match self {
            Action::Content(content) => content.relative,
            Action::Pattern(pattern) => pattern.relative,
            Action::NegatedPattern { relative } | Action::Test { relative } => *relative,
            Action::Move(it) => it.is_some_and(|it| it.relative),
            Action::EndsWithin(_) => true,
            _ => false,
        }
    }

    pub(super) fn is_match(&self) -> bool {
        matches!(self, Action::Content(_) | Action::Pattern(_) | Action::NegatedPattern { .. })
    }
}

#[derive(Debug)]
pub(super) struct RuleStep<'a> {
    pub(super) target: Target,
    /// The index of its option in the rule.
    pub(super) option: usize,
    pub(super) action: Action<'a>,
}
