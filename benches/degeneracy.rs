//! The cost of a byte against the degeneracy δ, under each orientation. See docs/performance.md.
//!
//! The dictionary is two copies of one δ-regular bipartite graph, each side of which is a suffix
//! chain. The text holds the longest left piece of one copy and the longest right piece of the
//! other, over and over: a whole side arrives at once, and no match ever spares the matcher work.

mod common;
#[allow(dead_code, unused_imports, reason = "the command uses more of it")]
#[path = "../src/bin/dmog/text.rs"]
mod text;

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::process::ExitCode;

use clap::Parser;
use dmog::{BufferId, Builder, Chain, Database, Flags, Gap, Orientation, Piece, Scratch};

use common::table::{Table, figure, whole};
use common::{Failure, Pace, timing};

/// The last byte of the left and of the right pieces, in each copy of the graph.
const COPIES: [(u8, u8); 2] = [(b'A', b'B'), (b'C', b'D')];
/// No bounded gap is shorter. A piece any closer to the next is looked up in the stream's history, and
/// never arrives in the graph.
const FAR: usize = 130;
const PACKET: usize = 1460;
/// A ratio of times below this may be noise.
const CLEAR_LEAD: f64 = 1.1;

/// Shows the cost of a byte against the degeneracy of the dictionary, for both orientations
#[derive(Parser)]
#[command(bin_name = "cargo bench --bench degeneracy --")]
struct Options {
    #[command(flatten)]
    pace: Pace,
}

#[derive(Clone, Copy, Debug)]
enum Gaps {
    Unbounded,
    Uniform,
    NonUniform,
}

impl Gaps {
    fn title(self) -> &'static str {
        match self {
            Gaps::Unbounded => "Unbounded gaps",
            Gaps::Uniform => "Uniform gaps",
            Gaps::NonUniform => "Non-uniform gaps",
        }
    }
}

/// One copy of the graph.
struct Dictionary {
    gaps: Gaps,
    /// The pieces on each side, which is the longest suffix chain.
    side: usize,
    degree: usize,
}

impl Dictionary {
    /// Each piece is a suffix of the next.
    fn piece(index: usize, last: u8) -> Vec<u8> {
        [vec![b'-'; index + 1], vec![last]].concat()
    }

    fn longest(&self, last: u8) -> Vec<u8> {
        Self::piece(self.side - 1, last)
    }

    fn edges(&self) -> impl Iterator<Item = (usize, usize)> {
        let from = move |left| (0..self.degree).map(move |step| (left, (left + step) % self.side));
        (0..self.side).flat_map(from)
    }

    /// The least and the most bytes that may lie between the two longest pieces, if bounded.
    fn window(&self, (left, right): (usize, usize)) -> Option<(usize, usize)> {
        match self.gaps {
            Gaps::Unbounded => None,
            Gaps::Uniform => Some((FAR, FAR + 4)),
            Gaps::NonUniform => Some((FAR + left % 3, FAR + 2 + right % 3)),
        }
    }

    fn compile(&self, orientation: Orientation) -> Result<Database, dmog::Error> {
        let mut builder = Builder::new();
        builder.set_orientation(orientation);
        for (left_end, right_end) in COPIES {
            for edge @ (left, right) in self.edges() {
                // The paper's windows run to the end of the right piece, so a shorter one makes up
                // for its length with a longer gap.
                let gap = |bytes: usize| (bytes + self.side - 1 - right) as i32;
                let between = |(least, most)| Gap::between(gap(least), gap(most));
                let chain = Chain::new(Gap::ANY, Piece::exact(Self::piece(left, left_end))).then(
                    self.window(edge).map_or(Gap::at_least(gap(0)), between),
                    Piece::exact(Self::piece(right, right_end)),
                );
                builder.add_signature("payload", 1, 0, chain.into())?;
            }
        }
        builder.build()
    }

    /// Holds the reports to the definition, with the two sides of one copy at each telling distance.
    fn check(&self, database: &Database, scratch: &mut Scratch) -> Result<(), Failure> {
        let (left_end, right_end) = COPIES[0];
        for distance in FAR - 1..=FAR + 5 {
            let text = [self.longest(left_end), vec![b'.'; distance], self.longest(right_end)];
            let fits = |(least, most)| (least..=most).contains(&distance);
            let matching = (0..).zip(self.edges()).filter(|it| self.window(it.1).is_none_or(fits));
            let expected: Vec<u32> = matching.map(|(rule, _)| rule).collect();
            self.expect(database, scratch, &text.concat(), &expected)?;
        }
        Ok(())
    }

    fn expect(
        &self,
        database: &Database,
        scratch: &mut Scratch,
        text: &[u8],
        expected: &[u32],
    ) -> Result<(), Failure> {
        let reported = stream(database, scratch, text);
        if reported == expected {
            return Ok(());
        }
        Err(Failure::Check(format!(
            "{:?} gaps, δ = {}, {:?} orientation: the {} rules reported are not the {} that match",
            self.gaps,
            self.degree,
            database.stats(BufferId::PAYLOAD)?.orientation,
            reported.len(),
            expected.len()
        )))
    }
}

/// The rules that a stream of `text` reports, in order of index.
fn stream(database: &Database, scratch: &mut Scratch, text: &[u8]) -> Vec<u32> {
    let mut stream = database.stream(BufferId::PAYLOAD, Flags::NONE).expect("the payload exists");
    let mut rules = Vec::new();
    for packet in text.chunks(PACKET) {
        let _ = stream.scan(scratch, packet, |found| {
            rules.push(found.rule);
            ControlFlow::Continue(())
        });
    }
    rules.sort_unstable();
    rules
}

/// Adds a row to the table, and says whether the threshold orientation was clearly the faster.
fn measure(dictionary: &Dictionary, pace: Pace, table: &mut Table) -> Result<bool, Failure> {
    let unit = [dictionary.longest(COPIES[0].0), dictionary.longest(COPIES[1].1)].concat();
    let text = unit.repeat(if pace.quick { 20 } else { 1000 });
    let scratch = &mut Scratch::new();
    let mut databases = Vec::new();
    for orientation in [Orientation::Degeneracy, Orientation::Threshold] {
        let database = dictionary.compile(orientation)?;
        let stats = database.stats(BufferId::PAYLOAD)?;
        if stats.orientation != orientation {
            return Err(Failure::Check(format!("{orientation:?} does not run: {}", stats.reason)));
        }
        dictionary.check(&database, scratch)?;
        dictionary.expect(&database, scratch, &text, &[])?;
        databases.push(database);
    }
    let times = timing::alternate(pace, 2, |at| drop(stream(&databases[at], scratch, &text)));
    let cost = |at: usize| figure(times[at].median() * 1e9 / text.len() as f64);
    let ratio = times[0].over(&times[1]);
    let stats = dictionary.compile(Orientation::Auto)?.stats(BufferId::PAYLOAD)?;
    let shape = [stats.degeneracy, stats.edges, stats.lsc].map(whole);
    let chosen = format!("{:?}", stats.orientation).to_lowercase();
    table.row(shape.into_iter().chain([cost(0), cost(1), figure(ratio), chosen]));
    Ok(ratio > CLEAR_LEAD)
}

fn run(pace: Pace) -> Result<(), Failure> {
    let out = &mut io::stdout();
    writeln!(out, "{}", pace.conditions())?;
    let side: usize = if pace.quick { 16 } else { 64 };
    for gaps in [Gaps::Unbounded, Gaps::Uniform, Gaps::NonUniform] {
        let costs = ["Degeneracy, ns a byte", "Threshold, ns a byte", "Ratio", "Builder's choice"];
        let mut table = Table::new(["δ", "d", "lsc"].into_iter().chain(costs));
        let mut ahead_from = None;
        for degree in (0..=side.ilog2()).map(|power| 1 << power) {
            let ahead = measure(&Dictionary { gaps, side, degree }, pace, &mut table)?;
            ahead_from = ahead.then(|| ahead_from.unwrap_or(degree));
        }
        let verdict = match ahead_from {
            Some(degree) => format!("leads by over a tenth from δ = {degree}"),
            None => format!("has not overtaken at δ = {side}"),
        };
        write!(out, "\n{}: the threshold orientation {verdict}.\n\n{table}", gaps.title())?;
    }
    Ok(())
}

fn main() -> ExitCode {
    common::conclude(run(Options::parse().pace))
}
