//! What the random tests of the whole engine seldom reach.

use std::ops::ControlFlow::{self, Break, Continue};

use super::{FastPath, Notes};
use crate::engine::dictionary::Dictionary;
use crate::engine::literal::Processor;
use crate::signature::{Chain, Gap, Piece, Signature};
use crate::util::budget::{Budget, Halt};
use crate::util::steps;

struct Harness {
    dictionary: Dictionary,
    path: FastPath,
    notes: Notes,
}

impl Harness {
    fn new(chains: Vec<Chain>, every_end: bool) -> Harness {
        let signatures: Vec<Signature> = chains.into_iter().map(Signature::from).collect();
        let dictionary = Dictionary::new(&(0..).zip(&signatures).collect::<Vec<_>>()).unwrap();
        let path = FastPath::new(Processor::chosen(), &dictionary, every_end);
        Harness { dictionary, path, notes: Notes::default() }
    }

    /// How the fast path ended, and the ends and rules that it reported.
    fn scan(&mut self, data: &[u8]) -> (ControlFlow<Halt>, Vec<(u64, u32)>) {
        let (mut reports, budget) = (Vec::new(), Budget::new(usize::MAX));
        let flow =
            self.path.scan(&self.dictionary, &mut self.notes, data, budget, &mut |rule, end| {
                reports.push((end, rule));
                Continue(())
            });
        (flow, reports)
    }
}

#[test]
fn every_end_of_literals_in_windows_and_of_chains_comes_from_the_fast_path() {
    let chains = vec![
        Chain::new(Gap::ANY, Piece::exact("abc")),
        Chain::new(Gap::between(3, 30), Piece::caseless("ABC")),
        Chain::new(Gap::ANY, Piece::exact("start")).then(Gap::between(0, 4), Piece::exact("b")),
        Chain::new(Gap::at_least(19), Piece::exact("--")),
    ];
    let reports = vec![(3, 0), (7, 1), (15, 2), (16, 0), (16, 1), (17, 2), (21, 3), (22, 3)];
    let (flow, mut found) = Harness::new(chains, true).scan(b"abc aBc startabcb-----");
    assert!(flow.is_continue() && found.is_sorted_by_key(|&(end, _)| end));
    found.sort_unstable();
    assert_eq!(found, reports);
}

#[test]
fn too_many_ends_are_left_whole_to_the_stream_matcher() {
    let literals =
        [&b"\0\0"[..], b"\0\0\0", b"ab"].map(|it| Chain::new(Gap::ANY, Piece::exact(it)));
    let mut scanner = Harness::new(literals.into(), true);
    let (flow, reports) = scanner.scan(&[vec![0; 70_000], b"ab".repeat(60_000)].concat());
    assert!(flow.is_continue() && reports.is_sorted_by_key(|&(end, _)| end));
    assert_eq!(reports.len(), 69_999 + 69_998 + 60_000);
    assert_eq!(scanner.scan(&b"ab".repeat(70_000)), (Break(Halt::OverBudget), vec![]));
}

/// Each piece is at every third byte, and only the last two are at the right distance.
#[test]
fn pieces_that_keep_missing_their_gap_are_passed_a_word_at_a_time() {
    let chain =
        Chain::new(Gap::ANY, Piece::exact("%u0")).then(Gap::between(1, 2), Piece::exact("%u0"));
    let mut scanner = Harness::new(vec![chain], false);
    for count in 400..470 {
        let data = [&b"%u0".repeat(count)[..], b"..%u0", &[b'.'; 100][..count % 100]].concat();
        let steps =
            steps::during(|| assert_eq!(scanner.scan(&data).1, [(3 * count as u64 + 5, 0)]));
        assert!(steps < 3 * data.len() as u64, "{steps}");
    }
}

/// Each trigger is in the data, and asks for a piece that is early, late, near a seam or absent.
#[test]
fn a_block_full_of_triggers_costs_no_pass_for_each() {
    let rng = &mut fastrand::Rng::with_seed(1);
    let mut word = |len| -> Vec<u8> { (0..len).map(|_| rng.alphabetic() as u8).collect() };
    let triggers: Vec<Vec<u8>> = (0..900).map(|_| word(16)).collect();
    let data = triggers.concat();
    let pieces: Vec<Vec<u8>> = (0..triggers.len())
        .map(|index| match index % 4 {
            0 => word(6),
            1 => data[(index % 7 + 1) * data.len() / 8 - index % 5..][..5].to_vec(),
            2 => data[index * 7919 % (data.len() - 9)..][..4 + index % 5].to_vec(),
            _ => [&b"1!"[..], &data[5000..5003]][index / 4 % 2].to_vec(),
        })
        .collect();
    let chain = |(trigger, piece): (&Vec<u8>, &Vec<u8>)| {
        Chain::new(Gap::ANY, Piece::exact(&**trigger)).then(Gap::ANY, Piece::caseless(&**piece))
    };
    let mut expected = Vec::new();
    for (rule, piece) in (0..).zip(&pieces) {
        let after = 16 * (rule as usize + 1);
        let starts = (after..).zip(data[after..].windows(piece.len()));
        let starts = starts.filter(|(_, text)| text.eq_ignore_ascii_case(piece));
        expected.extend(starts.map(|(start, _)| ((start + piece.len()) as u64, rule)));
    }
    expected.sort_unstable();
    let mut scanner = Harness::new(triggers.iter().zip(&pieces).map(chain).collect(), true);
    let (flow, mut found) = scanner.scan(&data);
    let steps = steps::during(|| drop(scanner.scan(&data)));
    assert!(steps < 4 * data.len() as u64, "{steps}");
    found.sort_unstable();
    assert!(flow.is_continue() && expected.len() > 200);
    assert_eq!(found, expected);
}

#[test]
fn a_trigger_fires_again_when_the_count_of_scans_wraps() {
    let mut scanner = Harness::new(vec![Chain::new(Gap::ANY, Piece::exact("rare"))], false);
    for _ in 0..2 {
        assert_eq!(scanner.scan(b"rare").1, [(4, 0)]);
        (1..u16::MAX).for_each(|_| assert_eq!(scanner.scan(b"").1, []));
    }
}

/// Few triggers share each place, so they go to panels where the processor has them.
#[test]
fn triggers_at_many_fixed_places_are_all_found() {
    let data: Vec<u8> = (0..60u8).map(|at| at.wrapping_mul(37)).collect();
    let at = |start: usize, bytes: &[u8]| {
        Chain::new(Gap::between(start as i32, start as i32 + 1), Piece::exact(bytes))
    };
    let chains = (0..56)
        .flat_map(|start| [at(start, &data[start..][..1 + start % 5 % 4]), at(start, b"no")]);
    let mut scanner = Harness::new(chains.collect(), true);
    assert_eq!(scanner.path.probes.len() < 30, Processor::chosen().has_shuffles());
    for len in 0..=data.len() {
        let reports = (0..56).map(|start| (start + 1 + start % 5 % 4, 2 * start as u32));
        let mut expected: Vec<_> = reports.filter(|&(end, _)| end <= len as u64).collect();
        let (_, mut found) = scanner.scan(&data[..len]);
        expected.sort_unstable();
        found.sort_unstable();
        assert_eq!(found, expected);
    }
}
