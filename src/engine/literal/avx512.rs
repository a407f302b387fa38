//! The kernels for x86-64 processors with AVX-512 VBMI. Masked loads spare them any copy or scalar
//! loop at the end of the data, and their shuffles reach tables of 128 bytes.

use std::arch::x86_64::*;

use super::avx2::load_16;
use super::bloom::{BITS, Bloom, HEAD_BITS, PATTERN_SHIFT, TAIL_BITS, WORD};
use super::byte_set::{ByteSet, RunFilter};
use super::kernel::{Kernel, LANES, vector_kernel};
use super::teddy::Group;

vector_kernel!(Avx512: "avx512bw", "avx512vbmi", "bmi1", "bmi2");

/// The 64 bytes from `at`, with zeros past the end.
#[inline]
#[target_feature(enable = "avx512bw,bmi2")]
fn load(bytes: &[u8], at: usize) -> __m512i {
    let (start, left) = (bytes.as_ptr().wrapping_add(at), bytes.len().saturating_sub(at));
    // SAFETY: either the slice has the 64 bytes, or the mask admits only those that it has.
    unsafe {
        if left >= 64 {
            _mm512_loadu_si512(start.cast())
        } else {
            _mm512_maskz_loadu_epi8(_bzhi_u64(u64::MAX, left as u32), start.cast())
        }
    }
}

/// Replaces each byte of `indexes` by that entry of `table`, or by 0 if it is negative.
#[inline]
#[target_feature(enable = "avx512bw")]
fn look_up(table: &[u8; 16], indexes: __m512i) -> __m512i {
    _mm512_shuffle_epi8(_mm512_broadcast_i32x4(load_16(table, 0)), indexes)
}

#[inline]
#[target_feature(enable = "avx512bw,bmi2")]
fn repeats(data: &[u8]) -> u64 {
    let change = |offset| _mm512_xor_si512(load(data, 0), load(data, offset));
    let changes = _mm512_or_si512(_mm512_or_si512(change(1), change(2)), change(3));
    _mm512_testn_epi8_mask(changes, changes)
}

#[inline]
#[target_feature(enable = "avx512bw,bmi2")]
fn equal(data: &[u8], at: usize, case_bit: u8, wanted: u8) -> u64 {
    let folded = _mm512_or_si512(load(data, at), _mm512_set1_epi8(case_bit as i8));
    _mm512_cmpeq_epi8_mask(folded, _mm512_set1_epi8(wanted as i8))
}

#[inline]
#[target_feature(enable = "avx512bw,avx512vbmi,bmi2")]
fn teddy(groups: &[Group], data: &[u8]) -> u64 {
    let (first, second) = (load(data, 0), load(data, 1));
    // The shuffle ignores each top bit, so it does no harm that the shifts are of 16 bits.
    let mixed = _mm512_xor_si512(_mm512_srli_epi16::<1>(first), second);
    let features = [first, _mm512_srli_epi16::<1>(second), mixed, load(data, 2), load(data, 3)];
    let mut passed = _mm512_setzero_si512();
    for group in groups {
        let mut buckets = _mm512_set1_epi8(-1);
        for (index, &feature) in features.iter().enumerate() {
            let (low, high) = (load(&group.0, 128 * index), load(&group.0, 128 * index + 64));
            buckets = _mm512_and_si512(buckets, _mm512_permutex2var_epi8(low, feature, high));
        }
        passed = _mm512_or_si512(passed, buckets);
    }
    _mm512_test_epi8_mask(passed, passed)
}

/// [`Bloom::may_hold`] on sixteen keys.
#[inline]
#[target_feature(enable = "avx512bw,avx512vbmi")]
fn may_hold(bloom: &Bloom, heads: __m512i, tails: __m512i) -> u64 {
    let times = |keys, factor: u32| _mm512_mullo_epi32(keys, _mm512_set1_epi32(factor as i32));
    let indexes = _mm512_srlv_epi32(times(heads, WORD), _mm512_set1_epi32(bloom.shift() as i32));
    // SAFETY: shifting by `Bloom::shift` leaves indexes below the number of words.
    let words = unsafe { _mm512_i32gather_epi32::<4>(indexes, bloom.words().as_ptr().cast()) };
    let missing = |hashes| {
        let choices = _mm512_srli_epi32::<{ PATTERN_SHIFT as u32 }>(hashes);
        _mm512_andnot_si512(
            words,
            _mm512_permutexvar_epi8(choices, _mm512_broadcast_i32x4(load_16(&BITS, 0))),
        )
    };
    let hashes = times(heads, HEAD_BITS);
    let fewest = _mm512_min_epu32(
        missing(hashes),
        missing(_mm512_add_epi32(hashes, times(tails, TAIL_BITS))),
    );
    _mm512_testn_epi32_mask(fewest, fewest).into()
}

/// The four bytes from each of sixteen positions, the first at `FIRST` and the rest `STRIDE` apart.
#[inline]
#[target_feature(enable = "avx512bw,avx512vbmi,bmi2")]
fn keys<const FIRST: usize, const STRIDE: usize>(bytes: __m512i) -> __m512i {
    let offsets = const {
        let (mut offsets, mut index) = ([0; 64], 0);
        while index < 64 {
            offsets[index] = (FIRST + index / 4 * STRIDE + index % 4) as u8;
            index += 1;
        }
        offsets
    };
    _mm512_permutexvar_epi8(load(&offsets, 0), bytes)
}

#[inline]
#[target_feature(enable = "avx512bw,avx512vbmi,bmi2")]
fn wide_bloom<const STRIDE: usize>(bloom: &Bloom, data: &[u8]) -> u64 {
    let bytes = load(data, 0);
    let folded = _mm512_or_si512(
        bytes,
        _mm512_and_si512(_mm512_srli_epi16::<1>(bytes), _mm512_set1_epi8(0x20)),
    );
    may_hold(bloom, keys::<0, STRIDE>(folded), keys::<4, STRIDE>(folded))
}

#[inline]
#[target_feature(enable = "avx512bw,avx512vbmi,bmi2")]
fn dense_bloom(bloom: &Bloom, data: &[u8]) -> u64 {
    (0..data.len().min(LANES)).step_by(16).fold(0, |passed, at| {
        let part = |bits| _mm512_and_si512(keys::<0, 1>(load(data, at)), _mm512_set1_epi32(bits));
        passed | may_hold(bloom, part(0xffff), part(0xff_0000)) << at
    })
}

#[inline]
#[target_feature(enable = "avx512bw,avx512vbmi,bmi2")]
fn runs(filter: &RunFilter, bytes: &[u8]) -> u64 {
    let last = load(bytes, 1);
    let flipped = _mm512_xor_si512(last, _mm512_set1_epi8(i8::MIN));
    let rows = |ByteSet([below, above]): &ByteSet| {
        _mm512_or_si512(look_up(below, last), look_up(above, flipped))
    };
    let repeats =
        _mm512_testn_epi8_mask(_mm512_xor_si512(load(bytes, 0), last), _mm512_set1_epi8(!0x20));
    let rows =
        _mm512_or_si512(rows(&filter.alone), _mm512_maskz_mov_epi8(repeats, rows(&filter.twice)));
    let bits = _mm512_permutexvar_epi8(
        _mm512_srli_epi16::<4>(last),
        _mm512_broadcast_i32x4(load_16(&BITS, 0)),
    );
    _mm512_test_epi8_mask(rows, bits)
}
