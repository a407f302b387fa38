//! Splits and normalises a URI as Snort 3's `http_inspect` does by default.
//!
//! Snort goes further than Suricata: it decodes twice, turns `+` into a space and keeps the
//! fragment. `/a//b/../%2563+d` becomes `/a/c d`. It decodes headers, cookies and request bodies in the
//! same way.

/// The parts of a request's URI, as they were sent.
#[derive(Default)]
pub struct Uri<'a> {
    whole: &'a [u8],
    scheme: Option<&'a [u8]>,
    authority: Option<&'a [u8]>,
    path: Option<&'a [u8]>,
    query: Option<&'a [u8]>,
    fragment: Option<&'a [u8]>,
}

impl<'a> Uri<'a> {
    pub const PARTS: [&'static str; 6] = ["scheme", "host", "port", "path", "query", "fragment"];

    pub fn new(whole: &'a [u8], method: &[u8]) -> Uri<'a> {
        let mut uri = Uri { whole, ..Uri::default() };
        let local = match split(whole, b':') {
            _ if method == b"CONNECT" => return Uri { authority: Some(whole), ..uri },
            _ if whole.starts_with(b"/") => whole,
            (scheme, Some([b'/', b'/', rest @ ..])) if rest.contains(&b'/') => {
                let authority = split(rest, b'/').0;
                (uri.scheme, uri.authority) = (Some(scheme), Some(authority));
                &rest[authority.len()..]
            }
            _ => return uri,
        };
        let (local, fragment) = split(local, b'#');
        let (path, query) = split(local, b'?');
        Uri { path: Some(path), query, fragment, ..uri }
    }

    /// One of [`Uri::PARTS`], or the whole for any other name.
    pub fn raw(&self, part: &str) -> Option<&'a [u8]> {
        let host_and_port = self.authority.map(|authority| {
            // The colons of an IPv6 address are in brackets.
            let start = authority.iter().position(|&byte| byte == b']').unwrap_or(0);
            let (rest, port) = split(&authority[start..], b':');
            (&authority[..start + rest.len()], port)
        });
        match part {
            "scheme" => self.scheme,
            "host" => Some(host_and_port?.0),
            "port" => host_and_port?.1,
            "path" => self.path,
            "query" => self.query,
            "fragment" => self.fragment,
            _ => Some(self.whole),
        }
    }

    /// As [`Uri::raw`]. The whole has no scheme and no host.
    pub fn normalised(&self, part: &str) -> Option<Vec<u8>> {
        let raw = self.raw(part)?;
        Some(match part {
            "scheme" => raw.to_ascii_lowercase(),
            "port" => raw.into(),
            "path" => simplified(&substituted(raw)),
            "host" | "query" | "fragment" => substituted(raw),
            _ if self.path.is_none() => raw.into(),
            _ => {
                let marked =
                    |(mark, part): (&[u8], _)| Some([mark, &self.normalised(part)?].concat());
                let parts = [(&b""[..], "path"), (b"?", "query"), (b"#", "fragment")];
                parts.into_iter().filter_map(marked).flatten().collect()
            }
        })
    }
}

/// What comes before the first `mark`, and after it if there is one.
pub fn split(text: &[u8], mark: u8) -> (&[u8], Option<&[u8]>) {
    memchr::memchr(mark, text).map_or((text, None), |at| (&text[..at], Some(&text[at + 1..])))
}

/// Undoes percent escapes, then escaped UTF-8, then the percent escapes that this has made.
pub fn decoded(text: &[u8]) -> Vec<u8> {
    if !text.contains(&b'%') {
        return text.into();
    }
    // Each byte, and whether it was escaped.
    let mut once = Vec::with_capacity(text.len());
    let mut rest = text;
    while let Some(&first) = rest.first() {
        let escaped = escape(rest);
        once.push((escaped.unwrap_or(first), escaped.is_some()));
        rest =
            &rest[if escaped.is_some() { 3 } else { 1 + usize::from(rest.starts_with(b"%%")) }..];
    }
    let mut narrow = Vec::with_capacity(once.len());
    let mut rest = &once[..];
    while let Some(&(first, _)) = rest.first() {
        let bits = |byte: u8, mask: u8, shift: u32| u16::from(byte & mask) << shift;
        let (character, length) = match *rest {
            [(a @ 0xc0..=0xdf, true), (b @ 0x80..=0xbf, true), ..] => {
                (bits(a, 0x1f, 6) | bits(b, 0x3f, 0), 2)
            }
            [(a @ 0xe0..=0xef, true), (b @ 0x80..=0xbf, true), (c @ 0x80..=0xbf, true), ..] => {
                (bits(a, 0xf, 12) | bits(b, 0x3f, 6) | bits(c, 0x3f, 0), 3)
            }
            _ => (first.into(), 1),
        };
        narrow.push(u8::try_from(character).unwrap_or(0xff));
        rest = &rest[length..];
    }
    let mut twice = Vec::with_capacity(narrow.len());
    let mut rest = &narrow[..];
    while let Some(&first) = rest.first() {
        let escaped = escape(rest);
        twice.push(escaped.unwrap_or(first));
        rest = &rest[if escaped.is_some() { 3 } else { 1 }..];
    }
    twice
}

/// The byte that an escape such as `%41` at the start of `text` stands for.
fn escape(text: &[u8]) -> Option<u8> {
    let [b'%', high, low, ..] = *text else { return None };
    Some((char::from(high).to_digit(16)? << 4 | char::from(low).to_digit(16)?) as u8)
}

/// Decoded, with `/` for each `\` and a space for each `+`.
pub fn substituted(text: &[u8]) -> Vec<u8> {
    let substitute = |byte| match byte {
        b'\\' => b'/',
        b'+' => b' ',
        other => other,
    };
    decoded(text).into_iter().map(substitute).collect()
}

/// Without `//`, `/./` and `/x/../`. A `..` at the root is dropped.
fn simplified(path: &[u8]) -> Vec<u8> {
    let mut kept: Vec<&[u8]> = Vec::new();
    let mut names_folder = false;
    for segment in path.split(|&byte| byte == b'/') {
        names_folder = matches!(segment, b"" | b"." | b"..");
        if segment == b".." {
            kept.pop();
        } else if !names_folder {
            kept.push(segment);
        }
    }
    kept.extend(names_folder.then_some(&b""[..]));
    kept.into_iter().flat_map(|segment| [b"/", segment]).flatten().copied().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_uri_is_normalised_as_in_snort() {
        for (raw, normalised) in [
            ("/a//b/../%2563+d", &b"/a/c d"[..]),
            ("/../a/./b/..", b"/a/"),
            ("/a\\..\\b?c=/../%5c#%41", b"/b?c=/..//#A"),
            ("/%c0%af%c3%a9%e2%82%ac%%41%zz", b"/\xe9\xffA%zz"),
            ("HTTP://Host:80/%61", b"/a"),
            ("http://host", b"http://host"),
            ("*", b"*"),
        ] {
            assert_eq!(
                Uri::new(raw.as_bytes(), b"GET").normalised("").unwrap(),
                normalised,
                "{raw}"
            );
        }
    }

    #[test]
    fn each_part_is_found() {
        let uri = Uri::new(b"HTTP://[::1]:80/a?b#c?", b"GET");
        let parts =
            Uri::PARTS.map(|part| String::from_utf8(uri.normalised(part).unwrap()).unwrap());
        assert_eq!(parts, ["http", "[::1]", "80", "/a", "b", "c?"]);
    }
}
