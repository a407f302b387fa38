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

/// A payload starts where it should under each link and tunnel, or these anchored rules would fail.
#[test]
fn payloads_are_found_within_links_and_tunnels() {
    let Some(folder) = corpus("captures") else { return };
    for (name, protocol, start) in [
        ("1000-requests-one-dropped-response.pcap.gz", "tcp-pkt", "GET /"),
        ("basic-auth-with-colon.pcap", "tcp-pkt", "HTTP/1."),
        ("connect-with-header.pcap", "tcp-pkt", "CONNECT "),
        ("gre-sample.pcap", "tcp-pkt", "SSH-"),
        ("irc-starttls.pcap", "tcp-pkt", "|16 03|"),
        ("mixed-vlan-mpls.pcap", "tcp-pkt", "HTTP/1."),
        ("ml-dsa-44-cert.pcap", "tcp-pkt", "|16 03|"),
        ("nflog-http.pcap", "tcp-pkt", "HTTP/1."),
        ("nfs3-big-endian.pcap", "udp", "|00 00 00 00 00 00 00 02 00 01 86 a3|"),
        ("openjdk-25.0.2-zeek.org.pcap", "tcp-pkt", "|16 03|"),
        ("pppoe-over-qinq.pcap", "tcp-pkt", "|16 03|"),
        ("vxlan-encapsulated-http.pcap", "tcp-pkt", "HTTP/1."),
    ] {
        // An RPC call starts with its 4-byte identifier.
        let anchor = if protocol == "udp" { "offset:4; depth:12" } else { "startswith" };
        let rule =
            format!("alert {protocol} any any -> any any (content:\"{start}\"; {anchor}; sid:1;)");
        let run = Folder::new(&rule).scan(&[folder.join(name).to_str().unwrap()]);
        assert_eq!(run.status, Some(0), "{name}: {}", run.stderr);
    }
}
