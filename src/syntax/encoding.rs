//! Turns files, as editors save them, into bytes that the parser can read, and bytes into text.
//!
//! The parser works on bytes, because a content may hold any. So only UTF-16, UTF-32 and bare
//! carriage returns are converted first. Messages go the other way, and are escaped so that a rule
//! cannot drive the terminal.

use std::borrow::Cow;
use std::fmt::Write;

/// In UTF-8.
pub(crate) const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();

/// The text of a file, with ASCII as ASCII and a line feed at each line end.
pub(crate) struct Decoded<'a> {
    pub(crate) bytes: Cow<'a, [u8]>,
    /// The file was UTF-16 or UTF-32, so the bytes that its writer meant beyond ASCII are unknown.
    pub(crate) transcoded: bool,
}

/// Decodes by the byte-order mark or, with none, by the zero bytes among the first characters.
pub(crate) fn decode(file: &[u8]) -> Decoded<'_> {
    let text = match file {
        [0xFF, 0xFE, 0, 0, ..] | [1..=0x7F, 0, 0, 0, 1..=0x7F, 0, 0, 0, ..] => {
            Some(utf32(file, u32::from_le_bytes))
        }
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=0x7F, ..] => Some(utf32(file, u32::from_be_bytes)),
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, 1..=0x7F, 0, ..] => Some(utf16(file, u16::from_le_bytes)),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, 0, 1..=0x7F, ..] => Some(utf16(file, u16::from_be_bytes)),
        _ => None,
    };
    let transcoded = text.is_some();
    let mut bytes = text.map_or(Cow::Borrowed(file), |text| Cow::Owned(text.into_bytes()));
    if ends_lines_with_returns(&bytes) {
        bytes.to_mut().iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
    }
    Decoded { bytes, transcoded }
}

/// The name of the archive or compression format that `file` starts as, if any.
pub(crate) fn packed_format(file: &[u8]) -> Option<&'static str> {
    Some(match file {
        [0x1F, 0x8B, ..] => "gzip",
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] | [b'P', b'K', 7, 8, ..] => "zip",
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => "zstd",
        [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => "xz",
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => "bzip2",
        [0x04, 0x22, 0x4D, 0x18, ..] | [0x02, 0x21, 0x4C, 0x18, ..] => "lz4",
        [b'7', b'z', 0xBC, 0xAF, ..] => "7z",
        [b'R', b'a', b'r', b'!', 0x1A, ..] => "rar",
        _ if matches!(file.get(257..263), Some(b"ustar\0" | b"ustar ")) && file[99] == 0 => "tar",
        _ => return None,
    })
}

/// A last line feed does not count, since tools add one.
fn ends_lines_with_returns(bytes: &[u8]) -> bool {
    let bytes = bytes.trim_ascii_end();
    memchr::memchr(b'\n', bytes).is_none() && memchr::memchr(b'\r', bytes).is_some()
}

fn utf16(file: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units = file.chunks_exact(2).map(|it| unit([it[0], it[1]]));
    char::decode_utf16(units).map(|it| it.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

fn utf32(file: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let units = file.chunks_exact(4).map(|it| unit([it[0], it[1], it[2], it[3]]));
    units.map(|it| char::from_u32(it).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

/// As UTF-8 if it is that, and otherwise as Windows-1252, which includes printable Latin-1.
pub(crate) fn to_text(bytes: &[u8]) -> Cow<'_, str> {
    const FROM_80: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8D}Ž\u{8F}\u{90}‘’“”•–—˜™š›œ\u{9D}žŸ";
    let legacy = |&byte: &u8| match byte {
        0x80..=0x9F => FROM_80.chars().nth(usize::from(byte - 0x80)).unwrap_or(byte.into()),
        _ => byte.into(),
    };
    std::str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(legacy).collect(), Cow::Borrowed)
}

/// Safe for a terminal: control, invisible and bidirectional characters become escapes.
pub(crate) fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for it in text.chars() {
        match it {
            '\t' => safe.push(' '),
            '\0'..='\x1F'
            | '\x7F'..='\u{A0}'
            | '\u{AD}'
            | '\u{61C}'
            | '\u{200B}'..='\u{200F}'
            | '\u{2028}'..='\u{202E}'
            | '\u{2060}'..='\u{206F}'
            | '\u{FEFF}' => {
                let _ = write!(safe, "{}", it.escape_unicode());
            }
            _ => safe.push(it),
        }
    }
    safe
}

/// A user's text as a message may quote it: printable, and cut short if it is long.
pub(crate) fn cited(bytes: &[u8]) -> String {
    const MOST: usize = 60;
    let text = to_text(bytes);
    match text.char_indices().nth(MOST) {
        Some((end, _)) => printable(&text[..end]) + "...",
        None => printable(&text),
    }
}
