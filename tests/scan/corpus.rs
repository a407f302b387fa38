//! Real captures, and the alerts that Suricata raised on them.

use std::fs;
use std::path::PathBuf;

use crate::common::corpus;
use crate::run::{Folder, Run, dmog_scan};

fn entries(folder: PathBuf) -> Vec<PathBuf> {
    let mut paths = Vec::from_iter(fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()));
    paths.sort();
    assert!(!paths.is_empty());
    paths
}

/// An alert may be missing only if the command has said that it did not decode what it is about.
#[test]
fn every_alert_on_what_is_decoded_is_a_candidate() {
    let Some(folder) = corpus("verify") else { return };
    let (mut on_payload, mut on_buffers, mut excused, mut missed) = (0, 0, 0, Vec::new());
    for case in entries(folder) {
        let arguments =
            ["--json", "--why-not", "--dialect", "suricata", "-r", "test.rules", "input.pcap"];
        let run = Run::of(dmog_scan().current_dir(&case).args(arguments));
        assert!(matches!(run.status, Some(0 | 1)), "{}: {}", case.display(), run.stderr);
        let objects = run.objects();
        let has_other_flows = run.stderr.contains("whose buffers are not decoded");
        for sid in fs::read_to_string(case.join("alerts.txt")).unwrap().split_whitespace() {
            // A candidate comes before any explanation.
            let first = objects.iter().find(|it| it["sid"].as_u64() == sid.parse().ok());
            let first = first.unwrap_or_else(|| panic!("{} has no sid {sid}", case.display()));
            let is_on_payload = first.get("buffer").is_none_or(|it| it == "payload");
            match (first.get("via"), is_on_payload) {
                (Some(_), true) => on_payload += 1,
                (Some(_), false) => on_buffers += 1,
                (None, false) if first["why_not"] == "not-tested" || has_other_flows => {
                    excused += 1
                }
                (None, _) => missed.push(format!("{}: {first}", case.display())),
            }
        }
    }
    println!("{on_payload} on the payload, {on_buffers} on other buffers, {excused} not decoded");
    assert!(on_payload > 0 && on_buffers > excused && missed.is_empty(), "missed: {missed:#?}");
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
