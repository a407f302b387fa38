//! The kernels for 64-bit ARM processors.

use std::arch::aarch64::*;
use std::ops::{BitAnd, BitOr};

use super::{Kernel, SLIDE, Shifted, Vector, instructions};
use crate::engine::literal::word_at;

/// Proves that the target has NEON, and keeps the low byte of a `u16` first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Neon(());

#[derive(Clone, Copy)]
pub(in crate::engine::literal) struct Quad(uint8x16_t);

impl Neon {
    pub(super) fn detect() -> Option<Neon> {
        cfg!(all(target_feature = "neon", target_endian = "little")).then_some(Neon(()))
    }
}

impl Quad {
    instructions! {
        fn pairs(self) -> uint16x8_t { vreinterpretq_u16_u8(self.0) }
    }
}

impl Kernel for Neon {
    type Vector = Quad;
    const WIDTH: usize = 16;

    #[inline(never)]
    fn apart<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> Quad {
        // SAFETY: `self` proves NEON, the slice has the 16 bytes, and the load needs no alignment.
        Quad(unsafe { vld1q_u8(bytes[..16].as_ptr()) })
    }

    /// The load stays inside the data, and a shuffle moves its bytes into place.
    #[inline(always)]
    fn load_padded(self, data: &[u8], at: usize) -> Quad {
        let wanted = at.min(data.len());
        let from = wanted.min(data.len().saturating_sub(16));
        // SAFETY: `self` proves NEON, and these instructions read no memory.
        unsafe {
            let bytes = if data.len() >= 16 {
                self.load(&data[from..]).0
            } else {
                let (low, high) = (word_at(data, 0), word_at(data, data.len().min(8)));
                vcombine_u8(vcreate_u8(low), vcreate_u8(high))
            };
            Quad(vqtbl1q_u8(bytes, self.load(&SLIDE[wanted - from..]).0))
        }
    }

    #[inline(always)]
    fn views_at_end(self, data: &[u8], at: usize) -> Shifted<Quad> {
        let (Quad(near), Quad(far)) = (self.load_padded(data, at), self.load_padded(data, at + 16));
        // SAFETY: `self` proves NEON, and the instruction reads no memory.
        unsafe {
            [
                Quad(near),
                Quad(vextq_u8::<1>(near, far)),
                Quad(vextq_u8::<2>(near, far)),
                Quad(vextq_u8::<3>(near, far)),
                Quad(vextq_u8::<4>(near, far)),
                Quad(vextq_u8::<5>(near, far)),
                Quad(vextq_u8::<6>(near, far)),
            ]
        }
    }

    #[inline(always)]
    unsafe fn fetch(self, table: &[u16], indexes: &[u16]) -> Quad {
        let mut entries = [0; 8];
        // SAFETY: `self` proves NEON, the caller vouches for the indexes, and `entries` fill a vector.
        unsafe {
            for (entry, &index) in entries.iter_mut().zip(&indexes[..8]) {
                *entry = *table.get_unchecked(usize::from(index));
            }
            Quad(vreinterpretq_u8_u16(vld1q_u16(entries.as_ptr())))
        }
    }

    instructions! {
        fn repeat(self, pair: u16) -> Quad { Quad(vreinterpretq_u8_u16(vdupq_n_u16(pair))) }
    }
}

impl BitAnd for Quad {
    type Output = Quad;

    instructions! {
        fn bitand(self, other: Quad) -> Quad { Quad(vandq_u8(self.0, other.0)) }
    }
}

impl BitOr for Quad {
    type Output = Quad;

    instructions! {
        fn bitor(self, other: Quad) -> Quad { Quad(vorrq_u8(self.0, other.0)) }
    }
}

impl Vector for Quad {
    instructions! {
        fn without(self, other: Quad) -> Quad { Quad(vbicq_u8(self.0, other.0)) }
        fn equals(self, other: Quad) -> Quad { Quad(vceqq_u8(self.0, other.0)) }

        fn mask(self) -> u64 {
            // Each byte keeps a bit of its own. With the halves interleaved, one sum gathers them.
            let bits = vandq_u8(self.0, vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201)));
            vaddvq_u16(Quad(vzip1q_u8(bits, vextq_u8::<8>(bits, bits))).pairs()).into()
        }

        fn look_up(self, table: &[u8; 16]) -> Quad {
            Quad(vqtbl1q_u8(Neon(()).load(table).0, self.0))
        }

        fn nibbles(self) -> [Quad; 2] {
            [self & Quad(vdupq_n_u8(15)), Quad(vshrq_n_u8::<4>(self.0))]
        }

        fn plus(self, other: Quad) -> Quad {
            Quad(vreinterpretq_u8_u16(vaddq_u16(self.pairs(), other.pairs())))
        }

        fn times(self, factor: u16) -> Quad {
            Quad(vreinterpretq_u8_u16(vmulq_n_u16(self.pairs(), factor)))
        }

        fn times_high(self, factor: u16) -> Quad {
            let low = vreinterpretq_u16_u32(vmull_n_u16(vget_low_u16(self.pairs()), factor));
            let high = vreinterpretq_u16_u32(vmull_high_n_u16(self.pairs(), factor));
            Quad(vreinterpretq_u8_u16(vuzp2q_u16(low, high)))
        }

        fn least(self, other: Quad) -> Quad {
            Quad(vreinterpretq_u8_u16(vminq_u16(self.pairs(), other.pairs())))
        }

        fn zero_pairs(self) -> Quad {
            Quad(vreinterpretq_u8_u16(vceqzq_u16(self.pairs())))
        }
    }

    #[inline(always)]
    fn store(self, to: &mut [u16]) {
        // SAFETY: `self` proves NEON, and the slice has the 16 bytes.
        unsafe { vst1q_u16(to[..8].as_mut_ptr(), self.pairs()) }
    }
}
