//! The lines that end a scan: what was read and found, and which rules were not tried.

use std::collections::BTreeMap;

use dmog::{BufferId, Database};

use super::header::Headers;
use super::report::Reporter;
use crate::output;
use crate::text::count;

/// How many names a list shows.
const SHOWN: usize = 4;

/// What has been scanned, over all inputs.
#[derive(Default)]
pub struct Totals {
    pub captures: u64,
    pub packets: u64,
    pub lines: u64,
    /// Of files, and of captured frames.
    pub bytes: u64,
}

pub fn print(
    database: &Database,
    buffer: BufferId,
    headers: &Headers,
    reporter: &Reporter<'_>,
    totals: &Totals,
) {
    let say = |line: String| output::note(format_args!("dmog: {line}"));
    let unfiltered = database.unfiltered().len() as u64;
    if buffer != BufferId::PAYLOAD && unfiltered > 0 {
        say(format!("{} not tried, with nothing to filter on in this buffer", rules(unfiltered)));
    } else if unfiltered > 0 {
        let often = if totals.captures > 0 { "flow" } else { "input" };
        say(format!("{} with nothing to filter on, reported once per {often}", rules(unfiltered)));
    }
    if let Some(waiting) = waiting(database).filter(|_| buffer == BufferId::PAYLOAD) {
        say(waiting);
    }
    if totals.captures > 0 && !headers.unset().is_empty() {
        let names = headers.unset().iter().map(|name| format!("${name}")).collect();
        say(format!("not set by --var, and so matching anything: {}", list(names)));
    }
    let mut read = vec![count(reporter.inputs(), "input")];
    read.extend((totals.captures > 0).then(|| count(totals.packets, "packet")));
    read.extend((totals.lines > 0).then(|| count(totals.lines, "line")));
    read.push(size(totals.bytes));
    let (candidates, found) = (count(reporter.candidates(), "candidate"), reporter.rules_found());
    let loaded = rules(database.rules().len() as u64);
    say(format!("{candidates} from {found} of {loaded}; {}", read.join(", ")));
}

fn rules(number: u64) -> String {
    count(number, "rule")
}

/// Tells of the rules that are keyed to other buffers than the payload.
fn waiting(database: &Database) -> Option<String> {
    let mut buffers = BTreeMap::<&str, u64>::new();
    for name in database.rules().iter().filter_map(|rule| rule.buffer()) {
        *buffers.entry(name).or_default() += 1;
    }
    buffers.remove("payload");
    let total = Some(buffers.values().sum()).filter(|&total| total > 0)?;
    let mut buffers = Vec::from_iter(buffers);
    buffers.sort_by_key(|&(_, number)| std::cmp::Reverse(number));
    let names = buffers.iter().map(|(name, number)| format!("{name} {number}")).collect();
    let wait = if total == 1 { "waits" } else { "wait" };
    Some(format!(
        "{} {wait} on buffers that only a host supplies ({}); try them with --buffer and --lines",
        rules(total),
        list(names)
    ))
}

fn list(mut items: Vec<String>) -> String {
    if items.len() > SHOWN + 1 {
        let rest = items.drain(SHOWN..).count();
        items.push(format!("and {rest} more"));
    }
    items.join(", ")
}

/// Such as `812 bytes` or `26.8 MB`.
pub fn size(bytes: u64) -> String {
    let units = [(1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB")];
    match units.into_iter().find(|&(unit, _)| bytes as f64 >= unit) {
        Some((unit, name)) => format!("{:.1} {name}", bytes as f64 / unit),
        None => count(bytes, "byte"),
    }
}
