//! The buffers of HTTP/1, in each host's reading.

use crate::craft::{CLIENT, SERVER, TO_SERVER as TO, gzip, join};
use crate::messages::{client_hello, connection, dialogue, tls_records, with_body};
use crate::run::{assert_values, rules, scan_packets};

const OK: &[u8] = b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n";
const SURICATA: [&str; 2] = ["--dialect", "suricata"];
const SNORT: [&str; 2] = ["--dialect", "snort3"];

fn get(path: &str) -> Vec<u8> {
    format!("GET {path} HTTP/1.1\r\nHost: h\r\n\r\n").into()
}

fn chunked(head: &str, body: &[u8], trailers: &str) -> Vec<u8> {
    let chunks = body
        .chunks(5)
        .flat_map(|it| join(&[format!("{:x}\r\n", it.len()).as_bytes(), it, b"\r\n"]));
    let head = format!("{head}\r\nTransfer-Encoding: chunked\r\n\r\n");
    join(&[head.as_bytes(), &Vec::from_iter(chunks), format!("0\r\n{trailers}\r\n").as_bytes()])
}

/// A request and a response with something odd in each part, in segments of `size` bytes.
pub fn exchange(size: usize) -> Vec<Vec<u8>> {
    let head = "POST /a//b/../%2563+d?q=%41#f HTTP/1.1\r\nHost: Example.COM:8080\r\n\
                User-Agent:  x%20y\r\nCookie: a=%31\r\nAccept: a\r\nAccept: B";
    let answer = "HTTP/1.0 404 Not here\r\nServer: s\r\nSet-Cookie: c=2\r\nContent-Encoding: gzip";
    dialogue(&[&with_body(head, "u=%41+b"), &chunked(answer, &gzip(b"the page"), "")], size)
}

#[test]
fn each_buffer_holds_what_suricata_puts_in_it() {
    let headers =
        "Host: Example.COM:8080\r\nUser-Agent: x%20y\r\nAccept: a, B\r\nContent-Length: 7\r\n";
    let raw = "Server: s\r\nSet-Cookie: c=2\r\nContent-Encoding: gzip\r\nTransfer-Encoding: chunked\r\n\r\n";
    let values = [
        ("http.method", "POST"),
        ("http.uri", "/a/%63+d?q=A#f"),
        ("http.uri.raw", "/a//b/../%2563+d?q=%41#f"),
        ("http.uri; url_decode", "/a/c d?q=A#f"),
        ("http.request_line", "POST /a//b/../%2563+d?q=%41#f HTTP/1.1"),
        ("http.protocol", "HTTP/1.1"),
        ("http.host", "example.com"),
        ("http.host; dotprefix", ".example.com"),
        ("http.host.raw", "Example.COM:8080"),
        ("http.user_agent", "x%20y"),
        ("http.cookie", "a=%31"),
        ("http.accept", "a, B"),
        ("http.accept", "a"),
        ("http.content_len", "7"),
        ("http.header", headers),
        ("http.request_header", "Cookie: a=%31"),
        (
            "http.header_names",
            "\r\nHost\r\nUser-Agent\r\nCookie\r\nAccept\r\nContent-Length\r\n\r\n",
        ),
        ("http.request_body", "u=%41+b"),
        ("http.response_line", "HTTP/1.0 404 Not here\r\n"),
        ("http.stat_code", "404"),
        ("http.stat_msg", "Not here"),
        ("http.server", "s"),
        ("http.cookie", "c=2"),
        ("http.header.raw", raw),
        ("http.header.raw", &format!("{raw}\r\n")),
        ("http.start", &format!("HTTP/1.0 404 Not here\r\n\r\n{raw}")),
        ("http.response_body", "the page"),
        ("file.data:to_server", "u=%41+b"),
        ("file.name", "/a/%63+d"),
    ];
    [1, 7, 1000].into_iter().for_each(|size| assert_values("suricata", &exchange(size), &values));
}

#[test]
fn each_buffer_holds_what_snort_puts_in_it() {
    let headers =
        "Host: Example.COM:8080\r\nUser-Agent:  x y\r\nAccept: a\r\nAccept: B\r\nContent-Length: 7";
    let values = [
        ("http_method", "POST"),
        ("http_uri", "/a/c d?q=A#f"),
        ("http_uri:path", "/a/c d"),
        ("http_raw_uri:query", "q=%41"),
        ("http_header", headers),
        ("http_header:field user-agent", "x%20y"),
        ("http_header:field accept", "a,b"),
        ("http_raw_header:field accept", "a,B"),
        ("http_raw_header:field user-agent", "  x%20y"),
        ("http_cookie", "a=1"),
        ("http_raw_cookie", "a=%31"),
        ("http_client_body", "u=A+b"),
        ("http_raw_body", "u=%41+b"),
        (r#"http_param:"u""#, "A b"),
        ("http_version", "HTTP/1.0"),
        ("http_raw_status", "HTTP/1.0 404 Not here"),
        ("http_stat_msg", "Not here"),
        ("file_data", "the page"),
    ];
    [1, 1000].into_iter().for_each(|size| assert_values("snort3", &exchange(size), &values));
}

#[test]
fn a_rule_is_held_to_its_own_hosts_reading() {
    let folder = crate::run::Folder::new(&rules(&[r#"http.uri; content:"c d";"#, r#"http.uri; content:"%63+d";"#]))
        .with("snort.rules", "alert http (http_uri; content:\"c d\"; sid:3;)\nalert http (http_uri; content:\"%63+d\"; sid:4;)")
        .with("input", crate::craft::pcap(crate::craft::RAW, &exchange(1000)));
    folder
        .scan(&["-r", "snort.rules", "--json", "input"])
        .finds(&["2 transaction #4", "3 transaction #4"]);
}

#[test]
fn all_the_buffers_of_one_message_must_match() {
    let rules = rules(&[
        r#"http.uri; content:"/secret"; http.method; content:"GET";"#,
        r#"http.uri; content:"/secret"; http.method; content:"POST";"#,
        r#"http.uri; content:"/secret"; http.cookie; content:"a";"#,
        r#"http.uri; content:"/secret"; http.cookie; content:!"a";"#,
        r#"http.uri; content:"/secret"; bsize:8;"#,
    ]);
    let packets = dialogue(&[&get("/secret"), OK, &with_body("POST /other HTTP/1.1", "x")], 1000);
    let run = scan_packets(&rules, &packets, &[]);
    run.finds(&["1 transaction #4", "4 transaction #4"]).has_no_trouble();
    assert_eq!(run.objects()[0]["buffer"], "http.uri");
}

#[test]
fn a_rule_may_test_a_request_together_with_its_response() {
    let packets = dialogue(
        &[&with_body("POST /secret HTTP/1.1", "question"), &with_body("HTTP/1.1 200 OK", "a")],
        1000,
    );
    let rule = r#"alert http any any => any any (http.request_body; content:"question"; http.response_body; content:"a"; http.stat_code; content:"200"; sid:1;)"#;
    scan_packets(rule, &packets, &SURICATA).finds(&["1 transaction #4"]);
    let rules = r#"alert tcp any 80 -> any any (http_uri; content:"/secret"; http_stat_code; content:"200"; sid:1;)
                   alert tcp any any -> any any (http_uri; content:"/secret"; sid:2;)"#;
    scan_packets(rules, &packets, &SNORT).finds(&["2 transaction #4", "1 transaction #5"]);
}

#[test]
fn snort_also_decodes_bodies_for_rules_on_the_payload() {
    let rule = rules(&[r#"content:"the page";"#]);
    scan_packets(&rule, &exchange(1000), &SNORT).finds(&["1 body #5"]);
    scan_packets(&rule, &exchange(1000), &SURICATA).finds(&[]);
    let wide = with_body(
        "HTTP/1.1 200 OK\r\nContent-Type: text/html",
        b"\xff\xfet\0h\0e\0 \0p\0a\0g\0e\0",
    );
    scan_packets(&rule, &dialogue(&[&get("/"), &wide], 1000), &SNORT).finds(&["1 body #5"]);
}

#[test]
fn anchors_hold_in_a_short_body_and_not_in_a_long_one() {
    let rules = rules(&[
        r#"file.data; content:"first"; startswith;"#,
        r#"file.data; content:"middle"; startswith;"#,
        r#"file.data; content:"last"; endswith;"#,
    ]);
    let scan = |padding: usize| {
        let body = ["first", "middle", "last"].join(&".".repeat(padding));
        let page = with_body("HTTP/1.1 200 OK\r\nContent-Encoding: gzip", gzip(body.as_bytes()));
        scan_packets(&rules, &dialogue(&[&get("/"), &page], 60_000), &[])
    };
    scan(100).finds(&["1 transaction #5", "3 transaction #5"]);
    scan(10_000).finds(&["1 transaction #5", "3 transaction #5", "2 body #5"]);
    scan(1_500_000).finds(&["1 transaction #5", "2 body #5", "3 transaction #5"]);
}

#[test]
fn uploads_and_trailers_are_inspected() {
    let form =
        "--B\r\nContent-Disposition: form-data; filename=\"a.exe\"\r\n\r\nMZ program\r\n--B--\r\n";
    let head = "POST / HTTP/1.1\r\nContent-Type: multipart/form-data; boundary=B";
    let packets = dialogue(&[&chunked(head, form.as_bytes(), "Late: yes\r\n"), OK], 1000);
    let values =
        [("file.data", "MZ program"), ("file.name", "a.exe"), ("http.request_header", "Late: yes")];
    assert_values("suricata", &packets, &values);
    assert_values(
        "snort3",
        &packets,
        &[("file_data", "MZ program"), ("http_trailer", "Late: yes")],
    );
    let merged = dialogue(&[&chunked("PUT / HTTP/1.1\r\nA: 1", b"x", "A: 2\r\n")], 1000);
    let headers = ["A: 1", "A: 1, 2"].map(|it| format!("{it}\r\nTransfer-Encoding: chunked\r\n"));
    assert_values("suricata", &merged, &headers.each_ref().map(|it| ("http.header", &**it)));
}

#[test]
fn a_request_is_found_wherever_it_starts() {
    let rule = rules(&[r#"http.uri; content:"/secret"; startswith;"#]);
    let (secret, granted) = (get("/secret"), &b"HTTP/1.1 200 OK\r\n\r\n"[..]);
    let many = get("/other").repeat(3000);
    for (case, packets) in [
        ("no handshake", vec![TO.data(0, "the end of a body"), TO.data(17, &secret)]),
        ("after a hole", vec![TO.data(0, "GET /a HTTP/1.1\r\nHo"), TO.data(99, &secret)]),
        ("never ended", vec![TO.data(0, "GET /secret HTTP/1.1\r\nHo")]),
        ("a rival segment", vec![TO.data(0, get("/public")), TO.data(0, &secret)]),
        ("pipelined", dialogue(&[&join(&[&get("/a"), &secret]), OK], 1000)),
        ("with no answers", dialogue(&[&join(&[&many, &secret])], get("/other").len() * 1000)),
        ("an unknown method", dialogue(&[b"BREW /secret HTTP/1.1\r\n\r\n"], 3)),
        ("known by its answer", dialogue(&[b"BREW /secret\r\n\r\n", OK], 3)),
        ("through SOCKS", dialogue(&[b"\x05\x01\0", b"\x05\0", &secret], 1000)),
        ("through CONNECT", dialogue(&[b"CONNECT h:80 HTTP/1.1\r\n\r\n", granted, &secret], 1000)),
        (
            "after a fault",
            dialogue(&[b"PUT / HTTP/1.1\r\nContent-Length: x\r\n\r\n", OK, &secret], 1000),
        ),
        (
            "ports used again",
            [dialogue(&[b"GET /a HTTP/1.1\r\nHo"], 99), TO.handshake(), vec![TO.data(0, &secret)]]
                .concat(),
        ),
    ] {
        assert_eq!(scan_packets(&rule, &packets, &[]).objects().len(), 1, "{case}");
    }
    let hello = tls_records(&client_hello("example.com"), 1000);
    let packets = dialogue(&[b"CONNECT h:443 HTTP/1.1\r\n\r\n", granted, &hello], 1000);
    assert_values("suricata", &packets, &[("tls.sni", "example.com")]);
}

#[test]
fn a_response_is_read_in_the_light_of_its_request() {
    let promise = b"HTTP/1.1 200 OK\r\nContent-Length: 500\r\n\r\n";
    let interim = b"HTTP/1.1 100 Continue\r\n\r\n";
    let turns = [
        (0, &b"HEAD / HTTP/1.1\r\n\r\nGET / HTTP/1.1\r\n\r\n"[..]),
        (1, promise),
        (1, interim),
        (1, b"HTTP/1.1 410 Gone\r\n\r\nuntil the end"),
    ];
    let values =
        [("http.stat_code", "100"), ("http.stat_code", "410"), ("file.data", "until the end")];
    assert_values("suricata", &connection(CLIENT, SERVER, &turns), &values);
}

#[test]
fn a_hole_or_a_swap_in_the_capture_does_not_part_a_response_from_its_request() {
    let page = with_body("HTTP/1.1 200 OK", "lost");
    let mut packets =
        dialogue(&[&get("/a"), &page[..page.len() - 4], b"", b"lost", &get("/b"), &page], 1000);
    packets.remove(5);
    assert_values("suricata", &packets, &[("file.name", "/b")]);
    let swapped = [TO.peer().data(0, "<html>\n"), TO.data(0, "GET /old\r\n")];
    assert_values("suricata", &swapped, &[("file.data", "<html>\n")]);
}

#[test]
fn snort_reads_what_suricatas_parser_garbles_or_refuses() {
    let ranges = b"HTTP/1.1 206 Partial\r\nContent-Type: multipart/byteranges\r\n\r\nthe parts";
    let packets =
        dialogue(&[&get("/"), &join(&[b"HTTP/1.1 100 Go\r\n\r\n", OK]), &get("/"), ranges], 1000);
    let values = [
        ("http_raw_header", "Content-Length: 0"),
        ("http_raw_header", "Content-Type: multipart/byteranges"),
        ("file_data", "the parts"),
    ];
    assert_values("snort3", &packets, &values);
}

#[test]
fn snort_cuts_a_compressed_body_sooner() {
    let mut random = fastrand::Rng::with_seed(1);
    let body = String::from_iter((0..4000).map(|_| random.alphabetic())) + "<late>";
    let page = with_body("HTTP/1.1 200 OK\r\nContent-Encoding: gzip", gzip(body.as_bytes()));
    let packets = dialogue(&[&get("/"), &page], 9000);
    scan_packets(&rules(&[r#"file_data; content:"<late>", depth 6;"#]), &packets, &SNORT)
        .finds(&["1 body #5"]);
    scan_packets(&rules(&[r#"file_data; content:"<late>"; depth:6;"#]), &packets, &SURICATA)
        .finds(&[]);
}

#[test]
fn what_was_not_tested_is_counted() {
    let rules = rules(&[
        r#"http.uri; content:"/a";"#,
        r#"http.cookie; content:"a";"#,
        r#"ssh.software; content:"a";"#,
    ]) + r#"alert smtp any any -> any any (file.data; content:"a"; sid:9;)"#;
    let packets = dialogue(
        &[&get("/b"), b"HTTP/1.1 101 Switching\r\n\r\n", b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"],
        1000,
    );
    scan_packets(&rules, &packets, &[])
        .finds(&[])
        .says("2 rules not tested, on buffers that dmog does not decode: file.data in smtp 1, ssh.software 1\n")
        .says("1 rule not tested, on buffers that never occurred: http.cookie 1\n")
        .says("1 flow of HTTP/2, whose buffers are not decoded (packet 6)");
    let mail = dialogue(&[b"", b"220 Ready\r\n", b"EHLO example.com\r\n"], 1000);
    scan_packets(&rules, &mail, &[]).says("1 flow of SMTP, whose buffers are not decoded");
    scan_packets(&rules, &packets, &["--buffer", "payload"]).finds(&[]).says("4 rules not tried");
}

#[test]
fn a_body_cannot_unpack_without_end() {
    let bomb = gzip(&vec![0; 40 << 20]);
    let page = with_body("HTTP/1.1 200 OK\r\nContent-Encoding: gzip", bomb);
    let packets = dialogue(&[&get("/"), &page, &get("/secret"), OK], 60_000);
    let run = scan_packets(&rules(&[r#"http.uri; content:"/secret";"#]), &packets, &SURICATA);
    assert_eq!(
        run.says("1 message of HTTP not decoded to the end: the body unpacks too far")
            .objects()
            .len(),
        1
    );
}

#[test]
fn transforms_that_the_library_lacks_are_done_too() {
    let packets = dialogue(&[&with_body("POST /a/b?c HTTP/1.1", gzip(b"inner"))], 1000);
    let rules = rules(&[
        r#"http.method; to_md5; content:"|a0 24 39 ec 22 9d 8b e0 e7 4b 0c 16 02 39 23 10|";"#,
        r#"http.request_body; gunzip; content:"inner"; bsize:5;"#,
        r#"http.request_body; gunzip:max-size 4; content:"inner";"#,
        r#"http.uri; pcrexform:"/a/(.)"; content:"b"; bsize:1;"#,
        r#"http.uri; pcrexform:"/a/(.)"; content:"z";"#,
        r#"http.uri; pcrexform:"/a/(.)"; to_sha1; content:"z";"#,
    ]);
    scan_packets(&rules, &packets, &[])
        .finds(&["1 transaction #4", "2 transaction #4", "4 transaction #4"])
        .says("1 rule not tested, on buffers that dmog does not decode: http.uri;pcrexform");
}
