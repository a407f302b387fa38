//! The warnings that a host would refuse or skip a rule.

use std::fs;

use dmog::{Builder, Dialect};

use crate::common::project;
use crate::installed::host_loads;
use crate::{codes, diagnostics, review, rule};

fn refusals(builder: &Builder) -> Vec<&str> {
    builder.diagnostics().iter().filter(|it| it.is_refusal()).map(|it| it.code()).collect()
}

/// A file of verdicts has a code, or `-` for a rule that loads, and a rule on each line.
fn hold_to_verdicts(name: &str, dialect: Dialect) {
    let text = fs::read_to_string(project(&format!("tests/rules/cases/{name}.verdicts"))).unwrap();
    let cases = text.lines().filter(|line| !line.starts_with('#')).map(|line| {
        let (code, text) = line.split_once(" | ").unwrap();
        (code, if text.contains("sid:") { text.to_owned() } else { rule(text).trim().into() })
    });
    let (expected, rules): (Vec<_>, Vec<_>) = cases.unzip();
    let verdicts = host_loads(dialect, &rules);
    let mut shown = String::new();
    for (index, (code, text)) in expected.into_iter().zip(&rules).enumerate() {
        let builder = review(text, dialect);
        assert_eq!(
            refusals(&builder).first().unwrap_or(&"-"),
            &code,
            "{}",
            diagnostics(&builder) + text
        );
        assert!(builder.rules()[0].buffer().is_some(), "{}", diagnostics(&builder));
        assert!(
            verdicts.as_ref().is_none_or(|loads| loads[index] == (code == "-")),
            "host: {text}"
        );
        shown.extend(
            builder.diagnostics().iter().filter(|it| it.is_refusal()).map(|it| format!("{it}\n\n")),
        );
    }
    insta::assert_snapshot!(name, shown);
}

#[test]
fn suricata() {
    hold_to_verdicts("suricata", Dialect::Suricata);
}

#[test]
fn snort3() {
    hold_to_verdicts("snort3", Dialect::Snort3);
}

#[test]
fn suricata_wants_one_logical_line_of_utf8() {
    let split = "alert udp any any -> any any (\ncontent:\"word\";\nsid:1;\n)\n";
    let long = |length: usize| {
        let frame = rule(r#"content:"";"#).trim_end().len();
        rule(&format!(r#"content:"{}";"#, "x".repeat(length - frame)))
    };
    let word = rule(r#"content:"word";"#);
    let cases: [(Vec<u8>, &[&str]); 8] = [
        (split.into(), &["bad-layout"]),
        (split.replacen('\n', " \\\r\n  ", 3).into(), &[]),
        (long(8191).into(), &[]),
        (long(8192).into(), &["bad-layout"]),
        (format!("\u{FEFF}{word}").into(), &["bad-encoding"]),
        (word.encode_utf16().flat_map(u16::to_le_bytes).collect(), &["bad-encoding"]),
        (format!("# Rules\n  for the office\n{word}").into(), &[]),
        (format!("var A b\n{word}").into(), &["foreign-syntax"]),
    ];
    for (text, expected) in cases {
        assert_eq!(codes(&review(&text, Dialect::Suricata)), expected, "{}", text.escape_ascii());
    }
}

#[test]
fn a_slip_that_the_host_loads_is_no_refusal() {
    let cases = [
        (rule(r#"content:"word"; metadata:a b content:"other";"#), "missing-semicolon"),
        (rule(r#"content:"word";"#).replace("tcp", "tpc"), "unknown-protocol"),
    ];
    for (text, code) in cases {
        let builder = review(text, Dialect::Snort3);
        assert_eq!((codes(&builder), refusals(&builder)), (vec![code], vec![]));
    }
}

#[test]
fn with_the_dialect_unknown_a_refusal_is_one_that_every_possible_host_makes() {
    let cases: [(&str, &[&str], &[&str]); 3] = [
        (r#"flow:to_sever; content:"word";"#, &["invalid-value"], &["invalid-value"]),
        (r#"dsize:2; content:"word";"#, &["cannot-match"], &[]),
        (r#"flowbits:toggle,a; content:"word";"#, &[], &[]),
    ];
    for (options, warned, refused) in cases {
        let builder = review(rule(options), Dialect::Auto);
        assert_eq!((&*codes(&builder), &*refusals(&builder)), (warned, refused), "{options}");
    }
}

#[test]
fn a_variable_of_ones_own_passes_until_some_are_stated() {
    let text = r#"alert tcp $DMZ any -> $HOME_NET2 any (content:"word"; sid:1;)"#;
    let unknown = |variables: &[&str]| {
        let mut builder = Builder::new();
        builder.set_review(true);
        variables.iter().for_each(|name| builder.set_variable(name, "10.0.0.0/8"));
        builder.add_rules(text, "test.rules").unwrap();
        builder.diagnostics().first().map(|it| it.column())
    };
    assert_eq!(unknown(&[]), Some(23));
    assert_eq!(unknown(&["HOME_NET2"]), Some(11));
    assert_eq!(unknown(&["HOME_NET2", "DMZ"]), None);
}

#[test]
fn a_pattern_is_called_invalid_only_if_pcre2_refuses_it() {
    const PARTS: &str = r"a z 0 9 - - , ^ $ . | * + ? ( ( ) ) ) [ [ ] ] ] [^ { } {2} {2,1} {1,} {70000} \
        \d \w \b \A \R \i \y \x \x4 \x{41} \x{100} \c \1 \2 \8 \12 \400 \Q \E \- \] \p \k (?: (?i) (?x) \
        (?= (?<= (?<n> (?P=n) (?<1> (?| (?# (?z [:alpha:] [:x:] : # < >";
    let parts: Vec<_> = PARTS.split_ascii_whitespace().filter(|it| *it != r"\").collect();
    let mut random = fastrand::Rng::with_seed(12);
    let (mut invalid, mut named) = (0, 0);
    for _ in 0..20_000 {
        let pattern: String =
            (0..random.usize(1..7)).map(|_| *random.choice(&parts).unwrap()).collect();
        let builder =
            review(rule(&format!(r#"content:"word"; pcre:"/{pattern}/";"#)), Dialect::Suricata);
        let is_named = codes(&builder).iter().any(|it| it.ends_with("-pcre"));
        let is_valid = pcre2::bytes::Regex::new(&pattern).is_ok();
        assert!(!(is_valid && is_named), "{}", diagnostics(&builder));
        invalid += u32::from(!is_valid);
        named += u32::from(is_named);
    }
    println!("{named} of {invalid} invalid patterns are named");
    assert!(named * 100 >= invalid * 95);
}
