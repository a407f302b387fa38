//! Hyperscan, with an expression for each distinct chain. A rule is reported once all its chains are.

use std::collections::HashMap;
use std::ffi::CString;

use super::libhs::{Expression, Library, Refusal, Scanner};
use super::{Engine, Report};
use crate::chain::{Chain, Link};
use crate::rules::{Form, Rule};
use crate::traffic::Traffic;

/// The greatest bound that Hyperscan allows a repeat.
const REPEAT_LIMIT: i32 = 32_767;

/// A regular expression has no way to say that two literals overlap.
pub fn can_express(rule: &Rule) -> bool {
    let fits = |bound| (0..=REPEAT_LIMIT).contains(&bound);
    let link_fits = |link: &Link| fits(link.least) && link.most.is_none_or(fits);
    rule.chains.iter().all(|it| it.links.iter().all(link_fits) && it.tail.is_none_or(fits))
}

pub struct Hyperscan<'a> {
    scanner: Scanner<'a>,
    tally: Tally,
    form: Form,
}

/// Turns reports of expressions into reports of rules.
struct Tally {
    /// For each expression, the rules that need it.
    owners: Vec<Vec<u32>>,
    progress: Vec<Progress>,
    /// Counts the buffers or flows of all scans, so that `progress` need never be cleared.
    turn: u64,
}

#[derive(Clone, Copy)]
struct Progress {
    turn: u64,
    found: u32,
    needed: u32,
}

impl Tally {
    fn add(&mut self, expression: u32, unit: usize, report: Report<'_>) {
        for &rule in &self.owners[expression as usize] {
            let progress = &mut self.progress[rule as usize];
            progress.found = if progress.turn == self.turn { progress.found + 1 } else { 1 };
            progress.turn = self.turn;
            if progress.found == progress.needed {
                report(unit, rule);
            }
        }
    }
}

impl<'a> Hyperscan<'a> {
    /// The culprits of a refusal are indexes into `rules`.
    pub fn compile(library: &'a Library, rules: &[Rule], form: Form) -> Result<Self, Refusal> {
        let (mut ids, mut expressions) = (HashMap::new(), Vec::new());
        let mut tally = Tally { owners: Vec::new(), progress: Vec::new(), turn: 1 };
        for (index, rule) in (0..).zip(rules) {
            let own = match form {
                Form::FastPattern => vec![fast_pattern(&rule.fast_pattern)],
                _ => rule.chains_in(form).iter().map(whole_chain).collect(),
            };
            tally.progress.push(Progress { turn: 0, found: 0, needed: own.len() as u32 });
            for expression in own {
                let id = *ids.entry(expression).or_insert_with_key(|expression| {
                    expressions.push(expression.clone());
                    tally.owners.push(Vec::new());
                    expressions.len() - 1
                });
                tally.owners[id].push(index);
            }
        }
        match library.compile(&expressions, form == Form::Streams) {
            Ok(scanner) => Ok(Hyperscan { scanner, tally, form }),
            Err(Refusal { message, culprits }) => {
                let owners = culprits.iter().flat_map(|&id| &tally.owners[id as usize]);
                Err(Refusal { message, culprits: owners.copied().collect() })
            }
        }
    }
}

impl Engine for Hyperscan<'_> {
    fn name(&self) -> &'static str {
        super::HYPERSCAN
    }

    fn scan(&mut self, traffic: &Traffic, report: Report<'_>) {
        let Hyperscan { scanner, tally, form } = self;
        if *form == Form::Streams {
            for (unit, flow) in traffic.flows().enumerate() {
                flow.for_each(|packet| scanner.scan(packet, |id| tally.add(id, unit, report)));
                scanner.finish(|id| tally.add(id, unit, report));
                tally.turn += 1;
            }
            return;
        }
        for (unit, data) in traffic.buffers().enumerate() {
            scanner.scan(data, |id| tally.add(id, unit, report));
            tally.turn += 1;
        }
    }

    fn size(&self) -> usize {
        self.scanner.size()
    }

    fn stream_sizes(&mut self, traffic: &Traffic) -> Vec<usize> {
        vec![self.scanner.stream_size(); traffic.flows().len()]
    }
}

/// A bare literal with bounds on its end, which is how Suricata uses Hyperscan.
fn fast_pattern(link: &Link) -> Expression {
    let end = |start: i32| start as u64 + link.bytes.len() as u64;
    let ends = ((link.least > 0).then(|| end(link.least)), link.most.map(end));
    Expression { text: c_string(escaped(&link.bytes)), caseless: link.caseless, ends }
}

fn whole_chain(chain: &Chain) -> Expression {
    let mut text = String::new();
    for (index, link) in chain.links.iter().enumerate() {
        if index > 0 || !link.is_anywhere() {
            text += if index == 0 { "^" } else { "" };
            text += &any_bytes(link.least, link.most);
        }
        text += &format!("(?{}:{})", if link.caseless { "i" } else { "" }, escaped(&link.bytes));
    }
    if let Some(tail) = chain.tail {
        text += &(any_bytes(0, Some(tail)) + r"\z");
    }
    Expression { text: c_string(text), ..Expression::default() }
}

fn any_bytes(least: i32, most: Option<i32>) -> String {
    match most {
        Some(0) => String::new(),
        Some(most) => format!(".{{{least},{most}}}"),
        None => format!(".{{{least},}}"),
    }
}

fn escaped(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!(r"\x{byte:02x}")).collect()
}

fn c_string(text: String) -> CString {
    CString::new(text).expect("every byte of a literal is escaped")
}
