//! The `dmog` command: parses the arguments, and runs `scan`, `check`, `explain` or `stats`.
//!
//! Each of those is a module. [`sources`] reads rules for all four. For `scan`, [`capture`] turns
//! files into packets and streams, and [`application`] turns those into buffers.

mod application;
mod capture;
mod check;
mod compression;
#[cfg(test)]
mod dist;
mod exit;
mod explain;
mod host;
mod output;
mod scan;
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
    command: CliCommand,
}

#[derive(Debug, Subcommand)]
enum CliCommand {
    /// Report the rules that may match in captures, files or standard input
    ///
    /// Exits with 0 if there is a candidate, with 1 if there is none, and with 2 on an error.
    Scan(scan::ScanCommand),
    /// Find the errors in rules, and warn of those that filter poorly
    ///
    /// Exits with 0, with 1 if a rule is malformed, and with 2 if the rules cannot be read.
    Check(check::CheckCommand),
    /// Show what each rule compiled to and why, as text fit for snapshots
    ///
    /// Exits with 0, with 1 if a rule is malformed, a sid is not found or the snapshot differs, and
    /// with 2 if a file cannot be read.
    Explain(explain::ExplainCommand),
    /// Show the size of each buffer's rules, the plan for scanning it, and the rules that cost most
    ///
    /// Exits with 0, with 1 if a rule is malformed, and with 2 if the rules cannot be read.
    Stats(stats::StatsCommand),
}

fn run(cli: Cli) -> exit::Outcome {
    match cli.command {
        CliCommand::Scan(scan) => scan.run(),
        CliCommand::Check(check) => check.run(),
        CliCommand::Explain(explain) => explain.run(),
        CliCommand::Stats(stats) => stats.run(),
    }
}

fn main() -> ExitCode {
    exit::conclude(Cli::try_parse().map_or_else(|usage| usage.exit(), run))
}
