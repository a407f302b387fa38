//! A safe wrapper around `suricata-htp`, Suricata's own HTTP parser, which exports only a C
//! interface.
//!
//! The parser is set up as the stock `suricata.yaml` has it, so it splits and normalises as
//! Suricata does. It calls back while it is fed, and each call becomes a [`ParserEvent`].

use std::ffi::c_void;
use std::ops::ControlFlow;
use std::ptr::{null, null_mut};

use suricata_htp::HtpStatus;
use suricata_htp::bstr::Bstr;
use suricata_htp::c_api::config as setup;
use suricata_htp::c_api::connection::htp_conn_next_log;
use suricata_htp::c_api::connection_parser as connp;
use suricata_htp::c_api::log::htp_log_free;
use suricata_htp::c_api::transaction as tx;
use suricata_htp::c_api::uri::{htp_uri_hostname, htp_uri_path};
use suricata_htp::config::{Config, HtpServerPersonality};
use suricata_htp::connection_parser::{ConnectionParser, HtpStreamState};
use suricata_htp::transaction::{
    Data, Header, HtpRequestProgress, HtpResponseProgress, Transaction,
};

use super::MessageKind;

/// The longest line. Suricata's own limit is 18,000 bytes, and Snort's a little under this.
pub const LINE_LIMIT: usize = 64 << 10;

/// What the parser has come to in a request or a response.
pub enum ParserEvent<'a> {
    /// More of the header lines, as they were sent.
    Headers(&'a [u8]),
    Trailers(&'a [u8]),
    /// More of the body, dechunked and decompressed.
    Body(&'a [u8]),
    End,
}

/// Takes each event. `Break` stops the parser for good in that direction.
pub type Handler<'a> =
    &'a mut dyn FnMut(MessageKind, Exchange<'_>, ParserEvent<'_>) -> ControlFlow<()>;

/// The parser of one connection. It owns the pointer, which is valid until it is dropped.
pub struct Parser(*mut ConnectionParser);

impl Parser {
    pub fn new() -> Parser {
        thread_local!(static CONFIG: *const Config = configuration());
        // SAFETY: the configuration is never freed or changed, and addresses may be null.
        unsafe {
            let parser = connp::htp_connp_create(CONFIG.with(|config| *config));
            connp::htp_connp_open(parser, null(), 0, null(), 0, null());
            Parser(parser)
        }
    }

    /// Gives the state in which the parser is left, and how many of the bytes it used.
    pub fn feed(
        &mut self,
        direction: MessageKind,
        data: &[u8],
        handler: Handler<'_>,
    ) -> (HtpStreamState, usize) {
        // SAFETY: the pointer and the length are those of a slice.
        unsafe { self.push(direction, data.as_ptr(), data.len(), handler) }
    }

    /// Tells of bytes that are missing. Only in a body can the parser pass over them.
    pub fn skip(
        &mut self,
        direction: MessageKind,
        length: usize,
        handler: Handler<'_>,
    ) -> HtpStreamState {
        // SAFETY: a null pointer with a length is how the parser is told of a hole.
        unsafe { self.push(direction, null(), length, handler).0 }
    }

    /// Ends the messages that only the end of the connection ends.
    pub fn close(&mut self, handler: Handler<'_>) {
        // SAFETY: the parser is valid, and the time may be null.
        self.with_handler(handler, |parser| unsafe { connp::htp_connp_close(parser, null()) });
    }

    /// The exchange to which the next bytes in this direction belong.
    pub fn current(&mut self, direction: MessageKind) -> Option<Exchange<'_>> {
        let get = match direction {
            MessageKind::Request => connp::htp_connp_get_request_tx,
            MessageKind::Response => connp::htp_connp_get_response_tx,
        };
        // SAFETY: the parser is valid, and cannot change while the result borrows it.
        unsafe { get(self.0).as_ref().map(Exchange) }
    }

    /// Frees the exchanges that have ended, and the warnings that the parser has logged.
    pub fn tidy(&mut self) {
        let mut place = 0;
        // SAFETY: the parser is valid, and no exchange is in use after it has been freed.
        unsafe {
            while let Some(exchange) =
                connp::htp_connp_tx_index(self.0, place).as_ref().map(Exchange)
            {
                if exchange.has_ended(MessageKind::Request)
                    && exchange.has_ended(MessageKind::Response)
                {
                    tx::htp_tx_destroy(self.0, exchange.number());
                } else {
                    place += 1;
                }
            }
            while let Some(log) = htp_conn_next_log(connp::htp_connp_connection(self.0)).as_mut() {
                htp_log_free(log);
            }
        }
    }

    /// # Safety
    /// `data` must be null, or point to `length` bytes.
    unsafe fn push(
        &mut self,
        direction: MessageKind,
        data: *const u8,
        length: usize,
        handler: Handler<'_>,
    ) -> (HtpStreamState, usize) {
        // SAFETY: the parser is valid, the time may be null, and the caller answers for the data.
        let (state, used) = self.with_handler(handler, |parser| unsafe {
            match direction {
                MessageKind::Request => (
                    connp::htp_connp_request_data(parser, null(), data.cast(), length),
                    connp::htp_connp_request_data_consumed(parser),
                ),
                MessageKind::Response => (
                    connp::htp_connp_response_data(parser, null(), data.cast(), length),
                    connp::htp_connp_response_data_consumed(parser),
                ),
            }
        });
        (state, usize::try_from(used).map_or(length, |used| used.min(length)))
    }

    fn with_handler<R>(
        &mut self,
        mut handler: Handler<'_>,
        work: impl FnOnce(*mut ConnectionParser) -> R,
    ) -> R {
        // SAFETY: the parser is valid. It holds the handler's address only while `work` runs.
        unsafe {
            connp::htp_connp_set_user_data(self.0, (&raw mut handler).cast::<c_void>());
            let result = work(self.0);
            connp::htp_connp_set_user_data(self.0, null_mut());
            result
        }
    }
}

impl Drop for Parser {
    fn drop(&mut self) {
        // SAFETY: the parser is valid, and is not used again.
        unsafe { connp::htp_connp_destroy_all(self.0) }
    }
}

fn configuration() -> *const Config {
    let config = setup::htp_config_create();
    // SAFETY: the configuration has just been made, and nothing else has it yet.
    unsafe {
        setup::htp_config_set_parse_request_cookies(config, 0);
        setup::htp_config_set_allow_space_uri(config, true);
        setup::htp_config_set_plusspace_decode(config, 0);
        setup::htp_config_set_request_decompression(config, 1);
        setup::htp_config_set_server_personality(config, HtpServerPersonality::IDS);
        setup::htp_config_set_convert_lowercase(config, 0);
        setup::htp_config_set_lzma_layers(config, 0);
        setup::htp_config_set_field_limit(config, LINE_LIMIT);
        // Results must not depend on how busy the machine is. Sizes are limited instead.
        setup::htp_config_set_compression_time_limit(config, u32::MAX);

        setup::htp_config_register_request_header_data(config, on_data::<true, HEADERS>);
        setup::htp_config_register_request_trailer_data(config, on_data::<true, TRAILERS>);
        setup::htp_config_register_request_body_data(config, on_data::<true, BODY>);
        setup::htp_config_register_request_complete(config, on_end::<true>);
        setup::htp_config_register_response_header_data(config, on_data::<false, HEADERS>);
        setup::htp_config_register_response_trailer_data(config, on_data::<false, TRAILERS>);
        setup::htp_config_register_response_body_data(config, on_data::<false, BODY>);
        setup::htp_config_register_response_complete(config, on_end::<false>);
    }
    config
}

const HEADERS: u8 = 0;
const TRAILERS: u8 = 1;
const BODY: u8 = 2;

unsafe extern "C" fn on_data<const IS_REQUEST: bool, const PART: u8>(
    parser: *const ConnectionParser,
    data: *mut Data<'_>,
) -> HtpStatus {
    // SAFETY: the parser passes itself and data that is valid for this call. A hole has no bytes.
    unsafe {
        let (start, length) = (tx::htp_tx_data_data(data), tx::htp_tx_data_len(data));
        if start.is_null() || length <= 0 {
            return HtpStatus::OK;
        }
        let bytes = std::slice::from_raw_parts(start, length as usize);
        let event = match PART {
            HEADERS => ParserEvent::Headers(bytes),
            TRAILERS => ParserEvent::Trailers(bytes),
            _ => ParserEvent::Body(bytes),
        };
        deliver(parser, IS_REQUEST, tx::htp_tx_data_tx(data), event)
    }
}

unsafe extern "C" fn on_end<const IS_REQUEST: bool>(
    parser: *const ConnectionParser,
    transaction: *mut Transaction,
) -> HtpStatus {
    // SAFETY: the parser passes itself and one of its transactions.
    unsafe { deliver(parser, IS_REQUEST, transaction, ParserEvent::End) }
}

/// # Safety
/// The pointers must be those that a callback was given.
unsafe fn deliver(
    parser: *const ConnectionParser,
    is_request: bool,
    transaction: *const Transaction,
    event: ParserEvent<'_>,
) -> HtpStatus {
    let direction = if is_request { MessageKind::Request } else { MessageKind::Response };
    // SAFETY: the user data is null or the handler that `with_handler` lends, which cannot reach the
    // parser, and so is not called again before it returns.
    let (handler, transaction) = unsafe {
        (connp::htp_connp_user_data(parser).cast::<Handler<'_>>().as_mut(), transaction.as_ref())
    };
    match handler.zip(transaction).map(|(handler, it)| handler(direction, Exchange(it), event)) {
        Some(ControlFlow::Break(())) => HtpStatus::STOP,
        _ => HtpStatus::OK,
    }
}

/// A request and its response, as far as they have been parsed.
#[derive(Clone, Copy)]
pub struct Exchange<'a>(&'a Transaction);

/// A part of a start line, or something worked out from the request.
#[derive(Clone, Copy)]
pub enum Text {
    Line(MessageKind),
    Version(MessageKind),
    Method,
    RawUri,
    Uri,
    Path,
    /// From the URI or else the `Host` header, in lower case and without a port.
    Host,
    UriHost,
    Status,
    Reason,
}

impl<'a> Exchange<'a> {
    pub fn text(self, text: Text) -> Option<&'a [u8]> {
        let it = self.0;
        // SAFETY: each call takes null or a valid pointer, and gives null or a part of the
        // transaction, which is borrowed for `'a`.
        let found: Option<&'a Bstr> = unsafe {
            match text {
                Text::Line(MessageKind::Request) => tx::htp_tx_request_line(it),
                Text::Line(MessageKind::Response) => tx::htp_tx_response_line(it),
                Text::Version(MessageKind::Request) => tx::htp_tx_request_protocol(it),
                Text::Version(MessageKind::Response) => tx::htp_tx_response_protocol(it),
                Text::Method => tx::htp_tx_request_method(it),
                Text::RawUri => tx::htp_tx_request_uri(it),
                Text::Uri => tx::htp_tx_normalized_uri(it),
                Text::Path => htp_uri_path(tx::htp_tx_parsed_uri(it)),
                Text::Host => tx::htp_tx_request_hostname(it),
                Text::UriHost => htp_uri_hostname(tx::htp_tx_parsed_uri(it)),
                Text::Status => tx::htp_tx_response_status(it),
                Text::Reason => tx::htp_tx_response_message(it),
            }
            .as_ref()
        };
        found.map(|bytes| &bytes[..])
    }

    /// In their order, trailers last. The values of a repeated name are joined with `, `.
    pub fn headers(self, direction: MessageKind) -> &'a [Header] {
        let get = match direction {
            MessageKind::Request => tx::htp_tx_request_headers,
            MessageKind::Response => tx::htp_tx_response_headers,
        };
        // SAFETY: it gives null or a part of the transaction, which is borrowed for `'a`.
        unsafe { get(self.0).as_ref() }.map_or(&[], |headers| &headers.elements)
    }

    pub fn header(self, direction: MessageKind, name: &str) -> Option<&'a [u8]> {
        let is_named = |header: &&Header| header.name.eq_ignore_ascii_case(name.as_bytes());
        self.headers(direction).iter().find(is_named).map(|header| &header.value[..])
    }

    /// Counts from 0 in its connection.
    pub fn number(self) -> usize {
        // SAFETY: the transaction is valid.
        unsafe { tx::htp_tx_index(self.0) }
    }

    /// The bytes that the body has taken on the wire so far.
    pub fn sent_length(self, direction: MessageKind) -> u64 {
        let get = match direction {
            MessageKind::Request => tx::htp_tx_request_message_len,
            MessageKind::Response => tx::htp_tx_response_message_len,
        };
        // SAFETY: the transaction is valid.
        unsafe { get(self.0) }.max(0) as u64
    }

    pub fn has_started(self, direction: MessageKind) -> bool {
        !self.is_at(direction, (HtpRequestProgress::NOT_STARTED, HtpResponseProgress::NOT_STARTED))
    }

    pub fn has_ended(self, direction: MessageKind) -> bool {
        self.is_at(direction, (HtpRequestProgress::COMPLETE, HtpResponseProgress::COMPLETE))
    }

    fn is_at(
        self,
        direction: MessageKind,
        stage: (HtpRequestProgress, HtpResponseProgress),
    ) -> bool {
        // SAFETY: the transaction is valid.
        unsafe {
            match direction {
                MessageKind::Request => tx::htp_tx_request_progress(self.0) == stage.0,
                MessageKind::Response => tx::htp_tx_response_progress(self.0) == stage.1,
            }
        }
    }
}
