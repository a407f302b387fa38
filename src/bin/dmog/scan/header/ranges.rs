//! Sets of addresses or ports, as sorted ranges.

/// Inclusive ranges that do not overlap, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ranges(Vec<(u128, u128)>);

impl Ranges {
    pub fn all() -> Ranges {
        Ranges::between(0, u128::MAX)
    }

    pub fn between(low: u128, high: u128) -> Ranges {
        Ranges(vec![(low, high)])
    }

    pub fn union<'a>(sets: impl IntoIterator<Item = &'a Ranges>) -> Ranges {
        let mut ranges: Vec<_> = sets.into_iter().flat_map(|set| &set.0).copied().collect();
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| {
            let overlaps = next.0 <= kept.1;
            if overlaps {
                kept.1 = kept.1.max(next.1);
            }
            overlaps
        });
        Ranges(ranges)
    }

    pub fn complement(&self) -> Ranges {
        let mut gaps = Vec::new();
        let mut from = Some(0);
        for &(low, high) in &self.0 {
            gaps.extend(from.filter(|&from| from < low).map(|from| (from, low - 1)));
            from = high.checked_add(1);
        }
        gaps.extend(from.map(|from| (from, u128::MAX)));
        Ranges(gaps)
    }

    pub fn without(&self, other: &Ranges) -> Ranges {
        Ranges::union([&self.complement(), other]).complement()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether the two have a value in common.
    pub fn meets(&self, other: &Ranges) -> bool {
        !self.without(&other.complement()).is_empty()
    }

    pub fn contains(&self, value: u128) -> bool {
        let index = self.0.partition_point(|&(_, high)| high < value);
        self.0.get(index).is_some_and(|&(low, _)| low <= value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn operations_agree_with_bit_sets() {
        let mut random = fastrand::Rng::with_seed(3);
        let (mut set, mut bits) = (Ranges::default(), 0_u64);
        for _ in 0..2000 {
            let low = random.u32(..60);
            let high = random.u32(low..60.min(low + 9));
            let (range, mask) =
                (Ranges::between(low.into(), high.into()), (2 << high) - (1 << low));
            (set, bits) = match random.u8(..3) {
                0 => (Ranges::union([&set, &range]), bits | mask),
                1 => (set.without(&range), bits & !mask),
                _ => (set.complement(), !bits),
            };
            assert!((0..64).all(|bit| set.contains(bit) == (bits >> bit & 1 == 1)));
            assert_eq!(set.contains(u128::MAX), bits >> 63 == 1);
        }
    }
}
