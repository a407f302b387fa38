//! Answers "where does this literal next end?" for one chunk of a stream.
//!
//! A *position* is a count of bytes from the start of the stream, and a literal lies at the position
//! where it ends. Positions come in *words* of 64. The sieves only mark the words in which a literal
//! occurs. The bits of a word are worked out when someone first asks, and kept for the chunk, so a
//! flood of one literal costs a few vector comparisons for 64 bytes, however many rules share it.

use super::detector::{Detection, Detector};
use crate::engine::literal::{LONGEST, SingleBytes, Starts, first_starts, prefetch_after};
use crate::util::NONE;
use crate::util::meter::{Capped, Growable, Meter, Metered};

/// The most new bytes in a chunk. With the kept bytes they fill fewer than 63 words.
pub(super) const CHUNK: usize = 3072;

/// The most bytes that a stream keeps.
pub(super) const MOST_KEPT: usize = 512;

/// Room on each side of the bytes, so that any word can be compared with any literal.
const MARGIN: usize = LONGEST + 64;

/// In [`Sightings::found`]: the literal is among those noted.
const NOTED: u64 = 1 << 63;

/// What is known of one literal. Each `u64` has a bit for each word.
#[derive(Clone, Copy, Debug, Default)]
struct Sightings {
    /// The chunk that the other fields are about.
    chunk: u32,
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
    chunk: u32,
    words: Vec<u64>,
    words_used: usize,
    /// The literals that need attention in this chunk, each once.
    noted: Vec<u32>,
}

/// The kept bytes of a stream and then the new ones, between margins.
#[derive(Debug, Default)]
pub(super) struct JoinedBytes(Vec<u8>);

impl JoinedBytes {
    #[inline]
    pub(super) fn fit(&mut self) -> Metered {
        const LEN: usize = 2 * MARGIN + MOST_KEPT + CHUNK;
        if self.0.is_empty() {
            self.0.try_grow(LEN)?;
            self.0.resize(LEN, 0);
        }
        Ok(())
    }

    /// Puts `new` after the `kept` bytes, which then become the last of both.
    #[inline(always)]
    pub(super) fn join(&mut self, kept: &mut [u8], new: &[u8]) {
        let (seam, end) = (MARGIN + MOST_KEPT, MARGIN + MOST_KEPT + new.len());
        self.0[seam - kept.len()..seam].copy_from_slice(kept);
        self.0[seam..end].copy_from_slice(new);
        prefetch_after(new);
        // So a search for single bytes may read on past the end, and find nothing new.
        self.0[end..][..SingleBytes::STRIDE].fill(new.last().copied().unwrap_or(0));
        kept.copy_from_slice(&self.0[end - kept.len()..end]);
    }
}

impl ChunkScratch {
    /// Makes it large enough for so many literals.
    #[inline]
    pub(super) fn fit(&mut self, literals: usize) -> Metered {
        if self.marks.len() < literals {
            self.noted.clear();
            self.noted.try_grow(literals)?;
            self.marks.try_grow(literals - self.marks.len())?;
            self.marks.resize(literals, Sightings::default());
        }
        Ok(())
    }
}

pub(super) struct Chunk<'a> {
    detector: &'a Detector,
    bytes: &'a [u8],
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
    /// The chunk of `len` new bytes after `seen` ones; or, if there are none, the end of the data.
    #[inline]
    pub(super) fn new(
        detector: &'a Detector,
        (bytes, scratch): (&'a JoinedBytes, &'a mut ChunkScratch),
        seen: u64,
        len: usize,
    ) -> Chunk<'a> {
        let origin = seen.saturating_sub(detector.kept as u64);
        let (now, is_end) = (seen + len.max(1) as u64, len == 0);
        let (bytes, base, marked_up_to) = (&bytes.0[..], origin & !63, Detection::Sieved);
        let mut chunk =
            Chunk { detector, bytes, scratch, origin, seen, now, is_end, base, marked_up_to };
        chunk.forget_marks();
        chunk
    }

    #[inline]
    pub(super) fn forget_marks(&mut self) {
        let ChunkScratch { marks, chunk, words_used, noted, .. } = self.scratch;
        *chunk = chunk.checked_add(1).unwrap_or_else(|| {
            marks.fill(Sightings::default());
            1
        });
        *words_used = 0;
        noted.clear();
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
        (position + (MARGIN + MOST_KEPT) as u64 - self.seen) as usize
    }

    #[inline(always)]
    fn word(&self, position: u64) -> u32 {
        ((position - self.base) / 64) as u32
    }

    #[inline(always)]
    fn marks(&mut self, literal: u32) -> &mut Sightings {
        let chunk = self.scratch.chunk;
        if self.scratch.marks[literal as usize].chunk != chunk {
            // The sieves say nothing of the kept bytes.
            let last = if self.is_marked(literal) { self.seen } else { self.now };
            let possible = (2 << self.word(last)) - 1;
            self.scratch.marks[literal as usize] =
                Sightings { chunk, slot: NONE, found: 0, possible, known: 0 };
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

    /// The literal occurs at `position`.
    #[inline(always)]
    pub(super) fn mark(&mut self, literal: u32, position: u64) {
        self.mark_words(literal, 1 << self.word(position));
    }

    /// The literal occurs at `position`, and perhaps anywhere after it.
    pub(super) fn mark_onward(&mut self, literal: u32, position: u64) {
        self.mark_words(literal, (2 << self.word(self.now)) - (1 << self.word(position)));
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
        if is_new {
            self.scratch.noted.push(literal);
        }
    }

    pub(super) fn noted(&self) -> &[u32] {
        &self.scratch.noted
    }

    /// Whether a literal that has been noted ends among the new bytes.
    #[inline]
    pub(super) fn arrives(&mut self, literal: u32, meter: &mut Meter) -> Metered<bool> {
        Ok(self.scratch.marks[literal as usize].found != NOTED
            || self.next(literal, self.seen + 1, u64::MAX, meter)? <= self.now)
    }

    /// The first position from `least` on at which the literal ends, if that is no later than `most`
    /// and [`now`](Self::now). Otherwise a position later than one of those, before which it does not.
    #[inline]
    pub(super) fn next(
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

    /// The occurrences in the word of a position that [`next`](Self::next) found, from there on.
    #[inline]
    pub(super) fn bits_from(&self, literal: u32, position: u64) -> u64 {
        let slot = self.scratch.marks[literal as usize].slot;
        self.scratch.words[(slot + self.word(position)) as usize] & u64::MAX << (position % 64)
    }

    /// Settles the word `first` and maybe some after it: each becomes known, or no longer possible.
    fn work_out(&mut self, id: u32, first: u32, last: u32, meter: &mut Meter) -> Metered {
        let mut marks = self.scratch.marks[id as usize];
        let (word, bits) = if id as usize == self.detector.literals.len() {
            let is_here = self.is_end && first == self.word(self.now);
            (first, u64::from(is_here) << (self.now % 64))
        } else {
            let unsettled = ((marks.possible & !marks.known) >> first).trailing_ones();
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

    /// Compares up to `count` words with a literal. Gives the last one that it came to and its bits;
    /// those before it have none.
    #[inline(always)]
    fn compare(&self, id: u32, first: u32, count: u32, meter: &mut Meter) -> Metered<(u32, u64)> {
        let literal = self.detector.literals.get(id);
        let most_steps = Starts::most_steps(literal) as u64;
        // The work is paid for afterwards, so no more may be begun than can be paid for.
        let mut count = u64::from(count);
        if count * most_steps > meter.steps_left {
            count = std::num::NonZero::new(meter.steps_left / most_steps).ok_or(Capped)?.get();
        }
        let bytes = &self.bytes[self.index(self.base + 64 * u64::from(first)) - literal.len..];
        let found = first_starts(self.detector.processor, literal, bytes, count as usize);
        meter.spend(found.steps)?;

        let word = first + found.words as u32 - 1;
        let start = self.base + 64 * u64::from(word);
        // The margins hold stale bytes, and nothing that touches them counts.
        let from = |position: u64| {
            u64::MAX.checked_shl(position.saturating_sub(start).min(64) as u32).unwrap_or(0)
        };
        let too_late = from(self.now + u64::from(!self.is_end));
        Ok((word, found.bits & from(self.origin + literal.len as u64) & !too_late))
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
