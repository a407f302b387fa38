//! How a command ends: its exit status, and the message if it failed.

use std::fmt::Display;
use std::io;
use std::process::ExitCode;

use crate::output;

/// What every command returns.
pub type Outcome = Result<Status, Failure>;

/// An exit status, as `grep` has them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Candidates were found, or the rules are well formed.
    Success = 0,
    /// No candidate was found, or a rule is malformed.
    Negative = 1,
    /// Part of the work could not be done, and the command has said why.
    Error = 2,
}

/// Why a command stopped early.
#[derive(Debug)]
pub enum Failure {
    /// Whoever read standard output has gone, as `head` does.
    ClosedPipe,
    /// Names the file, place and cause. It is made safe for a terminal when printed.
    Message(String),
}

impl Failure {
    pub fn new(message: impl Display) -> Failure {
        Failure::Message(message.to_string())
    }
}

/// For errors in writing the output only: an error in reading must name its file.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
            _ => Failure::new(format_args!("cannot write the output: {error}")),
        }
    }
}

impl From<dmog::Error> for Failure {
    fn from(error: dmog::Error) -> Failure {
        Failure::new(error)
    }
}

/// Prints the failure, if there is one to tell, and gives the exit code.
pub fn conclude(outcome: Outcome) -> ExitCode {
    let status = match outcome {
        Ok(status) => status,
        Err(Failure::ClosedPipe) => Status::Success,
        Err(Failure::Message(message)) => {
            output::error(message);
            Status::Error
        }
    };
    ExitCode::from(status as u8)
}
