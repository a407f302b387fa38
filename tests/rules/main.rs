//! Tests of the rule language, from the text to the candidates.

#[path = "../common/mod.rs"]
mod common;

#[cfg(feature = "cli")]
mod commands;
mod corpus;
mod damage;
mod forms;
mod hosts;
mod installed;
mod limits;
mod pcre;
mod refusals;
mod snapshots;
mod windows;
mod witness;

use dmog::{Builder, Database, Dialect, Error};

/// Reads `text` as `dmog check` does.
fn review(text: impl AsRef<[u8]>, dialect: Dialect) -> Builder {
    let mut builder = Builder::new();
    builder.set_dialect(dialect);
    builder.set_review(true);
    let outcome = builder.add_rules(text, "test.rules");
    assert!(matches!(outcome, Ok(()) | Err(Error::MalformedRules(_))), "{outcome:?}");
    builder
}

/// A rule with these options, and sid 1.
fn rule(options: &str) -> String {
    format!("alert tcp any any -> any any ({options} sid:1;)\n")
}

/// Compiles text that must be well formed.
fn compile(text: impl AsRef<[u8]>, dialect: Dialect) -> Database {
    let mut builder = Builder::new();
    builder.set_dialect(dialect);
    if builder.add_rules(text, "test.rules").is_err() {
        panic!("{}", diagnostics(&builder));
    }
    builder.build().unwrap()
}

fn explanations(builder: &Builder) -> String {
    builder.explanations().iter().map(|it| format!("{it}\n\n")).collect()
}

fn diagnostics(builder: &Builder) -> String {
    builder.diagnostics().iter().map(|it| format!("{it}\n\n")).collect()
}

/// The codes of the diagnostics, but for those that depend on the model of traffic.
fn codes(builder: &Builder) -> Vec<&str> {
    builder.diagnostics().iter().map(|it| it.code()).filter(|it| *it != "weak-trigger").collect()
}

/// The chains of the first rule.
fn chains(builder: &Builder) -> String {
    builder.explanations()[0].chains().collect::<Vec<_>>().join(" & ")
}

/// Random text over a few letters, so that patterns often occur in it.
fn letters(random: &mut fastrand::Rng, alphabet: &str, lengths: std::ops::Range<usize>) -> String {
    let letter =
        |random: &mut fastrand::Rng| char::from(*random.choice(alphabet.as_bytes()).unwrap());
    (0..random.usize(lengths)).map(|_| letter(random)).collect()
}
