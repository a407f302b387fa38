//! What every part of the lowering shares while it works on one rule.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::reason::{self, Reason};
use crate::syntax::dialect::Hosts;
use crate::syntax::encoding::cited;
use crate::syntax::finding::{Code, Finding};
use crate::syntax::header::Header;
use crate::syntax::keywords;
use crate::syntax::options::stray_character;
use crate::syntax::values::Number;

#[derive(Debug)]
pub(super) struct RuleContext<'a> {
    pub(super) hosts: Hosts,
    pub(super) header: Arc<Header>,
    pub(super) warnings: Vec<Finding<'a>>,
    /// Options by their index, each with the reason that it is left to the host.
    pub(super) notes: Vec<(usize, Reason)>,
    /// Why none of the rule's conditions can be relied on.
    pub(super) hopeless: Option<Reason>,
    pub(super) variables: FxHashSet<&'a [u8]>,
    /// Snort 3 may count this rule's offsets from the start of a file, of which it sees a chunk.
    pub(super) file_offsets: bool,
    transcoded: bool,
}

impl<'a> RuleContext<'a> {
    pub(super) fn new(transcoded: bool) -> RuleContext<'a> {
        RuleContext {
            hosts: Hosts::ALL,
            header: Arc::default(),
            warnings: Vec::new(),
            notes: Vec::new(),
            hopeless: None,
            variables: FxHashSet::default(),
            file_offsets: false,
            transcoded,
        }
    }

    pub(super) fn reset(&mut self, hosts: Hosts, header: &Arc<Header>) {
        self.hosts = hosts;
        if !Arc::ptr_eq(&self.header, header) {
            self.header = header.clone();
        }
        self.notes.clear();
        self.hopeless = None;
        self.variables = FxHashSet::default();
        self.file_offsets = header.action() == "file_id";
    }

    pub(super) fn warn(&mut self, finding: Finding<'a>) {
        self.warnings.push(finding);
    }

    pub(super) fn note(&mut self, option: usize, reason: Reason) {
        self.notes.push((option, reason));
    }

    /// Makes the rule always a candidate.
    pub(super) fn give_up(&mut self, reason: Reason) {
        self.hopeless.get_or_insert(reason);
    }

    /// Gives up on the rule: an unknown keyword might select a buffer, change a content or waive a
    /// test.
    pub(super) fn unknown_keyword(&mut self, name: &'a [u8]) {
        let finding = Code::UnknownKeyword.at(name, format!("unknown keyword `{}`", cited(name)));
        self.warn(finding.suggesting(keywords::spellings(self.hosts)));
        self.give_up(reason::UNKNOWN_KEYWORD);
    }

    /// Whether the bytes of a pattern are those that a host would read from the file.
    #[inline]
    pub(super) fn trusts_encoding(&mut self, pattern: &'a [u8]) -> bool {
        if pattern.is_ascii() {
            return true;
        }
        let at = &pattern[pattern.iter().position(|byte| !byte.is_ascii()).unwrap_or(0)..];
        let message = if self.transcoded {
            "this pattern is not ASCII and the file is UTF-16 or UTF-32, so its bytes are unknown"
        } else if std::str::from_utf8(pattern).is_err() {
            "this pattern is in a legacy encoding such as Latin-1, and matches only those bytes"
        } else {
            "this pattern is not ASCII, and matches only its UTF-8 bytes"
        };
        self.warn(Code::NonAscii.at(stray_character(at).at, message));
        !self.transcoded
    }

    /// The value of the option or modifier `name`, as a number or a variable.
    pub(super) fn number(
        &mut self,
        name: &'a [u8],
        value: &'a [u8],
    ) -> Result<Number<'a>, Finding<'a>> {
        let Some(number) = Number::parse(value) else {
            if let Some(at) = value.iter().position(|byte| !byte.is_ascii()) {
                return Err(stray_character(&value[at..]));
            }
            let message = match value {
                [] => format!("`{}` needs a number", cited(name)),
                _ => format!("`{}` needs a number of 32 bits, not `{}`", cited(name), cited(value)),
            };
            return Err(Code::BadValue.at(if value.is_empty() { name } else { value }, message));
        };
        match number {
            Number::Variable(variable) if !self.variables.contains(variable) => {
                let message = format!(
                    "`{}` is neither a number nor set by an earlier byte_extract or byte_math",
                    cited(variable)
                );
                return Err(Code::BadValue.at(value, message));
            }
            Number::Fixed { decimal, in_c } if decimal != in_c => {
                let message = format!(
                    "this is {in_c} in Suricata, which reads it as octal, and {decimal} in Snort 3"
                );
                self.warn(Code::HostsDiffer.at(value, message));
            }
            _ => {}
        }
        Ok(number)
    }
}
