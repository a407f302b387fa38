//! Puts the new bytes of a stream after those that it has kept, so that a literal can be compared
//! across the *seam* between them.

use crate::engine::literal::{LONGEST, SingleBytes, prefetch_after};
use crate::util::meter::{Growable, Metered};

/// The most new bytes in a chunk. With the kept bytes they fill fewer than 63 words.
pub(super) const CHUNK: usize = 3072;

/// The most bytes that a stream keeps.
const MOST_KEPT: usize = 512;

/// Room on each side of the bytes, so that any word can be compared with any literal.
const MARGIN: usize = LONGEST + 64;

/// The index of the first new byte.
pub(super) const SEAM: usize = MARGIN + MOST_KEPT;

/// The kept bytes and then the new ones, between margins.
#[derive(Debug, Default)]
pub(super) struct JoinedBytes(Vec<u8>);

impl JoinedBytes {
    #[inline]
    pub(super) fn fit(&mut self) -> Metered {
        const LEN: usize = SEAM + CHUNK + MARGIN;
        if self.0.is_empty() {
            self.0.try_grow(LEN)?;
            self.0.resize(LEN, 0);
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn all(&self) -> &[u8] {
        &self.0
    }

    /// Puts `new` after the `kept` bytes, which then become the last of both.
    #[inline(always)]
    pub(super) fn join(&mut self, kept: &mut [u8], new: &[u8]) {
        self.0[SEAM - kept.len()..SEAM].copy_from_slice(kept);
        let end = SEAM + new.len();
        self.0[SEAM..end].copy_from_slice(new);
        prefetch_after(new);
        // So a search for single bytes may read on past the end, and find nothing new.
        self.0[end..][..SingleBytes::STRIDE].fill(new.last().copied().unwrap_or(0));
        kept.copy_from_slice(&self.0[end - kept.len()..end]);
    }
}
