//! The sieves that look at every position, each as a type that a loop can be compiled for.

use super::kernel::{Kernel, Shifted};
use super::pairs::PairSieve;
use super::teddy::{Group, Groups, QUICK_WIDTH, Teddy};

#[derive(Debug)]
#[repr(u8)]
pub(super) enum Dense {
    None,
    /// The two usual shapes of the shuffle filter, and then any other.
    OneGroup(Box<Group>),
    TwoGroups(Box<[Group; 2]>),
    Teddy(Teddy),
    Pairs(PairSieve),
}

impl Dense {
    pub(super) fn shuffles(teddy: Teddy) -> Dense {
        match teddy.groups() {
            Groups { of_pairs: [only], others: [] } | Groups { of_pairs: [], others: [only] } => {
                Dense::OneGroup(Box::new(only.clone()))
            }
            Groups { of_pairs: [first], others: [second] } => {
                Dense::TwoGroups(Box::new([first.clone(), second.clone()]))
            }
            _ => Dense::Teddy(teddy),
        }
    }

    pub(super) fn name(&self) -> &'static str {
        if matches!(self, Dense::Pairs(_)) { "table of pairs" } else { "shuffle filter" }
    }

    pub(super) fn memory(&self) -> usize {
        match self {
            Dense::None => 0,
            Dense::OneGroup(group) => size_of_val(&**group),
            Dense::TwoGroups(groups) => size_of_val(&**groups),
            Dense::Teddy(teddy) => teddy.memory(),
            Dense::Pairs(pairs) => pairs.memory(),
        }
    }
}

pub(super) trait DenseSieve: Copy {
    /// Where a key may start, given the views of one vector or of each of a block.
    fn marks<K: Kernel>(self, kernel: K, views: &[Shifted<K::Vector>]) -> u64;

    /// A test that may be quicker, and fails only if there are no marks.
    #[inline(always)]
    fn may_mark<K: Kernel>(self, kernel: K, views: &[Shifted<K::Vector>]) -> bool {
        self.marks(kernel, views) != 0
    }
}

/// The shuffle filter, for keys of up to `LEN` bytes.
#[derive(Clone, Copy)]
pub(super) struct Shuffles<'a, const LEN: usize>(pub(super) Groups<'a>);

#[derive(Clone, Copy)]
pub(super) struct OneGroup<'a, const LEN: usize>(pub(super) &'a Group);

/// A group for keys of two bytes, and one for those of three.
#[derive(Clone, Copy)]
pub(super) struct TwoGroups<'a>(pub(super) &'a [Group; 2]);

impl<'a> TwoGroups<'a> {
    #[inline(always)]
    pub(super) fn groups(self) -> Groups<'a> {
        Groups { of_pairs: &self.0[..1], others: &self.0[1..] }
    }
}

impl<const LEN: usize> DenseSieve for Shuffles<'_, LEN> {
    #[inline(always)]
    fn marks<K: Kernel>(self, kernel: K, views: &[Shifted<K::Vector>]) -> u64 {
        kernel.teddy::<LEN>(self.0, views)
    }
}

impl<const LEN: usize> DenseSieve for OneGroup<'_, LEN> {
    #[inline(always)]
    fn marks<K: Kernel>(self, kernel: K, views: &[Shifted<K::Vector>]) -> u64 {
        kernel.teddy::<LEN>(Groups { of_pairs: &[], others: std::slice::from_ref(self.0) }, views)
    }

    #[inline(always)]
    fn may_mark<K: Kernel>(self, kernel: K, views: &[Shifted<K::Vector>]) -> bool {
        OneGroup::<QUICK_WIDTH>(self.0).marks(kernel, views) != 0
    }
}

impl DenseSieve for TwoGroups<'_> {
    #[inline(always)]
    fn marks<K: Kernel>(self, kernel: K, views: &[Shifted<K::Vector>]) -> u64 {
        kernel.teddy::<3>(self.groups(), views)
    }
}

impl DenseSieve for &PairSieve {
    #[inline(always)]
    fn marks<K: Kernel>(self, kernel: K, views: &[Shifted<K::Vector>]) -> u64 {
        let mut lanes = 0;
        for (index, views) in views.iter().enumerate() {
            lanes |= PairSieve::marks(self, kernel, views) << (index * K::WIDTH);
        }
        lanes
    }
}

impl DenseSieve for () {
    #[inline(always)]
    fn marks<K: Kernel>(self, _: K, _: &[Shifted<K::Vector>]) -> u64 {
        0
    }
}
