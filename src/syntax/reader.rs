//! Splits a file into rules, comments and directives, and finds the next rule after a bad one.
//!
//! Where Snort 3 ends a well-formed rule is known from the pass that removes its comments. Any other
//! rule is first read from its logical line. Only if that fails is it read from all the lines up to the
//! next that starts a rule, so that one missing `)` does not swallow the rules after it.

use std::ops::Range;
use std::sync::Arc;

use memchr::{memchr, memmem};
use rustc_hash::FxHashMap;

use super::comments::Uncommented;
use super::dialect::Hosts;
use super::encoding::BYTE_ORDER_MARK;
use super::finding::{Code, Finding};
use super::header::Header;
use super::keywords::Role;
use super::limit;
use super::options::{self, RuleOption};
use super::text::{before, first_line, offset_in, skip_blanks, trim, unquoted, word};

/// A rule that is well formed, though its values have not been looked at.
#[derive(Debug)]
pub(crate) struct Syntax<'r, 'a> {
    pub(crate) text: &'a [u8],
    pub(crate) header: &'r Arc<Header>,
    pub(crate) options: &'r [RuleOption<'a>],
}

#[derive(Debug)]
pub(crate) enum Statement<'r, 'a> {
    Rule(Syntax<'r, 'a>),
    /// Holds what could be read before the error.
    Malformed(Syntax<'r, 'a>, Finding<'a>),
    Include(&'a [u8]),
    /// Snort 2's `var`, `ipvar` or `portvar` line, with the name and the value.
    Variable(&'a [u8], &'a [u8]),
}

impl<'a> Statement<'_, 'a> {
    /// The first part of the text that it holds.
    pub(crate) fn start(&self) -> &'a [u8] {
        match self {
            Statement::Rule(rule) | Statement::Malformed(rule, _) => rule.text,
            Statement::Include(first) | Statement::Variable(first, _) => first,
        }
    }
}

pub(crate) struct RuleReader<'a> {
    text: &'a [u8],
    /// The places of the rules, from here on, whose end is known.
    known_rules: &'a [Range<usize>],
    rest: &'a [u8],
    hosts: Hosts,
    /// What follows the current logical line, and what follows the lines that a rule begun on it
    /// could run on to. They are remembered so that no text is searched twice.
    after_line: &'a [u8],
    after_region: &'a [u8],
    headers: FxHashMap<&'a [u8], Arc<Header>>,
    header: (&'a [u8], Arc<Header>),
    options: Vec<RuleOption<'a>>,
}

impl<'a> RuleReader<'a> {
    pub(crate) fn new(source: &'a Uncommented<'_>, hosts: Hosts) -> RuleReader<'a> {
        let text = &*source.text;
        RuleReader {
            text,
            known_rules: &source.rules,
            rest: text,
            hosts,
            after_line: text,
            after_region: text,
            headers: FxHashMap::default(),
            header: (&[], Arc::default()),
            options: Vec::new(),
        }
    }

    pub(crate) fn next(&mut self) -> Option<Statement<'_, 'a>> {
        // In the other hosts, the rules that these would hide are live.
        let snort3 = self.hosts == Hosts::SNORT3;
        loop {
            let input = skip_blanks(self.rest);
            self.rest = match input {
                [] => return None,
                // Marks that editors leave at a file's edges, and that end up inside when files are
                // joined.
                [0xEF, 0xBB, 0xBF, rest @ ..] | [0 | 0x1A, rest @ ..] => rest,
                [b'#', ..] if self.hosts.may_be(Hosts::CLASSIC) => after_disabled_rule(input),
                [b'#', ..] => &input[first_line(input).len()..],
                _ if self.hosts == Hosts::SURICATA && is_indented_note(self.rest, input) => {
                    &input[first_line(input).len()..]
                }
                [b'E', ..] if snort3 && starts_with_word(input, "END") => return None,
                [b'i', ..] if starts_with_word(input, "include") => {
                    let line = first_line(input);
                    self.rest = &input[line.len()..];
                    let path = &line[..memmem::find(line, b" #").unwrap_or(line.len())];
                    return Some(Statement::Include(unquoted(trim(&path["include".len()..]))));
                }
                [b'v' | b'i' | b'p', ..] if defines_variable(input) => {
                    self.rest = after_logical_line(input);
                    let line = before(input, self.rest).split(u8::is_ascii_whitespace);
                    let mut words = line.filter(|word| !word.is_empty()).skip(1);
                    let name = words.next().unwrap_or(&input[..0]);
                    return Some(Statement::Variable(name, words.next().unwrap_or(&input[..0])));
                }
                _ => return Some(self.rule(input)),
            };
        }
    }

    fn rule(&mut self, input: &'a [u8]) -> Statement<'_, 'a> {
        let start = offset_in(self.text, input);
        self.known_rules =
            &self.known_rules[self.known_rules.partition_point(|it| it.start < start)..];
        let (mut text, mut outcome) = match self.known_rules.first().filter(|it| it.start == start)
        {
            Some(place) => (&self.text[place.clone()], self.parse(&self.text[place.clone()])),
            None => self.parse_lines(input),
        };
        if let Ok(mut after) = outcome {
            // Suricata drops every `)` at the end of the line.
            while let (Hosts::SURICATA, [b')', rest @ ..]) = (self.hosts, after) {
                after = rest;
            }
            text = before(input, after);
        }
        self.rest = &input[text.len()..];
        if text.len() > limit::RULE_LENGTH {
            let message = format!("the rule is longer than {} bytes", limit::RULE_LENGTH);
            outcome = Err(Code::Limit.at(text, message));
        }
        let syntax = Syntax { text: trim(text), header: &self.header.1, options: &self.options };
        match outcome {
            Ok(_) => Statement::Rule(syntax),
            Err(finding) => Statement::Malformed(syntax, finding),
        }
    }

    /// Gives the lines that the rule at the start of `input` was read from, and the outcome.
    fn parse_lines(&mut self, input: &'a [u8]) -> (&'a [u8], Result<&'a [u8], Finding<'a>>) {
        if self.after_line.len() >= input.len() {
            self.after_line = after_logical_line(input);
        }
        let mut text = before(input, self.after_line);
        let mut outcome = self.parse(text);
        let unclosed = outcome.as_ref().is_err_and(|it| it.code == Code::UnclosedRule);
        let has = |role| self.options.iter().any(|it| it.role() == Some(role));
        if unclosed && self.hosts == Hosts::SURICATA && has(Role::Sid) && trim(text).ends_with(b";")
        {
            // Suricata does without the `)`, so what the next lines add is no part of its rule.
            outcome = Ok(&text[text.len()..]);
        }
        if outcome.is_err() && (memchr(b'(', text).is_some() || starts_rule(text)) {
            if self.after_region.len() > self.after_line.len() {
                self.after_region = next_statement(self.after_line);
            }
            if self.after_region.len() < self.after_line.len() {
                let region = before(input, self.after_region);
                let longer = self.parse(&region[..region.len().min(limit::RULE_LENGTH + 1)]);
                // A line that looks whole must not hide the errors of those after it.
                if longer.is_err() && text.trim_ascii_end().ends_with(b")") {
                    outcome = self.parse(text);
                } else {
                    (text, outcome) = (region, longer);
                }
            }
        }
        (text, outcome)
    }

    fn parse(&mut self, text: &'a [u8]) -> Result<&'a [u8], Finding<'a>> {
        self.options.clear();
        let Some(open) = memchr(b'(', text) else {
            self.header = (&[], Arc::default());
            return Err(not_a_rule(text));
        };
        let header = self.read_header(&text[..open]);
        let body = options::parse(&text[open + 1..], &mut self.options);
        header.and(body)
    }

    fn read_header(&mut self, text: &'a [u8]) -> Result<(), Finding<'a>> {
        if text == self.header.0 {
            return Ok(());
        }
        if let Some(header) = self.headers.get(text) {
            self.header = (text, header.clone());
            return Ok(());
        }
        self.header = (&[], Arc::default());
        self.header = (text, Arc::new(Header::parse(text)?));
        self.headers.insert(text, self.header.1.clone());
        Ok(())
    }
}

fn not_a_rule(text: &[u8]) -> Finding<'_> {
    let message = match text {
        [0x1B, ..] => "this line starts with a terminal's escape code, as coloured output does",
        [b'/', b'*', ..] => "this comment is not closed, or the dialect has no such comments",
        _ if starts_rule(text) => "this rule has no options in `(` and `)`",
        _ => "expected a rule",
    };
    Code::NotARule.at(trim(first_line(text)), message)
}

pub(super) fn starts_with_word(input: &[u8], word: &str) -> bool {
    input
        .strip_prefix(word.as_bytes())
        .is_some_and(|it| it.first().is_none_or(u8::is_ascii_whitespace))
}

/// Snort 2 files may define variables.
fn defines_variable(input: &[u8]) -> bool {
    ["var", "ipvar", "portvar"].iter().any(|word| starts_with_word(input, word))
}

/// What follows the first line and the lines that backslashes join to it.
pub(super) fn after_logical_line(mut input: &[u8]) -> &[u8] {
    loop {
        let line = first_line(input);
        input = &input[(line.len() + 1).min(input.len())..];
        if input.is_empty() || !line.trim_ascii_end().ends_with(b"\\") {
            return input;
        }
    }
}

/// What follows a comment line. One `#` disables all of a rule that backslashes continue, as long
/// as the other lines are indented, because Suricata skips those.
fn after_disabled_rule(mut input: &[u8]) -> &[u8] {
    loop {
        let line = first_line(input);
        input = &input[line.len()..];
        match input {
            [b'\n', b' ' | b'\t', next @ ..]
                if line.trim_ascii_end().ends_with(b"\\")
                    && !starts_rule(first_line(next).trim_ascii_start()) =>
            {
                input = &input[1..];
            }
            _ => return input,
        }
    }
}

/// Suricata takes an indented line for a comment. `line` is where the blanks that start `text` end.
fn is_indented_note(text: &[u8], line: &[u8]) -> bool {
    let blanks = before(text, line);
    let is_indented = blanks.contains(&b'\n') && matches!(blanks.last(), Some(b' ' | b'\t'));
    is_indented && !starts_rule(first_line(line)) && !first_line(line).contains(&b';')
}

/// Whether a rule in `text` is commented out.
pub(crate) fn has_disabled_rule(text: &[u8]) -> bool {
    text.split(|&byte| byte == b'\n').any(|line| {
        let marks = line.iter().take_while(|byte| b"#/* \t".contains(byte)).count();
        starts_rule(&line[marks..]) && memmem::find(line, b"sid:").is_some()
    })
}

pub(super) fn starts_with_action(line: &[u8]) -> bool {
    const ACTIONS: &str = "alert block drop file_id log pass react reject rejectboth rejectdst \
                           rejectsrc rewrite sdrop config accept activate dynamic";
    word(line)
        .is_ok_and(|(_, first)| ACTIONS.split_ascii_whitespace().any(|it| it.as_bytes() == first))
}

/// Whether a line looks like the start of a rule, rather than like more options of one.
pub(super) fn starts_rule(line: &[u8]) -> bool {
    let Ok((rest, _)) = word(line) else { return false };
    let header = &line[..memchr(b'(', line).unwrap_or(line.len())];
    let known = starts_with_action(line);
    let directed =
        ["->", "<>", "=>"].iter().any(|it| memmem::find(header, it.as_bytes()).is_some());
    let protocol_follows = word(rest.trim_ascii_start()).is_ok();
    let opens = protocol_follows && header.len() < line.len() && !header.contains(&b',');
    (known || directed || opens) && !header.iter().any(|byte| matches!(byte, b';' | b'"'))
}

/// `input` from its first line that starts a rule or an include.
fn next_statement(mut input: &[u8]) -> &[u8] {
    while !input.is_empty() {
        let line = first_line(input);
        let start = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line).trim_ascii();
        let whole = start.starts_with(b"(") && start.ends_with(b")") && line.starts_with(b"(");
        if whole || starts_rule(start) || starts_with_word(start, "include") {
            break;
        }
        input = &input[(line.len() + 1).min(input.len())..];
    }
    input
}

#[cfg(test)]
mod tests {
    use std::fmt::Write;

    use super::*;
    use crate::syntax::encoding::to_text;
    use crate::syntax::{comments, signs};

    #[test]
    fn sample_rules_are_parsed() {
        let mut parsed = String::new();
        for name in ["payload", "buffers", "snort2", "snort3"] {
            let text = std::fs::read(format!("{}/rules/{name}.rules", env!("CARGO_MANIFEST_DIR")));
            let text = text.unwrap();
            let hosts = signs::of_file(&text);
            writeln!(parsed, "# {name}.rules is for {hosts}").unwrap();
            let source = comments::remove(&text, hosts);
            let mut reader = RuleReader::new(&source, hosts);
            while let Some(statement) = reader.next() {
                let Statement::Rule(rule) = statement else { panic!("{statement:?}") };
                writeln!(parsed, "{:?}", rule.header).unwrap();
                for option in rule.options {
                    let (name, value) = (to_text(option.name), to_text(option.value));
                    let line = format!("  {name} ({:?}) {value}", option.role().unwrap());
                    writeln!(parsed, "{}", line.trim_end()).unwrap();
                }
            }
        }
        insta::assert_snapshot!(parsed);
    }
}
