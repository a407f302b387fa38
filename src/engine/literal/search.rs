//! The search for one literal.
//!
//! `memchr::memmem` would need a searcher of some 300 bytes for each literal, and knows no case.

use std::ops::ControlFlow::{self, Continue};

use memchr::{memchr, memchr2};

use super::Literal;
use super::kernel::{Kernel, LANES, Processor, Vector, with_kernel};
use crate::util::budget::{Budget, Halt};

/// The least end of `literal` in `data` that is from `least` to `most`, both included.
#[inline]
pub(crate) fn search(
    processor: Processor,
    literal: Literal<'_>,
    data: &[u8],
    (least, most): (usize, usize),
    budget: &mut Budget,
) -> ControlFlow<Halt, Option<usize>> {
    let (least, most) = (least.max(literal.len), most.min(data.len()));
    budget.spend(2)?;
    if least >= most {
        return Continue(
            (least == most && literal.occurs_at(data, least - literal.len)).then_some(least),
        );
    }
    let (first, last) = (least - literal.len, most - literal.len);
    if literal.len == 1 {
        let (byte, data) = (literal.bytes()[0], &data[first..=last]);
        let found =
            if literal.caseless { memchr2(byte, byte ^ 0x20, data) } else { memchr(byte, data) };
        budget.spend(found.unwrap_or(data.len()) / 32)?;
        return Continue(found.map(|at| least + at));
    }
    let start = with_kernel!(processor, |kernel| first_start(
        kernel,
        literal,
        data,
        (first, last),
        budget
    ))?;
    Continue(start.map(|start| start + literal.len))
}

/// The bytes of data that [`any_of`] looks at.
pub(crate) const COMPARED_AT_ONCE: usize = LANES;

/// A bit for each byte from `from` on that is one of `bytes`. Each of those is a value, and a case bit.
#[inline]
pub(crate) fn any_of(processor: Processor, bytes: &[[u8; 2]], data: &[u8], from: usize) -> u64 {
    with_kernel!(processor, |kernel| any_of_with(kernel, bytes, data, from))
}

#[inline(always)]
fn any_of_with<K: Kernel>(kernel: K, bytes: &[[u8; 2]], data: &[u8], from: usize) -> u64 {
    let mut found = 0;
    for index in 0..LANES / K::WIDTH {
        let (vector, mut any) =
            (kernel.views_at_end(data, from + index * K::WIDTH)[0], kernel.splat(0));
        for &[value, case_bit] in bytes {
            any = any | (vector | kernel.splat(case_bit)).equals(kernel.splat(value));
        }
        found |= any.mask() << (index * K::WIDTH);
    }
    found & u64::MAX.checked_shr(LANES.saturating_sub(data.len() - from) as u32).unwrap_or(0)
}

#[inline(always)]
fn first_start<K: Kernel>(
    kernel: K,
    literal: Literal<'_>,
    data: &[u8],
    (first, last): (usize, usize),
    budget: &mut Budget,
) -> ControlFlow<Halt, Option<usize>> {
    let [one, other] = literal.telling.map(usize::from);
    // For a caseless literal this lets a few more bytes through than need be.
    let case = kernel.splat(if literal.caseless { 0x20 } else { 0 });
    let [one_byte, other_byte] = literal.telling_bytes();
    let (one_byte, other_byte) = (kernel.splat(one_byte) | case, kernel.splat(other_byte) | case);
    let is_exact = literal.len == 2 && !literal.caseless;
    // The last loads end with the data and so overlap those before, unless it is too short for that.
    let latest = data.len().checked_sub(one.max(other) + K::WIDTH);
    let mut from = first;
    while from <= last {
        let at = latest.map_or(from, |latest| latest.min(from));
        let ones = (kernel.load_padded(data, at + one) | case).equals(one_byte);
        let others = (kernel.load_padded(data, at + other) | case).equals(other_byte);
        let mut candidates = (ones & others).mask() >> (from - at);
        while candidates != 0 {
            let start = from + candidates.trailing_zeros() as usize;
            if start > last {
                break;
            } else if is_exact || literal.occurs_at(data, start) {
                budget.spend((start - first) / 32)?;
                return Continue(Some(start));
            }
            budget.spend(2 + literal.len / 16)?;
            candidates &= candidates - 1;
        }
        from += K::WIDTH;
    }
    budget.spend(1 + (last - first) / 32)?;
    Continue(None)
}
