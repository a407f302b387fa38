//! `dmog explain`: what each rule compiled to, and why.

use std::io::Write;

use clap::Args;
use dmog::{Builder, Explanation, Severity};
use serde_json::{Value, json};

use crate::exit::{Outcome, Status};
use crate::output;
use crate::sources::Sources;

#[derive(Debug, Args)]
pub struct Explain {
    #[command(flatten)]
    sources: Sources,
    /// Only the rule with this sid; repeat for several
    #[arg(long, value_name = "N")]
    sid: Vec<u32>,
    /// Print one JSON object for each rule, on a line of its own
    #[arg(long)]
    json: bool,
}

impl Explain {
    pub fn run(self) -> Outcome {
        let mut builder = Builder::new();
        builder.set_review(true);
        self.sources.read(&mut builder)?;
        let wanted = |sid: u32| self.sid.is_empty() || self.sid.contains(&sid);

        let mut status = Status::Success;
        for diagnostic in builder.diagnostics() {
            if diagnostic.severity() == Severity::Error && diagnostic.sid().is_none_or(wanted) {
                diagnostic.to_string().lines().chain([""]).for_each(output::note);
                status = Status::Negative;
            }
        }
        if builder.rules().is_empty() {
            output::warning("there is no rule to explain");
        }
        for sid in &self.sid {
            if !builder.rules().iter().any(|rule| rule.sid() == *sid) {
                output::note(format_args!("dmog: no rule has sid {sid}"));
                status = Status::Negative;
            }
        }

        let mut out = output::stdout();
        for explanation in builder.explanations().iter().filter(|it| wanted(it.rule().sid())) {
            if self.json {
                output::json_line(&mut out, &to_json(explanation))?;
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
