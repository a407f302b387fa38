//! `dmog explain`: what each rule compiled to, and why.

mod snapshot;

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use dmog::{Builder, Condition, Explanation, Severity};
use serde_json::{Value, json};

use crate::exit::{Failure, Outcome, Status};
use crate::output;
use crate::sources::RuleArguments;

#[derive(Debug, Args)]
pub struct ExplainCommand {
    #[command(flatten)]
    sources: RuleArguments,
    /// Only the rule with this sid; repeat for several
    #[arg(long, value_name = "N")]
    sid: Vec<u32>,
    /// Also show the lengths and the other buffers that a scan of a whole transaction checks
    #[arg(long)]
    transaction: bool,
    /// Print one JSON object for each rule, on a line of its own
    #[arg(long)]
    json: bool,
    /// Compare with this file instead of printing, show what differs, and exit with 1 if anything does
    #[arg(long, value_name = "FILE", conflicts_with = "json")]
    snapshot: Option<PathBuf>,
    /// Accept the differences: write the snapshot, in the order of the sids
    #[arg(long, requires = "snapshot")]
    update: bool,
}

impl ExplainCommand {
    pub fn run(self) -> Outcome {
        let mut builder = Builder::new();
        builder.set_review(true);
        self.sources.read(&mut builder)?;
        let wanted = |sid: u32| self.sid.is_empty() || self.sid.contains(&sid);

        let mut status = Status::Success;
        for diagnostic in builder.diagnostics() {
            if diagnostic.severity() == Severity::Error && diagnostic.sid().is_none_or(wanted) {
                output::diagnostic(diagnostic);
                status = Status::Negative;
            }
        }
        if builder.rules().is_empty() && self.snapshot.is_some() {
            return Err(Failure::new("there is no rule to compare with the snapshot"));
        } else if builder.rules().is_empty() {
            output::warning("there is no rule to explain");
        }
        for sid in &self.sid {
            if !builder.rules().iter().any(|rule| rule.sid() == *sid) {
                output::note(format_args!("dmog: no rule has sid {sid}"));
                status = Status::Negative;
            }
        }

        let explanations = builder.explanations().iter().filter(|it| wanted(it.rule().sid()));
        let view = if self.transaction { Explanation::in_transaction } else { Explanation::clone };
        let explanations: Vec<_> = explanations.map(view).collect();
        match &self.snapshot {
            Some(path) if status == Status::Success => {
                return snapshot::check(path, &explanations, wanted, self.update);
            }
            Some(path) => {
                let name = path.display();
                output::note(format_args!(
                    "dmog: {name}: not compared or changed; mend that first"
                ));
                return Ok(status);
            }
            None => {}
        }
        let mut out = output::stdout();
        for explanation in &explanations {
            if self.json {
                let mut object = to_json(explanation);
                if self.transaction {
                    object["conditions"] =
                        explanation.conditions().iter().map(condition_to_json).collect();
                }
                output::json_line(&mut out, &object)?;
            } else {
                writeln!(out, "{explanation}\n")?;
            }
        }
        out.flush()?;
        Ok(status)
    }
}

fn to_json(explanation: &Explanation) -> Value {
    let rule = explanation.rule();
    let left = explanation.left_to_host();
    json!({
        "gid": rule.gid(),
        "sid": rule.sid(),
        "message": rule.message(),
        "buffer": rule.buffer(),
        "chains": explanation.chains().collect::<Value>(),
        "trigger": explanation.trigger(),
        "unfiltered": explanation.unfiltered(),
        "host": left.map(|(option, reason)| json!({"option": option, "reason": reason})).collect::<Value>(),
    })
}

fn condition_to_json(condition: &Condition) -> Value {
    json!({
        "buffer": condition.buffer(),
        "chains": condition.signature().chains().iter().map(ToString::to_string).collect::<Value>(),
        "forbidden": condition.forbidden().map(ToString::to_string),
        "min_length": condition.min_len(),
        "max_length": condition.max_len(),
    })
}
