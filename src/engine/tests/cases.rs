//! Random dictionaries, and data that nearly matches them.

use fastrand::Rng;

use crate::engine::dictionary::Mode;
use crate::signature::{Chain, Gap, Piece, Signature};

/// What a family of cases is drawn from.
#[derive(Clone, Copy)]
pub(super) struct Family {
    pub(super) alphabet: &'static [u8],
    /// The greatest number of each.
    pub(super) pieces: usize,
    pub(super) piece_len: usize,
    pub(super) signatures: usize,
    pub(super) chains: usize,
    pub(super) links: usize,
    pub(super) gap: i32,
    pub(super) data_len: usize,
    /// Makes the gap before a piece that is not the first.
    pub(super) gaps: fn(&mut Rng, i32, usize) -> Gap,
    pub(super) anchors: bool,
}

pub(super) fn any_gap(rng: &mut Rng, most: i32, len: usize) -> Gap {
    let min = if rng.u8(..6) == 0 {
        -rng.i32(..len.min(60) as i32).max(0)
    } else {
        rng.i32(0..=most) * rng.i32(0..2)
    };
    if rng.u8(..3) == 0 {
        Gap::at_least(min)
    } else {
        Gap::between(min, min + rng.i32(0..=most) * rng.i32(0..3).min(1))
    }
}

pub(super) const SMALL: Family = Family {
    alphabet: b"abAB\0",
    pieces: 12,
    piece_len: 4,
    signatures: 16,
    chains: 2,
    links: 4,
    gap: 8,
    data_len: 120,
    gaps: any_gap,
    anchors: true,
};

/// One gap and few pieces, so that vertices are heavy and suffixes of one another.
pub(super) const DENSE: Family = Family {
    alphabet: b"abA",
    pieces: 8,
    piece_len: 3,
    signatures: 160,
    chains: 1,
    links: 2,
    anchors: false,
    ..SMALL
};

/// Long chains of a few pieces, with gaps too wide for the bytes that a stream keeps.
pub(super) const SHARED: Family = Family {
    alphabet: b"abcA",
    pieces: 6,
    piece_len: 3,
    signatures: 200,
    chains: 2,
    links: 6,
    gap: 150,
    data_len: 1500,
    ..SMALL
};

/// So few pieces that many chains begin with the same one, at different depths.
pub(super) const DEPTHS: Family =
    Family { pieces: 3, piece_len: 2, signatures: 300, links: 3, gap: 40, data_len: 200, ..SMALL };

pub(super) const WIDE: Family = Family {
    alphabet: b"abcdexyzABZ019 ./@`[{\0\x01\x20\x80\xc1\xe1\xff",
    pieces: 400,
    piece_len: 14,
    signatures: 400,
    links: 3,
    gap: 40,
    data_len: 700,
    ..SMALL
};

impl Family {
    /// Letters come alone or in runs.
    fn text(&self, rng: &mut Rng, len: usize) -> Vec<u8> {
        let mut text = Vec::new();
        while text.len() < len {
            let run = if rng.u8(..8) == 0 { rng.usize(1..=len) } else { 1 };
            text.extend(std::iter::repeat_n(self.alphabet[rng.usize(..self.alphabet.len())], run));
        }
        text[..len].to_vec()
    }

    fn chain(&self, rng: &mut Rng, pieces: &[Piece]) -> Chain {
        let piece = |rng: &mut Rng| pieces[rng.usize(..pieces.len())].clone();
        let start = if self.anchors && rng.bool() { any_gap(rng, self.gap, 1) } else { Gap::ANY };
        let mut chain = Chain::new(start, piece(rng));
        for _ in 1..rng.usize(if self.anchors { 1 } else { self.links }..=self.links) {
            let piece = piece(rng);
            chain = chain.then((self.gaps)(rng, self.gap, piece.bytes.len()), piece);
        }
        if self.anchors && rng.u8(..6) == 0 {
            chain.ends_within(rng.u32(..2) * rng.u32(..12))
        } else {
            chain
        }
    }

    /// Noise, with pieces and chains planted in it, some with a byte or a gap that is just wrong.
    pub(super) fn data(&self, rng: &mut Rng, signatures: &[Signature]) -> Vec<u8> {
        let (mut data, len) = (Vec::new(), rng.usize(..=self.data_len));
        while data.len() < len {
            if rng.u8(..3) == 0 {
                let len = rng.usize(1..=self.data_len / 6);
                data.extend(self.text(rng, len));
                continue;
            }
            for link in signatures[rng.usize(..signatures.len())]
                .chains
                .iter()
                .flat_map(|chain| &chain.links)
            {
                let edges = [link.gap.min, link.gap.max.unwrap_or(link.gap.min + 3)];
                let gap = edges[rng.usize(..2)] + [0, 0, 0, 0, 1, -1][rng.usize(..6)];
                data.truncate(data.len().saturating_sub((-gap).max(0) as usize));
                data.extend(self.text(rng, gap.max(0) as usize));
                let spelt = link.piece.bytes.iter().map(|byte| {
                    if link.piece.caseless && rng.bool() {
                        byte.to_ascii_uppercase()
                    } else {
                        *byte
                    }
                });
                data.extend(spelt);
                if rng.u8(..10) == 0 {
                    let at = data.len() - 1 - rng.usize(..link.piece.bytes.len());
                    data[at] ^= 0x20;
                }
            }
        }
        data
    }

    pub(super) fn signatures(&self, rng: &mut Rng) -> Vec<Signature> {
        let piece = |rng: &mut Rng| {
            let len = rng.usize(1..=self.piece_len);
            if rng.u8(..3) == 0 {
                Piece::caseless(self.text(rng, len))
            } else {
                Piece::exact(self.text(rng, len))
            }
        };
        let pieces: Vec<Piece> = (0..rng.usize(1..=self.pieces)).map(|_| piece(rng)).collect();
        let signature = |rng: &mut Rng| {
            (0..rng.usize(1..=self.chains)).map(|_| self.chain(rng, &pieces)).collect()
        };
        (0..rng.usize(1..=self.signatures)).map(|_| signature(rng)).collect()
    }
}

pub(super) fn any_mode(rng: &mut Rng) -> Mode {
    Mode { every_end: rng.u8(..3) == 0, free_start: rng.u8(..8) == 0, free_end: rng.u8(..8) == 0 }
}

/// Cuts `data` at random. Some of the chunks are empty.
pub(super) fn cut<'a>(rng: &mut Rng, mut data: &'a [u8]) -> Vec<&'a [u8]> {
    let (most, mut chunks) = ([1, 5, 200, 10_000][rng.usize(..4)], Vec::new());
    while !data.is_empty() {
        let (chunk, rest) = data.split_at(rng.usize(..=most).min(data.len()));
        chunks.push(chunk);
        data = rest;
    }
    chunks
}

/// Set `DMOG_TEST_ROUNDS` to run that many times the cases.
pub(super) fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count
        * std::env::var("DMOG_TEST_ROUNDS").map_or(1, |rounds| rounds.parse().expect("a number"))
}
