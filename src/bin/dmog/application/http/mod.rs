//! HTTP/1: collects each request and response from the parser, in bounded memory.
//!
//! A message is inspected when it ends, or when its connection does. A long body is inspected on the
//! way too, in windows that overlap, each together with the message's headers. [`suricata`] and
//! [`snort`] say what each buffer holds.

mod htp;
mod multipart;
mod snort;
mod snort_uri;
mod suricata;

use std::collections::VecDeque;
use std::ops::ControlFlow;

use suricata_htp::connection_parser::HtpStreamState;
use suricata_htp::transaction::Header;

use super::{Message, Sink, Values, Verdict};
use crate::capture::Trouble;
use crate::host::Host;
use htp::{Event, Exchange, Parser, Text};
pub(super) use snort::is_of_request;

/// No host divides a body that is shorter than this, unless it runs inline.
const SECTION: u64 = 14 << 10;
/// The same for the packed bytes of a compressed body, in Snort.
const PACKED_SECTION: u64 = 1 << 10;
/// How much of a body is held, and how much of that the next window starts with.
const WINDOW: usize = 1 << 20;
const OVERLAP: usize = 128 << 10;
/// How much longer than its packed form a body may become.
const UNPACK_LIMIT: u64 = 32 << 20;
/// For the headers of one message, and again for all the requests that wait for an answer.
const HEADER_LIMIT: usize = 1 << 20;
/// What the parser holds for an exchange and for a header, beside their bytes, and for a decompressor.
const EXCHANGE_MEMORY: usize = 4 << 10;
const HEADER_MEMORY: usize = 128;
const DECOMPRESSOR_MEMORY: usize = 128 << 10;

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
pub enum Direction {
    Request,
    Response,
}

impl Direction {
    pub fn opposite(self) -> Direction {
        if self == Direction::Request { Direction::Response } else { Direction::Request }
    }
}

/// Whether `data` starts a message. If it `is_first` in its stream, a well-known method is enough, as
/// in Suricata. Otherwise the line must name the version, so that other text is not taken for HTTP.
pub(super) fn probe(data: &[u8], is_first: bool) -> Result<Direction, Verdict> {
    let data = data.trim_ascii_start();
    let is_version =
        |text: &[u8]| text.get(..5).is_some_and(|it| it.eq_ignore_ascii_case(b"HTTP/"));
    let length = data.iter().take(64).take_while(|byte| byte.is_ascii_graphic()).count();
    let (method, rest) = data.split_at(length);
    match rest {
        _ if is_first && is_version(data) => return Ok(Direction::Response),
        _ if is_first && starts_with_method(data) => return Ok(Direction::Request),
        [b' ' | b'\t', ..] if is_version(data) => return Ok(Direction::Response),
        [] | [b' ' | b'\t', ..] => {}
        _ => return Err(Verdict::No),
    }
    let line = &rest[..memchr::memchr(b'\n', rest).ok_or(Verdict::Undecided)?];
    let last_word = line.trim_ascii_end().rsplit(u8::is_ascii_whitespace).next().unwrap_or(line);
    // A header such as `Upgrade: HTTP/2.0` ends in the same way.
    let is_request = is_version(last_word) && !method.ends_with(b":");
    if is_request { Ok(Direction::Request) } else { Err(Verdict::No) }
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
    parser.current(Direction::Request).is_some_and(|exchange| {
        let blank = Inspection::new(Direction::Request, exchange, draft, &[]);
        blank.values(host, buffer).is_some()
    })
}

pub(super) fn is_body(buffer: &str) -> bool {
    let name = buffer.split(':').next().unwrap_or(buffer);
    matches!(name, "file.data" | "http.request_body" | "http_raw_body" | "http_param")
}

/// What is kept of the message that is being read, beside what the parser keeps.
#[derive(Default)]
struct Draft {
    /// As they were sent, with the empty line that ends them.
    headers: Vec<u8>,
    trailers: Vec<u8>,
    /// The parser's headers when a chunked body started. It goes on to merge trailers into its own.
    before_trailers: Option<Vec<Header>>,
    /// The latest window of the body.
    body: Vec<u8>,
    body_length: u64,
    has_hole: bool,
    /// The status line of a `100 Continue` before this response has been inspected.
    had_interim: bool,
    /// An estimate of what the parser holds for this message.
    parser_memory: usize,
}

/// One look at a message.
#[derive(Clone, Copy)]
pub struct Inspection<'a> {
    pub(super) direction: Direction,
    exchange: Exchange<'a>,
    draft: &'a Draft,
    /// The request's headers as they were sent.
    request_headers: &'a [u8],
    /// Suricata looks a second time after trailers, and then shows them among the headers.
    with_trailers: bool,
}

impl<'a> Inspection<'a> {
    fn new(
        direction: Direction,
        exchange: Exchange<'a>,
        draft: &'a Draft,
        request_headers: &'a [u8],
    ) -> Self {
        Inspection { direction, exchange, draft, request_headers, with_trailers: false }
    }

    pub(super) fn values(self, host: Host, buffer: &str) -> Option<Values<'a>> {
        let (name, parameter) = buffer.split_once(':').unwrap_or((buffer, ""));
        match host {
            Host::Suricata => suricata::values(self, name, parameter),
            Host::Snort2 | Host::Snort3 => snort::values(self, host, name, parameter),
        }
    }

    pub(super) fn is_in_sections(self, host: Host) -> bool {
        let is_packed = host != Host::Suricata && self.header("content-encoding").is_some();
        self.draft.body_length > SECTION
            || self.draft.has_hole
            || (is_packed && self.exchange.sent_length(self.direction) > PACKED_SECTION)
    }

    pub(super) fn is_sequel(self) -> bool {
        self.with_trailers || self.draft.body_length > self.draft.body.len() as u64
    }

    pub(super) fn decoded_payload(self) -> Values<'a> {
        let is_coded =
            self.header("content-encoding").or(self.header("transfer-encoding")).is_some();
        let body = is_coded.then_some(&self.draft.body[..]).map(Into::into);
        body.into_iter().chain(snort::narrowed_body(self).map(Into::into)).collect()
    }

    fn header(self, name: &str) -> Option<&'a [u8]> {
        self.exchange.header(self.direction, name)
    }

    /// The parts of a `multipart/form-data` request.
    fn uploads(self) -> Vec<multipart::Upload<'a>> {
        let kind = self.header("content-type").filter(|_| self.direction == Direction::Request);
        kind.map(|kind| multipart::uploads(kind, &self.draft.body)).unwrap_or_default()
    }
}

/// Why a parser takes no more bytes in one direction.
pub(super) struct Halt {
    /// How many of the latest bytes it used.
    pub(super) used: usize,
    pub(super) had_earlier_data: bool,
    pub(super) cause: Cause,
}

pub(super) enum Cause {
    /// The message is malformed. Any further bytes are added to its body, as Snort may read on.
    Fault,
    /// It has passed a limit, or it must hear from the other side first.
    Refusal,
    /// What follows in both directions is for another parser, as when the connection becomes a tunnel.
    Handover,
}

pub(super) struct Connection {
    parser: Parser,
    collector: Collector,
    has_had_data: [bool; 2],
    has_failed: [bool; 2],
}

/// Takes the parser's events.
struct Collector {
    /// The side that sends the requests.
    client: usize,
    /// The request, then the response.
    drafts: [Draft; 2],
    /// For each request that waits for an answer: its number, its headers, and the memory for it.
    unanswered: VecDeque<(usize, Vec<u8>, usize)>,
    unanswered_memory: usize,
    /// What follows is for another parser.
    is_over: bool,
    /// A limit has been passed, and that has been told.
    gave_up: bool,
}

impl Connection {
    pub(super) fn new(client: usize) -> Connection {
        let (drafts, unanswered, unanswered_memory, is_over, gave_up) = Default::default();
        let collector =
            Collector { client, drafts, unanswered, unanswered_memory, is_over, gave_up };
        Connection {
            parser: Parser::new(),
            collector,
            has_had_data: [false; 2],
            has_failed: [false; 2],
        }
    }

    /// Whether the parser waits for the start of a message in this direction.
    pub(super) fn is_idle(&mut self, direction: Direction) -> bool {
        !self.has_failed[direction as usize]
            && self.parser.current(direction).is_some_and(|it| !it.has_started(direction))
    }

    pub(super) fn feed(
        &mut self,
        direction: Direction,
        data: &[u8],
        sink: Sink<'_>,
    ) -> Result<(), Halt> {
        let had_earlier_data = std::mem::replace(&mut self.has_had_data[direction as usize], true);
        let Connection { parser, collector, has_failed, .. } = self;
        if has_failed[direction as usize] {
            parser
                .current(direction)
                .inspect(|&it| collector.add_to_body(direction, it, data, sink));
            return Ok(());
        }
        let memory = &mut collector.drafts[direction as usize].parser_memory;
        // A line that has not ended gives no event.
        *memory = (*memory).max((*memory + data.len()).min(2 * htp::LINE_LIMIT));
        let (state, used) = parser.feed(direction, data, &mut |way, exchange, event| {
            collector.take(way, exchange, event, sink)
        });
        if direction == Direction::Response {
            parser
                .current(direction)
                .inspect(|&exchange| collector.inspect_interim(exchange, sink));
        }
        parser.tidy();
        let gave_up = std::mem::take(&mut collector.gave_up);
        let cause = match state {
            _ if collector.is_over => Cause::Handover,
            HtpStreamState::TUNNEL => Cause::Handover,
            _ if gave_up => Cause::Refusal,
            HtpStreamState::DATA => return Ok(()),
            HtpStreamState::ERROR => {
                sink(collector.side(direction), Err(Trouble::BadMessage("HTTP")));
                has_failed[direction as usize] = true;
                parser.current(direction).inspect(|&it| collector.restore_headers(direction, it));
                Cause::Fault
            }
            _ => Cause::Refusal,
        };
        Err(Halt { used, had_earlier_data, cause })
    }

    /// Says whether the parser is still in step after `length` missing bytes.
    pub(super) fn pass_hole(
        &mut self,
        direction: Direction,
        length: usize,
        sink: Sink<'_>,
    ) -> bool {
        let Connection { parser, collector, .. } = self;
        collector.drafts[direction as usize].has_hole = true;
        let state = parser.skip(direction, length, &mut |way, exchange, event| {
            collector.take(way, exchange, event, sink)
        });
        parser.tidy();
        // A body with no stated length takes any hole, though the next response may start in it.
        let has_length = |it: Exchange<'_>| it.header(direction, "content-length").is_some();
        state == HtpStreamState::DATA && parser.current(direction).is_some_and(has_length)
    }

    pub(super) fn finish(self, sink: Sink<'_>) {
        let Connection { mut parser, mut collector, .. } = self;
        parser.close(&mut |way, exchange, event| collector.take(way, exchange, event, sink));
        for direction in [Direction::Request, Direction::Response] {
            let has_body = collector.drafts[direction as usize].body_length > 0;
            let is_open = |it: &Exchange<'_>| {
                !it.has_ended(direction) && (has_body || it.text(Text::Line(direction)).is_some())
            };
            if let Some(exchange) = parser.current(direction).filter(is_open) {
                collector.inspect(direction, exchange, sink);
            }
        }
    }

    pub(super) fn heap_memory(&self) -> usize {
        let of_draft = |it: &Draft| {
            it.headers.capacity() + it.trailers.capacity() + it.body.capacity() + it.parser_memory
        };
        let drafts = self.collector.drafts.iter().map(of_draft).sum::<usize>();
        EXCHANGE_MEMORY + drafts + self.collector.unanswered_memory
    }
}

impl Collector {
    fn side(&self, direction: Direction) -> usize {
        if direction == Direction::Request { self.client } else { 1 - self.client }
    }

    fn take(
        &mut self,
        direction: Direction,
        exchange: Exchange<'_>,
        event: Event<'_>,
        sink: Sink<'_>,
    ) -> ControlFlow<()> {
        let draft = &mut self.drafts[direction as usize];
        match event {
            Event::Headers(bytes) => draft.headers.extend(bytes),
            Event::Trailers(bytes) => draft.trailers.extend(bytes),
            Event::Body(bytes) => return self.take_body(direction, exchange, bytes, sink),
            Event::End => return self.end(direction, exchange, sink),
        }
        let length = draft.headers.len() + draft.trailers.len();
        let held = length + exchange.headers(direction).len() * HEADER_MEMORY;
        draft.parser_memory = draft.parser_memory.max(held);
        if length > HEADER_LIMIT {
            self.give_up(direction, Trouble::LongHeaders, sink)
        } else {
            ControlFlow::Continue(())
        }
    }

    fn add_to_body(
        &mut self,
        direction: Direction,
        exchange: Exchange<'_>,
        bytes: &[u8],
        sink: Sink<'_>,
    ) {
        if self.drafts[direction as usize].body.len() + bytes.len() > WINDOW {
            self.inspect(direction, exchange, sink);
            let body = &mut self.drafts[direction as usize].body;
            body.drain(..body.len().saturating_sub(OVERLAP));
        }
        let draft = &mut self.drafts[direction as usize];
        if draft.body_length == 0 && exchange.header(direction, "transfer-encoding").is_some() {
            draft.before_trailers = Some(exchange.headers(direction).into());
            draft.parser_memory *= 2;
        }
        draft.body.extend(bytes);
        draft.body_length += bytes.len() as u64;
    }

    fn take_body(
        &mut self,
        direction: Direction,
        exchange: Exchange<'_>,
        bytes: &[u8],
        sink: Sink<'_>,
    ) -> ControlFlow<()> {
        self.add_to_body(direction, exchange, bytes, sink);
        let draft = &mut self.drafts[direction as usize];
        let growth = draft.body_length.saturating_sub(exchange.sent_length(direction));
        if growth > 0 {
            // Brotli may keep up to 16 MiB of what it has unpacked.
            let held = DECOMPRESSOR_MEMORY + draft.body_length.min(16 << 20) as usize;
            draft.parser_memory = draft.parser_memory.max(held);
        }
        if growth > UNPACK_LIMIT {
            self.give_up(direction, Trouble::Bomb, sink)
        } else {
            ControlFlow::Continue(())
        }
    }

    fn give_up(
        &mut self,
        direction: Direction,
        trouble: Trouble,
        sink: Sink<'_>,
    ) -> ControlFlow<()> {
        if !std::mem::replace(&mut self.gave_up, true) {
            sink(self.side(direction), Err(trouble));
        }
        ControlFlow::Break(())
    }

    fn end(
        &mut self,
        direction: Direction,
        exchange: Exchange<'_>,
        sink: Sink<'_>,
    ) -> ControlFlow<()> {
        self.inspect(direction, exchange, sink);
        let draft = std::mem::take(&mut self.drafts[direction as usize]);
        if direction == Direction::Request {
            let line = exchange.text(Text::Line(direction)).map_or(0, <[u8]>::len);
            // The parser keeps the URI in several forms.
            let memory =
                EXCHANGE_MEMORY + 6 * line + draft.headers.capacity() + draft.parser_memory;
            self.unanswered.push_back((exchange.number(), draft.headers, memory));
            self.unanswered_memory += memory;
            // With no responses in the capture, a new parser takes the requests from here on.
            self.is_over |= self.unanswered_memory > HEADER_LIMIT;
        } else {
            let answered = self.unanswered.partition_point(|it| it.0 <= exchange.number());
            self.unanswered_memory -=
                self.unanswered.drain(..answered).map(|it| it.2).sum::<usize>();
            let is_granted = exchange.text(Text::Status).is_some_and(|it| it.starts_with(b"2"));
            self.is_over |= is_granted && exchange.text(Text::Method) == Some(b"CONNECT");
        }
        if self.is_over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// A parser that fails just after the headers has parsed them, and not passed on their text.
    fn restore_headers(&mut self, direction: Direction, exchange: Exchange<'_>) {
        let text = &mut self.drafts[direction as usize].headers;
        if !text.ends_with(b"\n\r\n") && !text.ends_with(b"\n\n") {
            let lines = exchange
                .headers(direction)
                .iter()
                .map(|it| [&it.name[..], b": ", &it.value[..], b"\r\n"]);
            *text = lines.flatten().chain([&b"\r\n"[..]]).flatten().copied().collect();
        }
    }

    /// The parser forgets a `100 Continue` when the real response starts.
    fn inspect_interim(&mut self, exchange: Exchange<'_>, sink: Sink<'_>) {
        let had_interim = &mut self.drafts[Direction::Response as usize].had_interim;
        if exchange.text(Text::Status) == Some(b"100") && !std::mem::replace(had_interim, true) {
            self.inspect(Direction::Response, exchange, sink);
        }
    }

    fn inspect(&self, direction: Direction, exchange: Exchange<'_>, sink: Sink<'_>) {
        let request = self.unanswered.iter().find(|it| it.0 == exchange.number());
        let request_headers =
            request.map_or(&self.drafts[Direction::Request as usize].headers, |it| &it.1);
        let draft = &self.drafts[direction as usize];
        let inspection = Inspection::new(direction, exchange, draft, request_headers);
        sink(self.side(direction), Ok(Message::Http(inspection)));
        if !draft.trailers.trim_ascii().is_empty() {
            let again = Inspection { with_trailers: true, ..inspection };
            sink(self.side(direction), Ok(Message::Http(again)));
        }
    }
}
