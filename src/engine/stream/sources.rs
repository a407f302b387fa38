//! Decides how each literal is looked for, and marks where the literals occur in a chunk.
//!
//! Only the literals that must be noticed at any time go through the sieves: the owners, and those
//! that an owner looks far back for. That is about one for each segment. The others are looked for
//! while something waits for them: one by one, or by a second set of sieves if they are many. Traffic
//! that defeats the sieves uses up their budget, and then an automaton reads the chunk instead.

use std::ops::ControlFlow::{self, Continue};
use std::sync::Arc;

use super::chunk::Chunk;
use super::segments::{Owner, Segments};
use crate::engine::literal::{Automaton, Finder, LONGEST, Literals, Processor, SuffixTree};
use crate::util::budget::{Allowance, Halt};
use crate::util::heap::Heap;
use crate::util::steps;

/// A literal that matters no later than this is not left in the sieves for the whole stream.
pub(super) const EARLY: u64 = 128;

/// How a stream learns where a literal occurs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Source {
    /// The sieves find it in every chunk.
    Sieved,
    /// The second sieves find it in the first bytes of a stream, and while many literals are sought.
    Reserve,
    /// It is searched for on its own when someone asks.
    Searched,
}

/// Finds every literal in linear time, whatever the data. No mode changes it.
#[derive(Debug)]
pub(crate) struct Automata {
    /// For the exact literals and for the caseless.
    automata: [Automaton; 2],
    pub(super) suffixes: SuffixTree,
}

impl Automata {
    pub(crate) fn new(literals: &Literals) -> Automata {
        let automata = [false, true].map(|caseless| {
            let ids = literals.ids().filter(|&id| literals.get(id).caseless == caseless);
            Automaton::new(literals, ids.collect(), caseless)
        });
        Automata { automata, suffixes: SuffixTree::new(literals, &Vec::from_iter(literals.ids())) }
    }

    pub(crate) fn memory(&self) -> usize {
        self.automata.iter().map(Automaton::memory).sum::<usize>() + self.suffixes.memory()
    }
}

#[derive(Debug)]
pub(super) struct Sources {
    pub(super) processor: Processor,
    pub(super) allowance: Allowance,
    pub(super) literals: Arc<Literals>,
    pub(super) automata: Arc<Automata>,
    /// How many of its last bytes a stream keeps. No literal is more than one byte longer.
    pub(super) kept: usize,
    /// By literal, and one more for the end of the data.
    sources: Vec<Source>,
    sieves: Finder,
    reserve: Finder,
    /// The last position at which a literal of the reserve matters though nothing waits for it.
    early: u64,
    /// Literals of one byte, which no sieve takes, and the last position at which each matters
    /// though nothing waits for it. The latest come first.
    pub(super) standing: Vec<(u32, u64)>,
    /// By byte, the literals of the reserve that are just that byte.
    single_bytes: ByByte,
    /// By byte, the literals of either finder that repeat it.
    runs: ByByte,
    is_run: Vec<bool>,
}

/// A few literals for some bytes.
#[derive(Debug)]
struct ByByte {
    present: [u64; 4],
    sorted: Vec<(u8, u32)>,
}

impl ByByte {
    /// Files each literal under its first byte, in each case that it allows.
    fn new(literals: &Literals, ids: impl Iterator<Item = u32>) -> ByByte {
        let (mut present, mut sorted) = ([0; 4], Vec::new());
        for id in ids {
            let (byte, case_bit) = (literals.get(id).bytes()[0], literals.get(id).case_bit(0));
            sorted.extend([(byte, id), (byte ^ case_bit, id)]);
        }
        sorted.sort_unstable();
        sorted.dedup();
        sorted.shrink_to_fit();
        sorted.iter().for_each(|&(byte, _)| present[usize::from(byte / 64)] |= 1 << (byte % 64));
        ByByte { present, sorted }
    }

    #[inline]
    fn has(&self, byte: u8) -> bool {
        self.present[usize::from(byte / 64)] >> (byte % 64) & 1 == 1
    }

    fn get(&self, byte: u8) -> impl Iterator<Item = u32> {
        let from = &self.sorted[self.sorted.partition_point(|entry| entry.0 < byte)..];
        from.iter().take_while(move |entry| entry.0 == byte).map(|entry| entry.1)
    }
}

/// By literal: the last position at which it must be noticed though nothing waits for it, and whether
/// something may wait for it.
fn needs(literals: &Literals, segments: &Segments) -> Vec<(u64, bool)> {
    let mut needs = vec![(0, false); literals.len() + 1];
    for (id, segment) in (0..).zip(&segments.all) {
        let (steps, always_far) = (&segments.steps[id], segments.always_far(id));
        let mut latest = 0;
        for (index, step) in steps.iter().enumerate() {
            let (until, is_awaited) = &mut needs[step.literal as usize];
            latest = step.window.closes(latest);
            if segment.owner == Owner::Batches {
                *until = u64::MAX;
            } else if index < always_far || segment.owner == Owner::Step(index as u32) {
                *until = latest.max(*until);
            }
            *is_awaited |= index < segment.far_steps as usize
                || index + 1 == steps.len() && index >= segment.rest_start();
        }
    }
    needs
}

impl Sources {
    pub(super) fn new(
        (processor, allowance): (Processor, Allowance),
        (literals, automata): (Arc<Literals>, Arc<Automata>),
        segments: &Segments,
        kept: usize,
    ) -> Sources {
        let (mut sources, mut standing, mut early) = (Vec::new(), Vec::new(), 0);
        for (id, (until, is_awaited)) in literals.ids().zip(needs(&literals, segments)) {
            sources.push(if until == 0 && !is_awaited {
                Source::Searched
            } else if until <= EARLY {
                early = until.max(early);
                Source::Reserve
            } else if literals.get(id).len == 1 {
                standing.push((id, until));
                Source::Searched
            } else {
                Source::Sieved
            });
        }
        sources.push(Source::Sieved);
        sources.shrink_to_fit();
        standing.sort_by_key(|&(_, until)| std::cmp::Reverse(until));

        let is_single = |id: u32| literals.get(id).len == 1;
        let from = |source| {
            let sources = &sources;
            literals.ids().filter(move |&id| sources[id as usize] == source)
        };
        let finder = |source| {
            let ids: Vec<u32> = from(source).filter(|&id| !is_single(id)).collect();
            Finder::new(processor, &literals, &ids)
        };
        let is_run: Vec<bool> = literals.ids().map(|id| literals.get(id).is_run()).collect();
        let runs = from(Source::Sieved).chain(from(Source::Reserve));
        Sources {
            processor,
            allowance,
            automata,
            kept,
            sieves: finder(Source::Sieved),
            reserve: finder(Source::Reserve),
            early,
            standing,
            single_bytes: ByByte::new(&literals, from(Source::Reserve).filter(|&id| is_single(id))),
            runs: ByByte::new(&literals, runs.filter(|&id| is_run[id as usize] && !is_single(id))),
            is_run,
            sources,
            literals,
        }
    }

    #[inline(always)]
    pub(super) fn of(&self, literal: u32) -> Source {
        self.sources[literal as usize]
    }

    /// Marks the sieved literals in a chunk, and those of the reserve too if `with_reserve`.
    ///
    /// The sieves first look at the last `unfinished` kept bytes again, since a literal may have begun
    /// there. Gives that number for the next chunk.
    #[inline]
    pub(super) fn mark(&self, chunk: &mut Chunk<'_>, unfinished: u8, with_reserve: bool) -> u8 {
        if chunk.is_end {
            chunk.mark(self.literals.len() as u32, chunk.now);
            return 0;
        }
        if with_reserve {
            chunk.marked_up_to = Source::Reserve;
        }
        if let Continue(unfinished) = self.mark_by_sieves(chunk, unfinished.into(), with_reserve) {
            return unfinished.min(LONGEST) as u8;
        }
        self.mark_by_automata(chunk);
        LONGEST as u8
    }

    #[inline]
    fn mark_by_sieves(
        &self,
        chunk: &mut Chunk<'_>,
        unfinished: usize,
        with_reserve: bool,
    ) -> ControlFlow<Halt, usize> {
        let (data, seam) = (chunk.data(), (chunk.seen - chunk.origin) as usize);
        let first_unfinished =
            self.find(&self.sieves, chunk, data, seam.saturating_sub(unfinished))?;
        if with_reserve || chunk.seen < self.early {
            let end = if with_reserve { chunk.now } else { chunk.now.min(self.early) };
            let data = &data[..(end - chunk.origin) as usize];
            self.find(&self.reserve, chunk, data, seam.saturating_sub(LONGEST))?;
            self.mark_single_bytes(chunk, &data[seam..]);
        }
        if seam > 0 && self.runs.has(data[seam]) && data[seam].eq_ignore_ascii_case(&data[seam - 1])
        {
            self.mark_runs_across(chunk, seam);
        }
        Continue(data.len() - first_unfinished)
    }

    /// Marks what `finder` finds. Gives the least index at which a literal may start that ends later.
    #[inline(never)]
    fn find(
        &self,
        finder: &Finder,
        chunk: &mut Chunk<'_>,
        data: &[u8],
        from: usize,
    ) -> ControlFlow<Halt, usize> {
        let mut unfinished = data.len().saturating_sub(Finder::OVERHANG);
        let (origin, seen, literals) = (chunk.origin, chunk.seen, &*self.literals);
        let budget = &mut self.allowance.of((chunk.now - seen) as usize);
        finder.find(data, from, origin, budget, |id, start, budget| {
            let literal = literals.get(id);
            let end = origin + (start + literal.len) as u64;
            if start + literal.len > data.len() {
                unfinished = unfinished.min(start);
            } else if end > seen && !chunk.has_mark(id, end) {
                budget.spend(1 + literal.len / 16)?;
                if !literal.occurs_at(data, start) {
                    return Continue(());
                } else if self.is_run[id as usize] {
                    // The sieves pass over the inside of a run.
                    chunk.mark_onward(id, end);
                } else {
                    chunk.mark(id, end);
                }
            }
            Continue(())
        })?;
        Continue(unfinished)
    }

    fn mark_single_bytes(&self, chunk: &mut Chunk<'_>, new: &[u8]) {
        if self.single_bytes.sorted.is_empty() {
            return;
        }
        steps::count(new.len());
        let mut missing = self.single_bytes.present;
        for (end, &byte) in (chunk.seen + 1..).zip(new) {
            let (word, bit) = (&mut missing[usize::from(byte / 64)], 1 << (byte % 64));
            if *word & bit != 0 {
                *word ^= bit;
                self.single_bytes.get(byte).for_each(|id| chunk.mark_onward(id, end));
            }
        }
    }

    /// The sieves notice a run only where it begins, which may have been in an earlier chunk.
    fn mark_runs_across(&self, chunk: &mut Chunk<'_>, seam: usize) {
        let (data, byte) = (chunk.data(), chunk.data()[seam]);
        for id in self.runs.get(byte) {
            let literal = self.literals.get(id);
            let (case_bit, before) = (literal.case_bit(0), data[..seam].iter().rev());
            let same = before.take(literal.len - 1).take_while(|&it| (it ^ byte) & !case_bit == 0);
            let start = seam - same.count();
            steps::count(literal.len);
            if literal.occurs_at(data, start) {
                chunk.mark_onward(id, chunk.origin + (start + literal.len) as u64);
            }
        }
    }

    #[cold]
    fn mark_by_automata(&self, chunk: &mut Chunk<'_>) {
        chunk.forget_marks();
        chunk.marked_up_to = Source::Searched;
        let from = chunk.seen.saturating_sub(LONGEST as u64).max(chunk.origin);
        let data = &chunk.data()[(from - chunk.origin) as usize..];
        for automaton in &self.automata.automata {
            automaton.scan(data, |longest, end| {
                let end = from + end as u64;
                // A literal's suffixes were marked together with it.
                for id in self.automata.suffixes.path(longest) {
                    if end <= chunk.seen || chunk.has_mark(id, end) {
                        break;
                    }
                    chunk.mark(id, end);
                }
            });
        }
    }

    /// The most steps that [`mark`](Self::mark) takes for a chunk of `len` bytes.
    pub(super) fn most_steps(&self, len: usize) -> u64 {
        let runs = self.runs.sorted.chunk_by(|a, b| a.0 == b.0);
        let lengths = runs.map(|runs| runs.iter().map(|run| self.literals.get(run.1).len).sum());
        let automata = 2 * Automaton::MOST_STEPS * (LONGEST + len);
        (2 * self.allowance.units(len) + len + automata + lengths.max().unwrap_or(0)) as u64
    }

    /// Leaves out the literals and the automata, which modes share.
    pub(super) fn memory(&self) -> usize {
        let tables = self.sources.heap() + self.is_run.heap() + self.standing.heap();
        let by_byte = self.single_bytes.sorted.heap() + self.runs.sorted.heap();
        tables + by_byte + self.sieves.memory() + self.reserve.memory()
    }
}
