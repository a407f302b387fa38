//! `dmog scan`: candidates in captures, files and standard input.
//!
//! [`input`] tells what each input is. A capture goes to [`traffic`], and anything else to
//! [`bytes`]. Both call the library through [`scanner`], and hand their candidates to [`report`].

mod bytes;
mod follower;
mod header;
mod input;
mod inspector;
mod progress;
mod report;
mod scanner;
mod session;
mod summary;
mod traffic;
mod transactions;
mod transforms;
mod why_not;

use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use dmog::{BufferId, Builder, Database, Explanation, Severity};

use crate::exit::{Failure, Outcome, Status};
use crate::sources::{self, Reading};
use crate::{output, text};
use header::Headers;
use input::{Input, InputKind, Sniff, Stop};
use report::Reporter;
use scanner::Scanner;
use summary::Totals;
use transactions::Supply;
use transforms::Transforms;
use why_not::WhyNot;

#[derive(Debug, Args)]
pub struct ScanCommand {
    /// A rule file, or a folder or an archive of *.rules files; repeat for several
    #[arg(short, long, required = true, value_name = "RULES")]
    rules: Vec<PathBuf>,
    /// Captures (pcap or pcapng, plain or compressed), any other files, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    reading: Reading,
    /// Only the rule with this sid; repeat for several
    #[arg(long, value_name = "N")]
    sid: Vec<u32>,
    /// For each rule that is no candidate, show how close it came and what stopped it
    #[arg(long)]
    why_not: bool,
    /// Report candidates whatever their protocol, addresses and ports
    #[arg(long)]
    ignore_headers: bool,
    /// Scan files as this buffer, such as http.uri, with its transforms, and key the rules to it
    #[arg(long, value_name = "BUFFER", value_hint = ValueHint::Other)]
    buffer: Option<String>,
    /// Scan each line of a text as a buffer of its own
    #[arg(long)]
    lines: bool,
    /// Scan the bytes of each input as they are, even if it is a capture or compressed
    #[arg(long)]
    raw: bool,
    /// Report a signature at every position where it ends, and not just once
    #[arg(long)]
    every_end: bool,
    /// Limit each stream's matcher to this memory; the rules with no room are reported as capped
    #[arg(long, value_name = "SIZE", value_parser = text::parse_size)]
    stream_memory_cap: Option<u64>,
    /// Limit the steps per byte; the rules that would take more are reported as capped
    #[arg(long, value_name = "STEPS")]
    work_cap: Option<u32>,
    /// Print one JSON object for each candidate, on a line of its own
    #[arg(long)]
    json: bool,
}

/// The compiled rules, and what the options make of them.
struct Setup {
    database: Database,
    /// What files are scanned as.
    buffer: BufferId,
    names_buffer: bool,
    /// For each rule, whether `--sid` selects it.
    wanted: Vec<bool>,
    /// The rules to report whatever the data.
    always: Vec<u32>,
    /// Of every rule, under `--why-not`.
    explanations: Vec<Explanation>,
}

impl ScanCommand {
    pub fn run(self) -> Outcome {
        let is_stdin = |path: &&PathBuf| text::is_stdin(path);
        if self.rules.iter().chain(&self.inputs).filter(is_stdin).count() > 1 {
            return Err(Failure::new(
                "`-` is given twice, and standard input can be read only once",
            ));
        }
        let setup = self.setup()?;
        let rules = setup.database.rules();
        let headers = match self.ignore_headers {
            true => Headers::ignored(rules),
            false => Headers::new(rules, &self.reading.variables)?,
        };
        let mut supply = Supply::new(&setup.database);
        let mut scanner =
            Scanner::new(&setup.database, setup.buffer, &setup.always, self.every_end);
        let why_not = self.why_not.then(|| WhyNot::new(&setup, &headers));
        let mut reporter = Reporter::new(rules, &setup.wanted, why_not, self.json);
        let mut totals = Totals::default();
        let mut failed = false;
        for path in &self.inputs {
            let outcome =
                self.scan(path, &headers, &mut supply, &mut scanner, &mut reporter, &mut totals);
            reporter.end_input()?;
            match outcome {
                Ok(()) => {}
                Err(Stop::Output(failure)) => return Err(failure),
                Err(Stop::Input(cause)) => {
                    output::error(format_args!("{}: {cause}", text::input_name(path)));
                    failed = true;
                }
            }
        }
        reporter.print_misses((totals.captures > 0).then_some(&supply))?;
        summary::print(&setup, &supply, &headers, &reporter, &totals);
        Ok(match reporter.candidates() {
            _ if failed => Status::Error,
            0 => Status::Negative,
            _ => Status::Success,
        })
    }

    fn setup(&self) -> Result<Setup, Failure> {
        let texts = self.reading.open(&self.rules)?;
        let read = |buffers: &[String]| {
            let mut builder = Builder::new();
            builder.set_review(self.why_not);
            let bytes = self.stream_memory_cap.map(|it| it.try_into().unwrap_or(usize::MAX));
            builder.set_stream_memory_cap(bytes)?;
            builder.set_work_cap(self.work_cap)?;
            sources::supply(&mut builder, buffers)?;
            self.reading.add(&mut builder, &texts).map(|()| builder)
        };
        let mut builder = read(&[])?;
        self.examine(&builder)?;
        let mut database = builder.build()?;
        let (mut buffer, mut always) = (BufferId::PAYLOAD, database.unfiltered().to_vec());
        if let Some(name) = &self.buffer {
            // Only now is it known which transforms the rules put that buffer through.
            buffer = database.buffer(name).map_err(|_| sources::unknown_buffer(name))?;
            let derived = Transforms::derived_from(&database, buffer);
            let names = derived.iter().map(|(it, _)| it.name()).chain([&**name]);
            builder = read(&Vec::from_iter(names.map(String::from)))?;
            database = builder.build()?;
            always.retain(|_| buffer == BufferId::PAYLOAD);
        }
        let is_wanted = |rule: &dmog::Rule| self.sid.is_empty() || self.sid.contains(&rule.sid());
        let wanted = database.rules().iter().map(is_wanted).collect();
        let (names_buffer, explanations) = (self.buffer.is_some(), builder.explanations().into());
        Ok(Setup { database, buffer, names_buffer, wanted, always, explanations })
    }

    /// Shows what is wrong with the rules. It fails if that leaves nothing to scan for.
    fn examine(&self, builder: &Builder) -> Result<(), Failure> {
        for diagnostic in builder.diagnostics() {
            // These warnings say that whole files have been left out.
            let loses_rules = matches!(diagnostic.code(), "unreadable-file" | "unknown-variable");
            if diagnostic.severity() == Severity::Error
                || (loses_rules && diagnostic.sid().is_none())
            {
                output::diagnostic(diagnostic);
            }
        }
        if builder.rules().is_empty() {
            let names: Vec<_> = self.rules.iter().map(|path| text::input_name(path)).collect();
            return Err(Failure::new(format_args!("there is no rule in {}", names.join(" or "))));
        }
        match self.sid.iter().find(|&&sid| builder.rules().iter().all(|it| it.sid() != sid)) {
            Some(sid) => Err(Failure::new(format_args!("no rule has sid {sid}"))),
            None => Ok(()),
        }
    }

    fn scan<'db>(
        &self,
        path: &Path,
        headers: &Headers,
        supply: &mut Supply<'db>,
        scanner: &mut Scanner<'db>,
        reporter: &mut Reporter<'db>,
        totals: &mut Totals,
    ) -> Result<(), Stop> {
        let sniff = match (self.raw, self.lines) {
            (true, _) => Sniff::Nothing,
            (false, true) => Sniff::Text,
            (false, false) => Sniff::Captures,
        };
        let Input { kind, reader, extent } = Input::open(path, sniff)?;
        reporter.begin_input(text::input_name(path), extent);
        match kind {
            InputKind::Capture if self.lines || scanner.buffer() != BufferId::PAYLOAD => {
                Err(Stop::input(
                    "this is a capture, which has its own buffers; leave out --buffer and --lines, or \
                 give --raw to scan the file's own bytes",
                ))
            }
            InputKind::Capture => traffic::scan(reader, headers, supply, scanner, reporter, totals),
            InputKind::Compressed(format) if self.lines => Err(Stop::input(format_args!(
                "this is compressed with {format}; decompress it into `dmog scan -`"
            ))),
            InputKind::Compressed(format) => {
                reporter.note(format_args!("compressed with {format}, and scanned as it is"))?;
                bytes::scan_whole(reader, scanner, reporter, totals)
            }
            InputKind::Damaged(format, cause) => Err(Stop::input(format_args!(
                "it starts as {format} and does not unpack ({cause}); --raw scans its bytes"
            ))),
            InputKind::Other if self.lines => bytes::scan_lines(reader, scanner, reporter, totals),
            InputKind::Other => bytes::scan_whole(reader, scanner, reporter, totals),
        }
    }
}
