//! Lowers contents that a host has already parsed, with the same windows as rule text gets.

use super::span::Span;
use super::window::{Chainer, ContentWindow};
use crate::signature::{Chain, Piece};
use crate::syntax::dialect::Hosts;

/// A positive content and its window.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Content {
    pub(crate) piece: Piece,
    /// The window is measured from the cursor rather than from the start of the buffer.
    pub(crate) relative: bool,
    /// `offset` or `distance`.
    pub(crate) skip: i32,
    /// `depth` or `within`.
    pub(crate) size: Option<u32>,
    pub(crate) ends_buffer: bool,
}

/// Chains that all occur wherever the host finds the contents. The cursor is lost between runs.
pub(crate) fn chains<'a>(
    hosts: Hosts,
    runs: impl IntoIterator<Item = &'a [Content]>,
) -> Vec<Chain> {
    let mut chainer = Chainer::new(hosts);
    for run in runs {
        for &Content { ref piece, relative, skip, size, ends_buffer } in run {
            let (skip, size) = (Span::exactly(skip.into()), size.map(i64::from));
            chainer.content(piece.clone(), ContentWindow { relative, skip, size });
            if ends_buffer {
                chainer.ends_within(0);
            }
        }
        chainer.lose_cursor();
    }
    chainer.finish()
}
