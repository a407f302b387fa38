//! Answers "where does this literal next end?" for one chunk of a stream.
//!
//! A *position* is a count of bytes from the start of the stream, and a literal lies at the position
//! where it ends. Positions come in *words* of 64. The sieves only mark the words in which a literal
//! occurs. The bits of a word are worked out when someone first asks, and kept for the chunk, so a
//! flood of one literal costs a few vector comparisons for 64 bytes, however many rules share it.

use super::detector::{Detection, Detector};
use super::joined::{JoinedBytes, SEAM};
use crate::engine::literal::{Lead, Literal, SingleBytes, Starts, first_starts, starts_of_run};
use crate::util::NONE;
use crate::util::meter::{Capped, Growable, Meter, Metered};

/// In [`Sightings::found`]: the literal is among those noted.
const NOTED: u64 = 1 << 63;

/// In [`Sightings::first`]: no sieve has said.
const UNKNOWN: u16 = u16::MAX;

/// What is known of one literal. Each `u64` has a bit for each word.
#[derive(Clone, Copy, Debug, Default)]
struct Sightings {
    /// The chunk that the other fields are about.
    chunk: u16,
    /// Where it first ends among the new bytes, counted from the first word; or [`UNKNOWN`].
    first: u16,
    /// Where its words start in [`ChunkScratch::words`], or [`NONE`].
    slot: u32,
    /// Where a sieve found it among the new bytes.
    found: u64,
    /// Where it may occur.
    possible: u64,
    /// The words whose bits have been worked out.
    known: u64,
}

#[derive(Debug, Default)]
pub(super) struct ChunkScratch {
    marks: Vec<Sightings>,
    chunk: u16,
    words: Vec<u64>,
    words_used: usize,
    /// The first `noted_count` are the literals that need attention in this chunk, each once.
    noted: Vec<u32>,
    noted_count: usize,
}

impl ChunkScratch {
    /// Makes it large enough for so many literals.
    #[inline(always)]
    pub(super) fn fit(&mut self, literals: usize) -> Metered {
        if self.marks.len() < literals { self.grow(literals) } else { Ok(()) }
    }

    #[cold]
    fn grow(&mut self, literals: usize) -> Metered {
        self.noted.try_grow(literals + 1 - self.noted.len().min(literals))?;
        self.noted.resize(literals + 1, 0);
        self.marks.try_grow(literals - self.marks.len())?;
        self.marks.resize(literals, Sightings::default());
        Ok(())
    }
}

pub(super) struct Chunk<'a> {
    detector: &'a Detector,
    bytes: &'a [u8],
    pub(super) lead: Lead,
    scratch: &'a mut ChunkScratch,
    /// The position before the first kept byte.
    pub(super) origin: u64,
    /// The position before the first new byte.
    pub(super) seen: u64,
    /// The position after the last new byte. The end of the data counts as one byte.
    pub(super) now: u64,
    pub(super) is_end: bool,
    /// The position at which the first word starts.
    base: u64,
    /// Literals that are detected in this way, or in an earlier one, have all their occurrences marked.
    pub(super) marked_up_to: Detection,
}

impl<'a> Chunk<'a> {
    /// The chunk of the `new` bytes after `seen` ones; or, if there are none, the end of the data.
    #[inline]
    pub(super) fn new(
        detector: &'a Detector,
        (bytes, scratch): (&'a JoinedBytes, &'a mut ChunkScratch),
        seen: u64,
        new: &[u8],
    ) -> Chunk<'a> {
        let origin = seen.saturating_sub(detector.kept as u64);
        let (now, is_end) = (seen + new.len().max(1) as u64, new.is_empty());
        let (bytes, base, marked_up_to) = (bytes.all(), origin & !63, Detection::Sieved);
        let lead = Lead::for_copy(new, &bytes[SEAM..]);
        let mut chunk =
            Chunk { detector, bytes, lead, scratch, origin, seen, now, is_end, base, marked_up_to };
        chunk.forget_marks();
        chunk
    }

    #[inline]
    pub(super) fn forget_marks(&mut self) {
        let ChunkScratch { marks, chunk, words_used, noted_count, .. } = self.scratch;
        *chunk = chunk.checked_add(1).unwrap_or_else(|| {
            marks.fill(Sightings::default());
            1
        });
        (*words_used, *noted_count) = (0, 0);
    }

    /// The kept bytes and the new ones.
    #[inline]
    pub(super) fn data(&self) -> &'a [u8] {
        &self.bytes[self.index(self.origin)..self.index(self.now - u64::from(self.is_end))]
    }

    /// The new bytes up to a position, and a few after them, as [`SingleBytes`] takes them.
    #[inline]
    pub(super) fn new_bytes_padded(&self, until: u64) -> &'a [u8] {
        let len = (until.min(self.now - u64::from(self.is_end)) - self.seen) as usize;
        &self.bytes[self.index(self.seen)..][..len.next_multiple_of(SingleBytes::STRIDE)]
    }

    /// The index in `bytes` of the byte after a position.
    #[inline(always)]
    fn index(&self, position: u64) -> usize {
        (position + SEAM as u64 - self.seen) as usize
    }

    #[inline(always)]
    fn word(&self, position: u64) -> u32 {
        ((position - self.base) / 64) as u32
    }

    #[inline(always)]
    fn marks(&mut self, literal: u32) -> &mut Sightings {
        let chunk = self.scratch.chunk;
        if self.scratch.marks[literal as usize].chunk != chunk {
            let possible = self.unsieved_words(self.detector.of(literal));
            self.scratch.marks[literal as usize] =
                Sightings { chunk, first: UNKNOWN, slot: NONE, found: 0, possible, known: 0 };
        }
        &mut self.scratch.marks[literal as usize]
    }

    /// Whether each word in which the literal ends among the new bytes is sure to be marked.
    #[inline(always)]
    pub(super) fn is_marked(&self, literal: u32) -> bool {
        self.detector.of(literal) <= self.marked_up_to
    }

    /// Whether the word of `position` has been marked for the literal.
    #[inline(always)]
    pub(super) fn has_mark(&self, literal: u32, position: u64) -> bool {
        let marks = &self.scratch.marks[literal as usize];
        (marks.chunk == self.scratch.chunk) & (marks.found >> self.word(position) & 1 == 1)
    }

    /// Whether [`sight`](Self::sight) would learn nothing from `position`.
    #[inline(always)]
    pub(super) fn has_sighted(&self, literal: u32, position: u64) -> bool {
        let first = self.base + u64::from(self.scratch.marks[literal as usize].first);
        self.has_mark(literal, position) & (first <= position)
    }

    /// The literal occurs in the word of `position`.
    #[inline(always)]
    pub(super) fn mark(&mut self, literal: u32, position: u64) {
        self.mark_words(literal, 1 << self.word(position));
    }

    /// The literal occurs somewhere among the new bytes.
    #[inline]
    pub(super) fn mark_anywhere(&mut self, literal: u32) {
        self.mark_words(literal, self.words_from(self.seen + 1));
    }

    #[inline(always)]
    fn words_from(&self, position: u64) -> u64 {
        (2 << self.word(self.now)) - (1 << self.word(position))
    }

    /// The words in which a literal may occur though the sieves that look for it have not said so.
    #[inline(always)]
    pub(super) fn unsieved_words(&self, detection: Detection) -> u64 {
        let last = if detection <= self.marked_up_to { self.seen } else { self.now };
        (2 << self.word(last)) - 1
    }

    /// The sieves have found the literal at `position`, and will find its first end among the new
    /// bytes too if this is not it. They pass over the inside of a run, which may thus end anywhere
    /// later. Whether a literal is new to the chunk cannot be predicted, so this has no branch.
    #[inline(always)]
    pub(super) fn sight(&mut self, literal: u32, position: u64, is_run: bool, unsieved: u64) {
        let later = self.words_from(position) & u64::from(is_run).wrapping_neg();
        let (words, first) = (1 << self.word(position) | later, (position - self.base) as u16);
        let ChunkScratch { marks, chunk, noted, noted_count, .. } = self.scratch;
        let marks = &mut marks[literal as usize];
        let is_new = marks.chunk != *chunk;
        let old = u64::from(is_new).wrapping_sub(1);
        *marks = Sightings {
            chunk: *chunk,
            first: first.min(marks.first | !old as u16),
            slot: NONE,
            found: marks.found & old | words | NOTED,
            possible: marks.possible & old | words | unsieved,
            known: 0,
        };
        noted[*noted_count] = literal;
        *noted_count += usize::from(is_new);
    }

    /// The literal needs attention, though it may not occur.
    #[inline]
    pub(super) fn note(&mut self, literal: u32) {
        self.mark_words(literal, 0);
    }

    #[inline(always)]
    fn mark_words(&mut self, literal: u32, words: u64) {
        let marks = self.marks(literal);
        let is_new = marks.found == 0;
        marks.found |= words | NOTED;
        marks.possible |= words;
        self.scratch.noted[self.scratch.noted_count] = literal;
        self.scratch.noted_count += usize::from(is_new);
    }

    #[inline]
    pub(super) fn noted(&self) -> &[u32] {
        &self.scratch.noted[..self.scratch.noted_count]
    }

    /// Whether a literal that has been noted ends among the new bytes.
    #[inline]
    pub(super) fn arrives(&mut self, literal: u32, meter: &mut Meter) -> Metered<bool> {
        Ok(self.scratch.marks[literal as usize].found != NOTED
            || self.next(literal, self.seen + 1, u64::MAX, meter)? <= self.now)
    }

    /// The first position from `least` on at which the literal ends, if that is no later than `most`
    /// and [`now`](Self::now). Otherwise a position later than one of those, before which it does not.
    #[inline(always)]
    pub(super) fn next(
        &mut self,
        literal: u32,
        least: u64,
        most: u64,
        meter: &mut Meter,
    ) -> Metered<u64> {
        let Sightings { chunk, first, slot, known, .. } = self.scratch.marks[literal as usize];
        if (chunk == self.scratch.chunk) & (self.seen < least) & (least <= self.now) {
            let (first_end, word) = (self.base + u64::from(first), self.word(least));
            if (first != UNKNOWN) & (least <= first_end) {
                return meter.spend(1).map(|()| first_end);
            } else if known >> word & 1 == 1 {
                // In a flood the next end is nearly always in the same word.
                let onward = self.scratch.words[(slot + word) as usize] >> (least % 64);
                if onward != 0 {
                    return meter.spend(1).map(|()| least + u64::from(onward.trailing_zeros()));
                }
            }
        }
        self.next_in_words(literal, least, most, meter)
    }

    /// As [`next`](Self::next), and works out the word of the position that it finds.
    pub(super) fn next_in_words(
        &mut self,
        literal: u32,
        least: u64,
        most: u64,
        meter: &mut Meter,
    ) -> Metered<u64> {
        meter.spend(1)?;
        if least > most.min(self.now) {
            return Ok(least);
        }
        let least = least.max(self.base);
        let (mut word, mut wanted) = (self.word(least), u64::MAX << (least % 64));
        let last_word = self.word(most.clamp(least, self.now));
        loop {
            let marks = *self.marks(literal);
            let skipped = (marks.possible >> word).trailing_zeros();
            if skipped == 64 {
                return Ok(self.now + 1);
            } else if skipped > 0 {
                (word, wanted) = (word + skipped, u64::MAX);
            }
            let start = self.base + 64 * u64::from(word);
            if word > last_word {
                return Ok(start);
            } else if marks.known >> word & 1 == 0 {
                self.work_out(literal, word, last_word, meter)?;
                continue;
            }
            let bits = self.scratch.words[(marks.slot + word) as usize] & wanted;
            if bits != 0 {
                return Ok(start + u64::from(bits.trailing_zeros()));
            }
            (word, wanted) = (word + 1, u64::MAX);
        }
    }

    /// The occurrences in the word of a position that [`next_in_words`](Self::next_in_words) found,
    /// from there on.
    #[inline]
    pub(super) fn bits_from(&self, literal: u32, position: u64) -> u64 {
        let slot = self.scratch.marks[literal as usize].slot;
        self.scratch.words[(slot + self.word(position)) as usize] & u64::MAX << (position % 64)
    }

    /// A bit for each of 64 positions from `least` on: whether the literal ends there, or up to `slack`
    /// positions later. All those lie in the chunk's words, and the slack is below 64.
    pub(super) fn ends_near(
        &mut self,
        literal: u32,
        least: u64,
        slack: u64,
        meter: &mut Meter,
    ) -> Metered<u64> {
        let (first, last) = (self.word(least), self.word((least + 63 + slack).min(self.now)));
        let mut ends = 0u128;
        for word in first..=last {
            let bits = u128::from(self.bits_of_word(literal, word, meter)?);
            let start = self.base + 64 * u64::from(word);
            ends |= if word == first { bits >> (least - start) } else { bits << (start - least) };
        }
        let mut covered = 0;
        while covered < slack {
            let more = (covered + 1).min(slack - covered);
            (ends, covered) = (ends | ends >> more, covered + more);
        }
        Ok(ends as u64)
    }

    #[inline(always)]
    fn bits_of_word(&mut self, literal: u32, word: u32, meter: &mut Meter) -> Metered<u64> {
        meter.spend(1)?;
        let marks = self.marks(literal);
        if (marks.possible & !marks.known) >> word & 1 == 1 {
            self.work_out(literal, word, word, meter)?;
        }
        let Sightings { slot, known, .. } = self.scratch.marks[literal as usize];
        Ok(if known >> word & 1 == 1 { self.scratch.words[(slot + word) as usize] } else { 0 })
    }

    /// Settles the word `first` and maybe some after it: each becomes known, or no longer possible.
    fn work_out(&mut self, id: u32, first: u32, last: u32, meter: &mut Meter) -> Metered {
        let mut marks = self.scratch.marks[id as usize];
        let (word, bits) = if id as usize == self.detector.literals.len() {
            let is_here = self.is_end && first == self.word(self.now);
            (first, u64::from(is_here) << (self.now % 64))
        } else {
            let unsettled = ((marks.possible & !marks.known) >> first).trailing_ones();
            let is_read_in_order = (marks.known | !marks.possible) << 2 >> first & 3 == 3;
            if is_read_in_order && unsettled > 1 && self.detector.literals.get(id).is_run() {
                return self.work_ahead(id, first, unsettled, meter);
            }
            self.compare(id, first, unsettled.min(last - first + 1), meter)?
        };
        marks.possible &= !((2 << word) - (1 << first));
        if bits != 0 {
            if marks.slot == NONE {
                marks.slot = self.take_slot()?;
            }
            self.scratch.words[(marks.slot + word) as usize] = bits;
            marks.known |= 1 << word;
            marks.possible |= 1 << word;
        }
        self.scratch.marks[id as usize] = marks;
        Ok(())
    }

    /// Settles up to `count` words at once. A flood of one byte would otherwise have them asked for one
    /// by one. Only a run is read ahead, since the bound already charges every word to each run.
    #[inline(never)]
    fn work_ahead(&mut self, id: u32, first: u32, count: u32, meter: &mut Meter) -> Metered {
        let (mut marks, literal) =
            (self.scratch.marks[id as usize], self.detector.literals.get(id));
        let (count, bytes) = (affordable(literal, count, meter)?, self.starts_of(literal, first));
        if marks.slot == NONE {
            marks.slot = self.take_slot()?;
        }
        let words = &mut self.scratch.words[(marks.slot + first) as usize..][..count];
        starts_of_run(self.detector.processor, literal, bytes, words);
        for word in first..first + count as u32 {
            let inside = self.ends_inside(literal, word);
            let bits = &mut self.scratch.words[(marks.slot + word) as usize];
            *bits &= inside;
            marks.known |= u64::from(*bits != 0) << word;
            marks.possible ^= u64::from(*bits == 0) << word;
        }
        self.scratch.marks[id as usize] = marks;
        meter.spend(count)
    }

    /// Compares up to `count` words with a literal. Gives the last one that it came to and its bits;
    /// those before it have none.
    #[inline(always)]
    fn compare(&self, id: u32, first: u32, count: u32, meter: &mut Meter) -> Metered<(u32, u64)> {
        let literal = self.detector.literals.get(id);
        let (count, bytes) = (affordable(literal, count, meter)?, self.starts_of(literal, first));
        let found = first_starts(self.detector.processor, literal, bytes, count);
        meter.spend(found.steps)?;
        let word = first + found.words as u32 - 1;
        Ok((word, found.bits & self.ends_inside(literal, word)))
    }

    /// The bytes from where a literal starts if it ends at the first position of a word.
    #[inline(always)]
    fn starts_of(&self, literal: Literal<'_>, word: u32) -> &'a [u8] {
        &self.bytes[self.index(self.base + 64 * u64::from(word)) - literal.len..]
    }

    /// The positions of a word at which a literal would touch no margin, which holds stale bytes.
    #[inline(always)]
    fn ends_inside(&self, literal: Literal<'_>, word: u32) -> u64 {
        let start = self.base + 64 * u64::from(word);
        let from = |position: u64| {
            u64::MAX.checked_shl(position.saturating_sub(start).min(64) as u32).unwrap_or(0)
        };
        from(self.origin + literal.len as u64) & !from(self.now + u64::from(!self.is_end))
    }

    fn take_slot(&mut self) -> Metered<u32> {
        let count = self.word(self.now) as usize + 1;
        let ChunkScratch { words, words_used, .. } = self.scratch;
        if words.len() < *words_used + count {
            words.try_grow(words.len().max(1024))?;
            words.resize(words.capacity(), 0);
        }
        *words_used += count;
        Ok((*words_used - count) as u32)
    }
}

/// How many of `count` words may be compared. The work is paid for afterwards, so no more may be begun
/// than can be paid for.
#[inline(always)]
fn affordable(literal: Literal<'_>, count: u32, meter: &Meter) -> Metered<usize> {
    let most_steps = Starts::most_steps(literal) as u64;
    if u64::from(count) * most_steps <= meter.steps_left {
        return Ok(count as usize);
    }
    Ok(std::num::NonZero::new(meter.steps_left / most_steps).ok_or(Capped)?.get() as usize)
}
