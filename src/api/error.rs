//! The one error type of the public API.

use std::fmt;

/// Why a call failed.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// This many rules were malformed. The builder's diagnostics say why; the others were added.
    MalformedRules(usize),
    /// A file or folder could not be read.
    Io {
        /// What could not be read.
        path: std::path::PathBuf,
        /// Why not.
        source: std::io::Error,
    },
    /// A signature cannot be compiled, for the reason given.
    InvalidSignature(String),
    /// A graph cannot be built, for the reason given.
    InvalidGraph(String),
    /// The buffer's name or id is not one that is known.
    UnknownBuffer,
    /// The input is beyond the documented limit that the text names.
    Limit(String),
    /// An index, a group or a variable is not one that the call can use, for the reason given.
    InvalidArgument(String),
    /// A scan could not get the memory that it needs. It has reported nothing.
    OutOfMemory,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::MalformedRules(1) => write!(f, "1 rule is malformed"),
            Error::MalformedRules(count) => write!(f, "{count} rules are malformed"),
            Error::Io { path, source } => write!(f, "cannot read {}: {source}", path.display()),
            Error::InvalidSignature(cause) => write!(f, "invalid signature: {cause}"),
            Error::InvalidGraph(cause) => write!(f, "invalid graph: {cause}"),
            Error::UnknownBuffer => write!(f, "no such buffer"),
            Error::Limit(cause) | Error::InvalidArgument(cause) => f.write_str(cause),
            Error::OutOfMemory => write!(f, "out of memory"),
        }
    }
}

impl std::error::Error for Error {}
