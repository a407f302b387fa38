//! Builds whole connections, and the DNS and TLS messages that go in them.

use crate::craft::{CLIENT, SERVER, Sender, hex, join};

/// A whole connection. A turn is a side, 0 for the client, and the bytes of one segment.
pub fn connection(from: &'static str, to: &'static str, turns: &[(usize, &[u8])]) -> Vec<Vec<u8>> {
    let client = Sender { from, to, origins: [1000, 2000] };
    let mut packets = client.handshake();
    let mut sent = [0; 2];
    let mut send = |side: usize, data: &[u8], fin: bool| {
        packets.push([client, client.peer()][side].with(sent[side], data, |header| {
            (header.psh, header.fin) = (!data.is_empty(), fin);
            header.acknowledgment_number += sent[1 - side] as u32;
        }));
        sent[side] += data.len() as i32 + i32::from(fin);
    };
    turns.iter().filter(|it| !it.1.is_empty()).for_each(|&(side, data)| send(side, data, false));
    [(0, true), (1, true), (0, false)].into_iter().for_each(|(side, fin)| send(side, b"", fin));
    packets
}

/// The client speaks first, the two sides take turns, and no segment is longer than `size`.
pub fn dialogue(turns: &[&[u8]], size: usize) -> Vec<Vec<u8>> {
    let sides = [0, 1].into_iter().cycle().zip(turns);
    let segments = sides.flat_map(|(side, turn)| turn.chunks(size).map(move |it| (side, it)));
    connection(CLIENT, SERVER, &Vec::from_iter(segments))
}

/// An HTTP message: `head` without the empty line, then a `Content-Length` and the body.
pub fn with_body(head: &str, body: impl AsRef<[u8]>) -> Vec<u8> {
    let body = body.as_ref();
    join(&[format!("{head}\r\nContent-Length: {}\r\n\r\n", body.len()).as_bytes(), body])
}

/// `data` after its length in `width` bytes.
pub fn counted(width: usize, data: &[u8]) -> Vec<u8> {
    join(&[&data.len().to_be_bytes()[size_of::<usize>() - width..], data])
}

pub fn dns_name(name: &str) -> Vec<u8> {
    name.split('.').chain([""]).flat_map(|label| counted(1, label.as_bytes())).collect()
}

pub fn dns_query(name: &str) -> Vec<u8> {
    join(&[&hex("1234 0100 0001 0000 0000 0000"), &dns_name(name), &hex("0001 0001")])
}

/// Says that `name` is an alias of `label` within it. Both are written with a pointer.
pub fn dns_alias(name: &str, label: &str) -> Vec<u8> {
    let target = counted(2, &join(&[&counted(1, label.as_bytes()), &hex("c00c")]));
    let answer = join(&[&hex("c00c 0005 0001 0000003c"), &target]);
    join(&[&hex("1234 8180 0001 0001 0000 0000"), &dns_name(name), &hex("0001 0001"), &answer])
}

/// Handshake messages in records of at most `size` bytes.
pub fn tls_records(messages: &[u8], size: usize) -> Vec<u8> {
    messages.chunks(size).flat_map(|part| join(&[&hex("160303"), &counted(2, part)])).collect()
}

pub fn client_hello(server_name: &str) -> Vec<u8> {
    let name = counted(2, &counted(2, &join(&[&[0], &counted(2, server_name.as_bytes())])));
    let others =
        hex("000a 0006 0004 1a1a 001d  000b 0002 0100  000d 0004 0002 0403  0010 0005 0003 026832");
    let extensions = counted(2, &join(&[&hex("0a0a 0000  0000"), &name, &others]));
    let body = join(&[&hex("0303"), &[7; 32], &hex("00 0006 2a2a c02f c02b 0100"), &extensions]);
    join(&[&[1], &counted(3, &body)])
}

pub fn server_hello() -> Vec<u8> {
    join(&[
        &[2],
        &counted(3, &join(&[&hex("0303"), &[9; 32], &hex("00 c02b 00 0005 ff01 0001 00")])),
    ])
}

fn der(tag: u8, parts: &[&[u8]]) -> Vec<u8> {
    let content = join(parts);
    match content.len() {
        0..0x80 => join(&[&[tag], &counted(1, &content)]),
        0x80..0x100 => join(&[&[tag, 0x81], &counted(1, &content)]),
        _ => join(&[&[tag, 0x82], &counted(2, &content)]),
    }
}

/// A Certificate message for `name`. Its key and its signature are blank.
pub fn certificate(name: &str, issuer: &str) -> Vec<u8> {
    let attribute = |kind: u8, text: &str| {
        der(0x31, &[&der(0x30, &[&[6, 3, 0x55, 4, kind], &der(0x0c, &[text.as_bytes()])])])
    };
    let party = |common: &str| der(0x30, &[&attribute(10, "Example"), &attribute(3, common)]);
    let (ed25519, blank) = (hex("3005 0603 2b6570"), der(3, &[&[0; 33]]));
    let validity = der(0x30, &[&der(0x17, &[b"230101000000Z"]), &der(0x17, &[b"330101000000Z"])]);
    let names = der(4, &[&der(0x30, &[&der(0x82, &[name.as_bytes()])])]);
    let extensions = der(0xa3, &[&der(0x30, &[&der(0x30, &[&hex("0603 551d11"), &names])])]);
    let (start, key) = (hex("a003 020102 0202 0abc"), der(0x30, &[&ed25519, &blank]));
    let signed =
        der(0x30, &[&start, &ed25519, &party(issuer), &validity, &party(name), &key, &extensions]);
    let whole = der(0x30, &[&signed, &ed25519, &blank]);
    join(&[&[11], &counted(3, &counted(3, &counted(3, &whole)))])
}
