//! HTTP/1: recognises it, and gives its buffers.
//!
//! [`connection`] collects each request and response from the parser in [`htp`]. An [`Inspection`] is
//! one look at such a message, and [`suricata`] and [`snort`] say what each buffer then holds.

mod connection;
mod htp;
mod inspection;
mod multipart;
mod snort;
mod snort_uri;
mod suricata;

use super::Recognition;
use crate::host::Host;
pub(super) use connection::{Connection, Ending};
use htp::Parser;
use inspection::Draft;
pub(super) use inspection::Inspection;
pub(super) use snort::is_of_request;

/// Each in a spelling that one host or the other knows.
pub(super) const MAIN_BUFFERS: &[&str] = &[
    "http.method",
    "http.uri",
    "http.uri.raw",
    "http.host",
    "http.user_agent",
    "http.cookie",
    "http.header",
    "http.header.raw",
    "http.request_body",
    "file.data",
    "http.request_line",
    "http.response_line",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MessageKind {
    Request,
    Response,
}

impl MessageKind {
    pub fn opposite(self) -> MessageKind {
        if self == MessageKind::Request { MessageKind::Response } else { MessageKind::Request }
    }
}

/// Whether `data` starts a message. If it `is_first` in its stream, a well-known method is enough, as
/// in Suricata. Otherwise the line must name the version, so that other text is not taken for HTTP.
pub(super) fn probe(data: &[u8], is_first: bool) -> Result<MessageKind, Recognition> {
    let data = data.trim_ascii_start();
    let is_version =
        |text: &[u8]| text.get(..5).is_some_and(|it| it.eq_ignore_ascii_case(b"HTTP/"));
    let length = data.iter().take(64).take_while(|byte| byte.is_ascii_graphic()).count();
    let (method, rest) = data.split_at(length);
    match rest {
        _ if is_first && is_version(data) => return Ok(MessageKind::Response),
        _ if is_first && starts_with_method(data) => return Ok(MessageKind::Request),
        [b' ' | b'\t', ..] if is_version(data) => return Ok(MessageKind::Response),
        [] | [b' ' | b'\t', ..] => {}
        _ => return Err(Recognition::No),
    }
    let line = &rest[..memchr::memchr(b'\n', rest).ok_or(Recognition::Undecided)?];
    let last_word = line.trim_ascii_end().rsplit(u8::is_ascii_whitespace).next().unwrap_or(line);
    // A header such as `Upgrade: HTTP/2.0` ends in the same way.
    let is_request = is_version(last_word) && !method.ends_with(b":");
    if is_request { Ok(MessageKind::Request) } else { Err(Recognition::No) }
}

/// Whether `data` starts with a well-known method, and the space after it.
pub(super) fn starts_with_method(data: &[u8]) -> bool {
    const METHODS: &str = "GET PUT POST HEAD TRACE OPTIONS CONNECT DELETE PATCH PROPFIND PROPPATCH \
        MKCOL COPY MOVE LOCK UNLOCK CHECKOUT UNCHECKOUT CHECKIN UPDATE LABEL REPORT MKWORKSPACE \
        MKACTIVITY MERGE INVALID VERSION-CONTROL BASELINE-CONTROL";
    let length = data.iter().take(20).position(|byte| matches!(byte, b' ' | b'\t'));
    length.is_some_and(|end| {
        METHODS.split(' ').any(|it| data[..end].eq_ignore_ascii_case(it.as_bytes()))
    })
}

/// Whether `host` has this buffer, and it can be worked out here.
pub(super) fn decodes(host: Host, buffer: &str) -> bool {
    let (mut parser, draft) = (Parser::new(), &Draft::default());
    parser.current(MessageKind::Request).is_some_and(|exchange| {
        let blank = Inspection::new(MessageKind::Request, exchange, draft, &[]);
        blank.values(host, buffer).is_some()
    })
}

pub(super) fn is_body(buffer: &str) -> bool {
    let name = buffer.split(':').next().unwrap_or(buffer);
    matches!(name, "file.data" | "http.request_body" | "http_raw_body" | "http_param")
}
