//! Suricata's transforms, which change a buffer's bytes before a rule's contents are tested.
//!
//! A rule behind a transform is keyed to a buffer of its own, such as `dns.query;dotprefix`. A host
//! that has the plain value gets the bytes to scan by applying each transform in that name.

mod base64;

use base64::Base64;

/// One of Suricata's transforms, with its arguments. It gives the bytes that Suricata 8 does.
///
/// ```
/// use dmog::Transform;
///
/// let mut name = b"Example.ONION".to_vec();
/// for text in ["to_lowercase", "dotprefix"] {
///     Transform::new(text).unwrap().apply(&mut name);
/// }
/// assert_eq!(name, b".example.onion");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transform(Operation);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Operation {
    DotPrefix,
    Lowercase,
    Uppercase,
    StripWhitespace,
    CompressWhitespace,
    UrlDecode,
    HeaderLowercase,
    StripPseudoHeaders,
    /// With a key of one byte or more.
    Xor(Vec<u8>),
    FromBase64(Base64),
}

impl Transform {
    /// Reads a transform as a rule writes it, such as `dotprefix` or `xor:"0d0ac8ff"`.
    ///
    /// It knows `compress_whitespace`, `dotprefix`, `from_base64`, `header_lowercase`,
    /// `strip_pseudo_headers`, `strip_whitespace`, `to_lowercase`, `to_uppercase`, `url_decode` and
    /// `xor`. It gives `None` for bad arguments, and for the transforms that need a hash function,
    /// a decompressor, a regex engine, Lua or a list of domains.
    pub fn new(text: &str) -> Option<Transform> {
        let (name, arguments) = text.split_once(':').unwrap_or((text, ""));
        let operation = match (&*name.trim().to_ascii_lowercase(), arguments.trim()) {
            ("dotprefix", "") => Operation::DotPrefix,
            ("to_lowercase", "") => Operation::Lowercase,
            ("to_uppercase", "") => Operation::Uppercase,
            ("strip_whitespace", "") => Operation::StripWhitespace,
            ("compress_whitespace", "") => Operation::CompressWhitespace,
            ("url_decode", "") => Operation::UrlDecode,
            ("header_lowercase", "") => Operation::HeaderLowercase,
            ("strip_pseudo_headers", "") => Operation::StripPseudoHeaders,
            ("xor", key) => Operation::Xor(hex_key(key.trim_matches('"').as_bytes())?),
            ("from_base64", arguments) => Operation::FromBase64(Base64::new(arguments)?),
            _ => return None,
        };
        Some(Transform(operation))
    }

    /// Transforms `data` in place. It grows by one byte at most, and an empty value stays empty.
    pub fn apply(&self, data: &mut Vec<u8>) {
        if data.is_empty() {
            return;
        }
        match &self.0 {
            Operation::DotPrefix => data.insert(0, b'.'),
            Operation::Lowercase => data.make_ascii_lowercase(),
            Operation::Uppercase => data.make_ascii_uppercase(),
            Operation::StripWhitespace => data.retain(|byte| !is_space(byte)),
            Operation::CompressWhitespace => data.dedup_by(|a, b| is_space(a) && is_space(b)),
            Operation::UrlDecode => url_decode(data),
            Operation::HeaderLowercase => {
                let mut in_name = true;
                for byte in data {
                    in_name = if in_name { *byte != b':' } else { *byte == b'\n' };
                    if in_name {
                        byte.make_ascii_lowercase();
                    }
                }
            }
            Operation::StripPseudoHeaders => {
                let (mut starts_line, mut keep) = (true, true);
                data.retain(|&byte| {
                    if std::mem::replace(&mut starts_line, byte == b'\n') {
                        keep = byte != b':';
                    }
                    keep
                });
            }
            Operation::Xor(key) => {
                data.iter_mut().zip(key.iter().cycle()).for_each(|(byte, key)| *byte ^= key);
            }
            Operation::FromBase64(base64) => base64.decode(data),
        }
    }
}

/// As in C, the vertical tab counts.
fn is_space(byte: &u8) -> bool {
    matches!(byte, b'\t'..=b'\r' | b' ')
}

fn hex_digit(digit: &u8) -> Option<u8> {
    char::from(*digit).to_digit(16).map(|value| value as u8)
}

fn hex_key(digits: &[u8]) -> Option<Vec<u8>> {
    let byte = |pair: &[u8]| Some(hex_digit(pair.first()?)? << 4 | hex_digit(pair.get(1)?)?);
    digits.chunks(2).map(byte).collect::<Option<Vec<_>>>().filter(|key| !key.is_empty())
}

fn url_decode(data: &mut Vec<u8>) {
    let (mut read, mut written) = (0, 0);
    while let Some(&byte) = data.get(read) {
        let digit = |ahead: usize| data.get(read + ahead).and_then(hex_digit);
        let (decoded, length) = match (byte, digit(1), digit(2)) {
            (b'%', Some(high), Some(low)) => (Some(high << 4 | low), 3),
            // A broken escape stays as it is, with the byte that broke it: `%%41` is not `%A`.
            (b'%', Some(_), None) => (None, 3),
            (b'%', None, _) => (None, 2),
            (b'+', ..) => (Some(b' '), 1),
            _ => (Some(byte), 1),
        };
        let end = data.len().min(read + length);
        match decoded {
            Some(byte) => data[written] = byte,
            None => data.copy_within(read..end, written),
        }
        written += if decoded.is_some() { 1 } else { end - read };
        read = end;
    }
    data.truncate(written);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_transform_gives_what_suricata_does() {
        for (text, before, after) in [
            ("dotprefix", "a.b", ".a.b"),
            ("dotprefix", "", ""),
            ("to_lowercase", "AbÉ", "abÉ"),
            ("TO_UPPERCASE", "aB1", "AB1"),
            ("strip_whitespace", " a\x0b\tb\r\n", "ab"),
            ("compress_whitespace", "a\t  b \r\nc", "a\tb c"),
            ("url_decode", "a+%41%2b%2520", "a A+%20"),
            ("url_decode", "%%41%4+%zz%4", "%%41%4+%zz%4"),
            ("url_decode", "%41%+%", "A%+%"),
            ("header_lowercase", "Host: A:B\r\nX-Y: Z\r\n", "host: A:B\r\nx-y: Z\r\n"),
            ("strip_pseudo_headers", ":path: /\r\na: :b\r\n:x", "a: :b\r\n"),
            (r#"xor:"2001""#, "abc", "AcC"),
            ("from_base64", "aGk=IQ==", "hi!"),
            ("from_base64", "aGVsbG8 h", "hello"),
            ("from_base64", "aGVsbG8", "hello"),
            ("from_base64", "aGVsb", "aGVsb"),
            ("from_base64", "*aGk=", "*aGk="),
            ("from_base64:offset 1", "*aGk=", "hi"),
            ("from_base64:bytes 4, offset 1", "*aGVsbG8", "hel"),
            ("from_base64:bytes 4", "aGVs", "aGVs"),
            ("from_base64:mode rfc2045", "aG\r\nVs bG8", "hel"),
            ("from_base64:mode strict", "aGk=", "hi"),
            ("from_base64:mode strict", "aGk", "aGk"),
            ("from_base64:mode strict", "aGl=", "aGl="),
            ("from_base64:mode strict", "aGk=aGk=", "aGk=aGk="),
        ] {
            let mut data = Vec::from(before);
            Transform::new(text).unwrap().apply(&mut data);
            assert_eq!(String::from_utf8_lossy(&data), after, "{text} of {before:?}");
        }
    }

    #[test]
    fn what_it_cannot_do_is_refused() {
        let bad_keys = [r#"xor:"""#, r#"xor:"abc""#, r#"xor:"é""#];
        let others = ["", "to_md5", "dotprefix:1", "from_base64:mode x", "from_base64:bytes n"];
        for text in bad_keys.into_iter().chain(others) {
            assert_eq!(Transform::new(text), None, "{text}");
        }
    }
}
