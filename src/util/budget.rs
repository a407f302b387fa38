//! The work that a fast path may do before a matcher with a proven bound takes over.

use std::ops::ControlFlow;

use crate::util::steps;

/// Why a fast path ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    /// The caller's callback said so.
    Stopped,
    /// The work, or the memory for it, ran out.
    OverBudget,
}

/// Units of work left. A unit is about one look at 32 bytes, or at one table entry.
#[derive(Debug)]
pub(crate) struct Budget(usize);

impl Budget {
    #[inline(always)]
    pub(crate) fn left(&self) -> usize {
        self.0
    }

    #[inline]
    pub(crate) fn new(units: usize) -> Budget {
        Budget(units)
    }

    #[inline]
    pub(crate) fn spend(&mut self, units: usize) -> ControlFlow<Halt> {
        let Some(left) = self.0.checked_sub(units) else {
            return ControlFlow::Break(Halt::OverBudget);
        };
        steps::count(units);
        self.0 = left;
        ControlFlow::Continue(())
    }
}

/// Lets `list` grow to `len` items with no further allocation. A fast path that gets no memory gives
/// up, as if over its budget.
#[inline(always)]
pub(crate) fn make_room<T>(list: &mut Vec<T>, len: usize) -> ControlFlow<Halt> {
    if len <= list.capacity() || list.try_reserve(len - list.len()).is_ok() {
        ControlFlow::Continue(())
    } else {
        ControlFlow::Break(Halt::OverBudget)
    }
}

/// How a budget follows from the length of the data.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Allowance {
    /// About what the online matcher would spend instead. That is most on its first bytes, where
    /// every trigger is new to it. Far into a block that outgrows the cache, the fast path's passes cost
    /// more, so it gets fewer.
    Usual,
    #[cfg(any(test, fuzzing))]
    Fixed(usize),
}

impl Allowance {
    #[inline]
    pub(crate) fn units(self, bytes: usize) -> usize {
        match self {
            Allowance::Usual => {
                1024 + bytes / 4 + 3 * bytes.min(1 << 18) / 4 + 7 * bytes.min(1 << 15)
            }
            #[cfg(any(test, fuzzing))]
            Allowance::Fixed(units) => units,
        }
    }
}
