//! Sets libdmog beside Hyperscan and the aho-corasick crate. See docs/performance.md.

mod allocations;
#[allow(dead_code, unused_imports, reason = "the command uses more of it")]
#[path = "../../src/bin/dmog/capture/mod.rs"]
mod capture;
mod chain;
mod chart;
#[path = "../common/mod.rs"]
mod common;
mod engines;
mod generate;
mod marks;
mod race;
mod rules;
mod sharing;
mod tables;
#[allow(dead_code, unused_imports, reason = "the command uses more of it")]
#[path = "../../src/bin/dmog/text.rs"]
mod text;
mod traffic;

use std::ffi::OsString;
use std::io::{self, Write};
use std::num::NonZero;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

use common::table::whole;
use common::{Failure, Pace};
use engines::{Libdmog, Library};
use race::Race;
use rules::{Form, Rule, RuleSet};
use text::safe;
use traffic::Traffic;

/// Sets libdmog beside Hyperscan and aho-corasick, and checks that their reports agree
#[derive(Parser)]
#[command(bin_name = "cargo bench --bench compare --")]
struct Options {
    /// Captures in pcap or pcapng, gzipped or not [default: generated traffic]
    #[arg(value_name = "CAPTURE")]
    inputs: Vec<PathBuf>,
    /// A rule file or a folder of *.rules files; repeat for more [default: generated rules]
    #[arg(short, long)]
    rules: Vec<PathBuf>,
    /// Take the rules keyed to this buffer, such as http.uri
    #[arg(long, value_name = "NAME", default_value = "payload")]
    buffer: String,
    /// The inputs are text, and each line is a buffer
    #[arg(long, requires = "inputs")]
    lines: bool,
    /// Take only this many rules, evenly spaced, as for one of a host's small rule groups
    #[arg(long, value_name = "COUNT")]
    sample: Option<NonZero<usize>>,
    /// Write the speeds to this file as an SVG bar chart
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// The library of Hyperscan or Vectorscan, which must then load [default: libhs.so.5, if any]
    #[arg(long, value_name = "FILE")]
    hyperscan: Option<OsString>,
    #[command(flatten)]
    pace: Pace,
}

impl Options {
    fn rule_set(&self) -> Result<RuleSet, Failure> {
        if self.rules.is_empty() {
            let count = if self.pace.quick { 200 } else { 1000 };
            return RuleSet::from_text(&generate::rules(count), &self.buffer);
        }
        RuleSet::from_paths(&self.rules, &self.buffer)
    }

    fn traffic(&self, rules: &[Rule]) -> Result<Traffic, Failure> {
        if self.inputs.is_empty() {
            return Ok(generate::traffic(
                if self.pace.quick { 500_000 } else { 10_000_000 },
                rules,
            ));
        }
        Traffic::read(&self.inputs, self.lines)
    }

    /// Says which Hyperscan runs, or why none does.
    fn load_hyperscan(&self, out: &mut impl Write) -> Result<Option<Library>, Failure> {
        match Library::load(self.hyperscan.as_deref().unwrap_or("libhs.so.5".as_ref())) {
            Ok(library) => {
                // Vectorscan has Hyperscan's interface, so only its version tells it apart.
                let version = library.version();
                writeln!(
                    out,
                    "Hyperscan, or Vectorscan in its place, is version {}.",
                    safe(&version)
                )?;
                Ok(Some(library))
            }
            Err(cause) if self.hyperscan.is_some() => {
                Err(Failure::Error(format!("cannot use Hyperscan: {cause}")))
            }
            Err(cause) => {
                writeln!(out, "Hyperscan is absent, and left out: {}.", safe(&cause))?;
                writeln!(out, "On Debian, install libhyperscan-dev.")?;
                Ok(None)
            }
        }
    }
}

fn run(options: &Options) -> Result<(), Failure> {
    let (out, pace) = (&mut io::stdout(), options.pace);
    let RuleSet { read, mut rules } = options.rule_set()?;
    let keyed = rules.len();
    let chosen = options.sample.map_or(keyed, |count| keyed.min(count.get()));
    rules = (0..chosen).map(|index| rules[index * keyed / chosen].clone()).collect();
    let traffic = options.traffic(&rules)?;
    writeln!(out, "{}", pace.conditions())?;
    let library = options.load_hyperscan(out)?;

    let mut forms = vec![Form::Chains, Form::FastPattern];
    forms.extend((!options.lines).then_some(Form::Streams));
    rules.retain(engines::can_express);
    let expressible = rules.len();
    let mut hyperscan = match &library {
        Some(library) => race::enter_hyperscan(library, &mut rules, &forms, pace)?.into_iter(),
        None => Vec::new().into_iter(),
    };
    if rules.is_empty() {
        return Err(Failure::Error("none of the rules is one that Hyperscan takes".into()));
    }
    let race = |&form: &Form| race::run(form, &rules, &traffic, hyperscan.next(), pace);
    let races = forms.iter().map(race).collect::<Result<Vec<_>, _>>()?;

    let marked = rules.iter().filter(|rule| rule.marked).count();
    let [inexpressible, refused] = [chosen - expressible, expressible - rules.len()].map(whole);
    let sampled =
        if chosen < keyed { format!("; {} are sampled", whole(chosen)) } else { "".into() };
    let [read, keyed, compared, marked] = [read, keyed, rules.len(), marked].map(whole);
    let origin = |paths: &[PathBuf]| if paths.is_empty() { " (generated)" } else { "" };
    let (buffer, data) = (safe(&options.buffer), traffic.describe());
    writeln!(
        out,
        "\n- Rules{}: {read}, of which {keyed} are keyed to `{buffer}`{sampled}.\n\
         - Left out: {inexpressible} that Hyperscan cannot express, {refused} that it refuses.\n\
         - Compared: {compared} rules, {marked} of them with a marked fast pattern.\n\
         - Data{}: {data}.",
        origin(&options.rules),
        origin(&options.inputs),
    )?;
    print_tables(out, &races, &rules, &traffic)?;
    print_sharing(out, &rules, &traffic, pace)?;

    if let Some(path) = &options.chart {
        let subject = format!("{compared} rules; {data}");
        std::fs::write(path, chart::svg(&races, traffic.size(), &subject))
            .map_err(|error| Failure::Error(format!("cannot write {}: {error}", path.display())))?;
    }
    Ok(())
}

fn print_tables(
    out: &mut impl Write,
    races: &[Race],
    rules: &[Rule],
    traffic: &Traffic,
) -> Result<(), Failure> {
    let in_form = |form| races.iter().find(|race| race.form == form);
    let candidates = |form| match in_form(form) {
        Some(race) => Ok(race.candidates),
        None => race::candidates(form, rules, traffic),
    };
    let counts =
        [candidates(Form::FastPattern)?, candidates(Form::Literals)?, candidates(Form::Chains)?];
    writeln!(out, "- The engines made the same reports in every form.\n")?;
    writeln!(out, "{}", tables::speed(races, traffic.size()))?;
    writeln!(out, "{}", tables::compile_time(races))?;
    writeln!(out, "{}", tables::database_size(races))?;
    if let Some(race) = in_form(Form::Streams) {
        writeln!(out, "{}", tables::stream_state(race))?;
    }
    Ok(writeln!(out, "{}", tables::candidates(counts, traffic.buffers().len()))?)
}

fn print_sharing(
    out: &mut impl Write,
    rules: &[Rule],
    traffic: &Traffic,
    pace: Pace,
) -> Result<(), Failure> {
    let engine = Libdmog::compile(rules, Form::Chains)?;
    writeln!(out, "- libdmog finds the triggers of the chains with {}.", engine.plan())?;
    let sharing::Scaling { gain, running } = sharing::two_threads(&engine, traffic, pace)?;
    let share = format!("they ran for {:.0}% of the time", 100.0 * running);
    writeln!(out, "- Two threads on one database scan {gain:.2} times as much as one; {share}.")?;
    let [cold, warm] = sharing::allocations(&engine, traffic);
    writeln!(out, "- Allocations by block scans: {cold} in a first pass, {warm} in a second.")?;
    if warm > 0 {
        return Err(Failure::Check("a warmed-up block scan allocated".into()));
    }
    Ok(())
}

fn main() -> ExitCode {
    common::conclude(run(&Options::parse()))
}
