//! Compares explanations with a file of those that were last reviewed.
//!
//! The file has one paragraph for each rule, in the order of the sids. It is compared rule by rule,
//! so moving a rule changes nothing, and a diff shows each changed rule whole.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::path::Path;
use std::{fs, process};

use dmog::Explanation;
use similar::TextDiff;

use crate::exit::{Failure, Outcome, Status};
use crate::output;
use crate::text::{count, safe};

/// The first line starts so, and the number of the format follows.
const TITLE: &str = "# dmog snapshot, format ";
const FORMAT: &str = "1";

/// For each sid and gid, its paragraph. There are several if rules share their ids.
#[derive(Clone, Default)]
struct Snapshot(BTreeMap<(u32, u32), Vec<String>>);

impl Snapshot {
    fn add(&mut self, ids: (u32, u32), paragraph: String) {
        let paragraphs = self.0.entry(ids).or_default();
        paragraphs.insert(paragraphs.partition_point(|it| *it < paragraph), paragraph);
    }

    /// Also reads the plain output of `dmog explain`, and text that an editor has saved with CRLF.
    fn parse(text: &str) -> Result<Snapshot, String> {
        let mut paragraphs: Vec<(_, String)> = Vec::new();
        for (number, line) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
            if let Some(format) = line.strip_prefix(TITLE) {
                if format != FORMAT {
                    return Err(format!("it is in format {format}, which needs a later dmog"));
                }
            } else if let Some(ids) = ids(line) {
                paragraphs.push((ids, format!("{line}\n")));
            } else if let Some((_, text)) = paragraphs.last_mut().filter(|_| line.starts_with("  "))
            {
                *text += line;
                text.push('\n');
            } else if !line.trim().is_empty() {
                return Err(format!("line {number} is no part of a snapshot"));
            }
        }
        let mut snapshot = Snapshot::default();
        paragraphs.into_iter().for_each(|(ids, paragraph)| snapshot.add(ids, paragraph));
        Ok(snapshot)
    }

    /// The file is replaced in one step, so that a failure leaves the old one.
    fn save(&self, path: &Path) -> io::Result<()> {
        let paragraphs = self.0.values().flatten().flat_map(|paragraph| ["\n", paragraph]);
        let text: String = [TITLE, FORMAT, "\n"].into_iter().chain(paragraphs).collect();
        let path = path.canonicalize().unwrap_or_else(|_| path.into());
        let draft = path.with_extension(format!("{}.new", process::id()));
        fs::write(&draft, text).and_then(|()| fs::rename(&draft, path)).inspect_err(|_| {
            let _ = fs::remove_file(&draft);
        })
    }
}

/// The sid and gid in a line such as `rule 1:1000002 FTP login as root`.
fn ids(line: &str) -> Option<(u32, u32)> {
    let (gid, sid) = line.strip_prefix("rule ")?.split(' ').next()?.split_once(':')?;
    Some((sid.parse().ok()?, gid.parse().ok()?))
}

/// Compares `explanations` with the file, and prints what differs. `accept` then rewrites the file.
/// Its rules whose sids are not `wanted` stay as they are.
pub fn check(
    path: &Path,
    explanations: &[Explanation],
    wanted: impl Fn(u32) -> bool,
    accept: bool,
) -> Outcome {
    let name = path.display();
    let old = match fs::read_to_string(path) {
        Ok(text) => Snapshot::parse(&text),
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error.to_string()),
        Err(_) if accept => Ok(Snapshot::default()),
        Err(_) => Err("there is no such file; --update makes it".into()),
    };
    let old = old.map_err(|cause| Failure::new(format_args!("cannot read {name}: {cause}")))?;
    let mut new = old.clone();
    new.0.retain(|&(sid, _), _| !wanted(sid));
    for explanation in explanations {
        new.add((explanation.rule().sid(), explanation.rule().gid()), format!("{explanation}\n"));
    }

    let changes = changes(&old, &new);
    // A new snapshot gets no diff. A closed pipe must not change the exit status.
    match write_diff(if old.0.is_empty() && accept { &[] } else { &changes }) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => return Err(error.into()),
        _ => {}
    }
    if accept {
        let failed = |cause| Failure::new(format_args!("cannot write {name}: {cause}"));
        new.save(path).map_err(failed)?;
    }
    if changes.is_empty() {
        let rules = count(explanations.len() as u64, "rule");
        output::note(format_args!("dmog: {name}: {rules}, no change"));
        return Ok(Status::Success);
    }
    let tally = |verb| changes.iter().filter(|it| it.verb() == verb).count();
    let tallies = ["changed", "added", "removed"].map(|verb| format!("{} {verb}", tally(verb)));
    let outcome = if accept { "updated" } else { "accept with --update" };
    output::note(format_args!("dmog: {name}: {}; {outcome}", tallies.join(", ")));
    Ok(if accept { Status::Success } else { Status::Negative })
}

/// One rule's text, before and after. It is empty where the rule is missing.
struct Change {
    sid: u32,
    old: String,
    new: String,
}

impl Change {
    fn verb(&self) -> &'static str {
        match (self.old.is_empty(), self.new.is_empty()) {
            (true, _) => "added",
            (_, true) => "removed",
            _ => "changed",
        }
    }
}

fn changes(old: &Snapshot, new: &Snapshot) -> Vec<Change> {
    let all: BTreeSet<_> = old.0.keys().chain(new.0.keys()).collect();
    let change = |ids: &(u32, u32)| {
        let [old, new] =
            [old, new].map(|it| it.0.get(ids).map(|it| it.concat()).unwrap_or_default());
        (old != new).then_some(Change { sid: ids.0, old, new })
    };
    all.into_iter().filter_map(change).collect()
}

fn write_diff(changes: &[Change]) -> io::Result<()> {
    let mut out = output::stdout();
    for change in changes {
        writeln!(out, "@@ sid {} {} @@", change.sid, change.verb())?;
        for line in TextDiff::from_lines(&change.old, &change.new).iter_all_changes() {
            writeln!(out, "{}{}", line.tag(), safe(line.value().trim_end_matches('\n')))?;
        }
    }
    out.flush()
}
