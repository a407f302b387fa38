//! A filter for a few keys that lives in vector registers, after Hyperscan's Teddy.
//!
//! The keys are divided among eight buckets. For each of a key's four bytes, one table gives the
//! buckets that allow the low half of that byte and one those that allow the high half.

use super::Literals;
use super::key_table::Key;
use crate::rarity;

/// The most bytes of a key.
pub(super) const WIDTH: usize = 4;

/// More keys than this fill the buckets, whatever they are.
pub(super) const MOST_KEYS: usize = 128;

#[derive(Debug)]
pub(super) struct Teddy {
    pub(super) tables: [[[u8; 16]; 2]; WIDTH],
}

/// For each byte, the sets of low and of high halves that are allowed.
#[derive(Clone, Copy, Debug, Default)]
struct Bucket([[u16; 2]; WIDTH]);

fn members(set: u16) -> impl Iterator<Item = u8> + Clone {
    let without_least = |&rest: &u16| Some(rest & rest.wrapping_sub(1));
    std::iter::successors(Some(set), without_least)
        .take_while(|&rest| rest != 0)
        .map(|rest| rest.trailing_zeros() as u8)
}

impl Bucket {
    fn of(literals: &Literals, key: &Key) -> Bucket {
        let literal = literals.get(key.literal);
        let mut bucket = Bucket([[u16::MAX; 2]; WIDTH]);
        for (halves, offset) in bucket.0.iter_mut().zip(key.range()) {
            let byte = literal.bytes()[offset];
            *halves = [
                1 << (byte & 15),
                1 << (byte >> 4) | 1 << ((byte ^ literal.case_bit(offset)) >> 4),
            ];
        }
        bucket
    }

    fn with(self, other: Bucket) -> Bucket {
        Bucket(std::array::from_fn(|at| [0, 1].map(|half| self.0[at][half] | other.0[at][half])))
    }

    /// The share of positions in ordinary traffic that the bucket lets through.
    fn leak(self) -> f32 {
        let share = |&[low, high]: &[u16; 2]| -> f32 {
            if low & high == u16::MAX {
                return 1.0;
            }
            members(high)
                .flat_map(|high| {
                    members(low).map(move |low| rarity::share_of_byte(high << 4 | low))
                })
                .sum()
        };
        self.0.iter().map(share).product()
    }
}

impl Teddy {
    /// The filter, unless it would let more than `most_leak` of all positions through.
    pub(super) fn new(literals: &Literals, keys: &[Key], most_leak: f32) -> Option<Teddy> {
        let mut singles: Vec<_> =
            keys.iter().map(|key| Bucket::of(literals, key)).map(|it| (it, it.leak())).collect();
        singles.sort_by(|a, b| b.1.total_cmp(&a.1));

        // The leakiest keys choose first, each the bucket whose leak it raises least.
        let mut buckets = [(Bucket::default(), 0.0); 8];
        for (single, _) in singles {
            let joined = buckets.map(|(bucket, _)| bucket.with(single)).map(|it| (it, it.leak()));
            let rise = |index: usize| joined[index].1 - buckets[index].1;
            let best = (0..8).min_by(|&a, &b| rise(a).total_cmp(&rise(b)))?;
            buckets[best] = joined[best];
            if buckets.iter().map(|(_, leak)| leak).sum::<f32>() > most_leak {
                return None;
            }
        }

        let mut tables = [[[0; 16]; 2]; WIDTH];
        for (index, (bucket, _)) in buckets.iter().enumerate() {
            for (table, &set) in tables.as_flattened_mut().iter_mut().zip(bucket.0.as_flattened()) {
                members(set).for_each(|half| table[usize::from(half)] |= 1 << index);
            }
        }
        Some(Teddy { tables })
    }

    /// Whether a key may start at the first of `bytes`.
    pub(super) fn passes(&self, bytes: &[u8]) -> bool {
        let allowing = |([low, high], &byte): (&[[u8; 16]; 2], &u8)| {
            low[usize::from(byte & 15)] & high[usize::from(byte >> 4)]
        };
        self.tables.iter().zip(bytes).map(allowing).fold(u8::MAX, |all, these| all & these) != 0
    }
}
