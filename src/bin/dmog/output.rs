//! Standard output and standard error, without the panic of `println!` on a closed pipe.

use std::fmt::Display;
use std::io::{self, BufWriter, StdoutLock, Write};

use crate::text;

/// Buffered standard output. Write with `?`, which ends the command quietly on a closed pipe, and
/// flush before returning, since a drop would hide an error.
pub fn stdout() -> BufWriter<StdoutLock<'static>> {
    BufWriter::with_capacity(1 << 16, io::stdout().lock())
}

/// Writes one line of JSON in which no control or bidi character stands raw.
pub fn json_line(out: &mut impl Write, value: &serde_json::Value) -> io::Result<()> {
    writeln!(out, "{}", text::safe_json(&value.to_string()))
}

/// Writes one line to standard error, made safe for a terminal.
pub fn note(line: impl Display) {
    let line = format!("{}\n", text::safe(&line.to_string()));
    // With standard error gone there is nowhere left to complain.
    let _ = io::stderr().write_all(line.as_bytes());
}

/// Tells of something that makes the exit status 2.
pub fn error(message: impl Display) {
    note(format_args!("dmog: error: {message}"));
}

/// Tells of something that leaves the exit status alone.
pub fn warning(message: impl Display) {
    note(format_args!("dmog: warning: {message}"));
}
