//! Counts steps on dictionaries and data built to hurt. No test here reads a clock.

use super::{compile, scan, stream};
use crate::engine::dictionary::Mode;
use crate::engine::stream::Orientation::{self, Auto, Degeneracy, Threshold};
use crate::engine::{Matcher, Tuning, Workspace};
use crate::signature::{Chain, Gap, Piece, Signature};
use crate::util::steps;

const BYTES: usize = 20_000;

/// Gives the gap of the signature with this index.
type Gaps = fn(usize) -> Gap;
const UNBOUNDED: Gaps = |_| Gap::ANY;
/// Too long for the bytes that a small rule set's streams keep.
const UNIFORM: Gaps = |_| Gap::between(130, 132);
const NON_UNIFORM: Gaps = |index| Gap::between(130 + index as i32 % 3, 134);

fn pairs(lefts: &[String], rights: &[String], gaps: Gaps) -> Vec<Signature> {
    let pairs = lefts.iter().flat_map(|left| rights.iter().map(move |right| (left, right)));
    let chain = |(index, (left, right)): (usize, (&String, &String))| {
        Chain::new(Gap::ANY, Piece::exact(&**left)).then(gaps(index), Piece::exact(&**right))
    };
    pairs.enumerate().map(chain).map(Signature::from).collect()
}

fn names(stem: &str, count: usize) -> Vec<String> {
    (0..count).map(|index| format!("{stem}{index:05}")).collect()
}

/// Each is a suffix of the next.
fn suffix_chain(last: char, count: usize) -> Vec<String> {
    (0..count).map(|len| format!("{}{last}", "-".repeat(len + 1))).collect()
}

/// The steps a byte that `unit` adds when it is repeated after `head`: in a stream, and in a block.
fn cost(matcher: &Matcher, head: &str, unit: &str) -> [f64; 2] {
    let [short, long] = [BYTES, 2 * BYTES].map(|len| {
        // What a workspace has cached changes the cost of the head, which must cancel out.
        let (workspace, mode) = (&mut Workspace::default(), Mode::default());
        let data: Vec<u8> = head.bytes().chain(unit.bytes().cycle().take(len)).collect();
        [
            steps::during(|| drop(stream(matcher, workspace, data.chunks(1000), mode))),
            steps::during(|| drop(scan(matcher, workspace, &data, mode))),
        ]
    });
    [0, 1].map(|form| (long[form] as f64 - short[form] as f64) / BYTES as f64)
}

fn matcher(signatures: &[Signature], orientation: Orientation) -> Matcher {
    compile(signatures, Tuning::new(orientation))
}

#[test]
fn a_star_costs_the_same_with_thousands_of_leaves_as_with_ten() {
    let hub = names("HUB", 1);
    for (gaps, orientation) in [(UNBOUNDED, Degeneracy), (UNIFORM, Threshold), (NON_UNIFORM, Auto)]
    {
        for hub_first in [true, false] {
            let [few, many] = [10, 3000].map(|count| {
                let leaves = names("leaf", count);
                let star =
                    if hub_first { pairs(&hub, &leaves, gaps) } else { pairs(&leaves, &hub, gaps) };
                let matcher = matcher(&star, orientation);
                assert_eq!(matcher.usual.online.shape().degeneracy, 1);
                cost(&matcher, &leaves.concat(), "HUB00000")
            });
            assert!(many[0] <= few[0] + 1.0, "{few:?} {many:?}");
            assert!(many[1] <= many[0] + 10.0, "a block adds its budget at most: {many:?}");
        }
    }
}

#[test]
fn suffix_chains_cost_in_proportion_to_their_length() {
    for gaps in [UNBOUNDED, UNIFORM, NON_UNIFORM] {
        for lsc in [5, 20] {
            let lefts = suffix_chain('L', lsc);
            let paths = lefts
                .iter()
                .zip(names("never", lsc))
                .flat_map(|(left, right)| pairs(std::slice::from_ref(left), &[right], gaps));
            let matcher = matcher(&paths.collect::<Vec<_>>(), Degeneracy);
            assert_eq!(matcher.usual.online.shape().lsc as usize, lsc);
            let unit = &lefts[lsc - 1];
            let an_arrival = cost(&matcher, "", unit)[0] * unit.len() as f64;
            assert!(an_arrival <= 30.0 * lsc as f64, "{an_arrival} for {lsc}");
        }
    }
}

/// All the lefts arrive together, and then all the rights, too late for any gap but an unbounded one.
fn complete_bipartite(side: usize, gaps: Gaps, orientation: Orientation) -> (Matcher, f64) {
    let (lefts, rights) = (suffix_chain('L', side), suffix_chain('R', side));
    let matcher = matcher(&pairs(&lefts, &rights, gaps), orientation);
    let unit = [&lefts[side - 1], ".".repeat(140).as_str(), &rights[side - 1]].concat();
    let a_round = cost(&matcher, "", &unit)[0] * unit.len() as f64;
    (matcher, a_round)
}

#[test]
fn a_dense_dictionary_costs_delta_times_lsc_by_degeneracy() {
    for gaps in [UNBOUNDED, UNIFORM, NON_UNIFORM] {
        for side in [16, 64] {
            let (matcher, a_round) = complete_bipartite(side, gaps, Degeneracy);
            let shape = matcher.usual.online.shape();
            assert_eq!((shape.degeneracy as usize, shape.lsc as usize), (side, side));
            assert!(a_round <= 8.0 * shape.degeneracy_bound as f64, "{a_round} {shape:?}");
        }
    }
}

#[test]
fn the_threshold_orientation_is_chosen_where_it_costs_less() {
    // The windows count to the right piece's end, so pieces of one length keep them uniform.
    for gaps in [UNBOUNDED, UNIFORM, NON_UNIFORM] {
        let (lefts, rights) = (suffix_chain('L', 100), names("right", 100));
        let [auto, degeneracy] = [Auto, Degeneracy]
            .map(|orientation| matcher(&pairs(&lefts, &rights, gaps), orientation));
        let shape = auto.usual.online.shape();
        assert_eq!(shape.chosen, Threshold);
        let unit = &lefts[99];
        let a_round = cost(&auto, "", unit)[0] * unit.len() as f64;
        // Reading a literal takes a step for each of its bytes, and all the lefts end together.
        let reading = lefts.iter().map(|left| 2.0 * left.len() as f64).sum::<f64>();
        let most = 3.0 * shape.threshold_bound.unwrap() as f64 + reading;
        assert!(a_round <= most, "{a_round} {shape:?}");
        assert!(
            shape.threshold_bound.unwrap() * 4 < degeneracy.usual.online.shape().degeneracy_bound
        );
    }
    let sparse = matcher(&pairs(&names("HUB", 1), &names("leaf", 100), UNIFORM), Auto);
    assert_eq!(sparse.usual.online.shape().chosen, Degeneracy);
}

#[test]
fn batches_take_a_fraction_of_the_steps_on_a_dense_dictionary() {
    // Under unbounded gaps every signature would match at once, and then cost nothing.
    for gaps in [UNIFORM, NON_UNIFORM] {
        let [(_, batched), (_, plain)] =
            [Threshold, Degeneracy].map(|it| complete_bipartite(100, gaps, it));
        assert!(batched * 2.0 < plain, "{batched} {plain}");
    }
}

#[test]
fn many_first_steps_on_one_literal_cost_a_logarithm() {
    let at = |offset| {
        Chain::new(Gap::between(offset, offset), Piece::exact("ab"))
            .then(Gap::between(200, 201), Piece::exact("never"))
    };
    let signatures: Vec<Signature> = (0..10_000).map(|index| at(13 * index).into()).collect();
    assert!(cost(&matcher(&signatures, Auto), "", "ab")[0] < 30.0);
}

#[test]
fn a_stream_keeps_nothing_for_what_has_not_matched_and_no_more_as_it_goes_on() {
    let matcher = matcher(&pairs(&names("left", 1), &names("right", 100), UNIFORM), Auto);
    let (workspace, mode) = (&mut Workspace::default(), Mode::default());
    let mut flow = matcher.open(mode);
    let mut memory_after = |unit: &str| {
        let flow_on = matcher.feed(
            &mut flow,
            workspace,
            unit.repeat(500).as_bytes(),
            mode,
            &mut |_, _| unreachable!(),
        );
        assert!(flow_on.is_continue());
        flow.heap_memory()
    };
    assert_eq!(memory_after("right00007 "), 0);
    let settled = memory_after("left00000 ");
    assert!(settled > 0 && (0..20).all(|_| memory_after("left00000 ") == settled));
}

#[test]
fn a_signature_of_many_chains_costs_a_constant_for_each() {
    let pieces = names("piece", 2000);
    let signature =
        pieces.iter().map(|piece| Chain::new(Gap::ANY, Piece::exact(&**piece))).collect();
    let (matcher, data) = (matcher(&[signature], Auto), pieces.concat());
    let workspace = &mut Workspace::default();
    let steps = steps::during(|| {
        assert_eq!(
            stream(&matcher, workspace, data.as_bytes().chunks(1000), Mode::default()).len(),
            1
        )
    });
    assert!(steps < 15 * data.len() as u64, "{steps}");
}

#[test]
fn a_flood_of_one_byte_is_passed_over() {
    let (gap, pair) = (Gap::between(0, 90), || Piece::exact("aa"));
    let chain = Chain::new(Gap::ANY, pair())
        .then(gap, pair())
        .then(gap, pair())
        .then(gap, Piece::exact("never"));
    let per_byte = cost(&matcher(&[chain.into()], Auto), "", "a")[0];
    assert!(per_byte < 0.5, "{per_byte}");
}

/// A chain in which `#` stands for the number of the rule.
type Rules = fn(usize) -> Vec<Chain>;

fn chain(number: usize, links: &[(Gap, &str)]) -> Chain {
    let piece = |text: &str| Piece::exact(text.replace('#', &format!("{number:05}")));
    let first = Chain::new(links[0].0, piece(links[0].1));
    links[1..].iter().fold(first, |chain, &(gap, text)| chain.then(gap, piece(text)))
}

#[test]
fn shared_pieces_cost_no_more_with_twenty_times_the_rules() {
    const ANY: Gap = Gap::ANY;
    const FAR: Gap = Gap::between(3000, 3009);
    const WIDE: Gap = Gap::between(0, 1_000_000);
    const NEXT: Gap = Gap::between(0, 0);
    let shapes: [(&str, Rules); 10] = [
        ("AB", |n| vec![chain(n, &[(ANY, "rare#"), (ANY, "AB"), (FAR, "late#")])]),
        ("AB", |n| vec![chain(n, &[(ANY, "rare#"), (WIDE, "AB"), (FAR, "late#")])]),
        ("AB", |n| vec![chain(n, &[(ANY, "rare#"), (WIDE, "AB"), (WIDE, "CD")])]),
        ("CD", |n| vec![chain(n, &[(ANY, "rare#"), (WIDE, "AB"), (WIDE, "CD")])]),
        ("AB.CD", |n| vec![chain(n, &[(ANY, "rare#"), (WIDE, "AB"), (NEXT, "CD")])]),
        ("AB.CD", |n| vec![chain(n, &[(ANY, "rare#"), (ANY, "AB"), (NEXT, "CD")])]),
        ("AB", |n| vec![chain(n, &[(Gap::at_least(n as i32), "AB"), (ANY, "late#")])]),
        ("AB", |n| vec![chain(n, &[(ANY, "rare#"), (ANY, "AB")])]),
        ("A", |n| vec![chain(n, &[(ANY, "A"), (FAR, "A"), (NEXT, "late#")])]),
        ("AB", |n| ["rare#", "AB", "late#"].map(|text| chain(n, &[(ANY, text)])).into()),
    ];
    let head = names("rare", 1000).concat();
    for (index, (unit, shape)) in shapes.into_iter().enumerate() {
        let [few, many] = [50, 1000].map(|count| {
            let signatures: Vec<Signature> =
                (0..count).map(|number| shape(number).into_iter().collect()).collect();
            cost(&matcher(&signatures, Auto), &head, unit)[0]
        });
        // Fuller sieves take a few more steps for a byte, within their allowance.
        assert!(many <= few + 3.0, "shape {index}: {few} steps a byte, and then {many}");
    }
}

#[test]
fn a_long_chain_costs_next_to_nothing_on_a_run_of_its_first_byte() {
    let links: Vec<_> = std::iter::repeat_n((Gap::between(1, 1), "a"), 200).collect();
    let links = [&[(Gap::ANY, "a")], &links[..], &[(Gap::between(1, 1), "EVILPAYLOAD")]].concat();
    let per_byte = cost(&matcher(&[chain(0, &links).into()], Auto), "", "a")[0];
    assert!(per_byte < 0.1, "{per_byte}");
}

#[test]
fn many_depths_of_one_literal_cost_a_short_stream_no_more_than_few() {
    fn depth(number: usize) -> Gap {
        Gap::between(0, 10 * number as i32)
    }
    let shapes: [Rules; 2] = [
        |n| vec![chain(n, &[(depth(n), "AB"), (Gap::ANY, "late#")])],
        |n| vec![chain(n, &[(depth(n), "AB")]), chain(n, &[(Gap::ANY, "late#")])],
    ];
    for shape in shapes {
        let [few, many] = [50, 1000].map(|count| {
            let signatures: Vec<Signature> =
                (0..count).map(|number| shape(number).into_iter().collect()).collect();
            let (matcher, workspace) = (matcher(&signatures, Auto), &mut Workspace::default());
            // The second rule's depth just holds the literal, and the first one's does not.
            let data = b"..........ABlate00000late00001";
            let mut reports = Vec::new();
            let steps = steps::during(|| {
                reports = stream(&matcher, workspace, data.chunks(100), Mode::default());
            });
            assert_eq!(reports, [(30, 1)]);
            steps
        });
        // Fuller sieves take a few more steps. A step for each depth would add 950.
        assert!(many <= few + 100, "{few} steps, and then {many}");
    }
}

#[test]
fn a_queue_that_newcomers_keep_alive_lets_its_old_segments_go() {
    let lefts = names("left", 1000);
    let signatures = pairs(&lefts, &names("right", 1), |_| Gap::between(500, 506));
    let (matcher, mode) = (matcher(&signatures, Auto), Mode::default());
    let (workspace, mut flow) = (&mut Workspace::default(), matcher.open(mode));
    let mut memory_after = |lefts: &[String]| {
        for left in lefts {
            let data = left.repeat(30);
            let flow_on = matcher.feed(
                &mut flow,
                workspace,
                data.as_bytes(),
                mode,
                &mut |_, _| unreachable!(),
            );
            assert!(flow_on.is_continue());
        }
        flow.heap_memory()
    };
    let (early, late) = (memory_after(&lefts[..100]), memory_after(&lefts[100..]));
    assert!(early > 0 && late <= 2 * early, "{early} bytes, and then {late}");
}

#[test]
fn an_owner_that_keeps_failing_is_tried_a_word_at_a_time() {
    // The piece occurs at every third byte, and never at the distance that the rule asks for.
    let links = [(Gap::ANY, "ab"), (Gap::between(2, 3), "ab")];
    let (matcher, data) = (matcher(&[chain(0, &links).into()], Auto), "abc".repeat(10_000));
    let (workspace, chunks) = (&mut Workspace::default(), data.as_bytes().chunks(3000));
    let steps = steps::capped_during(|| {
        assert_eq!(stream(&matcher, workspace, chunks, Mode::default()), []);
    });
    // Tried singly, each occurrence of the owner would take a look-up of its own and one more.
    assert!(steps < 15_000, "{steps}");
}
