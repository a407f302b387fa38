//! Chains that begin with common pieces, close before a rarer one.
//!
//! Such a *lead* does not arrive piece by piece. The chain begins at the rarer piece, whose arrival
//! looks back for the lead in the stream's history.

use std::cmp::Reverse;

use rustc_hash::FxHashSet;

use crate::engine::dictionary::{Dictionary, END, Step};
use crate::engine::literal::{LONGEST, Literals};
use crate::util::rarity::{BIT, Rarity};
use crate::util::steps;

/// A first piece at least this rare may as well arrive by itself.
const RARE: Rarity = 32 * BIT;

/// The most comparisons that the leads of one literal may take together, which keeps the cost of an
/// arrival bounded. Further chains keep their first steps.
const MOST_COMPARISONS: u32 = 256;

/// For each chain, the step at which it begins for the online matcher. It may be the end of the data.
pub(super) fn pivots(dictionary: &Dictionary) -> Vec<u8> {
    let literals = &dictionary.literals;
    let rarities = dictionary.rarities();
    let rarity = |step: &Step| {
        if step.literal == END { RARE } else { rarities[step.literal as usize].min(RARE) }
    };
    let is_run = |step: &Step| step.literal == END || literals.get(step.literal).is_run();
    let (mut loads, mut known) = (vec![0; literals.len() + 1], FxHashSet::default());
    let mut pivots = Vec::with_capacity(dictionary.chains.len());
    for chain in dictionary.chains.iter() {
        // Other literals than runs must stay with the finder, for modes that drop the end.
        let leads = (1..chain.len()).map(|pivot| &chain[..=pivot]);
        let leads =
            leads.filter(|lead| lead[lead.len() - 1].literal != END || lead.iter().all(is_run));
        let costed = leads.map_while(|lead| Some((lead, comparisons(literals, lead)?)));
        let costed = costed.map(|(lead, cost)| {
            (lead, lead[lead.len() - 1], if known.contains(lead) { 0 } else { cost })
        });
        let affordable = costed.filter(|(_, pivot, cost)| {
            loads[dictionary.vertex(pivot.literal) as usize] + cost <= MOST_COMPARISONS
        });
        let rarest = affordable.min_by_key(|(_, pivot, _)| Reverse(rarity(pivot)));
        pivots.push(match rarest {
            Some((lead, pivot, cost)) if rarity(&pivot) > rarity(&chain[0]) => {
                loads[dictionary.vertex(pivot.literal) as usize] += cost;
                known.insert(lead);
                lead.len() as u8 - 1
            }
            _ => 0,
        });
    }
    pivots
}

/// The most comparisons that [`holds`] makes, or `None` if the lead may lie beyond the history.
fn comparisons(literals: &Literals, lead: &[Step]) -> Option<u32> {
    let (mut back, mut places, mut total) = (0u32, 1, 0);
    for [step, next] in lead.array_windows().rev() {
        back = back.saturating_add(next.window.hi);
        if back as usize + literals.get(step.literal).len > LONGEST {
            return None;
        }
        places += next.window.hi - next.window.lo;
        total += places;
    }
    Some(total)
}

/// Whether `lead` holds, given that its last literal ends `data`, which is `now` bytes into the stream.
pub(super) fn holds(literals: &Literals, lead: &[Step], data: &[u8], now: u64) -> bool {
    // Bit `n` says that the step in hand can end `n` bytes before the end of the data.
    let mut ends = 1u128;
    for [step, next] in lead.array_windows().rev() {
        let (literal, width) = (literals.get(step.literal), next.window.hi - next.window.lo);
        let (mut places, mut spread) = (ends << next.window.lo, 0);
        while spread < width {
            let shift = (spread + 1).min(width - spread);
            (places, spread) = (places | places << shift, spread + shift);
        }
        ends = 0;
        while places != 0 {
            steps::count(1);
            let back = places.trailing_zeros() as usize;
            places &= places - 1;
            if data
                .len()
                .checked_sub(back + literal.len)
                .is_some_and(|start| literal.occurs_at(data, start))
            {
                ends |= 1 << back;
            }
        }
        if ends == 0 {
            return false;
        }
    }
    // The first step's window counts from the start of the stream.
    let window = lead[0].window;
    let Some(latest) = now.checked_sub(window.lo.into()) else { return false };
    let earliest = now.saturating_sub(window.closes(0)).min(128) as u32;
    let allowed = ends.unbounded_shr(earliest);
    allowed != 0 && u64::from(earliest + allowed.trailing_zeros()) <= latest
}
