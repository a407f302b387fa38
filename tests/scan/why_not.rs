//! `--sid` and `--why-not`.

use serde_json::json;

use crate::craft::{CLIENT, RAW, SERVER, TO_SERVER as TO, pcap, udp};
use crate::http::exchange;
use crate::run::{ATTACK, Folder, rules, scan, scan_packets};

/// The cause and the words for the one rule in `rule`.
#[track_caller]
fn why_not(rule: &str, packets: &[Vec<u8>]) -> String {
    let run = scan_packets(rule, packets, &["--why-not", "--dialect", "suricata"]);
    let miss = run.objects().pop().unwrap();
    format!("{}: {}", miss["why_not"].as_str().unwrap(), miss["detail"].as_str().unwrap())
}

#[test]
fn sid_limits_the_reports_and_the_summary() {
    let rules =
        rules(&[r#"content:"a";"#, r#"content:"b";"#, "dsize:1;", r#"ssh.software; content:"a";"#]);
    let run = scan_packets(&rules, &[udp(CLIENT, SERVER, "ab")], &["--sid", "2"]);
    assert_eq!(run.finds(&["2 packet #1"]).stderr.lines().count(), 1);
    run.says("1 candidate from 1 of 1 rule;");
    scan(&rules, "ab", &["--sid", "7"]).fails("no rule has sid 7");
}

#[test]
fn the_closest_packet_is_shown_with_its_bytes() {
    let packets = ["attack", "attack\0on the hill at dawn", "we attack\0\0 at dawn", "dawn"]
        .map(|it| udp(CLIENT, SERVER, it));
    let folder = Folder::new(ATTACK).with("input", pcap(RAW, &packets));
    let run = folder.scan(&["--why-not", "input"]);
    let expected = r#"why not [1:1] Attack
  closest: input: packet 3 {UDP} 192.0.2.1:40000 -> 198.51.100.2:80
  cause:   "attack" is at offset 3, and "dawn" is at offset 15, 3 bytes too late for its window: the gap is 6, and may be 0 to 3
  buffer:  payload
  bytes:   we attack|00||00| at dawn
              ------            ^^^^
"#;
    assert_eq!((run.status, &*run.stdout), (Some(1), expected));
    let miss = &folder.scan(&["--why-not", "--json", "input"]).objects()[0];
    assert_eq!(json!([miss["packet"], miss["offset"], miss["outside"]]), json!([3, 15, 3]));
}

#[test]
fn each_cause_in_a_transaction_is_named() {
    for (options, expected) in [
        (r#"tls.sni; content:"a";"#, "no-buffer: its buffer, tls.sni, never occurred"),
        (r#"ssh.software; content:"a";"#, "not-tested: dmog does not decode ssh.software"),
        (
            r#"http.uri; content:"/../";"#,
            r#"absent: "/../" is not in http.uri; it is in http.uri.raw"#,
        ),
        (
            r#"http.host.raw; content:"example.org";"#,
            r#"absent: "example.org" is not in http.host.raw; its first 8 bytes are at offset 0"#,
        ),
        (
            r#"http.stat_msg; content:"HERE";"#,
            r#"absent: "HERE" is not in http.stat_msg; it is at offset 4 in another case"#,
        ),
        (
            r#"http.host; content:"example.com"; http.method; content:"GET";"#,
            r#"absent: "GET" is not in http.method"#,
        ),
        (
            r#"http.host; content:"example.com"; http.referer; content:"zz";"#,
            r#"absent: http.referer is missing or empty, and the rule wants "zz" in it"#,
        ),
        (
            r#"http.host; content:"example.com"; http.user_agent; content:!"%20";"#,
            r#"forbidden: "%20" is at offset 1 of http.user_agent, and the rule forbids it"#,
        ),
        (
            r#"http.host; content:"com"; depth:9;"#,
            r#"window: "com" is at offset 8, 2 bytes too late for its window: its offset may be 0 to 6"#,
        ),
        (
            r#"http.host; content:"ample"; endswith;"#,
            r#"window: "ample" is at offset 2, 4 bytes too far from the end"#,
        ),
        (
            r#"http.host; content:"ample"; bsize:>20;"#,
            "length: http.host has 11 bytes, and the rule wants 21 or more",
        ),
        (
            r#"http.host; content:"com"; bsize:<8;"#,
            "length: http.host has 11 bytes, and the rule wants 0 to 7",
        ),
    ] {
        assert_eq!(why_not(&rules(&[options]), &exchange(1000)), expected);
    }
}

#[test]
fn the_part_of_the_header_that_does_not_fit_is_named() {
    let packets = [TO.data(0, "wo"), TO.data(2, "rd")];
    for (header, cause) in [
        ("udp any any -> any any", "the protocol is not udp"),
        ("tcp any 80 -> any any", "the traffic goes the other way"),
        ("tcp any 80 -> any !80", "the traffic goes the other way"),
        ("tcp any any -> any !80", "the destination port is in 80, which the rule excludes"),
        ("tcp any any -> any [1:,!80]", "the destination port is not in [1:,!80]"),
        (
            "tcp 10.0.0.0/8 any -> any [21,25]",
            "the source is not in 10.0.0.0/8, and the destination port is not in [21,25]",
        ),
    ] {
        let rule = format!("alert {header} (content:\"word\"; sid:1;)");
        assert_eq!(
            why_not(&rule, &packets),
            format!("header: the bytes match, but the header does not fit: {cause}")
        );
    }
    assert!(
        why_not("alert tcp-pkt any any -> any any (content:\"word\"; sid:1;)", &packets)
            .contains("only across packets")
    );
    assert_eq!(
        why_not("alert udp any any -> any any (content:!\"word\"; sid:1;)", &packets),
        "header: the header does not fit: the protocol is not udp"
    );
}

#[test]
fn a_candidate_is_explained_only_if_it_owes_that_to_a_loosened_anchor() {
    let rules =
        rules(&[r#"content:"word"; depth:4;"#, r#"content:"word";"#, r#"content:"words";"#]);
    let run = scan_packets(&rules, &[TO.data(0, "a word"), TO.data(6, "s")], &["--why-not"]);
    let misses: Vec<_> =
        run.objects().into_iter().filter(|it| it.get("why_not").is_some()).collect();
    assert_eq!(
        json!([misses.len(), misses[0]["sid"], misses[0]["candidate"]]),
        json!([1, 1, true])
    );
}

#[test]
fn files_and_lines_are_explained_too() {
    let miss = |input, options: &[&str]| {
        scan(ATTACK, input, &[options, &["--why-not"]].concat()).objects().remove(0)
    };
    assert_eq!(miss("attack\nattack at dawn\n", &["--lines"])["line"], 2);
    assert_eq!(miss("attack at dawn", &[])["outside"], 1);
}

#[test]
fn the_conditions_of_a_transformed_line_are_explained() {
    for (option, expected) in [(r#"content:!"good";"#, "forbidden"), ("bsize:>30;", "length")] {
        let rule = rules(&[format!(r#"dns.query; dotprefix; content:".example"; {option}"#)]);
        let run = scan(&rule, "good.example\n", &["--buffer", "dns.query", "--lines", "--why-not"]);
        assert_eq!(run.objects()[0]["why_not"], expected);
    }
}

#[test]
fn a_request_is_not_blamed_for_what_a_two_way_rule_wants_of_the_response() {
    let rule = r#"alert http any any => any any (http.host; content:"example.com";
        http.user_agent; content:!"%20"; http.stat_code; content:"404"; sid:1;)"#;
    assert_eq!(
        why_not(&rule.replace('\n', ""), &exchange(1000)),
        r#"forbidden: "%20" is at offset 1 of http.user_agent, and the rule forbids it"#
    );
}

#[test]
fn a_candidate_is_told_which_of_its_options_were_not_tested() {
    let rules = rules(&[
        r#"content:"POST"; content:!"Cookie";"#,
        r#"http.host; content:"example"; content:!"com"; distance:0; content:!"org";"#,
        r#"http.host; content:"example"; content:!"org";"#,
        r#"content:"absent"; content:!"Cookie";"#,
    ]);
    let run = scan_packets(&rules, &exchange(1000), &["--why-not", "--dialect", "suricata"]);
    assert_eq!(
        Vec::from_iter(run.stderr.lines().filter(|line| line.contains("is a candidate"))),
        [
            r#"dmog: sid 1 is a candidate, but the host may still reject it on: content:!"Cookie""#,
            r#"dmog: sid 2 is a candidate, but the host may still reject it on: content:!"com""#,
        ]
    );
}
