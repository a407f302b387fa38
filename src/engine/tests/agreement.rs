//! Random dictionaries and data, through every kernel, orientation and budget.

use fastrand::Rng;

use super::cases::{DENSE, DEPTHS, Family, SHARED, SMALL, WIDE, any_gap, any_mode, seeds};
use super::oracle::Oracle;
use super::{compile, reference, stream};
use crate::engine::dictionary::Mode;
use crate::engine::literal::Processor;
use crate::engine::{Orientation, Tuning, Workspace};
use crate::signature::{Chain, Gap, Link, Piece, Signature};

impl Family {
    /// Gives the number of reports, and of dictionaries that got batches.
    fn check(&self, seeds: std::ops::Range<u64>) -> (usize, usize) {
        let (mut workspace, mut reports, mut batched) = (Workspace::default(), 0, 0);
        for seed in seeds {
            let rng = &mut Rng::with_seed(seed);
            let signatures = self.signatures(rng);
            let oracle = Oracle::new(&signatures, rng.usize(..400));
            batched += usize::from(oracle.matchers.iter().any(|it| it.usual.online.has_batches()));
            for _ in 0..3 {
                let data = self.data(rng, &signatures);
                let mode = any_mode(rng);
                let most = [1, 5, 200, 10_000][rng.usize(..4)];
                let chunks = std::iter::repeat_with(|| rng.usize(..=most));
                reports +=
                    oracle.check(&mut workspace, &data, chunks, mode, &format!("seed {seed}"));
            }
        }
        (reports, batched)
    }
}

#[test]
fn short_pieces_with_anchors_and_several_chains() {
    assert!(SMALL.check(seeds(400)).0 > 4000);
}

#[test]
fn many_depths_of_a_few_pieces() {
    assert!(DEPTHS.check(seeds(20)).0 > 2000);
}

#[test]
fn many_owners_that_wait_far_ahead_for_a_few_pieces() {
    let far = |rng: &mut Rng, _, _| Gap::between(rng.i32(100..=130), rng.i32(130..160));
    let family =
        Family { pieces: 40, signatures: 100, links: 3, gaps: far, data_len: 4000, ..WIDE };
    assert!(Family { anchors: false, piece_len: 5, ..family }.check(seeds(12)).0 > 100);
}

#[test]
fn common_pieces_that_seldom_fit_their_narrow_gaps() {
    let narrow = |rng: &mut Rng, most, _| {
        let least = rng.i32(0..=most);
        Gap::between(least, least + [0, 0, 1, 2, 62, 64][rng.usize(..6)])
    };
    let family = Family { alphabet: b"abcdA", piece_len: 3, gap: 70, data_len: 3000, ..SMALL };
    assert!(Family { gaps: narrow, chains: 1, links: 5, ..family }.check(seeds(40)).0 > 500);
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
fn hundreds_of_runs_of_a_few_bytes() {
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
    // Too far for the kept bytes, so that the first piece needs a history.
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

#[test]
fn long_chains_that_share_a_few_pieces() {
    assert!(SHARED.check(seeds(10)).0 > 1000);
}

#[test]
fn wide_gaps_between_pieces_that_are_seldom_there() {
    let family = Family { alphabet: b"abcdefgh", pieces: 20, signatures: 12, gap: 60, ..SHARED };
    assert!(Family { data_len: 800, ..family }.check(seeds(150)).0 > 1000);
}

#[test]
fn more_awaited_literals_than_are_sought_one_by_one() {
    let family = Family { pieces: 300, piece_len: 2, signatures: 250, chains: 1, ..WIDE };
    assert!(Family { gap: 200, data_len: 2500, ..family }.check(seeds(8)).0 > 500);
}

#[test]
fn floods_that_come_and_go() {
    // One scratch serves all the dictionaries, as the automata's cached transitions must allow.
    let (workspace, mut reports) = (&mut Workspace::default(), 0);
    let family = Family { alphabet: b"abcA\0", piece_len: 6, data_len: 300, ..SMALL };
    for seed in seeds(40) {
        let rng = &mut Rng::with_seed(seed);
        let (signatures, mut data) = (family.signatures(rng), Vec::new());
        for _ in 0..4 {
            let unit = family.data(rng, &signatures);
            let unit = &unit[..unit.len().min(rng.usize(1..12))];
            data.extend(unit.iter().cycle().take(rng.usize(..1500)));
            data.extend(family.data(rng, &signatures));
        }
        let (matcher, mode) = (compile(&signatures, Tuning::new(Orientation::Auto)), any_mode(rng));
        let mut found = stream(&matcher, workspace, data.chunks(rng.usize(100..600)), mode);
        found.sort_unstable();
        assert_eq!(found, reference::reports(&signatures, &data, mode), "seed {seed}");
        reports += found.len();
    }
    assert!(reports > 1000, "{reports}");
}

#[test]
fn lone_matches_at_each_distance_from_a_seam_of_a_quiet_stream() {
    let (workspace, mut reports) = (&mut Workspace::default(), 0);
    for seed in seeds(30) {
        let rng = &mut Rng::with_seed(seed);
        let signatures = [6, 120][rng.usize(..2)];
        let family = Family { signatures, piece_len: 23, chains: 1, links: 2, data_len: 6, ..WIDE };
        let (signatures, mut data) = (family.signatures(rng), Vec::new());
        // A stream skims only while no piece of one byte is sought.
        let is_long = |link: &Link| link.piece.bytes.len() > 1;
        let signatures: Vec<_> =
            signatures.into_iter().filter(|it| it.chains[0].links.iter().all(is_long)).collect();
        if signatures.is_empty() {
            continue;
        }
        let len = [22, 64, 71, 150, 300][rng.usize(..5)];
        for distance in 0..60 {
            data.resize(data.len().next_multiple_of(len) + 8 * len - 30 + distance, b'~');
            data.extend(family.data(rng, &signatures));
        }
        let mode = Mode { every_end: true, ..Mode::default() };
        let expected = reference::reports(&signatures, &data, mode);
        for processor in Processor::available() {
            let matcher =
                compile(&signatures, Tuning { processor, ..Tuning::new(Orientation::Auto) });
            let mut found = stream(&matcher, workspace, data.chunks(len), mode);
            found.sort_unstable();
            assert_eq!(found, expected, "seed {seed}, {processor:?}");
        }
        reports += expected.len();
    }
    assert!(reports > 500, "{reports}");
}

#[test]
fn pieces_behind_the_first_gate_of_a_stream() {
    // A piece may overlap its gate, or lie so far before its owner that it needs a history.
    let gaps = |rng: &mut Rng, _, len: usize| match rng.u8(..4) {
        0 => Gap::between(130, 132),
        1 => Gap::at_least(1 - len as i32),
        _ => Gap::ANY,
    };
    let family =
        Family { pieces: 900, piece_len: 24, chains: 1, anchors: false, data_len: 6, gaps, ..WIDE };
    let (workspace, mut reports, mut with_gates) = (&mut Workspace::default(), 0, 0);
    for seed in seeds(8) {
        let rng = &mut Rng::with_seed(seed);
        let mut signatures = family.signatures(rng);
        let overlapping = Chain::new(Gap::ANY, Piece::exact("Quizzed!"))
            .then(Gap::at_least(-31), Piece::exact("#QXJ%K^W~ and then the Quizzed!?"));
        signatures.push(overlapping.into());
        let matcher = compile(&signatures, Tuning::new(Orientation::Auto));
        with_gates += usize::from(matcher.usual.online.has_gates());
        for len in 1..60 {
            let overlap = b"..........#QXJ%K^W~ and then the Quizzed!?".to_vec();
            for data in [family.data(rng, &signatures), overlap] {
                let mut found = stream(&matcher, workspace, data.chunks(len), Mode::default());
                found.sort_unstable();
                assert_eq!(
                    found,
                    reference::reports(&signatures, &data, Mode::default()),
                    "seed {seed}"
                );
                reports += found.len();
            }
        }
    }
    assert!(reports > 200 && with_gates >= 2, "{reports} reports, {with_gates} with gates");
}
