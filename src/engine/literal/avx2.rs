//! The kernels for x86-64 processors with AVX2.

use std::arch::x86_64::*;

use super::bloom::{BITS, Bloom, HEAD_BITS, PATTERN_SHIFT, TAIL_BITS, WORD};
use super::byte_set::{ByteSet, RunFilter};
use super::kernel::{Block, Kernel, LANES, Portable, WIDE_LANES, vector_kernel};
use super::teddy::Group;

vector_kernel!(Avx2: "avx2", "bmi1", "bmi2");

/// The block at the start of `data`: itself, or near the end a copy in `spare` with zeros after it.
#[inline(always)]
fn block<'a>(data: &'a [u8], spare: &'a mut Option<Block>) -> &'a Block {
    data.first_chunk().unwrap_or_else(|| {
        let copy = spare.insert([0; _]);
        copy[..data.len()].copy_from_slice(data);
        copy
    })
}

#[inline]
#[target_feature(enable = "avx2")]
fn load(bytes: &[u8], at: usize) -> __m256i {
    // SAFETY: the slice has the 32 bytes, and the load needs no alignment.
    unsafe { _mm256_loadu_si256(bytes[at..at + 32].as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn load_16(bytes: &[u8], at: usize) -> __m128i {
    // SAFETY: the slice has the 16 bytes, and the load needs no alignment.
    unsafe { _mm_loadu_si128(bytes[at..at + 16].as_ptr().cast()) }
}

/// Replaces each byte of `indexes` by that one of the first 16 in `table`, or by 0 if it is negative.
#[inline]
#[target_feature(enable = "avx2")]
fn look_up(table: &[u8], indexes: __m256i) -> __m256i {
    _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(load_16(table, 0)), indexes)
}

#[inline]
#[target_feature(enable = "avx2")]
fn nibbles(bytes: __m256i) -> [__m256i; 2] {
    let low = _mm256_set1_epi8(15);
    [_mm256_and_si256(bytes, low), _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), low)]
}

#[inline]
#[target_feature(enable = "avx2")]
fn same(a: __m256i, b: __m256i) -> u64 {
    (_mm256_movemask_epi8(_mm256_cmpeq_epi8(a, b)) as u32).into()
}

#[inline]
#[target_feature(enable = "avx2")]
fn nonzero(bytes: __m256i) -> u64 {
    same(bytes, _mm256_setzero_si256()) ^ 0xffff_ffff
}

#[inline]
#[target_feature(enable = "avx2")]
fn repeats(data: &[u8]) -> u64 {
    let spare = &mut None;
    let block = block(data, spare);
    let half = |at: usize| {
        let change = |offset: usize| _mm256_xor_si256(load(block, at), load(block, at + offset));
        same(
            _mm256_or_si256(_mm256_or_si256(change(1), change(2)), change(3)),
            _mm256_setzero_si256(),
        )
    };
    half(0) | half(32) << 32
}

#[inline]
#[target_feature(enable = "avx2")]
fn equal(data: &[u8], at: usize, case_bit: u8, wanted: u8) -> u64 {
    let Some(last) = data.len().checked_sub(32) else {
        return Portable.equal(data, at, case_bit, wanted);
    };
    // Near the end a load starts earlier rather than run over it.
    let half = |at: usize| {
        let folded = _mm256_or_si256(load(data, at.min(last)), _mm256_set1_epi8(case_bit as i8));
        same(folded, _mm256_set1_epi8(wanted as i8)) >> at.saturating_sub(last).min(32)
    };
    half(at) | half(at + 32) << 32
}

#[inline]
#[target_feature(enable = "avx2")]
fn teddy(groups: &[Group], data: &[u8]) -> u64 {
    let spare = &mut None;
    let block = block(data, spare);
    let half = |at: usize| {
        let of = |offset| nibbles(load(block, at + offset));
        let features = [of(0), of(1), of(2), of(3)];
        let mut passed = _mm256_setzero_si256();
        for group in groups {
            let mut buckets = _mm256_set1_epi8(-1);
            for (index, &feature) in features.as_flattened().iter().enumerate() {
                buckets = _mm256_and_si256(buckets, look_up(&group.0[16 * index..], feature));
            }
            passed = _mm256_or_si256(passed, buckets);
        }
        nonzero(passed)
    };
    (0..data.len().min(LANES)).step_by(32).fold(0, |passed, at| passed | half(at) << at)
}

/// [`Bloom::may_hold`] on eight keys.
#[inline]
#[target_feature(enable = "avx2")]
fn may_hold(bloom: &Bloom, heads: __m256i, tails: __m256i) -> u64 {
    let times = |keys, factor: u32| _mm256_mullo_epi32(keys, _mm256_set1_epi32(factor as i32));
    let indexes = _mm256_srlv_epi32(times(heads, WORD), _mm256_set1_epi32(bloom.shift() as i32));
    // Eight loads take half the time of a gather where microcode slows gathers, and no more elsewhere.
    let word = |lane: usize| {
        // SAFETY: `indexes` is eight `u32`s, and `Bloom::shift` left each below the number of words.
        // The read is volatile to keep it a load: taking lanes out of the register is slower.
        let word = unsafe {
            bloom.words().get_unchecked((&raw const indexes).cast::<u32>().add(lane).read_volatile() as usize)
        };
        _mm256_set1_epi32(*word as i32)
    };
    let pair = |lane| _mm256_blend_epi32::<0b1010_1010>(word(lane), word(lane + 1));
    let four = |lane| _mm256_blend_epi32::<0b1100_1100>(pair(lane), pair(lane + 2));
    let words = _mm256_blend_epi32::<0b1111_0000>(four(0), four(4));

    let missing = |hashes| {
        let choices =
            _mm256_and_si256(_mm256_srli_epi32::<PATTERN_SHIFT>(hashes), _mm256_set1_epi8(7));
        _mm256_andnot_si256(words, look_up(&BITS, choices))
    };
    let hashes = times(heads, HEAD_BITS);
    let fewest = _mm256_min_epu32(
        missing(hashes),
        missing(_mm256_add_epi32(hashes, times(tails, TAIL_BITS))),
    );
    _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(fewest, _mm256_setzero_si256())))
        as u64
}

/// The four bytes from each of eight positions, `STEP` apart.
#[inline]
#[target_feature(enable = "avx2")]
fn keys<const STEP: usize>(bytes: &[u8]) -> __m256i {
    let offsets: [u8; 16] = std::array::from_fn(|index| (index / 4 * STEP + index % 4) as u8);
    let halves = _mm256_set_m128i(load_16(bytes, 4 * STEP), load_16(bytes, 0));
    _mm256_shuffle_epi8(halves, _mm256_broadcastsi128_si256(load_16(&offsets, 0)))
}

#[inline]
#[target_feature(enable = "avx2")]
fn wide_bloom<const STRIDE: usize>(bloom: &Bloom, data: &[u8]) -> u64 {
    let spare = &mut None;
    let block = block(data, spare);
    let folded = |at: usize| {
        let keys = keys::<STRIDE>(&block[at..]);
        _mm256_or_si256(
            keys,
            _mm256_and_si256(_mm256_srli_epi16::<1>(keys), _mm256_set1_epi8(0x20)),
        )
    };
    let mut passed = 0;
    for lane in (0..WIDE_LANES.min(data.len() / STRIDE)).step_by(8) {
        passed |= may_hold(bloom, folded(STRIDE * lane), folded(STRIDE * lane + 4)) << lane;
    }
    passed
}

#[inline]
#[target_feature(enable = "avx2")]
fn dense_bloom(bloom: &Bloom, data: &[u8]) -> u64 {
    let (spare, mut passed) = (&mut None, 0);
    let block = block(data, spare);
    for at in (0..data.len().min(LANES)).step_by(8) {
        let part = |bits| _mm256_and_si256(keys::<1>(&block[at..]), _mm256_set1_epi32(bits));
        passed |= may_hold(bloom, part(0xffff), part(0xff_0000)) << at;
    }
    passed
}

#[inline]
#[target_feature(enable = "avx2")]
fn runs(filter: &RunFilter, data: &[u8]) -> u64 {
    let spare = &mut None;
    let bytes = block(data, spare);
    let half = |at: usize| {
        let last = load(bytes, at + 1);
        let flipped = _mm256_xor_si256(last, _mm256_set1_epi8(i8::MIN));
        let rows = |ByteSet([below, above]): &ByteSet| {
            _mm256_or_si256(look_up(below, last), look_up(above, flipped))
        };
        let changes =
            _mm256_and_si256(_mm256_xor_si256(load(bytes, at), last), _mm256_set1_epi8(!0x20));
        let repeats = _mm256_cmpeq_epi8(changes, _mm256_setzero_si256());
        let rows =
            _mm256_or_si256(rows(&filter.alone), _mm256_and_si256(rows(&filter.twice), repeats));
        nonzero(_mm256_and_si256(rows, look_up(&BITS, nibbles(last)[1])))
    };
    half(0) | half(32) << 32
}
