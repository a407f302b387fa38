//! Under a cap, or when allocations fail, no match is lost and no limit is passed.

use fastrand::Rng;

use super::cases::{DENSE, DEPTHS, Family, SHARED, SMALL, any_mode, cut, seeds};
use super::{Reports, compile, reference, scan, stream, stream_and_inspect};
use crate::engine::stream::GRACE_BYTES;
use crate::engine::stream::Orientation::{Auto, Threshold};
use crate::engine::{CAPPED, Caps, Mode, Tuning, Workspace};
use crate::signature::{Chain, Gap, Piece, Signature};
use crate::util::budget::Allowance;
use crate::util::meter::failures;
use crate::util::steps;

const FAMILIES: [Family; 4] = [
    SMALL,
    Family { signatures: 60, ..DENSE },
    Family { signatures: 30, data_len: 500, ..SHARED },
    DEPTHS,
];

/// Holds the reports of a stream to the true ones. Gives how many were capped.
///
/// The reports of a rule that are not capped are true, and so are all there. The rest of its true
/// ones lie after the start of the call that gave it up, and then it is reported no more.
fn check(reports: &Reports, expected: &Reports, rules: usize, case: &str) -> usize {
    assert!(reports.is_sorted_by_key(|&(end, _)| end), "{case}");
    let ends = |reports: &Reports, rule: u32| -> Vec<u64> {
        reports.iter().filter(|report| report.1 == rule).map(|report| report.0).collect()
    };
    let mut count = 0;
    for rule in 0..rules as u32 {
        let (exact, capped) = (ends(reports, rule), ends(reports, rule | CAPPED));
        let expected = ends(expected, rule);
        match capped[..] {
            [] => assert_eq!(exact, expected, "rule {rule}, {case}"),
            [at] => {
                assert!(expected.starts_with(&exact), "rule {rule}, {case}");
                assert!(exact.iter().all(|&end| end <= at), "rule {rule}, {case}");
                count += 1;
            }
            _ => panic!("rule {rule} was given up twice, {case}"),
        }
    }
    count
}

fn is_each_once(reports: &Reports) -> bool {
    let mut rules: Vec<u32> = reports.iter().map(|&(_, rule)| rule & !CAPPED).collect();
    rules.sort_unstable();
    rules.windows(2).all(|pair| pair[0] != pair[1])
}

#[test]
fn a_stream_keeps_to_its_caps_and_loses_no_match() {
    let (workspace, mut some, mut all) = (&mut Workspace::default(), 0, 0);
    for seed in seeds(400) {
        let rng = &mut Rng::with_seed(seed);
        let family = FAMILIES[rng.usize(..FAMILIES.len())];
        let signatures = family.signatures(rng);
        let caps = Caps {
            stream_memory: (seed % 4 != 0).then(|| rng.usize(..3000)),
            work_per_byte: (seed % 4 != 1).then(|| rng.u32(..12)),
        };
        let tuning = Tuning::new(if rng.bool() { Auto } else { Threshold }).with_caps(caps);
        let (matcher, mode) = (compile(&signatures, tuning), any_mode(rng));
        let (data, case) = (family.data(rng, &signatures), format!("seed {seed}, {caps:?}"));
        let (chunks, mut reports) = (cut(rng, &data).into_iter(), Vec::new());
        let work = steps::capped_during(|| {
            reports = stream_and_inspect(&matcher, workspace, chunks, mode, |flow| {
                assert!(flow.heap_memory() <= caps.stream_memory.unwrap_or(usize::MAX), "{case}");
            });
        });
        let most_work = |steps| u64::from(steps) * (data.len() as u64 + GRACE_BYTES);
        assert!(caps.work_per_byte.is_none_or(|steps| work <= most_work(steps)), "{case}");
        assert!(mode.every_end || is_each_once(&reports), "{case}");
        let expected = reference::reports(&signatures, &data, mode);
        let capped = check(&reports, &expected, signatures.len(), &case);
        some += usize::from(capped > 0 && capped < reports.len());
        all += usize::from(capped == signatures.len());
    }
    assert!(some > 50 && all > 5, "{some} with some rules capped, {all} with all");
}

#[test]
fn a_block_keeps_to_the_cap_on_work_and_loses_no_match() {
    let (workspace, mut capped) = (&mut Workspace::default(), 0);
    for seed in seeds(150) {
        let (rng, family) = (&mut Rng::with_seed(seed), FAMILIES[seed as usize % FAMILIES.len()]);
        let (signatures, limit) = (family.signatures(rng), rng.u32(..6));
        let caps = Caps { stream_memory: Some(0), work_per_byte: Some(limit) };
        let allowance = Allowance::Fixed(rng.usize(..200));
        let matcher =
            compile(&signatures, Tuning { allowance, ..Tuning::new(Auto).with_caps(caps) });
        let (data, mut reports) = (family.data(rng, &signatures), Vec::new());
        let work =
            steps::capped_during(|| reports = scan(&matcher, workspace, &data, Mode::default()));
        assert!(work <= u64::from(limit) * (data.len() as u64 + GRACE_BYTES), "seed {seed}");
        let expected = reference::reports(&signatures, &data, Mode::default());
        let has = |reports: &Reports, rule| reports.iter().any(|it| it.1 & !CAPPED == rule);
        assert!(
            is_each_once(&reports) && expected.iter().all(|it| has(&reports, it.1)),
            "seed {seed}"
        );
        assert!(reports.iter().all(|it| it.1 & CAPPED != 0 || has(&expected, it.1)), "seed {seed}");
        capped += reports.iter().filter(|it| it.1 & CAPPED != 0).count();
    }
    assert!(capped > 100, "{capped}");
}

#[test]
fn any_allocation_may_fail() {
    let mut capped = 0;
    for seed in seeds(300) {
        let (rng, family) = (&mut Rng::with_seed(seed), FAMILIES[seed as usize % FAMILIES.len()]);
        let signatures = family.signatures(rng);
        let caps = Caps { stream_memory: rng.bool().then_some(1 << 30), work_per_byte: None };
        let tuning = Tuning::new(if rng.bool() { Auto } else { Threshold }).with_caps(caps);
        let (matcher, mode) = (compile(&signatures, tuning), any_mode(rng));
        let (data, workspace) = (family.data(rng, &signatures), &mut Workspace::default());
        let chunks = cut(rng, &data).into_iter();
        let reports = failures::after(rng.u64(..30), || stream(&matcher, workspace, chunks, mode));
        let expected = reference::reports(&signatures, &data, mode);
        capped += check(&reports, &expected, signatures.len(), &format!("seed {seed}"));
    }
    assert!(capped > 500, "{capped}");
}

#[test]
fn only_the_rule_that_needs_the_memory_is_given_up() {
    let pair = |left: &str, gap, right: &str| -> Signature {
        Chain::new(Gap::ANY, Piece::exact(left)).then(gap, Piece::exact(right)).into()
    };
    let signatures = [
        pair("AB", Gap::between(100_000, 100_000), "far and rare"),
        pair("AB", Gap::between(0, 3), "near"),
        pair("absent", Gap::ANY, "AB"),
    ];
    let caps = Caps { stream_memory: Some(4096), work_per_byte: None };
    let matcher = compile(&signatures, Tuning::new(Auto).with_caps(caps));
    let data = "AB".repeat(40_000) + "near";
    let chunks = data.as_bytes().chunks(1000);
    let reports = stream(&matcher, &mut Workspace::default(), chunks, Mode::default());
    assert_eq!(Vec::from_iter(reports.iter().map(|&(_, rule)| rule)), [CAPPED, 1]);
}
