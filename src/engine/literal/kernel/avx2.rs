//! The kernels for x86-64 processors with AVX2.

use std::arch::x86_64::*;
use std::ops::{BitAnd, BitOr};

use super::{Kernel, SLIDE, Shifted, Vector, instructions, proof_of};
use crate::engine::literal::word_at;

// BMI1 is left out. On Zen 5 its `blsr` waits for the old value of its destination, and so, by the luck
// of the register that it gets, a loop over the bits of a word can take twice as long.
proof_of!(Avx2: "avx2", "bmi2", "popcnt");

#[derive(Clone, Copy)]
pub(in crate::engine::literal) struct Ymm(__m256i);

#[inline(always)]
pub(super) fn load_16(bytes: &[u8]) -> __m128i {
    // SAFETY: the slice has the 16 bytes, and every x86-64 has this load, which needs no alignment.
    unsafe { _mm_loadu_si128(bytes[..16].as_ptr().cast()) }
}

/// The 48 bytes from `at`, with zeros past the end. Each load stays inside the data, and a shuffle
/// moves its bytes into place: to read them back from a padded copy would stall.
///
/// # Safety
/// The processor has SSSE3.
#[inline(always)]
unsafe fn load_48(data: &[u8], at: usize) -> [__m128i; 3] {
    // SAFETY: the caller vouches for SSSE3. No load starts after `last`, or after 48 in `SLIDE`.
    unsafe {
        let (mut parts, at) = ([_mm_setzero_si128(); 3], at.min(data.len()));
        if let Some(last) = data.len().checked_sub(16) {
            for (index, part) in parts.iter_mut().enumerate() {
                let from = last.min(at + 16 * index);
                let slide = _mm_loadu_si128(SLIDE.as_ptr().add(at + 16 * index - from).cast());
                *part = _mm_shuffle_epi8(_mm_loadu_si128(data.as_ptr().add(from).cast()), slide);
            }
        } else {
            let (low, high) = (word_at(data, 0), word_at(data, data.len().min(8)));
            let all = _mm_set_epi64x(high as i64, low as i64);
            parts[0] = _mm_shuffle_epi8(all, load_16(&SLIDE[at..]));
        }
        parts
    }
}

/// The entries of `table` that the first eight `indexes` name. A gather instruction would take longer
/// on most processors.
///
/// # Safety
/// As for [`Kernel::fetch`].
#[inline(always)]
pub(super) unsafe fn fetch_8(table: &[u16], indexes: &[u16]) -> __m128i {
    /// Two indexes, which one load brings.
    #[derive(Clone, Copy)]
    #[repr(C, packed(2))]
    struct Two(u32);

    let twos = indexes[..8].as_ptr().cast::<Two>();
    // SAFETY: there are eight indexes, the caller vouches for them, and every x86-64 has the
    // instructions. The reads are volatile to keep them loads: taking lanes out of a register is slower.
    unsafe {
        let two = |index: usize| twos.add(index).read_volatile().0;
        let (a, b, c, d) = (two(0), two(1), two(2), two(3));
        let entry = |index: u32| table.as_ptr().add(index as usize);
        let mut entries = _mm_cvtsi32_si128(entry(a & 0xffff).cast::<i32>().read_unaligned());
        entries = _mm_insert_epi16::<1>(entries, entry(a >> 16).read().into());
        entries = _mm_insert_epi16::<2>(entries, entry(b & 0xffff).read().into());
        entries = _mm_insert_epi16::<3>(entries, entry(b >> 16).read().into());
        entries = _mm_insert_epi16::<4>(entries, entry(c & 0xffff).read().into());
        entries = _mm_insert_epi16::<5>(entries, entry(c >> 16).read().into());
        entries = _mm_insert_epi16::<6>(entries, entry(d & 0xffff).read().into());
        _mm_insert_epi16::<7>(entries, entry(d >> 16).read().into())
    }
}

/// `_mm256_mulhi_epu16`. LLVM takes that for a product of 32 bits, and in some loops makes seven
/// instructions of it.
///
/// # Safety
/// The processor has AVX2.
#[inline]
#[target_feature(enable = "avx2")]
unsafe fn multiply_high(left: __m256i, right: __m256i) -> __m256i {
    let product;
    // SAFETY: the caller vouches for the instruction, which touches only these registers.
    unsafe {
        std::arch::asm!(
            "vpmulhuw {}, {}, {}",
            lateout(ymm_reg) product,
            in(ymm_reg) left,
            in(ymm_reg) right,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    product
}

impl Kernel for Avx2 {
    type Vector = Ymm;
    const WIDTH: usize = 32;

    #[inline(always)]
    fn apart<T>(self, work: impl FnOnce() -> T) -> T {
        self.enable(work)
    }

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> Ymm {
        // SAFETY: `self` proves AVX2, the slice has the 32 bytes, and the load needs no alignment.
        Ymm(unsafe { _mm256_loadu_si256(bytes[..32].as_ptr().cast()) })
    }

    #[inline(always)]
    fn views_at_end(self, data: &[u8], at: usize) -> Shifted<Ymm> {
        // SAFETY: `self` proves AVX2, which includes SSSE3.
        unsafe {
            let [first, second, third] = load_48(data, at);
            let (near, far) = (_mm256_set_m128i(second, first), _mm256_set_m128i(third, second));
            [
                Ymm(near),
                Ymm(_mm256_alignr_epi8::<1>(far, near)),
                Ymm(_mm256_alignr_epi8::<2>(far, near)),
                Ymm(_mm256_alignr_epi8::<3>(far, near)),
                Ymm(_mm256_alignr_epi8::<4>(far, near)),
                Ymm(_mm256_alignr_epi8::<5>(far, near)),
                Ymm(_mm256_alignr_epi8::<6>(far, near)),
            ]
        }
    }

    #[inline(always)]
    unsafe fn fetch(self, table: &[u16], indexes: &[u16]) -> Ymm {
        // SAFETY: `self` proves AVX2, and the caller vouches for the indexes.
        unsafe { Ymm(_mm256_setr_m128i(fetch_8(table, indexes), fetch_8(table, &indexes[8..]))) }
    }

    instructions! {
        fn repeat(self, pair: u16) -> Ymm { Ymm(_mm256_set1_epi16(pair as i16)) }
    }
}

impl BitAnd for Ymm {
    type Output = Ymm;

    instructions! {
        fn bitand(self, other: Ymm) -> Ymm { Ymm(_mm256_and_si256(self.0, other.0)) }
    }
}

impl BitOr for Ymm {
    type Output = Ymm;

    instructions! {
        fn bitor(self, other: Ymm) -> Ymm { Ymm(_mm256_or_si256(self.0, other.0)) }
    }
}

impl Vector for Ymm {
    instructions! {
        fn without(self, other: Ymm) -> Ymm { Ymm(_mm256_andnot_si256(other.0, self.0)) }
        fn equals(self, other: Ymm) -> Ymm { Ymm(_mm256_cmpeq_epi8(self.0, other.0)) }
        fn mask(self) -> u64 { u64::from(_mm256_movemask_epi8(self.0) as u32) }
        fn plus(self, other: Ymm) -> Ymm { Ymm(_mm256_add_epi16(self.0, other.0)) }
        fn least(self, other: Ymm) -> Ymm { Ymm(_mm256_min_epu16(self.0, other.0)) }

        fn look_up(self, table: &[u8; 16]) -> Ymm {
            Ymm(_mm256_shuffle_epi8(_mm256_broadcastsi128_si256(load_16(table)), self.0))
        }

        fn nibbles(self) -> [Ymm; 2] {
            let low = Ymm(_mm256_set1_epi8(15));
            [self & low, Ymm(_mm256_srli_epi16::<4>(self.0)) & low]
        }

        fn times(self, factor: u16) -> Ymm {
            Ymm(_mm256_mullo_epi16(self.0, _mm256_set1_epi16(factor as i16)))
        }

        fn times_high(self, factor: u16) -> Ymm {
            Ymm(multiply_high(self.0, _mm256_set1_epi16(factor as i16)))
        }

        fn zero_pairs(self) -> Ymm {
            Ymm(_mm256_cmpeq_epi16(self.0, _mm256_setzero_si256()))
        }
    }

    /// The shuffle ignores the three bits above the low half.
    #[inline(always)]
    fn look_up_low(self, table: &[u8; 16]) -> Ymm {
        self.look_up(table)
    }

    #[inline(always)]
    fn store(self, to: &mut [u16]) {
        // SAFETY: `self` proves AVX2, the slice has the 32 bytes, and the store needs no alignment.
        unsafe { _mm256_storeu_si256(to[..16].as_mut_ptr().cast(), self.0) }
    }
}
