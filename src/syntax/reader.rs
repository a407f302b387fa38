//! Splits a file into rules, comments and directives, and finds the next rule after a bad one.

use std::sync::Arc;

use memchr::{memchr, memmem};
use rustc_hash::FxHashMap;

use super::dialect::Hosts;
use super::finding::{Code, Finding};
use super::header::Header;
use super::limit;
use super::options::{self, RuleOption};
use super::text::{after_block_comment, before, first_line, skip_blanks, trim, unquoted, word};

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
    /// A `/* */` comment, which only Snort 3 has.
    BlockComment,
}

pub(crate) struct Reader<'a> {
    rest: &'a [u8],
    hosts: Hosts,
    /// What follows the current logical line, and what follows the lines that a rule begun on it
    /// could run on to. They are remembered so that no text is searched twice.
    after_line: &'a [u8],
    after_region: &'a [u8],
    comments_close: bool,
    headers: FxHashMap<&'a [u8], Arc<Header>>,
    header: (&'a [u8], Arc<Header>),
    options: Vec<RuleOption<'a>>,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(text: &'a [u8], hosts: Hosts) -> Reader<'a> {
        Reader {
            rest: text,
            hosts,
            after_line: text,
            after_region: text,
            comments_close: true,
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
                // Marks that editors leave, which joining files carries into the middle.
                [0xEF, 0xBB, 0xBF, rest @ ..] | [0 | 0x1A, rest @ ..] => rest,
                [b'#', ..]
                    if snort3 && self.comments_close && starts_with_word(input, "#begin") =>
                {
                    let end = memmem::find(input, b"#end");
                    self.comments_close = end.is_some();
                    &input[end.unwrap_or(0)..]
                }
                [b'#', ..] => &input[first_line(input).len()..],
                [b'/', b'*', ..] if self.hosts.may_be(Hosts::SNORT3) && self.comments_close => {
                    if let Some(rest) = after_block_comment(input) {
                        self.rest = rest;
                        return Some(Statement::BlockComment);
                    }
                    self.comments_close = false;
                    input
                }
                [b'E', ..] if snort3 && starts_with_word(input, "END") => return None,
                [b'i', ..] if starts_with_word(input, "include") => {
                    let line = first_line(input);
                    self.rest = &input[line.len()..];
                    let path = &line[..memmem::find(line, b" #").unwrap_or(line.len())];
                    return Some(Statement::Include(unquoted(trim(&path["include".len()..]))));
                }
                [b'v' | b'i' | b'p', ..] if defines_variable(input) => after_logical_line(input),
                _ => return Some(self.rule(input)),
            };
        }
    }

    fn rule(&mut self, input: &'a [u8]) -> Statement<'_, 'a> {
        if self.after_line.len() >= input.len() {
            self.after_line = after_logical_line(input);
        }
        let mut text = before(input, self.after_line);
        let mut outcome = self.parse(text);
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
        if let Ok(after) = outcome {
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
        [0x1F, 0x8B, ..] => "this is gzip data, not a rule: unpack the file first",
        [0x1B, ..] => "this line starts with a terminal's escape code, as coloured output does",
        [b'/', b'*', ..] => "this comment is not closed, or the dialect has no such comments",
        _ if starts_rule(text) => "this rule has no options in `(` and `)`",
        _ => "expected a rule",
    };
    Code::NotARule.at(trim(first_line(text)), message)
}

fn starts_with_word(input: &[u8], word: &str) -> bool {
    input
        .strip_prefix(word.as_bytes())
        .is_some_and(|it| it.first().is_none_or(u8::is_ascii_whitespace))
}

/// Snort 2 files may define variables. Headers keep variables as text, so the values are unused.
fn defines_variable(input: &[u8]) -> bool {
    ["var", "ipvar", "portvar"].iter().any(|word| starts_with_word(input, word))
}

/// What follows the first line and the lines that backslashes join to it.
fn after_logical_line(mut input: &[u8]) -> &[u8] {
    loop {
        let line = first_line(input);
        input = &input[(line.len() + 1).min(input.len())..];
        if input.is_empty() || !line.trim_ascii_end().ends_with(b"\\") {
            return input;
        }
    }
}

/// Whether a line looks like the start of a rule, rather than like more options of one.
fn starts_rule(line: &[u8]) -> bool {
    const ACTIONS: &str = "alert block drop file_id log pass react reject rejectboth rejectdst \
                           rejectsrc rewrite sdrop config accept activate dynamic";
    let Ok((rest, first)) = word(line) else { return false };
    let header = &line[..memchr(b'(', line).unwrap_or(line.len())];
    let known = ACTIONS.split_ascii_whitespace().any(|action| action.as_bytes() == first);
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
        let start = line.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(line).trim_ascii();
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
    use crate::syntax::signs;

    #[test]
    fn sample_rules_are_parsed() {
        let mut parsed = String::new();
        for name in ["payload", "buffers", "snort2", "snort3"] {
            let text = std::fs::read(format!("{}/rules/{name}.rules", env!("CARGO_MANIFEST_DIR")));
            let text = text.unwrap();
            let hosts = signs::of_file(&text);
            writeln!(parsed, "# {name}.rules is for {hosts}").unwrap();
            let mut reader = Reader::new(&text, hosts);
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
