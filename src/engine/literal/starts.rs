//! All the occurrences of one literal, as a bit for each position.

use super::Literal;
use super::kernel::{Kernel, LANES, Processor, Vector, with_kernel};

/// With no more candidates than this among 64 positions, each is compared on its own.
const FEW_CANDIDATES: u32 = 3;

/// What [`first_starts`] found.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Starts {
    /// How many words of 64 positions it looked at.
    pub(crate) words: usize,
    /// Where the literal starts in the last of them. It starts nowhere in the others.
    pub(crate) bits: u64,
    pub(crate) steps: usize,
}

impl Starts {
    /// The most steps that one word takes.
    pub(crate) fn most_steps(literal: Literal<'_>) -> usize {
        1 + literal.len
    }
}

/// Looks at up to `words` words of 64 positions, until `literal` starts in one. The data must have
/// room for the literal at each of those positions.
#[inline]
pub(crate) fn first_starts(
    processor: Processor,
    literal: Literal<'_>,
    data: &[u8],
    words: usize,
) -> Starts {
    with_kernel!(processor, |kernel| first_starts_with(kernel, literal, data, words))
}

/// Fills each of `words` with the starts among its 64 positions of a literal that is a run. A word
/// takes one step. The data must have room as for [`first_starts`].
pub(crate) fn starts_of_run(
    processor: Processor,
    literal: Literal<'_>,
    data: &[u8],
    words: &mut [u64],
) {
    with_kernel!(processor, |kernel| {
        for (index, word) in words.iter_mut().enumerate() {
            *word = run_in_word(kernel, literal, &data[LANES * index..]);
        }
    })
}

/// A run needs no comparison for each of its bytes. Two comparisons cover all that 64 of them may
/// touch in a word, and the rest is arithmetic on their bits.
#[inline(always)]
fn run_in_word<K: Kernel>(kernel: K, literal: Literal<'_>, data: &[u8]) -> u64 {
    let (byte, mut starts, mut offset) = (Byte::new(kernel, literal, 0), u64::MAX, 0);
    while offset < literal.len {
        let len = LANES.min(literal.len - offset);
        let firsts = byte.starts(kernel, &data[offset..]);
        let lasts = byte.starts(kernel, &data[offset + len - 1..]);
        starts &= firsts & lasts;
        if starts != 0 && firsts & lasts != u64::MAX {
            starts &= starts_of_ones(u128::from(firsts) | u128::from(lasts) << (len - 1), len);
        }
        offset += LANES;
    }
    starts
}

/// Where among the first 64 bits `len` ones in a row start.
#[inline(always)]
fn starts_of_ones(mut bits: u128, len: usize) -> u64 {
    let mut covered = 1;
    while covered < len {
        let more = covered.min(len - covered);
        (bits, covered) = (bits & bits >> more, covered + more);
    }
    bits as u64
}

#[inline(always)]
fn first_starts_with<K: Kernel>(
    kernel: K,
    literal: Literal<'_>,
    data: &[u8],
    most_words: usize,
) -> Starts {
    let [one, other] = literal.telling.map(usize::from);
    let (one, other) = (Byte::new(kernel, literal, one), Byte::new(kernel, literal, other));
    let mut found = Starts { words: 0, bits: 0, steps: 0 };
    while found.words < most_words && found.bits == 0 {
        let data = &data[LANES * found.words..];
        found.bits = one.starts(kernel, data);
        if literal.len > 1 {
            found.bits &= other.starts(kernel, data);
        }
        (found.words, found.steps) = (found.words + 1, found.steps + 1);
        if found.bits != 0 && literal.len > 1 + usize::from(one.offset != other.offset) {
            found.bits = confirm(kernel, literal, data, found.bits);
            found.steps += literal.len;
        }
    }
    found
}

/// Those of the `candidates` at which the whole literal starts.
#[inline(always)]
fn confirm<K: Kernel>(kernel: K, literal: Literal<'_>, data: &[u8], mut candidates: u64) -> u64 {
    if literal.is_run() {
        return run_in_word(kernel, literal, data);
    } else if literal.len > 4 && candidates.count_ones() <= FEW_CANDIDATES {
        let mut rest = candidates;
        while rest != 0 {
            let start = rest.trailing_zeros();
            candidates ^= u64::from(!literal.occurs_at(data, start as usize)) << start;
            rest &= rest - 1;
        }
    } else {
        for offset in 0..literal.len {
            candidates &= Byte::new(kernel, literal, offset).starts(kernel, data);
            if candidates == 0 {
                break;
            }
        }
    }
    candidates
}

/// One byte of a literal, ready to compare with vectors of data.
struct Byte<V> {
    offset: usize,
    case_bit: V,
    value: V,
}

impl<V: Vector> Byte<V> {
    #[inline(always)]
    fn new(kernel: impl Kernel<Vector = V>, literal: Literal<'_>, offset: usize) -> Byte<V> {
        let (case_bit, value) = (literal.case_bit(offset), literal.bytes()[offset]);
        Byte { offset, case_bit: kernel.splat(case_bit), value: kernel.splat(value) }
    }

    /// The first 64 starts that this byte allows.
    #[inline(always)]
    fn starts<K: Kernel<Vector = V>>(&self, kernel: K, data: &[u8]) -> u64 {
        let (data, mut starts) = (&data[self.offset..self.offset + LANES], 0);
        for at in (0..LANES).step_by(K::WIDTH) {
            starts |= (kernel.load(&data[at..]) | self.case_bit).equals(self.value).mask() << at;
        }
        // LLVM otherwise carries the mask across branches as 64 separate bits, which is very slow.
        std::hint::black_box(starts)
    }
}
