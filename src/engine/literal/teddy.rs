//! A sieve made of vector shuffles, after Hyperscan's Teddy.
//!
//! The keys are divided among buckets, eight to a group. Each *feature* of the four bytes at a position
//! indexes a table of the buckets that allow it, and the position passes if one bucket allows all.

use std::sync::OnceLock;

use super::Literals;
use super::kernel::{Kernel, Vector, Views};
use super::key_table::Key;
use crate::util::heap::Heap;
use crate::util::rarity;

/// The most bytes of a key.
pub(super) const WIDTH: usize = 4;

/// More keys than this fill the buckets, whatever they are.
pub(super) const MOST_KEYS: usize = 1024;

/// Nanoseconds to follow up a position that passed.
const FOLLOW_UP: f32 = 6.0;

/// The features that a processor's shuffles can index by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layout {
    /// The halves of each byte.
    Nibbles,
    /// Seven bits of each byte, and a mix of the first two that holds what theirs lack.
    #[cfg_attr(not(avx512), allow(dead_code))]
    Sevens,
}

/// The table of each feature, back to back.
#[derive(Clone, Debug)]
#[repr(align(64))]
pub(super) struct Group(pub(super) [u8; 5 * 128]);

#[derive(Debug)]
pub(super) struct Teddy {
    pub(super) groups: Vec<Group>,
    pub(super) longest_key: usize,
}

const FEATURES: usize = 8;

impl Layout {
    /// Nanoseconds a byte.
    pub(super) fn group_cost(self) -> f32 {
        if self == Layout::Nibbles { 0.07 } else { 0.05 }
    }

    fn table_len(self) -> usize {
        if self == Layout::Nibbles { 16 } else { 128 }
    }

    /// The last byte that each feature depends on.
    fn reaches(self) -> &'static [usize] {
        if self == Layout::Nibbles { &[0, 0, 1, 1, 2, 2, 3, 3] } else { &[0, 1, 1, 2, 3] }
    }

    fn feature(self, index: usize, bytes: [u8; WIDTH]) -> usize {
        usize::from(match self {
            Layout::Nibbles => bytes[index / 2] >> (index % 2 * 4) & 15,
            Layout::Sevens => {
                [bytes[0], bytes[1] >> 1, bytes[0] >> 1 ^ bytes[1], bytes[2], bytes[3]][index] & 127
            }
        })
    }

    /// The share of positions at which each feature has each value.
    fn shares(self) -> &'static Table {
        static TABLES: [OnceLock<Table>; 2] = [const { OnceLock::new() }; 2];
        TABLES[self as usize].get_or_init(|| {
            let mut table = [[Share::default(); 128]; FEATURES];
            let of_byte: Vec<Share> =
                (0..=255).map(|byte| Share(rarity::shares_of_byte(byte))).collect();
            for (index, shares) in table.iter_mut().enumerate().take(self.reaches().len()) {
                let is_mix = self == Layout::Sevens && index == 2;
                for (first, second) in (0..=255).flat_map(|first| {
                    if is_mix { 0..=255 } else { first..=first }.map(move |second| (first, second))
                }) {
                    let other = if is_mix { of_byte[usize::from(second)] } else { Share::ALL };
                    let share = &mut shares[self.feature(index, [first, second, first, first])];
                    *share = share.plus(of_byte[usize::from(first)].times(other));
                }
            }
            table
        })
    }

    /// The values that each feature has on some spelling of `key`; `None` past its end.
    fn values(self, literals: &Literals, key: Key) -> Values {
        std::array::from_fn(|index| {
            self.reaches().get(index).filter(|&&reach| reach < key.len.into())?;
            Some(
                key.spellings(literals)
                    .fold(0, |set, word| set | 1 << self.feature(index, word.to_le_bytes())),
            )
        })
    }
}

/// A share of the positions in each kind of data.
#[derive(Clone, Copy, Debug, Default)]
struct Share([f32; 3]);

impl Share {
    const ALL: Share = Share([1.0; 3]);

    fn plus(self, other: Share) -> Share {
        Share([0, 1, 2].map(|kind| self.0[kind] + other.0[kind]))
    }

    fn times(self, other: Share) -> Share {
        Share([0, 1, 2].map(|kind| self.0[kind] * other.0[kind]))
    }

    fn overall(self) -> f32 {
        self.times(Share(rarity::KINDS)).0.iter().sum()
    }
}

type Table = [[Share; 128]; FEATURES];
type Values = [Option<u128>; FEATURES];

fn members(set: u128) -> impl Iterator<Item = usize> {
    let without_least = |&rest: &u128| Some(rest & rest.wrapping_sub(1));
    std::iter::successors(Some(set), without_least)
        .take_while(|&rest| rest != 0)
        .map(|rest| rest.trailing_zeros() as usize)
}

/// For each feature, the values that are allowed, and the share of positions that have one of them.
#[derive(Clone, Copy, Debug, Default)]
struct Bucket {
    sets: [u128; FEATURES],
    shares: [Share; FEATURES],
}

impl Bucket {
    fn with(mut self, values: &Values, shares: &Table) -> Bucket {
        for (index, values) in values.iter().enumerate() {
            self.shares[index] = match values {
                Some(set) => members(set & !self.sets[index])
                    .map(|value| shares[index][value])
                    .fold(self.shares[index], Share::plus),
                None => Share::ALL,
            };
            self.sets[index] |= values.unwrap_or(u128::MAX);
        }
        self
    }

    /// The share of positions that pass.
    fn leak(&self) -> f32 {
        self.shares.into_iter().fold(Share::ALL, Share::times).overall()
    }
}

impl Teddy {
    /// The cheapest sieve for `keys`, if one costs less than `most_cost`.
    pub(super) fn new(
        layout: Layout,
        literals: &Literals,
        keys: &[Key],
        most_cost: f32,
    ) -> Option<Teddy> {
        let shares = layout.shares();
        let longest_key = keys.iter().map(|key| key.len.into()).max()?;
        let alone = |values: Values| (Bucket::default().with(&values, shares).leak(), values);
        let mut keys: Vec<_> =
            keys.iter().map(|&key| alone(layout.values(literals, key))).collect();
        // The leakiest keys choose first, each the bucket whose leak it raises least.
        keys.sort_by(|a, b| b.0.total_cmp(&a.0));
        let fill = |groups: usize, most_cost: f32| {
            let (mut buckets, mut cost) =
                (vec![Bucket::default(); 8 * groups], groups as f32 * layout.group_cost());
            for (_, values) in &keys {
                let rises = buckets
                    .iter_mut()
                    .map(|bucket| (bucket.with(values, shares).leak() - bucket.leak(), bucket));
                let (rise, bucket) =
                    rises.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| cost < most_cost)?;
                (*bucket, cost) = (bucket.with(values, shares), cost + FOLLOW_UP * rise);
            }
            (cost < most_cost).then_some((buckets, cost))
        };
        let mut best: Option<(Vec<Bucket>, f32)> = None;
        for groups in [1, 2, 3, 4, 6, 8] {
            match fill(groups, best.as_ref().map_or(most_cost, |&(_, cost)| cost)) {
                None if best.is_some() => break,
                filled => best = filled,
            }
        }
        let (buckets, _) = best?;
        Some(Teddy {
            groups: buckets.chunks(8).map(|buckets| Group::new(layout, buckets)).collect(),
            longest_key,
        })
    }

    pub(super) fn memory(&self) -> usize {
        self.groups.heap()
    }
}

impl Group {
    fn new(layout: Layout, buckets: &[Bucket]) -> Group {
        let mut group = Group([0; 5 * 128]);
        for (bit, bucket) in buckets.iter().enumerate() {
            for (table, &set) in group.0.chunks_mut(layout.table_len()).zip(&bucket.sets) {
                members(set)
                    .take_while(|&value| value < layout.table_len())
                    .for_each(|value| table[value] |= 1 << bit);
            }
        }
        group
    }
}

/// Where a key of up to `LEN` bytes may start, for groups of [`Layout::Nibbles`].
#[inline(always)]
pub(super) fn by_nibbles<K: Kernel, const LEN: usize>(
    kernel: K,
    groups: &[Group],
    views: &Views<K::Vector>,
) -> u64 {
    let features = [views[0].nibbles(), views[1].nibbles(), views[2].nibbles(), views[3].nibbles()];
    let mut passed = kernel.splat(0);
    for group in groups {
        let mut buckets = kernel.splat(0xff);
        for (index, feature) in features[..LEN].as_flattened().iter().enumerate() {
            let table = group.0[16 * index..].first_chunk().expect("a group has each table");
            buckets = buckets & feature.look_up(table);
        }
        passed = passed | buckets;
    }
    kernel.nonzero(passed)
}
