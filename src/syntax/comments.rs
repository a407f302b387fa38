//! Turns Snort 3's comments into spaces, so that no later stage has to know them.
//!
//! Snort 3 allows a comment between any two tokens, even within the value of an option. The result
//! has the same length and the same lines as the file, so an offset in one serves for the other:
//!
//! ```text
//! content:"a", depth 5 /* why */, nocase;
//! content:"a", depth 5          , nocase;
//! ```
//!
//! A comment that fills its line is left for the reader, since every dialect has those.

use std::borrow::Cow;
use std::ops::Range;

use memchr::memmem;

use super::dialect::Hosts;
use super::extent::{self, after_begin_end, has_prefix};
use super::finding::{Code, Finding};
use super::limit;
use super::options::closes_rule;
use super::reader::{after_logical_line, starts_rule, starts_with_action, starts_with_word};
use super::text::{after, before, first_line, offset_in, skip_blanks};
use super::token::{self, RulePart, after_block_comment};

/// A text without its comments.
pub(crate) struct Uncommented<'a> {
    pub(crate) text: Cow<'a, [u8]>,
    /// The places of the rules whose end is certain, in order. The reader finds the others by lines.
    pub(crate) rules: Vec<Range<usize>>,
    /// Where a comment starts that is never closed. What follows it is kept.
    unclosed: Option<usize>,
}

impl Uncommented<'_> {
    /// The warning that Snort 3 skips the rest of the text, if it does.
    pub(crate) fn unclosed(&self) -> Option<Finding<'_>> {
        let message = "this comment is never closed, so Snort 3 skips the rest of the file";
        self.unclosed.map(|at| Code::SkippedText.at(&self.text[at..=at], message))
    }
}

/// Blanks the comments. If the host may not be Snort 3, text that another would load as a rule is
/// kept.
pub(crate) fn remove(text: &[u8], hosts: Hosts) -> Uncommented<'_> {
    let mut remover = Remover {
        source: text,
        only_snort3: hosts == Hosts::SNORT3,
        begins_close: true,
        stars_close: true,
        patience: text.len().saturating_mul(8).saturating_add(limit::RULE_LENGTH),
        out: Uncommented { text: Cow::Borrowed(text), rules: Vec::new(), unclosed: None },
    };
    let mut rest = skip_blanks(text);
    while hosts.may_be(Hosts::SNORT3) && !rest.is_empty() {
        rest = skip_blanks(remover.statement(rest));
    }
    remover.out
}

struct Remover<'a> {
    source: &'a [u8],
    only_snort3: bool,
    /// False once a comment of that kind has no end, so that none is searched for again.
    begins_close: bool,
    stars_close: bool,
    /// How many more bytes may be read twice, as after a string that never ends. It keeps the work
    /// linear; once it is spent, the reader is left to find the rules by lines.
    patience: usize,
    out: Uncommented<'a>,
}

impl<'a> Remover<'a> {
    /// Takes a comment, a directive or a rule, and gives what follows it.
    fn statement(&mut self, input: &'a [u8]) -> &'a [u8] {
        let start = offset_in(self.source, input);
        let starts_line = self.source[..start].last().is_none_or(|&byte| byte == b'\n');
        let after_comment = match input {
            [0xEF, 0xBB, 0xBF, rest @ ..] => return rest,
            [b'#', ..] if starts_line && self.begins_close && has_prefix(input, "#begin") => {
                let end = after_begin_end(input);
                self.begins_close = end.is_some();
                end
            }
            [b'#', ..] => return &input[first_line(input).len()..],
            [b'/', b'*', ..] => {
                let end = self.stars_close.then(|| after_block_comment(input)).flatten();
                self.stars_close = end.is_some();
                end
            }
            _ => return self.rule(input),
        };
        let Some(rest) = after_comment else {
            if self.only_snort3 {
                self.out.unclosed.get_or_insert(start);
                self.blank(first_line(input));
            }
            return &input[first_line(input).len()..];
        };
        self.blank_between_rules(before(input, rest));
        rest
    }

    /// The other hosts load a rule that starts a line, whatever stands on the lines around it.
    fn blank_between_rules(&mut self, mut comment: &'a [u8]) {
        while !self.only_snort3 && !comment.is_empty() {
            let line = before(comment, after_logical_line(comment));
            comment = &comment[line.len()..];
            if !(starts_rule(line) && line.trim_ascii_end().ends_with(b")")) {
                self.blank(line);
            }
        }
        self.blank(comment);
    }

    /// Takes a rule that is well formed for Snort 3, or else one line, which is left as it is.
    fn rule(&mut self, input: &'a [u8]) -> &'a [u8] {
        let line = first_line(input);
        let after_line = &input[line.len()..];
        if starts_with_word(line, "include") {
            return self.include(line);
        }
        let may_start = starts_rule(line) || starts_with_action(line) || line.contains(&b'(');
        if !may_start || self.patience == 0 {
            return after_line;
        }
        let logical_line = before(input, after_logical_line(input));
        self.patience = self.patience.saturating_sub(logical_line.len());
        // Another host may load such a line, and then little in it can be a comment.
        let is_classic = !self.only_snort3 && closes_rule(logical_line);
        if is_classic && memmem::find(logical_line, b"/*").is_none() {
            return &input[logical_line.len()..];
        }
        let extent = match extent::of_rule(input) {
            Ok(extent) => extent,
            Err(wasted) => {
                self.patience = self.patience.saturating_sub(wasted);
                return after_line;
            }
        };
        let may_be_options = |it: &&[u8]| it.starts_with(b"#") || it.contains(&b';');
        let is_rule = |line: &[u8]| starts_with_action(line) && closes_rule(line);
        let hides_rule = || extent.text.split(|&byte| byte == b'\n').skip(1).any(is_rule);
        if (is_classic && extent.comments.iter().any(may_be_options))
            || (!self.only_snort3 && hides_rule())
        {
            self.patience = self.patience.saturating_sub(extent.text.len());
            return after_line;
        }
        extent.comments.iter().for_each(|comment| self.blank(comment));
        if !is_classic {
            extent.noise.iter().for_each(|noise| self.blank(noise));
            let start = offset_in(self.source, input);
            self.out.rules.push(start..start + extent.text.len());
        }
        &input[extent.text.len()..]
    }

    /// Takes the word `include` and the path after it.
    fn include(&mut self, line: &'a [u8]) -> &'a [u8] {
        let mut rest = &line["include".len()..];
        token::next(&mut rest, RulePart::Header);
        let rest = &self.source[offset_in(self.source, rest)..];
        // The reader allows spaces in a path, so only a comment is looked for after it.
        if skip_blanks(first_line(rest)).starts_with(b"/*") {
            rest
        } else {
            after(self.source, line)
        }
    }

    /// Line feeds stay, so that lines keep their numbers.
    fn blank(&mut self, part: &[u8]) {
        if !part.is_empty() {
            let start = offset_in(self.source, part);
            let bytes = &mut self.out.text.to_mut()[start..start + part.len()];
            bytes.iter_mut().filter(|byte| **byte != b'\n').for_each(|byte| *byte = b' ');
        }
    }
}
