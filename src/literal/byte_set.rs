//! Sets of bytes, and a search for their members, alone or in runs.

use super::kernel::{Kernel, LANES, Processor, with_kernel};

/// Laid out for vector look-ups: by the top bit, then the low half, with a bit for the rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ByteSet(pub(super) [[u8; 16]; 2]);

impl ByteSet {
    #[inline]
    pub(crate) fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte >> 7)][usize::from(byte & 15)] >> (byte >> 4 & 7) & 1 == 1
    }

    #[inline]
    pub(crate) fn set(&mut self, byte: u8, member: bool) {
        let (row, bit) =
            (&mut self.0[usize::from(byte >> 7)][usize::from(byte & 15)], byte >> 4 & 7);
        *row = *row & !(1 << bit) | u8::from(member) << bit;
    }

    #[inline]
    pub(crate) fn add_all(&mut self, other: &ByteSet) {
        self.0
            .as_flattened_mut()
            .iter_mut()
            .zip(other.0.as_flattened())
            .for_each(|(row, more)| *row |= more);
    }
}

/// Passes a byte if it is in `alone`, or in `twice` and, case aside, the same as the one before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct RunFilter {
    pub(crate) alone: ByteSet,
    pub(crate) twice: ByteSet,
}

impl RunFilter {
    #[inline]
    pub(super) fn passes(&self, before: u8, byte: u8) -> bool {
        self.alone.contains(byte) || self.twice.contains(byte) && (before ^ byte) & !0x20 == 0
    }

    /// The first position from `from` and before `to` whose byte passes. `data` has a
    /// byte before `from`, and [`LANES`] after `to`.
    #[inline]
    pub(crate) fn find(
        &self,
        processor: Processor,
        data: &[u8],
        from: usize,
        to: usize,
    ) -> Option<usize> {
        with_kernel!(processor, |kernel| {
            let mut at = from;
            while at < to {
                let mask =
                    kernel.runs(self, data[at - 1..].first_chunk().expect("the data is padded"));
                if mask != 0 {
                    return Some(at + mask.trailing_zeros() as usize).filter(|&at| at < to);
                }
                at += LANES;
            }
            None
        })
    }
}
