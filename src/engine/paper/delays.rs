//! Arrivals of left vertices that wait for their windows to open.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

#[cfg(test)]
use crate::util::heap::Heap;
use crate::util::meter::{self, Meter, Metered};
use crate::util::steps;

/// When some edges open, and the number of their group.
type Delayed = (u64, u32);

#[derive(Debug, Default)]
pub(super) struct Delays {
    /// Those that came in order of opening. Under uniform gaps all do, at constant cost.
    in_order: VecDeque<Delayed>,
    out_of_order: BinaryHeap<Reverse<Delayed>>,
}

impl Delays {
    pub(super) fn push(&mut self, opens: u64, group: u32, meter: &mut Meter) -> Metered {
        if self.in_order.back().is_none_or(|&(latest, _)| latest <= opens) {
            meter.make_room(&mut self.in_order)?;
            self.in_order.push_back((opens, group));
        } else {
            meter.spend(2 * steps::log(self.out_of_order.len()))?;
            meter.make_room(&mut self.out_of_order)?;
            self.out_of_order.push(Reverse((opens, group)));
        }
        Ok(())
    }

    /// A group that has opened by `now`.
    #[inline]
    pub(super) fn pop_due(&mut self, now: u64) -> Option<u32> {
        if self.in_order.front().is_some_and(|&(opens, _)| opens <= now) {
            return self.in_order.pop_front().map(|(_, group)| group);
        }
        self.out_of_order.peek().filter(|Reverse((opens, _))| *opens <= now)?;
        self.out_of_order.pop().map(|Reverse((_, group))| group)
    }

    /// The most bytes held if no more than `len` wait at a time.
    pub(super) fn most_bytes(len: u64) -> u64 {
        2 * meter::most_bytes::<Delayed>(len)
    }

    #[cfg(test)]
    pub(super) fn memory(&self) -> usize {
        self.in_order.heap() + self.out_of_order.heap()
    }
}
