//! A sieve made of vector shuffles, after Hyperscan's Teddy.
//!
//! The keys are divided among buckets, eight to a group. Each *feature* of the four bytes at a position
//! indexes a table of the buckets that allow it, and the position passes if one bucket allows all.
//! With the halves of bytes as features, a bucket that holds 0x12 and 0x34 also passes 0x14 and 0x32.
//! So keys that are alike share a bucket.

use std::sync::OnceLock;

use super::Literals;
use super::kernel::{Kernel, Shifted, Vector};
use super::key_table::Key;
use crate::util::heap::Heap;
use crate::util::rarity;

/// The most bytes of a key.
pub(super) const WIDTH: usize = 4;

/// Each two clusters are compared, so more keys than this start out in clusters with their neighbours.
const MOST_CLUSTERS: usize = 192;

/// The most groups that are tried.
const MOST_GROUPS: usize = 8;

/// More keys than this fill the buckets, whatever they are.
pub(super) const MOST_KEYS: usize = 1024;

/// Nanoseconds to follow up a position that passed.
const FOLLOW_UP: f32 = 10.0;

/// The features that a processor's shuffles can index by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ShuffleLayout {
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
    groups: Vec<Group>,
    /// So many of them come first, and let any byte follow the first two.
    of_pairs: usize,
}

/// The groups of a sieve.
#[derive(Clone, Copy)]
pub(super) struct Groups<'a> {
    /// Only their tables for the first two bytes turn anything away.
    pub(super) of_pairs: &'a [Group],
    pub(super) others: &'a [Group],
}

const FEATURES: usize = 8;

impl ShuffleLayout {
    /// Nanoseconds a byte.
    pub(super) fn group_cost(self) -> f32 {
        if self == ShuffleLayout::Nibbles { 0.09 } else { 0.05 }
    }

    fn table_len(self) -> usize {
        if self == ShuffleLayout::Nibbles { 16 } else { 128 }
    }

    /// The last byte that each feature depends on.
    fn reaches(self) -> &'static [usize] {
        if self == ShuffleLayout::Nibbles { &[0, 0, 1, 1, 2, 2, 3, 3] } else { &[0, 1, 1, 2, 3] }
    }

    fn feature(self, index: usize, bytes: [u8; WIDTH]) -> usize {
        usize::from(match self {
            ShuffleLayout::Nibbles => bytes[index / 2] >> (index % 2 * 4) & 15,
            ShuffleLayout::Sevens => {
                [bytes[0], bytes[1] >> 1, bytes[0] >> 1 ^ bytes[1], bytes[2], bytes[3]][index] & 127
            }
        })
    }

    /// The share of positions at which each feature has each value.
    fn shares(self) -> &'static ShareTable {
        static TABLES: [OnceLock<ShareTable>; 2] = [const { OnceLock::new() }; 2];
        TABLES[self as usize].get_or_init(|| {
            let mut table = [[Share::default(); 128]; FEATURES];
            let of_byte: Vec<Share> =
                (0..=255).map(|byte| Share(rarity::shares_of_byte(byte))).collect();
            for (index, shares) in table.iter_mut().enumerate().take(self.reaches().len()) {
                let is_mix = self == ShuffleLayout::Sevens && index == 2;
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

    /// The bucket that holds only `key`.
    fn bucket(self, literals: &Literals, key: Key) -> Bucket {
        let mut bucket = Bucket { sets: [ANY; FEATURES], shares: [Share::ALL; FEATURES] };
        for (index, _) in self.reaches().iter().enumerate().filter(|&(_, &at)| at < key.len.into())
        {
            let values =
                key.spellings(literals).map(|word| self.feature(index, word.to_le_bytes()));
            bucket.sets[index] = values.fold(0, |set, value| set | 1 << value);
            let shares = members(bucket.sets[index]).map(|value| self.shares()[index][value]);
            bucket.shares[index] = shares.fold(Share::default(), Share::plus);
        }
        bucket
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

type ShareTable = [[Share; 128]; FEATURES];

/// The values of a feature that lies past the end of a key.
const ANY: u128 = u128::MAX;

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
    fn with(mut self, other: &Bucket, shares: &ShareTable) -> Bucket {
        for (index, &set) in other.sets.iter().enumerate() {
            let more = members(set & !self.sets[index]).map(|value| shares[index][value]);
            self.shares[index] =
                if set == ANY { Share::ALL } else { more.fold(self.shares[index], Share::plus) };
            self.sets[index] |= set;
        }
        self
    }

    fn is_of_pairs(&self, layout: ShuffleLayout) -> bool {
        layout.reaches().iter().zip(self.sets).all(|(&at, set)| at < 2 || set == ANY)
    }

    /// The share of positions that pass.
    fn leak(&self) -> f32 {
        self.shares.into_iter().fold(Share::ALL, Share::times).overall()
    }
}

/// Joins the two buckets that leak least more together than apart, over and over. Shows `offer` the
/// buckets after each step, and stops when it says so.
fn cluster(
    mut buckets: Vec<Bucket>,
    shares: &ShareTable,
    mut offer: impl FnMut(&[Bucket]) -> bool,
) {
    let rise = |a: &Bucket, b: &Bucket| a.with(b, shares).leak() - a.leak() - b.leak();
    // By bucket, the rise with each bucket before it.
    let mut rises: Vec<Vec<f32>> = (0..buckets.len())
        .map(|this| buckets[..this].iter().map(|other| rise(&buckets[this], other)).collect())
        .collect();
    while offer(&buckets) && buckets.len() > 1 {
        let (mut least, mut gone, mut kept) = (f32::INFINITY, 1, 0);
        for (this, row) in rises.iter().enumerate() {
            if row.iter().fold(false, |any, &rise| any | (rise < least)) {
                let best = row.iter().zip(0..).min_by(|a, b| a.0.total_cmp(b.0));
                (least, gone, kept) =
                    best.map_or((least, gone, kept), |(&rise, other)| (rise, this, other));
            }
        }
        buckets[kept] = buckets[kept].with(&buckets[gone], shares);
        buckets.remove(gone);
        rises.remove(gone);
        for row in &mut rises[gone..] {
            row.remove(gone);
        }
        for other in (0..buckets.len()).filter(|&other| other != kept) {
            rises[kept.max(other)][kept.min(other)] = rise(&buckets[kept], &buckets[other]);
        }
    }
}

impl Teddy {
    /// The cheapest sieve for `keys`, if one costs less than `most_cost`.
    pub(super) fn new(
        layout: ShuffleLayout,
        literals: &Literals,
        keys: &[Key],
        mut most_cost: f32,
    ) -> Option<Teddy> {
        let shares = layout.shares();
        if keys.is_empty() {
            return None;
        }
        let mut keys = keys.to_vec();
        keys.sort_by_key(|key| (key.len, key.bytes(literals)));
        let alone: Vec<Bucket> = keys.iter().map(|&key| layout.bucket(literals, key)).collect();
        let leak = |buckets: &[Bucket]| buckets.iter().map(Bucket::leak).sum::<f32>();
        // Any sieve passes the keys themselves, so only what passes beyond them is this one's cost.
        let true_hits = leak(&alone);
        let neighbours = alone.chunks(alone.len().div_ceil(MOST_CLUSTERS));
        let buckets =
            neighbours.map(|them| them.iter().fold(them[0], |all, it| all.with(it, shares)));
        let mut best = None;
        cluster(buckets.collect(), shares, |buckets| {
            let groups = buckets.len().div_ceil(8);
            let leak_cost = FOLLOW_UP * (leak(buckets) - true_hits);
            let cost = groups as f32 * layout.group_cost() + leak_cost;
            if groups <= MOST_GROUPS && cost < most_cost {
                (best, most_cost) = (Some(buckets.to_vec()), cost);
            }
            groups > 1 && layout.group_cost() + leak_cost < most_cost
        });
        let mut buckets = best?;
        buckets.sort_by_key(|bucket| !bucket.is_of_pairs(layout));
        let groups = buckets.chunks(8);
        let is_of_pairs = |group: &&[Bucket]| group.iter().all(|bucket| bucket.is_of_pairs(layout));
        Some(Teddy {
            of_pairs: groups.clone().filter(is_of_pairs).count(),
            groups: groups.map(|buckets| Group::new(layout, buckets)).collect(),
        })
    }

    #[inline(always)]
    pub(super) fn groups(&self) -> Groups<'_> {
        let (of_pairs, others) = self.groups.split_at(self.of_pairs);
        Groups { of_pairs, others }
    }

    pub(super) fn memory(&self) -> usize {
        self.groups.heap()
    }
}

impl Group {
    fn new(layout: ShuffleLayout, buckets: &[Bucket]) -> Group {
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

/// Where a key of up to `LEN` bytes may start, for groups of [`ShuffleLayout::Nibbles`].
#[inline(always)]
pub(super) fn by_nibbles<K: Kernel, const LEN: usize>(
    kernel: K,
    groups: Groups<'_>,
    views: &[Shifted<K::Vector>],
) -> u64 {
    let mut passed = [kernel.splat(0); 4];
    for group in groups.of_pairs {
        add_buckets::<K, 2>(kernel, group, views, &mut passed);
    }
    for group in groups.others {
        add_buckets::<K, LEN>(kernel, group, views, &mut passed);
    }
    let mut lanes = 0;
    for (index, &passed) in passed[..views.len()].iter().enumerate() {
        lanes |= kernel.nonzero(passed) << (index * K::WIDTH);
    }
    lanes
}

/// Adds to `passed`, for each vector, the buckets of one group that allow the first `LEN` bytes.
#[inline(always)]
fn add_buckets<K: Kernel, const LEN: usize>(
    kernel: K,
    group: &Group,
    views: &[Shifted<K::Vector>],
    passed: &mut [K::Vector; 4],
) {
    for (views, passed) in views.iter().zip(passed) {
        let mut buckets = kernel.splat(0xff);
        for (at, view) in views[..LEN].iter().enumerate() {
            for (half, feature) in view.nibbles().into_iter().enumerate() {
                let table = group.0[32 * at + 16 * half..].first_chunk();
                buckets = buckets & feature.look_up(table.expect("a group has each table"));
            }
        }
        *passed = *passed | buckets;
    }
}
