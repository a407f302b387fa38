//! Gives each signature its trigger: the one literal by which a block scan notices it.

use crate::engine::dictionary::{Dictionary, END, Member, Step};
use crate::engine::literal::Literal;
use crate::engine::paper::Window;
use crate::signature::{Piece, Signature};
use crate::util::rarity::{self, BIT, Rarity};

/// A trigger with no more places than this can be probed for.
const FEW_PLACES: u32 = 8;

/// Nor may they lie further than this, which keeps a probe's place within its key.
const FARTHEST: u32 = 1 << 24;

/// Beyond this a literal hardly occurs by chance, and only sharing sets it apart from others.
const RARE_ENOUGH: Rarity = 48 * BIT;

/// A probe is made once a scan, and a filter looks at each of about 2^10 bytes.
const PROBE_BONUS: Rarity = 10 * BIT;

/// Where the ends of a literal can lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Places {
    /// Whether `window` counts back from the end of the data, and not on from its start.
    pub(crate) from_end: bool,
    pub(crate) window: Window,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Choice {
    pub(crate) chain: u32,
    pub(crate) step: usize,
    pub(crate) literal: u32,
    /// Counted from the start.
    pub(crate) ends: Window,
    /// Set if probing these places is better than a filter.
    pub(crate) probe: Option<Places>,
    /// Counts the help of a probe too.
    pub(crate) rarity: Rarity,
}

/// Each step of a chain as a trigger, given the rarity of each literal.
fn choices(
    dictionary: &Dictionary,
    rarities: &[Rarity],
    chain: u32,
    mut offer: impl FnMut(Choice),
) {
    let steps: &[Step] = &dictionary.chains[chain];
    let is_narrow = |places: &Places| {
        places.window.hi < FARTHEST && places.window.hi - places.window.lo < FEW_PLACES
    };
    let mut ends = Window { lo: 0, hi: 0 };
    for (step, &Step { literal, window }) in
        steps.iter().enumerate().filter(|(_, step)| step.literal != END)
    {
        ends = ends.then(window);
        let to_end = steps
            .get(step + 1)
            .filter(|next| next.literal == END)
            .map(|end| Places { from_end: true, window: end.window });
        let (rarity, is_weak) = (
            rarities[literal as usize],
            is_weak(dictionary.literals.get(literal), rarities[literal as usize]),
        );
        let probe = Some(Places { from_end: false, window: ends })
            .filter(is_narrow)
            .or(to_end.filter(is_narrow))
            .filter(|_| is_weak);
        let rarity = rarity
            + probe.map_or(0, |places| {
                PROBE_BONUS - rarity::log2(places.window.hi - places.window.lo + 1)
            });
        offer(Choice { chain, step, literal, ends, probe, rarity });
    }
}

/// Whether a filter would stop at the literal often, or need a slower sieve for it.
fn is_weak(literal: Literal<'_>, rarity: Rarity) -> bool {
    literal.len <= 5 || rarity < 24 * BIT
}

/// The trigger of each member.
pub(crate) fn choose(dictionary: &Dictionary) -> Vec<Choice> {
    let literals = &dictionary.literals;
    let (rarities, sharing) = (dictionary.rarities(), dictionary.sharing());
    let merit = |choice: &Choice| {
        let len = literals.get(choice.literal).len;
        let slow_sieve = if len <= 4 && choice.probe.is_none() { 4 * BIT } else { 0 };
        (
            choice.rarity.min(RARE_ENOUGH) as i32
                - (sharing[choice.literal as usize] + slow_sieve) as i32,
            choice.rarity,
        )
    };
    let best = |member: &Member| {
        let mut best = None;
        for chain in member.chains.clone() {
            choices(dictionary, &rarities, chain, |choice| {
                best = best.filter(|best| merit(best) >= merit(&choice)).or(Some(choice));
            });
        }
        best.expect("a member has a chain")
    };
    dictionary.members.iter().map(best).collect()
}

/// The trigger that `signature` gets when no other signature competes for it, and its rarity.
pub(crate) fn preferred_trigger(signature: &Signature) -> Option<(Piece, Rarity)> {
    signature.chains.first()?;
    let dictionary = Dictionary::new(&[(0, signature)]).ok()?;
    let choice = choose(&dictionary)[0];
    let literal = dictionary.literals.get(choice.literal);
    Some((Piece { bytes: literal.bytes().into(), caseless: literal.caseless }, choice.rarity))
}
