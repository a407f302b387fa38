//! An HTTP message as it stands when it is inspected.
//!
//! The parser keeps the start line and the parsed headers, but not the raw headers or the body. A
//! [`Draft`] collects those, and an [`Inspection`] joins the two, to give any buffer's values.

use suricata_htp::transaction::Header;

use super::htp::Exchange;
use super::{MessageKind, multipart, snort, suricata};
use crate::application::BufferValues;
use crate::host::Host;

/// No host divides a body that is shorter than this, unless it runs inline.
const SECTION: u64 = 14 << 10;
/// The same for the packed bytes of a compressed body, in Snort.
const PACKED_SECTION: u64 = 1 << 10;

/// What is kept of the message that is being read, beside what the parser keeps.
#[derive(Default)]
pub struct Draft {
    /// As they were sent, with the empty line that ends them.
    pub(super) headers: Vec<u8>,
    pub(super) trailers: Vec<u8>,
    /// The parser's headers when a chunked body started. It goes on to merge trailers into its own.
    pub(super) before_trailers: Option<Vec<Header>>,
    /// The latest window of the body.
    pub(super) body: Vec<u8>,
    pub(super) body_length: u64,
    pub(super) has_hole: bool,
    /// The status line of a `100 Continue` before this response has been inspected.
    pub(super) had_interim: bool,
    /// An estimate of what the parser holds for this message.
    pub(super) parser_memory: usize,
}

/// One look at a message.
#[derive(Clone, Copy)]
pub struct Inspection<'a> {
    pub direction: MessageKind,
    pub(super) exchange: Exchange<'a>,
    pub(super) draft: &'a Draft,
    /// The request's headers as they were sent.
    pub(super) request_headers: &'a [u8],
    /// Suricata looks a second time after trailers, and then shows them among the headers.
    pub(super) with_trailers: bool,
}

impl<'a> Inspection<'a> {
    pub(super) fn new(
        direction: MessageKind,
        exchange: Exchange<'a>,
        draft: &'a Draft,
        request_headers: &'a [u8],
    ) -> Self {
        Inspection { direction, exchange, draft, request_headers, with_trailers: false }
    }

    pub fn values(self, host: Host, buffer: &str) -> Option<BufferValues<'a>> {
        let (name, parameter) = buffer.split_once(':').unwrap_or((buffer, ""));
        match host {
            Host::Suricata => suricata::values(self, name, parameter),
            Host::Snort2 | Host::Snort3 => snort::values(self, host, name, parameter),
        }
    }

    pub fn is_in_sections(self, host: Host) -> bool {
        let is_packed = host != Host::Suricata && self.header("content-encoding").is_some();
        self.draft.body_length > SECTION
            || self.draft.has_hole
            || (is_packed && self.exchange.sent_length(self.direction) > PACKED_SECTION)
    }

    pub fn is_sequel(self) -> bool {
        self.with_trailers || self.draft.body_length > self.draft.body.len() as u64
    }

    pub fn decoded_payload(self) -> BufferValues<'a> {
        let is_coded =
            self.header("content-encoding").or(self.header("transfer-encoding")).is_some();
        let body = is_coded.then_some(&self.draft.body[..]).map(Into::into);
        body.into_iter().chain(snort::narrowed_body(self).map(Into::into)).collect()
    }

    pub(super) fn header(self, name: &str) -> Option<&'a [u8]> {
        self.exchange.header(self.direction, name)
    }

    /// The parts of a `multipart/form-data` request.
    pub(super) fn uploads(self) -> Vec<multipart::Upload<'a>> {
        let kind = self.header("content-type").filter(|_| self.direction == MessageKind::Request);
        kind.map(|kind| multipart::uploads(kind, &self.draft.body)).unwrap_or_default()
    }
}
