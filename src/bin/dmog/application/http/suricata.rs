//! What each HTTP buffer holds in Suricata 8.

use std::borrow::Cow;

use memchr::memmem;
use suricata_htp::transaction::Header;

use super::MessageKind::{Request, Response};
use super::htp::Text;
use super::{Inspection, multipart};
use crate::application::BufferValues;

/// A buffer of the other direction has no value.
pub fn values<'a>(it: Inspection<'a>, name: &str, parameter: &str) -> Option<BufferValues<'a>> {
    let Inspection { direction, exchange, draft, .. } = it;
    let (on_request, on_response) = (direction == Request, direction == Response);
    let text = |text| exchange.text(text).map(Cow::from);
    let body = Some(Cow::from(&draft.body));
    let cookie = if on_request { "cookie" } else { "set-cookie" };
    let earlier = draft.before_trailers.as_deref().filter(|_| !it.with_trailers);
    let headers = || earlier.unwrap_or(exchange.headers(direction)).iter();
    let header = |name: &str| {
        let named = headers().filter(|it| it.name.eq_ignore_ascii_case(name.as_bytes()));
        named.flat_map(stages).map(Cow::from).collect::<BufferValues<'a>>()
    };
    let line = |header: &Header| [&header.name[..], b": ", &header.value[..]].concat();
    let each_line = || {
        let lines =
            |it: &'a Header| stages(it).map(|value| [&it.name[..], b": ", value].concat().into());
        headers().flat_map(lines).collect()
    };
    let one = Vec::from_iter;

    let (applies, values) = match name {
        "http.method" => (on_request, one(text(Text::Method))),
        "http.uri" => (on_request, one(text(Text::Uri))),
        "http.uri.raw" => (on_request, one(text(Text::RawUri))),
        "http.request_line" => (on_request, one(text(Text::Line(Request)))),
        "http.host" => (on_request, one(text(Text::Host))),
        "http.host.raw" => {
            (on_request, text(Text::UriHost).map_or_else(|| header("host"), |it| vec![it]))
        }
        "http.user_agent" => (on_request, header("user-agent")),
        "http.accept" => (on_request, header("accept")),
        "http.accept_enc" => (on_request, header("accept-encoding")),
        "http.accept_lang" => (on_request, header("accept-language")),
        "http.referer" => (on_request, header("referer")),
        "http.request_header" => (on_request, each_line()),
        "http.request_body" => (on_request, one(body)),

        // Unlike the request line, this keeps its line end.
        "http.response_line" => (on_response, one(text(Text::Line(Response)))),
        "http.stat_code" => (on_response, one(text(Text::Status))),
        "http.stat_msg" => (on_response, one(text(Text::Reason))),
        "http.location" => (on_response, header("location")),
        "http.server" => (on_response, header("server")),
        "http.response_header" => (on_response, each_line()),

        "http.protocol" => (true, one(text(Text::Version(direction)))),
        "http.connection" => (true, header("connection")),
        "http.content_len" => (true, header("content-length")),
        "http.content_type" => (true, header("content-type")),
        "http.cookie" => (true, header(cookie)),
        "http.header" => {
            let others = headers().filter(|it| !it.name.eq_ignore_ascii_case(cookie.as_bytes()));
            (true, vec![lines(others.map(line))])
        }
        // The empty line that ends a chunked body counts as a trailer.
        "http.header.raw" => {
            let later = (!draft.trailers.is_empty())
                .then(|| [&draft.headers[..], &draft.trailers].concat());
            (true, [Cow::from(&draft.headers)].into_iter().chain(later.map(Cow::from)).collect())
        }
        "http.header_names" => {
            let names = headers().map(|it| it.name.to_vec());
            (headers().len() > 0, vec![lines([vec![]].into_iter().chain(names).chain([vec![]]))])
        }
        "http.start" => {
            let start = text(Text::Line(direction)).map(Cow::into_owned);
            let end = (headers().len() > 0).then(Vec::new);
            (true, vec![lines(start.into_iter().chain(headers().map(line)).chain(end))])
        }
        "file.data" => {
            let uploads = it.uploads().into_iter().map(|upload| upload.content.into());
            (true, body.into_iter().chain(uploads).collect())
        }
        "file.name" => (draft.body_length > 0, file_names(it)),
        _ => return None,
    };
    let is_selected = match parameter {
        "" => true,
        "to_server" => on_request,
        "to_client" => on_response,
        _ => return None,
    };
    Some(if applies && is_selected { values } else { Vec::new() })
}

/// Each value that a header has had. The parser adds the value of a repeated header to that of the
/// first, and Suricata may look in between. Only the first few stages are given, to bound the work.
fn stages(header: &Header) -> impl Iterator<Item = &[u8]> {
    const IS_REPEATED: u64 = 0x20;
    const MOST: usize = 8;
    let value = &header.value[..];
    let joined = if header.flags & IS_REPEATED == 0 { &[][..] } else { value };
    memmem::find_iter(joined, b", ").take(MOST).map(|end| &value[..end]).chain([value])
}

/// Ends each line with CRLF.
fn lines(lines: impl Iterator<Item = Vec<u8>>) -> Cow<'static, [u8]> {
    let mut text = Vec::new();
    for line in lines {
        text.extend(line);
        text.extend(b"\r\n");
    }
    text.into()
}

/// A file with no name of its own goes by the path of the request.
fn file_names(it: Inspection<'_>) -> BufferValues<'_> {
    let name = |header| multipart::parameter(header, b"filename=");
    let stated =
        it.header("content-disposition").filter(|_| it.direction == Response).and_then(name);
    let uploaded = it.uploads().into_iter().filter_map(|upload| name(upload.headers));
    stated.or(it.exchange.text(Text::Path)).into_iter().chain(uploaded).map(Cow::from).collect()
}
