//! Errors and warnings with their place in a file, shown as a compiler shows them.
//!
//! The parser and the lowering give a [`Finding`], which is a slice of the text. A [`Locator`]
//! works out its line and column, and copies an excerpt, so that the diagnostic can outlive the
//! text.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::encoding::{BYTE_ORDER_MARK, printable, to_text};
use super::finding::{Code, Finding};
use super::text::{first_line, offset_in};

/// How grave a [`Diagnostic`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// The text is malformed. If the rule's sid could be read, it is always a candidate.
    Error,
    /// The rule was compiled, but its writer should look at it.
    Warning,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
        })
    }
}

/// An error or a warning about rule text.
///
/// It displays as a compiler's does, over several lines, and is safe to print to a terminal.
///
/// ```
/// let mut builder = dmog::Builder::new();
/// builder.set_review(true);
/// let rule = r#"alert tcp any any -> any any (flow:to_sever; content:"secret"; sid:1;)"#;
/// builder.add_rules(rule, "local.rules")?;
///
/// let warning = &builder.diagnostics()[0];
/// assert_eq!((warning.code(), warning.column()), ("invalid-value", 36));
/// assert_eq!(warning.advice(), "did you mean `to_server`?");
/// assert!(warning.is_refusal());
/// # Ok::<(), dmog::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Diagnostic {
    code: Code,
    is_refusal: bool,
    file: Arc<str>,
    line: u32,
    column: u32,
    sid: Option<u32>,
    message: Box<str>,
    fix: Option<Box<str>>,
    /// `None` if it is about a whole file.
    excerpt: Option<Excerpt>,
}

impl Diagnostic {
    /// One that is about a whole file. Its place is the first column of the first line.
    pub(crate) fn of_file(file: &str, code: Code, message: &str) -> Diagnostic {
        let (file, message) = (file.into(), message.into());
        let (is_refusal, sid, fix, excerpt) = (code.is_refusal(), None, None, None);
        Diagnostic { code, is_refusal, file, line: 1, column: 1, sid, message, fix, excerpt }
    }

    /// Whether it is an error or a warning.
    pub fn severity(&self) -> Severity {
        self.code.severity()
    }

    /// The stable name of its kind, such as `bad-hex`.
    pub fn code(&self) -> &str {
        self.code.name()
    }

    /// Every name that [`code`](Diagnostic::code) can give.
    pub fn codes() -> impl Iterator<Item = &'static str> {
        Code::ALL.iter().map(|code| code.name())
    }

    /// Whether it is a warning that the host would refuse or skip the rule. Most of these are only
    /// looked for under [`Builder::set_review`](crate::Builder::set_review).
    pub fn is_refusal(&self) -> bool {
        self.is_refusal
    }

    /// The path of the file, or the name that was given with the text.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line, from 1.
    pub fn line(&self) -> u32 {
        self.line
    }

    /// The column in characters, from 1.
    pub fn column(&self) -> u32 {
        self.column
    }

    /// The sid of the rule, if it could be read.
    pub fn sid(&self) -> Option<u32> {
        self.sid
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The part of the line that is shown, safe for a terminal, and the range of its bytes that is
    /// underlined. A diagnostic about a whole file has none.
    pub fn excerpt(&self) -> Option<(&str, Range<usize>)> {
        self.excerpt.as_ref().map(|it| (&*it.text, it.underlined.clone()))
    }

    /// What to do about it, in one line.
    pub fn advice(&self) -> &str {
        self.fix.as_deref().unwrap_or(self.code.advice())
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Diagnostic { line, column, message, excerpt, .. } = self;
        let gutter = " ".repeat(line.to_string().len());
        writeln!(f, "{}[{}]: {message}", self.severity(), self.code())?;
        writeln!(f, "{gutter}--> {}:{line}:{column}", printable(&self.file))?;
        if let Some(Excerpt { text, underlined }) = excerpt {
            let indent = " ".repeat(text[..underlined.start].chars().count());
            let carets = "^".repeat(text[underlined.clone()].chars().count().max(1));
            writeln!(f, "{gutter} |")?;
            writeln!(f, "{line} | {text}")?;
            writeln!(f, "{gutter} | {indent}{carets}")?;
        }
        write!(f, "{gutter} = help: {}", self.advice())
    }
}

/// The part of a line around what is underlined. Real rules are too long to show whole.
#[derive(Clone, Debug)]
struct Excerpt {
    text: Box<str>,
    underlined: Range<usize>,
}

impl Excerpt {
    const CONTEXT: usize = 48;
    const UNDERLINED: usize = 72;

    /// `line` runs on to the end of the file.
    fn new(line: &[u8], start: usize, length: usize) -> Excerpt {
        // A cut goes back to the start of a UTF-8 character.
        let boundary = |at: usize| {
            let at = at.min(line.len());
            let starts = |&at: &usize| line.get(at).is_none_or(|byte| byte & 0xC0 != 0x80);
            (at.saturating_sub(3)..=at).rev().find(starts).unwrap_or(at)
        };
        let from = boundary(start.saturating_sub(Self::CONTEXT));
        let end = boundary(start + length.min(Self::UNDERLINED)).max(start);
        let most = boundary(end + Self::CONTEXT).max(end);
        let to = start + first_line(&line[start..most]).len();
        let end = end.min(to);
        let shown = |bytes: &[u8]| printable(&to_text(bytes));
        let head = format!("{}{}", if from > 0 { "..." } else { "" }, shown(&line[from..start]));
        let underlined = shown(line[start..end].trim_ascii_end());
        let tail =
            shown(line[start + line[start..end].trim_ascii_end().len()..to].trim_ascii_end());
        let more = !matches!(line[to..], [] | [b'\n', ..] | [b'\r', b'\n', ..]);
        Excerpt {
            underlined: head.len()..head.len() + underlined.len(),
            text: format!("{head}{underlined}{tail}{}", if more { "..." } else { "" }).into(),
        }
    }
}

/// Finds lines and columns. It only moves forward, so all its work on a file is linear.
pub(crate) struct Locator<'a> {
    file: Arc<str>,
    /// The text that was parsed, of which findings hold slices.
    parsed: &'a [u8],
    /// The same with its comments, as it is shown. An offset in one serves for the other.
    text: &'a [u8],
    /// How far lines have been counted.
    counted: usize,
    line: u32,
    line_start: usize,
    /// The last offset whose column was asked for, and that column.
    column: (usize, u32),
}

impl<'a> Locator<'a> {
    pub(crate) fn new(file: Arc<str>, parsed: &'a [u8], text: &'a [u8]) -> Locator<'a> {
        let start = if text.starts_with(BYTE_ORDER_MARK) { 3 } else { 0 };
        Locator {
            file,
            parsed,
            text,
            counted: start,
            line: 1,
            line_start: start,
            column: (start, 1),
        }
    }

    pub(crate) fn file(&self) -> &Arc<str> {
        &self.file
    }

    /// The line of `part`, which must not start before any that was asked about earlier.
    pub(crate) fn line(&mut self, part: &[u8]) -> u32 {
        let offset = offset_in(self.parsed, part).max(self.counted);
        for at in memchr::memchr_iter(b'\n', &self.text[self.counted..offset]) {
            self.line = self.line.saturating_add(1);
            self.line_start = self.counted + at + 1;
        }
        self.counted = offset;
        self.line
    }

    pub(crate) fn diagnostic(&mut self, finding: Finding<'a>, sid: Option<u32>) -> Diagnostic {
        let line = self.line(finding.at);
        let (from, column) = self.column.max((self.line_start, 1));
        let column =
            column.saturating_add(to_text(&self.text[from..self.counted]).chars().count() as u32);
        self.column = (self.counted, column);
        let start = self.counted - self.line_start;
        Diagnostic {
            code: finding.code,
            is_refusal: finding.is_refusal,
            file: self.file.clone(),
            line,
            column,
            sid,
            message: finding.message.into(),
            fix: finding.fix,
            excerpt: Some(Excerpt::new(&self.text[self.line_start..], start, finding.at.len())),
        }
    }
}
