//! Each limit on input, from both sides, and the files that a path leads to.

use std::fs;
use std::path::Path;

use dmog::{Builder, Dialect, Error};

use crate::common::project;
use crate::{codes, review, rule};

fn codes_of(text: &str) -> Vec<String> {
    codes(&review(text, Dialect::Auto)).into_iter().map(Into::into).collect()
}

fn assert_limit(at: usize, text: impl Fn(usize) -> String) {
    assert_eq!(codes_of(&text(at)), [""; 0]);
    assert_eq!(codes_of(&text(at + 1)), ["limit"]);
}

#[test]
fn rule_length() {
    let frame = rule(r#"content:"";"#).trim_end().len();
    assert_limit(1 << 20, |length| rule(&format!(r#"content:"{}";"#, "x".repeat(length - frame))));
}

#[test]
fn list_depth() {
    assert_limit(64, |depth| {
        let list = format!("{}80{}", "[".repeat(depth), "]".repeat(depth));
        format!(r#"alert tcp any any -> any {list} (content:"word"; sid:1;)"#)
    });
}

#[test]
fn regex_depth() {
    assert_limit(250, |depth| {
        rule(&format!(r#"pcre:"/word{}{}/";"#, "(a|b".repeat(depth), ")+".repeat(depth)))
    });
}

#[test]
fn damaged_text_never_panics() {
    let read = |name| fs::read(project(&format!("tests/rules/cases/{name}.verdicts"))).unwrap();
    let source = [read("suricata"), read("snort3")].concat();
    let lines: Vec<_> = source
        .split(|&byte| byte == b'\n')
        .filter_map(|it| it.splitn(2, |&it| it == b'|').nth(1))
        .collect();
    let marks: [&[u8]; 14] = [
        b"\\",
        b"\\\n",
        b"\n",
        b"\"",
        b";",
        b",",
        b"(",
        b")",
        b"[",
        b"/*",
        b"*/",
        b"\n#begin\n",
        b" #",
        b"\xC3",
    ];
    let mut random = fastrand::Rng::with_seed(5);
    let rounds: usize = std::env::var("DMOG_TEST_ROUNDS").map_or(1, |it| it.parse().unwrap());
    for _ in 0..2000 * rounds {
        let line = String::from_utf8_lossy(random.choice(&lines).unwrap().trim_ascii());
        let mut text = if line.contains("sid:") { line.into() } else { rule(&line) }.into_bytes();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..text.len());
            let end = (at + random.usize(..4)).min(text.len());
            let mark = random.choice(marks).filter(|_| random.bool()).unwrap_or_default();
            text.splice(at..end, mark.iter().copied());
        }
        for dialect in [Dialect::Auto, Dialect::Suricata, Dialect::Snort2, Dialect::Snort3] {
            let builder = review(&text, dialect);
            assert!(
                builder.diagnostics().iter().all(|it| it.to_string().contains("--> test.rules:"))
            );
        }
    }
}

#[test]
fn nested_repeats_are_not_multiplied_out() {
    let builder = review(rule(r#"pcre:"/(((ab){60000}c){60000}d){60000}/";"#), Dialect::Auto);
    assert!((10..10_000).contains(&crate::chains(&builder).len()));
}

#[test]
fn a_text_of_nothing_but_errors_is_refused() {
    let outcome = |lines| {
        let mut builder = Builder::new();
        builder.set_dialect(Dialect::Suricata);
        builder.add_rules("x\n".repeat(lines), "notes.txt")
    };
    assert!(matches!(outcome(100_000), Err(Error::MalformedRules(100_000))));
    assert!(matches!(outcome(100_001), Err(Error::Limit(cause)) if cause.contains("notes.txt")));
}

fn write(folder: &Path, name: &str, includes: &[&str], sid: usize) {
    let includes: String = includes.iter().map(|it| format!("include {it}\n")).collect();
    let path = folder.join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(
        path,
        format!("{includes}alert ip any any -> any any (content:\"word\"; sid:{sid};)"),
    )
    .unwrap();
}

/// The sids that load, and the codes of the diagnostics.
fn load(path: &Path) -> (Vec<u32>, String) {
    let mut builder = Builder::new();
    assert!(matches!(builder.add_path(path), Ok(()) | Err(Error::MalformedRules(_))));
    (builder.rules().iter().map(|rule| rule.sid()).collect(), codes(&builder).join(" "))
}

#[test]
fn include_depth() {
    let folder = tempfile::tempdir().unwrap();
    for level in 0..33 {
        // Twice, so that reading a file for each mention would never end.
        let next = format!("{}.rules", level + 1);
        write(folder.path(), &format!("{level}.rules"), &[&next, &next], level);
    }
    write(folder.path(), "33.rules", &[], 33);
    assert_eq!(load(&folder.path().join("1.rules")), ((1..=33).rev().collect(), "".into()));
    assert_eq!(
        load(&folder.path().join("0.rules")),
        ((0..=32).rev().collect(), "limit limit".into())
    );
}

#[test]
fn a_cycle_or_a_missing_include_loses_no_rule() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "a.rules", &["sub/b.rules", "missing.rules", "sub"], 1);
    write(folder.path(), "sub/b.rules", &["\"../a.rules\""], 2);
    assert_eq!(load(&folder.path().join("a.rules")), (vec![2, 1], ["bad-include"; 3].join(" ")));
}

#[test]
fn an_include_expands_variables_or_warns() {
    let folder = tempfile::tempdir().unwrap();
    let includes = ["$RULE_PATH/b.rules", "$(rule_path)/c.rules", "$(OTHER:-sub)/d.rules"];
    write(folder.path(), "a.rules", &includes, 1);
    for (name, sid) in [("b", 2), ("c", 3), ("d", 4)] {
        write(folder.path(), &format!("sub/{name}.rules"), &[], sid);
    }
    let path = folder.path().join("a.rules");
    assert_eq!(load(&path), (vec![4, 1], "unknown-variable unknown-variable".into()));

    let mut builder = Builder::new();
    builder.set_variable("RULE_PATH", "$BASE/sub");
    builder.set_variable("BASE", ".");
    builder.add_path(&path).unwrap();
    assert_eq!(builder.rules().iter().map(|it| it.sid()).collect::<Vec<_>>(), [2, 3, 4, 1]);
    assert!(builder.diagnostics().is_empty());
}

#[test]
fn a_folder_gives_each_rule_file_once_in_order() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    assert!(matches!(Builder::new().add_path(folder), Err(Error::Io { .. })));
    write(folder, "a.rules", &["z.rules"], 1);
    write(folder, "more/b.RULES", &[], 2);
    write(folder, "z.rules", &[], 3);
    write(folder, "._a.rules", &[], 4);
    write(folder, "notes.txt", &[], 5);
    #[cfg(unix)]
    std::os::unix::fs::symlink(folder, folder.join("more/loop")).unwrap();
    assert_eq!(load(folder), (vec![3, 1, 2], "".into()));
}

#[test]
fn file_size() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len((1 << 30) + 1).unwrap();
    let error = Builder::new().add_path(file.path()).unwrap_err();
    assert!(error.to_string().contains("larger than 1073741824 bytes"), "{error}");
}

#[test]
fn number_of_rules() {
    let mut builder = Builder::new();
    for sid in 0..1 << 22 {
        builder.add_signature("", 1, sid, dmog::Signature::default()).unwrap();
    }
    assert!(matches!(builder.add_rules(rule(""), "test.rules"), Err(Error::Limit(_))));
}
