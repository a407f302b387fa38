//! The buffers of a Certificate message. Suricata uses the same X.509 parser, so names come out
//! spelt as they are there.

use nom::Parser;
use nom::multi::{length_data, many0};
use nom::number::complete::be_u24;
use sha1::{Digest, Sha1};
use x509_parser::prelude::{FromDer, GeneralName, X509Certificate};

use super::HELLO_BUFFERS;
use crate::application::Listing;
use crate::text::hex;

pub const BUFFERS: &[&str] = &[
    "tls.certs",
    "tls.cert_subject",
    "tls.cert_issuer",
    "tls.cert_serial",
    "tls.cert_fingerprint",
    "tls.subjectaltname",
];

/// `hello` has the values of the sender's hello, if that was seen.
pub fn read(body: &[u8], hello: &[(&'static str, Vec<u8>)]) -> Option<Listing> {
    let (_, list) = length_data(be_u24::<_, ()>).parse(body).ok()?;
    let (_, chain) = many0(length_data(be_u24::<_, ()>)).parse(list).ok()?;
    let buffers: &[_] = if hello.is_empty() { &[BUFFERS] } else { &[BUFFERS, HELLO_BUFFERS] };
    let mut listing = Listing { buffers, values: hello.into() };
    chain.iter().for_each(|&der| listing.add("tls.certs", der));
    // All the other buffers describe the first certificate.
    let Some(der) = chain.first() else { return Some(listing) };
    let Ok((_, certificate)) = X509Certificate::from_der(der) else { return Some(listing) };
    listing.add("tls.cert_subject", certificate.subject().to_string());
    listing.add("tls.cert_issuer", certificate.issuer().to_string());
    listing.add("tls.cert_serial", hex(certificate.raw_serial(), ":").to_uppercase());
    listing.add("tls.cert_fingerprint", hex(&Sha1::digest(der), ":"));
    let extension = certificate.subject_alternative_name().ok().flatten();
    for name in extension.iter().flat_map(|it| &it.value.general_names) {
        let text = match name {
            GeneralName::DNSName(text) | GeneralName::URI(text) => text.to_string(),
            GeneralName::IPAddress(bytes) => format!("{bytes:?}"),
            other => other.to_string(),
        };
        listing.add("tls.subjectaltname", text);
    }
    Some(listing)
}
