//! Puts the new bytes of a stream after those that it has kept, so that a literal can be compared
//! across the *seam* between them.

use crate::engine::literal::{LONGEST, SingleBytes};
use crate::util::meter::{Growable, Metered};

/// The most new bytes in a chunk. With the kept bytes they fill fewer than 63 words.
pub(super) const CHUNK: usize = 3072;

/// The most bytes that a stream keeps.
const MOST_KEPT: usize = 512;

/// Room on each side of the bytes, so that any word can be compared with any literal.
const MARGIN: usize = LONGEST + 64;

/// The index of the first new byte.
pub(super) const SEAM: usize = MARGIN + MOST_KEPT;

const LEN: usize = SEAM + CHUNK + MARGIN;

/// The kept bytes and then the new ones, between margins.
#[derive(Debug, Default)]
pub(super) struct JoinedBytes(Vec<Page>);

/// A copy is slower if it is not aligned with the cache's lines, or crosses into another page.
#[derive(Debug)]
#[repr(align(4096))]
struct Page([u8; LEN]);

impl JoinedBytes {
    #[inline]
    pub(super) fn fit(&mut self) -> Metered {
        if self.0.is_empty() { self.grow() } else { Ok(()) }
    }

    #[cold]
    fn grow(&mut self) -> Metered {
        self.0.try_grow(1)?;
        self.0.push(Page([0; LEN]));
        Ok(())
    }

    #[inline(always)]
    pub(super) fn all(&self) -> &[u8] {
        &self.0[0].0
    }

    /// Puts `new` after the `kept` bytes.
    #[inline(always)]
    pub(super) fn join(&mut self, kept: &[u8], new: &[u8]) {
        let (Page(bytes), end) = (&mut self.0[0], SEAM + new.len());
        bytes[SEAM - kept.len()..SEAM].copy_from_slice(kept);
        bytes[SEAM..end].copy_from_slice(new);
        // So a search for single bytes may read on past the end, and find nothing new.
        bytes[end..][..SingleBytes::STRIDE].fill(new.last().copied().unwrap_or(0));
    }

    /// Makes the `kept` bytes the last of those that were joined, of which so many were new. Right
    /// after the join, this would have to wait for its stores.
    #[inline(always)]
    pub(super) fn keep(&self, kept: &mut [u8], new_len: usize) {
        kept.copy_from_slice(&self.all()[SEAM + new_len - kept.len()..][..kept.len()]);
    }
}
