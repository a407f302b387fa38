//! The `dmog` command.

// The shared pieces come before the commands that use them.
#![allow(dead_code)]

mod exit;
mod output;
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
enum Command {}

fn run(cli: Cli) -> exit::Outcome {
    match cli.command {}
}

fn main() -> ExitCode {
    exit::conclude(Cli::try_parse().map_or_else(|usage| usage.exit(), run))
}
