//! Measures what groups and transactions gain and cost. See docs/performance.md.

#[allow(dead_code, unused_imports, reason = "the command uses more of it")]
#[path = "../../src/bin/dmog/application/mod.rs"]
mod application;
#[allow(dead_code, unused_imports, reason = "the command uses more of it")]
#[path = "../../src/bin/dmog/capture/mod.rs"]
mod capture;
#[path = "../common/mod.rs"]
mod common;
mod groups;
#[allow(dead_code, unused_imports, reason = "the command uses more of it")]
#[path = "../../src/bin/dmog/host.rs"]
mod host;
#[allow(dead_code, reason = "the comparison uses more of it")]
#[path = "../compare/engines/libhs.rs"]
mod libhs;
#[allow(dead_code, unused_imports, reason = "the command uses more of it")]
#[path = "../../src/bin/dmog/text.rs"]
mod text;
mod traffic;
mod transactions;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use dmog::{Builder, Error};

use common::{Failure, Pace};
use libhs::Library;
use traffic::Traffic;

/// As in the suricata.yaml that Suricata installs.
const PORT_VARIABLES: [(&str, &str); 7] = [
    ("HTTP_PORTS", "80"),
    ("SHELLCODE_PORTS", "!80"),
    ("ORACLE_PORTS", "1521"),
    ("SSH_PORTS", "22"),
    ("DNP3_PORTS", "20000"),
    ("FILE_DATA_PORTS", "[$HTTP_PORTS,110,143]"),
    ("FTP_PORTS", "21"),
];

/// Measures groups by port and scans of whole transactions, and checks their reports
#[derive(Parser)]
#[command(bin_name = "cargo bench --bench embedding --")]
struct Options {
    /// Captures in pcap or pcapng
    #[arg(value_name = "CAPTURE", default_value = "samples/sample.pcap")]
    captures: Vec<PathBuf>,
    /// A rule file or a folder of *.rules files
    #[arg(short, long, default_value = "rules")]
    rules: PathBuf,
    /// Measure only this
    #[arg(long)]
    only: Option<Subject>,
    /// Also compile a database for each group with this library of Hyperscan, such as libhs.so.5
    #[arg(long, value_name = "FILE")]
    hyperscan: Option<OsString>,
    #[command(flatten)]
    pace: Pace,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Subject {
    Groups,
    Transactions,
}

fn run(options: Options) -> Result<(), Failure> {
    let load = |file: &OsString| Library::load(file).map_err(Failure::Error);
    let hyperscan = options.hyperscan.as_ref().map(load).transpose()?;
    let mut builder = Builder::new();
    builder.set_review(true);
    PORT_VARIABLES.iter().for_each(|(name, value)| builder.set_variable(name, value));
    match builder.add_path(&options.rules) {
        Err(error @ Error::MalformedRules(_)) => eprintln!("warning: {error}"),
        outcome => outcome?,
    }
    let database = builder.build()?;
    let traffic = Traffic::read(&options.captures, &transactions::buffers(&database))?;

    println!("{}", options.pace.conditions());
    if options.only != Some(Subject::Transactions) {
        groups::measure(&mut builder, &traffic.packets, hyperscan.as_ref(), options.pace)?;
    }
    if options.only != Some(Subject::Groups) {
        transactions::measure(&database, &traffic.messages, options.pace)?;
    }
    Ok(())
}

fn main() -> ExitCode {
    common::conclude(run(Options::parse()))
}
