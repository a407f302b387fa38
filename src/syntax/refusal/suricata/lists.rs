//! Files each option under its buffer as Suricata does, to find those that are out of place.
//!
//! Suricata keeps one list of tests for each buffer. A sticky keyword such as `http.uri` opens a list
//! for what follows, and a modifier such as `http_uri` moves the last content out of the payload's.
//! So `content:"a"; http.uri;` leaves `a` in the payload and the URI's list empty, which it refuses.

use super::comparison::Comparison;
use super::content::{self, KeptContent};
use crate::syntax::dialect::Hosts;
use crate::syntax::encoding::cited;
use crate::syntax::finding::{Code, Finding};
use crate::syntax::keywords::{self, Keyword, Modifier, PAYLOAD, Role};
use crate::syntax::options::RuleOption;
use crate::syntax::refusal::arguments::Call;
use crate::syntax::refusal::{Judgement, pcre, refuse_if};
use crate::syntax::regex::Regex;

/// The payload's list is the first.
const PAYLOAD_LIST: usize = 0;
const DECODED: &str = "base64_data";

/// A buffer that the rule inspects.
#[derive(Default)]
pub(super) struct TestedBuffer<'a> {
    pub(super) name: &'static str,
    /// The option that first names it.
    pub(super) named_at: &'a [u8],
    pub(super) transforms: Vec<&'static str>,
    /// The greatest length that `bsize` or `dsize` allows, and that option.
    size: Option<(u64, &'a [u8])>,
    /// Its `absent`, and whether that has `or_else`.
    absent: Option<(&'a [u8], bool)>,
    /// The greatest length that `urilen` allows, and that option.
    uri_length: Option<(u64, &'a [u8])>,
}

enum ListEntry<'a> {
    Content(KeptContent<'a>),
    Pcre,
    Other,
}

pub(super) struct TestLists<'a> {
    buffers: Vec<TestedBuffer<'a>>,
    /// Each test with the index of its buffer, in the order of the rule.
    tests: Vec<(usize, ListEntry<'a>)>,
    sticky: Option<usize>,
    /// The transforms that no test has used yet.
    transforms: Vec<&'static str>,
    takes_transforms: bool,
    has_decoded: bool,
    /// An option has come whose effect on the lists is not known, so nothing more is checked.
    is_lost: bool,
}

impl<'a> TestLists<'a> {
    pub(super) fn new() -> TestLists<'a> {
        TestLists {
            buffers: vec![TestedBuffer { name: PAYLOAD, ..TestedBuffer::default() }],
            tests: Vec::new(),
            sticky: None,
            transforms: Vec::new(),
            takes_transforms: false,
            has_decoded: false,
            is_lost: false,
        }
    }

    pub(super) fn may_be_sticky(&self) -> bool {
        self.sticky.is_some()
    }

    /// The buffers that the application layer or a packet's headers supply.
    pub(super) fn buffers(&self) -> impl Iterator<Item = &TestedBuffer<'a>> {
        self.buffers.iter().filter(|it| ![PAYLOAD, DECODED].contains(&it.name))
    }

    pub(super) fn add(
        &mut self,
        option: &RuleOption<'a>,
        keyword: &Keyword,
        call: &Call<'a>,
    ) -> Judgement<'a> {
        match keyword.role {
            _ if self.is_lost => {}
            Role::Content => self.content(option)?,
            Role::UriContent => {
                self.content(option).and_then(|()| self.move_content("http.uri", option))?
            }
            Role::BufferModifier => self.move_content(keyword.name, option)?,
            Role::Modifier(modifier) => self.modify(modifier, call)?,
            Role::Pcre => self.pcre(option)?,
            Role::Sticky => self.select(keyword.name, option)?,
            Role::Decode if keyword.name == DECODED => {
                refuse_if(!self.has_decoded, || {
                    misplaced(option, "needs a `base64_decode` before it")
                })?;
                self.sticky = Some(self.buffer(DECODED, option));
            }
            Role::Transform => {
                refuse_if(!self.takes_transforms, || {
                    misplaced(option, "must follow a sticky buffer")
                })?;
                self.transforms.push(keyword.name);
            }
            Role::BufferLength | Role::PacketLength | Role::UriLength => {
                self.length(keyword.role, option, call)?
            }
            Role::Absent | Role::Inspect if self.sticky.is_none() && keyword.name != "entropy" => {
                return Err(misplaced(option, "must follow a sticky buffer"));
            }
            Role::Absent => {
                let buffer = self.current();
                refuse_if(self.tests_in(buffer).next().is_some(), || {
                    misplaced(option, "must come first in its buffer")
                })?;
                self.buffers[buffer].absent = Some((option.name, !option.value.is_empty()));
                self.tests.push((buffer, ListEntry::Other));
            }
            Role::Protocol | Role::Script => self.is_lost = self.sticky.is_some(),
            Role::Message | Role::Sid | Role::Gid | Role::Metadata | Role::Packet => {}
            _ => {
                self.has_decoded |= keyword.role == Role::Decode;
                let buffer = self.current();
                self.tests.push((buffer, ListEntry::Other));
            }
        }
        Ok(())
    }

    /// The buffer of this name that has no transforms, which is added if it is new.
    fn buffer(&mut self, name: &'static str, option: &RuleOption<'a>) -> usize {
        let found = self.buffers.iter().position(|it| it.name == name && it.transforms.is_empty());
        found.unwrap_or_else(|| self.open(name, option.name))
    }

    fn open(&mut self, name: &'static str, named_at: &'a [u8]) -> usize {
        self.buffers.push(TestedBuffer { name, named_at, ..TestedBuffer::default() });
        self.buffers.len() - 1
    }

    /// The buffer for the next test. Transforms make a new one, unless no test has come before them.
    fn current(&mut self) -> usize {
        let Some(mut buffer) = self.sticky else { return PAYLOAD_LIST };
        if !self.transforms.is_empty() {
            if self.tests_in(buffer).next().is_some() {
                buffer = self.open(self.buffers[buffer].name, self.buffers[buffer].named_at);
            }
            self.buffers[buffer].transforms = std::mem::take(&mut self.transforms);
            (self.sticky, self.takes_transforms) = (Some(buffer), false);
        }
        buffer
    }

    fn tests_in(&self, buffer: usize) -> impl DoubleEndedIterator<Item = &ListEntry<'a>> {
        self.tests.iter().filter(move |it| it.0 == buffer).map(|it| &it.1)
    }

    fn contents_in(&self, buffer: usize) -> impl Iterator<Item = &KeptContent<'a>> {
        self.tests_in(buffer)
            .filter_map(|it| if let ListEntry::Content(it) = it { Some(it) } else { None })
    }

    /// The index of the last content, in one buffer or in any.
    fn last_content(&self, buffer: Option<usize>) -> Option<usize> {
        let name = |index: usize| self.buffers[index].name;
        self.tests.iter().rposition(|(its, test)| {
            matches!(test, ListEntry::Content(_)) && buffer.is_none_or(|it| name(it) == name(*its))
        })
    }

    fn select(&mut self, name: &'static str, option: &RuleOption<'a>) -> Judgement<'a> {
        refuse_if(!self.transforms.is_empty(), || {
            Code::EmptyBuffer.at(option.name, "nothing tests the transform before this")
        })?;
        if name == PAYLOAD {
            self.sticky = None;
            return Ok(());
        }
        refuse_if(self.sticky.is_some_and(|it| self.buffers[it].name == DECODED), || {
            misplaced(option, "cannot follow `base64_data`")
        })?;
        self.has_no_empty_buffer()?;
        let is_new = keywords::traits(name).several_instances;
        self.sticky =
            Some(if is_new { self.open(name, option.name) } else { self.buffer(name, option) });
        self.takes_transforms = true;
        Ok(())
    }

    fn content(&mut self, option: &RuleOption<'a>) -> Judgement<'a> {
        let (content, buffer) = (KeptContent::new(option), self.current());
        self.buffers[buffer].transforms.iter().try_for_each(|it| content.suits_transform(it))?;
        self.tests.push((buffer, ListEntry::Content(content)));
        Ok(())
    }

    fn move_content(&mut self, name: &'static str, option: &RuleOption<'a>) -> Judgement<'a> {
        refuse_if(self.sticky.is_some(), || {
            misplaced(option, "cannot move a content while a sticky buffer is selected")
                .with_fix(format!("put `{name};` before the content instead"))
        })?;
        let last = self.last_content(Some(PAYLOAD_LIST));
        let last = last.ok_or_else(|| misplaced(option, "has no content of its own before it"))?;
        let is_raw =
            matches!(&self.tests[last].1, ListEntry::Content(it) if it.has(Modifier::RawBytes));
        refuse_if(is_raw, || misplaced(option, "cannot move a content that has `rawbytes`"))?;
        self.tests[last].0 = self.buffer(name, option);
        Ok(())
    }

    fn modify(&mut self, modifier: Modifier, call: &Call<'a>) -> Judgement<'a> {
        let conflict = |cause: &str| {
            Code::ConflictingOptions.at(call.keyword, format!("`{}` {cause}", cited(call.keyword)))
        };
        let searched = match modifier {
            Modifier::FastPattern => None,
            Modifier::RawBytes if self.sticky.is_some() => {
                return Err(conflict("applies only to the payload"));
            }
            Modifier::RawBytes => Some(PAYLOAD_LIST),
            _ => self.sticky,
        };
        let last = self.last_content(searched);
        let last = last.ok_or_else(|| conflict("has no content before it in its buffer"))?;
        let buffer = self.tests[last].0;
        match modifier {
            Modifier::FastPattern if call.arguments.is_empty() => {
                refuse_if(self.buffers[buffer].name == DECODED, || {
                    conflict("cannot apply to decoded data")
                })?;
                refuse_if(self.contents_in(PAYLOAD_LIST).any(|it| it.has(modifier)), || {
                    Code::RepeatedOption.at(call.keyword, "it has two fast patterns")
                })?;
            }
            Modifier::Distance | Modifier::Within => {
                let mut earlier = self.tests[..last].iter().rev().filter(|it| it.0 == buffer);
                let previous = earlier.find(|it| !matches!(it.1, ListEntry::Other));
                refuse_if(
                    matches!(previous, Some((_, ListEntry::Content(it))) if it.only_prefiltered),
                    || conflict("counts from a content that has `fast_pattern:only`"),
                )?;
            }
            _ => {}
        }
        let ListEntry::Content(content) = &mut self.tests[last].1 else { return Ok(()) };
        content.modify(modifier, call)
    }

    fn pcre(&mut self, option: &RuleOption<'a>) -> Judgement<'a> {
        let regex = Regex::parse(option, Hosts::SURICATA)?;
        let buffer = match (&regex.buffers[..], self.sticky) {
            ([] | [PAYLOAD], _) => self.current(),
            (&[name], Some(sticky)) if self.buffers[sticky].name == name => self.current(),
            (&[name], None) => self.buffer(name, option),
            ([_], Some(_)) => {
                return Err(misplaced(
                    option,
                    "has the flag of another buffer than the sticky one",
                ));
            }
            _ => return Err(misplaced(option, "has the flags of two buffers")),
        };
        if regex.has(b'W') && !regex.has(b'i') {
            pcre::is_lower_case(regex.pattern)?;
        }
        let has_start = self.sticky.is_some()
            || self.tests_in(buffer).any(|it| !matches!(it, ListEntry::Other));
        refuse_if(regex.has(b'R') && !has_start, || {
            misplaced(option, "has the flag `R`, but no match before it in its buffer")
        })?;
        self.tests.push((buffer, ListEntry::Pcre));
        Ok(())
    }

    fn length(&mut self, role: Role, option: &RuleOption<'a>, call: &Call<'a>) -> Judgement<'a> {
        use Comparison::{AtMost, Below, Between, Equal, Unequal};
        let comparison =
            Comparison::parse(option.value, u64::MAX).map_or(Comparison::Other, |it| it.1);
        let bound = |length| Some((length, option.text));
        if role == Role::PacketLength {
            if let Equal(length) | Below(length) | Between(length) | Unequal(length) = comparison {
                self.buffers[PAYLOAD_LIST].size = bound(length);
            }
            return Ok(());
        }
        let buffer = if role == Role::UriLength {
            let buffer = self.buffer(
                if call.find("raw").is_some() { "http.uri.raw" } else { "http.uri" },
                option,
            );
            self.sticky = self.sticky.filter(|&it| it == buffer);
            self.buffers[buffer].uri_length = match comparison {
                Equal(length) | AtMost(length) => bound(length),
                Below(length) | Between(length) => bound(length + 1),
                _ => None,
            };
            buffer
        } else {
            refuse_if(self.sticky.is_none(), || misplaced(option, "must follow a sticky buffer"))?;
            let buffer = self.current();
            let length =
                if let Equal(it) | Below(it) | Between(it) = comparison { it } else { u64::MAX };
            self.buffers[buffer].size.get_or_insert((length, option.text));
            buffer
        };
        self.tests.push((buffer, ListEntry::Other));
        Ok(())
    }

    fn has_no_empty_buffer(&self) -> Judgement<'a> {
        let mut buffers = self.buffers.iter().enumerate().skip(1).filter(|it| it.1.name != DECODED);
        let Some((_, empty)) = buffers.find(|it| self.tests_in(it.0).next().is_none()) else {
            return Ok(());
        };
        Err(Code::EmptyBuffer
            .at(empty.named_at, format!("nothing tests `{}`", cited(empty.named_at))))
    }

    pub(super) fn finish(&self) -> Judgement<'a> {
        if self.is_lost {
            return Ok(());
        }
        self.has_no_empty_buffer()?;
        for (index, buffer) in self.buffers.iter().enumerate().filter(|it| it.1.name != DECODED) {
            if let Some((at, or_else)) = buffer.absent {
                refuse_if(or_else != (self.tests_in(index).count() > 1), || {
                    let message =
                        "`absent` needs `or_else` if its buffer has other tests, and only then";
                    Code::ConflictingOptions.at(at, message)
                })?;
            }
            let has_others = || {
                self.tests.iter().any(|it| {
                    !["frame", DECODED].contains(&self.buffers[it.0].name)
                        && !matches!(it.1, ListEntry::Other)
                })
            };
            refuse_if(buffer.name == "frame" && has_others(), || {
                Code::ConflictingOptions.at(buffer.named_at, "it tests both a frame and other data")
            })?;
            if let Some((length, bound)) = buffer.size {
                content::fit(self.contents_in(index), length, bound)?;
            }
            for content in self.contents_in(index).filter(|_| buffer.transforms.is_empty()) {
                content.suits_buffer(buffer.name)?;
                if let Some((_, bound)) =
                    buffer.uri_length.filter(|it| content.bytes.len() as u64 > it.0)
                {
                    let message = format!("a content is longer than `{}` allows", cited(bound));
                    return Err(Code::CannotMatch.at(content.text, message));
                }
            }
        }
        Ok(())
    }
}

fn misplaced<'a>(option: &RuleOption<'a>, cause: &str) -> Finding<'a> {
    Code::ConflictingOptions.at(option.name, format!("`{}` {cause}", cited(option.name)))
}
