//! Finds an option that has run into the one before it, for want of a `;`.
//!
//! In `flow:to_server content:"a";` a host sees one option with a strange value. It refuses that one,
//! but it loads `metadata:note content:"a";` and so loses the content without a word.

use crate::syntax::encoding::cited;
use crate::syntax::finding::{Code, Finding};
use crate::syntax::keywords::{self, Role};
use crate::syntax::options::RuleOption;
use crate::syntax::reader::Syntax;
use crate::syntax::text::{negation, quoted, word};

/// Blames a missing `;` for a faulty value, if that explains it.
pub(super) fn as_cause<'a>(rule: &Syntax<'_, 'a>, fault: Finding<'a>) -> Finding<'a> {
    let holds_fault = |it: &&RuleOption<'_>| it.text.as_ptr_range().contains(&fault.at.as_ptr());
    let option = rule.options.iter().find(holds_fault).filter(|_| fault.code == Code::InvalidValue);
    let Some((name, _)) = option.and_then(|it| keywords_within(it).next()) else { return fault };
    Code::MissingSemicolon.at(name, format!("there is no `;` before `{}`", cited(name)))
}

/// The warning for a rule that loads although one of its options has swallowed the next.
pub(super) fn overlooked<'a>(rule: &Syntax<'_, 'a>) -> Option<Finding<'a>> {
    // Losing a `reference` or the like changes no alert, and published rules have such typos.
    let matters = |name| keywords::find(name).is_some_and(|it| it.role != Role::Metadata);
    rule.options.iter().find_map(|option| {
        let (name, _) =
            keywords_within(option).find(|&(name, has_colon)| has_colon && matters(name))?;
        let (inner, outer) = (cited(name), cited(option.name));
        let message = format!("there is no `;` before `{inner}`, so it is only text in `{outer}`");
        Some(Code::MissingSemicolon.at(name, message).refused(false))
    })
}

/// The keywords that stand in a value where no argument would, and whether a `:` follows each.
fn keywords_within<'a>(option: &RuleOption<'a>) -> impl Iterator<Item = (&'a [u8], bool)> {
    let text = match quoted(negation(option.value).1) {
        // A pattern may hold bare quotes, so its end is not certain.
        Some((_, after)) if option.role() == Some(Role::Pcre) && after.contains(&b'/') => &[],
        Some((_, after)) => after,
        None => option.value,
    };
    let starts = (1..text.len()).filter(|&at| text[at - 1].is_ascii_whitespace());
    starts.filter_map(move |at| {
        let (rest, name) = word(&text[at..]).ok()?;
        keywords::find(name)?;
        let has_colon = rest.starts_with(b":");
        let is_last = rest.is_empty() && !text[..at].trim_ascii_end().ends_with(b",");
        (has_colon || is_last).then_some((name, has_colon))
    })
}
