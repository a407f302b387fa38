//! The values that Suricata accepts for each keyword, whatever else the rule holds.

use nom::character::complete::u64 as decimal;

use super::comparison::{Comparison, is_comparison};
use crate::syntax::dialect::Hosts;
use crate::syntax::keywords::{Keyword, Modifier, Role};
use crate::syntax::options::RuleOption;
use crate::syntax::refusal::arguments::{self, Argument, Call, Grammar, MAX32, ValueForm};
use crate::syntax::refusal::{Judgement, is_among, pcre, refuse_if};
use crate::syntax::text::negation;

/// Whether a keyword is followed by a value.
#[derive(PartialEq, Eq)]
enum Takes {
    Never,
    Perhaps,
    Always,
}

/// `variables` are the names that earlier options have set, to which this one may add.
pub(super) fn check<'a>(
    option: &RuleOption<'a>,
    keyword: &Keyword,
    call: &Call<'a>,
    variables: &mut Vec<&'a [u8]>,
) -> Judgement<'a> {
    presence_and_quotes(option, keyword, call)?;
    match keyword.role {
        Role::ByteExtract => variables.extend(call.arguments.get(2).map(|it| it.text)),
        Role::ByteMath => variables.extend(call.find("result").map(|it| it.value)),
        _ => {}
    }
    // A value over several lines would have to be joined first.
    if option.value.is_empty() || option.value.contains(&b'\n') {
        return Ok(());
    }
    if let Some(form) = form(keyword.name) {
        call.check_value(option.value, form, variables)?;
    }
    if let Some(grammar) = grammar(keyword.name) {
        call.check(&grammar, Hosts::SURICATA, variables)?;
    }
    match keyword.name {
        "pcre" => pcre::check_option(option, Hosts::SURICATA),
        "flow" => flow(call),
        "threshold" => threshold(call),
        "xbits" => xbits(call),
        "detection_filter" => {
            ["track", "count", "seconds"].iter().try_for_each(|it| needs(call, it))
        }
        "byte_test" | "byte_jump" | "byte_extract" => byte_operation(call, variables),
        _ => Ok(()),
    }
}

fn takes(keyword: &Keyword) -> Takes {
    const NEVER: &str = "alert noalert base64_data bypass ftpbounce prefilter sameip tls_cert_expired tls_cert_valid \
         tls_store";
    const PERHAPS: &str = "absent base64_decode fast_pattern file.data file.magic file.name filestore from_base64 gunzip \
         zlib_deflate tls.store http.accept http.accept_enc http.accept_lang http.connection \
         http.content_len http.content_type http.referer";
    let is = |names| is_among(keyword.name.as_bytes(), names);
    match keyword.role {
        _ if is(PERHAPS) => Takes::Perhaps,
        _ if is("frame luaxform pcrexform xor offset depth distance within") => Takes::Always,
        Role::Sticky | Role::BufferModifier | Role::Transform | Role::Modifier(_) => Takes::Never,
        _ if is(NEVER) => Takes::Never,
        _ => Takes::Always,
    }
}

fn presence_and_quotes<'a>(
    option: &RuleOption<'a>,
    keyword: &Keyword,
    call: &Call<'a>,
) -> Judgement<'a> {
    let text = option.value;
    match takes(keyword) {
        Takes::Never if !text.is_empty() => return Err(call.invalid(text, "takes no value")),
        Takes::Always if text.is_empty() => return Err(call.invalid(option.name, "needs a value")),
        _ => {}
    }
    let is_quoted = text.starts_with(b"\"");
    match keyword.role {
        Role::Message => refuse_if(!is_quoted || text.len() < 3, || {
            call.invalid(text, "needs some text between two `\"`")
        })?,
        Role::Content | Role::UriContent | Role::Pcre => {}
        // Some of these take quotes.
        Role::Protocol | Role::Transform | Role::Script => return Ok(()),
        _ if is_among(keyword.name.as_bytes(), "app-layer-protocol ip_proto replace tos") => {}
        _ => {
            refuse_if(is_quoted, || call.invalid(text, "takes no quotes").with_fix("remove them"))?
        }
    }
    let is_open = negation(text).1.starts_with(b"\"") && !text.ends_with(b"\"");
    let is_string = matches!(keyword.role, Role::Message | Role::Content | Role::Pcre);
    refuse_if(is_string && is_open, || call.invalid(text, "must end at its closing `\"`"))?;
    let is_chop = |it: &[u8]| it.iter().all(u8::is_ascii_digit) && !it.is_empty();
    let is_hint = match &call.arguments[..] {
        [.., offset, length] if is_chop(offset.text) && is_chop(length.text) => true,
        _ => text.is_empty() || text.starts_with(b"only"),
    };
    refuse_if(keyword.role == Role::Modifier(Modifier::FastPattern) && !is_hint, || {
        call.invalid(text, "takes only `only`, or an offset and a length")
    })
}

fn needs<'a>(call: &Call<'a>, name: &str) -> Judgement<'a> {
    refuse_if(!call.arguments.iter().any(|it| is_among(it.name, name)), || {
        call.invalid(call.keyword, &format!("needs a `{}`", name.replace(' ', "` or a `")))
    })?;
    call.at_most_one(name)
}

fn flow<'a>(call: &Call<'a>) -> Judgement<'a> {
    refuse_if(call.arguments.len() > 3, || {
        call.invalid(call.arguments[3].text, "takes at most three arguments")
    })?;
    arguments::flow_is_possible(call)?;
    [arguments::TO_SERVER, arguments::TO_CLIENT, "established not_established"]
        .iter()
        .try_for_each(|names| call.at_most_one(names))
}

fn threshold<'a>(call: &Call<'a>) -> Judgement<'a> {
    const WORDS: &str = "limit threshold both backoff by_src by_dst by_both by_rule by_flow";
    const GRAMMAR: Grammar = Grammar {
        least: 4,
        by_position: &[],
        by_name: &[
            ("type", ValueForm::Word("limit threshold both backoff")),
            ("track", ValueForm::Word("by_src by_dst by_both by_rule by_flow")),
            ("count seconds multiplier", ValueForm::Integer(0, MAX32)),
        ],
    };
    // Suricata stops reading once it has a value for the fourth argument.
    let mut call =
        Call { keyword: call.keyword, arguments: call.arguments.iter().take(4).copied().collect() };
    if let Some(last) = call.arguments.get_mut(3) {
        let digits = last.value.iter().take_while(|it| it.is_ascii_digit()).count();
        let word = WORDS.split(' ').find(|it| last.value.starts_with(it.as_bytes()));
        let length = word.map_or(digits, str::len);
        last.value = if length > 0 { &last.value[..length] } else { last.value };
    }
    let call = &call;
    call.check(&GRAMMAR, Hosts::SURICATA, &[])?;
    ["type", "track", "count", "seconds multiplier"].iter().try_for_each(|name| needs(call, name))
}

fn xbits<'a>(call: &Call<'a>) -> Judgement<'a> {
    const GRAMMAR: Grammar = Grammar {
        least: 1,
        by_position: &[
            ValueForm::Word("set unset toggle isset isnotset noalert"),
            ValueForm::Form(|it| !it.contains(&b' '), "a name"),
        ],
        by_name: &[
            ("track", ValueForm::Word("ip_src ip_dst ip_pair tx")),
            ("expire", ValueForm::Integer(1, MAX32)),
        ],
    };
    // Suricata passes over an unknown name that has a value.
    let is_read = |(index, it): &(usize, &Argument<'_>)| {
        *index < 2 || it.value.is_empty() || is_among(it.name, "track expire")
    };
    let arguments = call.arguments.iter().enumerate().filter(is_read).map(|it| *it.1).collect();
    Call { keyword: call.keyword, arguments }.check(&GRAMMAR, Hosts::SURICATA, &[])
}

fn byte_operation<'a>(call: &Call<'a>, variables: &[&[u8]]) -> Judgement<'a> {
    call.not_both("from_beginning", "from_end")?;
    let is_name = |it: &&[u8]| it.first().is_some_and(u8::is_ascii_alphabetic);
    if call.keyword == b"byte_test" {
        let mut names = call.arguments[2..4].iter().map(|it| it.text).filter(is_name);
        if let Some(name) = names.find(|name| !variables.contains(name)) {
            return Err(call.invalid(name, "uses a variable that is not set before it"));
        }
    }
    if call.keyword != b"byte_extract" {
        call.not_both("dce", "big little string from_beginning from_end")?;
    }
    if call.find("string").is_some() {
        return Ok(());
    }
    if let Some(base) = call.find("hex dec oct") {
        return Err(call.invalid(base.name, "needs `string` to read digits"));
    }
    refuse_if(call.number(0) > Some(8), || {
        call.invalid(call.arguments[0].text, "reads at most 8 bytes without `string`")
    })
}

fn is_classtype(text: &[u8]) -> bool {
    let is_allowed = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_".contains(byte);
    text[0].is_ascii_alphabetic() && text.iter().all(is_allowed)
}

/// Suricata looks only at how a reference starts.
fn is_reference(text: &[u8]) -> bool {
    let system = text.iter().take_while(|it| it.is_ascii_alphanumeric()).count();
    let Some(id) = text[system..].trim_ascii_start().strip_prefix(b",") else { return false };
    let first = id.iter().find(|&&byte| byte != b'"' && !byte.is_ascii_whitespace());
    system > 0 && first.is_some_and(|it| it.is_ascii_alphanumeric() || b"-_./?=".contains(it))
}

fn is_flowbits(text: &[u8]) -> bool {
    let (command, rest) =
        text.split_at(text.iter().take_while(|it| it.is_ascii_lowercase()).count());
    let name = rest.strip_prefix(b",").unwrap_or_default().trim_ascii();
    let is_word = |it: &[u8]| !it.trim_ascii().iter().any(u8::is_ascii_whitespace);
    match command {
        b"noalert" => name.is_empty(),
        _ => {
            is_among(command, "set unset toggle isset isnotset")
                && !name.is_empty()
                && name.split(|&byte| byte == b'|').all(is_word)
        }
    }
}

/// Suricata passes over what follows the digits, if it is short.
fn starts_with_id(text: &[u8]) -> bool {
    let digits = text.strip_prefix(b"+").unwrap_or(text);
    text.len() < 24 && matches!(decimal::<_, ()>(digits), Ok((_, 1..=0xFFFF_FFFF)))
}

fn is_flowint(text: &[u8]) -> bool {
    let mut parts = text.splitn(2, |&byte| byte == b',').map(<[u8]>::trim_ascii);
    let (name, rest) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    let is_name =
        |it: &[u8]| it.iter().all(|&byte| byte.is_ascii_alphanumeric() || b"_./".contains(&byte));
    let (operator, operand) =
        rest.split_at(rest.iter().take_while(|it| b"+-=!<>".contains(it)).count());
    let operand = operand.trim_ascii_start();
    let operand = operand.strip_prefix(b",").unwrap_or(operand).trim_ascii_start();
    let is_test = ["isset", "notset", "isnotset"].iter().any(|it| rest.starts_with(it.as_bytes()));
    let is_operation =
        is_among(operator, "+ - = == != < <= > >=") && !operand.is_empty() && is_name(operand);
    name.first().is_some_and(u8::is_ascii_alphabetic) && is_name(name) && (is_test || is_operation)
}

fn is_offset(text: &[u8]) -> bool {
    let offset = text.strip_prefix(b"!").unwrap_or(text);
    offset.first().is_some_and(u8::is_ascii_alphabetic)
        || matches!(decimal::<_, ()>(offset), Ok(([], ..=65535)))
}

/// Suricata passes over what follows the digits.
fn is_operand(text: &[u8]) -> bool {
    matches!(text, [b'+' | b'-', first, ..] | [first, ..] if first.is_ascii_alphanumeric())
}

fn is_operator(text: &[u8]) -> bool {
    let (negated, operator) = negation(text);
    (negated && operator.is_empty()) || is_among(operator, "< <= = > >= & ^")
}

/// For a keyword whose value is checked as a whole.
fn form(keyword: &str) -> Option<ValueForm> {
    use ValueForm::{Count, Form, Integer, Word};
    Some(match keyword {
        "sid" | "rev" => Form(starts_with_id, "a number from 1 to 4294967295"),
        "priority" | "seq" | "ack" | "tcp.seq" | "tcp.ack" => Integer(0, MAX32),
        "icmp_id" | "icmp_seq" | "id" => Integer(0, 65535),
        "classtype" => Form(is_classtype, "one name, such as `misc-activity`,"),
        "reference" => Form(is_reference, "a system and an id, as in `cve,2014-0160`,"),
        "flowbits" => Form(
            is_flowbits,
            "`noalert`, or `set`, `unset`, `toggle`, `isset` or `isnotset`, a `,` and one name,",
        ),
        "flowint" => Form(is_flowint, "a name, an operator and a value, as in `count, +, 1`,"),
        "target" => Word("src_ip dest_ip"),
        "absent" => Word("or_else"),
        "offset" | "depth" => Count(0, 65535),
        "distance" | "within" => Count(-(1 << 20), 1 << 20),
        "itype" | "icode" | "ttl" | "tcp.wscale" | "ike.exchtype" | "ntp.version"
        | "ntp.stratum" => {
            Form(is_comparison::<255>, "a comparison such as `<8` or `3<>8`, within 0 to 255,")
        }
        "dsize" | "tcp.mss" | "ftp.dynamic_port" => {
            Form(is_comparison::<65535>, "a comparison such as `<8` or `3<>8`, within 0 to 65535,")
        }
        "flow.age" | "flow.pkts_toserver" | "flow.pkts_toclient" | "icmpv6.mtu" | "nfs.version"
        | "snmp.version" | "tls.cert_chain_len" => {
            Form(is_comparison::<0xFFFF_FFFF>, "a comparison such as `<8` or `3<>8`")
        }
        "l3_proto" => Word("ipv4 ip4 ipv6 ip6"),
        "bsize" | "flow.bytes_toserver" | "flow.bytes_toclient" => {
            Form(is_comparison::<{ u64::MAX }>, "a comparison such as `<8` or `3<>8`")
        }
        "urilen" => {
            Form(|it| Comparison::parse(it, 65535).is_ok(), "a comparison such as `<8` or `3<>8`")
        }
        _ => return None,
    })
}

/// For a keyword whose value is a list of arguments.
fn grammar(keyword: &str) -> Option<Grammar> {
    use ValueForm::{Count, Form, Integer, Letters, Nothing, Text, Word};
    const READING: (&str, ValueForm) = ("relative big little dce string hex dec oct", Nothing);
    const MULTIPLIER: (&str, ValueForm) = ("multiplier", Integer(1, 65535));
    const OPERAND: ValueForm = Form(is_operand, "a number or a variable");

    let (least, by_position, by_name): (_, &[_], &[_]) = match keyword {
        "flow" => return Some(arguments::FLOW),
        "detection_filter" => (
            3,
            &[],
            &[("track", Word("by_src by_dst by_flow")), ("count seconds", Integer(1, MAX32))],
        ),
        "hostbits" => {
            (1, &[Word("set unset toggle isset isnotset noalert"), Text, Word("src dst")], &[])
        }
        "base64_decode" => (
            1,
            &[],
            &[("bytes", Integer(0, 65535)), ("offset", Integer(0, MAX32)), ("relative", Nothing)],
        ),
        "tag" => (
            1,
            &[
                Word("host session"),
                Integer(0, MAX32),
                Word("packets bytes seconds"),
                Word("src dst"),
            ],
            &[],
        ),
        "stream_size" => {
            (3, &[Word("server client both either"), Word("< <= = != > >="), Text], &[])
        }
        "flags" | "tcp.flags" => (1, &[Letters("FSRPAUCE012!*+ "), Letters("FSRPAUCE12")], &[]),
        "isdataat" => (
            1,
            &[Form(is_offset, "a number up to 65535, or a variable,")],
            &[("relative rawbytes", Nothing)],
        ),
        "byte_test" => (
            4,
            &[Count(0, 23), Form(is_operator, "one of `< <= = > >= & ^`"), OPERAND, OPERAND],
            &[READING, ("bitmask", Integer(0, MAX32))],
        ),
        "byte_jump" => (
            2,
            &[Count(0, 23), Count(-65535, 65535)],
            &[
                READING,
                MULTIPLIER,
                ("from_beginning from_end align", Nothing),
                ("post_offset", Integer(-65535, 65535)),
            ],
        ),
        "byte_extract" => (
            3,
            &[Integer(0, 23), Integer(-32768, 32767), Text],
            &[READING, MULTIPLIER, ("align", Word("2 4")), ("slice", Nothing)],
        ),
        "byte_math" => (
            5,
            &[],
            &[
                ("bytes offset rvalue", OPERAND),
                ("oper", Word("+ - * / << >>")),
                ("result bitmask", Text),
                ("relative dce", Nothing),
                ("endian", Word("big little dce")),
                ("string", Word("hex dec oct")),
            ],
        ),
        _ => return None,
    };
    Some(Grammar { least, by_position, by_name })
}
