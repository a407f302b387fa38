//! What Snort 3 refuses in the options of a rule.
//!
//! Snort 3 wants each option to read `keyword;` or `keyword: argument, argument;`, where an argument
//! is one string, or a word with at most one more token after it. It then holds the arguments to a
//! table of each keyword's parameters.

use std::ops::RangeInclusive;

use super::arguments::{self, Argument, Call, Grammar, MAX32, Value, repeated};
use super::{Verdict, is_among, pcre, refuse_if};
use crate::syntax::content;
use crate::syntax::dialect::Hosts;
use crate::syntax::encoding::cited;
use crate::syntax::finding::{Code, Finding};
use crate::syntax::options::RuleOption;
use crate::syntax::reader::Syntax;
use crate::syntax::text::{after, before, negation, quoted, skip_blanks};
use crate::syntax::token::{self, Place, TokenKind};
use crate::syntax::values::Number;

const ONCE_A_RULE: &str =
    "classtype detection_filter enable file_meta gid msg priority rev sid soid tag target";
const BUILT_IN_GIDS: RangeInclusive<i64> = 40..=999;
/// How many variables `byte_extract` and `byte_math` can set in one rule.
const MOST_VARIABLES: usize = 2;

pub(super) fn check<'a>(rule: &Syntax<'_, 'a>) -> Verdict<'a> {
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
        if let Some(grammar) = grammar(option.name) {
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
fn separates(text: &[u8], most: usize) -> Verdict<'_> {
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
        let mut next = || token::next(&mut rest, Place::Options);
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

fn content<'a>(call: &Call<'a>) -> Verdict<'a> {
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

fn flow<'a>(call: &Call<'a>, protocol: &str) -> Verdict<'a> {
    arguments::flow_is_possible(call)?;
    call.not_both("stateless", "to_server to_client from_server from_client not_established")?;
    refuse_if(protocol == "icmp" && call.find("no_frag only_frag").is_none(), || {
        Code::ConflictingOptions.at(call.keyword, "`flow` does not apply to ICMP")
    })
}

fn flowbits<'a>(call: &Call<'a>) -> Verdict<'a> {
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

fn byte_operation<'a>(call: &Call<'a>, variables: &mut Vec<&'a [u8]>) -> Verdict<'a> {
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

/// Whether `text` is a range such as `5`, `!5`, `<=5` or `1<>5`, of numbers up to `MOST`.
fn is_range<const MOST: i64>(text: &[u8]) -> bool {
    let is_operator = |byte: &u8| b"=!<>".contains(byte);
    let (low, rest) = text.split_at(text.iter().position(is_operator).unwrap_or(text.len()));
    let (operator, high) = rest.split_at(rest.iter().take_while(|it| is_operator(it)).count());
    // Snort 3 passes over spaces among the digits.
    let number = |text: &[u8]| {
        let digits: Vec<u8> = text.iter().copied().filter(|it| !it.is_ascii_whitespace()).collect();
        match Number::parse(&digits)? {
            Number::Fixed { in_c, .. } => Some(in_c).filter(|it| (0..=MOST).contains(it)),
            Number::Variable(_) => None,
        }
    };
    match operator {
        b"" => number(low).is_some(),
        b"<>" | b"<=>" => number(low).zip(number(high)).is_some_and(|(low, high)| low <= high),
        _ => is_among(operator, "= ! != < <= > >=") && low.is_empty() && number(high).is_some(),
    }
}

fn is_reference(text: &[u8]) -> bool {
    memchr::memchr(b',', text).is_some_and(|comma| comma + 1 < text.len())
}

fn is_comparison(text: &[u8]) -> bool {
    text == b"!" || is_among(text.strip_prefix(b"!").unwrap_or(text), "< <= = > >= & ^")
}

/// `None` for a keyword whose arguments are not checked.
fn grammar(keyword: &[u8]) -> Option<Grammar> {
    use Value::{Count, Form, Integer, Letters, Nothing, Text, Word};
    const BYTE: Value = Form(is_range::<255>, "a range such as `<8` or `3<>8`, within 0 to 255,");
    const SHORT: Value =
        Form(is_range::<65535>, "a range such as `<8` or `3<>8`, within 0 to 65535,");
    const LONG: Value = Form(is_range::<MAX32>, "a range such as `<8` or `3<>8`");
    const ANY_COUNT: Value = Count(-MAX32, MAX32);
    const READING: (&str, Value) = ("relative big little dce string hex dec oct", Nothing);
    const BITMASK: (&str, Value) = ("bitmask", Integer(1, MAX32));
    const MULTIPLIER: (&str, Value) = ("multiplier", Integer(1, 65535));
    // The number after `align` is optional.
    const ALIGN: (&str, Value) = ("align", Letters("024"));
    const RELATIVE: (&str, Value) = ("relative", Nothing);
    const SECTION: (&str, Value) = ("with_header with_body with_trailer", Nothing);
    const REQUEST: (&str, Value) = ("request", Nothing);

    let (least, by_position, by_name): (_, &[_], &[_]) = match std::str::from_utf8(keyword).ok()? {
        "flow" => return Some(Grammar { least: 0, ..arguments::FLOW }),
        "flowbits" => (1, &[Word("set unset isset isnotset noalert"), Text], &[]),
        "msg" | "classtype" | "rem" | "soid" | "ip_proto" | "replace" => (0, &[Text], &[]),
        "reference" => {
            (1, &[Form(is_reference, "a system and an id, as in `cve,2014-0160`,")], &[])
        }
        "sid" | "rev" => (0, &[Integer(1, MAX32)], &[]),
        "gid" => (0, &[Integer(1, 8129)], &[]),
        "priority" => (0, &[Integer(1, 0x7FFF_FFFF)], &[]),
        "target" => (0, &[Word("src_ip dst_ip")], &[]),
        "enable" => (0, &[Word("yes no inherit")], &[]),
        "detection_filter" => {
            (0, &[], &[("track", Word("by_src by_dst")), ("count seconds", Integer(1, MAX32))])
        }
        "tag" => (
            0,
            &[Word("session host_src host_dst")],
            &[("packets seconds bytes", Integer(1, MAX32))],
        ),
        "itype" | "icode" | "ttl" | "tos" => (0, &[BYTE], &[]),
        "dsize" | "window" | "icmp_id" | "icmp_seq" => (0, &[SHORT], &[]),
        "ack" | "seq" | "id" | "fragoffset" => (0, &[LONG], &[]),
        "bufferlen" => (0, &[SHORT], &[RELATIVE]),
        "stream_size" => (0, &[LONG, Word("either to_server to_client both")], &[]),
        "flags" => (0, &[Letters("FSRPAUCE012fsrpauce!*+"), Letters("FSRPAUCE12fsrpauce")], &[]),
        "fragbits" => (0, &[Letters("MDRmdr!*+ ")], &[]),
        "ipopts" => (0, &[Word("rr eol nop ts sec esec lsrr lsrre ssrr satid any")], &[]),
        "content" => (
            1,
            &[Text],
            &[
                ("nocase fast_pattern", Nothing),
                ("offset depth distance within", Count(-65535, 65535)),
                ("fast_pattern_offset", Integer(0, 65535)),
                ("fast_pattern_length", Integer(1, 65535)),
                ("width endian", Text),
            ],
        ),
        "regex" => (1, &[Text], &[("dotall fast_pattern multiline nocase relative", Nothing)]),
        "isdataat" => (0, &[Text], &[RELATIVE]),
        "byte_test" => (
            0,
            &[
                Integer(1, 10),
                Form(is_comparison, "one of `< <= = > >= & ^`"),
                ANY_COUNT,
                ANY_COUNT,
            ],
            &[READING, BITMASK],
        ),
        "byte_jump" => (
            0,
            &[Integer(0, 10), ANY_COUNT],
            &[
                READING,
                BITMASK,
                MULTIPLIER,
                ALIGN,
                ("from_beginning from_end", Nothing),
                ("post_offset", ANY_COUNT),
            ],
        ),
        "byte_extract" => (
            3,
            &[Integer(1, 10), Integer(-65535, 65535), Text],
            &[READING, BITMASK, MULTIPLIER, ALIGN],
        ),
        "byte_math" => (
            3,
            &[],
            &[
                ("bytes", Integer(1, 10)),
                ("offset rvalue", ANY_COUNT),
                ("oper", Word("+ - * / << >>")),
                ("result", Text),
                ("relative dce", Nothing),
                ("endian", Word("big little")),
                ("string", Word("hex dec oct")),
                BITMASK,
            ],
        ),
        "base64_decode" => {
            (0, &[], &[("bytes", Integer(1, MAX32)), ("offset", Integer(0, MAX32)), RELATIVE])
        }
        "ber_data" => (0, &[Integer(0, 255)], &[]),
        "ber_skip" => (0, &[Integer(0, 255)], &[("optional", Nothing)]),
        "dce_iface" => (1, &[], &[("uuid", Text), ("version", LONG), ("any_frag", Nothing)]),
        "ssl_state" => (
            0,
            &[],
            &[(
                "client_hello server_hello client_keyx server_keyx unknown !client_hello \
                 !server_hello !client_keyx !server_keyx !unknown",
                Nothing,
            )],
        ),
        "ssl_version" => (
            0,
            &[],
            &[("sslv2 sslv3 tls1.0 tls1.1 tls1.2 !sslv2 !sslv3 !tls1.0 !tls1.1 !tls1.2", Nothing)],
        ),
        "http_uri" | "http_raw_uri" | "http_decoded_uri" => {
            (0, &[], &[("scheme host port path query fragment", Nothing), SECTION])
        }
        "http_header" | "http_raw_header" | "http_trailer" | "http_raw_trailer" => {
            (0, &[], &[("field", Text), REQUEST, SECTION])
        }
        "http_cookie" | "http_raw_cookie" | "http_version" => (0, &[], &[REQUEST, SECTION]),
        "http_method" | "http_raw_request" | "http_raw_status" | "http_stat_code"
        | "http_stat_msg" | "http_true_ip" => (0, &[], &[SECTION]),
        "http_param" => (1, &[Text], &[("nocase", Nothing)]),
        _ => return None,
    };
    Some(Grammar { least, by_position, by_name })
}
