//! The lines that end a scan: what was read and found, and which rules were not tried.

use std::collections::BTreeMap;

use dmog::Rule;

use super::Setup;
use super::header::Headers;
use super::report::Reporter;
use super::transactions::{Coverage, Supply, other_protocol};
use crate::output;
use crate::text::count;

/// How many variables are named.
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
    setup: &Setup,
    supply: &Supply<'_>,
    headers: &Headers,
    reporter: &Reporter<'_>,
    totals: &Totals,
) {
    let say = |line: String| output::note(format_args!("dmog: {line}"));
    let wanted =
        setup.database.rules().iter().zip(&setup.wanted).filter(|&(_, &is_wanted)| is_wanted);
    let wanted: Vec<_> = wanted.map(|(rule, _)| rule).collect();
    let how_many =
        |indexes: &[u32]| indexes.iter().filter(|&&it| setup.wanted[it as usize]).count() as u64;
    let (unfiltered, always) = (how_many(setup.database.unfiltered()), how_many(&setup.always));
    if unfiltered > always {
        say(format!(
            "{} not tried, with nothing to filter on in this buffer",
            rules(unfiltered - always)
        ));
    }
    if always > 0 {
        let often = if totals.captures > 0 { "flow" } else { "input" };
        say(format!("{} with nothing to filter on, reported once per {often}", rules(always)));
    }
    let on_buffers =
        || wanted.iter().copied().filter(|it| it.buffer().is_some_and(|name| name != "payload"));
    if totals.captures > 0 {
        let with = |coverage| by_buffer(on_buffers().filter(|it| supply.coverage(it) == coverage));
        if let Some((total, names)) = with(Coverage::NotDecoded) {
            say(format!(
                "{} not tested, on buffers that dmog does not decode: {names}",
                rules(total)
            ));
        }
        if let Some((total, names)) = with(Coverage::NeverOccurred) {
            say(format!("{} not tested, on buffers that never occurred: {names}", rules(total)));
        }
    } else if let Some((total, names)) = by_buffer(on_buffers()).filter(|_| !setup.names_buffer) {
        let wait = if total == 1 { "waits" } else { "wait" };
        say(format!(
            "{} {wait} on buffers that only a host supplies ({names}); try them on a capture, or with --buffer and --lines",
            rules(total)
        ));
    }
    if totals.captures > 0 && !headers.unset().is_empty() {
        let names = headers.unset().iter().map(|name| format!("${name}")).collect();
        say(format!("not set by --var, and so matching anything: {}", list(names)));
    }
    if reporter.capped() > 0 {
        let capped = count(reporter.capped(), "candidate");
        say(format!("{capped} capped: reported to keep within a cap, whether matching or not"));
    }
    let mut read = vec![count(reporter.inputs(), "input")];
    read.extend((totals.captures > 0).then(|| count(totals.packets, "packet")));
    read.extend((totals.lines > 0).then(|| count(totals.lines, "line")));
    read.push(size(totals.bytes));
    let (candidates, found) = (count(reporter.candidates(), "candidate"), reporter.rules_found());
    let loaded = rules(wanted.len() as u64);
    say(format!("{candidates} from {found} of {loaded}; {}", read.join(", ")));
}

fn rules(number: u64) -> String {
    count(number, "rule")
}

/// How many rules there are, and how many are on each buffer, the commonest first.
fn by_buffer<'a>(rules: impl Iterator<Item = &'a Rule>) -> Option<(u64, String)> {
    let mut buffers = BTreeMap::<_, u64>::new();
    for rule in rules {
        *buffers.entry((rule.buffer()?, other_protocol(rule))).or_default() += 1;
    }
    let total = Some(buffers.values().sum()).filter(|&total| total > 0)?;
    let mut buffers = Vec::from_iter(buffers);
    buffers.sort_by_key(|&(_, number)| std::cmp::Reverse(number));
    let spell = |((name, protocol), number)| match protocol {
        Some(protocol) => format!("{name} in {protocol} {number}"),
        None => format!("{name} {number}"),
    };
    Some((total, Vec::from_iter(buffers.into_iter().map(spell)).join(", ")))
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
