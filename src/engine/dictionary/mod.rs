//! Signatures in the form that the matchers share: numbered literals, and distances between ends.

pub(crate) mod trigger;

use std::ops::Range;
use std::sync::Arc;

use crate::engine::literal::{Automaton, Interner, LONGEST, Literals};
use crate::engine::paper::Window;
use crate::signature::{Chain, Link, Signature};
use crate::util::rarity::{self, Rarity};
use crate::util::rows::Rows;

/// Takes the number of a rule and where it ends.
pub(crate) type Report<'a> = &'a mut dyn FnMut(u32, u64) -> std::ops::ControlFlow<()>;

/// Stands for the end of the data in place of a literal.
pub(crate) const END: u32 = u32::MAX;

/// What a scan asks for beyond each candidate once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Mode {
    pub(crate) every_end: bool,
    /// A chain may start anywhere.
    pub(crate) free_start: bool,
    /// A chain may end anywhere.
    pub(crate) free_end: bool,
}

/// A literal, and how far its end lies after that of the step before, or after the start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Step {
    pub(crate) literal: u32,
    pub(crate) window: Window,
}

/// A signature in a dictionary.
#[derive(Clone, Debug)]
pub(crate) struct Member {
    /// The number under which it is reported.
    pub(crate) rule: u32,
    pub(crate) chains: Range<u32>,
}

#[derive(Debug)]
pub(crate) struct Dictionary {
    pub(crate) literals: Arc<Literals>,
    /// Only the last step of a chain may be [`END`], and never the first.
    pub(crate) chains: Rows<Step>,
    pub(crate) members: Arc<[Member]>,
}

impl Dictionary {
    /// Each signature is valid and has a chain. Fails if together they are too large.
    pub(crate) fn new(signatures: &[(u32, &Signature)]) -> Result<Dictionary, String> {
        let links = signatures.iter().flat_map(|(_, it)| &it.chains).flat_map(|chain| &chain.links);
        if links.map(|link| link.piece.bytes.len()).sum::<usize>() >= Automaton::CAPACITY {
            return Err("the pieces of one buffer have 512 MiB or more".into());
        }
        let (mut interner, mut chains) = (Interner::default(), Rows::default());
        let (mut members, mut ordered, mut steps) =
            (Vec::with_capacity(signatures.len()), Vec::new(), Vec::new());
        for &(rule, signature) in signatures {
            let first = chains.len() as u32;
            ordered.extend(&signature.chains);
            // Anchored chains are the cheapest to rule out.
            ordered.sort_by_key(|chain: &&Chain| {
                chain.links[0].gap.max.is_none() && chain.tail.is_none()
            });
            for chain in ordered.drain(..) {
                chain.links.iter().for_each(|link| add_steps(link, &mut interner, &mut steps));
                let tail = chain.tail.map(|tail| Window { lo: 0, hi: tail });
                chains
                    .push(steps.drain(..).chain(tail.map(|window| Step { literal: END, window })));
            }
            members.push(Member { rule, chains: first..chains.len() as u32 });
        }
        chains.shrink_to_fit();
        Ok(Dictionary { literals: Arc::new(interner.finish()), chains, members: members.into() })
    }

    /// The dictionary without the anchors that `mode` cannot know.
    pub(crate) fn loosened(&self, mode: Mode) -> Dictionary {
        let mut chains = Rows::default();
        for chain in self.chains.iter() {
            let first = if mode.free_start { self.anywhere(chain[0].literal) } else { chain[0] };
            let rest = chain[1..].iter().filter(|step| !(mode.free_end && step.literal == END));
            chains.push(std::iter::once(first).chain(rest.copied()));
        }
        chains.shrink_to_fit();
        Dictionary { literals: self.literals.clone(), chains, members: self.members.clone() }
    }

    /// The same dictionary with no literal longer than `longest`. `None` if it has none already, or if
    /// one overlaps the piece before it so far that its first part would end too soon.
    pub(crate) fn cut(&self, longest: usize) -> Option<Dictionary> {
        self.literals.ids().find(|&id| self.literals.get(id).len > longest)?;
        let (mut interner, mut chains, mut steps) = (Interner::default(), Rows::default(), vec![]);
        for chain in self.chains.iter() {
            for &step in chain {
                if step.literal == END {
                    steps.push(step);
                    continue;
                }
                let literal = self.literals.get(step.literal);
                for (index, part) in even_parts(literal.bytes(), longest).enumerate() {
                    let (len, later) = (part.len() as u32, (literal.len - part.len()) as u32);
                    let Window { lo, hi } = step.window;
                    let window = match index {
                        0 if lo <= later => return None,
                        0 if step.window.is_bounded() => Window { lo: lo - later, hi: hi - later },
                        0 => Window { lo: lo - later, hi },
                        _ => Window { lo: len, hi: len },
                    };
                    steps.push(Step { literal: interner.intern(part, literal.caseless), window });
                }
            }
            chains.push(steps.drain(..));
        }
        let (literals, members) = (Arc::new(interner.finish()), self.members.clone());
        Some(Dictionary { literals, chains, members })
    }

    /// The first step of a chain that any occurrence of `literal` begins.
    pub(crate) fn anywhere(&self, literal: u32) -> Step {
        Step {
            literal,
            window: Window { lo: self.literals.get(literal).len as u32, hi: Window::UNBOUNDED },
        }
    }

    /// By literal: how rare its bytes are.
    pub(crate) fn rarities(&self) -> Vec<Rarity> {
        self.literals.ids().map(|id| rarity::of(self.literals.get(id).bytes())).collect()
    }

    /// By literal: how much less rare it is for being shared. A literal that many rules hold is
    /// common in traffic too.
    pub(crate) fn sharing(&self) -> Vec<Rarity> {
        let mut uses = vec![0; self.literals.len()];
        for step in self.chains.items().iter().filter(|step| step.literal != END) {
            uses[step.literal as usize] += 1;
        }
        uses.into_iter().map(|uses| 2 * rarity::log2(uses)).collect()
    }

    /// Leaves out the literals and the members, which dictionaries share.
    pub(crate) fn memory(&self) -> usize {
        self.chains.memory()
    }

    pub(crate) fn shared_memory(&self) -> usize {
        self.literals.memory() + size_of_val(&*self.members)
    }
}

/// A long piece becomes parts of nearly equal length with no gap between them.
fn add_steps<'a>(
    Link { gap, piece }: &'a Link,
    interner: &mut Interner<'a>,
    steps: &mut Vec<Step>,
) {
    // Each part must end after the piece before. The bytes that would not are left out, which loosens.
    let overlap =
        if piece.bytes.len() > LONGEST && gap.min <= -(LONGEST as i32 / 2) { -gap.min } else { 0 };
    let (mut min, mut max) = (gap.min + overlap, gap.max.map(|max| max + overlap));
    for part in even_parts(&piece.bytes[overlap as usize..], LONGEST) {
        let to_end = |gap: i32| (gap + part.len() as i32) as u32;
        let window = Window { lo: to_end(min), hi: max.map_or(Window::UNBOUNDED, to_end) };
        steps.push(Step { literal: interner.intern(part, piece.caseless), window });
        (min, max) = (0, Some(0));
    }
}

/// As few parts as can be, of nearly equal length, and none longer than `longest`.
fn even_parts(mut bytes: &[u8], longest: usize) -> impl Iterator<Item = &[u8]> {
    (1..=bytes.len().div_ceil(longest)).rev().map(move |parts| {
        let (part, rest) = bytes.split_at(bytes.len().div_ceil(parts));
        bytes = rest;
        part
    })
}
