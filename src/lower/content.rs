//! Reads a content and its modifiers into one struct.
//!
//! Suricata and Snort 2 write modifiers as separate options, and Snort 3 as a list after the
//! string. Both spellings go through [`RuleContent::modify`], which also notices windows that
//! contradict themselves.

use std::borrow::Cow;

use super::RuleContext;
use crate::syntax::content::decode;
use crate::syntax::dialect::Hosts;
use crate::syntax::encoding::cited;
use crate::syntax::finding::{Code, Finding};
use crate::syntax::keywords::Modifier;
use crate::syntax::options::RuleOption;
use crate::syntax::text::{negation, quoted, skip_space, unquoted};
use crate::syntax::values::{Number, arguments};

#[derive(Debug, Default)]
pub(super) struct RuleContent<'a> {
    /// `None` if it is not certain which bytes it stands for.
    pub(super) bytes: Option<Vec<u8>>,
    pub(super) negated: bool,
    pub(super) nocase: bool,
    pub(super) relative: bool,
    absolute: bool,
    /// The bytes per character under Snort 3's `width`, or 0 without it.
    width: i64,
    /// `offset` or `distance`.
    pub(super) skip: Option<Number<'a>>,
    /// `depth` or `within`.
    pub(super) size: Option<Number<'a>>,
    /// The modifiers contradict each other.
    pub(super) bad_window: bool,
    pub(super) ends_with: bool,
    pub(super) fast_pattern: bool,
    pub(super) only_prefiltered: bool,
    /// A modifier moved it to another buffer after later options had been read, so its cursor is
    /// unknown.
    pub(super) displaced: bool,
}

impl<'a> RuleContent<'a> {
    /// A content that is known by its hash alone.
    pub(super) fn hashed(option: &RuleOption<'a>) -> RuleContent<'a> {
        RuleContent { negated: negation(option.value).0, ..RuleContent::default() }
    }

    pub(super) fn parse(
        option: &RuleOption<'a>,
        context: &mut RuleContext<'a>,
    ) -> Result<RuleContent<'a>, Finding<'a>> {
        let (negated, value) = negation(option.value);
        let (string, modifiers) = match value {
            [b'"', string @ .., b'"'] => (string, &value[value.len()..]),
            _ => quoted(value)
                .ok_or_else(|| Code::BadString.at(option.text, "the content is not in quotes"))?,
        };
        let reading = decode(string, context.hosts).map_err(|fault| {
            let at = string.get(fault.offset..=fault.offset).unwrap_or(string);
            fault.code.at(at, fault.message)
        })?;
        if let Some(difference) = reading.difference {
            context.warn(Code::HostsDiffer.at(string, difference));
        }
        if reading.bytes.as_ref().is_some_and(Vec::is_empty) {
            return Err(Code::BadString.at(value, "the content is empty"));
        }
        let bytes = reading.bytes.filter(|_| context.trusts_encoding(string));
        let mut content = RuleContent { bytes, negated, ..RuleContent::default() };
        if !modifiers.is_empty() {
            content.read_list(skip_space(modifiers), context)?;
        }
        Ok(content)
    }

    /// Snort 3's `, depth 4, nocase`.
    fn read_list(
        &mut self,
        list: &'a [u8],
        context: &mut RuleContext<'a>,
    ) -> Result<(), Finding<'a>> {
        let Some(list) = list.strip_prefix(b",") else {
            let stray = || Code::BadOption.at(list, "expected `,` or `;` after the string");
            return if list.is_empty() { Ok(()) } else { Err(stray()) };
        };
        if !context.hosts.may_be(Hosts::SNORT3) {
            let message = format!("modifiers after a comma are Snort 3's, not {}'s", context.hosts);
            return Err(Code::WrongDialect.at(list.trim_ascii(), message));
        }
        // The width changes the length, against which the window is checked.
        self.widen(list)?;
        for (name, value) in arguments(list) {
            let modifier = match name {
                b"nocase" => Modifier::Nocase,
                b"offset" => Modifier::Offset,
                b"depth" => Modifier::Depth,
                b"distance" => Modifier::Distance,
                b"within" => Modifier::Within,
                b"fast_pattern" => Modifier::FastPattern,
                b"" | b"fast_pattern_offset" | b"fast_pattern_length" | b"width" | b"endian" => {
                    continue;
                }
                _ if !name.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_') => {
                    let message =
                        format!("expected a modifier such as `depth 4`, found `{}`", cited(name));
                    return Err(Code::BadOption.at(name, message));
                }
                _ => {
                    context.unknown_keyword(name);
                    continue;
                }
            };
            self.modify(modifier, name, value, context)?;
        }
        Ok(())
    }

    fn widen(&mut self, list: &'a [u8]) -> Result<(), Finding<'a>> {
        let (mut width, mut little) = (1, false);
        for argument in arguments(list) {
            match (argument.0, unquoted(argument.1)) {
                (b"width", b"8") => width = 1,
                (b"width", b"16") => width = 2,
                (b"width", b"32") => width = 4,
                (b"width", _) => return Err(Code::BadValue.at(argument.0, "width is 8, 16 or 32")),
                (b"endian", order @ (b"big" | b"little")) => little = order == b"little",
                (b"endian", _) => {
                    return Err(Code::BadValue.at(argument.0, "endian is big or little"));
                }
                _ => {}
            }
        }
        if let Some(bytes) = self.bytes.as_mut().filter(|_| width > 1) {
            self.width = width as i64;
            let place = if little { 0 } else { width - 1 };
            let wide = |&byte| (0..width).map(move |index| if index == place { byte } else { 0 });
            *bytes = bytes.iter().flat_map(wide).collect();
        }
        Ok(())
    }

    pub(super) fn modify(
        &mut self,
        modifier: Modifier,
        name: &'a [u8],
        value: &'a [u8],
        context: &mut RuleContext<'a>,
    ) -> Result<(), Finding<'a>> {
        let length = self.bytes.as_ref().map_or(0, |bytes| bytes.len() as i64);
        let mut number = || context.number(name, value);
        let (skip, size) = match modifier {
            Modifier::Offset | Modifier::Distance => (Some(number()?), None),
            Modifier::Depth | Modifier::Within => (None, Some(number()?)),
            Modifier::FastPattern => {
                self.fast_pattern = true;
                self.only_prefiltered = unquoted(value).eq_ignore_ascii_case(b"only");
                return Ok(());
            }
            _ if !value.is_empty() => {
                return Err(Code::BadValue.at(value, format!("`{}` takes no value", cited(name))));
            }
            Modifier::StartsWith => (None, Some(Number::Fixed { decimal: length, in_c: length })),
            Modifier::Nocase | Modifier::EndsWith | Modifier::RawBytes => {
                self.nocase |= modifier == Modifier::Nocase;
                self.ends_with |= modifier == Modifier::EndsWith;
                return Ok(());
            }
        };
        let relative = matches!(modifier, Modifier::Distance | Modifier::Within);
        // Snort 3 does not count a bound of 0 as set, and lets a later one of a kind replace it.
        let is_set = |bound: Option<Number<'_>>| bound.is_some_and(|it| it.certain() != Some(0));
        let snort3_refuses = match modifier {
            Modifier::Offset => self.relative && is_set(self.skip),
            Modifier::Depth => self.relative && is_set(self.size),
            _ => !self.relative && (is_set(self.skip) || is_set(self.size)),
        };
        self.relative |= relative;
        self.absolute |= !relative;
        let twice =
            (skip.is_some() && self.skip.is_some()) || (size.is_some() && self.size.is_some());
        let conflict: Option<Cow<str>> = if self.relative && self.absolute {
            Some("this content has both an absolute and a relative window".into())
        } else {
            twice.then(|| format!("`{}` sets a bound that is set already", cited(name)).into())
        };
        if let Some(message) = conflict.filter(|_| !self.bad_window) {
            self.bad_window = true;
            let refused = snort3_refuses || !context.hosts.may_be(Hosts::SNORT3);
            context.warn(Code::BadWindow.at(name, message).refused(refused));
        }
        let fixed_size = size.and_then(|size| match size {
            Number::Fixed { decimal, .. } => Some(decimal),
            Number::Variable(_) => None,
        });
        if let Some(decimal) = fixed_size.filter(|&size| size < length) {
            let message = format!("the content has {length} bytes, so it cannot lie in {decimal}");
            // Snort 3 compares the window with the content before it widens that.
            let refused = decimal < length / self.width.max(1);
            context.warn(Code::BadWindow.at(value, message).refused(refused));
        }
        self.skip = skip.or(self.skip);
        self.size = size.or(self.size);
        Ok(())
    }
}
