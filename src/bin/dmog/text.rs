//! Text for people: users' text made harmless, and counts with their nouns.

use std::borrow::Cow;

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

#[cfg(test)]
mod tests {
    use super::*;

    const HOSTILE: &str = "é\n\x1b[2J\x7f\u{9b}\u{202e}\u{2066}";

    #[test]
    fn control_and_bidi_characters_are_spelt_out() {
        assert_eq!(safe(HOSTILE), r"é\n\u{1b}[2J\u{7f}\u{9b}\u{202e}\u{2066}");
    }

    #[test]
    fn escaped_json_reads_back_unchanged() {
        let json = serde_json::to_string(HOSTILE).unwrap();
        let escaped = safe_json(&json);
        assert!(!escaped.contains(is_active));
        assert_eq!(serde_json::from_str::<String>(&escaped).unwrap(), HOSTILE);
    }
}
