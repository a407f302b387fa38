//! Triggers that are searched for one by one: those of one byte, which no sieve takes, or the only one.

use std::ops::ControlFlow::{self, Continue};

use super::{Listener, last_end};
use crate::engine::literal::{COMPARED_AT_ONCE, Literals, Processor, any_of, search};
use crate::engine::paper::Window;
use crate::util::budget::{Budget, Halt};
use crate::util::heap::Heap;

/// So few triggers of one byte are found in short data by comparing it with each.
const FEW_BYTES: usize = 8;

/// In longer data a search for each is faster, since it stops at the first hit or takes a run whole.
const MOST_COMPARED: usize = 4 * COMPARED_AT_ONCE;

#[derive(Debug)]
pub(super) struct Singles {
    processor: Processor,
    /// Each is a literal, and where it can end.
    triggers: Vec<(u32, Window)>,
    /// The value and the case bit of each, if they are a few of one byte each.
    bytes: Vec<[u8; 2]>,
}

impl Singles {
    pub(super) fn new(
        processor: Processor,
        literals: &Literals,
        triggers: Vec<(u32, Window)>,
    ) -> Singles {
        let as_byte = |&(id, _): &(u32, Window)| {
            let literal = literals.get(id);
            (literal.len == 1 && triggers.len() <= FEW_BYTES)
                .then(|| [literal.bytes()[0], literal.case_bit(0)])
        };
        let bytes = triggers.iter().map(as_byte).collect::<Option<_>>().unwrap_or_default();
        Singles { processor, triggers, bytes }
    }

    #[inline(always)]
    pub(super) fn run(
        &self,
        literals: &Literals,
        data: &[u8],
        budget: &mut Budget,
        listener: &mut impl Listener,
    ) -> ControlFlow<Halt> {
        if self.triggers.is_empty() {
            return Continue(());
        } else if self.bytes.is_empty() || data.len() > MOST_COMPARED {
            return self.search_for_each(literals, data, budget, listener);
        }
        let mut from = 0;
        while from < data.len() {
            let found = any_of(self.processor, &self.bytes, data, from);
            if found != 0 {
                self.tell_bytes(data, (from, found), budget, listener)?;
            }
            from += COMPARED_AT_ONCE;
        }
        Continue(())
    }

    /// `found` has a bit for each byte from `from` on that is a trigger.
    #[inline(never)]
    fn tell_bytes(
        &self,
        data: &[u8],
        (from, mut found): (usize, u64),
        budget: &mut Budget,
        listener: &mut impl Listener,
    ) -> ControlFlow<Halt> {
        while found != 0 {
            let at = from + found.trailing_zeros() as usize;
            for (&[value, case_bit], &(id, _)) in self.bytes.iter().zip(&self.triggers) {
                if data[at] | case_bit == value && listener.wants(id) {
                    listener.hit(id, (at + 1, at + 1), budget)?;
                }
            }
            found &= found - 1;
        }
        Continue(())
    }

    #[inline(never)]
    fn search_for_each<L: Listener>(
        &self,
        literals: &Literals,
        data: &[u8],
        budget: &mut Budget,
        listener: &mut L,
    ) -> ControlFlow<Halt> {
        for &(id, ends) in &self.triggers {
            let (literal, mut least) = (literals.get(id), ends.lo as usize);
            while let Some(end) =
                search(self.processor, literal, data, (least, ends.most()), budget)?
            {
                least = last_end::<L>(literal, data, end) + 1;
                listener.hit(id, (end, least - 1), budget)?;
                if !(L::EVERY_HIT && listener.wants(id)) {
                    break;
                }
            }
        }
        Continue(())
    }

    pub(super) fn len(&self) -> usize {
        self.triggers.len()
    }

    pub(super) fn memory(&self) -> usize {
        self.triggers.heap() + self.bytes.heap()
    }
}
