//! Lets C read the errors and warnings about rule text, each as a struct of C strings.

use libc::{c_char, size_t};

use super::arguments::{output, required};
use super::builder::dmog_builder;
use super::status::{CallFailure, dmog_status, guard};
use super::view::View;
use crate::{Diagnostic, Severity};

/// Severity: the text is malformed. If the rule's sid could be read, it is kept as unfiltered.
pub const DMOG_SEVERITY_ERROR: u32 = 1;
/// Severity: the rule was compiled, but its writer should look at it.
pub const DMOG_SEVERITY_WARNING: u32 = 2;

/// An error or a warning about rule text.
#[repr(C)]
pub struct dmog_diagnostic {
    /// A `DMOG_SEVERITY_`.
    pub severity: u32,
    /// The rule's sid, or 0 if none could be read.
    pub sid: u32,
    /// The line, from 1.
    pub line: u32,
    /// The column in characters, from 1.
    pub column: u32,
    /// The path of the file, or the name that was given with the text.
    pub file: *const c_char,
    /// The stable name of its kind, such as "bad-hex".
    pub code: *const c_char,
    /// What is wrong, in one line.
    pub message: *const c_char,
    /// What to do about it, in one line.
    pub advice: *const c_char,
    /// All of it as a compiler would show it, in several lines that are safe to print to a terminal.
    pub text: *const c_char,
}

fn view(it: &Diagnostic) -> View<dmog_diagnostic> {
    let texts = [it.file(), it.code(), it.message(), it.advice(), &it.to_string()];
    View::new(texts, |[file, code, message, advice, text]| dmog_diagnostic {
        severity: match it.severity() {
            Severity::Error => DMOG_SEVERITY_ERROR,
            Severity::Warning => DMOG_SEVERITY_WARNING,
        },
        sid: it.sid().unwrap_or(0),
        line: it.line(),
        column: it.column(),
        file,
        code,
        message,
        advice,
        text,
    })
}

/// How many errors and warnings all the rule text so far has given. New ones join at the end.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_builder_diagnostic_count(builder: Option<&dmog_builder>) -> size_t {
    builder.map_or(0, |builder| builder.builder.diagnostics().len())
}

/// Gives the diagnostic with this index, counted from 0. It lasts as long as `builder`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_builder_diagnostic(
    builder: Option<&mut dmog_builder>,
    index: size_t,
    out: *mut *const dmog_diagnostic,
) -> dmog_status {
    guard(|| {
        let dmog_builder { builder, diagnostics, .. } = required(builder, "builder")?;
        // SAFETY: the caller's contract.
        let out = unsafe { output(out, "out") }?;
        diagnostics.grow(builder.diagnostics().len());
        let diagnostic = diagnostics.get(builder.diagnostics(), index, view);
        out.write(diagnostic.ok_or_else(|| CallFailure::unknown("diagnostic with index", index))?);
        Ok(())
    })
}
