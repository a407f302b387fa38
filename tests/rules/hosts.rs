//! Text that a host loads and that is easy to misread. Each expected value is the host's.

use dmog::{Builder, Dialect, Error};

use crate::common::candidates;
use crate::{chains, codes, compile, review, rule};

fn sids(builder: &Builder) -> Vec<u32> {
    builder.rules().iter().map(|rule| rule.sid()).collect()
}

fn assert_chains(dialect: Dialect, cases: &[(&str, &str)]) {
    for (options, expected) in cases {
        let builder = review(rule(options), dialect);
        assert_eq!((&*chains(&builder), codes(&builder)), (*expected, vec![]), "{options}");
    }
}

#[test]
fn a_variable_covers_every_value_that_the_host_can_read() {
    let far = [&b"AA\x01\x2C\x00"[..], &[b'.'; 300], b"END"].concat();
    let cases: [(&str, &[u8]); 4] = [
        (
            r#"content:"N="; byte_extract:0,0,n,relative,string,dec; content:"END"; within:3;"#,
            b"N=1234END",
        ),
        (
            r#"content:"N="; byte_jump:0,0,relative,string,dec; content:"END"; within:3;"#,
            b"N=02..END",
        ),
        (
            r#"content:"N="; byte_math:bytes 0, offset 0, oper +, rvalue 1, result n, relative, string dec; content:"END"; within:3;"#,
            b"N=1234END",
        ),
        (
            r#"content:"AA"; byte_extract:2,0,n,relative; byte_extract:1,0,n,relative; content:"END"; distance:n; within:3;"#,
            &far,
        ),
    ];
    for (options, payload) in cases {
        assert_eq!(
            candidates(&compile(rule(options), Dialect::Suricata), payload),
            [1],
            "{options}"
        );
    }
}

#[test]
fn snort3_takes_a_comment_between_any_two_tokens() {
    let cases = [
        (r#"content:"word", depth 5 /* why */, nocase;"#, r#"start [0..1] "word"i"#),
        ("content:\"word\",\n# offset 0, depth 5,\n nocase;", r#""word"i"#),
        ("content: # the word\n \"word\" /* ; */ , /* ) */ nocase;", r#""word"i"#),
        ("content:\"word\",\n#BEGIN\n depth 4,\n#End\n nocase;", r#""word"i"#),
        (r#"content:"a /* b */ #c";"#, r#""a /* b */ #c""#),
        (r#"reference:url,example.com/*a#b; content:"word";"#, r#""word""#),
    ];
    assert_chains(Dialect::Snort3, &cases);
    assert_chains(Dialect::Auto, &cases);

    let text = "alert tcp any any /* (all) */ -> any any # to (any)\n(content:\"word\"; sid:1;)";
    assert_eq!(chains(&review(text, Dialect::Snort3)), r#""word""#);
}

#[test]
fn snort3_ends_an_option_where_its_tokens_do() {
    let cases = [
        (r#"metadata:note "a; b" [c; d]; content:"word";"#, r#""word""#),
        (r#"reference:url,a\\; content:"word";"#, r#""word""#),
        (r#"content:"word",\ nocase;"#, r#""word"i"#),
        (r#"content:"word"; pcre:"/other/" /* x|y */;"#, r#""word""#),
    ];
    assert_chains(Dialect::Snort3, &cases);
}

#[test]
fn snort3_gives_lines_no_meaning() {
    let text = "alert\nudp any any\n-> any any\n(content:\"one\"; sid:1) alert udp any /* ( */ any\n\
                -> any any (metadata:a b)\n; content:\"two\"; sid:2;) alert\nhttp (content:\"six\"; sid:3;)";
    for dialect in [Dialect::Snort3, Dialect::Auto] {
        let builder = review(text, dialect);
        assert_eq!((sids(&builder), codes(&builder)), (vec![1, 2, 3], vec![]));
    }
}

#[test]
fn suricata_extracts_from_the_bytes_before_a_transform() {
    let options = r#"http.uri; to_lowercase; byte_extract:1,0,n; content:"/word"; within:5;"#;
    assert_chains(Dialect::Suricata, &[(options, r#""/word""#)]);
}

#[test]
fn a_comment_between_rules_hides_what_it_hides_from_the_host() {
    let live = |sid| format!("alert tcp any any -> any any (content:\"word\"; sid:{sid};)\n");
    let cases: [(&str, &str, &[u32]); 5] = [
        ("#begin\n", "#end\n", &[2]),
        ("#Beginning\n", "#END of it\n", &[2]),
        ("  #begin\n", "  #end\n", &[1, 2]),
        ("/*\n", "*/\n", &[2]),
        ("/* content:\"*/*\"; */\n", "", &[1, 2]),
    ];
    for (open, close, in_snort3) in cases {
        let text = [open, &live(1), close, &live(2)].concat();
        assert_eq!(sids(&review(&text, Dialect::Snort3)), in_snort3, "{text}");
        // Suricata loads both, so both count until the dialect is known.
        assert_eq!(sids(&review(&text, Dialect::Auto)), [1, 2], "{text}");
    }
    let unclosed = review([&live(1), "/* to do\n", &live(2)].concat(), Dialect::Snort3);
    assert_eq!((codes(&unclosed), unclosed.diagnostics()[0].line()), (vec!["skipped-text"], 2));
}

#[test]
fn suricata_searches_for_the_slashes_of_a_pcre() {
    let cases = [
        (r#"pcre:"^/user=(\d)/";"#, r#""user=""#),
        (r#"pcre:"m/user=(\d)/";"#, r#""user=""#),
        (r#"pcre:"/user=(\d)/, flow:app/sim";"#, r#""user=""#),
        (r#"pcre:"/user=(\d)(\d)/i,pkt:a/b,flow:c/d";"#, r#""user="i"#),
        (r#"metadata:note 1) #2; content:"word";"#, r#""word""#),
    ];
    assert_chains(Dialect::Suricata, &cases);
}

#[test]
fn a_sid_is_the_number_that_the_host_reads() {
    let sid = |text: &str, dialect| sids(&review(rule("").replace("sid:1", text), dialect));
    assert_eq!(sid("sid:010", Dialect::Snort3), [8]);
    assert_eq!(sid("sid:0x10", Dialect::Snort3), [16]);
    assert_eq!(sid("sid:010", Dialect::Suricata), [10]);
    assert_eq!(sid("sid:7x", Dialect::Suricata), [7]);
}

#[test]
fn snort3_infers_a_service_from_a_buffer() {
    let names_service =
        |options, dialect| compile(rule(options), dialect).rules()[0].names_service();
    assert!(names_service(r#"http_uri; content:"/a";"#, Dialect::Auto));
    assert!(names_service(r#"ssl_state:client_hello; content:"a";"#, Dialect::Snort3));
    assert!(!names_service(r#"raw_data; content:"/a";"#, Dialect::Snort3));
    assert!(!names_service(r#"content:"/a"; http_uri;"#, Dialect::Suricata));
}

#[test]
fn a_packed_file_is_refused_by_name() {
    let mut tar = vec![0; 512];
    tar[257..263].copy_from_slice(b"ustar\0");
    let files: [(&str, &[u8]); 7] = [
        ("gzip", b"\x1F\x8B\x08\0"),
        ("zip", b"PK\x03\x04"),
        ("zstd", b"\x28\xB5\x2F\xFD"),
        ("xz", b"\xFD7zXZ\0"),
        ("bzip2", b"BZh91AY&SY"),
        ("lz4", b"\x04\x22\x4D\x18"),
        ("tar", &tar),
    ];
    for (format, bytes) in files {
        let mut builder = Builder::new();
        let error = builder.add_rules(bytes, "set").unwrap_err().to_string();
        assert_eq!(
            error,
            format!("cannot read set: this is {format} data, not rule text: unpack it first")
        );
        assert_eq!(codes(&builder), ["packed-file"]);
    }
}

#[test]
#[cfg(unix)]
fn one_bad_file_does_not_stop_a_folder() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    std::os::unix::fs::symlink("gone", path("a.rules")).unwrap();
    std::os::unix::fs::symlink("b.rules", path("b.rules")).unwrap();
    std::fs::write(path("c.rules"), b"\x1F\x8B\x08\0").unwrap();
    std::fs::write(path("d.rules"), rule(r#"content:"word";"#)).unwrap();
    let mut builder = Builder::new();
    assert!(matches!(builder.add_path(folder.path()), Err(Error::MalformedRules(1))));
    assert_eq!(codes(&builder), ["unreadable-file", "unreadable-file", "packed-file"]);
    assert_eq!(sids(&builder), [1]);
    assert!(matches!(builder.add_path(path("a.rules")), Err(Error::Io { .. })));
}

#[test]
fn a_file_with_no_rule_is_named_unless_its_rules_are_disabled() {
    for text in ["", " \n", "# Local rules\n"] {
        assert_eq!(codes(&review(text, Dialect::Auto)), ["no-rules"]);
    }
    assert_eq!(codes(&review(format!("# {}", rule("")), Dialect::Auto)), [""; 0]);
}

#[test]
fn a_comment_allows_a_warning_for_the_next_rule_only() {
    let unfiltered = rule("flags:S;");
    let cases: [(&str, &[&str]); 5] = [
        ("# dmog: allow unfiltered\n", &[]),
        ("#dmog:allow non-ascii, unfiltered\r\n# Scans have no payload.\r\n", &[]),
        ("# dmog: allow unfiltered\n\n", &["unfiltered"]),
        ("# dmog: allow unfiltered\n# alert ip any any -> any any (sid:2;)\n", &["unfiltered"]),
        ("# dmog: allow unfilterd bad-hex\n", &["unknown-code", "unknown-code", "unfiltered"]),
    ];
    for (comment, expected) in cases {
        assert_eq!(codes(&review(format!("{comment}{unfiltered}"), Dialect::Auto)), expected);
    }
}

#[test]
fn the_deepest_input_fits_a_stack_of_128_kib() {
    let groups =
        [("(", ")"), ("(a|b", ")+"), ("(?=x", "y)"), ("(?!x|", "y){2,}"), ("(?i:a", ")?b")];
    let mut text = String::new();
    for (open, close) in groups {
        text += &rule(&format!(r#"pcre:"/word{}a{}/";"#, open.repeat(249), close.repeat(249)));
    }
    let list = format!("{}80{}", "[".repeat(64), "]".repeat(64));
    text += &format!(r#"alert tcp any any -> any {list} (content:"word"; sid:1;)"#);
    let read = move || {
        let builder = review(text, Dialect::Suricata);
        assert!(builder.rules().iter().all(|rule| rule.buffer() == Some("payload")));
        // Without optimisation, the frames of the vector kernels alone are larger than this stack.
        if !cfg!(debug_assertions) {
            builder.build().unwrap();
        }
        builder.rules().len()
    };
    let thread = std::thread::Builder::new().stack_size(128 << 10).spawn(read).unwrap();
    assert_eq!(thread.join().unwrap(), 6);
}
