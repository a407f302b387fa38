//! Finds out which protocol each direction of a TCP connection speaks, and feeds its parser.
//!
//! A direction with no parser is probed again at the start of each segment. That one rule picks up
//! a flow whose start is missing, a flow after a hole or a fault, STARTTLS, and what goes through a
//! SOCKS or CONNECT tunnel.

use super::http::{self, Ending, MessageKind};
use super::{MessageSink, Recognition, dns, tls};
use crate::capture::{Footprint, Trouble};

/// The most bytes that are held while it is not known what they are.
const HOLD_LIMIT: usize = 20 << 10;

/// Both directions of a TCP connection.
pub struct Conversation {
    /// Of side 0, then of side 1.
    ports: [u16; 2],
    sides: [Speaker; 2],
    /// The two directions of HTTP depend on each other, so they share a parser.
    http: Option<http::Connection>,
}

#[derive(Default)]
struct Speaker {
    /// The offset that comes next if there is no hole.
    next: i64,
    state: State,
    /// Unrecognised bytes that this side sent before its peer sent any. If the peer turns out to
    /// speak HTTP, they are replayed to the HTTP parser.
    opening: Vec<u8>,
}

enum State {
    /// With the bytes that may yet turn out to start a message.
    Seeking(Vec<u8>),
    /// While it `is_adrift`, the parser may be out of step with the messages: it has missed bytes.
    Http {
        direction: MessageKind,
        is_adrift: bool,
    },
    Tls(Box<tls::Handshake>),
    Dns(dns::Framing),
}

impl Default for State {
    fn default() -> State {
        State::Seeking(Vec::new())
    }
}

impl Conversation {
    pub fn new(ports: [u16; 2]) -> Conversation {
        Conversation { ports, sides: Default::default(), http: None }
    }

    /// Takes the next bytes of one side, and their offset in its stream.
    pub fn feed(&mut self, side: usize, offset: i64, data: &[u8], sink: MessageSink<'_>) {
        // Offsets start again when a new connection uses the same ports.
        if offset < self.sides[side].next {
            self.finish(sink);
        }
        if offset > self.sides[side].next {
            self.hole(side, (offset - self.sides[side].next) as usize, sink);
        }
        self.sides[side].next = offset + data.len() as i64;
        // This ends: bytes come back only from a parser that has used some.
        let mut unused = self.step(side, data, sink);
        while !unused.is_empty() {
            unused = self.step(side, &unused, sink);
        }
        if !matches!(&self.sides[side].state, State::Seeking(held) if !held.is_empty()) {
            self.sides[1 - side].opening = Vec::new();
        }
    }

    /// Gives out the messages that have started and not ended, and forgets all.
    pub fn finish(&mut self, sink: MessageSink<'_>) {
        self.end_http(sink);
        (0..2).for_each(|side| self.abandon(side, sink));
        self.sides = Default::default();
    }

    fn hole(&mut self, side: usize, length: usize, sink: MessageSink<'_>) {
        match (&mut self.sides[side].state, &mut self.http) {
            (State::Http { direction, is_adrift }, Some(http)) => {
                *is_adrift |= !http.pass_hole(*direction, length, sink);
            }
            _ => self.abandon(side, sink),
        }
    }

    fn abandon(&mut self, side: usize, sink: MessageSink<'_>) {
        if matches!(std::mem::take(&mut self.sides[side].state), State::Tls(it) if it.is_amid_message())
        {
            sink(side, Err(Trouble::BadMessage("TLS")));
        }
    }

    /// Gives back the bytes that are to be probed afresh.
    fn step(&mut self, side: usize, data: &[u8], sink: MessageSink<'_>) -> Vec<u8> {
        let ports = [self.ports[side], self.ports[1 - side]];
        let goes_on = match &mut self.sides[side].state {
            State::Seeking(held) if held.is_empty() => return self.seek(side, data, sink),
            State::Seeking(held) => {
                let (length, mut joined) = (held.len(), std::mem::take(held));
                joined.extend(data);
                // The held bytes are dropped if this segment makes a better start without them.
                let is_better =
                    probe(&joined, ports, false).is_err() || http::starts_with_method(data);
                let is_lost = is_better
                    && !http::starts_with_method(&joined)
                    && probe(data, ports, false).is_ok();
                return self.seek(side, &joined[if is_lost { length } else { 0 }..], sink);
            }
            State::Http { direction, is_adrift }
                if *is_adrift && probe(data, ports, false).is_ok() =>
            {
                let is_idle = self.http.as_mut().is_some_and(|it| it.is_idle(*direction));
                if is_idle && http::probe(data, false) == Ok(*direction) {
                    *is_adrift = false;
                } else {
                    self.end_http(sink);
                }
                return self.step(side, data, sink);
            }
            &mut State::Http { direction, .. } => {
                return self.feed_http(side, direction, data, sink);
            }
            State::Tls(handshake) => handshake.feed(side, data, sink),
            State::Dns(framing) => framing.feed(side, data, ports, sink),
        };
        if !goes_on {
            self.sides[side].state = State::default();
        }
        Vec::new()
    }

    fn seek(&mut self, side: usize, data: &[u8], sink: MessageSink<'_>) -> Vec<u8> {
        let peer_is_silent = self.sides[1 - side].next == 0;
        let Speaker { state, opening, next } = &mut self.sides[side];
        let is_first = *next == data.len() as i64;
        *state = match probe(data, [self.ports[side], self.ports[1 - side]], is_first) {
            Ok(Application::Tls) => State::Tls(Box::default()),
            Ok(Application::Dns) => State::Dns(dns::Framing::default()),
            Ok(Application::Http(direction)) => {
                return self.start_http(side, direction, data, sink);
            }
            Ok(Application::Undecoded(name)) => {
                sink(side, Err(Trouble::Undecoded(name)));
                return Vec::new();
            }
            Err(Recognition::Undecided) if data.len() < HOLD_LIMIT => {
                *state = State::Seeking(data.into());
                return Vec::new();
            }
            Err(_) => {
                if peer_is_silent {
                    opening.extend(&data[..data.len().min(HOLD_LIMIT - opening.len())]);
                }
                return Vec::new();
            }
        };
        self.step(side, data, sink)
    }

    /// As in Suricata, HTTP in one direction makes the other HTTP too, whatever it starts with.
    fn start_http(
        &mut self,
        side: usize,
        direction: MessageKind,
        data: &[u8],
        sink: MessageSink<'_>,
    ) -> Vec<u8> {
        self.end_http(sink);
        let is_request = direction == MessageKind::Request;
        self.http = Some(http::Connection::new(if is_request { side } else { 1 - side }));
        self.sides[side].state = State::Http { direction, is_adrift: false };
        let (peer, mut replay) = (&mut self.sides[1 - side], Vec::new());
        if let State::Seeking(held) = &peer.state {
            let earlier = [&std::mem::take(&mut peer.opening)[..], held].concat();
            if peer.next == earlier.len() as i64 {
                replay = earlier;
            }
            peer.state = State::Http { direction: direction.opposite(), is_adrift: peer.next > 0 };
        }
        // Whichever came first in the capture, the request goes first.
        if is_request {
            let unused = self.feed_http(side, direction, data, sink);
            self.feed_http(1 - side, MessageKind::Response, &replay, sink);
            return unused;
        }
        self.feed_http(1 - side, MessageKind::Request, &replay, sink);
        self.feed_http(side, direction, data, sink)
    }

    fn feed_http(
        &mut self,
        side: usize,
        direction: MessageKind,
        data: &[u8],
        sink: MessageSink<'_>,
    ) -> Vec<u8> {
        let http = self.http.as_mut().filter(|_| !data.is_empty());
        let Some(Err(halt)) = http.map(|http| http.feed(direction, data, sink)) else {
            return Vec::new();
        };
        match halt.ending {
            Ending::Fault => self.sides[side].state = State::Http { direction, is_adrift: true },
            Ending::Refusal => self.sides[side].state = State::default(),
            Ending::Handover => self.end_http(sink),
        }
        // A new parser must get further than this one, or the same bytes would go round for ever.
        if halt.used > 0 || halt.had_earlier_data { data[halt.used..].into() } else { Vec::new() }
    }

    fn end_http(&mut self, sink: MessageSink<'_>) {
        if let Some(http) = self.http.take() {
            http.finish(sink);
        }
        for side in self.sides.iter_mut().filter(|it| matches!(it.state, State::Http { .. })) {
            side.state = State::default();
        }
    }
}

#[derive(PartialEq, Eq)]
enum Application {
    Http(MessageKind),
    /// It has some of the same buffers, so its flows are counted.
    Undecoded(&'static str),
    Tls,
    Dns,
}

/// The protocol of which `data` starts a message. `is_first` if it also starts the stream.
fn probe(data: &[u8], ports: [u16; 2], is_first: bool) -> Result<Application, Recognition> {
    // Only the client's side counts, which is taken to be the one with the higher port.
    let is_smb =
        matches!(data, [0, _, _, _, 0xfe | 0xff, b'S', b'M', b'B', ..]) && ports[0] > ports[1];
    let is_greeting =
        matches!(&*data[..data.len().min(5)].to_ascii_uppercase(), b"EHLO " | b"HELO ");
    match (http::probe(data, is_first), tls::probe(data), dns::probe(data, ports)) {
        _ if data.starts_with(b"PRI * HTTP/2") => Ok(Application::Undecoded("HTTP/2")),
        _ if is_first && is_greeting => Ok(Application::Undecoded("SMTP")),
        _ if is_first && is_smb => Ok(Application::Undecoded("SMB")),
        (Ok(direction), ..) => Ok(Application::Http(direction)),
        (_, Recognition::Yes, _) => Ok(Application::Tls),
        (.., Recognition::Yes) => Ok(Application::Dns),
        (Err(Recognition::No), Recognition::No, Recognition::No) => Err(Recognition::No),
        _ => Err(Recognition::Undecided),
    }
}

impl Footprint for Conversation {
    fn heap_memory(&self) -> usize {
        let of_side = |side: &Speaker| match &side.state {
            State::Seeking(held) => held.capacity(),
            State::Http { .. } => 0,
            State::Tls(handshake) => size_of::<tls::Handshake>() + handshake.heap_memory(),
            State::Dns(framing) => framing.heap_memory(),
        };
        self.sides.iter().map(|side| of_side(side) + side.opening.capacity()).sum::<usize>()
            + self.http.as_ref().map_or(0, http::Connection::heap_memory)
    }
}
