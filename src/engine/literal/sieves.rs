//! Chooses the sieves for a set of literals, by what each is expected to cost.
//!
//! A *dense* sieve looks at every position, for keys of two to four bytes. It takes all the literals
//! if they are few. Otherwise the *wide* sieve takes those of four bytes or more. The dense sieve is
//! the shuffle filter, unless that would pass so much that the table of pairs is cheaper.

use super::dense::Dense;
use super::key_choice::Chooser;
use super::key_table::Key;
use super::pairs::{self, PairSieve};
use super::teddy::{self, Teddy};
use super::wide::WideSieve;
use super::{Literals, Processor};

/// Nanoseconds a byte of the wide sieve.
const WIDE_COST: f32 = 0.25;

/// Nanoseconds a byte of the table of pairs.
const PAIRS_COST: f32 = 0.8;

/// The shuffle filter is not worth trying alone on more.
const FEW_LITERALS: usize = 96;

#[derive(Debug)]
pub(super) struct Sieves {
    pub(super) wide: Option<WideSieve>,
    pub(super) dense: Dense,
    /// The keys of the wide sieve, and of the dense one.
    counts: [usize; 2],
}

/// The sieves, and the keys of the wide one and of the dense one.
pub(super) fn choose(
    processor: Processor,
    literals: &Literals,
    ids: &[u32],
) -> (Sieves, [Vec<Key>; 2]) {
    let chooser = Chooser::new(literals, ids);
    let dense_keys = |ids: &[u32], most: usize| -> Vec<Key> {
        ids.iter().map(|&id| chooser.dense(id, most)).collect()
    };
    // Few literals need no other plan, and hosts compile hundreds of such sets.
    if let Some(layout) = processor.layout().filter(|_| ids.len() <= FEW_LITERALS) {
        let has_short = ids.iter().any(|&id| literals.get(id).len <= pairs::LONGEST_KEY);
        let most_cost = WIDE_COST + if has_short { layout.group_cost() } else { 0.0 };
        let mut keys = dense_keys(ids, teddy::WIDTH);
        let teddy =
            Teddy::new(layout, literals, &mut keys, |key| chooser.alternatives(key), most_cost);
        if let Some(dense) = teddy.map(Dense::shuffles) {
            let counts = [0, keys.len()];
            return (Sieves { wide: None, dense, counts }, [Vec::new(), keys]);
        }
    }

    // Short literals have the fewest keys to choose from, so they choose first.
    let mut by_length = ids.to_vec();
    by_length.sort_by_key(|&id| literals.get(id).len);
    let (mut wide, mut keys, mut short) =
        (WideSieve::with_room_for(ids.len()), Vec::new(), Vec::new());
    for id in by_length {
        match chooser.wide(id, &wide) {
            Some(key) => {
                wide.insert(key.bytes(literals));
                keys.push(key);
            }
            None => short.push(id),
        }
    }
    let mut short = dense_keys(&short, pairs::LONGEST_KEY);
    let layout = processor.layout().filter(|_| short.len() <= teddy::MOST_KEYS);
    // These keys are whole literals.
    let teddy = layout
        .and_then(|layout| Teddy::new(layout, literals, &mut short, |_| Vec::new(), PAIRS_COST));
    let dense = match teddy {
        Some(teddy) => Dense::shuffles(teddy),
        None if short.is_empty() => Dense::None,
        None => Dense::Pairs(PairSieve::new(literals, &short)),
    };
    let (wide, counts) = (Some(wide).filter(|_| !keys.is_empty()), [keys.len(), short.len()]);
    (Sieves { wide, dense, counts }, [keys, short])
}

impl Sieves {
    /// How many literals the wide one and the dense one look for, and what they are called.
    pub(super) fn describe(&self) -> [(usize, &'static str); 2] {
        [(self.counts[0], "Bloom filter"), (self.counts[1], self.dense.name())]
    }

    pub(super) fn memory(&self) -> usize {
        self.wide.as_ref().map_or(0, WideSieve::memory) + self.dense.memory()
    }
}
