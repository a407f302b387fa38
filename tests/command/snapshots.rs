//! `dmog explain --snapshot`, and the same from Rust.

use crate::common::project;
use crate::{Folder, rule};

const CHECK: &str = "explain a.rules --snapshot a.snap";
const UPDATE: &str = "explain a.rules --snapshot a.snap --update";

/// A folder with two rules, out of order, and their snapshot.
fn reviewed() -> Folder {
    let folder = Folder::new();
    folder.write("a.rules", rule(10, "ten") + &rule(9, "nine")).says(UPDATE, 0, "2 added");
    folder
}

#[test]
fn a_snapshot_is_in_sid_order_so_moving_a_rule_changes_nothing() {
    let folder = reviewed();
    let paragraph = |sid, word| {
        format!(
            "\nrule 1:{sid}\n  buffer:  payload\n  chain:   \"{word}\"\n  trigger: \"{word}\"\n"
        )
    };
    let expected =
        format!("# dmog snapshot, format 1\n{}{}", paragraph(9, "nine"), paragraph(10, "ten"));
    assert_eq!(folder.read("a.snap"), expected);
    folder.write("a.rules", rule(9, "nine") + &rule(10, "ten")).says(
        CHECK,
        0,
        "2 rules, no change",
    );
    folder.write("a.snap", format!("\u{feff}{}", expected.replace('\n', "\r\n"))).dmog(CHECK, 0);
}

#[test]
fn a_change_fails_with_a_diff_until_it_is_accepted() {
    let folder = reviewed();
    let (before, rules) = (folder.read("a.snap"), rule(10, "tent") + &rule(11, "eleven"));
    let (diff, said) = folder.write("a.rules", rules).dmog(CHECK, 1);
    let changed = "@@ sid 10 changed @@\n rule 1:10\n   buffer:  payload\n-  chain:   \"ten\"\n";
    for part in ["@@ sid 9 removed @@\n-rule 1:9\n", changed, "@@ sid 11 added @@\n+rule 1:11\n"] {
        assert!(diff.contains(part), "{diff}");
    }
    assert_eq!(said, "dmog: a.snap: 1 changed, 1 added, 1 removed; accept with --update\n");
    assert_eq!(folder.read("a.snap"), before);
    assert_eq!(folder.dmog(UPDATE, 0).0, diff);
    folder.dmog(CHECK, 0);
}

#[test]
fn one_rule_can_be_accepted_alone() {
    let folder = reviewed();
    folder.write("a.rules", rule(10, "tent") + &rule(9, "ninety"));
    folder.dmog(&format!("{UPDATE} --sid 9"), 0);
    folder.dmog(&format!("{CHECK} --sid 9"), 0);
    folder.says(CHECK, 1, "1 changed, 0 added, 0 removed");
}

#[test]
fn no_failure_passes_or_spoils_a_file() {
    let folder = reviewed();
    let (snapshot, rules) = (folder.read("a.snap"), folder.read("a.rules"));
    folder.says("explain a.rules --snapshot b.snap", 2, "--update makes it");
    folder.says(
        "explain a.rules --snapshot a.rules --update",
        2,
        "line 1 is no part of a snapshot",
    );
    assert_eq!(folder.read("a.rules"), rules);
    folder.write("b.snap", "# dmog snapshot, format 2\n");
    folder.says("explain a.rules --snapshot b.snap --update", 2, "needs a later dmog");
    folder.says("explain b.rules --snapshot a.snap --update", 2, "cannot read b.rules");
    folder.write("a.rules", "").says(UPDATE, 2, "there is no rule");
    folder.write("a.rules", rule(9, "|zz|")).says(UPDATE, 1, "not compared or changed");
    assert_eq!(folder.read("a.snap"), snapshot);
}

#[test]
fn the_plain_output_of_explain_serves_as_a_snapshot() {
    let folder = reviewed();
    folder.write("a.snap", folder.dmog("explain a.rules", 0).0).dmog(CHECK, 0);
}

#[test]
fn rules_compile_as_reviewed() {
    let mut builder = dmog::Builder::new();
    builder.set_dialect(dmog::Dialect::Suricata);
    builder.set_review(true);
    builder.add_path("rules/buffers.rules").unwrap();
    let mut explanations = builder.explanations().to_vec();
    explanations.sort_by_key(|it| (it.rule().sid(), it.rule().gid()));
    let paragraphs: Vec<_> = explanations.iter().map(ToString::to_string).collect();
    insta::assert_snapshot!(paragraphs.join("\n\n"));
}

#[test]
fn the_manual_shows_that_very_test() {
    let manual = std::fs::read_to_string(project("docs/snapshots.md")).unwrap();
    let (_, example) = manual.split_once("```rust\n").unwrap();
    assert!(include_str!("snapshots.rs").contains(example.split("```").next().unwrap()));
}
