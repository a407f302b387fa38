//! The buffers of a ClientHello or a ServerHello, with its JA3 and JA4 fingerprints.
//!
//! The extensions before a faulty one still count, as they do in Suricata.

use md5::Md5;
use nom::bytes::complete::take;
use nom::combinator::rest;
use nom::multi::{length_data, many0};
use nom::number::complete::{be_u8, be_u16};
use nom::sequence::preceded;
use nom::{IResult, Parser};
use sha2::{Digest, Sha256};

use crate::application::Listing;
use crate::text::hex;

pub const BUFFERS: &[&str] = &[
    "tls.sni",
    "tls.alpn",
    "tls.random",
    "tls.random_time",
    "tls.random_bytes",
    "ja3.hash",
    "ja3.string",
    "ja3s.hash",
    "ja3s.string",
    "ja4.hash",
];

const SERVER_NAME: u16 = 0;
const CURVES: u16 = 10;
const POINT_FORMATS: u16 = 11;
const SIGNATURE_ALGORITHMS: u16 = 13;
const ALPN: u16 = 16;
const VERSIONS: u16 = 43;

struct Hello<'a> {
    version: u16,
    random: &'a [u8],
    ciphers: Vec<u16>,
    extensions: Vec<(u16, &'a [u8])>,
}

pub fn read(body: &[u8], from_client: bool) -> Option<Listing> {
    let (_, hello) = Hello::parse(body, from_client).ok()?;
    let mut listing = Listing { buffers: &[BUFFERS], values: Vec::new() };
    listing.add("tls.random", hello.random);
    listing.add("tls.random_time", &hello.random[..4]);
    listing.add("tls.random_bytes", &hello.random[4..]);
    hello.protocols().into_iter().for_each(|name| listing.add("tls.alpn", name));
    // Before the name come the length of the list and the type of the name.
    let mut server_name = preceded(take(3_u8), length_data(be_u16::<_, ()>));
    if let Ok((_, name)) = server_name.parse(hello.extension(SERVER_NAME)) {
        listing.add("tls.sni", name);
    }
    let ja3 = hello.ja3(from_client);
    listing.add(if from_client { "ja3.hash" } else { "ja3s.hash" }, hex(&Md5::digest(&ja3), ""));
    listing.add(if from_client { "ja3.string" } else { "ja3s.string" }, ja3);
    if from_client {
        listing.add("ja4.hash", hello.ja4());
    }
    Some(listing)
}

impl<'a> Hello<'a> {
    fn parse(body: &'a [u8], from_client: bool) -> IResult<&'a [u8], Hello<'a>, ()> {
        let (input, (version, random)) = (be_u16, take(32_u8)).parse(body)?;
        // The early drafts of TLS 1.3 left the session and the compression out of a ServerHello.
        let is_draft = matches!(version, 0x0304 | 0x7f01..=0x7f15);
        let (input, ciphers) = match (from_client, is_draft) {
            (true, _) => {
                let mut fields = (length_data(be_u8), length_data(be_u16), length_data(be_u8));
                fields.parse(input).map(|(input, (_session, ciphers, _))| (input, ciphers))?
            }
            (false, true) => take(2_u8)(input)?,
            (false, false) => {
                let mut fields = (length_data(be_u8), take(2_u8), be_u8);
                fields.parse(input).map(|(input, (_session, cipher, _))| (input, cipher))?
            }
        };
        let (input, list) = length_data(be_u16).or(rest).parse(input)?;
        let (_, mut extensions) = many0((be_u16, length_data(be_u16))).parse(list)?;
        extensions.retain(|&(kind, _)| !is_grease(kind));
        Ok((input, Hello { version, random, ciphers: words(ciphers), extensions }))
    }

    /// The data of an extension, or nothing.
    fn extension(&self, kind: u16) -> &'a [u8] {
        self.extensions.iter().find(|it| it.0 == kind).map_or(&[], |it| it.1)
    }

    /// The data of an extension that is a list, after the `width` bytes of its length.
    fn list(&self, kind: u16, width: usize) -> &'a [u8] {
        self.extension(kind).get(width..).unwrap_or_default()
    }

    fn kinds(&self) -> Vec<u16> {
        self.extensions.iter().map(|&(kind, _)| kind).collect()
    }

    fn protocols(&self) -> Vec<&'a [u8]> {
        let names = many0(length_data(be_u8::<_, ()>)).parse(self.list(ALPN, 2));
        names.unwrap_or_default().1.into_iter().filter(|name| !name.is_empty()).collect()
    }

    /// Such as `771,4865-4866,0-10-11,29-23,0`. A server's has only the first three fields.
    fn ja3(&self, from_client: bool) -> String {
        let formats = self.list(POINT_FORMATS, 1).iter().map(|&it| it.into()).collect();
        let curves = words(self.list(CURVES, 2));
        let fields = [vec![self.version], self.ciphers.clone(), self.kinds(), curves, formats];
        let spell = |field: Vec<u16>| Vec::from_iter(field.iter().map(u16::to_string)).join("-");
        fields.map(spell)[..if from_client { 5 } else { 3 }].join(",")
    }

    /// Such as `t13d1516h2_8daaf6152771_e5627efa2ab1`.
    fn ja4(&self) -> String {
        let version = match words(self.list(VERSIONS, 1)).into_iter().fold(self.version, u16::max) {
            0x300 => "s3",
            0x301 => "10",
            0x302 => "11",
            0x303 => "12",
            0x304 => "13",
            _ => "00",
        };
        let protocol = match self.protocols().first().copied().unwrap_or(b"00") {
            &[high, low] if is_grease(u16::from_be_bytes([high, low])) => "00".into(),
            name => match [name[0], name[name.len() - 1]] {
                ends if ends.iter().all(u8::is_ascii_alphanumeric) => {
                    ends.map(char::from).iter().collect()
                }
                [first, last] => format!("{:x}{:x}", first >> 4, last & 0xf),
            },
        };
        let (mut ciphers, mut kinds) = (self.ciphers.clone(), self.kinds());
        let destination = if kinds.contains(&SERVER_NAME) { 'd' } else { 'i' };
        let counts = format!("{:02}{:02}", ciphers.len().min(99), kinds.len().min(99));
        kinds.retain(|&kind| kind != SERVER_NAME && kind != ALPN);
        kinds.sort_unstable();
        ciphers.sort_unstable();
        let spell =
            |list: &[u16]| Vec::from_iter(list.iter().map(|it| format!("{it:04x}"))).join(",");
        let algorithms = words(self.list(SIGNATURE_ALGORITHMS, 2));
        let [ciphers, extensions] =
            [spell(&ciphers), format!("{}_{}", spell(&kinds), spell(&algorithms))]
                .map(|text| hex(&Sha256::digest(text)[..6], ""));
        format!("t{version}{destination}{counts}{protocol}_{ciphers}_{extensions}")
    }
}

/// Clients send these meaningless values at random, so fingerprints leave them out.
fn is_grease(value: u16) -> bool {
    value & 0x0f0f == 0x0a0a && value >> 8 == value & 0xff
}

fn words(bytes: &[u8]) -> Vec<u16> {
    let words = bytes.chunks_exact(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]]));
    words.filter(|&word| !is_grease(word)).collect()
}
