//! What Snort 2 refuses. No running host confirms these checks, so they are few.

use super::arguments::{self, Call, Grammar, ValueForm};
use super::{Judgement, layout, pcre};
use crate::syntax::dialect::Hosts;
use crate::syntax::reader::Syntax;

const FLOWBITS: Grammar = Grammar {
    least: 1,
    by_position: &[
        ValueForm::Word("set setx unset toggle isset isnotset noalert reset"),
        ValueForm::Text,
        ValueForm::Text,
    ],
    by_name: &[],
};

pub(super) fn check<'a>(rule: &Syntax<'_, 'a>) -> Judgement<'a> {
    // Snort 2 drops a comment line within a continued rule.
    if !rule.text.contains(&b'#') {
        layout::is_continued(rule.text)?;
    }
    for option in rule.options.iter().filter(|option| !option.value.contains(&b'\n')) {
        let call = || Call::split(option.name, option.value);
        match option.keyword.map(|keyword| keyword.name) {
            Some("flow") => {
                call().check(&arguments::FLOW, Hosts::SNORT2, &[])?;
                arguments::flow_is_possible(&call())?;
            }
            Some("flowbits") => call().check(&FLOWBITS, Hosts::SNORT2, &[])?,
            Some("pcre") => pcre::check_option(option, Hosts::SNORT2)?,
            _ => {}
        }
    }
    Ok(())
}
