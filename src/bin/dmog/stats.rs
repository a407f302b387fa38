//! `dmog stats`: sizes, the measures of each dictionary, the plan, the worst case, and the rules that
//! cost most.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};
use dmog::{Builder, Cause, Database, Orientation, Rule, Severity, WorstCase};
use serde_json::{Value, json};

use crate::exit::{Outcome, Status};
use crate::output;
use crate::sources::RuleArguments;
use crate::text::{count, safe};

/// A trigger that is expected less often than once in this many bytes is not worth a line.
const NOTABLE: f64 = 1e6;
/// How many causes of each worst case the text shows. JSON has them all.
const CAUSES_SHOWN: usize = 3;

#[derive(Debug, Args)]
pub struct StatsCommand {
    #[command(flatten)]
    sources: RuleArguments,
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

struct StatsReport<'a> {
    database: &'a Database,
    took: Duration,
    /// The largest first.
    buffers: Vec<(&'a str, dmog::Stats)>,
}

impl StatsCommand {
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

        let (report, mut out) =
            (StatsReport { database: &database, took, buffers }, output::stdout());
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

impl StatsReport<'_> {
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
            self.write_worst_case(&stats.worst_case, out)?;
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

    fn write_worst_case(&self, worst: &WorstCase, out: &mut impl Write) -> io::Result<()> {
        let WorstCase { steps_per_byte, steps_per_call, steps_per_stream, stream_memory, .. } =
            *worst;
        let steps = count(steps_per_byte, "step");
        let work = format!(
            "at most {steps} per byte, {steps_per_call} per call and {steps_per_stream} per stream"
        );
        let memory = format!("at most {} per stream", count(stream_memory, "byte"));
        for (label, bound, unit, causes) in [
            ("work:  ", work, "step", &worst.causes_of_work),
            ("memory:", memory, "byte", &worst.causes_of_memory),
        ] {
            writeln!(out, "  {label}    {bound}")?;
            for cause in causes.iter().take(CAUSES_SHOWN) {
                let ids = self.rules_of(cause).map(|rule| format!("{}:{}", rule.gid(), rule.sid()));
                let (share, ids) = (count(cause.share, unit), Vec::from_iter(ids).join(", "));
                writeln!(out, "             {share} for {}, in {ids}", cause.literal)?;
            }
        }
        Ok(())
    }

    fn rules_of(&self, cause: &Cause) -> impl Iterator<Item = &Rule> {
        cause.rules.iter().map(|&index| &self.database.rules()[index as usize])
    }

    fn worst_case_to_json(&self, worst: &WorstCase) -> Value {
        let cause = |cause: &Cause| {
            let rules = self.rules_of(cause).map(|it| json!({ "gid": it.gid(), "sid": it.sid() }));
            json!({ "literal": cause.literal.to_string(), "share": cause.share, "rules": rules.collect::<Value>() })
        };
        json!({
            "steps_per_byte": worst.steps_per_byte,
            "steps_per_call": worst.steps_per_call,
            "steps_per_stream": worst.steps_per_stream,
            "stream_memory": worst.stream_memory,
            "causes_of_work": worst.causes_of_work.iter().map(cause).collect::<Value>(),
            "causes_of_memory": worst.causes_of_memory.iter().map(cause).collect::<Value>(),
        })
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
                "worst_case": self.worst_case_to_json(&stats.worst_case),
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
