//! `dmog scan`: candidates in captures, files and standard input.

mod bytes;
mod follower;
mod header;
mod input;
mod inspector;
mod matcher;
mod progress;
mod report;
mod summary;
mod traffic;

use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use dmog::{Builder, Database, Severity};

use crate::exit::{Failure, Outcome, Status};
use crate::output;
use crate::sources::{self, DialectName};
use header::{Headers, Variable};
use input::{Input, Kind, Sniff, Stop};
use matcher::Matcher;
use report::Reporter;
use summary::Totals;

#[derive(Debug, Args)]
pub struct Scan {
    /// A rule file, or a folder of *.rules files; repeat for several
    #[arg(short, long, required = true, value_name = "RULES")]
    rules: Vec<PathBuf>,
    /// Captures (pcap or pcapng, plain or gzip), any other files, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Whose reading of the rule language applies
    #[arg(long, value_enum, default_value_t)]
    dialect: DialectName,
    /// Set a variable of the rules' headers, as in HOME_NET=10.0.0.0/8; an unset one matches anything
    #[arg(long = "var", value_name = "NAME=VALUE", value_hint = ValueHint::Other)]
    variables: Vec<Variable>,
    /// Report candidates whatever their protocol, addresses and ports
    #[arg(long, conflicts_with = "variables")]
    ignore_headers: bool,
    /// Scan files as this buffer, such as http.uri, and key the rules to it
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
    /// Print one JSON object for each candidate, on a line of its own
    #[arg(long)]
    json: bool,
}

impl Scan {
    pub fn run(self) -> Outcome {
        let is_stdin = |path: &&PathBuf| path.as_os_str() == "-";
        if self.rules.iter().chain(&self.inputs).filter(is_stdin).count() > 1 {
            return Err(Failure::new(
                "`-` is given twice, and standard input can be read only once",
            ));
        }
        let database = self.compile()?;
        let buffer = database.buffer(self.buffer.as_deref().unwrap_or("payload"))?;
        let headers = match self.ignore_headers {
            true => Headers::ignored(database.rules()),
            false => Headers::new(database.rules(), &self.variables)?,
        };
        let mut matcher = Matcher::new(&database, buffer, self.every_end);
        let mut reporter = Reporter::new(database.rules(), self.json);
        let mut totals = Totals::default();
        let mut failed = false;
        for path in &self.inputs {
            let outcome = self.scan(path, &headers, &mut matcher, &mut reporter, &mut totals);
            reporter.end_input()?;
            match outcome {
                Ok(()) => {}
                Err(Stop::Output(failure)) => return Err(failure),
                Err(Stop::Input(cause)) => {
                    output::error(format_args!("{}: {cause}", input::name(path)));
                    failed = true;
                }
            }
        }
        summary::print(&database, buffer, &headers, &reporter, &totals);
        Ok(match reporter.candidates() {
            _ if failed => Status::Error,
            0 => Status::Negative,
            _ => Status::Success,
        })
    }

    fn compile(&self) -> Result<Database, Failure> {
        let mut builder = Builder::new();
        builder.set_dialect(self.dialect.into());
        if let Some(name) = &self.buffer {
            let unknown = |_| Failure::new(format_args!("no dialect has the buffer `{name}`"));
            builder.set_buffers([name]).map_err(unknown)?;
        }
        self.rules.iter().try_for_each(|path| sources::add(&mut builder, path))?;
        for error in builder.diagnostics().iter().filter(|it| it.severity() == Severity::Error) {
            error.to_string().lines().chain([""]).for_each(output::note);
        }
        if builder.rules().is_empty() {
            let names: Vec<_> = self.rules.iter().map(|path| input::name(path)).collect();
            return Err(Failure::new(format_args!("there is no rule in {}", names.join(" or "))));
        }
        Ok(builder.build()?)
    }

    fn scan<'db>(
        &self,
        path: &Path,
        headers: &Headers,
        matcher: &mut Matcher<'db>,
        reporter: &mut Reporter<'db>,
        totals: &mut Totals,
    ) -> Result<(), Stop> {
        let sniff = match (self.raw, self.lines) {
            (true, _) => Sniff::Nothing,
            (false, true) => Sniff::Text,
            (false, false) => Sniff::Captures,
        };
        let Input { kind, reader, extent } = Input::open(path, sniff)?;
        reporter.begin_input(input::name(path), extent);
        match kind {
            Kind::Capture if self.lines || !matcher.scans_payload() => Err(Stop::input(
                "this is a capture, from which dmog decodes no lines and no buffer but the \
                 payload; give a text, or --raw to scan the file's own bytes",
            )),
            Kind::Capture => {
                let snort = !matches!(self.dialect, DialectName::Suricata);
                traffic::scan(reader, headers, snort, matcher, reporter, totals)
            }
            Kind::Compressed(format) if self.lines => Err(Stop::input(format_args!(
                "this is compressed with {format}; decompress it into `dmog scan -`"
            ))),
            Kind::Compressed(format) => {
                reporter.note(format_args!("compressed with {format}, and scanned as it is"))?;
                bytes::scan_whole(reader, matcher, reporter, totals)
            }
            Kind::Other if self.lines => bytes::scan_lines(reader, matcher, reporter, totals),
            Kind::Other => bytes::scan_whole(reader, matcher, reporter, totals),
        }
    }
}
