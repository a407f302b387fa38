//! The part of a TLS handshake that is sent in the clear: the hellos and the certificates.
//!
//! Records are only an envelope. A handshake message may span several, and a record may hold several
//! messages, so the records' contents are joined before messages are cut from them.

mod certificate;
mod hello;

use nom::Parser;
use nom::multi::length_data;
use nom::number::complete::{be_u8, be_u24};

use super::{Listing, Message, MessageSink, Recognition};
use crate::capture::Trouble;
pub(super) use certificate::BUFFERS as CERTIFICATE_BUFFERS;
pub(super) use hello::BUFFERS as HELLO_BUFFERS;

const CHANGE_CIPHER: u8 = 20;
const ALERT: u8 = 21;
const HANDSHAKE: u8 = 22;
const RECORD_HEADER_LENGTH: usize = 5;

const CLIENT_HELLO: u8 = 1;
const SERVER_HELLO: u8 = 2;
const CERTIFICATE: u8 = 11;
/// Far above any real chain of certificates.
const MESSAGE_LIMIT: usize = 1 << 20;

/// Whether data starts with a record that starts a hello or a list of certificates.
pub(super) fn probe(data: &[u8]) -> Recognition {
    match data {
        [HANDSHAKE, 3, 0..=4, _, _, CLIENT_HELLO | SERVER_HELLO | CERTIFICATE, ..] => {
            Recognition::Yes
        }
        // A warning, as of an unknown server name, may come first.
        [ALERT, 3, 0..=4, 0, 2, 1, ..] => Recognition::Yes,
        [HANDSHAKE | ALERT] | [HANDSHAKE | ALERT, 3, ..] if data.len() <= RECORD_HEADER_LENGTH => {
            Recognition::Undecided
        }
        _ => Recognition::No,
    }
}

/// One direction of a handshake.
#[derive(Default)]
pub(super) struct Handshake {
    /// As much of the current record's header as has come.
    header: Vec<u8>,
    /// How much of the record is still to come after its header.
    remaining: usize,
    /// The contents of handshake records, from the start of a message.
    unread: Vec<u8>,
    /// The sender has changed its cipher, so only a second hello can still be in the clear.
    is_encrypted: bool,
    /// The values of the latest hello, which a rule may test together with the certificates.
    hello: Vec<(&'static str, Vec<u8>)>,
}

impl Handshake {
    /// Gives `false` once there is nothing more to read.
    pub(super) fn feed(&mut self, side: usize, mut data: &[u8], sink: MessageSink<'_>) -> bool {
        while let Some(&first) = data.first() {
            if self.header.len() < RECORD_HEADER_LENGTH {
                self.header.push(first);
                data = &data[1..];
                match self.header[..] {
                    [CHANGE_CIPHER | ALERT | HANDSHAKE, 3, _, high, low] => {
                        self.remaining = u16::from_be_bytes([high, low]).into();
                    }
                    [_, _, _, _, _] => return false,
                    _ => continue,
                }
            }
            let content;
            (content, data) = data.split_at(self.remaining.min(data.len()));
            self.remaining -= content.len();
            self.is_encrypted |= self.header[0] == CHANGE_CIPHER;
            if self.header[0] == HANDSHAKE {
                self.unread.extend(content);
                self.read_messages(side, sink);
            }
            if self.unread.len() > MESSAGE_LIMIT {
                sink(side, Err(Trouble::BadMessage("TLS")));
                return false;
            }
            if self.remaining == 0 {
                self.header.clear();
                if self.is_encrypted {
                    self.unread.clear();
                }
            }
        }
        true
    }

    fn read_messages(&mut self, side: usize, sink: MessageSink<'_>) {
        let mut rest = &self.unread[..];
        while let Ok((after, (kind, body))) = (be_u8::<_, ()>, length_data(be_u24)).parse(rest) {
            rest = after;
            let listing = match kind {
                CLIENT_HELLO | SERVER_HELLO => hello::read(body, kind == CLIENT_HELLO),
                CERTIFICATE => certificate::read(body, &self.hello),
                _ => continue,
            };
            match listing {
                Some(listing) => {
                    sink(side, Ok(Message::Listed(&listing)));
                    if kind != CERTIFICATE {
                        let Listing { values, .. } = listing;
                        self.hello = values;
                    }
                }
                None if self.is_encrypted => {}
                None => sink(side, Err(Trouble::BadMessage("TLS"))),
            }
        }
        self.unread.drain(..self.unread.len() - rest.len());
    }

    /// Whether a message has started and not ended.
    pub(super) fn is_amid_message(&self) -> bool {
        !self.unread.is_empty() && !self.is_encrypted
    }

    pub(super) fn heap_memory(&self) -> usize {
        let hello = self.hello.iter().map(|entry| size_of_val(entry) + entry.1.capacity());
        self.unread.capacity() + hello.sum::<usize>()
    }
}
