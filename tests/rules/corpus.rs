//! Real rules, and the recorded verdicts of real hosts. These need `DMOG_CORPUS`.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use dmog::{Builder, Dialect};

use crate::common::{candidates, corpus};
use crate::{chains, compile, diagnostics, review};

pub const SETS: [(&str, Dialect, usize); 3] = [
    ("rules/et-open", Dialect::Suricata, 27_059),
    ("rules/et-open-snort2", Dialect::Snort2, 5_737),
    ("rules/snort3-community.rules", Dialect::Snort3, 4_017),
];

/// The active rules of a set, each of which has one line.
pub fn rule_lines(path: PathBuf) -> Vec<String> {
    let files = match fs::read_dir(&path) {
        Ok(folder) => folder.map(|entry| entry.unwrap().path()).collect(),
        Err(_) => vec![path],
    };
    let files = files.iter().filter(|file| file.extension().is_some_and(|it| it == "rules"));
    let text: String = files.map(|file| fs::read_to_string(file).unwrap() + "\n").collect();
    text.lines().filter(|line| line.starts_with("alert")).map(Into::into).collect()
}

#[test]
fn a_pcre_often_tightens_its_rule() {
    let Some(path) = corpus("rules/et-open") else { return };
    let (mut all, mut tightened) = (0, 0);
    for line in rule_lines(path).iter().filter(|line| line.contains("pcre:")) {
        // Nothing is extracted from a pattern with a verb.
        let blind = line.replace("pcre:\"/", "pcre:\"/(*COMMIT)");
        let [with, without] = [line, &blind].map(|text| chains(&review(text, Dialect::Suricata)));
        all += 1;
        tightened += u32::from(with != without);
    }
    println!("{all} rules have a pcre; it tightens {tightened}");
    assert!(tightened * 2 > all);
}

#[test]
fn real_sets_load_in_their_detected_dialect() {
    for (set, _, count) in SETS {
        let Some(path) = corpus(set) else { return };
        let mut builder = Builder::new();
        assert!(builder.add_path(path).is_ok(), "{}", diagnostics(&builder));
        assert_eq!(builder.rules().len(), count, "{set}");
        let unfiltered = builder.rules().iter().filter(|rule| rule.buffer().is_none()).count();
        assert!(unfiltered * 20 < count, "{set}: {unfiltered} rules are unfiltered");
        let doubts = ["unknown-keyword", "foreign-syntax", "ambiguous-dialect"];
        let doubt = builder.diagnostics().iter().find(|it| doubts.contains(&it.code()));
        assert!(doubt.is_none(), "{}", doubt.unwrap());
    }
}

#[test]
fn the_rules_of_suricata_verify_load() {
    let Some(cases) = corpus("verify") else { return };
    for dialect in [Dialect::Auto, Dialect::Suricata] {
        let mut builder = Builder::new();
        builder.set_dialect(dialect);
        assert!(builder.add_path(&cases).is_ok(), "{}", diagnostics(&builder));
        assert!(builder.rules().len() > 700);
    }
}

#[test]
fn no_alert_of_suricata_is_missed() {
    let floors =
        [("plain", 99.9), ("backward", 96.0), ("negated", 62.0), ("cursor", 76.0), ("pcre", 81.0)];
    hold_to_verdicts("suricata", Dialect::Suricata, floors);
}

#[test]
fn no_alert_of_snort3_is_missed() {
    let floors =
        [("plain", 99.9), ("backward", 96.0), ("negated", 60.0), ("cursor", 72.0), ("pcre", 90.0)];
    hold_to_verdicts("snort3", Dialect::Snort3, floors);
}

/// `floors` gives, for each kind of rule, the percentage of quiet cases that must be rejected.
fn hold_to_verdicts(host: &str, dialect: Dialect, floors: [(&str, f64); 5]) {
    let Some(folder) = corpus("conformance") else { return };
    let read = |ending| fs::read_to_string(folder.join(format!("{host}.{ending}"))).unwrap();
    let (rules, cases) = (read("rules"), read("tsv"));
    let databases = rules.lines().map(|text| {
        let stated = compile(text, dialect);
        (stated.rules()[0].sid(), (text, stated, compile(text, Dialect::Auto)))
    });
    let databases: BTreeMap<_, _> = databases.collect();

    let mut quiet = BTreeMap::<_, (f64, f64)>::new();
    for case in cases.lines() {
        let [sid, kind, verdict, hex] = case.split('\t').collect::<Vec<_>>()[..] else {
            panic!("not a case: {case}");
        };
        let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
        let data: Vec<u8> = (0..hex.len()).step_by(2).map(byte).collect();
        let (text, stated, detected) = &databases[&sid.parse().unwrap()];
        let rejects = |database| candidates(database, &data).is_empty();
        if verdict == "1" {
            assert!(!rejects(stated) && !rejects(detected), "{text} on {}", data.escape_ascii());
        } else {
            let (rejected, all) = quiet.entry(kind).or_default();
            *rejected += f64::from(rejects(stated));
            *all += 1.0;
        }
    }
    for (kind, floor) in floors {
        let share = 100.0 * quiet[kind].0 / quiet[kind].1;
        println!("{host}, {kind}: {share:.1}% of {} quiet cases rejected", quiet[kind].1);
        assert!(share >= floor, "{kind}: {share:.1}%");
    }
}
