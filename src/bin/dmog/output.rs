//! Standard output and standard error, without the panic of `println!` on a closed pipe.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};

use crate::text;

/// Buffered standard output. Write with `?`, which ends the command quietly on a closed pipe, and
/// flush before returning, since a drop would hide an error.
pub fn stdout() -> BufWriter<StdoutLock<'static>> {
    BufWriter::with_capacity(1 << 16, io::stdout().lock())
}

/// Whether `stream` is a terminal that understands escape sequences.
pub fn takes_escapes(stream: impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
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

/// Writes a diagnostic to standard error, with a blank line after it.
pub fn diagnostic(diagnostic: &dmog::Diagnostic) {
    diagnostic.to_string().lines().chain([""]).for_each(note);
}

/// Tells of something that makes the exit status 2.
pub fn error(message: impl Display) {
    note(format_args!("dmog: error: {message}"));
}

/// Tells of something that leaves the exit status alone.
pub fn warning(message: impl Display) {
    note(format_args!("dmog: warning: {message}"));
}
