//! How Suricata wants a rule laid out: alone on one line, from the first column, with a `;` after
//! each option and nothing else between them.

use super::{Judgement, refuse_if};
use crate::syntax::encoding::BYTE_ORDER_MARK;
use crate::syntax::finding::Code;
use crate::syntax::reader::Syntax;
use crate::syntax::text::{after, before, first_line, joined, skip_blanks};

/// Suricata reads a rule into a buffer that holds this many bytes.
const LONGEST_RULE: usize = 8191;

pub(super) fn of_suricata<'a>(rule: &Syntax<'_, 'a>, file: &'a [u8]) -> Judgement<'a> {
    starts_line(rule.text, before(file, rule.text))?;
    is_one_line(rule.text)?;
    has_separators(rule)?;
    let trailer = skip_blanks(first_line(after(file, rule.text)));
    refuse_if(!trailer.is_empty() && trailer != b"\\", || {
        let finding = Code::BadLayout.at(trailer, "text follows it on its line");
        finding.with_fix("move this to a line of its own")
    })
}

fn starts_line<'a>(text: &'a [u8], above: &'a [u8]) -> Judgement<'a> {
    let indent = above.iter().rev().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
    let (lines, indent) = above.split_at(above.len() - indent);
    refuse_if(lines.ends_with(BYTE_ORDER_MARK), || {
        Code::BadEncoding.at(&text[..1], "a byte-order mark stands before it")
    })?;
    refuse_if(lines.last().is_some_and(|&byte| byte != b'\n'), || {
        Code::BadLayout
            .at(&text[..1], "it does not start its line")
            .with_fix("give it its own line")
    })?;
    refuse_if(!indent.is_empty(), || {
        let finding = Code::SkippedText.at(&text[..1], "it takes an indented line for a comment");
        finding.with_fix("start the rule in the first column")
    })
}

/// Checks that `text` is one logical line, which backslashes may continue, and that it is readable.
pub(super) fn is_continued(text: &[u8]) -> Judgement<'_> {
    let mut lines = text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end);
    lines.next_back();
    let Some(line) = lines.find(|line| !line.ends_with(b"\\")) else { return Ok(()) };
    let finding = Code::BadLayout.at(&line[line.len()..], "it goes on in the next line");
    Err(finding.with_fix("end each line but the last with `\\`, or join the lines"))
}

fn is_one_line(text: &[u8]) -> Judgement<'_> {
    is_continued(text)?;
    refuse_if(joined(text).len() > LONGEST_RULE, || {
        let finding = Code::BadLayout.at(text, format!("it is longer than {LONGEST_RULE} bytes"));
        finding.with_fix("shorten it, or move a long list into a variable or a dataset")
    })?;
    let is_control = |byte: &u8| byte.is_ascii_control() && !b"\t\r\n".contains(byte);
    let not_utf8 = std::str::from_utf8(text).err().map(|error| error.valid_up_to());
    let Some(at) = text.iter().position(is_control).or(not_utf8) else { return Ok(()) };
    let message = "it has a control character, or a byte that is not UTF-8";
    Err(Code::BadEncoding.at(&text[at..=at], message).with_fix("write it in hex, or save as UTF-8"))
}

fn has_separators<'a>(rule: &Syntax<'_, 'a>) -> Judgement<'a> {
    let stray = |text: &'a [u8]| {
        let message = match text {
            [b';', ..] => "this `;` ends no option",
            _ => "it has no comments within a rule",
        };
        Code::BadLayout.at(&text[..text.len().min(1)], message).with_fix("remove it")
    };
    let mut rest = &rule.text[memchr::memchr(b'(', rule.text).map_or(0, |open| open + 1)..];
    for option in rule.options {
        rest = skip_blanks(rest);
        refuse_if(rest.as_ptr() != option.text.as_ptr(), || stray(rest))?;
        rest = skip_blanks(after(rule.text, option.text));
        rest = rest.strip_prefix(b";").ok_or_else(|| match rest {
            [b'#' | b'/', ..] => stray(rest),
            _ => Code::MissingSemicolon.at(&rest[..0], "the last option needs a `;` too"),
        })?;
    }
    let rest = skip_blanks(rest);
    refuse_if(!matches!(rest, [] | [b')', ..]), || stray(rest))
}
