//! Literals that are one byte, or one byte repeated. They occur almost everywhere, so they arrive
//! only while something waits for them.

use rustc_hash::FxHashMap;

use super::prefixes::Node;
use crate::engine::dictionary::END;
use crate::engine::literal::{Literals, RunFilter};
use crate::util::NONE;
use crate::util::heap::Heap;
use crate::util::rows::Rows;

/// The runs that a stream can tell apart. Any further ones are always wanted.
const SLOTS: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub(super) literal: u32,
    pub(super) len: u8,
    pub(super) caseless: bool,
    byte: u8,
    slot: u16,
}

/// A set of runs, and the bytes at which they may end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Wanted {
    slots: [u64; SLOTS / 64],
    pub(super) filter: RunFilter,
}

impl Wanted {
    #[inline]
    pub(super) fn contains(&self, run: &Run) -> bool {
        self.slots
            .get(usize::from(run.slot / 64))
            .is_none_or(|word| word >> (run.slot % 64) & 1 == 1)
    }

    fn add(&mut self, run: &Run) {
        if let Some(word) = self.slots.get_mut(usize::from(run.slot / 64)) {
            *word |= 1 << (run.slot % 64);
        }
        let set = if run.len == 1 { &mut self.filter.alone } else { &mut self.filter.twice };
        run.spellings().for_each(|byte| set.set(byte, true));
    }

    #[inline]
    pub(super) fn add_all(&mut self, other: &Wanted) {
        self.slots.iter_mut().zip(other.slots).for_each(|(word, more)| *word |= more);
        self.filter.alone.add_all(&other.filter.alone);
        self.filter.twice.add_all(&other.filter.twice);
    }
}

impl Run {
    fn spellings(&self) -> impl Iterator<Item = u8> + use<> {
        std::iter::once(self.byte).chain(self.caseless.then_some(self.byte.to_ascii_uppercase()))
    }
}

#[derive(Debug)]
pub(super) struct Runs {
    /// By a byte of the data: the runs of it, shortest first. No rows if there are no runs.
    by_byte: Rows<Run>,
    /// What a stream wants at its start, and then each distinct set that a prefix asks for.
    sets: Vec<Wanted>,
    /// The set of each prefix that a run follows.
    demands: FxHashMap<u32, u32>,
}

impl Runs {
    pub(super) fn new(literals: &Literals, trie: &[Node]) -> Runs {
        let mut ids: Vec<u32> = literals.ids().filter(|&id| literals.get(id).is_run()).collect();
        if ids.is_empty() {
            return Runs {
                by_byte: Rows::default(),
                sets: vec![Wanted::default()],
                demands: FxHashMap::default(),
            };
        }
        // The shortest occur most, so they get the slots.
        ids.sort_by_key(|&id| literals.get(id).len);
        let runs = ids.iter().enumerate().map(|(slot, &id)| {
            let literal = literals.get(id);
            let (byte, len, slot) = (literal.bytes()[0], literal.len as u8, slot.min(SLOTS) as u16);
            Run { literal: id, len, caseless: literal.caseless, byte, slot }
        });
        let by_byte = Rows::group(
            256,
            runs.clone().flat_map(|run| run.spellings().map(move |byte| (byte.into(), run))),
        );
        let by_literal: FxHashMap<u32, Run> = runs.map(|run| (run.literal, run)).collect();

        let mut asked = FxHashMap::<u32, Wanted>::default();
        for node in trie.iter().filter(|node| node.step.literal != END) {
            if let Some(run) = by_literal.get(&node.step.literal) {
                asked.entry(node.parent).or_default().add(run);
            }
        }
        let mut sets = vec![asked.remove(&NONE).unwrap_or_default()];
        let (mut numbers, mut demands) = (FxHashMap::default(), FxHashMap::default());
        for (prefix, set) in asked {
            let number = *numbers.entry(set).or_insert_with(|| {
                sets.push(set);
                sets.len() as u32 - 1
            });
            demands.insert(prefix, number);
        }
        sets.shrink_to_fit();
        Runs { by_byte, sets, demands }
    }

    pub(super) fn wanted_at_start(&self) -> Wanted {
        self.sets[0]
    }

    /// The runs that can follow `prefix`, if there are any.
    #[inline]
    pub(super) fn after(&self, prefix: u32) -> Option<&Wanted> {
        self.demands.get(&prefix).map(|&set| &self.sets[set as usize])
    }

    #[inline]
    pub(super) fn of(&self, byte: u8) -> &[Run] {
        &self.by_byte[byte.into()]
    }

    /// Takes `run` out of `wanted`, and its bytes too unless other runs need them.
    pub(super) fn retire(&self, run: &Run, wanted: &mut Wanted) {
        let Some(word) = wanted.slots.get_mut(usize::from(run.slot / 64)) else { return };
        *word &= !(1 << (run.slot % 64));
        for byte in run.spellings() {
            let any = |short| {
                self.of(byte).iter().any(|run| (run.len == 1) == short && wanted.contains(run))
            };
            let (alone, twice) = (any(true), any(false));
            wanted.filter.alone.set(byte, alone);
            wanted.filter.twice.set(byte, twice);
        }
    }

    pub(super) fn memory(&self) -> usize {
        self.by_byte.memory() + self.sets.heap() + self.demands.heap()
    }
}
