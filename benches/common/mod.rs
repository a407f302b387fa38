//! What the benchmarks share: their pace, their timing and their tables.

pub mod table;
pub mod timing;

use std::process::ExitCode;

/// How long a benchmark measures.
#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Pace {
    /// Check the reports in a few seconds; the times then mean little
    #[arg(long)]
    pub quick: bool,
    /// Cargo passes this to every benchmark.
    #[arg(long, hide = true)]
    bench: bool,
}

impl Pace {
    pub fn rounds(self) -> usize {
        if self.quick { 1 } else { 5 }
    }

    /// A measurement repeats its work for this many seconds, so that the clock's step is lost in it.
    pub fn least_seconds(self) -> f64 {
        if self.quick { 0.0 } else { 0.1 }
    }

    /// Where and how the figures were taken, as a sentence.
    pub fn conditions(self) -> String {
        let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
        let processor = model.map_or(std::env::consts::ARCH, |(_, name)| name.trim());
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let method = match (cfg!(debug_assertions), self.quick) {
            (true, _) => "a debug build, whose times mean nothing".into(),
            (_, true) => "a quick run, whose times mean little".into(),
            _ => format!("medians of {} rounds", self.rounds()),
        };
        format!("libdmog {} on {processor}, {cores} cores; {method}.", env!("CARGO_PKG_VERSION"))
    }
}

/// Why a benchmark failed.
pub enum Failure {
    /// An engine did what it must not. The exit status is 1.
    Check(String),
    /// The work could not be done. The exit status is 2.
    Error(String),
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Failure {
        Failure::Error(error.to_string())
    }
}

/// Prints the failure, if there is one, and gives the exit status.
pub fn conclude(outcome: Result<(), Failure>) -> ExitCode {
    let (status, label, message) = match outcome {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Check(message)) => (1, "check failed", message),
        Err(Failure::Error(message)) => (2, "error", message),
    };
    eprintln!("{label}: {}", crate::text::safe(&message));
    ExitCode::from(status)
}
