//! Interval arithmetic on counts of bytes.
//!
//! The lowering seldom knows just where the cursor is, only a range. Either end of a range may be
//! unbounded, and stays so under addition.

use std::ops::Add;

/// Every count from `min` to `max`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub(crate) min: i64,
    pub(crate) max: i64,
}

impl Span {
    /// A bound of this size, positive or negative, is no bound.
    pub(crate) const OPEN: i64 = 1 << 40;
    pub(crate) const ZERO: Span = Span::exactly(0);
    pub(crate) const FORWARD: Span = Span::new(0, Span::OPEN);
    pub(crate) const ANY: Span = Span::new(-Span::OPEN, Span::OPEN);

    pub(crate) const fn new(min: i64, max: i64) -> Span {
        Span { min, max }
    }

    pub(crate) const fn exactly(count: i64) -> Span {
        Span::new(count, count)
    }

    pub(crate) const fn is_bounded(self) -> bool {
        self.max < Span::OPEN
    }

    /// The least span that holds both.
    pub(crate) fn hull(self, other: Span) -> Span {
        Span::new(self.min.min(other.min), self.max.max(other.max))
    }

    /// With every count below `least` raised to it.
    pub(crate) fn at_least(self, least: i64) -> Span {
        Span::new(self.min.max(least), self.max.max(least))
    }

    pub(crate) fn negated(self) -> Span {
        Span::new(-self.max, -self.min)
    }

    /// The product of two spans with no negative counts.
    pub(crate) fn times(self, other: Span) -> Span {
        let product = |a: i64, b: i64| a.saturating_mul(b).min(Span::OPEN);
        Span::new(product(self.min, other.min), product(self.max, other.max))
    }
}

impl Add for Span {
    type Output = Span;

    #[inline]
    fn add(self, other: Span) -> Span {
        let open = Span::OPEN;
        let min = if self.min.min(other.min) <= -open { -open } else { self.min + other.min };
        let max = if self.max.max(other.max) >= open { open } else { self.max + other.max };
        Span::new(min.clamp(-open, open), max.clamp(-open, open))
    }
}

impl Add<i64> for Span {
    type Output = Span;

    #[inline]
    fn add(self, count: i64) -> Span {
        self + Span::exactly(count)
    }
}
