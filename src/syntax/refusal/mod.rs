//! Foresees which rules a host will refuse or skip when it loads them.
//!
//! The reader is lenient, because it must take all that any host takes. So `flow:to_sever;` compiles,
//! and its writer would learn of the slip only from the host's log. This module reads each rule a
//! second time, as strictly as one host does, and stops at the first fault as that host would.
//!
//! Nothing here changes what a rule compiles to. Where a host's answer depends on its build or its
//! configuration, or is not known, the rule passes: a false alarm costs more than a missed one.

mod arguments;
mod endpoints;
mod header;
mod layout;
mod pcre;
mod semicolon;
mod snort2;
mod snort3;
mod suricata;

use super::dialect::Hosts;
use super::finding::{Code, Finding};
use super::reader::Syntax;
use super::variables::Variables;

/// The first fault of a rule, if it has one.
type Judgement<'a> = Result<(), Finding<'a>>;

/// Gives the warning for a rule of the text `file`, which one of `hosts` will load.
///
/// It is a refusal only if each of them refuses the rule. If only some do, the rule may well be meant
/// for another, and so it mostly passes.
pub(crate) fn of_rule<'a>(
    rule: &Syntax<'_, 'a>,
    file: &'a [u8],
    hosts: Hosts,
    variables: &Variables,
) -> Option<Finding<'a>> {
    let (mut refusing, mut refusal, mut doubt) = (Hosts::NONE, None, None);
    for host in Hosts::EACH.into_iter().filter(|&host| hosts.may_be(host)) {
        match check(rule, file, host, variables) {
            Ok(()) => {}
            Err(finding) if finding.is_refusal => {
                refusing = refusing | host;
                refusal.get_or_insert(finding);
            }
            Err(finding) => drop(doubt.get_or_insert(finding)),
        }
    }
    let is_certain = refusing == hosts;
    let is_worth_telling = |finding: &Finding<'_>| match finding.code {
        Code::CannotMatch => true,
        // The checks for Snort 2 are few, so passing them says little. A skipped rule gets a
        // warning too, because the host gives none.
        Code::InvalidValue | Code::MissingSemicolon | Code::InvalidPcre | Code::SkippedText => {
            refusing | Hosts::SNORT2 == hosts
        }
        _ => false,
    };
    let Some(mut finding) = refusal.filter(|it| is_certain || is_worth_telling(it)) else {
        return doubt.or_else(|| semicolon::overlooked(rule));
    };
    let verb = if finding.code == Code::SkippedText { "skip" } else { "refuse" };
    finding.message = format!("{refusing} would {verb} this rule: {}", finding.message).into();
    Some(finding.refused(is_certain))
}

fn check<'a>(
    rule: &Syntax<'_, 'a>,
    file: &'a [u8],
    host: Hosts,
    variables: &Variables,
) -> Judgement<'a> {
    let fields = super::header::fields(rule.text)?;
    if host == Hosts::SURICATA {
        layout::of_suricata(rule, file)?;
    }
    header::check(rule.text, &fields, host, variables)?;
    let options = match host {
        Hosts::SURICATA => suricata::check(rule),
        Hosts::SNORT2 => snort2::check(rule),
        _ => snort3::check(rule).and_then(|()| header::misspelt_service(fields[1])),
    };
    options.map_err(|finding| semicolon::as_cause(rule, finding))
}

/// Fails with `finding` if `is_faulty`.
fn refuse_if<'a>(is_faulty: bool, finding: impl FnOnce() -> Finding<'a>) -> Judgement<'a> {
    if is_faulty { Err(finding()) } else { Ok(()) }
}

/// Whether `word` is in a space-separated list.
fn is_among(word: &[u8], list: &str) -> bool {
    list.split_ascii_whitespace().any(|it| it.as_bytes() == word)
}
