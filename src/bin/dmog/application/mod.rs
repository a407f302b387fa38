//! From TCP streams and UDP datagrams to the buffers of HTTP/1, DNS and TLS. Nothing here knows of
//! rules.
//!
//! A protocol is recognised by its bytes, on any port. Each request, response or handshake message
//! becomes a [`Message`], which is then asked for the values of one buffer after another.

mod conversation;
pub mod dns;
mod http;
mod tls;

use std::borrow::Cow;

pub use conversation::Conversation;

use crate::capture::Trouble;
use crate::host::Host;

/// What one buffer holds. Most have one value, some have several, and an absent one has none.
pub type BufferValues<'a> = Vec<Cow<'a, [u8]>>;

/// Takes each message, with the side that sent it: 0 or 1.
pub type MessageSink<'a> = &'a mut dyn FnMut(usize, Result<Message<'_>, Trouble>);

/// The buffers that a host inspects together.
#[derive(Clone, Copy)]
pub enum Message<'a> {
    Http(http::Inspection<'a>),
    /// Of DNS or TLS, which only Suricata has buffers for.
    Listed(&'a Listing),
}

/// A message whose values have all been worked out.
pub struct Listing {
    /// The buffers that this kind of message can have. One of these with no value is absent.
    buffers: &'static [&'static [&'static str]],
    values: Vec<(&'static str, Vec<u8>)>,
}

impl Listing {
    fn add(&mut self, buffer: &'static str, value: impl Into<Vec<u8>>) {
        debug_assert!(self.speaks_for(buffer));
        self.values.push((buffer, value.into()));
    }

    fn speaks_for(&self, buffer: &str) -> bool {
        self.buffers.iter().any(|names| names.contains(&buffer))
    }
}

impl<'a> Message<'a> {
    /// The values of the buffer with this canonical name, as `host` reads them. `None` means that
    /// the message says nothing about that buffer.
    pub fn values(self, host: Host, buffer: &str) -> Option<BufferValues<'a>> {
        match self {
            Message::Http(inspection) => inspection.values(host, buffer),
            Message::Listed(listing) if host == Host::Suricata && listing.speaks_for(buffer) => {
                let values = listing.values.iter().filter(|(name, _)| *name == buffer);
                Some(values.map(|(_, value)| value.into()).collect())
            }
            Message::Listed(_) => None,
        }
    }

    /// The buffers in which to look for bytes that a rule sought in another.
    pub fn buffers(self) -> Vec<&'static str> {
        match self {
            Message::Http(_) => http::MAIN_BUFFERS.into(),
            Message::Listed(listing) => listing.buffers.concat(),
        }
    }

    /// Whether this is an HTTP request.
    pub fn is_request(self) -> bool {
        matches!(self, Message::Http(it) if it.direction == http::MessageKind::Request)
    }

    /// Whether the same message has been given before, with less of its body or without trailers.
    pub fn is_sequel(self) -> bool {
        matches!(self, Message::Http(it) if it.is_sequel())
    }

    /// Whether `buffer` is one of a request, which Snort also shows with the response.
    pub fn is_borrowed(self, buffer: &str) -> bool {
        matches!(self, Message::Http(_)) && !self.is_request() && http::is_of_request(buffer)
    }

    /// What Snort shows as the payload, where that is not what was sent: a decoded HTTP body.
    pub fn decoded_payload(self) -> BufferValues<'a> {
        match self {
            Message::Http(inspection) => inspection.decoded_payload(),
            Message::Listed(_) => Vec::new(),
        }
    }

    /// Whether `buffer` is a body that `host` may inspect in sections, which start anywhere in it.
    pub fn is_in_sections(self, host: Host, buffer: &str) -> bool {
        matches!(self, Message::Http(it) if it.is_in_sections(host) && http::is_body(buffer))
    }
}

/// Whether some message can give this buffer as `host` reads it.
pub fn decodes(host: Host, buffer: &str) -> bool {
    let listed =
        [dns::BUFFERS, dns::MULTICAST_BUFFERS, tls::HELLO_BUFFERS, tls::CERTIFICATE_BUFFERS];
    http::decodes(host, buffer)
        || (host == Host::Suricata && listed.iter().any(|names| names.contains(&buffer)))
}

/// Whether bytes start a message of some protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Recognition {
    Yes,
    No,
    /// More bytes will tell.
    Undecided,
}

impl Recognition {
    /// Tests the first `N` bytes.
    fn on<const N: usize>(data: &[u8], test: impl Fn(&[u8; N]) -> bool) -> Recognition {
        match data.first_chunk().map(test) {
            Some(true) => Recognition::Yes,
            Some(false) => Recognition::No,
            None => Recognition::Undecided,
        }
    }
}
