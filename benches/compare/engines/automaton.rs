//! The aho-corasick crate, used as a host uses such a matcher: it finds the fast patterns blind to
//! case, and a plain search checks each rule that they name. It shares no code with libdmog.

use std::collections::HashMap;

use aho_corasick::{AhoCorasick, AhoCorasickKind, BuildError};
use memchr::memmem;

use super::{Engine, Report};
use crate::chain::{Chain, Link};
use crate::rules::{Form, Rule};
use crate::traffic::Traffic;

/// A DFA is the crate's fastest automaton, but takes up to a KiB for each byte of the patterns.
const DFA_LIMIT: usize = 1 << 19;

pub struct Automaton {
    automaton: AhoCorasick,
    /// For each pattern, the rules that have it, with their chains.
    owners: Vec<Vec<(u32, Vec<Chain>)>>,
    /// For each pattern, the last turn on which it occurred.
    seen: Vec<u64>,
    turn: u64,
    search: Search,
    form: Form,
}

impl Automaton {
    pub fn compile(rules: &[Rule], form: Form) -> Result<Automaton, BuildError> {
        let (mut ids, mut patterns, mut owners) = (HashMap::new(), Vec::new(), Vec::new());
        for (index, rule) in (0..).zip(rules) {
            let pattern = rule.fast_pattern.bytes.to_ascii_lowercase();
            let id = *ids.entry(pattern).or_insert_with_key(|pattern| {
                patterns.push(pattern.clone());
                owners.push(Vec::new());
                patterns.len() - 1
            });
            owners[id].push((index, rule.chains_in(form)));
        }
        let small = patterns.iter().map(Vec::len).sum::<usize>() <= DFA_LIMIT;
        let automaton = AhoCorasick::builder()
            .ascii_case_insensitive(true)
            .kind(small.then_some(AhoCorasickKind::DFA))
            .build(&patterns)?;
        let seen = vec![0; patterns.len()];
        Ok(Automaton { automaton, owners, seen, turn: 0, search: Search::default(), form })
    }

    fn scan_buffer(&mut self, unit: usize, data: &[u8], report: Report<'_>) {
        self.turn += 1;
        self.search.lowered.clear();
        for found in self.automaton.find_overlapping_iter(data) {
            if std::mem::replace(&mut self.seen[found.pattern()], self.turn) == self.turn {
                continue;
            }
            let is_this = |link: &Link| link.is_anywhere() && link.matches(&data[found.range()]);
            let mut occurs = |chain: &Chain| match (&chain.links[..], chain.tail) {
                ([only], None) if is_this(only) => true,
                _ => self.search.finds(chain, data),
            };
            for (rule, chains) in &self.owners[found.pattern()] {
                if chains.iter().all(&mut occurs) {
                    report(unit, *rule);
                }
            }
        }
    }
}

impl Engine for Automaton {
    fn name(&self) -> &'static str {
        super::AHO_CORASICK
    }

    /// The search needs a flow's bytes all at once, so for streams this is only a reference.
    fn scan(&mut self, traffic: &Traffic, report: Report<'_>) {
        let streams = self.form == Form::Streams;
        let scan = |(unit, data)| self.scan_buffer(unit, data, report);
        match streams {
            true => traffic.joined_flows().enumerate().for_each(scan),
            false => traffic.buffers().enumerate().for_each(scan),
        }
    }

    fn size(&self) -> usize {
        self.automaton.memory_usage()
    }
}

/// Matches a chain by its definition: each literal's ends, from those of the one before.
#[derive(Default)]
struct Search {
    /// The data in lower case, as far as a caseless literal has needed it.
    lowered: Vec<u8>,
    before: Vec<i64>,
    ends: Vec<i64>,
}

impl Search {
    fn finds(&mut self, chain: &Chain, data: &[u8]) -> bool {
        let Search { lowered, before, ends } = self;
        let size = data.len() as i64;
        ends.clear();
        ends.push(0);
        for (index, link) in chain.links.iter().enumerate() {
            std::mem::swap(before, ends);
            ends.clear();
            let (least, most) = (i64::from(link.least), link.most.map_or(size, i64::from));
            let length = link.bytes.len() as i64;
            let stop = (before[before.len() - 1] + most + length).clamp(0, size) as usize;
            if link.caseless && lowered.len() < stop {
                lowered.extend(data[lowered.len()..stop].iter().map(u8::to_ascii_lowercase));
            }
            let window = if link.caseless { &lowered[..stop] } else { &data[..stop] };
            let bound_after = chain.links.get(index + 1).map_or(chain.tail, |next| next.most);
            let mut from = (before[0] + least).max(0) as usize;
            while let Some(at) = window.get(from..).and_then(|it| memmem::find(it, &link.bytes)) {
                let start = (from + at) as i64;
                from += at + 1;
                let nearest = before.get(before.partition_point(|&end| end + most < start));
                if nearest.is_some_and(|&end| end + least <= start) {
                    ends.push(start + length);
                    // With no bound on what follows, the earliest end serves as well as any.
                    if bound_after.is_none() {
                        break;
                    }
                }
            }
            if ends.is_empty() {
                return false;
            }
        }
        chain.tail.is_none_or(|tail| size - ends[ends.len() - 1] <= tail.into())
    }
}
