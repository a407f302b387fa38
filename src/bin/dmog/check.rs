//! `dmog check`: diagnostics and a summary.

use std::io::{self, Write};

use clap::Args;
use dmog::{Builder, Diagnostic, Severity};
use serde_json::{Value, json};

use crate::exit::{Outcome, Status};
use crate::output;
use crate::sources::Sources;
use crate::text::count;

#[derive(Debug, Args)]
pub struct Check {
    #[command(flatten)]
    sources: Sources,
    /// Exit with 1 on a warning too
    #[arg(long)]
    deny_warnings: bool,
    /// Leave out the warnings with this code, such as weak-trigger; repeat for each
    #[arg(long, value_name = "CODE")]
    allow: Vec<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

struct Report<'a> {
    rules: u64,
    unfiltered: u64,
    errors: u64,
    warnings: u64,
    diagnostics: Vec<&'a Diagnostic>,
}

impl Check {
    pub fn run(self) -> Outcome {
        let mut builder = Builder::new();
        builder.set_review(true);
        self.sources.read(&mut builder)?;
        let report = Report::new(&builder, &self.allow);
        let mut out = output::stdout();
        let written = if self.json {
            output::json_line(&mut out, &report.to_json())
        } else {
            report.write(&mut out)
        };
        match written.and_then(|()| out.flush()) {
            // Under `| head`, the status must still tell of a malformed rule.
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
            _ if report.errors > 0 || (self.deny_warnings && report.warnings > 0) => {
                Ok(Status::Negative)
            }
            _ => Ok(Status::Success),
        }
    }
}

impl<'a> Report<'a> {
    fn new(builder: &'a Builder, allowed: &[String]) -> Report<'a> {
        let is_error = |it: &Diagnostic| it.severity() == Severity::Error;
        let shown =
            |it: &&Diagnostic| is_error(it) || !allowed.iter().any(|code| code == it.code());
        let diagnostics: Vec<_> = builder.diagnostics().iter().filter(shown).collect();
        let errors = diagnostics.iter().filter(|it| is_error(it)).count() as u64;
        Report {
            rules: builder.rules().len() as u64,
            unfiltered: builder.rules().iter().filter(|it| it.buffer().is_none()).count() as u64,
            errors,
            warnings: diagnostics.len() as u64 - errors,
            diagnostics,
        }
    }

    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        for diagnostic in &self.diagnostics {
            writeln!(out, "{diagnostic}\n")?;
        }
        let (errors, warnings) = (count(self.errors, "error"), count(self.warnings, "warning"));
        let rules = count(self.rules, "rule");
        writeln!(out, "{rules}, {} unfiltered; {errors}, {warnings}", self.unfiltered)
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
