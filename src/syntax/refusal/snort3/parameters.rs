//! The arguments that each of Snort 3's keywords takes.

use crate::syntax::refusal::arguments::{self, Grammar, MAX32, ValueForm};
use crate::syntax::refusal::is_among;
use crate::syntax::values::Number;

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
pub(super) fn grammar(keyword: &[u8]) -> Option<Grammar> {
    use ValueForm::{Count, Form, Integer, Letters, Nothing, Text, Word};
    const BYTE: ValueForm =
        Form(is_range::<255>, "a range such as `<8` or `3<>8`, within 0 to 255,");
    const SHORT: ValueForm =
        Form(is_range::<65535>, "a range such as `<8` or `3<>8`, within 0 to 65535,");
    const LONG: ValueForm = Form(is_range::<MAX32>, "a range such as `<8` or `3<>8`");
    const ANY_COUNT: ValueForm = Count(-MAX32, MAX32);
    const READING: (&str, ValueForm) = ("relative big little dce string hex dec oct", Nothing);
    const BITMASK: (&str, ValueForm) = ("bitmask", Integer(1, MAX32));
    const MULTIPLIER: (&str, ValueForm) = ("multiplier", Integer(1, 65535));
    // The number after `align` is optional.
    const ALIGN: (&str, ValueForm) = ("align", Letters("024"));
    const RELATIVE: (&str, ValueForm) = ("relative", Nothing);
    const SECTION: (&str, ValueForm) = ("with_header with_body with_trailer", Nothing);
    const REQUEST: (&str, ValueForm) = ("request", Nothing);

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
