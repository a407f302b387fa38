//! Scans HTTP messages one buffer at a time, and then as transactions.

use std::collections::BTreeSet;
use std::hint::black_box;
use std::ops::ControlFlow::Continue;

use dmog::{Buffer, Database, Flags, Match, Part, Scratch, Transform};

use crate::application;
use crate::common::table::{Table, figure, whole};
use crate::common::timing::alternate;
use crate::common::{Failure, Pace};
use crate::host::Host;
use crate::traffic::Value;

/// The HTTP buffers that the rules read, of those whose transforms the library can apply.
pub fn buffers(database: &Database) -> Vec<(&Buffer, Vec<Transform>)> {
    let is_http = |buffer: &&Buffer| {
        ["http.", "file."].iter().any(|prefix| buffer.base().starts_with(prefix))
            && application::decodes(Host::Suricata, buffer.base())
    };
    let http = database.all_buffers().iter().filter(is_http);
    let transforms = |it: &Buffer| it.transforms().map(Transform::new).collect::<Option<Vec<_>>>();
    http.filter_map(|buffer| Some((buffer, transforms(buffer)?))).collect()
}

const WAYS: [&str; 3] =
    ["One buffer at a time", "Transaction", "Transaction, with absent buffers as empty parts"];

/// The same messages, ready for each of the [`WAYS`].
struct Inputs<'a> {
    keyed: Vec<Vec<&'a Value>>,
    parts: [Vec<Vec<Part<'a>>>; 2],
}

impl<'a> Inputs<'a> {
    fn new(messages: &'a [Vec<Value>], with_bodies: bool) -> Inputs<'a> {
        let select = |keep: fn(&Value) -> bool| {
            let keep = move |value: &&Value| keep(value) && (with_bodies || !value.is_body);
            messages.iter().map(move |values| values.iter().filter(keep))
        };
        let part = |value: &'a Value| Part::new(value.buffer, &value.data);
        let parts = |keep| select(keep).map(|values| values.map(part).collect()).collect();
        Inputs {
            keyed: select(|it| it.is_keyed && !it.data.is_empty()).map(Vec::from_iter).collect(),
            parts: [parts(|it| !it.data.is_empty()), parts(|_| true)],
        }
    }

    /// `report` takes the index of a message, and a rule.
    fn scan(
        &self,
        way: usize,
        (database, scratch): (&Database, &mut Scratch),
        mut report: impl FnMut(usize, u32),
    ) {
        for index in 0..self.keyed.len() {
            let mut on_match = |found: Match| {
                report(index, found.rule);
                Continue(())
            };
            let flags = Flags::SKIP_UNFILTERED;
            let scanned = match way.checked_sub(1) {
                Some(kind) => {
                    let parts = &self.parts[kind][index];
                    database.scan_transaction(scratch, parts, flags, on_match).map(drop)
                }
                None => self.keyed[index].iter().try_for_each(|Value { buffer, data, .. }| {
                    database.scan(scratch, *buffer, data, flags, &mut on_match).map(drop)
                }),
            };
            scanned.expect("the ids are this database's");
        }
    }
}

pub fn measure(database: &Database, messages: &[Vec<Value>], pace: Pace) -> Result<(), Failure> {
    let buffers = buffers(database);
    let is_http = |name| buffers.iter().any(|(buffer, _)| buffer.name() == name);
    let rules = database.rules().iter().filter(|rule| rule.buffer().is_some_and(is_http)).count();
    let (count, scratch) = (whole(messages.len()), &mut Scratch::new());
    println!("\n{} HTTP rules on {} buffers, and {count} messages.", whole(rules), buffers.len());
    if messages.is_empty() {
        return Ok(());
    }
    for (title, with_bodies) in [("With bodies", true), ("Without bodies", false)] {
        let inputs = Inputs::new(messages, with_bodies);
        let found = [0, 1, 2].map(|way| {
            let mut found = BTreeSet::new();
            inputs.scan(way, (database, scratch), |index, rule| _ = found.insert((index, rule)));
            found
        });
        if !found.windows(2).all(|pair| pair[1].is_subset(&pair[0])) {
            return Err(Failure::Check("more buffers gave a transaction more candidates".into()));
        }
        let times = alternate(pace, WAYS.len(), |way| {
            inputs.scan(way, (database, scratch), |_, rule| _ = black_box(rule));
        });
        let bytes = inputs.keyed.iter().flatten().map(|value| value.data.len()).sum::<usize>();
        let title = format!("{title}, {} MB", figure(bytes as f64 / 1e6));
        let mut table = Table::new([&title, "Candidates", "Share", "µs a message", "Time"]);
        for ((way, own), time) in WAYS.iter().zip(&found).zip(&times) {
            table.row([
                way.to_string(),
                whole(own.len()),
                format!("{:.0}%", 100.0 * own.len() as f64 / found[0].len().max(1) as f64),
                figure(time.median() * 1e6 / messages.len() as f64),
                format!("{:.2}×", time.over(&times[0])),
            ]);
        }
        print!("\n{table}");
    }
    Ok(())
}
