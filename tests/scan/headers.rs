//! Protocols, addresses, ports and variables.

use crate::craft::{CLIENT, SERVER, TO_SERVER as TO, hex, ipv4, ipv6, join, udp};
use crate::run::{Run, scan, scan_packets};

/// Tries a header on TCP there (1) and back (2), UDP (3), UDP over IPv6 (4) and ICMP (5).
fn try_header(header: &str, options: &[&str]) -> Run {
    let packets = [
        TO.data(0, "word"),
        TO.peer().data(0, "word"),
        udp(CLIENT, "198.51.100.2:53", "word"),
        udp("[2001:db8::1]:1", "[2001:db8::2]:53", "word"),
        ipv4(1, b"\x08\0\0\0\0\0\0\0word"),
    ];
    scan_packets(&format!("alert {header} (content:\"word\"; sid:1;)"), &packets, options)
}

fn fitting(header: &str, options: &[&str]) -> String {
    try_header(header, options).objects().iter().map(|it| it["packet"].to_string()).collect()
}

#[test]
fn a_header_selects_packets() {
    for (header, packets) in [
        ("ip any any -> any any", "12345"),
        ("tcp any any -> any any", "12"),
        ("udp any any -> any any", "34"),
        ("icmp any any -> any any", "5"),
        ("ipv6 any any -> any any", "4"),
        ("http", "12"),
        ("dns any any -> any any", "1234"),
        ("tcp any any -> any 80", "1"),
        ("tcp any 80 -> any any", "2"),
        ("tcp any any <> any 80", "12"),
        ("http any any => any 80", "12"),
        ("tcp any any -> any ![79:81, 443]", "2"),
        ("tcp 192.0.2.0/24 80 <> any any", ""),
        ("ip [192.0.2.1, 2001:db8::/32] any -> any any", "134"),
        ("ip any any -> !198.51.100.0/24 any", "245"),
    ] {
        assert_eq!(fitting(header, &[]), packets, "{header}");
    }
}

#[test]
fn variables_apply_when_set_and_match_anything_when_not() {
    let header = "tcp !$HOME_NET any -> $HOME_NET $PORTS";
    assert_eq!(fitting(header, &[]), "12");
    assert_eq!(fitting(header, &["--var", "HOME_NET=[192.0.2.0/24, 10.0.0.0/8]"]), "2");
    assert_eq!(fitting(header, &["--var", "PORTS=$WEB", "--var", "WEB=80,443"]), "1");
    try_header(header, &["--var", "PORTS=80"]).says("and so matching anything: $HOME_NET\n");
}

#[test]
fn headers_can_be_ignored() {
    assert_eq!(fitting("tcp any any -> any 9", &["--ignore-headers"]), "12345");
}

#[test]
fn a_bad_variable_is_named() {
    let with = |variable| try_header("ip $A any -> any any", &["--var", variable]);
    with("A").fails("expected a name and a value");
    with("A=10.0.0.300").fails("--var A: `10.0.0.300` is no address or network");
    with("PORTS=70000").fails("--var PORTS: `70000` is no port");
    with("A=!$A").fails("$A is defined by itself");
    with("B=any").says("warning: --var B: no rule uses this variable");
}

#[test]
fn a_field_that_cannot_be_read_matches_anything() {
    let run = try_header("tcp any any -> any http", &[]);
    run.finds(&["1 packet #1", "1 packet #2"]).says("sid 1: `http` is no port or range of ports");
}

#[test]
fn headers_do_not_apply_to_files() {
    scan(r#"alert udp any 1 -> any 2 (content:"word"; sid:1;)"#, "word", &[]).finds(&["1 file @4"]);
}

#[test]
fn an_unfiltered_rule_is_reported_once_a_flow() {
    let rules = "alert ip any any -> any any (dsize:1; sid:1;)\n\
                 alert tcp any 80 -> any any (dsize:1; sid:2;)";
    let datagram = udp(CLIENT, SERVER, "x");
    let packets = [TO.handshake(), vec![TO.data(0, "x"), datagram.clone(), datagram]].concat();
    scan_packets(rules, &packets, &[])
        .finds(&["1 unfiltered #1", "2 unfiltered #2", "1 unfiltered #5"])
        .says("2 rules with nothing to filter on, reported once per flow");
}

#[test]
fn a_rule_that_names_a_service_fits_any_ports() {
    for (option, candidates) in [
        ("service:http;", 1),
        ("metadata:policy balanced-ips drop, service http;", 1),
        ("metadata:attack_target service;", 0),
    ] {
        let rule = format!("alert tcp any any -> any 8080 (content:\"word\"; {option} sid:1;)");
        let packets = [TO.data(0, "word"), udp(CLIENT, "198.51.100.2:8080", "word")];
        assert_eq!(scan_packets(&rule, &packets, &[]).objects().len(), candidates, "{option}");
    }
}

#[test]
fn snort_ignores_the_ports_of_an_ip_rule() {
    assert_eq!(fitting("ip any any -> any 80", &["--dialect", "snort3"]), "12345");
    assert_eq!(fitting("ip any any -> any 80", &["--dialect", "suricata"]), "15");
}

#[test]
fn each_host_starts_the_payload_of_an_icmp_error_at_its_own_place() {
    let rules = r#"alert icmp any any -> any any (content:"|9c 40 00 50|"; depth:4; sid:1;)
                   alert icmp any any -> any any (content:"|45 00|"; depth:2; sid:2;)
                   alert icmp any any -> any any (content:"word"; sid:3;)"#;
    let errors = [
        ipv4(1, &join(&[&hex("0303 0000 00000000"), &udp(CLIENT, SERVER, "word")])),
        ipv6(58, &join(&[&hex("0104 0000 00000000"), &udp("[::2]:40000", "[::1]:80", "word")])),
    ];
    scan_packets(rules, &errors, &["--dialect", "suricata"]).finds(&[
        "2 packet #1",
        "3 packet #1",
        "3 packet #2",
    ]);
    scan_packets(rules, &errors, &["--dialect", "snort2"]).finds(&[
        "2 packet #1",
        "3 packet #1",
        "1 packet #1",
        "3 packet #2",
        "1 packet #2",
    ]);
}

#[test]
fn in_snort_3_a_service_overrides_the_protocol_and_may_be_implied() {
    let packets = [TO.data(0, "GET /word HTTP/1.1\r\n\r\n"), udp(CLIENT, SERVER, "word")];
    let rules = r#"alert udp any any -> any 53 (content:"word"; service:dns; sid:1;)
                   alert icmp any any -> any any (content:"word"; service:http; sid:2;)
                   alert tcp any any -> any 8080 (content:"/word HTTP"; http_method; content:"G"; sid:3;)"#;
    scan_packets(rules, &packets, &["--dialect", "snort3"]).finds(&[
        "1 packet #1",
        "2 packet #1",
        "3 packet #1",
        "1 packet #2",
    ]);
}
