//! Holds the warnings of refusal to the real hosts, on real rules with one token damaged.
//!
//! These need `DMOG_CORPUS`, and a host under `SURICATA_PREFIX` or `SNORT_PREFIX`.
//! `DMOG_DAMAGE=SEED,COUNT` chooses other damage than the default.

use std::collections::BTreeSet;
use std::path::Path;

use dmog::{Builder, Diagnostic, Dialect, Severity};
use fastrand::Rng;

use crate::common::corpus;
use crate::corpus::{SETS, rule_lines};
use crate::installed::host_loads;
use crate::review;

/// A word, a number, a run of spaces, or any other single character.
fn tokens(rule: &str) -> Vec<String> {
    let is_word = |it: char| it.is_alphanumeric() || "_.-$".contains(it);
    let characters: Vec<char> = rule.chars().collect();
    let joins = |&a: &char, &b: &char| (is_word(a) && is_word(b)) || (a == ' ' && b == ' ');
    characters.chunk_by(joins).map(String::from_iter).collect()
}

fn misspell(random: &mut Rng, token: &str) -> String {
    let mut letters: Vec<char> = token.chars().collect();
    let at = random.usize(..letters.len());
    match random.usize(..5) {
        0 => drop(letters.remove(at)),
        1 => letters.insert(at, random.alphanumeric()),
        2 => letters[at] = random.alphanumeric(),
        3 => letters.swap(at, at.saturating_sub(1)),
        _ => letters[at] = letters[at].to_ascii_uppercase(),
    }
    letters.into_iter().collect()
}

/// Drops, doubles, moves, misspells, replaces or adds one token. New ones come from `donor`.
fn damage(random: &mut Rng, rule: &str, donor: &str) -> String {
    let (mut tokens, foreign) = (tokens(rule), random.choice(tokens(donor)).unwrap());
    let at = random.usize(..tokens.len());
    match random.usize(..6) {
        0 => drop(tokens.remove(at)),
        1 => tokens.insert(at, tokens[at].clone()),
        2 => tokens.swap(at, at.saturating_sub(1)),
        3 => tokens[at] = misspell(random, &tokens[at]),
        4 => tokens[at] = foreign,
        _ => tokens.insert(at, foreign),
    }
    tokens.concat()
}

fn is_fault(diagnostic: &Diagnostic) -> bool {
    diagnostic.is_refusal() || diagnostic.severity() == Severity::Error
}

fn measure(set: usize, count: usize) {
    let (name, dialect, _) = SETS[set];
    let (Some(path), Some(_)) = (corpus(name), host_loads(dialect, &[])) else { return };
    let choice = std::env::var("DMOG_DAMAGE").unwrap_or(format!("1,{count}"));
    let (seed, count) = choice.split_once(',').expect("DMOG_DAMAGE is SEED,COUNT");
    let mut random = Rng::with_seed(seed.parse().unwrap());
    let mut rules = rule_lines(path);
    rules.sort();
    let damaged = std::iter::repeat_with(|| {
        let [rule, donor] = [(); 2].map(|()| &rules[random.usize(..rules.len())]);
        Some(damage(&mut random, rule, donor)).filter(|it| it != rule && !it.starts_with('#'))
    });
    let damaged: Vec<_> = damaged.flatten().take(count.parse().unwrap()).collect();
    let verdicts = host_loads(dialect, &damaged).unwrap();

    let (mut refused, mut named, mut false_warnings, mut errors) = (0, 0, 0, 0);
    for (rule, is_loaded) in damaged.iter().zip(verdicts) {
        let builder = review(format!("{rule}\n"), dialect);
        let fault = builder.diagnostics().iter().find(|it| is_fault(it));
        refused += usize::from(!is_loaded);
        match (is_loaded, fault) {
            (false, Some(_)) => named += 1,
            (false, None) => println!("missed: {rule}"),
            (true, Some(fault)) => {
                *if fault.is_refusal() { &mut false_warnings } else { &mut errors } += 1;
                println!("loaded: {rule}\n{fault}");
            }
            (true, None) => {}
        }
    }
    let loaded = damaged.len() - refused;
    println!(
        "{dialect:?}: {named} of {refused} refused rules are named; of {loaded} loaded, \
         {false_warnings} get a warning of refusal and {errors} an error"
    );
    assert!(refused * 5 > damaged.len() && loaded * 5 > damaged.len(), "the host does not work");
    assert!(named * 100 >= refused * 95);
    assert!(false_warnings * 100 <= loaded);
}

#[test]
fn what_suricata_refuses_is_named() {
    measure(0, 20_000);
}

#[test]
fn what_snort3_refuses_is_named() {
    measure(2, 3000);
}

/// The warnings that the review adds for real rules, but for those that depend on traffic.
fn added_by_review(path: &Path, dialect: Dialect) -> Vec<Diagnostic> {
    let [plain, reviewed] = [false, true].map(|review| {
        let mut builder = Builder::new();
        builder.set_dialect(dialect);
        builder.set_review(review);
        builder.add_path(path).unwrap();
        builder.diagnostics().to_vec()
    });
    let plain: BTreeSet<_> = plain.iter().map(Diagnostic::to_string).collect();
    let is_new = |it: &Diagnostic| it.code() != "weak-trigger" && !plain.contains(&it.to_string());
    reviewed.into_iter().filter(is_new).collect()
}

#[test]
fn real_rules_get_no_warning_of_refusal() {
    for (set, stated, _) in SETS {
        let Some(path) = corpus(set) else { return };
        for dialect in [stated, Dialect::Auto] {
            let warnings = added_by_review(&path, dialect);
            assert_eq!(
                warnings.iter().map(|it| format!("{it}\n")).collect::<String>(),
                "",
                "{set}"
            );
        }
    }
}
