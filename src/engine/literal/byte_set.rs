//! Sets of bytes, and a search for their members, alone or in runs.

use super::kernel::{Block, Kernel, LANES, Processor, with_kernel};

/// Laid out for vector look-ups: by the top bit, then the low half, with a bit for the rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ByteSet(pub(super) [[u8; 16]; 2]);

impl ByteSet {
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
    /// The first position after the first whose byte passes.
    #[inline]
    pub(crate) fn find(&self, processor: Processor, data: &[u8]) -> Option<usize> {
        with_kernel!(processor, |kernel| self.find_with(kernel, data))
    }

    #[inline(always)]
    fn find_with(self, kernel: impl Kernel, data: &[u8]) -> Option<usize> {
        let (mut at, mut passed) = (0, 0);
        while passed == 0 {
            let Some(block) = data[at..].first_chunk::<{ size_of::<Block>() }>() else { break };
            (at, passed) = (at + LANES, kernel.runs(&self, block));
        }
        while passed == 0 && at + 1 < data.len() {
            (at, passed) = (at + LANES, kernel.runs(&self, &data[at..]));
        }
        (passed != 0)
            .then(|| at - LANES + 1 + passed.trailing_zeros() as usize)
            .filter(|&at| at < data.len())
    }
}
