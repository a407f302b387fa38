//! What Snort 3 refuses in the options of a rule.
//!
//! Snort 3 wants each option to read `keyword;` or `keyword: argument, argument;`, where an argument
//! is one string, or a word with at most one more token after it. It then holds the arguments to a
//! table of each keyword's parameters.

mod parameters;

use std::ops::RangeInclusive;

use super::arguments::{self, Argument, Call, repeated};
use super::{Judgement, is_among, pcre, refuse_if};
use crate::syntax::content;
use crate::syntax::dialect::Hosts;
use crate::syntax::encoding::cited;
use crate::syntax::finding::{Code, Finding};
use crate::syntax::options::RuleOption;
use crate::syntax::reader::Syntax;
use crate::syntax::text::{after, before, negation, quoted, skip_blanks};
use crate::syntax::token::{self, RulePart, TokenKind};
use crate::syntax::values::Number;

const ONCE_A_RULE: &str =
    "classtype detection_filter enable file_meta gid msg priority rev sid soid tag target";
const BUILT_IN_GIDS: RangeInclusive<i64> = 40..=999;
/// How many variables `byte_extract` and `byte_math` can set in one rule.
const MOST_VARIABLES: usize = 2;

pub(super) fn check<'a>(rule: &Syntax<'_, 'a>) -> Judgement<'a> {
    let (mut seen, mut variables) = (Vec::new(), Vec::new());
    let has_content = || rule.options.iter().any(|option| option.name == b"content");
    let mut rest = &rule.text[memchr::memchr(b'(', rule.text).map_or(0, |open| open + 1)..];
    for option in rule.options {
        separates(
            before(rest, option.text),
            usize::from(option.text.as_ptr() != rule.options[0].text.as_ptr()),
        )?;
        rest = after(rule.text, option.text);
        let call = split(option, skip_blanks(rest).starts_with(b";"))?;
        if is_among(option.name, ONCE_A_RULE) {
            refuse_if(seen.contains(&option.name), || repeated(option.name))?;
            seen.push(option.name);
        }
        if let Some(grammar) = parameters::grammar(option.name) {
            call.check(&grammar, Hosts::SNORT3, &variables)?;
        }
        match option.name {
            b"content" => content(&call)?,
            b"pcre" => pcre::check_option(option, Hosts::SNORT3)?,
            b"flow" => flow(&call, rule.header.protocol())?,
            b"flowbits" => flowbits(&call)?,
            b"gid" => refuse_if(
                call.number(0).is_some_and(|it| BUILT_IN_GIDS.contains(&it)) && has_content(),
                || {
                    call.invalid(
                        option.value,
                        "from 40 to 999 is for built-in rules, which have no contents",
                    )
                },
            )?,
            b"byte_extract" | b"byte_jump" | b"byte_math" | b"byte_test" => {
                byte_operation(&call, &mut variables)?;
            }
            b"http_uri" | b"http_raw_uri" | b"http_decoded_uri" => {
                call.at_most_one("scheme host port path query fragment")?;
            }
            _ => {}
        }
    }
    separates(rest, 1)
}

/// Checks that the text between two options has at most this many semicolons.
fn separates(text: &[u8], most: usize) -> Judgement<'_> {
    let Some(at) = memchr::memchr_iter(b';', text).nth(most) else { return Ok(()) };
    Err(Code::BadLayout.at(&text[at..=at], "this `;` ends no option").with_fix("remove it"))
}

/// `is_ended` says that a `;` follows the option.
fn split<'a>(option: &RuleOption<'a>, is_ended: bool) -> Result<Call<'a>, Finding<'a>> {
    let keyword = option.name;
    refuse_if(keyword.iter().any(u8::is_ascii_uppercase), || {
        let message = format!("`{}` is not in lower case", cited(keyword));
        Code::UnknownKeyword.at(keyword, message).with_fix("write keywords in lower case")
    })?;
    let mut call = Call { keyword, arguments: Vec::new() };
    let has_colon = option.text.len() > keyword.len();
    let is_free_text = matches!(keyword, b"metadata" | b"reference");
    refuse_if(!is_ended && (is_free_text || !has_colon), || {
        Code::MissingSemicolon.at(keyword, format!("`{}` needs a `;` at its end", cited(keyword)))
    })?;
    match keyword {
        _ if !has_colon && !is_free_text => return Ok(call),
        b"metadata" if has_colon => {
            let mut items = option.value.split(|&byte| byte == b',').map(<[u8]>::trim_ascii);
            items.next_back();
            let empty = items.find(|item| item.is_empty() && !option.value.contains(&b'"'));
            return empty
                .map_or(Ok(()), |at| Err(call.invalid(at, "has an empty item")))
                .map(|()| call);
        }
        b"reference" | b"pcre" if !option.value.is_empty() => {
            let text = option.value;
            call.arguments.push(Argument { text, name: text, value: &text[text.len()..] });
            return Ok(call);
        }
        _ => {}
    }
    let mut rest = option.value;
    loop {
        let mut next = || token::next(&mut rest, RulePart::Options);
        let first = next().filter(|it| matches!(it.kind, TokenKind::Word | TokenKind::String));
        let first = first.ok_or_else(|| call.invalid(keyword, "has an empty argument"))?;
        let (mut value, mut following) = (&first.text[first.text.len()..], next());
        let is_value = |kind| matches!(kind, TokenKind::Word | TokenKind::String);
        if let Some(second) =
            following.filter(|it| is_value(it.kind) && first.kind == TokenKind::Word)
        {
            (value, following) = (second.text, next());
        }
        let text = before(after(option.value, &first.text[..0]), &value[value.len()..]);
        call.arguments.push(Argument { text, name: first.text, value });
        match following.map(|token| token.text) {
            None => return Ok(call),
            Some(b",") => {}
            Some(stray) => {
                let cause = format!("needs a `,` or a `;` in place of `{}`", cited(stray));
                return Err(call.invalid(stray, &cause));
            }
        }
    }
}

fn content<'a>(call: &Call<'a>) -> Judgement<'a> {
    let text = call.arguments[0].text;
    let Some((string, _)) = quoted(negation(text).1) else { return Ok(()) };
    let Some(bytes) = content::decode(string, Hosts::SNORT3).ok().and_then(|it| it.bytes) else {
        return Ok(());
    };
    let escapes = string.windows(4).filter(|it| *it == br"\x00");
    let is_escape = |it: &&[u8]| {
        before(string, it).iter().rev().take_while(|&&it| it == b'\\').count() % 2 == 0
    };
    if let Some(nul) = escapes.into_iter().find(is_escape) {
        return Err(call.invalid(nul, "ends at a zero byte").with_fix("write it as `|00|`"));
    }
    let number = |name| call.find(name).and_then(|it| Number::parse(it.value)?.certain());
    let end =
        number("fast_pattern_offset").unwrap_or(0) + number("fast_pattern_length").unwrap_or(1);
    refuse_if(end > bytes.len() as i64, || {
        call.invalid(text, "ends before its fast pattern does")
    })?;
    let bounds =
        call.arguments.iter().filter(|it| is_among(it.name, "offset depth distance within"));
    let is_foreign = |it: &&Argument<'_>| it.value.starts_with(b"+") || it.value.starts_with(b"0x");
    let Some(bound) = bounds.into_iter().find(is_foreign) else { return Ok(()) };
    Err(call.invalid(bound.value, "takes only decimal numbers, without a `+`"))
}

fn flow<'a>(call: &Call<'a>, protocol: &str) -> Judgement<'a> {
    arguments::flow_is_possible(call)?;
    call.not_both("stateless", "to_server to_client from_server from_client not_established")?;
    refuse_if(protocol == "icmp" && call.find("no_frag only_frag").is_none(), || {
        Code::ConflictingOptions.at(call.keyword, "`flow` does not apply to ICMP")
    })
}

fn flowbits<'a>(call: &Call<'a>) -> Judgement<'a> {
    let command = call.arguments[0].text;
    let Some(names) = call.arguments.get(1).map(|it| it.text) else {
        return refuse_if(command != b"noalert", || {
            call.invalid(command, "needs a name after this")
        });
    };
    let is_setter = is_among(command, "set unset");
    refuse_if(names.contains(&b'|') && (is_setter || names.contains(&b'&')), || {
        call.invalid(names, "cannot have a `|` here")
    })
}

fn byte_operation<'a>(call: &Call<'a>, variables: &mut Vec<&'a [u8]>) -> Judgement<'a> {
    call.at_most_one("big little dce")?;
    call.not_both("from_beginning", "from_end")?;
    let is_binary = call.find("string").is_none();
    refuse_if(call.keyword != b"byte_test" && is_binary && call.number(0) > Some(4), || {
        call.invalid(call.arguments[0].text, "reads at most 4 bytes without `string`")
    })?;
    let name = match call.keyword {
        b"byte_extract" => {
            if let Some(base) = call.find("hex dec oct").filter(|_| is_binary) {
                return Err(call.invalid(base.name, "needs `string` to read digits"));
            }
            refuse_if(
                call.number(1).is_some_and(|it| it < 0) && call.find("relative").is_none(),
                || call.invalid(call.arguments[1].text, "needs `relative` for a negative offset"),
            )?;
            Some(call.arguments[2].text)
        }
        b"byte_math" => call.find("result").map(|it| it.value),
        _ => None,
    };
    let Some(name) = name.filter(|name| !variables.contains(name)) else { return Ok(()) };
    refuse_if(name.first().is_none_or(u8::is_ascii_digit), || {
        call.invalid(name, "needs a name that starts with a letter")
    })?;
    variables.push(name);
    refuse_if(variables.len() > MOST_VARIABLES, || {
        Code::RepeatedOption.at(name, format!("it sets more than {MOST_VARIABLES} variables"))
    })
}
