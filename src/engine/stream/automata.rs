//! Finds every literal in linear time, for chunks that defeat the sieves.
//!
//! The automata are built to be small, and so are slow. But traffic that defeats the sieves mostly
//! repeats itself, so each thread caches the transitions that it has made, and one look-up then moves
//! both automata.

use std::sync::atomic::{AtomicU64, Ordering};

use super::chunk::Chunk;
use super::detector::Detection;
use crate::engine::literal::{Automaton, LONGEST, Literals, SuffixTree, mix};
use crate::util::meter::Growable;
use crate::util::{NONE, steps};

/// How many transitions a thread caches.
const CACHED: usize = 8192;

/// The pause between tries doubles no more often than this.
const MOST_FAILURES: u32 = 4;

/// How many bytes at a time are tested for a run.
const STRIDE: usize = 16;

/// No mode changes it.
#[derive(Debug)]
pub(crate) struct Automata {
    /// For the exact literals and for the caseless.
    automata: [Automaton; 2],
    pub(super) suffixes: SuffixTree,
    /// The length of the longest literal.
    longest: usize,
    /// Tells its cached transitions from those of any other. An address could be used again.
    serial: u64,
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
struct Transition {
    /// The states of the two automata, each of which starts at 0.
    from: u64,
    to: u64,
    /// The byte, and above it the era in which the transition was made.
    label: u32,
    /// The transitions from `to` are at this index plus their byte.
    next_index: u32,
    /// The longest literal that ends there in each automaton, or [`NONE`].
    longest: [u32; 2],
}

#[derive(Debug, Default)]
pub(super) struct TransitionCache {
    transitions: Vec<Transition>,
    /// The automata that ran last, and how often that has changed, times 256.
    serial: u64,
    era: u32,
    /// How many tries in a row have been too dear, and how many are now to be left out.
    failures: u32,
    pause: u32,
    tries: u32,
}

impl TransitionCache {
    /// Gives the era of the transitions that hold for these automata.
    fn switch_to(&mut self, serial: u64) -> u32 {
        if self.transitions.is_empty() && self.transitions.try_grow(CACHED).is_ok() {
            self.transitions.resize(CACHED, Transition::default());
        }
        if std::mem::replace(&mut self.serial, serial) != serial {
            self.era = self.era.checked_add(256).unwrap_or_else(|| {
                self.transitions.fill(Transition::default());
                256
            });
        }
        self.era
    }
}

impl Automata {
    pub(crate) fn new(literals: &Literals) -> Automata {
        static SERIALS: AtomicU64 = AtomicU64::new(1);
        let automata = [false, true].map(|caseless| {
            let ids = literals.ids().filter(|&id| literals.get(id).caseless == caseless);
            Automaton::new(literals, ids.collect(), caseless)
        });
        let suffixes = SuffixTree::new(literals, &Vec::from_iter(literals.ids()));
        let longest = literals.ids().map(|id| literals.get(id).len).max().unwrap_or(1);
        Automata { automata, suffixes, longest, serial: SERIALS.fetch_add(1, Ordering::Relaxed) }
    }

    /// The most steps that [`mark`](Self::mark) takes for a chunk of `len` bytes, beside its marks.
    pub(super) fn most_steps(len: usize) -> usize {
        (1 + 2 * Automaton::MOST_STEPS) * (LONGEST + len)
    }

    /// Marks each literal in each word in which it ends among the new bytes.
    #[cold]
    pub(super) fn mark(&self, chunk: &mut Chunk<'_>, cache: &mut TransitionCache) {
        self.try_marking(chunk, cache, usize::MAX);
    }

    /// The same, unless too few of the transitions are cached. Then it marks nothing and gives `false`,
    /// and does not try again for a few chunks.
    #[cold]
    pub(super) fn mark_if_cheap(&self, chunk: &mut Chunk<'_>, cache: &mut TransitionCache) -> bool {
        cache.tries = cache.tries.wrapping_add(1);
        // Only the sieves can tell that the flood is over, so they get a turn now and then.
        if cache.tries % 16 == 0 {
            return false;
        } else if cache.pause > 0 {
            cache.pause -= 1;
            return false;
        }
        let most_misses = 8 + (chunk.now - chunk.seen) as usize / 12;
        let is_done = self.try_marking(chunk, cache, most_misses);
        if is_done {
            cache.failures = 0;
        } else {
            chunk.forget_marks();
            cache.failures = MOST_FAILURES.min(cache.failures + 1);
            cache.pause = (1 << cache.failures) - 2;
        }
        is_done
    }

    fn try_marking(
        &self,
        chunk: &mut Chunk<'_>,
        cache: &mut TransitionCache,
        most_misses: usize,
    ) -> bool {
        chunk.forget_marks();
        chunk.marked_up_to = Detection::Searched;
        let era = cache.switch_to(self.serial);
        match <&mut [Transition; CACHED]>::try_from(&mut cache.transitions[..]) {
            Ok(transitions) => self.mark_with(chunk, (transitions, era), most_misses),
            Err(_) => self.mark_with(chunk, (&mut [Transition::default()], era), most_misses),
        }
    }

    #[inline(never)]
    fn mark_with<const LEN: usize>(
        &self,
        chunk: &mut Chunk<'_>,
        (transitions, era): (&mut [Transition; LEN], u32),
        mut most_misses: usize,
    ) -> bool {
        let from = (chunk.seen + 1).saturating_sub(self.longest as u64).max(chunk.origin);
        let data = &chunk.data()[(from - chunk.origin) as usize..];
        let (mut last, mut index) = (Transition::default(), 0);
        steps::count(data.len());
        for (start, bytes) in (from..).step_by(STRIDE).zip(data.chunks(STRIDE)) {
            // Deep in a run of one byte, the state stays as it is.
            if last.from == last.to && start > from && bytes == [last.label as u8; STRIDE] {
                self.mark_outputs(chunk, last.longest, start + 1);
                self.mark_outputs(chunk, last.longest, start + STRIDE as u64);
                continue;
            }
            for (end, &byte) in (start + 1..).zip(bytes) {
                let (next, label) =
                    (&mut transitions[(index + usize::from(byte)) % LEN], era | u32::from(byte));
                if (next.from != last.to) | (next.label != label) {
                    let Some(left) = most_misses.checked_sub(1) else { return false };
                    (*next, most_misses) = (self.work_out(last.to, label), left);
                }
                (last, index) = (*next, next.next_index as usize);
                self.mark_outputs(chunk, last.longest, end);
            }
        }
        true
    }

    #[inline(always)]
    fn mark_outputs(&self, chunk: &mut Chunk<'_>, longest: [u32; 2], end: u64) {
        if longest[0] & longest[1] != NONE {
            for id in longest {
                if id != NONE && !chunk.has_mark(id, end) {
                    self.mark_with_suffixes(chunk, id, end);
                }
            }
        }
    }

    #[inline(never)]
    fn mark_with_suffixes(&self, chunk: &mut Chunk<'_>, longest: u32, end: u64) {
        for id in self.suffixes.path(longest) {
            // A literal's suffixes were marked together with it.
            if end <= chunk.seen || chunk.has_mark(id, end) {
                break;
            }
            chunk.mark(id, end);
        }
    }

    #[inline(never)]
    fn work_out(&self, from: u64, label: u32) -> Transition {
        let step =
            |index: usize| self.automata[index].next((from >> (32 * index)) as u32, label as u8);
        let states = [step(0), step(1)];
        let longest =
            [0, 1].map(|index| self.automata[index].output(states[index]).unwrap_or(NONE));
        let to = u64::from(states[1]) << 32 | u64::from(states[0]);
        Transition { from, to, label, next_index: (mix(mix(to) >> 16) >> 48) as u32, longest }
    }

    pub(crate) fn memory(&self) -> usize {
        self.automata.iter().map(Automaton::memory).sum::<usize>() + self.suffixes.memory()
    }
}
