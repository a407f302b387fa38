//! What rules compile to, and what is said of faulty ones. `cargo insta review` shows a change.

use std::collections::BTreeSet;
use std::fs;

use dmog::{Builder, Dialect};

use crate::common::project;
use crate::{diagnostics, explanations, review};

fn read(path: &str) -> String {
    fs::read_to_string(project(path)).unwrap()
}

/// A file of `cases/` has the options of one rule on each line, and comments.
fn cases(name: &str) -> Vec<String> {
    let text = read(&format!("tests/rules/cases/{name}.options"));
    text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).map(Into::into).collect()
}

/// Each case with what it compiles to. The trigger is left out: it belongs to the engine.
fn explain_cases(name: &str, dialects: &[Dialect]) -> String {
    let mut text = String::new();
    for options in cases(name) {
        text += &format!("{options}\n");
        for &dialect in dialects {
            let builder = review(crate::rule(&options), dialect);
            if dialects.len() > 1 {
                text += &format!(" {dialect:?}\n");
            }
            let explanation = builder.explanations()[0].to_string();
            let lines = explanation.lines().skip(1).filter(|line| !line.starts_with("  trigger:"));
            text.extend(lines.map(|line| format!("{line}\n")));
            let codes = crate::codes(&builder).into_iter().filter(|code| *code != "unfiltered");
            text.extend(codes.map(|code| format!("  [{code}]\n")));
        }
        text += "\n";
    }
    text
}

#[test]
fn sample_rules() {
    for name in ["payload", "buffers", "snort2", "snort3"] {
        let builder = review(read(&format!("rules/{name}.rules")), Dialect::Auto);
        insta::assert_snapshot!(format!("sample_{name}"), explanations(&builder));
    }
}

#[test]
fn keywords_of_each_dialect() {
    insta::assert_snapshot!("suricata", explain_cases("suricata", &[Dialect::Suricata]));
    insta::assert_snapshot!("snort2", explain_cases("snort2", &[Dialect::Snort2]));
    insta::assert_snapshot!("snort3", explain_cases("snort3", &[Dialect::Snort3]));
}

#[test]
fn text_that_the_hosts_read_differently() {
    let dialects = [Dialect::Suricata, Dialect::Snort2, Dialect::Snort3, Dialect::Auto];
    insta::assert_snapshot!("differences", explain_cases("differences", &dialects));
}

fn faulty() -> [Builder; 3] {
    let ambiguous = crate::rule(r#"content:"/login"; http_uri; content:"password";"#);
    let nested = format!("alert ip {} any -> any any (sid:1;)", "[".repeat(65));
    let stated = nested + "\n" + &read("tests/rules/cases/faulty.rules");
    [
        review(stated, Dialect::Suricata),
        review(ambiguous, Dialect::Auto),
        review(read("tests/rules/cases/mixed.rules"), Dialect::Auto),
    ]
}

#[test]
fn every_diagnostic() {
    insta::assert_snapshot!("diagnostics", faulty().iter().map(diagnostics).collect::<String>());
}

#[test]
fn the_manual_lists_every_code() {
    let manual = read("docs/diagnostics.md");
    let section = manual.split("\n## ").filter(|it| it.contains("| Code | Cause |"));
    let rows = section.flat_map(str::lines).filter_map(|line| line.strip_prefix("| `"));
    let listed: BTreeSet<_> = rows.filter_map(|row| row.split('`').next()).collect();
    assert_eq!(listed, dmog::Diagnostic::codes().collect());
}

#[test]
fn an_explanation_does_not_depend_on_the_other_rules() {
    let rules: Vec<_> = cases("suricata").iter().map(|options| crate::rule(options)).collect();
    let alone: String =
        rules.iter().map(|it| explanations(&review(it, Dialect::Suricata))).collect();
    assert_eq!(explanations(&review(rules.concat(), Dialect::Suricata)), alone);
}
