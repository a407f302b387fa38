//! Finds every literal in linear time, for chunks that defeat the sieves.
//!
//! The automata are built to be small, and so are slow. But traffic that defeats the sieves mostly
//! repeats itself, so each thread caches the transitions that it has made. One look-up then takes both
//! automata over four bytes.

use std::sync::atomic::{AtomicU64, Ordering};

use super::chunk::Chunk;
use super::detector::Detection;
use crate::engine::literal::{Automaton, LONGEST, Literals, SuffixTree, mix};
use crate::util::meter::Growable;
use crate::util::{NONE, steps};

/// The bytes of one transition. It divides 64, so they can all end in one word.
const STRIDE: usize = 4;

/// How many transitions a thread caches.
const CACHED: usize = 4096;

/// The pause between tries doubles no more often than this.
const MOST_FAILURES: u32 = 6;

/// Working out a transition costs about as much as so many units of the sieves' budget.
const MISS_COST: usize = 10;

/// Only the sieves can tell that a flood is over, so they get one chunk in this many.
const SIEVES_TURN: u32 = 16;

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

/// The states of the two automata, each of which starts at 0.
type States = [u32; 2];

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct Transition {
    from: States,
    bytes: [u8; STRIDE],
    /// The [era](TransitionCache::era) in which it was made.
    era: u32,
    to: States,
    /// A hash of `to`, kept here so that the next look-up need not wait for it.
    hash: u32,
    /// The longest literal that ends at each of the bytes in each automaton, with none twice.
    output_count: u32,
    outputs: [u32; 2 * STRIDE],
}

impl Transition {
    #[inline(always)]
    fn is_for(&self, from: States, bytes: [u8; STRIDE], era: u32) -> bool {
        (self.from == from) & (self.bytes == bytes) & (self.era == era)
    }
}

#[derive(Debug, Default)]
pub(super) struct TransitionCache {
    transitions: Vec<Transition>,
    /// The automata that ran last, and how often that has changed.
    serial: u64,
    era: u32,
    /// How many tries in a row have been too dear, and how many are now to be left out.
    failures: u32,
    pause: u32,
    tries: u32,
    /// What the sieves spent on their last flood. The dearer they are, the more a try may miss.
    pub(super) sieves_spent: usize,
    /// The last try was too dear but came to the end, and so gets a second with no pause.
    is_on_trial: bool,
}

impl TransitionCache {
    /// Gives the era of the transitions that hold for these automata.
    fn switch_to(&mut self, serial: u64) -> u32 {
        if self.transitions.is_empty() && self.transitions.try_grow(CACHED).is_ok() {
            self.transitions.resize(CACHED, Transition::default());
        }
        if std::mem::replace(&mut self.serial, serial) != serial {
            self.era = self.era.checked_add(1).unwrap_or_else(|| {
                self.transitions.fill(Transition::default());
                1
            });
        }
        self.era
    }
}

/// One pass of the automata over a chunk.
struct Pass<'a, 'c, const LEN: usize> {
    automata: &'a Automata,
    chunk: &'a mut Chunk<'c>,
    transitions: &'a mut [Transition; LEN],
    era: u32,
    states: States,
    misses_left: usize,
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
        (1 + 2 * Automaton::MOST_STEPS) * (LONGEST + STRIDE + len)
    }

    /// Marks each literal in each word in which it ends among the new bytes.
    #[cold]
    pub(super) fn mark(&self, chunk: &mut Chunk<'_>, cache: &mut TransitionCache) {
        self.try_marking(chunk, cache, usize::MAX);
    }

    /// The same, unless too few of the transitions are cached. Then it marks nothing and gives `false`.
    /// After each such failure the next try comes later, and may spend more on filling the cache.
    #[cold]
    pub(super) fn mark_if_cheap(&self, chunk: &mut Chunk<'_>, cache: &mut TransitionCache) -> bool {
        cache.tries = cache.tries.wrapping_add(1);
        if cache.tries % SIEVES_TURN == 0 {
            return false;
        } else if cache.pause > 0 {
            cache.pause -= 1;
            return false;
        }
        let len = (chunk.now - chunk.seen) as usize;
        let most_misses = 4 + (len / (12 * STRIDE)).max(cache.sieves_spent.min(len) / MISS_COST);
        let allowed = most_misses + cache.failures.min(3) as usize * len / (12 * STRIDE);
        let misses_left = self.try_marking(chunk, cache, allowed);
        if misses_left.is_some_and(|left| allowed - left <= most_misses) {
            (cache.failures, cache.is_on_trial) = (0, false);
        } else if misses_left.is_some() && !cache.is_on_trial {
            // It may only have been filling the cache, which the next chunk will show.
            cache.is_on_trial = true;
        } else {
            cache.is_on_trial = false;
            cache.pause = (1 << cache.failures) - 1;
            cache.failures = MOST_FAILURES.min(cache.failures + 1);
        }
        if misses_left.is_none() {
            chunk.forget_marks();
        }
        misses_left.is_some()
    }

    /// Gives how many more transitions it could have missed in the cache, if it came to the end.
    fn try_marking(
        &self,
        chunk: &mut Chunk<'_>,
        cache: &mut TransitionCache,
        misses_left: usize,
    ) -> Option<usize> {
        chunk.forget_marks();
        chunk.marked_up_to = Detection::Searched;
        let (automata, era, states) = (self, cache.switch_to(self.serial), States::default());
        if let Ok(transitions) = <&mut [_; CACHED]>::try_from(&mut cache.transitions[..]) {
            return Pass { automata, chunk, transitions, era, states, misses_left }.run();
        }
        let transitions = &mut [Transition::default()];
        Pass { automata, chunk, transitions, era, states, misses_left }.run()
    }

    /// Moves the states over one byte, and gives the longest literal of each kind that ends there.
    fn step(&self, states: &mut States, byte: u8) -> impl Iterator<Item = u32> + use<> {
        let longest = [0, 1].map(|index| {
            states[index] = self.automata[index].next(states[index], byte);
            self.automata[index].output(states[index]).unwrap_or(NONE)
        });
        longest.into_iter().filter(|&id| id != NONE)
    }

    #[inline(never)]
    fn work_out(&self, from: States, bytes: [u8; STRIDE], era: u32) -> Transition {
        let (mut to, mut outputs, mut count) = (from, [NONE; 2 * STRIDE], 0);
        for id in bytes.into_iter().flat_map(|byte| self.step(&mut to, byte)) {
            if !outputs.contains(&id) {
                outputs[count] = id;
                count += 1;
            }
        }
        Transition { from, bytes, era, to, hash: hash(to), output_count: count as u32, outputs }
    }

    pub(crate) fn memory(&self) -> usize {
        self.automata.iter().map(Automaton::memory).sum::<usize>() + self.suffixes.memory()
    }
}

fn hash([exact, caseless]: States) -> u32 {
    (mix(mix(u64::from(exact) << 32 | u64::from(caseless)) >> 16) >> 48) as u32
}

impl<const LEN: usize> Pass<'_, '_, LEN> {
    fn run(mut self) -> Option<usize> {
        let Chunk { origin, seen, .. } = *self.chunk;
        let (kept, new) = self.chunk.data().split_at((seen - origin) as usize);
        // It may begin earlier than the longest literal needs, so it begins where strides fit.
        let needed = (self.automata.longest - 1).next_multiple_of(STRIDE);
        let lead_in = &kept[kept.len().saturating_sub(needed)..];
        let (first, others) = new.split_at(new.len().min(!seen as usize % STRIDE));
        steps::count(lead_in.len() + new.len());
        self.take::<false>(lead_in, 0)?;
        self.take::<true>(first, seen)?;
        self.take::<true>(others, seen + first.len() as u64)?;
        Some(self.misses_left)
    }

    /// Moves over the bytes after position `at`. If they fill a stride, `at + 1` is a multiple of it.
    #[inline(never)]
    fn take<const MARKS: bool>(&mut self, data: &[u8], mut at: u64) -> Option<()> {
        let (mut states, mut states_hash) = (self.states, hash(self.states));
        let strides = data.chunks_exact(STRIDE);
        let rest = strides.remainder();
        for bytes in strides {
            let bytes: [u8; STRIDE] = bytes.try_into().expect("a whole stride");
            let bytes_hash = (mix(u32::from_le_bytes(bytes).into()) >> 48) as u32;
            let mut slot = (2 * (states_hash ^ bytes_hash) as usize) % LEN;
            if !self.transitions[slot].is_for(states, bytes, self.era) {
                // Slots come in pairs, so that two transitions which a flood takes in turn can both stay.
                let other = (slot + 1) % LEN;
                if self.transitions[other].is_for(states, bytes, self.era) {
                    slot = other;
                } else {
                    self.misses_left = self.misses_left.checked_sub(1)?;
                    self.transitions[other] = self.transitions[slot];
                    self.transitions[slot] = self.automata.work_out(states, bytes, self.era);
                }
            }
            let next = &self.transitions[slot];
            (states, states_hash, at) = (next.to, next.hash, at + STRIDE as u64);
            for &id in next.outputs.iter().take(if MARKS { next.output_count as usize } else { 0 })
            {
                if !self.chunk.has_mark(id, at) {
                    mark_with_suffixes(&self.automata.suffixes, self.chunk, id, at);
                }
            }
        }
        for (end, &byte) in (at + 1..).zip(rest) {
            for id in self.automata.step(&mut states, byte).filter(|_| MARKS) {
                mark_with_suffixes(&self.automata.suffixes, self.chunk, id, end);
            }
        }
        self.states = states;
        Some(())
    }
}

#[inline(never)]
fn mark_with_suffixes(suffixes: &SuffixTree, chunk: &mut Chunk<'_>, longest: u32, end: u64) {
    for id in suffixes.path(longest) {
        // A literal's suffixes were marked together with it.
        if chunk.has_mark(id, end) {
            break;
        }
        chunk.mark(id, end);
    }
}
