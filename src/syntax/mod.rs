//! Rule text to syntax trees, in every dialect, with diagnostics that point into the text.
//!
//! A file goes through these steps. The trees and the findings hold slices of it, never copies.
//!
//! 1. [`encoding`] turns it into bytes with line feeds, and [`signs`] tells its dialect.
//! 2. [`comments`] turns Snort 3's comments into spaces.
//! 3. [`reader`] splits it into rules, and each rule into a [`header`] and [`options`].
//! 4. Under review, [`refusal`] reads each rule again, as strictly as its host does.

pub(crate) mod allow;
pub(crate) mod comments;
pub(crate) mod content;
pub(crate) mod diagnostic;
pub(crate) mod dialect;
pub(crate) mod encoding;
mod extent;
pub(crate) mod finding;
pub(crate) mod header;
pub(crate) mod identity;
pub(crate) mod keywords;
pub(crate) mod options;
pub(crate) mod reader;
pub(crate) mod refusal;
pub(crate) mod regex;
pub(crate) mod signs;
pub(crate) mod spelling;
pub(crate) mod text;
pub(crate) mod token;
pub(crate) mod values;
pub(crate) mod variables;

/// The limits on input. Each lies far above real use.
pub(crate) mod limit {
    /// The bytes of one rule.
    pub(crate) const RULE_LENGTH: usize = 1 << 20;
    /// Brackets within brackets, in an address or port list.
    pub(crate) const LIST_DEPTH: usize = 64;
    /// Groups within groups, in a regex. PCRE2 has the same limit by default.
    pub(crate) const REGEX_DEPTH: usize = 250;
    /// Includes within includes.
    pub(crate) const INCLUDE_DEPTH: usize = 32;
    /// The rules and signatures in one builder.
    pub(crate) const RULES: usize = 1 << 22;
    /// The errors in one file or text.
    pub(crate) const ERRORS: usize = 100_000;
    /// The bytes of one file.
    pub(crate) const FILE_SIZE: u64 = 1 << 30;
}
