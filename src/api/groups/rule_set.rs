//! A bit set of rules, in which the membership of a group is kept.

/// A set of the numbers below some bound. Sets that meet in an operation have the same bound.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct RuleSet(Box<[u64]>);

impl RuleSet {
    pub(crate) fn empty(bound: usize) -> RuleSet {
        RuleSet(vec![0; bound.div_ceil(64)].into())
    }

    pub(crate) fn from_words(words: &[u64]) -> RuleSet {
        RuleSet(words.into())
    }

    pub(crate) fn words(&self) -> &[u64] {
        &self.0
    }

    pub(crate) fn insert(&mut self, number: u32) {
        self.0[number as usize / 64] |= 1 << (number % 64);
    }

    #[inline]
    pub(crate) fn contains(&self, number: u32) -> bool {
        self.0[number as usize / 64] >> (number % 64) & 1 == 1
    }

    pub(crate) fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The size that [`add_all`](RuleSet::add_all) would give it.
    pub(crate) fn len_with(&self, other: &RuleSet) -> usize {
        self.0.iter().zip(&other.0).map(|(one, other)| (one | other).count_ones() as usize).sum()
    }

    pub(crate) fn add_all(&mut self, other: &RuleSet) {
        self.0.iter_mut().zip(&other.0).for_each(|(word, other)| *word |= other);
    }

    /// The items whose index is in the set.
    pub(crate) fn select<T: Copy>(&self, items: &[T]) -> impl Iterator<Item = T> {
        (0..).zip(items).filter(|&(index, _)| self.contains(index)).map(|(_, &item)| item)
    }

    pub(crate) fn memory(&self) -> usize {
        size_of::<RuleSet>() + size_of_val(&*self.0)
    }
}
