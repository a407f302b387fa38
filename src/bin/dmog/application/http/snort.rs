//! What each HTTP buffer holds in Snort, with the default settings of Snort 3's `http_inspect`.
//!
//! Snort 2 normalises or not by its configuration, so for its rules a buffer has both values.

use std::borrow::Cow;

use dmog::Transform;
use memchr::memmem;

use super::Inspection;
use super::MessageKind::{Request, Response};
use super::htp::Text;
use super::snort_uri::{Uri, decoded, split, substituted};
use crate::application::BufferValues;
use crate::host::Host;

/// Whether the buffer shows the request even while the response is inspected.
pub fn is_of_request(buffer: &str) -> bool {
    let (name, parameters) = buffer.split_once(':').unwrap_or((buffer, ""));
    matches!(name, "http.method" | "http.uri" | "http.uri.raw" | "http_raw_request" | "http_param")
        || parameters.split(',').any(|it| it == "request")
}

pub fn values<'a>(
    it: Inspection<'a>,
    host: Host,
    name: &str,
    parameters: &str,
) -> Option<BufferValues<'a>> {
    let Inspection { direction, exchange, draft, .. } = it;
    let text = |text| Vec::from_iter(exchange.text(text).map(Cow::from));
    let only = |way, values| if direction == way { values } else { Vec::new() };
    let method = exchange.text(Text::Method);
    // With no request in the capture, the parser makes a URI up.
    let uri = method.zip(exchange.text(Text::RawUri)).map(|(method, uri)| Uri::new(uri, method));
    if name == "http_param" {
        return Some(form_values(it, uri, parameters));
    }

    let (mut side, mut field, mut part) = (direction, None, "");
    for parameter in parameters.split(',').filter(|it| !it.is_empty()) {
        match parameter.split_once(' ') {
            Some(("field", name)) => field = Some(name),
            None if parameter == "request" => side = Request,
            None if Uri::PARTS.contains(&parameter) => part = parameter,
            _ => return None,
        }
    }
    let section = match name {
        "http_trailer" | "http_raw_trailer" if side != direction => return None,
        "http_trailer" | "http_raw_trailer" => &draft.trailers[..],
        _ if side != direction => it.request_headers,
        _ => after_interim(&draft.headers, exchange.text(Text::Line(Response)).unwrap_or_default()),
    };
    let status_line =
        exchange.text(Text::Line(Response)).filter(|_| direction == Response).map(unterminated);
    let cookie = if side == Request { "cookie" } else { "set-cookie" };

    let mut values = match (name, field) {
        ("http.method", _) => text(Text::Method),
        ("http_version", _) => text(Text::Version(side)),
        ("http_raw_request", _) => text(Text::Line(Request)),
        ("http_raw_status", _) => Vec::from_iter(status_line.map(Cow::from)),
        ("http.stat_code", _) => only(Response, text(Text::Status)),
        ("http.stat_msg", _) => Vec::from_iter(status_line.and_then(reason).map(Cow::from)),
        ("http.uri", _) => Vec::from_iter(uri.and_then(|it| it.normalised(part)).map(Cow::from)),
        ("http.uri.raw", _) => Vec::from_iter(uri.and_then(|it| it.raw(part)).map(Cow::from)),
        ("http.header" | "http_trailer", Some(field)) => normalised_field(section, field),
        ("http.header.raw" | "http_raw_trailer", Some(field)) => {
            // A header that is not repeated keeps the spaces around its value.
            let named = lines(section).filter(|line| value_of(line, field).is_some());
            let sent: Vec<_> = named.filter_map(|line| split(unterminated(line), b':').1).collect();
            vec![sent.join(&b',').into(), joined(section, field, b',').into()]
        }
        ("http.header" | "http_trailer", None) => {
            let others = lines(section).filter(|line| value_of(line, cookie).is_none());
            let others: Vec<u8> = others.flatten().copied().collect();
            // The last line has no line end, so the line before a last cookie keeps its own.
            let ends_in_cookie =
                lines(section).last().is_some_and(|it| value_of(it, cookie).is_some());
            vec![decoded(if ends_in_cookie { &others } else { unterminated(&others) }).into()]
        }
        ("http.header.raw" | "http_raw_trailer", None) => vec![unterminated(section).into()],
        ("http.cookie", _) => {
            cookies(section, cookie).iter().map(|it| decoded(it).into()).collect()
        }
        ("http_raw_cookie", _) => cookies(section, cookie).into_iter().map(Cow::from).collect(),
        ("http.request_body", _) => {
            only(Request, body(it).iter().map(|it| decoded(it).into()).collect())
        }
        ("http_raw_body", _) => body(it),
        ("file.data", _) => [body(it), attachments(it)].concat(),
        _ => return None,
    };
    if host == Host::Snort2 {
        values.extend(match name {
            // It keeps the scheme and the host.
            "http.uri" => {
                let absolute = exchange.text(Text::RawUri).filter(|it| !it.starts_with(b"/"));
                Vec::from_iter(absolute.map(|it| decoded(it).into()))
            }
            "http.header" | "http.header.raw" => vec![section.into(), decoded(section).into()],
            "http.cookie" | "http_raw_cookie" => {
                lines(section).filter(|it| value_of(it, cookie).is_some()).map(Cow::from).collect()
            }
            "http.request_body" => only(Request, body(it)),
            _ => Vec::new(),
        });
    }
    Some(values)
}

/// Each reading of the body. The parser counts empty lines before the next request as a part of it.
fn body(it: Inspection<'_>) -> BufferValues<'_> {
    let whole = &it.draft.body[..];
    let shorter = whole.strip_suffix(b"\r\n").filter(|_| it.direction == Request);
    [Some(whole.into()), shorter.map(Cow::from), narrowed_body(it).map(Cow::from)]
        .into_iter()
        .flatten()
        .collect()
}

/// The low bytes of a body that is text in UTF-16 or UTF-32.
pub fn narrowed_body(it: Inspection<'_>) -> Option<Vec<u8>> {
    let body = &it.draft.body[..];
    let kind = it.header("content-type").unwrap_or_default().to_ascii_lowercase();
    let says = |word: &str| memmem::find(&kind, word.as_bytes()).is_some();
    let is_guessed =
        (says("text") || says("charset")) && body.iter().take(4).any(|&byte| byte == 0);
    let is_wide = is_guessed || says("utf-16") || says("utf-32");
    let after_mark = [&b"\xff\xfe\0\0"[..], b"\0\0\xfe\xff", b"\xff\xfe", b"\xfe\xff"]
        .iter()
        .find_map(|mark| body.strip_prefix(*mark));
    let text = after_mark.or(is_wide.then_some(body)).filter(|text| text.contains(&0))?;
    Some(text.iter().copied().filter(|&byte| byte != 0).collect())
}

/// The uploaded files, decoded if they are in base64.
fn attachments(it: Inspection<'_>) -> BufferValues<'_> {
    let base64 = Transform::new("from_base64:mode rfc2045");
    let uploads = it.uploads().into_iter().map(|upload| {
        let mut content = Cow::from(upload.content);
        if joined(upload.headers, "content-transfer-encoding", b',').eq_ignore_ascii_case(b"base64")
        {
            base64.iter().for_each(|transform| transform.apply(content.to_mut()));
        }
        content
    });
    uploads.collect()
}

/// The values of `http_param`, from the query and from a request's body. `parameters` is the name in
/// quotes, and perhaps `nocase`. Case is ignored either way, which can only add values.
fn form_values<'a>(it: Inspection<'a>, uri: Option<Uri<'a>>, parameters: &str) -> BufferValues<'a> {
    let wanted = parameters.split('"').nth(1).unwrap_or(parameters).as_bytes();
    let body = (it.direction == Request).then_some(&it.draft.body[..]);
    let forms = uri.and_then(|uri| uri.raw("query")).into_iter().chain(body);
    let pairs = forms.flat_map(|form| form.split(|&byte| byte == b'&')).map(|it| split(it, b'='));
    let named = pairs.filter(|(name, _)| substituted(name).eq_ignore_ascii_case(wanted));
    named
        .filter_map(|(_, value)| value)
        .flat_map(|it| [substituted(it).into(), decoded(it).into()])
        .collect()
}

/// The parser passes on a `100 Continue` as if it were headers, and then some of the real status line.
fn after_interim<'a>(section: &'a [u8], status_line: &[u8]) -> &'a [u8] {
    let (mut start, mut end, mut is_after_blank) = (0, 0, false);
    for line in section.split_inclusive(|&byte| byte == b'\n') {
        let is_blank = line.trim_ascii().is_empty();
        if is_after_blank && !is_blank {
            let shared = line.iter().zip(status_line).take_while(|(a, b)| a == b).count();
            start = end + if line.starts_with(b"HT") { shared } else { 0 };
        }
        (end, is_after_blank) = (end + line.len(), is_blank);
    }
    &section[start..]
}

/// All that follows the status code and one space.
fn reason(status_line: &[u8]) -> Option<&[u8]> {
    status_line.get("HTTP/1.1".len()..)?.trim_ascii_start().get("200 ".len()..)
}

fn unterminated(mut section: &[u8]) -> &[u8] {
    while let [rest @ .., b'\r' | b'\n'] = section {
        section = rest;
    }
    section
}

/// Each header with its line end, and with the lines that continue it.
fn lines(section: &[u8]) -> impl Iterator<Item = &[u8]> {
    let continues = |&before: &u8, &after: &u8| before != b'\n' || matches!(after, b' ' | b'\t');
    section.chunk_by(continues).filter(|line| !line.trim_ascii().is_empty())
}

fn value_of<'a>(line: &'a [u8], name: &str) -> Option<&'a [u8]> {
    let (own, value) = split(line, b':');
    value.filter(|_| own.trim_ascii().eq_ignore_ascii_case(name.as_bytes())).map(<[u8]>::trim_ascii)
}

/// The values of all the headers with this name.
fn joined(section: &[u8], name: &str, mark: u8) -> Vec<u8> {
    Vec::from_iter(lines(section).filter_map(|line| value_of(line, name))).join(&mark)
}

fn cookies(section: &[u8], name: &str) -> Vec<Vec<u8>> {
    let mut readings =
        Vec::from([b',', b';'].map(|mark| single_spaced(&joined(section, name, mark))));
    readings.dedup();
    readings
}

fn single_spaced(value: &[u8]) -> Vec<u8> {
    Vec::from_iter(value.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())).join(&b' ')
}

/// A header that is a list of tokens also loses its spaces, and most such their case and quotes.
fn normalised_field(section: &[u8], name: &str) -> BufferValues<'static> {
    const LISTS: &str = "accept age allow cache-control connection content expect http2-settings \
        pragma te trailer transfer-encoding upgrade vary";
    let family = name.split('-').next().unwrap_or(name);
    let mut readings = vec![single_spaced(&joined(section, name, b','))];
    if LISTS.split(' ').any(|list| list == name || list == family) {
        let mut bare = readings[0].clone();
        bare.retain(|&byte| byte != b' ');
        let lower = bare.to_ascii_lowercase();
        let unquoted = lower.iter().copied().filter(|&byte| byte != b'"').collect();
        readings.extend([bare, lower, unquoted]);
    }
    readings.into_iter().map(Cow::from).collect()
}
