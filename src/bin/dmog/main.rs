//! The `dmog` command.

// The shared pieces come before the commands that use them.
#![allow(dead_code)]

mod check;
mod exit;
mod explain;
mod output;
mod sources;
mod stats;
mod text;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// A prefilter for Snort and Suricata rules that matches whole gapped signatures
#[derive(Debug, Parser)]
#[command(name = "dmog", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Find the errors in rules, and warn of those that filter poorly
    ///
    /// Exits with 0, with 1 if a rule is malformed, and with 2 if the rules cannot be read.
    Check(check::Check),
    /// Show what each rule compiled to and why, as text fit for snapshots
    ///
    /// Exits with 0, with 1 if a rule is malformed or a sid is not found, and with 2 if the rules
    /// cannot be read.
    Explain(explain::Explain),
    /// Show the size of each buffer's rules, the plan for scanning it, and the rules that cost most
    ///
    /// Exits with 0, with 1 if a rule is malformed, and with 2 if the rules cannot be read.
    Stats(stats::Stats),
}

fn run(cli: Cli) -> exit::Outcome {
    match cli.command {
        Command::Check(check) => check.run(),
        Command::Explain(explain) => explain.run(),
        Command::Stats(stats) => stats.run(),
    }
}

fn main() -> ExitCode {
    exit::conclude(Cli::try_parse().map_or_else(|usage| usage.exit(), run))
}
