//! The names in a DNS message, with dots between their labels and in their own case.
//!
//! It is as lenient as Suricata: a name may hold any byte, and a fault after the questions costs
//! only the records from there on.

use nom::multi::length_data;
use nom::number::complete::{be_u8, be_u16, be_u32};
use nom::{IResult, Parser};

use super::{Listing, Message, MessageSink, Recognition};
use crate::capture::Trouble;

pub(super) const BUFFERS: &[&str] = &[
    "dns.queries.rrname",
    "dns.answers.rrname",
    "dns.authorities.rrname",
    "dns.additionals.rrname",
    "dns.response.rrname",
    "dns.query",
    "dns.query.name",
    "dns.answer.name",
];
/// In the order of [`BUFFERS`].
pub(super) const MULTICAST_BUFFERS: &[&str] = &[
    "mdns.queries.rrname",
    "mdns.answers.rrname",
    "mdns.authorities.rrname",
    "mdns.additionals.rrname",
    "mdns.response.rrname",
];
/// The place in those lists of the buffer with every name of a response.
const RESPONSE: usize = 4;

const PORT: u16 = 53;
const MULTICAST_PORT: u16 = 5353;
const HEADER_LENGTH: usize = 12;
/// Suricata cuts a name at this length, and after this many labels and pointers.
const NAME_LIMIT: usize = 1025;
const STEP_LIMIT: usize = 256;

/// Reads a UDP datagram, if it is DNS. `ports` are the source's and the destination's.
pub fn datagram(data: &[u8], ports: [u16; 2], sink: MessageSink<'_>) {
    match read(data, ports) {
        Some(listing) => sink(0, Ok(Message::Listed(&listing))),
        None if ports.contains(&PORT) && !data.is_empty() => {
            sink(0, Err(Trouble::BadMessage("DNS")));
        }
        None => {}
    }
}

/// Whether TCP data starts with the length and the header of a message.
pub(super) fn probe(data: &[u8], ports: [u16; 2]) -> Recognition {
    Recognition::on(data, |start: &[u8; 2 + HEADER_LENGTH]| {
        let word = |at: usize| usize::from(u16::from_be_bytes([start[at], start[at + 1]]));
        let (length, questions) = (word(0), word(6));
        let records = questions + word(8) + word(10) + word(12);
        // Each question and each record takes at least five bytes.
        length >= HEADER_LENGTH + 5 * records && (questions == 1 || ports.contains(&PORT))
    })
}

/// One direction of DNS over TCP, where each message follows its length.
#[derive(Default)]
pub(super) struct Framing {
    unread: Vec<u8>,
}

impl Framing {
    /// Gives `false` if the stream has turned out not to be DNS.
    pub(super) fn feed(
        &mut self,
        side: usize,
        data: &[u8],
        ports: [u16; 2],
        sink: MessageSink<'_>,
    ) -> bool {
        self.unread.extend(data);
        let mut rest = &self.unread[..];
        while let Ok((after, message)) = length_data(be_u16::<_, ()>).parse(rest) {
            match read(message, ports) {
                Some(listing) => sink(side, Ok(Message::Listed(&listing))),
                None if ports.contains(&PORT) => sink(side, Err(Trouble::BadMessage("DNS"))),
                None => return false,
            }
            rest = after;
        }
        self.unread.drain(..self.unread.len() - rest.len());
        true
    }

    pub(super) fn heap_memory(&self) -> usize {
        self.unread.capacity()
    }
}

fn read(message: &[u8], ports: [u16; 2]) -> Option<Listing> {
    let word = be_u16::<_, ()>;
    let (mut rest, (_id, flags, counts)) =
        (word, word, (word, word, word, word)).parse(message).ok()?;
    let counts = <[u16; 4]>::from(counts);
    // Suricata goes by the direction of the flow, whatever the flag says.
    let [from_server, to_server] = ports.map(|port| port == PORT);
    let is_request = flags & 0x8000 == 0 || (to_server && !from_server);
    let is_response = flags & 0x8000 != 0 || (from_server && !to_server);
    let is_multicast = ports.contains(&MULTICAST_PORT);
    // On any other port, only a whole message with one question is taken for DNS.
    let is_expected = from_server || to_server || is_multicast;
    if !is_expected && counts[0] != 1 {
        return None;
    }

    let mut listing = Listing { buffers: &[BUFFERS, MULTICAST_BUFFERS], values: Vec::new() };
    let mut add = |index: usize, name: &[u8]| {
        if !name.is_empty() && (index != RESPONSE || is_response) {
            listing.add(BUFFERS[index], name);
            MULTICAST_BUFFERS
                .get(index)
                .filter(|_| is_multicast)
                .inspect(|it| listing.add(it, name));
        }
    };
    let sections = (0..).zip(counts).flat_map(|(section, count)| (0..count).map(move |_| section));
    for section in sections {
        let Ok((after, entry)) = entry(rest, message, section == 0) else {
            if section == 0 || !is_expected {
                return None;
            }
            break;
        };
        rest = after;
        add(section, &entry.name);
        add(RESPONSE, &entry.name);
        add(RESPONSE, &entry.target);
    }
    let aliases = [
        ("dns.query", "dns.queries.rrname", is_request),
        ("dns.query.name", "dns.queries.rrname", true),
        ("dns.answer.name", "dns.answers.rrname", true),
    ];
    for (alias, original, _) in aliases.into_iter().filter(|&(_, _, applies)| applies) {
        let values = listing.values.iter().filter(|(buffer, _)| *buffer == original);
        let copies: Vec<_> = values.map(|(_, name)| (alias, name.clone())).collect();
        listing.values.extend(copies);
    }
    Some(listing)
}

/// A question or a record.
struct Record {
    name: Vec<u8>,
    /// The name that a record leads to, or nothing.
    target: Vec<u8>,
}

fn entry<'a>(
    input: &'a [u8],
    message: &'a [u8],
    is_question: bool,
) -> IResult<&'a [u8], Record, ()> {
    const NS: u16 = 2;
    const CNAME: u16 = 5;
    const SOA: u16 = 6;
    const PTR: u16 = 12;
    const MX: u16 = 15;
    let (rest, (owner, kind, _class)) = (|it| name(it, message), be_u16, be_u16).parse(input)?;
    if is_question {
        return Ok((rest, Record { name: owner, target: Vec::new() }));
    }
    let (rest, (_lifetime, data)) = (be_u32, length_data(be_u16)).parse(rest)?;
    let target = match kind {
        NS | CNAME | SOA | PTR => Some(data),
        MX => data.get(2..),
        _ => None,
    };
    let target = target.and_then(|it| name(it, message).ok()).unwrap_or_default().1;
    Ok((rest, Record { name: owner, target }))
}

/// Labels, which may end in a pointer to more of them elsewhere in the message.
fn name<'a>(mut input: &'a [u8], message: &'a [u8]) -> IResult<&'a [u8], Vec<u8>, ()> {
    let mut name = Vec::new();
    let mut after_pointer = None;
    for _ in 0..STEP_LIMIT {
        match *input {
            [] | [0, ..] => {
                return Ok((after_pointer.unwrap_or(input.get(1..).unwrap_or_default()), name));
            }
            [1..0x40, ..] => {
                let label;
                (input, label) = length_data(be_u8).parse(input)?;
                name.extend((!name.is_empty()).then_some(b'.'));
                name.extend(label);
                name.truncate(NAME_LIMIT);
            }
            [high @ 0xc0..=0xff, low, ref rest @ ..] => {
                after_pointer.get_or_insert(rest);
                let offset = usize::from(u16::from_be_bytes([high & 0x3f, low]));
                input = message.get(offset..).ok_or(nom::Err::Error(()))?;
            }
            _ => return Err(nom::Err::Error(())),
        }
    }
    // A loop of pointers.
    after_pointer.map(|rest| (rest, name)).ok_or(nom::Err::Error(()))
}
