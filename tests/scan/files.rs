//! Inputs that are no captures, and the form of the output.

use std::io::Write;

use serde_json::json;

use crate::craft::{CLIENT, RAW, SERVER, gzip, hex, join, pcap, udp};
use crate::run::{ATTACK, Folder, scan};

const URI: &str = r#"alert http any any -> any any (http.uri; content:"/admin"; startswith; content:".php"; endswith; sid:2;)"#;
const URI_LINES: [&str; 3] = ["--buffer", "http.uri", "--lines"];

#[test]
fn a_file_is_one_buffer() {
    scan(ATTACK, "attack\ndawn, attack dawn", &[]).finds(&["1 file @11"]);
    scan(ATTACK, "attack at dawn", &[]).finds(&[]);
    scan(ATTACK, "", &[]).finds(&[]).says("1 input, 0 bytes");
}

#[test]
fn every_end_gives_each_position() {
    let run = scan(ATTACK, "attack\ndawn, attack dawn", &["--every-end"]);
    run.finds(&["1 file @11", "1 file @24"]);
}

#[test]
fn anchors_count_from_the_ends_of_the_file_and_not_of_a_read() {
    let rules = r#"alert tcp any any -> any any (content:"ab"; startswith; sid:1;)
                   alert tcp any any -> any any (content:"ab"; endswith; sid:2;)
                   alert tcp any any -> any any (content:"ba"; startswith; sid:3;)"#;
    scan(rules, "ab".repeat(70_000), &[]).finds(&["1 file @2", "2 file @140000"]);
}

#[test]
fn an_unfiltered_rule_is_reported_once_an_input() {
    let rule = "alert ip any any -> any any (dsize:1; sid:1;)";
    scan(rule, "", &[]).finds(&["1 unfiltered"]);
    scan(rule, "a\nb\n", &["--lines"]).finds(&["1 unfiltered"]);
    scan(rule, "a\nb\n", &URI_LINES).finds(&[]).says("1 rule not tried");
}

#[test]
fn rules_on_other_buffers_wait_until_one_is_named() {
    let text = "/admin/a.php\n/x/admin.php\n\n/admin.php";
    scan(URI, text, &[])
        .finds(&[])
        .says("1 rule waits on buffers that only a host supplies (http.uri 1)");
    scan(URI, text, &URI_LINES).finds(&["2 line #1", "2 line #4"]).says("4 lines");
    scan(URI, text, &["--buffer", "http_uri"]).finds(&["2 file @37"]);
    scan(URI, text, &["--buffer", "http.url"]).fails("no dialect has the buffer `http.url`");
}

#[test]
fn a_rule_is_keyed_to_the_named_buffer() {
    let rule = r#"alert http any any -> any any (http.method; content:"GET"; http.uri; content:"/very/rare/path"; sid:1;)"#;
    scan(rule, "POST\nGET\n", &["--buffer", "http.method", "--lines"]).finds(&["1 line #2"]);
}

#[test]
fn lines_as_people_save_them() {
    let text = "\u{feff}/admin.php\r\n/admin.php\r\n";
    scan(URI, text, &URI_LINES).finds(&["2 line #1", "2 line #2"]);
    scan(URI, gzip(text.as_bytes()), &URI_LINES).finds(&["2 line #1", "2 line #2"]);
    let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    scan(URI, wide, &URI_LINES).fails("the text is UTF-16");
}

#[test]
fn a_long_line_is_still_one_buffer() {
    // Around the length at which a line is read in parts, so that one CRLF is split.
    let line = |length: usize| format!("/admin{}.php\r\n", "x".repeat(length - 10));
    let text = [65_534, 65_535, 65_536, 140_000].map(line).concat();
    let run = scan(URI, text.trim_end(), &URI_LINES);
    run.finds(&["2 line #1", "2 line #2", "2 line #3", "2 line #4"]);
}

#[test]
fn a_compressed_file_that_is_no_capture_keeps_its_bytes() {
    let rule = r#"alert tcp any any -> any any (content:"|1f 8b 08|"; startswith; sid:1;)"#;
    let run = scan(rule, gzip(b"some text"), &[]);
    run.finds(&["1 file @3"]).says("input: compressed with gzip, and scanned as it is");
}

#[test]
fn a_capture_is_bytes_only_on_request() {
    let capture = pcap(RAW, &[udp(CLIENT, SERVER, "attack dawn")]);
    scan(ATTACK, &capture, &["--raw"]).finds(&["1 file @79"]);
    scan(URI, &capture, &URI_LINES).fails("input: this is a capture");
    scan(URI, &capture, &["--buffer", "http.uri"]).fails("input: this is a capture");
}

#[test]
fn json_has_the_rule_and_the_place() {
    let capture = pcap(RAW, &[udp("[::1]:5", "[::2]:6", "attack dawn")]);
    let expected = json!({
        "gid": 1, "sid": 1, "message": "Attack", "input": "input", "via": "packet", "packet": 1,
        "protocol": "UDP", "source": "::1", "source_port": 5, "destination": "::2", "destination_port": 6,
    });
    assert_eq!(scan(ATTACK, capture, &[]).objects(), [expected]);
}

#[test]
fn messages_and_names_stay_text() {
    let rule = "alert ip any any -> any any (msg:\"a\\\"\x1b[2J\u{202e}\"; content:\"x\"; sid:1;)";
    let name = "b\"\n";
    let folder = Folder::new(rule).with(name, "x");
    let line = r#"b"\n: [1:1] a"\u{1b}[2J\u{202e} (file, ends at 1)"#;
    assert_eq!(folder.scan(&[name]).stdout, format!("{line}\n"));
    let found = &folder.scan(&["--json", name]).objects()[0];
    assert_eq!([&found["message"], &found["input"]], ["a\"\x1b[2J\u{202e}", name]);
}

#[test]
fn a_malformed_rule_is_shown_and_always_a_candidate() {
    let rules = format!("{ATTACK}\nalert ip any any -> any any (content:\"|zz|\"; sid:2;)");
    scan(&rules, "attack dawn", &[]).finds(&["2 unfiltered", "1 file @11"]).says("test.rules:2:");
}

#[test]
fn missing_rules_are_an_error() {
    scan("# nothing\n", "x", &[]).fails("there is no rule in test.rules");
    scan(ATTACK, "x", &["-r", "missing.rules"]).fails("cannot read missing.rules");
    scan(ATTACK, "x", &["-r", "-", "-"]).fails("standard input can be read only once");
}

/// `data` in each format but gzip, twice over as `cat` joins files.
fn compressed(data: &[u8]) -> [(&'static str, Vec<u8>); 4] {
    let zstd = ruzstd::encoding::compress_to_vec(data, ruzstd::encoding::CompressionLevel::Fastest);
    let mut xz =
        lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    let mut lz4 = lz4_flex::frame::FrameEncoder::new(Vec::new());
    for encoder in [&mut xz as &mut dyn Write, &mut bzip2, &mut lz4] {
        encoder.write_all(data).unwrap();
    }
    let all = [
        ("zstd", join(&[&hex("502a4d18 01000000 00"), &zstd])),
        ("xz", xz.finish().unwrap()),
        ("bzip2", bzip2.finish().unwrap()),
        ("lz4", lz4.finish().unwrap()),
    ];
    all.map(|(name, packed)| (name, packed.repeat(2)))
}

#[test]
fn captures_and_lines_are_read_in_every_compression() {
    for (name, packed) in compressed(&pcap(RAW, &[udp(CLIENT, SERVER, "attack dawn")])) {
        scan(ATTACK, &packed, &[]).finds(&["1 packet #1", "1 packet #2"]);
        scan(ATTACK, &packed[..packed.len() - 20], &[]).fails("input: ");
        scan(ATTACK, &packed[..20], &[]).fails(&format!("it starts as {name} and does not unpack"));
    }
    for (name, packed) in compressed(b"/admin.php\n") {
        scan(URI, &packed, &URI_LINES).finds(&["2 line #1", "2 line #2"]);
        scan(ATTACK, &packed, &[]).says(&format!("compressed with {name}, and scanned as it is"));
    }
}

#[test]
fn a_zstd_file_cannot_ask_for_any_memory_that_it_likes() {
    let terabyte_window = hex("28b52ffd 00 f0 010000");
    scan(ATTACK, terabyte_window, &[]).fails("it starts as zstd and does not unpack");
}
