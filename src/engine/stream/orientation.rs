//! Builds the dictionary graph, and chooses which end of each edge does the work on it.

use super::prefixes::{Node, Prefixes};
use crate::engine::dictionary::Dictionary;
use crate::engine::literal::SuffixTree;
use crate::engine::paper::{Arc, Batches, Oriented, Side, Split, Window, peel};
use crate::util::NONE;

/// How the online matcher divides the work on each edge of the dictionary graph.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Orientation {
    /// Whichever has the lower bound on the cost of a byte.
    #[default]
    Auto,
    /// For sparse dictionaries, as real rules are.
    Degeneracy,
    /// For dense dictionaries.
    Threshold,
}

/// A right vertex takes all its edges if it has no more than this, or than δ. Looking at a time
/// stamp is cheaper than keeping a reporting list, and leaves nothing in the stream.
const FEW: u32 = 4;

/// Batches are not built if they would have more entries than this many for each edge, and 2^20.
const MOST_WEIGHT: usize = 64;

/// The measures of a dictionary graph, and the choice made from them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    /// The paper's d.
    pub(crate) edges: u32,
    pub(crate) greatest_degree: u32,
    pub(crate) degeneracy: u32,
    pub(crate) lsc: u32,
    /// The steps a byte that each orientation may take. `None` if the batches would be too large.
    pub(crate) degeneracy_bound: u64,
    pub(crate) threshold_bound: Option<u64>,
    pub(crate) asked: Orientation,
    pub(crate) chosen: Orientation,
}

#[derive(Debug)]
pub(super) struct DictionaryGraph {
    /// Its left vertices and its edges are the prefixes, and after them the cells of the batches.
    pub(super) oriented: Oriented,
    pub(super) batches: Option<Batches>,
    /// The right vertex for the end of the data. The literals come before it.
    pub(super) end: u32,
    pub(super) shape: Shape,
}

impl DictionaryGraph {
    pub(super) fn new(
        dictionary: &Dictionary,
        suffixes: &SuffixTree,
        trie: &[Node],
        prefixes: &Prefixes,
        asked: Orientation,
    ) -> DictionaryGraph {
        let end = dictionary.literals.len() as u32;
        let arc_of = |&Node { parent, step, .. }: &Node| Arc {
            left: parent,
            right: dictionary.vertex(step.literal),
            window: step.window,
        };
        // A first step has no left vertex, so these are the edges; `ids` has their prefixes.
        let (ids, arcs): (Vec<u32>, Vec<Arc>) = (0..)
            .zip(trie)
            .filter(|(_, node)| node.parent != NONE)
            .map(|(id, node)| (id, arc_of(node)))
            .unzip();
        let (mut out_degrees, mut in_degrees) = (vec![0; trie.len()], vec![0; end as usize + 1]);
        for arc in &arcs {
            out_degrees[arc.left as usize] += 1;
            in_degrees[arc.right as usize] += 1;
        }
        let (degeneracy, mut peeled) = peel(trie.len(), end as usize + 1, &arcs);
        for (side, arc) in peeled.iter_mut().zip(&arcs) {
            if in_degrees[arc.right as usize] <= degeneracy.max(FEW) {
                *side = Side::Right;
            }
        }

        let lsc = suffixes.lsc.max(1);
        let threshold = (arcs.len() as u32).div_ceil(lsc).isqrt();
        let is_literal = |prefix: u32| {
            let Node { parent, step, lead } = trie[prefix as usize];
            parent == NONE && lead == NONE && step == dictionary.anywhere(step.literal)
        };
        let split = Split::new(&arcs, threshold, is_literal, &peeled);
        let fits = split.weight() <= MOST_WEIGHT * arcs.len() + (1 << 20);
        let degeneracy_bound = u64::from(lsc) * u64::from(degeneracy);
        let unbatched =
            u64::from(lsc) * u64::from(threshold) + degeneracy_bound.min(split.leftover() as u64);
        let threshold_bound = fits.then(|| unbatched + split.columns() as u64);
        let batch = threshold_bound.is_some_and(|bound| match asked {
            Orientation::Auto => bound < degeneracy_bound,
            forced => forced == Orientation::Threshold,
        });

        let mut all_arcs: Vec<Arc> = trie.iter().map(arc_of).collect();
        let mut sides = vec![None; trie.len()];
        for (edge, &id) in ids.iter().enumerate() {
            sides[id as usize] = if batch { split.sides[edge] } else { Some(peeled[edge]) };
        }
        let batches = batch.then(|| {
            let parents = literal_tree(dictionary, suffixes, trie, is_literal);
            let (mut batches, cells) = Batches::new(&split, &arcs, &parents, |edge| {
                prefixes.roles[ids[edge as usize] as usize].once
            });
            batches.rename_edges(&ids);
            let cell = |(left, (right, window)): (u32, (u32, Window))| Arc { left, right, window };
            all_arcs.extend((trie.len() as u32..).zip(cells).map(cell));
            sides.resize(all_arcs.len(), Some(Side::Left));
            batches
        });
        let shape = Shape {
            edges: arcs.len() as u32,
            greatest_degree: out_degrees.iter().chain(&in_degrees).copied().max().unwrap_or(0),
            degeneracy,
            lsc: suffixes.lsc,
            degeneracy_bound,
            threshold_bound,
            asked,
            chosen: if batch { Orientation::Threshold } else { Orientation::Degeneracy },
        };
        DictionaryGraph {
            oriented: Oriented::new(all_arcs.len(), end as usize + 1, all_arcs, &sides),
            batches,
            end,
            shape,
        }
    }

    pub(super) fn memory(&self) -> usize {
        self.oriented.memory() + self.batches.as_ref().map_or(0, Batches::memory)
    }
}

/// The suffix tree, on the prefixes that are a literal and nothing more: the parent of each.
fn literal_tree(
    dictionary: &Dictionary,
    suffixes: &SuffixTree,
    trie: &[Node],
    is_literal: impl Fn(u32) -> bool,
) -> Vec<u32> {
    let members = || (0..).zip(trie).filter(|&(prefix, _)| is_literal(prefix));
    let mut prefix_of = vec![NONE; dictionary.literals.len()];
    members().for_each(|(prefix, node)| prefix_of[node.step.literal as usize] = prefix);
    let mut parents = vec![NONE; trie.len()];
    for (prefix, node) in members() {
        let mut ancestors =
            suffixes.path(node.step.literal).skip(1).map(|literal| prefix_of[literal as usize]);
        parents[prefix as usize] = ancestors.find(|&ancestor| ancestor != NONE).unwrap_or(NONE);
    }
    parents
}
