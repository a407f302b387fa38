//! Chooses the sieves for a set of literals, by what each is expected to cost.

use super::bloom::Bloom;
use super::key_choice::Chooser;
use super::key_table::{Key, KeyTable};
use super::teddy::{self, Teddy};
use super::{Literals, Processor, fold};

/// Nanoseconds for each position that a Bloom filter looks at.
const BLOOM_COST: f32 = 0.7;

/// Nanoseconds a byte of a dense Bloom filter, with the hits that its short keys get.
const DENSE_BLOOM_COST: f32 = 1.2;

/// A Bloom filter that looks at one position in `stride`, for keys of four and eight bytes. Each
/// literal has a key for each way that it can lie.
#[derive(Debug)]
pub(super) struct Wide {
    pub(super) stride: usize,
    pub(super) bloom: Bloom,
    pub(super) keys: KeyTable<{ 1 << 4 | 1 << 8 }>,
}

/// A sieve that looks at every position, for keys of two to four bytes. It takes the literals that
/// are too short for the wide one, or all of them if they are few.
#[derive(Debug)]
pub(super) struct Dense {
    pub(super) sieve: DenseSieve,
    pub(super) keys: KeyTable<{ 1 << 2 | 1 << 3 | 1 << 4 }>,
}

#[derive(Debug)]
pub(super) enum DenseSieve {
    Teddy(Teddy),
    Bloom(Bloom),
}

/// One way to divide the literals.
struct Division {
    stride: usize,
    wide_keys: Vec<Key>,
    short: Vec<u32>,
    teddy: Option<(Teddy, Vec<Key>)>,
    cost: f32,
}

struct Planner<'a> {
    processor: Processor,
    literals: &'a Literals,
    chooser: Chooser<'a>,
}

pub(super) fn choose(
    processor: Processor,
    literals: &Literals,
    ids: &[u32],
) -> (Option<Wide>, Option<Dense>) {
    let planner = Planner { processor, literals, chooser: Chooser::new(literals, ids) };
    // Few literals need no other plan, and hosts compile hundreds of such sets.
    if let Some((teddy, keys)) = planner.teddy(ids, BLOOM_COST / 3.0) {
        return (
            None,
            Some(Dense { sieve: DenseSieve::Teddy(teddy), keys: KeyTable::new(literals, &keys) }),
        );
    }
    let (by_two, by_three) = (planner.divide::<2>(ids), planner.divide::<3>(ids));
    planner.build(if by_three.cost < by_two.cost { by_three } else { by_two })
}

impl Planner<'_> {
    fn dense_keys(&self, ids: &[u32], most: usize) -> Vec<Key> {
        ids.iter().map(|&id| self.chooser.dense(id, most)).collect()
    }

    fn teddy(&self, ids: &[u32], most_cost: f32) -> Option<(Teddy, Vec<Key>)> {
        let layout =
            self.processor.layout().filter(|_| (1..=teddy::MOST_KEYS).contains(&ids.len()))?;
        let keys = self.dense_keys(ids, teddy::WIDTH);
        Teddy::new(layout, self.literals, &keys, most_cost).map(|teddy| (teddy, keys))
    }

    fn divide<const STRIDE: usize>(&self, ids: &[u32]) -> Division {
        let (mut wide_keys, mut short) = (Vec::new(), Vec::new());
        for &id in ids {
            match self.chooser.wide::<STRIDE>(id) {
                Some(keys) => wide_keys.extend(keys),
                None => short.push(id),
            }
        }
        let teddy = self.teddy(&short, DENSE_BLOOM_COST);
        let without_teddy = if short.is_empty() { 0.0 } else { DENSE_BLOOM_COST };
        let cost = BLOOM_COST / STRIDE as f32
            + teddy.as_ref().map_or(without_teddy, |(teddy, _)| teddy.cost);
        Division { stride: STRIDE, wide_keys, short, teddy, cost }
    }

    fn build(
        &self,
        Division { stride, wide_keys, short, teddy, .. }: Division,
    ) -> (Option<Wide>, Option<Dense>) {
        let literals = self.literals;
        let halves = |key: &Key| {
            let word = fold(key.word(literals));
            (word as u32, (word >> 32) as u32)
        };
        let wide = Bloom::new(wide_keys.iter().map(halves)).map(|bloom| Wide {
            stride,
            bloom,
            keys: KeyTable::new(literals, &wide_keys),
        });
        let dense = teddy.map(|(teddy, keys)| (DenseSieve::Teddy(teddy), keys)).or_else(|| {
            let keys = self.dense_keys(&short, 3);
            // Keys this short would let too much through if case were folded.
            let spellings = keys.iter().flat_map(|key| key.spellings(literals));
            Some((
                DenseSieve::Bloom(Bloom::new(
                    spellings.map(|word| (word & 0xffff, word & 0xff_0000)),
                )?),
                keys,
            ))
        });
        (wide, dense.map(|(sieve, keys)| Dense { sieve, keys: KeyTable::new(literals, &keys) }))
    }
}

impl Wide {
    pub(super) fn describe(&self) -> (usize, &'static str) {
        let name = if self.stride == 2 {
            "Bloom filter at every other byte"
        } else {
            "Bloom filter at every third byte"
        };
        (self.keys.len() / self.stride, name)
    }

    pub(super) fn memory(&self) -> usize {
        self.bloom.memory() + self.keys.memory()
    }
}

impl Dense {
    pub(super) fn describe(&self) -> (usize, &'static str) {
        let is_teddy = matches!(self.sieve, DenseSieve::Teddy(_));
        (self.keys.len(), if is_teddy { "shuffle filter" } else { "Bloom filter at every byte" })
    }

    pub(super) fn memory(&self) -> usize {
        self.keys.memory()
            + match &self.sieve {
                DenseSieve::Teddy(teddy) => teddy.memory(),
                DenseSieve::Bloom(bloom) => bloom.memory(),
            }
    }
}
