//! Holds [`Contents`] to a backtracking search that works as the hosts do.

use std::ops::ControlFlow::Continue;

use fastrand::Rng;

use super::*;
use crate::{BufferId, Builder, Flags};

/// A content, or `None` for an option that may put the cursor anywhere.
type HostRule = [Option<Content>];

/// Where a host may find `content`: the start and the end of its window, not cut to the data.
fn window(dialect: Dialect, content: &Content, cursor: i64) -> (i64, Option<i64>) {
    let start = i64::from(content.skip) + if content.relative { cursor } else { 0 };
    (
        start,
        content.size.map(|size| start + i64::from(size)).filter(|&end| {
            // Suricata's end wraps round.
            !(dialect == Dialect::Suricata && end < 0)
        }),
    )
}

/// The end of each occurrence that the host tries.
fn ends(dialect: Dialect, content: &Content, cursor: i64, data: &[u8]) -> Vec<i64> {
    let Piece { bytes, caseless } = &content.piece;
    let is_piece =
        |text: &[u8]| if *caseless { text.eq_ignore_ascii_case(bytes) } else { text == bytes };
    let within = |start: i64, end: Option<i64>| -> Vec<i64> {
        let found = (0..).zip(data.windows(bytes.len())).filter(|&(_, text)| is_piece(text));
        let ends = found.filter(|&(at, _)| at >= start).map(|(at, _)| at + bytes.len() as i64);
        ends.filter(|&at| end.is_none_or(|end| at <= end)).collect()
    };
    let (start, end) = window(dialect, content, cursor);
    let mut ends = within(start, end);
    if dialect == Dialect::Snort3 && start < 0 && !ends.is_empty() {
        // A retry measures the size from the start of the buffer.
        ends = within(0, content.size.map(i64::from));
    }
    ends.retain(|&end| !content.ends_buffer || end == data.len() as i64);
    ends
}

fn matches(dialect: Dialect, rule: &HostRule, cursor: i64, data: &[u8]) -> bool {
    let cursors = match rule.first() {
        None => return true,
        Some(None) => (0..=data.len() as i64).collect(),
        Some(Some(content)) => ends(dialect, content, cursor, data),
    };
    cursors.into_iter().any(|cursor| matches(dialect, &rule[1..], cursor, data))
}

/// Whether Snort 3 may suspend the rule with a content still to find.
fn suspends(rule: &HostRule, cursor: i64, data: &[u8]) -> bool {
    let len = data.len() as i64;
    let Some(Some(content)) = rule.first() else { return rule.iter().any(Option::is_some) };
    let (start, end) = window(Dialect::Snort3, content, cursor);
    cursor == len
        || start >= len
        || end.is_some_and(|end| end > len || start < 0)
        || (ends(Dialect::Snort3, content, cursor, data).into_iter())
            .any(|cursor| suspends(&rule[1..], cursor, data))
}

fn text(rng: &mut Rng, lengths: std::ops::Range<usize>) -> Vec<u8> {
    (0..rng.usize(lengths)).map(|_| rng.choice(*b"aabbAc").unwrap()).collect()
}

/// With `forward`, no window starts before the cursor, and nothing loses it.
fn random_rule(rng: &mut Rng, dialect: Dialect, forward: bool) -> Vec<Option<Content>> {
    let option = |rng: &mut Rng| {
        let (bytes, relative) = (text(rng, 1..4), rng.u8(..3) > 0);
        let backward = !forward && (relative || dialect == Dialect::Snort3);
        let size = rng.bool().then(|| bytes.len() as u32 + rng.u32(..6));
        let content = Content {
            piece: if rng.u8(..4) == 0 { Piece::caseless(bytes) } else { Piece::exact(bytes) },
            relative,
            skip: if rng.bool() { 0 } else { rng.i32(if backward { -9 } else { 0 }..6) },
            size,
            ends_buffer: dialect == Dialect::Suricata && !forward && rng.u8(..10) == 0,
        };
        (forward || rng.u8(..8) > 0).then_some(content)
    };
    (0..rng.usize(1..5)).map(|_| option(rng)).collect()
}

fn contents(dialect: Dialect, rule: &HostRule) -> Contents {
    let mut contents = Contents::new(dialect);
    for option in rule {
        match option {
            Some(content) => contents.add(content.clone()).unwrap(),
            None => contents.lose_cursor(),
        }
    }
    contents
}

/// Gives `check` random rules and data, and wants it to have returned each verdict in `expected`.
fn for_random_cases(
    dialect: Dialect,
    forward: bool,
    expected: &[Verdict],
    mut check: impl FnMut(&HostRule, &Contents, &[u8]) -> Verdict,
) {
    let (mut rng, mut verdicts) = (Rng::with_seed(5), Vec::new());
    for _ in 0..600 {
        let rule = random_rule(&mut rng, dialect, forward);
        let contents = contents(dialect, &rule);
        verdicts.extend((0..20).map(|_| check(&rule, &contents, &text(&mut rng, 1..24))));
    }
    for verdict in expected {
        assert!(verdicts.iter().filter(|&it| it == verdict).count() > 400, "few of {verdict:?}");
    }
}

const CLOSED: [Verdict; 2] = [Verdict::NoMatch, Verdict::Match];
const OPEN: [Verdict; 3] = [Verdict::NoMatch, Verdict::Match, Verdict::MayContinue];

#[test]
fn what_a_host_matches_is_a_match_and_forward_windows_are_exact() {
    let scratch = &mut Scratch::new();
    for dialect in [Dialect::Suricata, Dialect::Snort3] {
        for forward in [false, true] {
            for_random_cases(dialect, forward, &CLOSED, |rule, contents, data| {
                let verdict = contents.test(scratch, data, false).unwrap();
                let wanted = CLOSED[usize::from(matches(dialect, rule, 0, data))];
                let is_loosened = !forward && verdict == Verdict::Match;
                assert!(verdict == wanted || is_loosened, "{dialect:?} {rule:?} {data:?}");
                verdict
            });
        }
    }
}

#[test]
fn what_snort_may_resume_is_kept() {
    let scratch = &mut Scratch::new();
    for forward in [false, true] {
        let (mut needed, mut surplus) = (0, 0);
        for_random_cases(Dialect::Snort3, forward, &OPEN, |rule, contents, data| {
            let verdict = contents.test(scratch, data, true).unwrap();
            let is_needed = matches(Dialect::Snort3, rule, 0, data) || suspends(rule, 0, data);
            assert!(!is_needed || verdict != Verdict::NoMatch, "{rule:?} {data:?}");
            needed += usize::from(is_needed);
            surplus += usize::from(!is_needed && verdict != Verdict::NoMatch);
            verdict
        });
        assert!(surplus * 10 < needed, "{surplus} kept beside the {needed} that must be");
    }
}

#[test]
fn a_database_of_the_chains_agrees_with_the_test() {
    let (mut rng, scratch) = (Rng::with_seed(6), &mut Scratch::new());
    let (mut all, mut builder) = (Vec::new(), Builder::new());
    for sid in 0..300 {
        let it = contents(Dialect::Auto, &random_rule(&mut rng, Dialect::Suricata, false));
        builder.add_signature("payload", 1, sid, it.chains().into_iter().collect()).unwrap();
        all.push(it);
    }
    let database = builder.build().unwrap();
    for _ in 0..100 {
        let (data, mut reported) = (text(&mut rng, 0..70), Vec::new());
        let flow = database.scan(scratch, BufferId::PAYLOAD, &data, Flags::NONE, |it| {
            reported.push(it.sid as usize);
            Continue(())
        });
        assert!(flow.unwrap().is_continue());
        reported.sort_unstable();
        let is_match = |&it: &usize| all[it].test(scratch, &data, false).unwrap() == Verdict::Match;
        assert_eq!(reported, Vec::from_iter((0..all.len()).filter(is_match)));
    }
}

#[test]
fn a_long_rule_continues_once_its_leading_contents_are_found() {
    let piece = Piece::exact(*b"a");
    let next = Content { piece, relative: true, skip: 0, size: Some(1), ends_buffer: false };
    let contents = contents(Dialect::Snort3, &vec![Some(next); 40]);
    let test = |data: String| contents.test(&mut Scratch::new(), data.as_bytes(), true).unwrap();
    assert_eq!(test("a".repeat(30)), Verdict::MayContinue);
    assert_eq!(test("a".repeat(10) + "bb"), Verdict::NoMatch);
}

#[test]
fn extreme_windows_compile() {
    let piece = Piece::exact(*b"a");
    for skip in [i32::MIN, -1, 0, i32::MAX] {
        for size in [None, Some(1), Some(u32::MAX)] {
            let it =
                Content { piece: piece.clone(), relative: true, skip, size, ends_buffer: true };
            let contents = contents(Dialect::Auto, &vec![Some(it); 3]);
            assert_eq!(Signature { chains: contents.chains() }.validate(), Ok(()));
            assert_eq!(contents.test(&mut Scratch::new(), b"b", false).unwrap(), Verdict::NoMatch);
        }
    }
}
