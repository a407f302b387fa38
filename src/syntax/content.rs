//! The bytes that a content's string stands for, under each host's reading.
//!
//! The hosts differ on escapes and on hex blocks: `|3 a20|` is `3A 20` to Suricata and `03 A2 00` to
//! Snort 3. So an unusual string is decoded both ways, and its bytes are known only if the possible
//! hosts agree.

use super::dialect::Hosts;
use super::finding::Code;
use super::text::joined;

/// Why a host refuses a string, and the offset in it of the fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StringFault {
    pub(crate) code: Code,
    pub(crate) offset: usize,
    pub(crate) message: &'static str,
}

/// What the possible hosts make of a string.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct ContentReading {
    /// `None` if they may disagree.
    pub(crate) bytes: Option<Vec<u8>>,
    /// How the hosts differ on this string, if they do. All three count, whatever the dialect.
    pub(crate) difference: Option<&'static str>,
}

/// Decodes the text between a content's quotes.
pub(crate) fn decode(string: &[u8], hosts: Hosts) -> Result<ContentReading, StringFault> {
    if let Some(bytes) = plain(string) {
        return Ok(ContentReading { bytes: Some(bytes), difference: None });
    }
    let garbled = hosts.may_be(Hosts::CLASSIC) && is_garbled(string);
    let (bytes, difference) = match (classic(&joined(string)), snort3(string)) {
        (Err(fault), _) if !hosts.may_be(Hosts::SNORT3) => return Err(fault),
        (_, Err(fault)) if !hosts.may_be(Hosts::CLASSIC) => return Err(fault),
        (Err(fault), Err(_)) => return Err(fault),
        // A typo is likelier than a deliberate use of Snort 3's lenient hex.
        (Err(fault), _) if hosts != Hosts::SNORT3 && fault.code == Code::BadHex => {
            return Err(fault);
        }
        _ if garbled => (None, Some("Suricata garbles an empty `||` and a last lone `\\`")),
        (Err(fault), Ok(bytes)) if fault.code == Code::BadHex => {
            (Some(bytes), Some("only Snort 3 accepts this hex block, and it may lose digits"))
        }
        (Ok(classic), Ok(snort3)) if classic != snort3 => {
            let bytes = match (hosts.may_be(Hosts::CLASSIC), hosts.may_be(Hosts::SNORT3)) {
                (true, true) => None,
                (true, false) => Some(classic),
                (false, _) => Some(snort3),
            };
            (bytes, Some("Snort 3 reads other bytes here than Suricata and Snort 2 do"))
        }
        (Ok(bytes), _) | (_, Ok(bytes)) => (Some(bytes), None),
    };
    Ok(ContentReading { bytes, difference })
}

#[inline]
fn digit(byte: u8) -> Option<u8> {
    const VALUES: [u8; 256] = {
        let mut values = [u8::MAX; 256];
        let mut value = 0;
        while value < 16 {
            values[b"0123456789abcdef"[value] as usize] = value as u8;
            values[b"0123456789ABCDEF"[value] as usize] = value as u8;
            value += 1;
        }
        values
    };
    Some(VALUES[usize::from(byte)]).filter(|&value| value < 16)
}

/// The usual string, on which all hosts agree: no escapes, and hex digits in pairs.
fn plain(string: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = Vec::with_capacity(string.len());
    let mut rest = string;
    loop {
        let run = rest.iter().position(|byte| matches!(byte, b'|' | b'\\' | b'"' | b'\n'));
        let Some(run) = run else {
            bytes.extend_from_slice(rest);
            return Some(bytes);
        };
        bytes.extend_from_slice(&rest[..run]);
        rest = rest[run..].strip_prefix(b"|").filter(|block| !block.starts_with(b"|"))?;
        loop {
            rest = match rest {
                [b'|', tail @ ..] => break rest = tail,
                [b' ', tail @ ..] => tail,
                [high, low, tail @ ..] => {
                    bytes.push(digit(*high)? << 4 | digit(*low)?);
                    tail
                }
                _ => return None,
            };
        }
    }
}

fn is_garbled(string: &[u8]) -> bool {
    let mut blocks = string.split(|&byte| byte == b'|').skip(1).step_by(2);
    let backslashes = string.iter().rev().take_while(|&&byte| byte == b'\\').count();
    blocks.any(<[u8]>::is_empty) || backslashes % 2 == 1
}

fn fault<T>(code: Code, offset: usize, message: &'static str) -> Result<T, StringFault> {
    Err(StringFault { code, offset, message })
}

const NOT_HEX: &str = "this is not a hex digit";

/// Suricata and Snort 2 pair digits across spaces, and know four escapes.
fn classic(string: &[u8]) -> Result<Vec<u8>, StringFault> {
    let mut bytes = Vec::with_capacity(string.len());
    let (mut block, mut high) = (None, None);
    let mut input = string.iter().copied().enumerate();
    while let Some((at, byte)) = input.next() {
        match (block, byte) {
            (None, b'|') => block = Some(at),
            (None, b'\\') => match input.next() {
                Some((_, escaped @ (b'\\' | b'"' | b';' | b':'))) => bytes.push(escaped),
                Some(_) => {
                    let message = "Suricata and Snort 2 only know the escapes \\\\ \\\" \\; \\:";
                    return fault(Code::BadString, at, message);
                }
                None => {}
            },
            (None, b'"') => {
                return fault(Code::BadString, at, "a quote in a content must be escaped");
            }
            (None, b'\n') => return fault(Code::BadString, at, "the line ends within the string"),
            (None, _) => bytes.push(byte),
            (Some(start), b'|') if high.is_some() => {
                return fault(Code::BadHex, start, "this hex block has an odd number of digits");
            }
            (Some(_), b'|') => block = None,
            (Some(_), b' ' | b'\t' | b',') => {}
            (Some(_), _) => match (high.take(), digit(byte)) {
                (_, None) => return fault(Code::BadHex, at, NOT_HEX),
                (None, low) => high = low,
                (Some(high), Some(low)) => bytes.push(high << 4 | low),
            },
        }
    }
    block.map_or(Ok(bytes), |start| fault(Code::BadHex, start, "this hex block has no closing `|`"))
}

/// Snort 3 undoes C's escapes first, and then reads hex blocks, where a space ends a byte.
fn snort3(string: &[u8]) -> Result<Vec<u8>, StringFault> {
    let mut bytes = Vec::with_capacity(string.len());
    let (mut in_block, mut high) = (false, None);
    // After `\x` and one digit, the next character starts no escape.
    let mut verbatim = false;
    let mut rest = string;
    while !rest.is_empty() {
        let at = string.len() - rest.len();
        let byte;
        (byte, rest) = match rest {
            [byte, tail @ ..] if std::mem::take(&mut verbatim) => (*byte, tail),
            [b'"', ..] => {
                return fault(Code::BadString, at, "a quote in a content must be escaped");
            }
            [b'\n', tail @ ..] => {
                rest = tail;
                continue;
            }
            [b'\\', b'x', first, tail @ ..] => match (digit(*first), tail) {
                (None, _) => (*first, tail),
                (Some(high), [second, tail @ ..]) if digit(*second).is_some() => {
                    (high << 4 | digit(*second).unwrap_or(0), tail)
                }
                (Some(value), _) => {
                    verbatim = true;
                    (value, tail)
                }
            },
            [b'\\', escaped, tail @ ..] => {
                let control = b"abtnvfr".iter().position(|letter| letter == escaped);
                (control.map_or(*escaped, |index| 7 + index as u8), tail)
            }
            _ => (rest[0], &rest[1..]),
        };
        if byte == b'|' || (in_block && matches!(byte, b' ' | b'\t'..=b'\r')) {
            bytes.extend(high.take());
            in_block ^= byte == b'|';
        } else if !in_block {
            bytes.push(byte);
        } else {
            match (high.take(), digit(byte)) {
                (_, None) => return fault(Code::BadHex, at, NOT_HEX),
                (None, low) => high = low,
                (Some(high), Some(low)) => bytes.push(high << 4 | low),
            }
        }
    }
    Ok(bytes)
}
