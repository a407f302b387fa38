//! The comment that turns warnings off for the rule below it:
//!
//! ```text
//! # dmog: allow weak-trigger, unfiltered
//! alert tcp any any -> any 23 (content:"e"; sid:1;)
//! ```
//!
//! Every host reads it as a plain comment. Other comments may stand between it and the rule, but no
//! blank line and no disabled rule.

use super::diagnostic::Severity;
use super::encoding::{BYTE_ORDER_MARK, cited};
use super::finding::{Code, Finding};
use super::reader::has_disabled_rule;

/// The codes that the comments at the end of `text` allow, or a warning for each unknown one.
pub(crate) fn codes_above(text: &[u8]) -> impl Iterator<Item = Result<Code, Finding<'_>>> {
    let indent = text.iter().rev().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
    let mut above = &text[..text.len() - indent];
    let comments = std::iter::from_fn(move || {
        let lines = above.strip_suffix(b"\n")?;
        let line;
        (above, line) = lines.split_at(memchr::memrchr(b'\n', lines).map_or(0, |at| at + 1));
        let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
        line.trim_ascii_start().strip_prefix(b"#").filter(|it| !has_disabled_rule(it))
    });
    let lists = comments.filter_map(|comment| {
        let directive = comment.trim_ascii_start().strip_prefix(b"dmog:")?;
        directive.trim_ascii_start().strip_prefix(b"allow")
    });
    let names = lists.flat_map(|list| list.split(|it| *it == b',' || it.is_ascii_whitespace()));
    names.filter(|name| !name.is_empty()).map(|name| {
        let warnings = Code::ALL.iter().filter(|code| code.severity() == Severity::Warning);
        warnings.clone().find(|code| code.name().as_bytes() == name).copied().ok_or_else(|| {
            Code::UnknownAllowance
                .at(name, format!("no warning has the code `{}`", cited(name)))
                .suggesting(warnings.map(|code| code.name()))
        })
    })
}
