//! A content with its modifiers as Suricata keeps it, and what Suricata demands of one.

use crate::syntax::content::decode;
use crate::syntax::dialect::Hosts;
use crate::syntax::encoding::cited;
use crate::syntax::finding::Code;
use crate::syntax::keywords::Modifier;
use crate::syntax::options::RuleOption;
use crate::syntax::refusal::arguments::{Call, repeated};
use crate::syntax::refusal::{Judgement, refuse_if};
use crate::syntax::text::{negation, unquoted};

#[derive(Default)]
pub(super) struct KeptContent<'a> {
    pub(super) text: &'a [u8],
    /// Empty if they are not certain.
    pub(super) bytes: Vec<u8>,
    pub(super) negated: bool,
    modifiers: Vec<Modifier>,
    /// It has `fast_pattern:only`.
    pub(super) only_prefiltered: bool,
    /// Each is 0 if it is missing or a variable.
    offset: i64,
    distance: i64,
    within: i64,
}

impl<'a> KeptContent<'a> {
    pub(super) fn new(option: &RuleOption<'a>) -> KeptContent<'a> {
        let (negated, text) = negation(option.value);
        let bytes = decode(unquoted(text), Hosts::SURICATA).ok().and_then(|it| it.bytes);
        KeptContent { text, bytes: bytes.unwrap_or_default(), negated, ..KeptContent::default() }
    }

    pub(super) fn has(&self, modifier: Modifier) -> bool {
        self.modifiers.contains(&modifier)
    }

    fn is_relative(&self) -> bool {
        self.has(Modifier::Distance) || self.has(Modifier::Within)
    }

    /// Windows that contradict each other are left to the lowering, which has to notice them anyway.
    pub(super) fn modify(&mut self, modifier: Modifier, call: &Call<'a>) -> Judgement<'a> {
        use Modifier::{Depth, Distance, EndsWith, FastPattern, Offset, StartsWith, Within};
        let may_repeat =
            modifier == EndsWith || (modifier == FastPattern && !call.arguments.is_empty());
        refuse_if(self.has(modifier) && !may_repeat, || repeated(call.keyword))?;
        self.modifiers.push(modifier);
        let number = call.number(0).unwrap_or(0);
        match modifier {
            Offset => self.offset = number,
            Distance => self.distance = number,
            Within => self.within = number,
            FastPattern => {
                self.only_prefiltered |= call.find("only").is_some();
                let end = number + call.number(1).unwrap_or(0);
                refuse_if(!self.bytes.is_empty() && end > self.bytes.len() as i64, || {
                    call.invalid(call.keyword, "reaches past the end of its content")
                })?;
            }
            _ => {}
        }
        let has_window =
            [Offset, Depth, Distance, Within, StartsWith].iter().any(|&it| self.has(it));
        let conflict = if self.has(StartsWith) && self.has(Offset) {
            "a content has both `startswith` and `offset`"
        } else if self.only_prefiltered && (has_window || self.negated) {
            "a content with `fast_pattern:only` has a window, or is negated"
        } else if self.has(FastPattern) && self.negated && has_window {
            "a negated content has both `fast_pattern` and a window"
        } else {
            return Ok(());
        };
        Err(Code::ConflictingOptions.at(call.keyword, conflict))
    }

    /// Checks that such bytes can occur in the buffer of this name.
    pub(super) fn suits_buffer(&self, buffer: &str) -> Judgement<'a> {
        let bytes = &self.bytes[..];
        let is_blank = |byte: Option<&u8>| matches!(byte, Some(b' ' | b'\t'));
        let is_md5 = bytes.len() == 32 && bytes.iter().all(u8::is_ascii_hexdigit);
        let (cause, fix) = match buffer {
            _ if bytes.is_empty() => return Ok(()),
            "http.host" if bytes.iter().any(u8::is_ascii_uppercase) => {
                ("is in lower case", "write the content in lower case")
            }
            "http.host" if self.has(Modifier::Nocase) => ("is in lower case", "remove `nocase`"),
            "http.method" | "sip.method" if is_blank(bytes.first()) || is_blank(bytes.last()) => {
                ("has no space around it", "remove the space")
            }
            "http.protocol" if bytes.contains(&b' ') => ("has no space", "remove the space"),
            "ja3.hash" | "ja3s.hash" | "ssh.hassh" | "ssh.hassh.server" | "quic.cyu.hash"
                if !is_md5 =>
            {
                ("has 32 hex digits", "give the whole hash")
            }
            "tls.cert_fingerprint" if bytes.len() != 59 || !bytes.contains(&b':') => {
                ("has 20 pairs of hex digits", "give all of them, with a `:` between two")
            }
            "tls.cert_serial" if bytes.len() > 2 && !bytes.contains(&b':') => {
                ("has pairs of hex digits", "put a `:` between two pairs")
            }
            _ => return Ok(()),
        };
        Err(Code::CannotMatch.at(self.text, format!("`{buffer}` {cause}")).with_fix(fix))
    }

    /// Checks that such bytes can be left after this transform.
    pub(super) fn suits_transform(&self, transform: &str) -> Judgement<'a> {
        let is_space = |byte: &u8| byte.is_ascii_whitespace() || *byte == 0x0B;
        let removed = match transform {
            _ if self.negated => return Ok(()),
            "to_lowercase" if self.bytes.iter().any(u8::is_ascii_uppercase) => "upper case",
            "to_uppercase" if self.bytes.iter().any(u8::is_ascii_lowercase) => "lower case",
            "strip_whitespace" if self.bytes.iter().any(is_space) => "white space",
            "compress_whitespace" if self.bytes.windows(2).any(|it| it.iter().all(is_space)) => {
                "double space"
            }
            _ => return Ok(()),
        };
        let finding = Code::CannotMatch.at(self.text, format!("`{transform}` leaves no {removed}"));
        Err(finding.with_fix("write the content as the transform leaves it"))
    }
}

/// Checks that the contents of one buffer fit in `length` bytes, which the option `bound` allows.
///
/// Suricata adds up the first content and every relative one, and then the greatest offset.
pub(super) fn fit<'c, 'a: 'c>(
    contents: impl Iterator<Item = &'c KeptContent<'a>>,
    length: u64,
    bound: &'a [u8],
) -> Judgement<'a> {
    let exceeds = |needed: i64| u64::try_from(needed).is_ok_and(|needed| needed > length);
    let (mut total, mut offset) = (0, 0);
    for (index, content) in contents.enumerate() {
        if index == 0 || (content.is_relative() && !content.negated) {
            total += content.bytes.len() as i64 + content.distance;
            offset = offset.max(content.offset);
        } else if content.is_relative() && exceeds(total + content.distance + content.within) {
            total += content.distance + content.within;
            break;
        }
    }
    refuse_if(exceeds(total + offset), || {
        let message =
            format!("its contents need {} bytes, more than `{}`", total + offset, cited(bound));
        Code::CannotMatch.at(bound, message).with_fix("raise the bound, or shorten the contents")
    })
}
