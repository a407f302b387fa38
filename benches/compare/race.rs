//! Compiles the rules for each engine, checks that their reports agree, and times them.

use std::hint::black_box;

use crate::common::timing::{self, Rounds, cpu_time};
use crate::common::{Failure, Pace};
use crate::engines::{Automaton, Engine, Hyperscan, Libdmog, Library, Refusal};
use crate::rules::{Form, Rule};
use crate::traffic::Traffic;

/// A compilation that has taken this many seconds in all is not repeated.
const LONG_COMPILE: f64 = 1.0;

/// An engine, and the seconds that it took to compile.
pub struct Entrant<'a>(Box<dyn Engine + 'a>, f64);

/// The figures of one engine in one form.
pub struct Score {
    pub engine: &'static str,
    pub scan: Rounds,
    pub compile: f64,
    pub size: usize,
    pub stream_sizes: Vec<usize>,
}

impl Score {
    pub fn megabytes_a_second(&self, bytes: usize) -> f64 {
        bytes as f64 / 1e6 / self.scan.median()
    }
}

pub struct Race {
    pub form: Form,
    /// libdmog comes first.
    pub scores: Vec<Score>,
    /// How many reports each engine made.
    pub candidates: usize,
}

fn enter<'a, E: Engine + 'a, Fault>(
    pace: Pace,
    compile: impl Fn() -> Result<E, Fault>,
) -> Result<Entrant<'a>, Fault> {
    let mut times = Rounds::default();
    loop {
        let start = cpu_time();
        let engine = compile()?;
        times.0.push(cpu_time() - start);
        if times.0.len() == pace.rounds() || times.0.iter().sum::<f64>() > LONG_COMPILE {
            return Ok(Entrant(Box::new(engine), times.median()));
        }
    }
}

/// Compiles each form, after taking from `rules` those that Hyperscan refuses in any of them.
pub fn enter_hyperscan<'a>(
    library: &'a Library,
    rules: &mut Vec<Rule>,
    forms: &[Form],
    pace: Pace,
) -> Result<Vec<Entrant<'a>>, Failure> {
    while !rules.is_empty() {
        // The last form is that of streams, where most is refused.
        let entrants = forms.iter().rev().map(|&form| {
            eprintln!("{}: compiling for Hyperscan", form.title());
            enter(pace, || Hyperscan::compile(library, rules, form))
        });
        let Refusal { message, mut culprits } = match entrants.collect::<Result<Vec<_>, _>>() {
            Ok(entrants) => return Ok(entrants.into_iter().rev().collect()),
            Err(refusal) => refusal,
        };
        if culprits.is_empty() {
            let advice = "try fewer with --sample";
            return Err(Failure::Error(format!(
                "Hyperscan refuses the rules ({message}); {advice}"
            )));
        }
        culprits.dedup();
        for &index in culprits.iter().rev() {
            let Rule { gid, sid, .. } = rules.remove(index as usize);
            eprintln!("note: Hyperscan refuses rule {gid}:{sid}: {message}");
        }
    }
    Ok(Vec::new())
}

pub fn run(
    form: Form,
    rules: &[Rule],
    traffic: &Traffic,
    hyperscan: Option<Entrant<'_>>,
    pace: Pace,
) -> Result<Race, Failure> {
    eprintln!("{}: scanning", form.title());
    let mut entrants = vec![enter(pace, || Libdmog::compile(rules, form))?];
    entrants.extend(hyperscan);
    entrants.push(enter(pace, || Automaton::compile(rules, form))?);
    let candidates = agree(form, &mut entrants, rules, traffic)?;
    if form == Form::Streams {
        // aho-corasick saw each flow whole, which checks the others but is not their job.
        entrants.pop();
    }
    let times = timing::alternate(pace, entrants.len(), |at| {
        black_box(count(&mut *entrants[at].0, traffic));
    });
    let score = |(Entrant(mut engine, compile), scan): (Entrant<'_>, Rounds)| {
        let streams = form == Form::Streams;
        let stream_sizes = if streams { engine.stream_sizes(traffic) } else { Vec::new() };
        Score { engine: engine.name(), scan, compile, size: engine.size(), stream_sizes }
    };
    Ok(Race { form, scores: entrants.into_iter().zip(times).map(score).collect(), candidates })
}

/// The candidates in a form that is not timed.
pub fn candidates(form: Form, rules: &[Rule], traffic: &Traffic) -> Result<usize, Failure> {
    let ours = Entrant(Box::new(Libdmog::compile(rules, form)?), 0.0);
    let reference = Entrant(Box::new(Automaton::compile(rules, form)?), 0.0);
    agree(form, &mut [ours, reference], rules, traffic)
}

/// Scans the traffic once, and counts the reports.
pub fn count(engine: &mut dyn Engine, traffic: &Traffic) -> usize {
    let mut reports = 0;
    engine.scan(traffic, &mut |_, _| reports += 1);
    reports
}

/// How many reports each engine makes, if all make the same. This also warms them up.
fn agree(
    form: Form,
    entrants: &mut [Entrant<'_>],
    rules: &[Rule],
    traffic: &Traffic,
) -> Result<usize, Failure> {
    let reports = |Entrant(engine, _): &mut Entrant<'_>| {
        let mut reports = Vec::new();
        engine.scan(traffic, &mut |unit, rule| reports.push((unit, rule)));
        reports.sort_unstable();
        (engine.name(), reports)
    };
    let all: Vec<_> = entrants.iter_mut().map(reports).collect();
    let ours = &all[0].1;
    let Some((_, theirs)) = all.iter().find(|(_, theirs)| theirs != ours) else {
        return Ok(ours.len());
    };
    let same = ours.iter().zip(theirs).take_while(|(ours, theirs)| ours == theirs).count();
    let first = ours.get(same).into_iter().chain(theirs.get(same)).min().expect("they differ");
    let tell = |(name, reports): &(&str, Vec<_>)| {
        format!("{} by {name}", reports.iter().filter(|&it| it == first).count())
    };
    let Rule { gid, sid, .. } = rules[first.1 as usize];
    Err(Failure::Check(format!(
        "{}: the engines disagree, first on rule {gid}:{sid} in {} {}, whose reports are {}",
        form.title(),
        if form == Form::Streams { "flow" } else { "buffer" },
        first.0 + 1,
        all.iter().map(tell).collect::<Vec<_>>().join(", ")
    )))
}
