//! The kernels for x86-64 processors with AVX2.

use std::arch::x86_64::*;

use super::bloom::{Bloom, HEAD_BITS, PATTERN_SHIFT, TAIL_BITS, WORD};
use super::byte_set::{ByteSet, RunFilter};
use super::kernel::{Block, Kernel, LANES, Surroundings};
use super::teddy::Teddy;

/// Proof that the processor has AVX2 and BMI2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Avx2> {
        let present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2");
        present.then_some(Avx2(()))
    }

    /// Runs `work`, and what is inlined into it, with these instructions.
    #[inline(always)]
    pub(super) fn enable<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2")]
        fn enabled<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: `self` proves that the processor has the features.
        unsafe { enabled(work) }
    }
}

/// Forwards each method of [`Kernel`] to the function of its name.
macro_rules! forward {
    ($($name:ident($($argument:ident: $type:ty),*) -> $answer:ty;)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: $type),*) -> $answer {
            // SAFETY: `self` proves that the processor has the features.
            unsafe { $name($($argument),*) }
        }
    )*};
}

impl Kernel for Avx2 {
    forward! {
        is_run(bytes: &Surroundings) -> bool;
        equal(bytes: &[u8; LANES], case_bit: u8, wanted: u8) -> u32;
        teddy(filter: &Teddy, block: &Block) -> u32;
        narrow_bloom(bloom: &Bloom, block: &Block) -> u32;
        wide_bloom(bloom: &Bloom, block: &Block) -> u32;
        runs(filter: &RunFilter, bytes: &[u8; LANES + 2]) -> u32;
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn load(bytes: &[u8], at: usize) -> __m256i {
    // SAFETY: the slice has the 32 bytes, and the load needs no alignment.
    unsafe { _mm256_loadu_si256(bytes[at..at + 32].as_ptr().cast()) }
}

/// Replaces each byte of `indexes` by that entry of `table`, or by 0 if its top bit is set.
#[inline]
#[target_feature(enable = "avx2")]
fn look_up(table: &[u8; 16], indexes: __m256i) -> __m256i {
    // SAFETY: the array has the 16 bytes, and the load needs no alignment.
    let table = unsafe { _mm_loadu_si128(table.as_ptr().cast()) };
    _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(table), indexes)
}

const BITS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];

#[inline]
#[target_feature(enable = "avx2")]
fn nibbles(bytes: __m256i) -> [__m256i; 2] {
    let low = _mm256_set1_epi8(15);
    [_mm256_and_si256(bytes, low), _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), low)]
}

#[inline]
#[target_feature(enable = "avx2")]
fn nonzero(bytes: __m256i) -> u32 {
    !_mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, _mm256_setzero_si256())) as u32
}

#[inline]
#[target_feature(enable = "avx2")]
fn is_run(bytes: &Surroundings) -> bool {
    let is_run_from =
        |at| _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(bytes, at), load(bytes, at + 1))) == -1;
    is_run_from(0) && is_run_from(8)
}

#[inline]
#[target_feature(enable = "avx2")]
fn equal(bytes: &[u8; LANES], case_bit: u8, wanted: u8) -> u32 {
    let folded = _mm256_or_si256(load(bytes, 0), _mm256_set1_epi8(case_bit as i8));
    _mm256_movemask_epi8(_mm256_cmpeq_epi8(folded, _mm256_set1_epi8(wanted as i8))) as u32
}

#[inline]
#[target_feature(enable = "avx2")]
fn teddy(filter: &Teddy, block: &Block) -> u32 {
    let mut buckets = _mm256_set1_epi8(-1);
    for (offset, [by_low, by_high]) in filter.tables.iter().enumerate() {
        let [low, high] = nibbles(load(block, offset));
        buckets = _mm256_and_si256(
            buckets,
            _mm256_and_si256(look_up(by_low, low), look_up(by_high, high)),
        );
    }
    nonzero(buckets)
}

/// [`Bloom::may_hold`] on eight keys. Each of the two answers has four equal bits for each key.
#[inline]
#[target_feature(enable = "avx2")]
fn may_hold(bloom: &Bloom, heads: __m256i, tails: __m256i) -> [u32; 2] {
    let times = |keys, factor: u32| _mm256_mullo_epi32(keys, _mm256_set1_epi32(factor as i32));
    let indexes = _mm256_srlv_epi32(times(heads, WORD), _mm256_set1_epi32(bloom.shift() as i32));
    // SAFETY: shifting by `Bloom::shift` leaves indexes below the number of words.
    let words = unsafe { _mm256_i32gather_epi32::<4>(bloom.words().as_ptr().cast(), indexes) };
    let has_pattern = |hashes| {
        let choices =
            _mm256_and_si256(_mm256_srli_epi32::<PATTERN_SHIFT>(hashes), _mm256_set1_epi8(7));
        let missing = _mm256_andnot_si256(words, look_up(&BITS, choices));
        _mm256_movemask_epi8(_mm256_cmpeq_epi32(missing, _mm256_setzero_si256())) as u32
    };
    let hashes = times(heads, HEAD_BITS);
    [has_pattern(hashes), has_pattern(_mm256_add_epi32(hashes, times(tails, TAIL_BITS)))]
}

/// The first bit of each four.
const FOURTH: u32 = 0x1111_1111;

#[inline]
#[target_feature(enable = "avx2")]
fn narrow_bloom(bloom: &Bloom, block: &Block) -> u32 {
    let mut mask = 0;
    for offset in 0..4 {
        let part = |bits| _mm256_and_si256(load(block, offset), _mm256_set1_epi32(bits));
        let [short, long] = may_hold(bloom, part(0xffff), part(0xff_0000));
        mask |= (short | long) & FOURTH << offset;
    }
    mask
}

#[inline]
#[target_feature(enable = "avx2")]
fn wide_bloom(bloom: &Bloom, block: &Block) -> u32 {
    let folded = |offset| _mm256_or_si256(load(block, offset), _mm256_set1_epi8(0x20));
    let mut mask = 0;
    for offset in [0, 2] {
        let [short, long] = may_hold(bloom, folded(offset), folded(offset + 4));
        mask |= short & FOURTH << offset | long & FOURTH << (offset + 1);
    }
    mask
}

#[inline]
#[target_feature(enable = "avx2")]
fn runs(filter: &RunFilter, bytes: &[u8; LANES + 2]) -> u32 {
    let last = load(bytes, 2);
    let rows = |ByteSet([below, above]): &ByteSet| {
        _mm256_or_si256(
            look_up(below, last),
            look_up(above, _mm256_xor_si256(last, _mm256_set1_epi8(i8::MIN))),
        )
    };
    let changes = _mm256_or_si256(
        _mm256_xor_si256(load(bytes, 0), last),
        _mm256_xor_si256(load(bytes, 1), last),
    );
    let repeats = _mm256_cmpeq_epi8(
        _mm256_and_si256(changes, _mm256_set1_epi8(!0x20)),
        _mm256_setzero_si256(),
    );
    let rows =
        _mm256_or_si256(rows(&filter.alone), _mm256_and_si256(rows(&filter.thrice), repeats));
    nonzero(_mm256_and_si256(rows, look_up(&BITS, nibbles(last)[1])))
}
