//! The distinct literals of a dictionary, and comparing one with data.

use rustc_hash::FxHashMap;

use super::LONGEST;
use crate::util::heap::Heap;
use crate::util::rarity;

/// The bit of each byte by which the two cases of a letter differ.
pub(super) const CASE_BITS: u64 = 0x2020_2020_2020_2020;

/// Makes the two cases of each letter equal, and a few other pairs of bytes from 0x40 up.
#[inline(always)]
pub(crate) fn fold(word: u64) -> u64 {
    word | word >> 1 & CASE_BITS
}

/// A hash whose top bits are the best mixed.
#[inline(always)]
pub(crate) const fn mix(word: u64) -> u64 {
    word.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// The eight bytes from `at`, the first in the lowest bits, with zeros past the end.
#[inline(always)]
pub(crate) fn word_at(data: &[u8], at: usize) -> u64 {
    match (data[at..].first_chunk(), data.last_chunk()) {
        (Some(word), _) => u64::from_le_bytes(*word),
        (_, Some(last)) => {
            u64::from_le_bytes(*last).checked_shr(8 * (at + 8 - data.len()) as u32).unwrap_or(0)
        }
        _ => short_word(&data[at..]),
    }
}

/// Fewer than eight bytes as a word, by loads that overlap where a loop would be mispredicted.
#[inline(never)]
fn short_word(bytes: &[u8]) -> u64 {
    let (len, byte) = (bytes.len(), |at: usize| u64::from(bytes[at]) << (8 * at));
    match (bytes.first_chunk(), bytes.last_chunk()) {
        (Some(first), Some(last)) => {
            u64::from(u32::from_le_bytes(*first))
                | u64::from(u32::from_le_bytes(*last)) << (8 * (len - 4))
        }
        _ if len == 0 => 0,
        _ => byte(0) | byte(len / 2) | byte(len - 1),
    }
}

/// Selects the first `len` bytes of a word, for 1 to 8.
#[inline(always)]
const fn first_bytes(len: usize) -> u64 {
    u64::MAX >> (64 - 8 * len)
}

/// The case bit of each byte of `word` that is a lower-case letter.
#[inline(always)]
fn case_bits(word: u64) -> u64 {
    const EACH: u64 = u64::MAX / 255;
    let low = word & (0x7f * EACH);
    let from_a = low + (0x80 - b'a' as u64) * EACH;
    let past_z = low + (0x7f - b'z' as u64) * EACH;
    (from_a & !past_z & !word & (0x80 * EACH)) >> 2
}

const CASELESS: u8 = 1;
const RUN: u8 = 2;

#[derive(Clone, Copy, Debug)]
struct Stored {
    start: u32,
    len: u8,
    /// [`CASELESS`] and [`RUN`].
    flags: u8,
    telling: [u8; 2],
}

/// Literals of 1 to [`LONGEST`] bytes, numbered from 0.
#[derive(Debug, Default)]
pub(crate) struct Literals {
    /// Back to back, and then a word of padding.
    bytes: Vec<u8>,
    entries: Vec<Stored>,
}

impl Literals {
    #[inline(always)]
    pub(crate) fn get(&self, id: u32) -> Literal<'_> {
        let Stored { start, len, flags, telling } = self.entries[id as usize];
        let (caseless, is_run) = (flags & CASELESS != 0, flags & RUN != 0);
        Literal {
            onward: &self.bytes[start as usize..],
            len: len.into(),
            caseless,
            is_run,
            telling,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn ids(&self) -> std::ops::Range<u32> {
        0..self.len() as u32
    }

    pub(crate) fn memory(&self) -> usize {
        self.bytes.heap() + self.entries.heap()
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Literal<'a> {
    /// Starts with the literal, and goes on for at least a word after it.
    onward: &'a [u8],
    pub(crate) len: usize,
    /// If so the bytes are in lower case, and have a letter among them.
    pub(crate) caseless: bool,
    is_run: bool,
    /// The offsets of two bytes that seldom occur by chance. They differ unless all are equal.
    pub(super) telling: [u8; 2],
}

impl<'a> Literal<'a> {
    #[inline]
    pub(crate) fn bytes(self) -> &'a [u8] {
        &self.onward[..self.len]
    }

    /// Whether it is one byte repeated, and so occurs all along a run of that byte.
    #[inline]
    pub(crate) fn is_run(self) -> bool {
        self.is_run
    }

    #[inline(always)]
    pub(super) fn telling_bytes(self) -> [u8; 2] {
        [self.onward[usize::from(self.telling[0])], self.onward[usize::from(self.telling[1])]]
    }

    /// How many times `data` repeats the literal's first byte before anything else.
    #[inline]
    pub(crate) fn run_length(self, data: &[u8]) -> usize {
        let [wanted, case] =
            [self.onward[0], self.case_bit(0)].map(|it| u64::from_le_bytes([it; 8]));
        let mut len = 0;
        loop {
            let same = ((word_at(data, len) | case) ^ wanted).trailing_zeros() as usize / 8;
            len += same;
            if same < 8 || len >= data.len() {
                return len.min(data.len());
            }
        }
    }

    /// The bit by which the data may differ from the byte at `offset`.
    #[inline]
    pub(crate) fn case_bit(self, offset: usize) -> u8 {
        if self.caseless && self.onward[offset].is_ascii_lowercase() { 0x20 } else { 0 }
    }

    /// Whether the data from `start` begins with this literal.
    #[inline(always)]
    pub(crate) fn occurs_at(self, data: &[u8], start: usize) -> bool {
        if data.len() < start + self.len {
            return false;
        }
        let differing = self.differences(data, start, |found, wanted| found ^ wanted);
        // Letters need be told from other bytes only where nothing but case bits differ.
        differing == 0
            || self.caseless && differing & !CASE_BITS == 0 && self.is_spelt_at(data, start)
    }

    #[inline(never)]
    fn is_spelt_at(self, data: &[u8], start: usize) -> bool {
        self.differences(data, start, |found, wanted| (found | case_bits(wanted)) ^ wanted) == 0
    }

    /// The bits that `compare` gives for any word of the data and of the literal, until they are more
    /// than case bits.
    #[inline(always)]
    fn differences(self, data: &[u8], start: usize, compare: impl Fn(u64, u64) -> u64) -> u64 {
        let word = |bytes: &[u8], at: usize| {
            u64::from_le_bytes(*bytes[at..].first_chunk().expect("a word is left"))
        };
        let Some(last) = self.len.checked_sub(8) else {
            return compare(word_at(data, start), word(self.onward, 0)) & first_bytes(self.len);
        };
        let (found, wanted) = (&data[start..start + self.len], self.bytes());
        // The last words overlap those before them, so that most lengths take no loop to mispredict.
        let differing_at = |at: usize| {
            let at = at.min(last);
            compare(word(found, at), word(wanted, at))
        };
        let (mut differing, mut at) = (differing_at(0) | differing_at(8) | differing_at(last), 16);
        while at < last && differing & !CASE_BITS == 0 {
            differing |= differing_at(at) | differing_at(at + 8) | differing_at(at + 16);
            at += 24;
        }
        differing
    }
}

pub(super) fn is_run(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == bytes[0])
}

/// Gives equal literals one number.
#[derive(Debug, Default)]
pub(crate) struct Interner<'a> {
    literals: Literals,
    ids: FxHashMap<(&'a [u8], bool), u32>,
}

impl<'a> Interner<'a> {
    /// `bytes` are in lower case if `caseless`.
    pub(crate) fn intern(&mut self, bytes: &'a [u8], caseless: bool) -> u32 {
        assert!((1..=LONGEST).contains(&bytes.len()));
        let caseless = caseless && bytes.iter().any(u8::is_ascii_lowercase);
        *self.ids.entry((bytes, caseless)).or_insert_with(|| {
            let Literals { bytes: arena, entries } = &mut self.literals;
            let (start, len) = (arena.len() as u32, bytes.len() as u8);
            let flags = (u8::from(caseless) * CASELESS) | (u8::from(is_run(bytes)) * RUN);
            entries.push(Stored { start, len, flags, telling: telling_offsets(bytes) });
            arena.extend(bytes);
            entries.len() as u32 - 1
        })
    }

    pub(crate) fn finish(mut self) -> Literals {
        self.literals.bytes.extend([0; 8]);
        self.literals.bytes.shrink_to_fit();
        self.literals.entries.shrink_to_fit();
        self.literals
    }
}

/// The rarest byte, and the rarest of another value; at a tie, the two far apart.
fn telling_offsets(bytes: &[u8]) -> [u8; 2] {
    let rarity = |offset: usize| rarity::of_byte(bytes[offset]);
    let first = (0..bytes.len()).max_by_key(|&offset| rarity(offset)).unwrap_or(0);
    let merit =
        |&offset: &usize| (bytes[offset] != bytes[first], rarity(offset), first.abs_diff(offset));
    [first as u8, (0..bytes.len()).max_by_key(merit).unwrap_or(0) as u8]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_letters_match_in_either_case() {
        for wanted in (0..=255u8).filter(|byte| !byte.is_ascii_uppercase()) {
            let (mut interner, bytes) = (Interner::default(), [b'x', wanted]);
            interner.intern(&bytes, true);
            let literals = interner.finish();
            for found in 0..=255u8 {
                let occurs = literals.get(0).occurs_at(&[b'X', found], 0);
                assert_eq!(occurs, found.eq_ignore_ascii_case(&wanted), "{wanted} {found}");
            }
        }
    }
}
