//! Tests for many short strings, each at a fixed position, with a lane of a vector for each.
//!
//! A *panel* takes strings that lie within 16 bytes of the data. A shuffle of those bytes brings to
//! each lane the one that its string starts with, and a comparison tests them all. Three more do the
//! same for the later bytes.

use super::kernel::{Kernel, Processor, Vector, with_kernel};
use super::word_at;
use crate::util::heap::Heap;

/// The bytes of data that a shuffle reaches.
const SPAN: usize = 16;

/// The most bytes of a string.
const LONGEST: usize = 4;

/// Setting this bit makes the two cases of a letter equal.
const CASE: u8 = 0x20;

#[derive(Clone, Copy, Debug)]
struct Panel {
    /// Where its span starts in the data.
    start: u32,
    /// The number of the string in its first lane.
    first: u32,
}

#[derive(Debug)]
pub(crate) struct Panels {
    processor: Processor,
    panels: Vec<Panel>,
    /// For each panel and each byte of a string: a vector of offsets in the span, and one of values.
    vectors: Vec<u8>,
}

impl Panels {
    /// Takes strings of one to four bytes, by ascending position.
    pub(crate) fn new(processor: Processor, strings: &[(u32, &[u8])]) -> Panels {
        let (width, mut first) = (processor.width(), 0);
        let (mut panels, mut vectors) = (Vec::new(), Vec::new());
        while let Some(&(start, _)) = strings.get(first) {
            let fits = |(at, bytes): &&(u32, &[u8])| (at - start) as usize + bytes.len() <= SPAN;
            let count = strings[first..].iter().take(width).take_while(fits).count();
            for index in 0..LONGEST {
                // A spare lane wants 0, which no byte is once it has the case bit.
                let (mut offsets, mut values) = (vec![0; width], vec![0; width]);
                for (lane, &(at, bytes)) in strings[first..][..count].iter().enumerate() {
                    let index = index.min(bytes.len() - 1);
                    (offsets[lane], values[lane]) =
                        ((at - start) as u8 + index as u8, bytes[index] | CASE);
                }
                vectors.extend(offsets.into_iter().chain(values));
            }
            panels.push(Panel { start, first: first as u32 });
            first += count;
        }
        vectors.shrink_to_fit();
        Panels { processor, panels, vectors }
    }

    /// The first panel from `from` on in which strings may be at their positions. Gives the panel
    /// after it, the number of its first string, and a bit for each of its strings that may be there.
    #[inline]
    pub(crate) fn next(&self, data: &[u8], from: usize) -> Option<(usize, usize, u64)> {
        self.panels.get(from)?;
        with_kernel!(self.processor, |kernel| self.next_with(kernel, data, from))
    }

    #[inline(always)]
    fn next_with<K: Kernel>(
        &self,
        kernel: K,
        data: &[u8],
        mut index: usize,
    ) -> Option<(usize, usize, u64)> {
        loop {
            let &Panel { start, first } = self.panels.get(index)?;
            let rest = data.get(start as usize..)?;
            let padded;
            let span: &[u8; SPAN] = match rest.first_chunk() {
                Some(span) => span,
                None => {
                    let [low, high] =
                        [0, rest.len().min(8)].map(|at| word_at(data, start as usize + at));
                    padded = (u128::from(low) | u128::from(high) << 64).to_le_bytes();
                    &padded
                }
            };
            let size = 2 * LONGEST * K::WIDTH;
            let (vectors, mut passed) = (&self.vectors[index * size..][..size], kernel.splat(0xff));
            for byte in 0..LONGEST {
                let offsets = kernel.load(&vectors[2 * byte * K::WIDTH..]);
                let values = kernel.load(&vectors[(2 * byte + 1) * K::WIDTH..]);
                passed = passed & (offsets.look_up(span) | kernel.splat(CASE)).equals(values);
            }
            index += 1;
            if passed.mask() != 0 {
                return Some((index, first as usize, passed.mask()));
            }
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.panels.len()
    }

    pub(crate) fn memory(&self) -> usize {
        self.panels.heap() + self.vectors.heap()
    }
}
