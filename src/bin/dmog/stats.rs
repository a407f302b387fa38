//! `dmog stats`: sizes, the measures of each dictionary, the plan, and the rules that cost most.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};
use dmog::{Builder, Database, Orientation, Severity};
use serde_json::{Value, json};

use crate::exit::{Outcome, Status};
use crate::output;
use crate::sources::Sources;
use crate::text::{count, safe};

/// A trigger that is expected less often than once in this many bytes is not worth a line.
const NOTABLE: f64 = 1e6;

#[derive(Debug, Args)]
pub struct Stats {
    #[command(flatten)]
    sources: Sources,
    /// How the online matcher divides its work; the reports are the same under each
    #[arg(long, value_enum, default_value_t)]
    orientation: OrientationName,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum OrientationName {
    /// Whichever has the lower bound on the cost of a byte
    #[default]
    Auto,
    Degeneracy,
    Threshold,
}

struct Report<'a> {
    database: &'a Database,
    took: Duration,
    /// The largest first.
    buffers: Vec<(&'a str, dmog::Stats)>,
}

impl Stats {
    pub fn run(self) -> Outcome {
        let (mut builder, start) = (Builder::new(), Instant::now());
        builder.set_orientation(match self.orientation {
            OrientationName::Auto => Orientation::Auto,
            OrientationName::Degeneracy => Orientation::Degeneracy,
            OrientationName::Threshold => Orientation::Threshold,
        });
        self.sources.read(&mut builder)?;
        let database = builder.build()?;
        let took = start.elapsed();
        let buffers = database.buffers().map(|(name, id)| Ok((name, database.stats(id)?)));
        let mut buffers = buffers.collect::<Result<Vec<_>, dmog::Error>>()?;
        buffers.retain(|(_, stats)| stats.rules > 0);
        buffers.sort_by_key(|(_, stats)| std::cmp::Reverse(stats.rules));

        let (report, mut out) = (Report { database: &database, took, buffers }, output::stdout());
        if self.json {
            output::json_line(&mut out, &report.to_json())?;
        } else {
            report.write(&mut out)?;
        }
        out.flush()?;
        let errors = builder.diagnostics().iter().filter(|it| it.severity() == Severity::Error);
        match errors.count() as u64 {
            0 => Ok(Status::Success),
            errors => {
                output::warning(format_args!(
                    "the rules have {}; `dmog check` shows where",
                    count(errors, "error")
                ));
                Ok(Status::Negative)
            }
        }
    }
}

fn orientation_name(orientation: Orientation) -> &'static str {
    if orientation == Orientation::Threshold { "threshold" } else { "degeneracy" }
}

impl Report<'_> {
    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let (rules, kib) = (self.database.rules(), |bytes: usize| bytes.div_ceil(1024));
        let counted = |number: usize, noun| count(number as u64, noun);
        writeln!(
            out,
            "{}, {} unfiltered; {} KiB, read and compiled in {:.1} ms",
            counted(rules.len(), "rule"),
            self.database.unfiltered().len(),
            kib(self.database.memory()),
            self.took.as_secs_f64() * 1e3
        )?;
        for (name, stats) in &self.buffers {
            let sizes =
                [(stats.rules, "rule"), (stats.chains, "chain"), (stats.literals, "literal")];
            let sizes = sizes.map(|(number, noun)| counted(number, noun)).join(", ");
            writeln!(out, "\n{}: {sizes}, {} KiB", safe(name), kib(stats.memory))?;
            writeln!(
                out,
                "  graph:     {}, greatest degree {}, δ {}, lsc {}",
                counted(stats.edges, "edge"),
                stats.greatest_degree,
                stats.degeneracy,
                stats.lsc
            )?;
            writeln!(
                out,
                "  online:    {} orientation: {}",
                orientation_name(stats.orientation),
                stats.reason
            )?;
            writeln!(out, "  triggers:  {}", stats.fast_path)?;
            for &(rule, bytes) in stats.costliest.iter().filter(|&&(_, bytes)| bytes < NOTABLE) {
                let rule = &rules[rule as usize];
                let line = format!(
                    "  costly:    {}:{} once in {bytes} bytes  {}",
                    rule.gid(),
                    rule.sid(),
                    safe(rule.message())
                );
                writeln!(out, "{}", line.trim_end())?;
            }
        }
        Ok(())
    }

    fn to_json(&self) -> Value {
        let rules = self.database.rules();
        let costly = |&(rule, bytes): &(u32, f64)| {
            let rule = &rules[rule as usize];
            json!({ "gid": rule.gid(), "sid": rule.sid(), "message": rule.message(), "bytes_between_hits": bytes })
        };
        let buffer = |(name, stats): &(&str, dmog::Stats)| {
            json!({
                "buffer": name,
                "rules": stats.rules,
                "chains": stats.chains,
                "literals": stats.literals,
                "edges": stats.edges,
                "greatest_degree": stats.greatest_degree,
                "degeneracy": stats.degeneracy,
                "lsc": stats.lsc,
                "memory": stats.memory,
                "orientation": orientation_name(stats.orientation),
                "reason": stats.reason,
                "triggers": stats.fast_path,
                "costliest": stats.costliest.iter().map(costly).collect::<Value>(),
            })
        };
        json!({
            "rules": rules.len(),
            "unfiltered": self.database.unfiltered().len(),
            "memory": self.database.memory(),
            "compile_ms": self.took.as_secs_f64() * 1e3,
            "buffers": self.buffers.iter().map(buffer).collect::<Value>(),
        })
    }
}
