//! Text for people: users' text made harmless, and counts with their nouns.

use std::borrow::Cow;
use std::path::Path;

/// Whether a terminal or an editor would act on `c` rather than show it.
fn is_active(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}')
        || matches!(c, '\u{2066}'..='\u{2069}')
}

fn escape_active(text: &str, escape: fn(char) -> String) -> Cow<'_, str> {
    if !text.contains(is_active) {
        return Cow::Borrowed(text);
    }
    text.chars().map(|c| if is_active(c) { escape(c) } else { c.to_string() }).collect()
}

/// One line of `text`, with control and bidi characters spelt as `\n` or `\u{1b}`.
pub fn safe(text: &str) -> Cow<'_, str> {
    escape_active(text, |c| c.escape_default().to_string())
}

/// Compact JSON with the same meaning, and the characters that JSON may leave raw escaped too.
pub fn safe_json(json: &str) -> Cow<'_, str> {
    escape_active(json, |c| format!("\\u{:04x}", u32::from(c)))
}

/// `1 rule`, `2 rules`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// In lower case, with `separator` between the bytes.
pub fn hex(bytes: &[u8], separator: &str) -> String {
    Vec::from_iter(bytes.iter().map(|byte| format!("{byte:02x}"))).join(separator)
}

/// Whether an argument stands for standard input.
pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages and reports call an input.
pub fn input_name(path: &Path) -> String {
    if is_stdin(path) { "<stdin>".into() } else { path.display().to_string() }
}

/// Reads a number of bytes such as `4096`, `64k` or `2GiB`. The units are powers of 1024.
pub fn parse_size(text: &str) -> Result<u64, &'static str> {
    let text = text.to_ascii_lowercase();
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let shift = match unit.trim() {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(10),
        "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        _ => None,
    };
    let bytes = shift.and_then(|shift| number.parse::<u64>().ok()?.checked_mul(1 << shift));
    bytes.ok_or("expected a number of bytes, as in 4096, 64K or 2G")
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOSTILE: &str = "é\n\x1b[2J\x7f\u{9b}\u{202e}\u{2066}";

    #[test]
    fn control_and_bidi_characters_are_spelt_out() {
        assert_eq!(safe(HOSTILE), r"é\n\u{1b}[2J\u{7f}\u{9b}\u{202e}\u{2066}");
    }

    #[test]
    fn sizes_have_binary_units() {
        assert_eq!(["7", "64k", "2 GiB"].map(parse_size), [Ok(7), Ok(64 << 10), Ok(2 << 30)]);
        for text in ["", "M", "1.5M", "-1", "3 bits", "99999999999999999G"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn escaped_json_reads_back_unchanged() {
        let json = serde_json::to_string(HOSTILE).unwrap();
        let escaped = safe_json(&json);
        assert!(!escaped.contains(is_active));
        assert_eq!(serde_json::from_str::<String>(&escaped).unwrap(), HOSTILE);
    }
}
