//! Real captures, and the alerts that Suricata raised on them.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use dmog::Builder;

use crate::common::corpus;
use crate::run::{Folder, Run, dmog_scan};

fn entries(folder: PathBuf) -> Vec<PathBuf> {
    let mut paths = Vec::from_iter(fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()));
    paths.sort();
    assert!(!paths.is_empty());
    paths
}

#[test]
fn every_alert_on_the_payload_is_a_candidate() {
    let Some(folder) = corpus("verify") else { return };
    let cases = entries(folder);
    let (mut filtered, mut unfiltered, mut missed) = (0, 0, Vec::new());
    for case in &cases {
        let mut builder = Builder::new();
        let added = builder.add_path(case.join("test.rules"));
        assert!(matches!(added, Ok(()) | Err(dmog::Error::MalformedRules(_))));
        let run = Run::of(dmog_scan().current_dir(case).args([
            "--json",
            "-r",
            "test.rules",
            "input.pcap",
        ]));
        assert!(matches!(run.status, Some(0 | 1)), "{}: {}", case.display(), run.stderr);
        let found: BTreeSet<_> =
            run.objects().iter().map(|it| it["sid"].as_u64().unwrap()).collect();
        for sid in fs::read_to_string(case.join("alerts.txt")).unwrap().split_whitespace() {
            let sid: u32 = sid.parse().unwrap();
            let rule = builder.rules().iter().find(|rule| rule.sid() == sid);
            match rule.unwrap_or_else(|| panic!("{} has no sid {sid}", case.display())).buffer() {
                None => unfiltered += 1,
                Some("payload") => filtered += 1,
                Some(_) => continue,
            }
            if !found.contains(&sid.into()) {
                missed.push(format!("{}: sid {sid}", case.display()));
            }
        }
    }
    println!("{} cases: {filtered} alerts on the payload, {unfiltered} unfiltered", cases.len());
    assert!(filtered > 0 && missed.is_empty(), "missed: {missed:#?}");
}

/// Each capture with packets yields flows, and the only frames not decoded are those without IP.
#[test]
fn every_capture_is_decoded() {
    let Some(folder) = corpus("captures") else { return };
    let rules = Folder::new("alert ip any any -> any any (ttl:>0; sid:1;)");
    for path in entries(folder) {
        let run = rules.scan(&[path.to_str().unwrap()]);
        let is_empty = run.stderr.contains(" 0 packets");
        assert_eq!(run.status, Some(is_empty.into()), "{}: {}", path.display(), run.stderr);
        assert!(is_empty || run.stdout.contains(": packet "), "{}", path.display());
        let mut undecoded = run.stderr.lines().filter(|line| line.contains("not decoded"));
        assert!(undecoded.all(|line| line.contains("is not IP")), "{}", run.stderr);
    }
}
