//! Lets a stream sieve for fewer literals, until it has seen a rare one that others must follow.
//!
//! In `eval(unescape( * %u9090`, the second literal is of no use before the first, which most streams
//! never hold. The first is a *gate*, and the second lies *behind* it. A stream begins with sieves that
//! leave out all such literals, and so pass less and fit the cache better. The first gate to arrive makes
//! it turn to the full sieves for good, starting with the chunk that holds that gate.

use super::segments::{Owner, Segments};
use crate::engine::literal::{Finder, Literals, Processor};
use crate::util::heap::Heap;
use crate::util::rarity::{self, BIT, Rarity};

/// A commoner gate would be open in most streams.
const RARE: Rarity = 48 * BIT;

/// Sieves of their own are worth their memory only if they leave out one literal in so many.
const WORTHWHILE: usize = 4;

#[derive(Debug)]
pub(super) struct Gates {
    /// Finds the sieved literals that are not behind a gate.
    pub(super) finder: Finder,
    /// A bit for each literal.
    is_gate: Vec<u64>,
}

impl Gates {
    /// `sieved` are the literals of the full sieves, in order. Gives `None` if too few are behind gates.
    pub(super) fn new(
        processor: Processor,
        literals: &Literals,
        segments: &Segments,
        sieved: &[u32],
    ) -> Option<Gates> {
        let mut is_gate = vec![0; literals.len() / 64 + 1];
        let (mut is_behind, mut is_needed) =
            (vec![false; segments.all.len()], vec![false; literals.len() + 1]);
        for (id, segment) in (0..).zip(&segments.all) {
            // The batches find a segment whole, and take no notice of its parent's owner.
            if let Some(parent) = segments
                .all
                .get(segment.parent as usize)
                .filter(|_| segment.owner != Owner::Batches)
            {
                is_behind[id as usize] = is_behind[segment.parent as usize];
                if let (false, Owner::Step(owner)) = (is_behind[id as usize], parent.owner) {
                    let gate = segments.steps[segment.parent][owner as usize].literal;
                    if sieved.binary_search(&gate).is_ok()
                        && rarity::of(literals.get(gate).bytes()) >= RARE
                    {
                        is_gate[gate as usize / 64] |= 1 << (gate % 64);
                        is_behind[id as usize] = true;
                    }
                }
            }
            // A search trusts the sieves for each of its literals that they are meant to find.
            if !is_behind[id as usize] {
                segments.steps[id].iter().for_each(|step| is_needed[step.literal as usize] = true);
            }
        }
        let needed: Vec<u32> =
            sieved.iter().copied().filter(|&id| is_needed[id as usize]).collect();
        (WORTHWHILE * (sieved.len() - needed.len()) > sieved.len())
            .then(|| Gates { finder: Finder::new(processor, literals, &needed), is_gate })
    }

    #[inline]
    pub(super) fn is_any_among(&self, literals: &[u32]) -> bool {
        literals.iter().any(|&id| self.is_gate[id as usize / 64] >> (id % 64) & 1 == 1)
    }

    pub(super) fn memory(&self) -> usize {
        self.finder.memory() + self.is_gate.heap()
    }
}
