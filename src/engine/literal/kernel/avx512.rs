//! The kernels for x86-64 processors with AVX-512 VBMI. Masked loads spare them any shuffle at the end
//! of the data, and their own shuffles reach tables of 128 bytes.
//!
//! Rust has had these instructions since 1.89. An older compiler leaves this file out.

use std::arch::x86_64::*;
use std::ops::{BitAnd, BitOr};

use super::avx2::{fetch_8, load_16};
use super::{Kernel, Shifted, Vector, instructions, proof_of};
use crate::engine::literal::teddy::{Group, Groups};

proof_of!(Avx512: "avx512bw", "avx512vbmi", "bmi2", "popcnt");

#[derive(Clone, Copy)]
pub(in crate::engine::literal) struct Zmm(__m512i);

/// `_mm512_mulhi_epu16`, of which LLVM makes several instructions in some loops.
///
/// # Safety
/// The processor has AVX-512 BW.
#[inline]
#[target_feature(enable = "avx512bw")]
unsafe fn multiply_high(left: __m512i, right: __m512i) -> __m512i {
    let product;
    // SAFETY: the caller vouches for the instruction, which touches only these registers.
    unsafe {
        std::arch::asm!(
            "vpmulhuw {}, {}, {}",
            lateout(zmm_reg) product,
            in(zmm_reg) left,
            in(zmm_reg) right,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    product
}

impl Kernel for Avx512 {
    type Vector = Zmm;
    const WIDTH: usize = 64;

    #[inline(always)]
    fn apart<T>(self, work: impl FnOnce() -> T) -> T {
        self.enable(work)
    }

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> Zmm {
        // SAFETY: `self` proves AVX-512, the slice has the 64 bytes, and the load needs no alignment.
        Zmm(unsafe { _mm512_loadu_si512(bytes[..64].as_ptr().cast()) })
    }

    #[inline(always)]
    fn load_padded(self, data: &[u8], at: usize) -> Zmm {
        let (start, left) = (data.as_ptr().wrapping_add(at), data.len().saturating_sub(at).min(64));
        // SAFETY: `self` proves AVX-512 and BMI2, and the mask admits only bytes that the slice has.
        Zmm(unsafe { _mm512_maskz_loadu_epi8(_bzhi_u64(u64::MAX, left as u32), start.cast()) })
    }

    #[inline(always)]
    fn views_at_end(self, data: &[u8], at: usize) -> Shifted<Zmm> {
        [
            self.load_padded(data, at),
            self.load_padded(data, at + 1),
            self.load_padded(data, at + 2),
            self.load_padded(data, at + 3),
            self.load_padded(data, at + 4),
            self.load_padded(data, at + 5),
            self.load_padded(data, at + 6),
        ]
    }

    #[inline(always)]
    unsafe fn fetch(self, table: &[u16], indexes: &[u16]) -> Zmm {
        // SAFETY: `self` proves AVX-512, and the caller vouches for the indexes.
        unsafe {
            let low = _mm256_setr_m128i(fetch_8(table, indexes), fetch_8(table, &indexes[8..]));
            let high =
                _mm256_setr_m128i(fetch_8(table, &indexes[16..]), fetch_8(table, &indexes[24..]));
            Zmm(_mm512_inserti64x4::<1>(_mm512_castsi256_si512(low), high))
        }
    }

    #[inline(always)]
    fn teddy<const LEN: usize>(self, groups: Groups<'_>, views: &[Shifted<Zmm>]) -> u64 {
        let [Zmm(first), Zmm(second), Zmm(third), Zmm(fourth), ..] = views[0];
        let mut passed = self.splat(0);
        // SAFETY: `self` proves AVX-512 VBMI, and these instructions read no memory.
        unsafe {
            // The shuffle ignores each top bit, so it does no harm that the shifts are of 16 bits.
            let mixed = _mm512_xor_si512(_mm512_srli_epi16::<1>(first), second);
            let features = [first, _mm512_srli_epi16::<1>(second), mixed, third, fourth];
            for Group(tables) in groups.of_pairs.iter().chain(groups.others) {
                let mut buckets = self.splat(0xff);
                for (&feature, table) in features[..=LEN].iter().zip(tables.chunks_exact(128)) {
                    let (Zmm(low), Zmm(high)) = (self.load(table), self.load(&table[64..]));
                    buckets = buckets & Zmm(_mm512_permutex2var_epi8(low, feature, high));
                }
                passed = passed | buckets;
            }
        }
        self.nonzero(passed)
    }

    instructions! {
        fn repeat(self, pair: u16) -> Zmm { Zmm(_mm512_set1_epi16(pair as i16)) }
    }
}

impl BitAnd for Zmm {
    type Output = Zmm;

    instructions! {
        fn bitand(self, other: Zmm) -> Zmm { Zmm(_mm512_and_si512(self.0, other.0)) }
    }
}

impl BitOr for Zmm {
    type Output = Zmm;

    instructions! {
        fn bitor(self, other: Zmm) -> Zmm { Zmm(_mm512_or_si512(self.0, other.0)) }
    }
}

impl Vector for Zmm {
    instructions! {
        fn without(self, other: Zmm) -> Zmm { Zmm(_mm512_andnot_si512(other.0, self.0)) }
        fn mask(self) -> u64 { _mm512_movepi8_mask(self.0) }
        fn plus(self, other: Zmm) -> Zmm { Zmm(_mm512_add_epi16(self.0, other.0)) }
        fn least(self, other: Zmm) -> Zmm { Zmm(_mm512_min_epu16(self.0, other.0)) }

        fn equals(self, other: Zmm) -> Zmm {
            Zmm(_mm512_movm_epi8(_mm512_cmpeq_epi8_mask(self.0, other.0)))
        }

        fn look_up(self, table: &[u8; 16]) -> Zmm {
            Zmm(_mm512_shuffle_epi8(_mm512_broadcast_i32x4(load_16(table)), self.0))
        }

        fn nibbles(self) -> [Zmm; 2] {
            let low = Zmm(_mm512_set1_epi8(15));
            [self & low, Zmm(_mm512_srli_epi16::<4>(self.0)) & low]
        }

        fn times(self, factor: u16) -> Zmm {
            Zmm(_mm512_mullo_epi16(self.0, _mm512_set1_epi16(factor as i16)))
        }

        fn times_high(self, factor: u16) -> Zmm {
            Zmm(multiply_high(self.0, _mm512_set1_epi16(factor as i16)))
        }

        fn zero_pairs(self) -> Zmm {
            Zmm(_mm512_movm_epi16(_mm512_testn_epi16_mask(self.0, self.0)))
        }
    }

    /// The shuffle ignores the three bits above the low half.
    #[inline(always)]
    fn look_up_low(self, table: &[u8; 16]) -> Zmm {
        self.look_up(table)
    }

    #[inline(always)]
    fn store(self, to: &mut [u16]) {
        // SAFETY: `self` proves AVX-512, the slice has the 64 bytes, and the store needs no alignment.
        unsafe { _mm512_storeu_si512(to[..32].as_mut_ptr().cast(), self.0) }
    }
}
