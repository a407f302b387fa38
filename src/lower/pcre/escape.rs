//! What a backslash starts in PCRE2.

use super::translate::{Untranslated, take_first};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Escape {
    Byte(u8),
    /// One byte out of a set, as regex-syntax spells it. That serves within a class too.
    Set(&'static str),
    /// A letter with a meaning of its own, which depends on the place.
    Letter(u8),
    /// `\1`: a back-reference, or octal if there are not that many groups.
    Reference,
}

/// Reads what follows a backslash.
pub(super) fn read(input: &mut &[u8], in_class: bool) -> Result<Escape, Untranslated> {
    let whole = *input;
    let letter = *take_first(input).ok_or(Untranslated::Invalid("the pattern ends with a `\\`"))?;
    Ok(match letter {
        b'a' => Escape::Byte(0x07),
        b'b' if in_class => Escape::Byte(0x08),
        b't' => Escape::Byte(b'\t'),
        b'n' => Escape::Byte(b'\n'),
        b'f' => Escape::Byte(0x0C),
        b'r' => Escape::Byte(b'\r'),
        b'e' => Escape::Byte(0x1B),
        b'c' => {
            let control = take_first(input).ok_or(Untranslated::NotModelled)?;
            Escape::Byte(control.to_ascii_uppercase() ^ 0x40)
        }
        b'x' if input.starts_with(b"{") => braced(input, 16)?,
        b'o' if input.starts_with(b"{") => braced(input, 8)?,
        b'x' => digits(input, 16, 2)?,
        b'8' | b'9' if in_class => Escape::Byte(letter),
        b'0'..=b'9' if in_class || letter == b'0' => {
            *input = whole;
            digits(input, 8, 3)?
        }
        b'1'..=b'9' => Escape::Reference,
        b'd' => Escape::Set(r"\d"),
        b'D' => Escape::Set(r"\D"),
        b's' => Escape::Set(r"\s"),
        b'S' => Escape::Set(r"\S"),
        b'w' => Escape::Set(r"\w"),
        b'W' => Escape::Set(r"\W"),
        b'h' => Escape::Set(r"[\x09\x20\xA0]"),
        b'H' => Escape::Set(r"[^\x09\x20\xA0]"),
        b'v' => Escape::Set(r"[\x0A-\x0D\x85]"),
        b'V' => Escape::Set(r"[^\x0A-\x0D\x85]"),
        _ if letter.is_ascii_alphabetic() => Escape::Letter(letter),
        _ => Escape::Byte(letter),
    })
}

/// A byte of up to `most` digits.
pub(super) fn digits(input: &mut &[u8], radix: u32, most: usize) -> Result<Escape, Untranslated> {
    let digits = input.iter().take(most).map_while(|&byte| char::from(byte).to_digit(radix));
    let (count, value) = digits.fold((0, 0), |(count, sum), it| (count + 1, sum * radix + it));
    *input = &input[count..];
    u8::try_from(value).map(Escape::Byte).map_err(|_| Untranslated::NotModelled)
}

fn braced(input: &mut &[u8], radix: u32) -> Result<Escape, Untranslated> {
    *input = &input[1..];
    let byte = digits(input, radix, 7)?;
    *input = input.strip_prefix(b"}").ok_or(Untranslated::NotModelled)?;
    Ok(byte)
}
