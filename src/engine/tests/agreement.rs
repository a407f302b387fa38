//! Random dictionaries and data, through every kernel, orientation and budget.

use fastrand::Rng;

use super::oracle::Oracle;
use crate::engine::Workspace;
use crate::engine::dictionary::Mode;
use crate::signature::{Chain, Gap, Piece, Signature};

/// What a family of cases is drawn from.
#[derive(Clone, Copy)]
struct Family {
    alphabet: &'static [u8],
    /// The greatest number of each.
    pieces: usize,
    piece_len: usize,
    signatures: usize,
    chains: usize,
    links: usize,
    gap: i32,
    data_len: usize,
    /// Makes the gap before a piece that is not the first.
    gaps: fn(&mut Rng, i32, usize) -> Gap,
    anchors: bool,
}

fn any_gap(rng: &mut Rng, most: i32, len: usize) -> Gap {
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

const SMALL: Family = Family {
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
const DENSE: Family = Family {
    alphabet: b"abA",
    pieces: 8,
    piece_len: 3,
    signatures: 160,
    chains: 1,
    links: 2,
    anchors: false,
    ..SMALL
};

const WIDE: Family = Family {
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
    fn data(&self, rng: &mut Rng, signatures: &[Signature]) -> Vec<u8> {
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

    /// Gives the number of reports, and of dictionaries that got batches.
    fn check(&self, seeds: std::ops::Range<u64>) -> (usize, usize) {
        let (mut workspace, mut reports, mut batched) = (Workspace::default(), 0, 0);
        for seed in seeds {
            let rng = &mut Rng::with_seed(seed);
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
            let signatures: Vec<Signature> =
                (0..rng.usize(1..=self.signatures)).map(|_| signature(rng)).collect();
            let oracle = Oracle::new(&signatures, rng.usize(..400));
            batched += usize::from(oracle.matchers.iter().any(|it| it.usual.online.has_batches()));
            for _ in 0..3 {
                let data = self.data(rng, &signatures);
                let mode = Mode {
                    every_end: rng.u8(..3) == 0,
                    free_start: rng.u8(..8) == 0,
                    free_end: rng.u8(..8) == 0,
                };
                let most = [1, 5, 200, 10_000][rng.usize(..4)];
                let chunks = std::iter::repeat_with(|| rng.usize(..=most));
                reports +=
                    oracle.check(&mut workspace, &data, chunks, mode, &format!("seed {seed}"));
            }
        }
        (reports, batched)
    }
}

/// Set `DMOG_TEST_ROUNDS` to run that many times the cases.
fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count
        * std::env::var("DMOG_TEST_ROUNDS").map_or(1, |rounds| rounds.parse().expect("a number"))
}

#[test]
fn short_pieces_with_anchors_and_several_chains() {
    assert!(SMALL.check(seeds(400)).0 > 4000);
}

#[test]
fn many_pieces_of_any_bytes() {
    assert!(WIDE.check(seeds(25)).0 > 500);
}

#[test]
fn hundreds_of_pieces_too_short_for_the_wide_filter() {
    assert!(
        Family { pieces: 1500, piece_len: 4, signatures: 700, links: 1, chains: 1, ..WIDE }
            .check(seeds(8))
            .0
            > 500
    );
}

#[test]
fn pieces_longer_than_the_history() {
    assert!(
        Family { pieces: 6, piece_len: 400, signatures: 6, links: 2, data_len: 1500, ..SMALL }
            .check(seeds(30))
            .0
            > 100
    );
}

#[test]
fn data_longer_than_a_window() {
    assert!(
        Family { pieces: 30, signatures: 20, gap: 3000, data_len: 12_000, ..WIDE }
            .check(seeds(6))
            .0
            > 30
    );
}

#[test]
fn more_runs_than_a_stream_can_tell_apart() {
    let runs =
        b"aAbc".iter().flat_map(|&byte| (1..=100).map(move |len| Piece::exact(vec![byte; len])));
    let signatures: Vec<Signature> = runs
        .map(|run| Chain::new(Gap::ANY, Piece::exact("x")).then(Gap::between(0, 2), run).into())
        .collect();
    let data = [&[b'c'; 101][..], b"x", &[b'c'; 99], b"x.", &[b'A'; 100]].concat();
    let (oracle, workspace) = (Oracle::new(&signatures, 50), &mut Workspace::default());
    assert_eq!(oracle.check(workspace, &data, std::iter::repeat(7), Mode::default(), "runs"), 199);
}

#[test]
fn dense_dictionaries_under_each_kind_of_gap() {
    let unbounded = |_: &mut Rng, _, _| Gap::ANY;
    let uniform = |_: &mut Rng, _, _| Gap::between(2, 5);
    // No first piece before these can be checked from the history, so every one has to arrive.
    let far = |_: &mut Rng, _, _| Gap::between(130, 133);
    let far_and_mixed = |rng: &mut Rng, _, _| Gap::between(rng.i32(126..=131), rng.i32(131..140));
    for gaps in [unbounded, uniform, any_gap, far, far_and_mixed] {
        let (reports, batched) = Family { gaps, data_len: 200, ..DENSE }.check(seeds(20));
        assert!(reports > 1000 && batched > 5, "{reports} reports, {batched} with batches");
    }
}

#[test]
fn runs_of_hundreds_of_bytes() {
    let family = Family {
        alphabet: b"aA\0",
        pieces: 5,
        signatures: 5,
        piece_len: 6,
        gap: 300,
        data_len: 3000,
        ..SMALL
    };
    assert!(family.check(seeds(40)).0 > 200);
}

#[test]
fn a_prefix_whose_window_closes_within_a_run_stops_arriving() {
    let chain = Chain::new(Gap::between(0, 200), Piece::exact("aa"))
        .then(Gap::between(130, 140), Piece::exact("aaa"))
        .then(Gap::between(130, 140), Piece::exact("b"));
    let signatures = [chain.into()];
    let (oracle, workspace) = (Oracle::new(&signatures, 0), &mut Workspace::default());
    for (run, reports) in [(485, 1), (486, 0), (800, 0)] {
        let data = [&vec![b'a'; run][..], b"b"].concat();
        for first in [200, 201, 202, 342, 344, 345] {
            let lengths = [first, 1000].into_iter().cycle();
            assert_eq!(
                oracle.check(workspace, &data, lengths, Mode::default(), "closing"),
                reports
            );
        }
    }
}
