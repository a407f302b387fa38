//! `dmog check`: diagnostics and a summary.

mod drawing;
mod sarif;

use std::io::{self, Write};

use clap::builder::PossibleValuesParser;
use clap::{Args, ValueEnum};
use dmog::{Builder, Diagnostic, Severity};
use serde_json::{Value, json};

use crate::exit::{Outcome, Status};
use crate::output;
use crate::sources::RuleArguments;
use crate::text::{count, safe};

#[derive(Debug, Args)]
pub struct CheckCommand {
    #[command(flatten)]
    sources: RuleArguments,
    /// Exit with 1 on a warning too
    #[arg(long)]
    deny_warnings: bool,
    /// Exit with 1 on a warning that the host would refuse or skip a rule
    #[arg(long)]
    deny_refused: bool,
    /// Leave out the warnings with this code, such as weak-trigger; repeat for each
    #[arg(long, value_name = "CODE", hide_possible_values = true)]
    #[arg(value_parser = PossibleValuesParser::new(Diagnostic::codes()))]
    allow: Vec<String>,
    /// How to print the diagnostics
    #[arg(long, value_enum, default_value_t)]
    format: OutputFormat,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum OutputFormat {
    /// With the line of the rule, and advice
    #[default]
    Full,
    /// One line each, as file:line:column: for editors
    Short,
    /// One JSON object
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
}

struct CheckReport<'a> {
    rules: u64,
    unfiltered: u64,
    errors: u64,
    warnings: u64,
    diagnostics: Vec<&'a Diagnostic>,
}

impl CheckCommand {
    pub fn run(self) -> Outcome {
        let mut builder = Builder::new();
        builder.set_review(true);
        self.sources.read(&mut builder)?;
        let report = CheckReport::new(&builder, &self.allow);
        let mut out = output::stdout();
        let written = match if self.json { OutputFormat::Json } else { self.format } {
            OutputFormat::Full => report.write_full(&mut out),
            OutputFormat::Short => report.write_short(&mut out),
            OutputFormat::Json => output::json_line(&mut out, &report.to_json()),
            OutputFormat::Sarif => output::json_line(&mut out, &sarif::log(&report.diagnostics)),
        };
        let fails = |it: &&Diagnostic| {
            it.severity() == Severity::Error
                || self.deny_warnings
                || (self.deny_refused && it.is_refusal())
        };
        match written.and_then(|()| out.flush()) {
            // Under `| head`, the status must still tell of a malformed rule.
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
            _ if report.diagnostics.iter().any(fails) => Ok(Status::Negative),
            _ => Ok(Status::Success),
        }
    }
}

impl<'a> CheckReport<'a> {
    fn new(builder: &'a Builder, allowed: &[String]) -> CheckReport<'a> {
        let is_error = |it: &Diagnostic| it.severity() == Severity::Error;
        let shown =
            |it: &&Diagnostic| is_error(it) || !allowed.iter().any(|code| code == it.code());
        let diagnostics: Vec<_> = builder.diagnostics().iter().filter(shown).collect();
        let errors = diagnostics.iter().filter(|it| is_error(it)).count() as u64;
        CheckReport {
            rules: builder.rules().len() as u64,
            unfiltered: builder.rules().iter().filter(|it| it.buffer().is_none()).count() as u64,
            errors,
            warnings: diagnostics.len() as u64 - errors,
            diagnostics,
        }
    }

    fn write_full(&self, out: &mut impl Write) -> io::Result<()> {
        let renderer = drawing::renderer();
        for diagnostic in &self.diagnostics {
            writeln!(out, "{}\n", drawing::draw(&renderer, diagnostic))?;
        }
        writeln!(out, "{}", self.summary())
    }

    /// The summary goes to standard error, so that every line of the output is a place to go to.
    fn write_short(&self, out: &mut impl Write) -> io::Result<()> {
        for it in &self.diagnostics {
            let place = format!("{}:{}:{}", safe(it.file()), it.line(), it.column());
            writeln!(out, "{place}: {}: {} [{}]", it.severity(), safe(it.message()), it.code())?;
        }
        out.flush()?;
        output::note(self.summary());
        Ok(())
    }

    fn summary(&self) -> String {
        let (errors, warnings) = (count(self.errors, "error"), count(self.warnings, "warning"));
        let rules = count(self.rules, "rule");
        format!("{rules}, {} unfiltered; {errors}, {warnings}", self.unfiltered)
    }

    fn to_json(&self) -> Value {
        let diagnostics = self.diagnostics.iter().map(|it| {
            json!({
                "severity": it.severity().to_string(),
                "code": it.code(),
                "file": it.file(),
                "line": it.line(),
                "column": it.column(),
                "sid": it.sid(),
                "message": it.message(),
                "advice": it.advice(),
            })
        });
        json!({
            "rules": self.rules,
            "unfiltered": self.unfiltered,
            "errors": self.errors,
            "warnings": self.warnings,
            "diagnostics": diagnostics.collect::<Value>(),
        })
    }
}
