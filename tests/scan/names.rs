//! The buffers of DNS and TLS.

use crate::craft::{CLIENT, SERVER, hex, join, udp};
use crate::messages::{
    certificate, client_hello, counted, dialogue, dns_alias, dns_query, server_hello, tls_records,
};
use crate::run::{assert_values, rules, scan, scan_packets};

const RESOLVER: &str = "198.51.100.2:53";

/// A handshake in records and segments of `size` bytes.
pub fn handshake(size: usize) -> Vec<Vec<u8>> {
    let answer = join(&[&server_hello(), &certificate("example.com", "Root")]);
    dialogue(&[&tls_records(&client_hello("Example.com"), size), &tls_records(&answer, size)], size)
}

/// Two queries and an answer over TCP, in segments of `size` bytes.
pub fn lookups(size: usize) -> Vec<Vec<u8>> {
    let queries = ["first.test", "Example.com"].map(|name| counted(2, &dns_query(name))).concat();
    dialogue(&[&queries, &counted(2, &dns_alias("Example.com", "www"))], size)
}

#[test]
fn dns_names_are_found_over_udp_and_tcp_on_any_port() {
    let values = [
        ("dns.query", "Example.com"),
        ("dns.query; dotprefix; to_lowercase", ".example.com"),
        ("dns.answers.rrname", "Example.com"),
        ("dns.response.rrname", "www.Example.com"),
    ];
    let over_udp = |server| {
        vec![
            udp(CLIENT, server, dns_query("Example.com")),
            udp(server, CLIENT, dns_alias("Example.com", "www")),
        ]
    };
    for packets in [over_udp(RESOLVER), over_udp(SERVER), lookups(1), lookups(1000)] {
        assert_values("suricata", &packets, &values);
    }
}

#[test]
fn dns_query_is_not_of_responses_and_a_fault_costs_only_what_follows() {
    let rule = rules(&[r#"dns.query; content:"example";"#]);
    let mut bad_record = join(&[&dns_query("example"), &hex("ffff")]);
    bad_record[11] = 1;
    let endless =
        join(&[&hex("1234 0100 0001 0000 0000 0000"), b"\x07example", &hex("c00c 0001 0001")]);
    let packets = [
        udp(RESOLVER, CLIENT, dns_alias("example", "www")),
        udp(CLIENT, RESOLVER, &bad_record),
        udp(CLIENT, SERVER, &bad_record),
        udp(CLIENT, RESOLVER, endless),
        udp(CLIENT, RESOLVER, "junk"),
    ];
    scan_packets(&rule, &packets, &[])
        .finds(&["1 transaction #2", "1 transaction #4"])
        .says("1 message of DNS not decoded to the end: malformed (packet 5)");
}

#[test]
fn a_named_buffer_brings_its_transforms() {
    let rules = rules(&[
        r#"dns.query; dotprefix; content:".evil.test"; endswith;"#,
        r#"dns.query; content:"evil";"#,
    ]);
    let names = "evil.test\nnotevil.test\n";
    scan(&rules, names, &["--buffer", "dns_query", "--lines"]).finds(&[
        "2 line #1",
        "1 line #1",
        "2 line #2",
    ]);
    scan(&rules, ".evil.test", &["--buffer", "dns.query;dotprefix"]).finds(&["1 file @10"]);
}

#[test]
fn a_handshake_gives_what_suricata_finds_in_it() {
    let values = [
        ("tls.sni", "Example.com"),
        ("tls.alpn", "h2"),
        ("tls.random_time", "\x07\x07\x07\x07"),
        ("ja3.string", "771,49199-49195,0-10-11-13-16,29,0"),
        ("ja3.hash", "da76c27e130c978932824edd3272492c"),
        ("ja3s.string", "771,49195,65281"),
        ("ja4.hash", "t12d0205h2_b6f57f3be927_2bbaf9536c97"),
        ("tls.cert_subject", "O=Example, CN=example.com"),
        ("tls.cert_issuer", "O=Example, CN=Root"),
        ("tls.cert_serial", "0A:BC"),
        ("tls.cert_fingerprint", "cf:a6:14:0a:1a:1b:bd:80:ba:4b:7f:9d:01:a6:de:48:0f:f3:30:ab"),
        ("tls.subjectaltname", "example.com"),
    ];
    [1, 40, 1000].into_iter().for_each(|size| assert_values("suricata", &handshake(size), &values));
    let rules = rules(&[
        r#"tls.certs; content:"|30|"; startswith; content:"|55 04 03 0c 04|Root";"#,
        r#"tls.certs; content:"Root"; tls.cert_serial; content:"FF";"#,
    ]);
    scan_packets(&rules, &handshake(1000), &[]).finds(&["1 transaction #5"]);
}

#[test]
fn a_warning_may_come_before_the_hello() {
    let answer = join(&[&hex("150303 0002 0170"), &tls_records(&server_hello(), 1000)]);
    assert_values("suricata", &dialogue(&[b"", &answer], 3), &[("ja3s.string", "771,49195,65281")]);
}

#[test]
fn tls_is_found_after_starttls_and_after_a_retry() {
    let hello = |name| tls_records(&client_hello(name), 1000);
    let again = join(&[&hex("140303 0001 01"), &hello("second")]);
    let turns = [
        b"STARTTLS\r\n",
        &b"220 Go ahead\r\n"[..],
        &hello("first"),
        &tls_records(&server_hello(), 99),
        &again,
    ];
    assert_values(
        "suricata",
        &dialogue(&turns, 1000),
        &[("tls.sni", "first"), ("tls.sni", "second")],
    );
}
