//! What Suricata refuses in the options of a rule.
//!
//! Each option is checked three ways, in the order of the rule: its own value ([`values`]), its place
//! among the contents and buffers ([`lists`]), and its fit with the protocol and the direction
//! ([`traffic`]).

mod comparison;
mod content;
mod lists;
mod traffic;
mod values;

use self::lists::TestLists;
use self::traffic::Traffic;
use super::arguments::{Call, repeated};
use super::{Judgement, is_among, refuse_if};
use crate::syntax::reader::Syntax;

pub(super) fn check<'a>(rule: &Syntax<'_, 'a>) -> Judgement<'a> {
    // Such a rule may be written for another version, and this one then passes over it on purpose.
    if rule.options.iter().any(|option| option.name == b"requires") {
        return Ok(());
    }
    let mut lists = TestLists::new();
    let mut traffic = Traffic::new(rule.header);
    let (mut seen, mut variables) = (Vec::new(), Vec::new());
    for option in rule.options {
        let Some(keyword) = option.keyword else { return Ok(()) };
        let name = if keyword.name == "detection_filter" { "threshold" } else { keyword.name };
        if is_among(name.as_bytes(), "msg sid rev dsize threshold") {
            // Within a sticky buffer, Suricata looks for an earlier threshold only there.
            let is_overlooked = name == "threshold" && lists.may_be_sticky();
            refuse_if(seen.contains(&name) && !is_overlooked, || repeated(option.name))?;
            seen.push(name);
        }
        let call = Call::split(option.name, option.value);
        values::check(option, keyword, &call, &mut variables)?;
        traffic.add(option, keyword, &call)?;
        lists.add(option, keyword, &call)?;
    }
    lists.finish()?;
    traffic.finish(lists.buffers())
}
