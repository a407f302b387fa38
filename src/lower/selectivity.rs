//! Judges which of a rule's buffers will pass the fewest candidates.
//!
//! A buffer's score estimates how rare its chains are in traffic, in bits. It adds up the rarity of
//! the pieces, with a bonus for narrow windows and for the rule's `fast_pattern`.

use crate::signature::{Chain, Link};
use crate::syntax::keywords;
use crate::util::rarity::{self, BIT, Rarity};

/// Higher is more selective. `hinted` says that the rule's `fast_pattern` is among the chains.
pub(super) fn score(chains: &[Chain], buffer: &str, hinted: bool) -> Rarity {
    let pieces = chains.iter().flat_map(|chain| &chain.links).map(of_link);
    let (best, sum) = pieces.fold((0, 0), |(best, sum): (Rarity, Rarity), rarity| {
        (best.max(rarity), sum.saturating_add(rarity))
    });
    let ends = chains.iter().any(|chain| chain.tail.is_some_and(|tail| tail < 4));
    // Pieces of one rule tend to occur together, so all but the best count half.
    let mut score = best + (sum - best) / 2 + if ends { 4 * BIT } else { 0 };
    // The model knows traffic at large, but not that nearly every method is GET or POST.
    if keywords::traits(buffer).stock_values {
        score = (score / 4).min(16 * BIT);
    }
    // Favour the `fast_pattern`: the rule's writer has seen real traffic.
    if hinted { score.saturating_add(score / 2 + 8 * BIT) } else { score }
}

fn of_link(Link { gap, piece }: &Link) -> Rarity {
    /// Long literals are often boilerplate, so only this many of their bytes count.
    const COUNTED: usize = 24;
    let places = gap.max.map_or(u32::MAX, |max| max.abs_diff(gap.min) + 1);
    let placed = 6_u32.saturating_sub(places.ilog2()) * BIT;
    rarity::of(&piece.bytes[..piece.bytes.len().min(COUNTED)]) + placed
}
