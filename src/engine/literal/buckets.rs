//! Divides the keys of the shuffle filter among its buckets, so that few other bytes pass.
//!
//! With the halves of bytes as features, a bucket that holds 0x12 and 0x34 also passes 0x14 and 0x32.
//! That is its *leak*. So keys that are alike should share a bucket.

use std::sync::OnceLock;

use super::Literals;
use super::key_table::Key;
use super::teddy::ShuffleLayout;
use crate::util::rarity;

const FEATURES: usize = 8;

/// A leak of one position in twenty packets is not worth the time to lessen it.
const SMALL_LEAK: f32 = 1.0 / 30_000.0;

/// More rounds of [`refine`] gain little.
const ROUNDS: usize = 2;

impl ShuffleLayout {
    /// The share of positions at which each feature has each value.
    pub(super) fn shares(self) -> &'static ShareTable {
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
    pub(super) fn bucket(self, literals: &Literals, key: Key) -> Bucket {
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
pub(super) struct Share([f32; 3]);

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

pub(super) type ShareTable = [[Share; 128]; FEATURES];

/// The values of a feature that lies past the end of a key.
const ANY: u128 = u128::MAX;

pub(super) fn members(set: u128) -> impl Iterator<Item = usize> {
    let without_least = |&rest: &u128| Some(rest & rest.wrapping_sub(1));
    std::iter::successors(Some(set), without_least)
        .take_while(|&rest| rest != 0)
        .map(|rest| rest.trailing_zeros() as usize)
}

/// For each feature, the values that are allowed, and the share of positions that have one of them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bucket {
    pub(super) sets: [u128; FEATURES],
    shares: [Share; FEATURES],
}

impl Bucket {
    pub(super) fn with(mut self, other: &Bucket, shares: &ShareTable) -> Bucket {
        for (index, &set) in other.sets.iter().enumerate() {
            let more = members(set & !self.sets[index]).map(|value| shares[index][value]);
            self.shares[index] =
                if set == ANY { Share::ALL } else { more.fold(self.shares[index], Share::plus) };
            self.sets[index] |= set;
        }
        self
    }

    pub(super) fn is_of_pairs(&self, layout: ShuffleLayout) -> bool {
        layout.reaches().iter().zip(self.sets).all(|(&at, set)| at < 2 || set == ANY)
    }

    /// The share of positions that pass.
    pub(super) fn leak(&self) -> f32 {
        self.leak_by(FEATURES)
    }

    /// The share of positions that the first so many features pass.
    fn leak_by(&self, features: usize) -> f32 {
        self.shares[..features].iter().copied().fold(Share::ALL, Share::times).overall()
    }

    fn holds(&self, other: &Bucket) -> bool {
        self.sets.iter().zip(other.sets).all(|(set, others)| others & !set == 0)
    }
}

/// Joins the two buckets that leak least more together than apart, over and over. Shows `offer` the
/// buckets after each step, and stops when it says so.
pub(super) fn cluster(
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

/// Takes each key out of its bucket in turn, and puts it or one of its `alternatives` where that adds
/// least to the leak. The leak of the first `quick_len` bytes counts too. `alone` has a bucket for each
/// key.
pub(super) fn refine(
    layout: ShuffleLayout,
    quick_len: usize,
    buckets: &mut [Bucket],
    (keys, mut alone): (&mut [Key], Vec<Bucket>),
    alternatives: impl Fn(Key) -> Vec<(Key, Bucket)>,
) {
    let (shares, quick) = (layout.shares(), layout.reaches().partition_point(|&at| at < quick_len));
    let cost = |bucket: &Bucket| bucket.leak() + bucket.leak_by(quick);
    if buckets.iter().map(cost).sum::<f32>() - alone.iter().map(cost).sum::<f32>() < SMALL_LEAK {
        return;
    }
    let home = |key| buckets.iter().position(|it| it.holds(key)).expect("each key has a bucket");
    let mut homes: Vec<usize> = alone.iter().map(home).collect();
    let choices =
        keys.iter().zip(&alone).map(|(&key, &own)| [vec![(key, own)], alternatives(key)].concat());
    let choices: Vec<_> = choices.collect();
    for index in (0..keys.len()).cycle().take(ROUNDS * keys.len()) {
        let home = std::mem::replace(&mut homes[index], usize::MAX);
        let others = alone.iter().zip(&homes).filter(|&(_, &theirs)| theirs == home);
        buckets[home] = others.fold(Bucket::default(), |all, (other, _)| all.with(other, shares));
        let moves = buckets.iter().enumerate().flat_map(|(home, bucket)| {
            let before = cost(bucket);
            let rise = move |own| cost(&bucket.with(own, shares)) - before;
            choices[index].iter().map(move |choice| (rise(&choice.1), home, choice))
        });
        let (_, home, &(key, own)) =
            moves.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there is a bucket");
        (keys[index], alone[index], homes[index]) = (key, own, home);
        buckets[home] = buckets[home].with(&own, shares);
    }
}
