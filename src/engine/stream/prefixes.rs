//! The prefixes of all chains, shared as in a trie, and the signatures that each completes.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use crate::engine::dictionary::{Dictionary, END, Step};
use crate::engine::paper::Window;
use crate::util::NONE;
use crate::util::heap::Heap;
use crate::util::rarity::Rarity;
use crate::util::rows::Rows;

/// A prefix, as one step after a shorter one. Its number is also that of its edge in the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Node {
    /// [`NONE`] for the first step of a chain.
    pub(super) parent: u32,
    pub(super) step: Step,
    /// What a first step must find behind it, as a row of [`Prefixes::leads`]; or [`NONE`].
    pub(super) lead: u32,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Role {
    /// Only its first arrival matters: it comes before unbounded gaps, or reports a rule once.
    pub(super) once: bool,
    /// Longer prefixes follow from it, which makes it a left vertex.
    pub(super) continues: bool,
    /// Its parent leads to nothing else, so is of no more use once this is of none.
    pub(super) frees_parent: bool,
}

#[derive(Debug)]
pub(super) struct Prefixes {
    pub(super) roles: Vec<Role>,
    /// Each ends with the step at which its chains begin.
    pub(super) leads: Rows<Step>,
    /// By prefix: the members that it completes at every arrival.
    pub(super) always_completes: Option<Rows<u32>>,
    /// By prefix: the members that look at their other chains when it first arrives. Each member
    /// watches the chain that should come last, so that few are ever left waiting.
    pub(super) watchers: Rows<u32>,
    /// By member: its whole chains, apart from the one that it watches.
    pub(super) others: Rows<u32>,
}

impl Prefixes {
    pub(super) fn new(
        dictionary: &Dictionary,
        pivots: &[u8],
        every_end: bool,
    ) -> (Prefixes, Vec<Node>) {
        let (mut trie, mut roles, mut rarities) = (Vec::new(), Vec::<Role>::new(), Vec::new());
        let mut ids = FxHashMap::with_capacity_and_hasher(
            dictionary.chains.items().len(),
            Default::default(),
        );
        let by_literal = dictionary.shared_rarities();
        let mut wholes = Vec::with_capacity(dictionary.chains.len());
        let (mut leads, mut lead_ids) = (Rows::default(), FxHashMap::default());
        for (chain, &pivot) in dictionary.chains.iter().zip(pivots) {
            // A mode may have dropped the end at which the chain was to begin.
            let (lead, rest) =
                chain.split_at_checked(usize::from(pivot) + 1).unwrap_or(chain.split_at(1));
            let window = lead
                .iter()
                .map(|step| step.window)
                .reduce(Window::then)
                .expect("a chain has a step");
            let first = Step { literal: lead[lead.len() - 1].literal, window };
            let lead = match lead {
                [_] => NONE,
                _ => *lead_ids.entry(lead).or_insert_with(|| {
                    leads.push(lead.iter().copied());
                    leads.len() as u32 - 1
                }),
            };
            let whole = std::iter::once(&first).chain(rest).fold(NONE, |parent, &step| {
                if let Some(role) = roles.get_mut(parent as usize) {
                    (role.once, role.continues) = (role.once && !step.window.is_bounded(), true);
                }
                let node = Node { parent, step, lead: if parent == NONE { lead } else { NONE } };
                *ids.entry(node).or_insert_with(|| {
                    trie.push(node);
                    roles.push(Role { once: true, continues: false, frees_parent: false });
                    rarities.push(0);
                    trie.len() as u32 - 1
                })
            });
            let pieces = chain.iter().filter(|step| step.literal != END);
            rarities[whole as usize] = pieces.map(|step| by_literal[step.literal as usize]).sum();
            wholes.push(whole);
        }

        let (mut always, mut watchers, mut others) = (Vec::new(), Vec::new(), Rows::default());
        for (index, member) in (0..).zip(&*dictionary.members) {
            let wholes = &mut wholes[member.chains.start as usize..member.chains.end as usize];
            wholes.sort_by_key(|&whole| Reverse::<Rarity>(rarities[whole as usize]));
            if every_end && wholes.len() == 1 {
                roles[wholes[0] as usize].once = false;
                always.push((wholes[0], index));
            } else {
                watchers.push((wholes[0], index));
            }
            others.push(wholes[1..].iter().copied());
        }
        let mut children = vec![0; trie.len()];
        trie.iter()
            .filter(|node| node.parent != NONE)
            .for_each(|node| children[node.parent as usize] += 1);
        for (prefix, node) in
            trie.iter().enumerate().filter(|(_, node)| node.parent != NONE && !every_end)
        {
            let parent = node.parent as usize;
            roles[prefix].frees_parent = children[parent] == 1 && !roles[parent].once;
        }
        roles.shrink_to_fit();
        others.shrink_to_fit();
        leads.shrink_to_fit();
        let always_completes = every_end.then(|| Rows::group(trie.len(), always));
        (
            Prefixes {
                roles,
                leads,
                always_completes,
                watchers: Rows::group(trie.len(), watchers),
                others,
            },
            trie,
        )
    }

    pub(super) fn memory(&self) -> usize {
        let always = self.always_completes.as_ref().map_or(0, Rows::memory);
        self.roles.heap()
            + self.leads.memory()
            + always
            + self.watchers.memory()
            + self.others.memory()
    }
}
