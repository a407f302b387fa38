//! Marks where the literals occur in a chunk.
//!
//! The sieves do it, on a budget. Traffic that defeats them uses that up, and then the automata read the
//! chunk instead.

use std::ops::ControlFlow::{self, Break, Continue};

use super::automata::{Automata, TransitionCache};
use super::chunk::Chunk;
use super::detector::{Detection, Detector};
use super::joined::CHUNK;
use crate::engine::literal::{Finder, LONGEST};
use crate::util::budget::{Allowance, Budget, Halt};
use crate::util::steps;

/// What the marking of one chunk tells that of the next. The low bits say how far back a literal may
/// start that more data would complete; the sieves look at those bytes again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Carry(u8);

impl Carry {
    /// The sieves were too busy, so the automata get the first try.
    const FLOODED: u8 = LONGEST as u8;

    /// The automata get the first try at the next chunk. A block that has defeated the fast path
    /// starts with this too.
    pub(super) const AFTER_AUTOMATA: Carry = Carry(u8::MAX);

    /// Nothing is unfinished but what the last bytes may always begin.
    const QUIET: Carry = Carry(Finder::OVERHANG as u8);

    #[inline(always)]
    fn new(unfinished: usize, is_flooded: bool) -> Carry {
        Carry(unfinished.min(LONGEST - 1) as u8 | (u8::from(is_flooded) * Carry::FLOODED))
    }

    #[inline(always)]
    fn unfinished(self) -> usize {
        (self.0 & !Carry::FLOODED).into()
    }

    #[inline(always)]
    fn is_flooded(self) -> bool {
        self.0 & Carry::FLOODED != 0
    }
}

impl Detector {
    /// How many of the `new` bytes a stream can pass over, because no sieved literal has a key among them
    /// or across the seam before them. Unlike [`mark`](Self::mark), it reads the bytes where they lie.
    #[inline(always)]
    pub(super) fn skim(&self, (seen, kept): (u64, &[u8]), carry: Carry, new: &[u8]) -> usize {
        match kept.last_chunk::<8>() {
            Some(last) if seen >= self.early && carry == Carry::QUIET => {
                self.sieves.clear_bytes(*last, new)
            }
            _ => 0,
        }
    }

    /// Marks the sieved literals in a chunk, and those of the reserve too if `with_reserve`. Those
    /// behind [gates](super::gates) are left out until `has_seen_gate`, which this keeps up to date.
    #[inline(always)]
    pub(super) fn mark(
        &self,
        chunk: &mut Chunk<'_>,
        (carry, has_seen_gate): (&mut Carry, &mut bool),
        with_reserve: bool,
        cache: &mut TransitionCache,
    ) {
        let gates = self.gates.as_ref().filter(|_| !*has_seen_gate);
        self.mark_with(
            gates.map_or(&self.sieves, |gates| &gates.finder),
            chunk,
            carry,
            with_reserve,
            cache,
        );
        if gates.is_some_and(|gates| gates.is_any_among(chunk.noted())) {
            *has_seen_gate = true;
            self.mark_again(chunk, carry, with_reserve, cache);
        }
    }

    /// Marks a chunk afresh with the full sieves, unless the automata have marked every literal.
    #[inline(never)]
    fn mark_again(
        &self,
        chunk: &mut Chunk<'_>,
        carry: &mut Carry,
        with_reserve: bool,
        cache: &mut TransitionCache,
    ) {
        if chunk.marked_up_to != Detection::Searched {
            chunk.forget_marks();
            // Nothing was looking for the literals that began in the last chunk.
            *carry = Carry::new(LONGEST, false);
            self.mark_with(&self.sieves, chunk, carry, with_reserve, cache);
        }
    }

    #[inline(always)]
    fn mark_with(
        &self,
        sieves: &Finder,
        chunk: &mut Chunk<'_>,
        carry: &mut Carry,
        with_reserve: bool,
        cache: &mut TransitionCache,
    ) {
        if chunk.is_end {
            return chunk.mark(self.literals.len() as u32, chunk.now);
        }
        if carry.is_flooded() && self.automata.mark_if_cheap(chunk, cache) {
            return *carry = Carry::AFTER_AUTOMATA;
        }
        chunk.marked_up_to = if with_reserve { Detection::Reserve } else { Detection::Sieved };
        let len = (chunk.now - chunk.seen) as usize;
        let allowance = self.allowance(len);
        let mut budget = Budget::new(allowance);
        match self.mark_by_sieves(sieves, chunk, carry.unfinished(), with_reserve, &mut budget) {
            Continue(unfinished) => {
                // Past this the automata would do better, if the data repeats itself.
                let spent = allowance - budget.left();
                let is_flood = spent > 128 + len / 8;
                if is_flood {
                    cache.sieves_spent = spent;
                }
                *carry = Carry::new(unfinished, is_flood);
            }
            Break(_) => {
                cache.sieves_spent = allowance;
                self.automata.mark(chunk, cache);
                *carry = Carry::AFTER_AUTOMATA;
            }
        }
    }

    /// The units that the finders may spend on `len` new bytes: about what the automata would cost.
    fn allowance(&self, len: usize) -> usize {
        match self.allowance {
            Allowance::Usual => 512 + 3 * len,
            #[cfg(any(test, fuzzing))]
            Allowance::Fixed(units) => units,
        }
    }

    /// Takes and gives how far from the end a literal may start that is not yet complete.
    #[inline(always)]
    fn mark_by_sieves(
        &self,
        sieves: &Finder,
        chunk: &mut Chunk<'_>,
        unfinished: usize,
        with_reserve: bool,
        budget: &mut Budget,
    ) -> ControlFlow<Halt, usize> {
        let (data, seam) = (chunk.data(), (chunk.seen - chunk.origin) as usize);
        let (origin, from) = (chunk.origin, seam.saturating_sub(unfinished));
        let first_unfinished =
            self.find((sieves, Detection::Sieved), chunk, (data, from), budget)?;
        if with_reserve || chunk.seen < self.early {
            let end = if with_reserve { chunk.now } else { chunk.now.min(self.early) };
            let (data, from) = (&data[..(end - origin) as usize], seam.saturating_sub(LONGEST));
            self.find((&self.reserve, Detection::Reserve), chunk, (data, from), budget)?;
            let bytes = chunk.new_bytes_padded(end);
            self.single_bytes.find(self.processor, bytes, 0, |_, id| chunk.mark_anywhere(id));
        }
        if seam > 0 && self.runs.has(data[seam]) & data[seam].eq_ignore_ascii_case(&data[seam - 1])
        {
            self.mark_runs_across(chunk, seam);
        }
        Continue(data.len() - first_unfinished)
    }

    /// Marks what one of the finders finds in `data`, the first of the chunk's bytes, by keys at `from`
    /// or later. Gives the least index at which a literal may start that ends after the data.
    #[inline(always)]
    fn find(
        &self,
        (finder, detection): (&Finder, Detection),
        chunk: &mut Chunk<'_>,
        (data, from): (&[u8], usize),
        budget: &mut Budget,
    ) -> ControlFlow<Halt, usize> {
        let mut unfinished = data.len().saturating_sub(Finder::OVERHANG);
        let (origin, seen, literals) = (chunk.origin, chunk.seen, &*self.literals);
        finder.find((data, chunk.lead), from, budget, |id, start, budget| {
            let literal = literals.get(id);
            let end = origin + (start + literal.len) as u64;
            if start + literal.len > data.len() {
                unfinished = unfinished.min(start);
            } else if end > seen && !chunk.has_sighted(id, end) {
                budget.spend(1 + literal.len / 16)?;
                if literal.occurs_at(data, start) {
                    chunk.sight(id, end, literal.is_run(), chunk.unsieved_words(detection));
                }
            }
            Continue(())
        })?;
        Continue(unfinished)
    }

    /// The sieves notice a run only where it begins, which may have been in an earlier chunk.
    #[inline(never)]
    fn mark_runs_across(&self, chunk: &mut Chunk<'_>, seam: usize) {
        let (data, byte) = (chunk.data(), chunk.data()[seam]);
        for id in self.runs.get(byte) {
            if !chunk.is_marked(id) && chunk.seen >= self.early {
                continue;
            }
            let literal = self.literals.get(id);
            let (case_bit, before) = (literal.case_bit(0), data[..seam].iter().rev());
            let same = before.take(literal.len - 1).take_while(|&it| (it ^ byte) & !case_bit == 0);
            let start = seam - same.count();
            steps::count(literal.len);
            if literal.occurs_at(data, start) {
                let end = chunk.origin + (start + literal.len) as u64;
                chunk.sight(id, end, true, chunk.unsieved_words(self.of(id)));
            }
        }
    }

    /// The most steps that [`mark`](Self::mark) takes for a chunk of `len` bytes.
    pub(super) fn most_steps(&self, len: usize) -> u64 {
        let runs = self.runs.sorted.chunk_by(|a, b| a.0 == b.0);
        let lengths = runs.map(|runs| runs.iter().map(|run| self.literals.get(run.1).len).sum());
        let automata = 2 * Automata::most_steps(len);
        let passes = (self.single_bytes.len() + self.standing.len()) / 8 + 2;
        let single_bytes = passes * (1 + len);
        (self.allowance(len) + single_bytes + automata + lengths.max().unwrap_or(0)) as u64
    }

    /// The most steps that it takes to mark a chunk again, which a stream does once at most.
    pub(super) fn most_steps_again(&self) -> u64 {
        if self.gates.is_some() { self.most_steps(CHUNK) } else { 0 }
    }
}
