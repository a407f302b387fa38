//! The search for one literal.
//!
//! `memchr::memmem` would need a searcher of some 300 bytes for each literal, and knows no case.

use std::ops::ControlFlow::{self, Continue};

use super::Literal;
use super::kernel::{Kernel, Processor, Vector, with_kernel};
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
    let start = with_kernel!(processor, |kernel| first_start(
        kernel,
        literal,
        data,
        (first, last),
        budget
    ))?;
    Continue(start.map(|start| start + literal.len))
}

#[inline(always)]
fn first_start<K: Kernel>(
    kernel: K,
    literal: Literal<'_>,
    data: &[u8],
    (mut from, last): (usize, usize),
    budget: &mut Budget,
) -> ControlFlow<Halt, Option<usize>> {
    let [one, other] = literal.telling.map(usize::from);
    let (one_case, one_byte) =
        (kernel.splat(literal.case_bit(one)), kernel.splat(literal.bytes()[one]));
    let (other_case, other_byte) =
        (kernel.splat(literal.case_bit(other)), kernel.splat(literal.bytes()[other]));
    while from <= last {
        let ones = (kernel.load_padded(data, from + one) | one_case).equals(one_byte);
        let others = (kernel.load_padded(data, from + other) | other_case).equals(other_byte);
        let mut candidates = (ones & others).mask();
        budget.spend(1)?;
        while candidates != 0 {
            let start = from + candidates.trailing_zeros() as usize;
            if start > last {
                break;
            } else if literal.occurs_at(data, start) {
                return Continue(Some(start));
            }
            budget.spend(2 + literal.len / 16)?;
            candidates &= candidates - 1;
        }
        from += K::WIDTH;
    }
    Continue(None)
}
