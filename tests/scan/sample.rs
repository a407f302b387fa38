//! Makes `samples/sample.pcap`, and holds it to what the project's rules find in it.

use std::io::Write;
use std::{env, fs};

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::common::project;
use crate::craft::{ETHERNET, ethernet, fragment, hex, join, pcap, udp};
use crate::messages::{
    self, certificate, client_hello, dns_query, server_hello, tls_records, with_body,
};
use crate::run::{Run, dmog_scan};

/// A connection in which the client speaks first and the two sides take turns. A `¦` in a turn
/// starts a new segment.
fn connection(from: &'static str, to: &'static str, turns: &[&str]) -> Vec<Vec<u8>> {
    let sides = [0, 1].into_iter().cycle().zip(turns);
    let segments =
        sides.flat_map(|(side, turn)| turn.split('¦').map(move |it| (side, it.as_bytes())));
    messages::connection(from, to, &Vec::from_iter(segments))
}

/// A probe of a web server, one of whose answers is compressed.
fn web_probe() -> Vec<Vec<u8>> {
    let get = |path: &str, header: &str| {
        format!("GET {path} HTTP/1.1\r\nHost: example.com\r\n{header}\r\n\r\n")
    };
    let requests = [
        get("/static/../../etc/passwd", "User-Agent: Mozilla/5.00 (Nikto/2.5.0)"),
        get("/app/%2egit/config", "User-Agent: sqlmap/1.8"),
        get("/tools/run.php?cmd=id", "Cookie: name=<script>"),
        get("/cgi-bin/status", "Referer: () { :; }; /bin/id"),
    ];
    let refusal = with_body("HTTP/1.1 403 Forbidden", "");
    // Stored blocks, since a compressor's output changes with its version.
    let mut packed = GzEncoder::new(Vec::new(), Compression::none());
    packed.write_all(b"<script>eval(window.atob('aGk='))</script>\n").unwrap();
    let page = with_body("HTTP/1.1 200 OK\r\nContent-Encoding: gzip", packed.finish().unwrap());
    let answers = [&refusal, &refusal, &page, &refusal];
    let turns = requests
        .iter()
        .zip(answers)
        .flat_map(|(request, answer)| [(0, request.as_bytes()), (1, &answer[..])]);
    messages::connection("192.0.2.10:40007", "198.51.100.80:8080", &Vec::from_iter(turns))
}

fn tls_handshake() -> Vec<Vec<u8>> {
    let hello = tls_records(&client_hello("login.example.test"), 1000);
    let answer =
        tls_records(&join(&[&server_hello(), &certificate("localhost", "localhost")]), 1000);
    messages::connection("192.0.2.10:40009", "198.51.100.43:443", &[(0, &hello), (1, &answer)])
}

fn sample() -> Vec<u8> {
    let web = "198.51.100.80:80";
    let get = |path: &str| format!("GET {path} HTTP/1.1\r\nHost: example.com\r\n\r\n");
    let page =
        |text: &str| format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{text}", text.len());
    let query =
        join(&[&hex("1234 0100 0001 0000 0000 0000"), b"\x07version\x04bind\0\0\x10\0\x03"]);
    let query = udp("192.0.2.10:40005", "198.51.100.53:53", query);
    let packets = [
        connection(
            "192.0.2.10:40001",
            "198.51.100.21:21",
            &["", "220 Ready\r\n", "USER root\r\n", "530 No\r\n"],
        ),
        // Both words of a rule are here, but in the wrong order: no candidate.
        connection("192.0.2.10:40002", web, &[&get("/select-a-union"), &page("Welcome\n")]),
        // Neither packet matches alone.
        connection(
            "192.0.2.10:40003",
            web,
            &[&get("/item?id=1+UNI¦ON+SELECT+password"), &page("No\n")],
        ),
        connection(
            "[2001:db8::10]:40004",
            "[2001:db8::80]:80",
            &[&get("/?q=${jndi:ldap://example.net/a}"), &page("uid=0(root)\n")],
        ),
        vec![fragment(&query, 0..24), fragment(&query, 24..38)],
        connection(
            "192.0.2.10:40006",
            "198.51.100.25:25",
            &["", "220 Ready\r\n", "VRFY root\r\n", "252 Maybe\r\n"],
        ),
        web_probe(),
        vec![udp("192.0.2.10:40008", "198.51.100.53:53", dns_query("example.onion"))],
        tls_handshake(),
    ];
    pcap(ETHERNET, &Vec::from_iter(packets.iter().flatten().map(|packet| ethernet(packet))))
}

#[test]
fn is_current() {
    let path = project("samples/sample.pcap");
    if env::var_os("DMOG_UPDATE_SAMPLE").is_some() {
        fs::write(&path, sample()).unwrap();
    }
    let advice = "run `DMOG_UPDATE_SAMPLE=1 cargo test --test scan sample::is_current`";
    assert!(fs::read(&path).unwrap() == sample(), "samples/sample.pcap is stale: {advice}");
}

#[test]
fn tests_every_sample_rule_on_an_application_buffer() {
    let run =
        Run::of(dmog_scan().current_dir(project("")).args(["-r", "rules", "samples/sample.pcap"]));
    for sid in (1000101..=1000107).chain(1000201..=1000203).chain([1000301]) {
        assert!(run.stdout.contains(&format!("[1:{sid}]")), "sid {sid}");
    }
}

#[test]
fn gives_what_the_manual_shows() {
    let run =
        Run::of(dmog_scan().current_dir(project("")).args(["-r", "rules", "samples/sample.pcap"]));
    assert_eq!(run.status, Some(0));
    let session =
        format!("$ dmog scan -r rules samples/sample.pcap\n{}{}```", run.stdout, run.stderr);
    let manual = fs::read_to_string(project("docs/command-line.md")).unwrap();
    assert!(manual.contains(&session), "docs/command-line.md does not show:\n{session}");
}
