//! A sieve made of vector shuffles, after Hyperscan's Teddy.
//!
//! The keys are divided among buckets, eight to a group. Each *feature* of the four bytes at a position
//! indexes a table of the buckets that allow it, and the position passes if one bucket allows all.
//! [`buckets`](super::buckets) decides which keys share one.

use super::Literals;
use super::buckets::{Bucket, cluster, members, refine};
use super::kernel::{Kernel, Shifted, Vector};
use super::key_table::Key;
use crate::util::heap::Heap;

/// The most bytes of a key.
pub(super) const WIDTH: usize = 4;

/// A sieve of one group that works alone looks at so many bytes first, and seldom at the last.
pub(super) const QUICK_WIDTH: usize = 3;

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

impl ShuffleLayout {
    /// Nanoseconds a byte.
    pub(super) fn group_cost(self) -> f32 {
        if self == ShuffleLayout::Nibbles { 0.09 } else { 0.05 }
    }

    fn table_len(self) -> usize {
        if self == ShuffleLayout::Nibbles { 16 } else { 128 }
    }

    /// The last byte that each feature depends on.
    pub(super) fn reaches(self) -> &'static [usize] {
        if self == ShuffleLayout::Nibbles { &[0, 0, 1, 1, 2, 2, 3, 3] } else { &[0, 1, 1, 2, 3] }
    }

    pub(super) fn feature(self, index: usize, bytes: [u8; WIDTH]) -> usize {
        usize::from(match self {
            ShuffleLayout::Nibbles => bytes[index / 2] >> (index % 2 * 4) & 15,
            ShuffleLayout::Sevens => {
                [bytes[0], bytes[1] >> 1, bytes[0] >> 1 ^ bytes[1], bytes[2], bytes[3]][index] & 127
            }
        })
    }
}

impl Teddy {
    /// The cheapest sieve for `keys`, if one costs less than `most_cost`. It may then swap a key for one
    /// of its `alternatives`, which fits the others better.
    pub(super) fn new(
        layout: ShuffleLayout,
        literals: &Literals,
        keys: &mut [Key],
        alternatives: impl Fn(Key) -> Vec<Key>,
        mut most_cost: f32,
    ) -> Option<Teddy> {
        let shares = layout.shares();
        if keys.is_empty() {
            return None;
        }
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
        // One group is first tried on fewer bytes, where it must not leak either.
        let quick_len = if buckets.len() <= 8 { QUICK_WIDTH } else { WIDTH };
        refine(layout, quick_len, &mut buckets, (keys, alone), |key| {
            alternatives(key).into_iter().map(|key| (key, layout.bucket(literals, key))).collect()
        });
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
