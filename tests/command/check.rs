//! `dmog check` in editors and in CI.

use serde_json::{Value, json};

use crate::{Folder, rule};

#[test]
fn the_short_form_is_one_line_a_place() {
    let folder = Folder::new();
    folder.write("a.rules", rule(1, "word") + &rule(1, "other"));
    let (out, said) = folder.dmog("check --format short a.rules", 0);
    assert_eq!(out, "a.rules:2:48: warning: sid 1 is already used at a.rules:1 [duplicate-sid]\n");
    assert_eq!(said, "2 rules, 0 unfiltered; 0 errors, 1 warning\n");
}

#[test]
fn the_full_form_marks_the_place_in_a_line_of_any_length() {
    let long = rule(1, "|zz|").replace('(', &format!("(msg:\"{}\"; ", "界".repeat(100)));
    let (out, _) = Folder::new().write("a.rules", long).dmog("check a.rules", 1);
    let lines: Vec<_> = out.lines().collect();
    assert!(lines[0].starts_with("error[bad-hex]: "), "{out}");
    assert_eq!(lines[1..3], [" --> a.rules:1:149", "  |"]);
    // Each of these characters takes two columns.
    let before = lines[3].split("zz").next().unwrap().replace('界', "..");
    assert_eq!(lines[4].find('^'), Some(before.len()), "{out}");
}

#[test]
fn sarif_gives_each_place_and_describes_each_code() {
    let folder = Folder::new();
    folder
        .write("my rules/é.rules", format!("\n{}", rule(7, "|zz|")))
        .write("clean", rule(1, "word"));
    let run = |arguments, status| {
        let mut log: Value = serde_json::from_str(&folder.dmog(arguments, status).0).unwrap();
        assert_eq!(log["version"], "2.1.0");
        log["runs"][0].take()
    };
    let faulty = run("check --format sarif .", 1);
    let result = &faulty["results"][0];
    assert_eq!([&result["ruleId"], &result["level"]], ["bad-hex", "error"]);
    assert_eq!(faulty["tool"]["driver"]["rules"][0]["id"], "bad-hex");
    let place = json!({
        "artifactLocation": { "uri": "my%20rules/%C3%A9.rules" },
        "region": { "startLine": 2, "startColumn": 41 },
    });
    assert_eq!(result["locations"][0]["physicalLocation"], place);
    assert_eq!(run("check --format sarif clean", 0)["results"], json!([]));
}

#[test]
fn a_build_can_fail_on_just_what_the_host_refuses() {
    let folder = Folder::new();
    folder.write("refused", rule(1, "word") + &rule(1, "other")).write("weak", rule(1, "|00|"));
    folder.dmog("check refused", 0);
    folder.dmog("check --deny-refused refused", 1);
    folder.dmog("check --deny-refused --allow duplicate-sid refused", 0);
    folder.dmog("check --deny-refused weak", 0);
    folder.dmog("check --deny-warnings weak", 1);
}

#[test]
fn a_misspelt_code_is_refused_with_the_right_one() {
    let folder = Folder::new();
    folder.write("a", rule(1, "word")).says("check --allow weak-triger a", 2, "'weak-trigger'");
}

#[test]
fn an_empty_file_does_not_pass_in_silence() {
    let folder = Folder::new();
    assert!(folder.write("a", "").dmog("check a", 0).0.contains("[no-rules]"));
    folder.dmog("check --deny-warnings a", 1);
}

#[test]
fn a_variable_gives_the_path_of_an_include() {
    let folder = Folder::new();
    folder.write("all", "include $RULE_PATH/a.rules\n").write("set/a.rules", rule(1, "word"));
    assert!(folder.dmog("check all", 0).0.contains("[unknown-variable]"));
    assert!(folder.dmog("check --var RULE_PATH=set all", 0).0.starts_with("1 rule,"));
    let (_, said) = folder.write("input", "word").dmog("scan --var RULE_PATH=set -r all input", 0);
    assert!(!said.contains("warning"), "{said}");
}
