//! Caps on memory and work, which may add candidates and never take one away.

use std::collections::BTreeSet;

use crate::craft::TO_SERVER as TO;
use crate::run::{Run, rules, scan, scan_packets};

/// Rules with the same two pieces, each with its own odd gap. Only the first matches [`text`].
fn waiting_rules() -> String {
    let rule = |number: usize| {
        format!(r#"content:"ab"; content:"cd"; distance:{}; within:2;"#, 2 * number + 1)
    };
    rules(&Vec::from_iter((0..200).map(rule)))
}

/// Both pieces all the time, with even gaps until the very end.
fn text() -> String {
    format!("{}{}ab.cd", "abcd".repeat(2000), ".".repeat(500))
}

fn sids(run: &Run, capped: bool) -> BTreeSet<u64> {
    let objects = run.objects().into_iter().filter(|it| it.get("capped").is_some() == capped);
    objects.map(|it| it["sid"].as_u64().unwrap()).collect()
}

#[test]
fn capped_candidates_are_marked_and_counted_and_no_match_is_lost() {
    let (rules, text) = (waiting_rules(), text());
    let packets = Vec::from_iter(
        (0..).step_by(500).zip(text.as_bytes().chunks(500)).map(|(at, part)| TO.data(at, part)),
    );
    for is_capture in [false, true] {
        let scan = |options: &[&str]| match is_capture {
            true => scan_packets(&rules, &packets, options),
            false => scan(&rules, &text, options),
        };
        let free = scan(&[]);
        assert_eq!((sids(&free, false), sids(&free, true)), ([1].into(), [].into()));
        assert!(!free.stderr.contains("capped"));
        for cap in [["--stream-memory-cap", "128"], ["--work-cap", "1"]] {
            let run = scan(&cap);
            assert!(
                (&sids(&run, true) | &sids(&run, false)).contains(&1),
                "{cap:?}: {}",
                run.stderr
            );
            assert!(sids(&run, false).iter().all(|&sid| sid == 1), "{cap:?}: {}", run.stderr);
            let marked = run.stdout.matches(r#""capped":true"#).count();
            assert!(marked > 1, "{cap:?}: {}", run.stderr);
            run.says(&format!("dmog: {marked} candidates capped"));
        }
    }
}

#[test]
fn a_cap_that_is_too_low_is_refused() {
    scan(&waiting_rules(), "", &["--stream-memory-cap", "100"]).fails("128 bytes or more");
    scan(&waiting_rules(), "", &["--work-cap", "0"]).fails("1 step or more");
}
