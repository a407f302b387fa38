//! The kernels for any processor, in plain Rust. They define what each operation does.

use std::array::from_fn;
use std::ops::{BitAnd, BitOr};

use super::{Kernel, Shifted, Vector};

const WIDTH: usize = 16;

#[derive(Clone, Copy, Debug)]
pub(in crate::engine::literal) struct Portable;

#[derive(Clone, Copy)]
pub(in crate::engine::literal) struct PlainVector([u8; WIDTH]);

impl PlainVector {
    #[inline(always)]
    fn bytewise(self, other: PlainVector, join: impl Fn(u8, u8) -> u8) -> PlainVector {
        PlainVector(from_fn(|lane| join(self.0[lane], other.0[lane])))
    }

    #[inline(always)]
    fn pairwise(mut self, other: PlainVector, join: impl Fn(u16, u16) -> u16) -> PlainVector {
        let pair = |bytes: &[u8]| u16::from_le_bytes([bytes[0], bytes[1]]);
        for (own, others) in self.0.chunks_exact_mut(2).zip(other.0.chunks_exact(2)) {
            own.copy_from_slice(&join(pair(own), pair(others)).to_le_bytes());
        }
        self
    }
}

impl Kernel for Portable {
    type Vector = PlainVector;
    const WIDTH: usize = WIDTH;

    #[inline(never)]
    fn apart<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> PlainVector {
        PlainVector(*bytes.first_chunk().expect("the bytes fill a vector"))
    }

    #[inline(always)]
    fn views_at_end(self, data: &[u8], at: usize) -> Shifted<PlainVector> {
        let (mut copy, rest) = ([0; 2 * WIDTH], data.get(at..).unwrap_or_default());
        let len = rest.len().min(copy.len());
        copy[..len].copy_from_slice(&rest[..len]);
        self.views(&copy)
    }

    #[inline(always)]
    unsafe fn fetch(self, table: &[u16], indexes: &[u16]) -> PlainVector {
        let mut entries = [0; WIDTH];
        for (entry, &index) in entries.chunks_exact_mut(2).zip(&indexes[..WIDTH / 2]) {
            entry.copy_from_slice(&table[usize::from(index)].to_le_bytes());
        }
        PlainVector(entries)
    }

    #[inline(always)]
    fn repeat(self, pair: u16) -> PlainVector {
        PlainVector(from_fn(|lane| pair.to_le_bytes()[lane % 2]))
    }
}

impl BitAnd for PlainVector {
    type Output = PlainVector;

    #[inline(always)]
    fn bitand(self, other: PlainVector) -> PlainVector {
        self.bytewise(other, |a, b| a & b)
    }
}

impl BitOr for PlainVector {
    type Output = PlainVector;

    #[inline(always)]
    fn bitor(self, other: PlainVector) -> PlainVector {
        self.bytewise(other, |a, b| a | b)
    }
}

impl Vector for PlainVector {
    #[inline(always)]
    fn without(self, other: PlainVector) -> PlainVector {
        self.bytewise(other, |a, b| a & !b)
    }

    #[inline(always)]
    fn equals(self, other: PlainVector) -> PlainVector {
        self.bytewise(other, |a, b| if a == b { 0xff } else { 0 })
    }

    #[inline(always)]
    fn mask(self) -> u64 {
        // Each byte keeps a bit of its own, and the product adds them up in its top byte.
        let eight = |word: u64| (word & 0x8040_2010_0804_0201).wrapping_mul(u64::MAX / 255) >> 56;
        let all = u128::from_le_bytes(self.0);
        eight(all as u64) | eight((all >> 64) as u64) << 8
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; 16]) -> PlainVector {
        self.bytewise(self, |index, _| table[usize::from(index % 16)])
    }

    #[inline(always)]
    fn nibbles(self) -> [PlainVector; 2] {
        [self.bytewise(self, |byte, _| byte & 15), self.bytewise(self, |byte, _| byte >> 4)]
    }

    #[inline(always)]
    fn plus(self, other: PlainVector) -> PlainVector {
        self.pairwise(other, u16::wrapping_add)
    }

    #[inline(always)]
    fn times(self, factor: u16) -> PlainVector {
        self.pairwise(self, |pair, _| pair.wrapping_mul(factor))
    }

    #[inline(always)]
    fn times_high(self, factor: u16) -> PlainVector {
        self.pairwise(self, |pair, _| ((u32::from(pair) * u32::from(factor)) >> 16) as u16)
    }

    #[inline(always)]
    fn least(self, other: PlainVector) -> PlainVector {
        self.pairwise(other, u16::min)
    }

    #[inline(always)]
    fn zero_pairs(self) -> PlainVector {
        self.pairwise(self, |pair, _| if pair == 0 { u16::MAX } else { 0 })
    }

    #[inline(always)]
    fn store(self, to: &mut [u16]) {
        for (to, pair) in to[..WIDTH / 2].iter_mut().zip(self.0.chunks_exact(2)) {
            *to = u16::from_le_bytes([pair[0], pair[1]]);
        }
    }
}
