//! Respells a PCRE2 class, in which `[`, `&&`, `~~`, `--` and spaces are plain members.

use super::escape::{self, Escape};
use super::translate::{Untranslated, push_byte, take_first};

const UNCLOSED: Untranslated = Untranslated::Invalid("a `[` in the pattern has no closing `]`");

/// Reads what follows a `[`.
pub(super) fn translate(input: &mut &[u8], out: &mut String) -> Result<(), Untranslated> {
    out.push('[');
    if let Some(rest) = input.strip_prefix(b"^") {
        *input = rest;
        out.push('^');
    }
    // A `]` that comes first is a member.
    loop {
        match member(input)? {
            Escape::Byte(low) => {
                push_byte(out, low);
                if matches!(input, [b'-', next, ..] if *next != b']') {
                    *input = &input[1..];
                    let Escape::Byte(high) = member(input)? else {
                        return Err(Untranslated::NotModelled);
                    };
                    out.push('-');
                    push_byte(out, high);
                }
            }
            Escape::Set(set) => out.push_str(set),
            Escape::Letter(_) | Escape::Reference => return Err(Untranslated::NotModelled),
        }
        if let Some(rest) = input.strip_prefix(b"]") {
            *input = rest;
            out.push(']');
            return Ok(());
        }
    }
}

fn member(input: &mut &[u8]) -> Result<Escape, Untranslated> {
    #[rustfmt::skip]
    const NAMED: [&str; 14] = [
        "[:alnum:]", "[:alpha:]", "[:ascii:]", "[:blank:]", "[:cntrl:]", "[:digit:]", "[:graph:]",
        "[:lower:]", "[:print:]", "[:punct:]", "[:space:]", "[:upper:]", "[:word:]", "[:xdigit:]",
    ];
    if let Some(name) = NAMED.into_iter().find(|name| input.starts_with(name.as_bytes())) {
        *input = &input[name.len()..];
        return Ok(Escape::Set(name));
    }
    match *take_first(input).ok_or(UNCLOSED)? {
        b'[' if input.starts_with(b":^") => Err(Untranslated::NotModelled),
        b'\\' => escape::read(input, true),
        byte => Ok(Escape::Byte(byte)),
    }
}
