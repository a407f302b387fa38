//! What rule text asks of a transaction.

use super::{builder, transact};
use crate::Dialect::{Snort2, Snort3, Suricata};
use crate::{Buffer, Builder, Dialect, Error, Flags, Part, Scratch};

/// Whether a rule with these options is a candidate. Each part is `name=value`, with `~` in place of
/// `=` if the value is cut short.
fn passes(dialect: Dialect, options: &str, parts: &str) -> bool {
    let rule = format!("alert tcp any any -> any any ({options} sid:1;)");
    let database = builder(dialect, &rule).build().unwrap();
    let part = |text: &'_ str| {
        let (name, _) = text.split_once(['=', '~']).unwrap();
        let flags = if text.contains('~') { Flags::UNKNOWN_END } else { Flags::NONE };
        (database.buffer(name).unwrap(), text[name.len() + 1..].to_owned(), flags)
    };
    let parts: Vec<_> = parts.split_whitespace().map(part).collect();
    let parts =
        parts.iter().map(|(id, data, flags)| Part::new(*id, data.as_bytes()).with_flags(*flags));
    transact(&database, &mut Scratch::new(), &Vec::from_iter(parts), Flags::NONE) == [1]
}

#[test]
fn each_rule_passes_some_transactions_and_not_others() {
    #[rustfmt::skip]
    let cases: &[(Dialect, &str, &[&str], &[&str])] = &[
        (Suricata, r#"http.method; content:"POST"; http.uri; content:"/gate.php";"#,
            &["http.uri=/gate.php", "http.uri=/gate.php http.method=POST", "http.method~PO http.uri=/gate.php",
              "http.method=GET http.uri=/gate.php http.method=POST"],
            &["http.uri=/gate.php http.method=GET", "http.uri=/gate.php http.method=", "http.method=POST"]),
        // The length belongs to the value that has the content.
        (Suricata, r#"dns.query; content:"evil"; bsize:>6;"#,
            &["dns.query=evil.io", "dns.query~evil", "dns.query=evil dns.query=evil.io dns.query=evil.com"],
            &["dns.query=evil.i", "dns.query=evil dns.query=example.com"]),
        (Suricata, r#"tls.certs; content:"first"; tls.certs; content:"second";"#,
            &["tls.certs=second tls.certs=first", "tls.certs=secondfirst"],
            &["tls.certs=first", "tls.certs=second"]),
        (Suricata, r#"urilen:3<>6; http.host; content:"evil";"#,
            &["http.host=evil http.uri=/abc", "http.host=evil http.uri=/abcd", "http.host=evil http.uri.raw=/"],
            &["http.host=evil http.uri=/ab", "http.host=evil http.uri=/abcde"]),
        (Suricata, r#"urilen:>3,raw; http.host; content:"evil";"#,
            &["http.host=evil http.uri=/ http.uri.raw=/./."], &["http.host=evil http.uri.raw=/./"]),
        (Snort2, r#"urilen:3<>6; content:"evil";"#,
            &["payload=evil http.uri.raw=/ab http.uri=/", "payload=evil http.uri.raw=/abcde"],
            &["payload=evil http.uri.raw=/a"]),
        // The packet may be another value than the chunk or the decoded body that has the content.
        (Snort3, r#"dsize:6; content:"evil";"#,
            &["payload=evil..", "payload=evil....", "payload=evil payload=e.v.il"], &["payload=evil."]),
        (Snort3, r#"http_uri; content:"/a"; bufferlen:3,relative;"#, &["http.uri=/a123"], &["http.uri=/a"]),
        (Suricata, "dsize:>3;", &["payload=1234", "http.uri=/", ""], &["payload=123"]),
        (Suricata, r#"http.uri; content:"/gate.php"; http.referer; absent: or_else; content:"x"; bsize:9;"#,
            &["http.uri=/gate.php http.referer="], &[]),
        (Suricata, r#"http.uri; content:"/gate.php"; http.host; content:!"good";"#,
            &["http.uri=/gate.php http.host=GOOD", "http.uri=/gate.php http.host=", "http.uri=/gate.php http.host~good",
              "http.uri=/gate.php http.host=good http.host=evil"],
            &["http.uri=/gate.php http.host=a.good.name", "http.uri=/gate.php http.host=good http.host=good"]),
        (Snort3, r#"http_method; content:"post",nocase; content:!"POST";"#, &["http.method=Post"], &["http.method=POST"]),
        // Each of these literals may lie where the host does not look.
        (Suricata, r#"http.uri; content:"/gate"; content:!"a"; distance:0; content:!"b"; depth:1; content:!"c"; endswith; content:!"d"; isdataat:!1,relative;"#,
            &["http.uri=abcd/gate"], &[]),
        (Suricata, r#"content:"gate"; content:!"a"; http.request_body; content:!"a"; file.data; content:!"a";"#,
            &["payload=gate http.request_body=a file.data=a"], &[]),
        (Suricata, r#"http.uri; content:"/gate.php"; http.host; dotprefix; content:".a"; bsize:2;"#,
            &["http.uri=/gate.php http.host=a http.host;dotprefix=.a"],
            &["http.uri=/gate.php http.host;dotprefix=.ab"]),
        (Suricata, r#"http.uri; content:"/gate.php"; base64_decode; base64_data; content:"x"; bsize:50;"#,
            &["http.uri=/gate.php payload=a"], &[]),
        (Suricata, r#"http.method; content:"POST"; dsize:>9; no_such_keyword;"#,
            &["http.method=GET payload=a"], &[]),
    ];
    for &(dialect, options, passed, rejected) in cases {
        passed.iter().for_each(|it| assert!(passes(dialect, options, it), "{options} on {it}"));
        rejected.iter().for_each(|it| assert!(!passes(dialect, options, it), "{options} on {it}"));
    }
}

const GATE: &str = r#"alert http any any -> any any (msg:"Gate"; http.method; content:"POST"; http.uri; content:"/gate.php"; bsize:>20; http.host; content:!"a"; depth:1; content:!"b"; nocase; bsize:4<>9; sid:1;)"#;

#[test]
fn an_explanation_shows_the_conditions_only_on_request() {
    let builder = builder(Suricata, GATE);
    let explanation = &builder.explanations()[0];
    assert!(explanation.to_string().contains("content:\"POST\"  (it applies to http.method)"));
    assert!(!explanation.to_string().contains("also:"));
    let shown = r#"rule 1:1 Gate
  buffer:  http.uri
  chain:   "/gate.php"
  trigger: "/gate.php"
  length:  [21..]
  also:    http.method
  chain:   "POST"
  also:    http.host
  length:  [5..8]
  also:    http.host
  without: "b"i
  host:    content:!"a"  (a negated match requires no bytes)"#;
    assert_eq!(explanation.in_transaction().to_string(), shown);
}

#[test]
fn a_database_lists_the_buffers_that_it_only_checks() {
    let database = builder(Suricata, GATE).build().unwrap();
    let listed = database.all_buffers().iter().map(|it| (it.name(), it.is_keyed()));
    let wanted =
        [("payload", false), ("http.uri", true), ("http.host", false), ("http.method", false)];
    assert_eq!(Vec::from_iter(listed), wanted);
    assert_eq!(Vec::from_iter(database.buffers().map(|it| it.0)), ["http.uri", "payload"]);

    let mut builder = Builder::new();
    builder.set_buffers(["http.uri", "http.method"]).unwrap();
    builder.add_rules(GATE, "test").unwrap();
    let database = builder.build().unwrap();
    assert!(database.all_buffers().iter().map(Buffer::name).eq([
        "payload",
        "http.uri",
        "http.method"
    ]));
}

#[test]
fn a_bad_condition_is_refused() {
    let mut builder = builder(Suricata, GATE);
    let mut add = |rule, most| builder.add_condition(rule, "payload", Default::default(), 5, most);
    assert!(matches!(add(1, None), Err(Error::InvalidArgument(_))));
    assert!(matches!(add(0, Some(4)), Err(Error::InvalidSignature(_))));
}
