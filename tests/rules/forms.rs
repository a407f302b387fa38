//! Files as people save them, and text that rule parsers tend to get wrong.

use std::fs;

use dmog::{Builder, Dialect, Error};

use crate::common::{candidates, project};
use crate::{chains, codes, compile, diagnostics, explanations, review, rule};

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn every_way_of_saving_a_file_gives_the_same_rules() {
    for file in ["payload", "buffers", "snort2", "snort3"] {
        let clean = fs::read_to_string(project(&format!("rules/{file}.rules"))).unwrap();
        let marked = format!("\u{FEFF}{clean}");
        let windows = marked.replace('\n', "\r\n");
        let forms: [(&str, Vec<u8>); 14] = [
            ("byte-order mark", marked.clone().into()),
            ("marks of joined files", clean.replace("\nalert", "\n\u{FEFF}alert").into()),
            ("CRLF", windows.clone().into()),
            ("CR", clean.replace('\n', "\r").into()),
            ("UTF-16LE", utf16(&windows, u16::to_le_bytes)),
            ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
            ("UTF-16 with no mark", utf16(&clean, u16::to_le_bytes)),
            ("UTF-32", marked.chars().flat_map(|it| u32::from(it).to_le_bytes()).collect()),
            ("no final newline", clean.trim_end().into()),
            ("DOS end of file", format!("{clean}\x1A").into()),
            ("indented", clean.replace('\n', "\n \t").into()),
            ("trailing blanks", clean.replace('\n', " \t\n").into()),
            ("no last semicolon", clean.replace(";)", ")").replace(";\n)", "\n)").into()),
            ("comments after rules", clean.replace(")\n", ") # why (not);\n").into()),
        ];
        let expected = explanations(&review(&clean, Dialect::Auto));
        for (form, bytes) in forms {
            let builder = review(bytes, Dialect::Auto);
            // Some of these forms are more than the file's own host accepts.
            let of_layout = ["bad-encoding", "bad-layout", "missing-semicolon", "skipped-text"];
            let other = builder.diagnostics().iter().find(|it| !of_layout.contains(&it.code()));
            assert!(other.is_none(), "{file}, {form}: {}", other.unwrap());
            assert_eq!(explanations(&builder), expected, "{file}, {form}");
        }
    }
}

#[test]
fn a_message_reads_the_same_in_each_encoding() {
    let text = rule(r#"msg:"Café für 5 £"; content:"espresso";"#);
    let latin1: Vec<u8> = text.chars().map(|it| it as u8).collect();
    for bytes in [latin1, utf16(&text, u16::to_le_bytes), text.into()] {
        assert_eq!(compile(bytes, Dialect::Auto).rules()[0].message(), "Café für 5 £");
    }
}

#[test]
fn a_content_beyond_ascii_is_never_guessed() {
    let text = rule(r#"content:"naïveté";"#);
    let latin1: Vec<u8> = text.chars().map(|it| it as u8).collect();
    let cases = [
        (latin1, r#""na|EF|vet|E9|""#, "Latin-1"),
        (utf16(&text, u16::to_le_bytes), "", "UTF-16"),
        (text.into(), r#""na|C3 AF|vet|C3 A9|""#, "UTF-8"),
    ];
    for (bytes, expected, cause) in cases {
        let builder = review(bytes, Dialect::Auto);
        assert_eq!((&*chains(&builder), codes(&builder)[0]), (expected, "non-ascii"));
        assert!(builder.diagnostics()[0].message().contains(cause));
    }
}

#[test]
fn a_character_from_another_program_is_named() {
    let clean = rule(r#"content:"word"; distance:-1;"#);
    let cases = [
        (clean.replace("\"word\"", "“word”"), "curly quote"),
        (clean.replace("word\"", "word”"), "curly quote"),
        (clean.replace("tcp ", "tcp\u{A0}"), "special space"),
        (clean.replace("-1", "–1"), "dash"),
        (clean.replace("alert", "\x1B[1malert"), "escape code"),
    ];
    for (text, cause) in cases {
        let shown = diagnostics(&review(&text, Dialect::Auto));
        assert!(shown.starts_with("error[bad-character]") && shown.contains(cause), "{shown}");
    }
}

#[test]
fn awkward_values_are_read_as_the_hosts_read_them() {
    let cases = [
        (r#"content:"a\;b\:c\"d\\e";"#, r#""a|3B|b:c|22|d|5C|e""#),
        (r#"content:"path\\"; content:"next";"#, r#""path|5C|" & "next""#),
        (r#"content:"say \"hi\"";"#, r#""say |22|hi|22|""#),
        (r#"msg:"a) (b [c"; content:"f(x)] #1 /*";"#, r#""f(x)] #1 /*""#),
        (r#"msg:"a|b"; reference:url,example.com/a|b(c)#d; content:"word";"#, r#""word""#),
        (r#"msg:"sid:7\; content:\"x\""; content:"word";"#, r#""word""#),
        (r#"content : "word" ; content: ! "other" ;"#, r#""word""#),
        (r#"content:"!word";"#, r#""!word""#),
        (r#"content:" word ";"#, r#"" word ""#),
        (r#"content:"a,b, nocase";"#, r#""a,b, nocase""#),
        (r#"content:"|00|a|00 00|";"#, r#""|00|a|00 00|""#),
        (r#"content:"|0d0A 7c||41|";"#, r#""|0D 0A 7C|A""#),
        (r#"pcre:"/ab\;c[\"]\/d\)/";"#, r#""ab|3B|c|22|/d)""#),
    ];
    for dialect in [Dialect::Auto, Dialect::Suricata, Dialect::Snort2, Dialect::Snort3] {
        for (options, expected) in cases {
            let builder = review(rule(options), dialect);
            assert_eq!((&*chains(&builder), codes(&builder)), (expected, vec![]), "{options}");
            assert_eq!(builder.rules()[0].sid(), 1);
        }
    }
}

#[test]
fn a_literal_may_start_with_nul() {
    let database = compile(rule(r#"content:"|00 00|ab";"#), Dialect::Auto);
    assert_eq!(candidates(&database, b"x\0\0ab"), [1]);
    assert_eq!(candidates(&database, b"x\0ab"), [0; 0]);
}

#[test]
fn headers_of_every_form_give_their_fields() {
    let cases = [
        ("alert tcp $A any -> $B 80", "alert|tcp|$A|any|->|$B|80"),
        (
            "drop ip ! [10.0.0.0/8, ![10.1.0.0/16 , ::1]] [ 80, 8000: ] <> any ! 22",
            "drop|ip|![10.0.0.0/8,![10.1.0.0/16,::1]]|[80,8000:]|<>|any|!22",
        ),
        ("my_action udp any any -> any any", "my_action|udp|any|any|->|any|any"),
        (
            "accept:hook http1:request_line any any => any any",
            "accept:hook|http1:request_line|any|any|=>|any|any",
        ),
        ("accept:flow,alert\ttls any any -> any any", "accept:flow,alert|tls|any|any|->|any|any"),
        ("alert icmp any -> $B", "alert|icmp|any||->|$B|"),
        ("alert http", "alert|http|||||"),
        ("file_id", "file_id||||||"),
        ("", "||||||"),
    ];
    for (text, expected) in cases {
        let database = compile(format!(r#"{text}(content:"word"; sid:1;)"#), Dialect::Auto);
        let it = database.rules()[0].header();
        let (from, to) =
            ([it.source(), it.source_port()], [it.destination(), it.destination_port()]);
        let fields = [it.action(), it.protocol(), from[0], from[1], it.direction(), to[0], to[1]];
        assert_eq!(fields.join("|"), expected);
    }
}

#[test]
fn a_malformed_rule_stays_a_candidate_and_its_neighbours_load() {
    let broken = [
        r#"alert tcp any any -> any any (content:"open; sid:2;)"#,
        r#"alert tcp any any -> any any (content:"word"; sid:2;"#,
        r#"alert tcp any any -> any any (content:"word" sid:2;)"#,
        r#"alert tcp any any -> any any (content:"word"; rev:1 sid:2;)"#,
        r#"alert tcp any any -> any any (content:"|4|x|zz|"; sid:2;)"#,
        r#"alert tcp any any -> any any (content:“word”; sid:2;)"#,
        r#"alert tcp any any -> any any content:"word"; sid:2;)"#,
        r#"alert tcp [any any -> any any (content:"word"; sid:2;)"#,
        r#"alert tcp any any any any (content:"word"; sid:2;)"#,
    ];
    let good = |sid| format!(r#"alert tcp any any -> any any (content:"good{sid}"; sid:{sid};)"#);
    for text in broken {
        let mut builder = Builder::new();
        let outcome = builder.add_rules([&good(1), text, &good(3)].join("\n"), "test.rules");
        assert!(matches!(outcome, Err(Error::MalformedRules(1))), "{text}: {outcome:?}");
        assert_eq!((builder.diagnostics()[0].line(), builder.diagnostics()[0].sid()), (2, Some(2)));
        let database = builder.build().unwrap();
        assert_eq!(candidates(&database, b""), [2], "{text}");
        assert_eq!(candidates(&database, b"good1 good3"), [1, 2, 3], "{text}");
    }
}

#[test]
fn a_rule_is_keyed_to_a_buffer_that_the_host_supplies() {
    let text = rule(r#"content:"ab"; http.uri; content:"/very/rare/path";"#);
    let keyed = |supplied: &[&str]| {
        let mut builder = Builder::new();
        builder.set_buffers(supplied).unwrap();
        builder.add_rules(&text, "test.rules").unwrap();
        builder.rules()[0].buffer().map(String::from)
    };
    assert_eq!(keyed(&["payload", "http_uri"]).as_deref(), Some("http.uri"));
    assert_eq!(keyed(&["pkt_data"]).as_deref(), Some("payload"));
    assert_eq!(keyed(&["file_data"]), None);
    assert!(matches!(Builder::new().set_buffers(["http.url"]), Err(Error::UnknownBuffer)));
}

#[test]
fn a_buffer_has_one_id_under_all_its_spellings() {
    let text =
        rule(r#"dns_query; dotprefix; content:".example";"#) + &rule(r#"http.uri; content:"/a";"#);
    let database = compile(text, Dialect::Suricata);
    let id = |name| database.buffer(name).unwrap();
    assert_eq!(id("http.uri"), id("http_uri"));
    assert_eq!(id("dns.query;dotprefix"), id("dns_query; dotprefix;"));
    assert_ne!(id("dns.query;dotprefix"), id("dns.query"));
    assert_ne!(id("dns.query;dotprefix"), id("http.uri"));
}
