//! The paper's online matchers: a byte costs a bounded amortised time, whatever the data.
//!
//! A literal that ends at a byte *arrives* as a right vertex of the dictionary graph. Each edge that
//! this reports is a longer prefix of some chain, which arrives in turn as a left vertex.

mod anchors;
mod delivery;
mod feed;
mod leads;
mod orientation;
mod prefixes;
mod progress;
mod runs;
mod spent;

use std::sync::Arc;

pub(crate) use feed::{Flow, Workspace};
pub use orientation::Orientation;
pub(crate) use orientation::Shape;

pub(crate) use crate::engine::dictionary::Report;
use crate::engine::dictionary::{Dictionary, END, Member};
use crate::engine::literal::{Automaton, Finder, Literals, Processor, SuffixTree};
use crate::util::budget::Allowance;
use crate::util::heap::Heap;
use anchors::Anchors;
use orientation::DictionaryGraph;
use prefixes::Prefixes;
use runs::Runs;
use spent::Slots;

/// The ways to learn which literals end at each byte. No mode changes them.
#[derive(Debug)]
pub(crate) struct Sources {
    processor: Processor,
    allowance: Allowance,
    literals: Arc<Literals>,
    members: Arc<[Member]>,
    suffixes: SuffixTree,
    /// By chain: the step at which it begins.
    pivots: Vec<u8>,
    /// The finder and the automata each know all the literals that arrive, but for runs.
    finder: Finder,
    automata: [Automaton; 2],
    slots: Slots,
}

impl Sources {
    pub(crate) fn new(
        processor: Processor,
        allowance: Allowance,
        dictionary: &Dictionary,
    ) -> Sources {
        let (literals, pivots) = (dictionary.literals.clone(), leads::pivots(dictionary));
        let mut arrives = vec![false; literals.len()];
        for (chain, &pivot) in dictionary.chains.iter().zip(&pivots) {
            let first = if chain[usize::from(pivot)].literal == END { 0 } else { pivot.into() };
            for step in chain[first..].iter().filter(|step| step.literal != END) {
                arrives[step.literal as usize] = true;
            }
        }
        let mut ids: Vec<u32> = literals.ids().filter(|&id| arrives[id as usize]).collect();
        let suffixes = SuffixTree::new(&literals, &ids);
        ids.retain(|&id| !literals.get(id).is_run());
        let automata = [false, true].map(|caseless| {
            let ids = ids.iter().copied().filter(|&id| literals.get(id).caseless == caseless);
            Automaton::new(&literals, ids.collect(), caseless)
        });
        let (finder, slots) =
            (Finder::new(processor, &literals, &ids), Slots::new(dictionary, &ids));
        let members = dictionary.members.clone();
        Sources {
            processor,
            allowance,
            literals,
            members,
            suffixes,
            pivots,
            finder,
            automata,
            slots,
        }
    }

    pub(crate) fn memory(&self) -> usize {
        let automata = self.automata.iter().map(Automaton::memory).sum::<usize>();
        self.literals.memory()
            + size_of_val(&*self.members)
            + self.suffixes.memory()
            + self.pivots.heap()
            + self.slots.memory()
            + self.finder.memory()
            + automata
    }
}

/// A dictionary, compiled for online matching.
#[derive(Debug)]
pub(crate) struct Online {
    sources: Arc<Sources>,
    prefixes: Prefixes,
    anchors: Anchors,
    graph: DictionaryGraph,
    runs: Runs,
}

impl Online {
    pub(crate) fn new(
        sources: Arc<Sources>,
        dictionary: &Dictionary,
        every_end: bool,
        orientation: Orientation,
    ) -> Online {
        let (prefixes, trie) = Prefixes::new(dictionary, &sources.pivots, every_end);
        let anchors = Anchors::new(dictionary, &trie, &prefixes);
        let graph =
            DictionaryGraph::new(dictionary, &sources.suffixes, &trie, &prefixes, orientation);
        let runs = Runs::new(&dictionary.literals, &trie);
        Online { sources, prefixes, anchors, graph, runs }
    }

    pub(crate) fn shape(&self) -> &Shape {
        &self.graph.shape
    }

    #[cfg(test)]
    pub(crate) fn has_batches(&self) -> bool {
        self.graph.batches.as_ref().is_some_and(|batches| {
            (0..self.prefixes.roles.len() as u32).any(|left| batches.is_heavy(left))
        })
    }

    /// Leaves out the sources, which modes share.
    pub(crate) fn memory(&self) -> usize {
        self.prefixes.memory() + self.anchors.memory() + self.graph.memory() + self.runs.memory()
    }
}
