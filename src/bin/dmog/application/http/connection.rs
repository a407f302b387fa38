//! Collects the requests and responses of one connection from the parser, in bounded memory.
//!
//! A message is inspected when it ends, or when its connection does. A long body is inspected on the
//! way too, in windows that overlap, each together with the message's headers.

use std::collections::VecDeque;
use std::ops::ControlFlow;

use suricata_htp::connection_parser::HtpStreamState;

use super::htp::{self, Exchange, Parser, ParserEvent, Text};
use super::{Draft, Inspection, MessageKind};
use crate::application::{Message, MessageSink};
use crate::capture::Trouble;

/// How much of a body is held, and how much of that the next window starts with.
const WINDOW: usize = 1 << 20;
const OVERLAP: usize = 128 << 10;
/// How much longer than its packed form a body may become.
const UNPACK_LIMIT: u64 = 32 << 20;
/// For the headers of one message, and again for all the requests that wait for an answer.
const HEADER_LIMIT: usize = 1 << 20;
/// What the parser holds for an exchange and for a header, beside their bytes, and for a decompressor.
const EXCHANGE_MEMORY: usize = 8 << 10;
const HEADER_MEMORY: usize = 128;
const DECOMPRESSOR_MEMORY: usize = 128 << 10;

/// Why a parser takes no more bytes in one direction.
pub struct Stoppage {
    /// How many of the latest bytes it used.
    pub used: usize,
    pub had_earlier_data: bool,
    pub ending: Ending,
}

pub enum Ending {
    /// The message is malformed. Any further bytes are added to its body, as Snort may read on.
    Fault,
    /// It has passed a limit, or it must hear from the other side first.
    Refusal,
    /// What follows in both directions is for another parser, as when the connection becomes a tunnel.
    Handover,
}

pub struct Connection {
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
    /// A limit has been exceeded, and reported.
    gave_up: bool,
}

impl Connection {
    pub fn new(client: usize) -> Connection {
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
    pub fn is_idle(&mut self, direction: MessageKind) -> bool {
        !self.has_failed[direction as usize]
            && self.parser.current(direction).is_some_and(|it| !it.has_started(direction))
    }

    pub fn feed(
        &mut self,
        direction: MessageKind,
        data: &[u8],
        sink: MessageSink<'_>,
    ) -> Result<(), Stoppage> {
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
        if direction == MessageKind::Response {
            parser
                .current(direction)
                .inspect(|&exchange| collector.inspect_interim(exchange, sink));
        }
        parser.tidy();
        let gave_up = std::mem::take(&mut collector.gave_up);
        let ending = match state {
            _ if collector.is_over => Ending::Handover,
            HtpStreamState::TUNNEL => Ending::Handover,
            _ if gave_up => Ending::Refusal,
            HtpStreamState::DATA => return Ok(()),
            HtpStreamState::ERROR => {
                sink(collector.side(direction), Err(Trouble::BadMessage("HTTP")));
                has_failed[direction as usize] = true;
                parser.current(direction).inspect(|&it| collector.restore_headers(direction, it));
                Ending::Fault
            }
            _ => Ending::Refusal,
        };
        Err(Stoppage { used, had_earlier_data, ending })
    }

    /// Says whether the parser is still in step after `length` missing bytes.
    pub fn pass_hole(
        &mut self,
        direction: MessageKind,
        length: usize,
        sink: MessageSink<'_>,
    ) -> bool {
        let Connection { parser, collector, .. } = self;
        collector.drafts[direction as usize].has_hole = true;
        let state = parser.skip(direction, length, &mut |way, exchange, event| {
            collector.take(way, exchange, event, sink)
        });
        parser.tidy();
        // Without a stated length the parser accepts any hole, even one that hides the next
        // response.
        let has_length = |it: Exchange<'_>| it.header(direction, "content-length").is_some();
        state == HtpStreamState::DATA && parser.current(direction).is_some_and(has_length)
    }

    pub fn finish(self, sink: MessageSink<'_>) {
        let Connection { mut parser, mut collector, .. } = self;
        parser.close(&mut |way, exchange, event| collector.take(way, exchange, event, sink));
        for direction in [MessageKind::Request, MessageKind::Response] {
            let has_body = collector.drafts[direction as usize].body_length > 0;
            let is_open = |it: &Exchange<'_>| {
                !it.has_ended(direction) && (has_body || it.text(Text::Line(direction)).is_some())
            };
            if let Some(exchange) = parser.current(direction).filter(is_open) {
                collector.inspect(direction, exchange, sink);
            }
        }
    }

    pub fn heap_memory(&self) -> usize {
        let of_draft = |it: &Draft| {
            it.headers.capacity() + it.trailers.capacity() + it.body.capacity() + it.parser_memory
        };
        let drafts = self.collector.drafts.iter().map(of_draft).sum::<usize>();
        EXCHANGE_MEMORY + drafts + self.collector.unanswered_memory
    }
}

impl Collector {
    fn side(&self, direction: MessageKind) -> usize {
        if direction == MessageKind::Request { self.client } else { 1 - self.client }
    }

    fn take(
        &mut self,
        direction: MessageKind,
        exchange: Exchange<'_>,
        event: ParserEvent<'_>,
        sink: MessageSink<'_>,
    ) -> ControlFlow<()> {
        let draft = &mut self.drafts[direction as usize];
        match event {
            ParserEvent::Headers(bytes) => draft.headers.extend(bytes),
            ParserEvent::Trailers(bytes) => draft.trailers.extend(bytes),
            ParserEvent::Body(bytes) => return self.take_body(direction, exchange, bytes, sink),
            ParserEvent::End => return self.end(direction, exchange, sink),
        }
        let length = draft.headers.len() + draft.trailers.len();
        let held = length + exchange.headers(direction).len() * HEADER_MEMORY;
        // A decompressor takes its memory before it has given a byte.
        let is_packed = exchange.header(direction, "content-encoding").is_some();
        let held = held + if is_packed { DECOMPRESSOR_MEMORY } else { 0 };
        draft.parser_memory = draft.parser_memory.max(held);
        if length > HEADER_LIMIT {
            self.give_up(direction, Trouble::LongHeaders, sink)
        } else {
            ControlFlow::Continue(())
        }
    }

    fn add_to_body(
        &mut self,
        direction: MessageKind,
        exchange: Exchange<'_>,
        bytes: &[u8],
        sink: MessageSink<'_>,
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
        direction: MessageKind,
        exchange: Exchange<'_>,
        bytes: &[u8],
        sink: MessageSink<'_>,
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
        direction: MessageKind,
        trouble: Trouble,
        sink: MessageSink<'_>,
    ) -> ControlFlow<()> {
        if !std::mem::replace(&mut self.gave_up, true) {
            sink(self.side(direction), Err(trouble));
        }
        ControlFlow::Break(())
    }

    fn end(
        &mut self,
        direction: MessageKind,
        exchange: Exchange<'_>,
        sink: MessageSink<'_>,
    ) -> ControlFlow<()> {
        self.inspect(direction, exchange, sink);
        let draft = std::mem::take(&mut self.drafts[direction as usize]);
        if direction == MessageKind::Request {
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
    fn restore_headers(&mut self, direction: MessageKind, exchange: Exchange<'_>) {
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
    fn inspect_interim(&mut self, exchange: Exchange<'_>, sink: MessageSink<'_>) {
        let had_interim = &mut self.drafts[MessageKind::Response as usize].had_interim;
        if exchange.text(Text::Status) == Some(b"100") && !std::mem::replace(had_interim, true) {
            self.inspect(MessageKind::Response, exchange, sink);
        }
    }

    fn inspect(&self, direction: MessageKind, exchange: Exchange<'_>, sink: MessageSink<'_>) {
        let request = self.unanswered.iter().find(|it| it.0 == exchange.number());
        let request_headers =
            request.map_or(&self.drafts[MessageKind::Request as usize].headers, |it| &it.1);
        let draft = &self.drafts[direction as usize];
        let inspection = Inspection::new(direction, exchange, draft, request_headers);
        sink(self.side(direction), Ok(Message::Http(inspection)));
        if !draft.trailers.trim_ascii().is_empty() {
            let again = Inspection { with_trailers: true, ..inspection };
            sink(self.side(direction), Ok(Message::Http(again)));
        }
    }
}
