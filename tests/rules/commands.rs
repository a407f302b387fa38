//! `dmog check`, `dmog explain` and `dmog stats`: their output and their exit status.

use std::io::{Seek, Write};
use std::process::Command;

use serde_json::{Value, json};

use crate::common::project;
use crate::rule;

/// The exit status, standard output and standard error.
fn dmog(arguments: &str, input: &str) -> (i32, String, String) {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(input.as_bytes()).and_then(|()| file.rewind()).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_dmog"));
    let output =
        command.args(arguments.split(' ')).current_dir(project("")).stdin(file).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

#[test]
fn the_sample_rules_are_clean() {
    let (status, out, errors) = dmog("check --deny-warnings rules", "");
    assert_eq!((status, &*errors), (0, ""), "{out}");
    assert!(out.ends_with(" rules, 0 unfiltered; 0 errors, 0 warnings\n"), "{out}");
}

#[test]
fn the_status_tells_warnings_errors_and_failures_apart() {
    let (warned, malformed) = (rule("flow:established;"), rule("content:word;"));
    let cases = [
        ("check -", &warned, 0),
        ("check --deny-warnings -", &warned, 1),
        ("check --deny-warnings --allow unfiltered -", &warned, 0),
        ("check -", &malformed, 1),
        ("check --allow bad-string -", &malformed, 1),
        ("explain -", &warned, 0),
        ("explain -", &malformed, 1),
        ("explain --sid 2 -", &warned, 1),
        ("stats -", &warned, 0),
        ("stats -", &malformed, 1),
    ];
    for (arguments, input, status) in cases {
        assert_eq!(dmog(arguments, input).0, status, "{arguments} on {input}");
    }
    for (arguments, cause) in
        [("check no.rules", "no.rules"), ("explain --supply http.url rules", "http.url")]
    {
        let (status, out, errors) = dmog(arguments, "");
        assert_eq!((status, &*out), (2, ""));
        assert!(errors.contains(cause), "{errors}");
    }
}

#[test]
fn check_gives_counts_and_diagnostics_as_json() {
    let (_, out, _) = dmog("check --json -", &(rule("") + &rule(r#"content:"|4x|";"#)));
    let report: Value = serde_json::from_str(&out).unwrap();
    insta::assert_snapshot!(serde_json::to_string_pretty(&report).unwrap());
}

#[test]
fn explain_gives_one_object_for_each_rule() {
    let input = rule(r#"content:"word"; http_uri; flow:to_server;"#) + &rule("");
    let keyed = |arguments| -> Value {
        let (_, out, _) = dmog(arguments, &input);
        let objects = out.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        objects.map(|it| json!([it["sid"], it["buffer"], it["chains"]])).collect()
    };
    let unfiltered = json!([1, null, []]);
    assert_eq!(keyed("explain --json -"), json!([[1, "http.uri", ["\"word\""]], unfiltered]));
    assert_eq!(
        keyed("explain --json --dialect snort3 -"),
        json!([[1, "payload", ["\"word\""]], unfiltered])
    );
    assert_eq!(keyed("explain --json --supply payload -"), json!([unfiltered, unfiltered]));
}

#[test]
fn explain_picks_rules_by_sid() {
    let (status, out, _) = dmog("explain rules --sid 1000002 --sid 1000301", "");
    let titles: Vec<_> = out.lines().filter(|line| line.starts_with("rule")).collect();
    assert_eq!(status, 0);
    assert_eq!(titles, ["rule 1:1000002 FTP login as root", "rule 1:1000301 User agent of Nikto"]);
}

#[test]
fn a_rule_cannot_write_to_the_terminal() {
    let text = "\x1B[2J\u{9B}\u{202E}";
    let input =
        rule(&format!(r#"msg:"{text}"; http_param:"{text}"; content:"{text}"; flow:{text};"#))
            + &rule(&format!("depth{text};"));
    for arguments in ["check -", "check --json -", "explain -", "explain --json -"] {
        let (_, out, errors) = dmog(arguments, &input);
        assert!(out.contains("[2J") || arguments == "check --json -", "{out}");
        assert!(!(out + &errors).contains(['\x1B', '\u{9B}', '\u{202E}']), "{arguments}");
    }
}

/// Each of 40 suffixes of one text, and then each of 40 other pieces.
fn dense_rules() -> String {
    let pair = |index: usize| {
        let (left, right) = ("-".repeat(1 + index / 40), index % 40);
        let options = format!(
            r#"content:"{left}L"; content:"right{right:02}"; distance:0; sid:{};"#,
            index + 1
        );
        format!("alert ip any any -> any any ({options})\n")
    };
    (0..1600).map(pair).collect()
}

#[test]
fn stats_measures_the_graph_and_says_which_orientation_runs() {
    let stats = |arguments| {
        let (status, out, errors) = dmog(arguments, &dense_rules());
        assert_eq!((status, &*errors), (0, ""));
        serde_json::from_str::<Value>(&out).unwrap()["buffers"][0].take()
    };
    let chosen = stats("stats --json -");
    let measures = ["rules", "literals", "edges", "degeneracy", "lsc"].map(|name| &chosen[name]);
    assert_eq!(measures, [1600, 80, 1600, 40, 40]);
    assert_eq!(chosen["orientation"], "threshold");
    assert_eq!(chosen["reason"], "at most 1600 edges a byte by degeneracy, 280 by threshold");
    let forced = stats("stats --json --orientation degeneracy -");
    assert_eq!(forced["orientation"], "degeneracy");
    assert!(forced["reason"].as_str().unwrap().starts_with("forced; "));
}

#[test]
fn stats_names_the_rules_with_common_triggers() {
    let rules = r#"alert ip any any -> any any (msg:"rare"; content:"quite unusual"; sid:1;)
                   alert ip any any -> any any (msg:"common"; content:"|00|"; sid:2;)"#;
    let (_, out, _) = dmog("stats -", rules);
    let costly: Vec<_> = out.lines().filter(|line| line.contains("costly")).collect();
    assert_eq!(costly, ["  costly:    1:2 once in 10 bytes  common"], "{out}");
}
