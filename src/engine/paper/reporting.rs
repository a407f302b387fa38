//! The edges that left vertices have offered to one right vertex: the paper's reporting list,
//! which under non-uniform gaps is its structure S_v.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use rustc_hash::FxHashSet;

use super::Recycle;
use crate::util::heap::Heap;
use crate::util::steps;

/// An edge, and when its window opens.
type Delayed = (u64, u32);

#[derive(Debug, Default)]
pub(super) struct ReportingList {
    /// Edges whose windows have opened. One leaves when it is next found closed.
    open: Vec<u32>,
    /// Delayed edges that came in order of opening. Under uniform gaps all do, at constant cost.
    in_order: VecDeque<Delayed>,
    out_of_order: BinaryHeap<Reverse<Delayed>>,
}

/// The edges that are in the open part of some list.
pub(super) type Listed = FxHashSet<u32>;

impl ReportingList {
    /// Takes an edge whose window will open at `opens`.
    pub(super) fn offer(&mut self, edge: u32, opens: u64, now: u64, listed: &mut Listed) {
        // Without this, the delayed edges would pile up while the right vertex stays away.
        self.admit(now, listed);
        if self.in_order.back().is_none_or(|&(latest, _)| latest <= opens) {
            // Most lists never hold a second, and a stream may have many.
            self.in_order.reserve_exact(usize::from(self.in_order.capacity() == 0));
            self.in_order.push_back((opens, edge));
        } else {
            steps::count_log(self.out_of_order.len());
            self.out_of_order.push(Reverse((opens, edge)));
        }
    }

    /// Shows `keep` each edge whose window has opened, and drops those that it declines.
    pub(super) fn sweep(
        &mut self,
        now: u64,
        listed: &mut Listed,
        mut keep: impl FnMut(u32) -> bool,
    ) {
        self.admit(now, listed);
        steps::count(self.open.len());
        self.open.retain(|&edge| keep(edge) || !listed.remove(&edge));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.open.is_empty() && self.in_order.is_empty() && self.out_of_order.is_empty()
    }

    fn admit(&mut self, now: u64, listed: &mut Listed) {
        while let Some(edge) = self.pop_due(now) {
            steps::count(1);
            if listed.insert(edge) {
                self.open.push(edge);
            }
        }
    }

    fn pop_due(&mut self, now: u64) -> Option<u32> {
        if let Some((_, edge)) = self.in_order.pop_front_if(|(opens, _)| *opens <= now) {
            return Some(edge);
        }
        let &Reverse((_, edge)) =
            self.out_of_order.peek().filter(|Reverse((opens, _))| *opens <= now)?;
        steps::count_log(self.out_of_order.len());
        self.out_of_order.pop();
        Some(edge)
    }
}

impl Heap for ReportingList {
    fn heap(&self) -> usize {
        self.open.heap() + self.in_order.heap() + self.out_of_order.heap()
    }
}

impl Recycle for ReportingList {
    fn recycle(&mut self) {
        self.open.clear();
        self.in_order.clear();
        self.out_of_order.clear();
    }
}
