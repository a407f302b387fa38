//! An Aho-Corasick automaton: every occurrence of every literal, in time linear in the data.
//!
//! Each database carries one for traffic that defeats the filters, so it is built for size: five
//! bytes a state, a fraction of what the `aho-corasick` crate takes. States are numbered depth first,
//! so a state's first child is the next state, and only further children need a table.

use rustc_hash::FxHashMap;

use super::Literals;
use crate::util::heap::Heap;
use crate::util::rows::Rows;
use crate::util::steps;

const ROOT: u32 = 0;

/// Flags beside the failure link.
const HAS_CHILD: u32 = 1 << 31;
const HAS_MORE_CHILDREN: u32 = 1 << 30;
const HAS_OUTPUT: u32 = 1 << 29;
const LINK: u32 = HAS_OUTPUT - 1;

#[derive(Debug)]
pub(crate) struct Automaton {
    caseless: bool,
    /// The byte that leads to each state.
    labels: Vec<u8>,
    links: Vec<u32>,
    more_children: FxHashMap<(u32, u8), u32>,
    /// The longest literal that ends at a state.
    outputs: FxHashMap<u32, u32>,
}

impl Automaton {
    /// The most bytes that its literals may have together.
    pub(crate) const CAPACITY: usize = LINK as usize;

    /// The amortised steps of a byte: one forward, and at most one back along a failure link.
    pub(crate) const MOST_STEPS: usize = 2;

    /// The literals are all `caseless`, or all not.
    pub(crate) fn new(literals: &Literals, mut ids: Vec<u32>, caseless: bool) -> Automaton {
        let mut automaton = Automaton {
            caseless,
            labels: vec![0],
            links: vec![ROOT],
            more_children: FxHashMap::default(),
            outputs: FxHashMap::with_capacity_and_hasher(ids.len(), Default::default()),
        };
        ids.sort_unstable_by_key(|&id| literals.get(id).bytes());
        let (mut path, mut previous) = (vec![ROOT], &[][..]);
        let mut edges = Vec::new();
        for id in ids {
            let bytes = literals.get(id).bytes();
            let shared = bytes.iter().zip(previous).take_while(|(a, b)| a == b).count();
            path.truncate(shared + 1);
            for (depth, &byte) in bytes.iter().enumerate().skip(shared) {
                let state = automaton.add_child(path[depth], byte);
                edges.push((depth as u32, (path[depth], state)));
                path.push(state);
            }
            automaton.add_output(path[bytes.len()], id);
            previous = bytes;
        }
        // A failure link leads to a shallower state, so those must be linked first.
        for &(parent, state) in Rows::group(super::LONGEST, edges).items() {
            automaton.link(parent, state);
        }
        automaton.labels.shrink_to_fit();
        automaton.links.shrink_to_fit();
        automaton
    }

    fn add_child(&mut self, parent: u32, byte: u8) -> u32 {
        let state = self.labels.len() as u32;
        self.labels.push(byte);
        self.links.push(ROOT);
        if state == parent + 1 {
            self.links[parent as usize] |= HAS_CHILD;
        } else {
            self.links[parent as usize] |= HAS_MORE_CHILDREN;
            self.more_children.insert((parent, byte), state);
        }
        state
    }

    fn add_output(&mut self, state: u32, literal: u32) {
        self.links[state as usize] |= HAS_OUTPUT;
        self.outputs.entry(state).or_insert(literal);
    }

    fn link(&mut self, parent: u32, state: u32) {
        if parent != ROOT {
            let failure =
                self.next(self.links[parent as usize] & LINK, self.labels[state as usize]);
            self.links[state as usize] |= failure;
            if let Some(literal) = self.output(failure) {
                self.add_output(state, literal);
            }
        }
    }

    /// The state after one more byte of data. The first state is 0.
    #[inline]
    pub(crate) fn next(&self, mut state: u32, byte: u8) -> u32 {
        let byte = if self.caseless { byte.to_ascii_lowercase() } else { byte };
        loop {
            steps::count(1);
            let link = self.links[state as usize];
            if link & HAS_CHILD != 0 && self.labels[state as usize + 1] == byte {
                return state + 1;
            }
            let more = (link & HAS_MORE_CHILDREN != 0).then_some(&self.more_children);
            if let Some(&child) = more.and_then(|children| children.get(&(state, byte))) {
                return child;
            } else if state == ROOT {
                return ROOT;
            }
            state = link & LINK;
        }
    }

    /// The longest literal that ends at a state.
    #[inline]
    pub(crate) fn output(&self, state: u32) -> Option<u32> {
        (self.links[state as usize] & HAS_OUTPUT != 0).then(|| self.outputs[&state])
    }

    pub(crate) fn memory(&self) -> usize {
        self.labels.heap() + self.links.heap() + self.more_children.heap() + self.outputs.heap()
    }
}
