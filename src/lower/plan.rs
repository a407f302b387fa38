//! The first pass over a rule: each option becomes a step in the group that it applies to.

use super::content::Content;
use super::cursor_move::{self, Move};
use super::groups::{Entry, Groups, Target};
use super::pcre::Pattern;
use super::reason::{self, Reason};
use super::span::Span;
use super::{Context, buffer};
use crate::rules::dialect::Hosts;
use crate::rules::encoding::cited;
use crate::rules::finding::{Code, Finding};
use crate::rules::keywords::{Keyword, Modifier, PAYLOAD, Role};
use crate::rules::options::RuleOption;
use crate::rules::text::negation;
use crate::rules::values::{self, Regex, arguments, has_flag};

/// One thing that a host does with a buffer.
#[derive(Debug)]
pub(super) enum Action<'a> {
    Content(Content<'a>),
    /// A positive regex.
    Pattern(Pattern),
    NegatedPattern {
        relative: bool,
    },
    Enter(Entry),
    /// `None` if the cursor may end anywhere.
    Move(Option<Move>),
    /// A variable is set, to a value in this span if there is one.
    Define(&'a [u8], Option<Span>),
    /// At most this many bytes follow the cursor.
    EndsWithin(i64),
    LengthAtMost(i64),
    AllEndBy(i64),
    /// Tests the buffer, and leaves the cursor alone.
    Test {
        relative: bool,
    },
    /// Has nothing to do with any buffer.
    Other,
}

impl Action<'_> {
    /// Whether it certainly counts from the cursor.
    pub(super) fn is_relative(&self) -> bool {
        match self {
            Action::Content(content) => content.relative,
            Action::Pattern(pattern) => pattern.relative,
            Action::NegatedPattern { relative } | Action::Test { relative } => *relative,
            Action::Move(it) => it.is_some_and(|it| it.relative),
            Action::EndsWithin(_) => true,
            _ => false,
        }
    }

    pub(super) fn is_match(&self) -> bool {
        matches!(self, Action::Content(_) | Action::Pattern(_) | Action::NegatedPattern { .. })
    }
}

#[derive(Debug)]
pub(super) struct Step<'a> {
    pub(super) target: Target,
    /// The index of its option in the rule.
    pub(super) option: usize,
    pub(super) action: Action<'a>,
}

#[derive(Debug)]
pub(super) struct Plan<'a> {
    pub(super) steps: Vec<Step<'a>>,
    pub(super) groups: Groups,
    /// The option that is being read.
    option: usize,
    /// Indexes into `steps`: of the last content, the last content or regex, and the last step
    /// that reads a buffer.
    last_content: Option<usize>,
    last_match: Option<usize>,
    last_read: Option<usize>,
    content_has_moved: bool,
    entered_since_content: bool,
    decoded: bool,
    /// It has a keyword whose meaning depends on a dialect that is not known.
    ambiguous: bool,
}

/// Where a modifier sends a content.
#[derive(Clone, Copy, Debug)]
enum Destination {
    Buffer(&'static str),
    /// Snort 2's undecoded packet.
    RawPacket,
    Unknown,
}

impl<'a> Plan<'a> {
    pub(super) fn new() -> Plan<'a> {
        Plan {
            steps: Vec::new(),
            groups: Groups::new(),
            option: 0,
            last_content: None,
            last_match: None,
            last_read: None,
            content_has_moved: false,
            entered_since_content: false,
            decoded: false,
            ambiguous: false,
        }
    }

    pub(super) fn reset(&mut self) {
        self.steps.clear();
        self.groups.reset();
        (self.last_content, self.last_match, self.last_read) = (None, None, None);
        (self.decoded, self.ambiguous) = (false, false);
    }

    /// Takes the option at `index` in its rule.
    pub(super) fn read(
        &mut self,
        index: usize,
        option: &RuleOption<'a>,
        keyword: &Keyword,
        context: &mut Context<'a>,
    ) -> Result<(), Finding<'a>> {
        self.option = index;
        let hosts = context.hosts;
        let current = self.groups.current();
        match keyword.role {
            Role::Message | Role::Sid | Role::Gid | Role::Metadata => {}
            Role::Content => self.content(Content::parse(option, context)?),
            Role::HashedContent => self.content(Content::hashed(option)),
            Role::UriContent => {
                self.content(Content::parse(option, context)?);
                self.move_content(Destination::Buffer("http.uri"), context);
            }
            Role::Modifier(modifier) => self.modifier(modifier, option, context)?,
            Role::Pcre | Role::Regex => self.regex(option, context)?,
            Role::BufferModifier if hosts.may_be(Hosts::CLASSIC) => {
                self.buffer_modifier(option, keyword, context)?;
            }
            Role::Sticky | Role::BufferModifier => {
                let name = buffer::selected(keyword, option.value, context.header.protocol());
                let entry = self.groups.enter(keyword, name, hosts);
                self.entered_since_content = true;
                self.push(self.groups.current(), Action::Enter(entry));
            }
            Role::Transform => {
                let entry = self.groups.transform(keyword, option.value);
                self.push(self.groups.current(), Action::Enter(entry));
            }
            Role::Absent => {
                if let Ok(group) = current {
                    self.groups.all[group].waived = true;
                }
                self.other(reason::PROTOCOL, context);
            }
            Role::IsDataAt => self.is_data_at(option, context)?,
            Role::BufferLength | Role::UriLength | Role::PacketLength => {
                self.length(keyword.role, option.value, context);
            }
            Role::ByteTest | Role::ByteJump | Role::ByteExtract | Role::ByteMath => {
                self.byte_operation(keyword.role, option.value, context);
            }
            Role::Inspect | Role::MoveCursor => {
                let moves = keyword.role == Role::MoveCursor;
                let test = Action::Test { relative: false };
                self.push(current, if moves { Action::Move(None) } else { test });
                context.note(index, reason::COMPUTED);
            }
            Role::Decode => {
                self.other(reason::DECODES, context);
                self.decoded = true;
            }
            Role::Script => {
                self.groups.doubt();
                self.push(self.groups.current(), Action::Move(None));
                context.note(index, reason::SCRIPT);
            }
            Role::Packet => self.other(reason::PACKET, context),
            Role::Protocol => {
                if hosts.may_be(Hosts::SURICATA) && self.groups.is_sticky() {
                    self.groups.doubt();
                }
                self.other(reason::PROTOCOL, context);
            }
        }
        Ok(())
    }

    fn push(&mut self, target: Target, action: Action<'a>) {
        let target = if self.decoded { Err(reason::AFTER_DECODE) } else { target };
        let here = Some(self.steps.len());
        self.groups.has_strays |= target.is_err();
        if action.is_match() {
            self.last_match = here;
        }
        if !matches!(action, Action::Enter(_) | Action::Other | Action::AllEndBy(_)) {
            self.last_read = here;
            if let Ok(group) = target {
                self.groups.all[group].used = true;
            }
        }
        self.steps.push(Step { target, option: self.option, action });
    }

    fn other(&mut self, reason: Reason, context: &mut Context<'a>) {
        self.push(Ok(Groups::PAYLOAD), Action::Other);
        context.note(self.option, reason);
    }

    fn target_of(&self, step: Option<usize>) -> Option<Target> {
        step.map(|step| self.steps[step].target)
    }

    fn content(&mut self, content: Content<'a>) {
        self.last_content = Some(self.steps.len());
        (self.content_has_moved, self.entered_since_content) = (false, false);
        self.push(self.groups.current(), Action::Content(content));
    }

    /// The content that a modifier applies to.
    fn modified(
        &mut self,
        option: &RuleOption<'a>,
        context: &mut Context<'a>,
    ) -> Result<&mut Content<'a>, Finding<'a>> {
        let step = self.last_content.map(|step| &mut self.steps[step]);
        let Some(Step { target, action: Action::Content(content), .. }) = step else {
            let message = format!("`{}` has no content before it", cited(option.name));
            return Err(Code::NoContent.at(option.name, message));
        };
        // Suricata looks for the content in the sticky buffer first.
        if self.entered_since_content && self.groups.is_sticky() && *target != self.groups.current()
        {
            context.give_up(reason::DOUBTFUL_MODIFIER);
        }
        Ok(content)
    }

    fn modifier(
        &mut self,
        modifier: Modifier,
        option: &RuleOption<'a>,
        context: &mut Context<'a>,
    ) -> Result<(), Finding<'a>> {
        if context.hosts == Hosts::SNORT3 {
            let message = format!("Snort 3 has no option `{}`", cited(option.name));
            return Err(Code::WrongDialect.at(option.name, message));
        }
        self.modified(option, context)?.modify(modifier, option.name, option.value, context)?;
        if modifier == Modifier::RawBytes && context.hosts.may_be(Hosts::SNORT2) {
            self.move_content(Destination::RawPacket, context);
        }
        Ok(())
    }

    fn buffer_modifier(
        &mut self,
        option: &RuleOption<'a>,
        keyword: &Keyword,
        context: &mut Context<'a>,
    ) -> Result<(), Finding<'a>> {
        if context.hosts.may_be(Hosts::SNORT3) {
            if !std::mem::replace(&mut self.ambiguous, true) {
                let message = "this applies to what follows it in Snort 3, and to the content \
                               before it in Suricata and Snort 2";
                context.warn(Code::AmbiguousDialect.at(option.name, message));
            }
            // What lies in the same buffer under both readings still counts.
            self.move_content(Destination::Unknown, context);
            self.groups.doubt();
            return Ok(());
        }
        if !option.value.is_empty() {
            let message = format!("`{}` takes a value only in Snort 3", cited(option.name));
            return Err(Code::WrongDialect.at(option.text, message));
        }
        self.modified(option, context)?;
        self.move_content(Destination::Buffer(keyword.name), context);
        Ok(())
    }

    /// Moves the last content.
    fn move_content(&mut self, destination: Destination, context: &mut Context<'a>) {
        let Some(index) = self.last_content.filter(|_| !self.decoded) else { return };
        // Suricata moves the last content that is still in the payload, which may be an earlier one.
        let from = self.steps[index].target;
        let left_behind = context.hosts.may_be(Hosts::SURICATA)
            && from != Ok(Groups::PAYLOAD)
            && (self.entered_since_content || from != self.groups.current());
        if std::mem::replace(&mut self.content_has_moved, true) || left_behind {
            return context.give_up(reason::DOUBTFUL_MODIFIER);
        }
        let previous = self.target_of(index.checked_sub(1));
        let (target, lost) = match destination {
            Destination::Buffer(name) => self.groups.named(name, previous),
            Destination::RawPacket => (self.groups.raw_payload(), false),
            Destination::Unknown => (Err(reason::DOUBTFUL_BUFFER), false),
        };
        let displaced = self.last_read != Some(index);
        let step = &mut self.steps[index];
        step.target = target;
        if let Action::Content(content) = &mut step.action {
            content.displaced = displaced || lost;
        }
        if let Ok(group) = target {
            self.groups.all[group].used = true;
        }
        self.groups.has_strays |= displaced || target.is_err();
        if displaced {
            // The steps since were filed as if it had stayed, so no cursor can be trusted.
            let doubt = Err(reason::DOUBTFUL_BUFFER);
            self.steps[index + 1..].iter_mut().for_each(|step| step.target = doubt);
        }
    }

    fn regex(
        &mut self,
        option: &RuleOption<'a>,
        context: &mut Context<'a>,
    ) -> Result<(), Finding<'a>> {
        let regex = Regex::parse(option)?;
        let hosts = context.hosts;
        if !hosts.may_be(regex.hosts) {
            let message = format!("a flag of this pcre does not exist in {hosts}");
            return Err(Code::WrongDialect.at(option.text, message));
        }
        let current = self.groups.current();
        let active = current.ok().filter(|_| self.groups.is_sticky());
        let active = active.map(|group| self.groups.all[group].base);
        let (target, lost) = match regex.buffers[..] {
            [] => (current, false),
            [PAYLOAD] if hosts.may_be(Hosts::SNORT2) => (self.groups.raw_payload(), false),
            [PAYLOAD] => (current, false),
            [name] if active == Some(name) => (current, false),
            [name] if !self.groups.is_sticky() || hosts.may_be(Hosts::SNORT2) => {
                self.groups.named(name, self.target_of(self.last_read))
            }
            _ => (Err(reason::DOUBTFUL_BUFFER), false),
        };
        if lost {
            self.push(target, Action::Enter(Entry::Unknown));
        }
        let pattern = Pattern::read(&regex, option, context)?;
        if regex.negated {
            self.push(target, Action::NegatedPattern { relative: regex.has(b'R') });
        } else {
            self.push(target, Action::Pattern(pattern));
        }
        Ok(())
    }

    /// Outside a sticky buffer, Suricata and Snort 2 take a relative test to the last match.
    fn target_of_test(&self, relative: bool, hosts: Hosts) -> Target {
        let current = self.groups.current();
        if !relative || self.groups.is_sticky() || hosts == Hosts::SNORT3 {
            return current;
        }
        let target = self.target_of(self.last_read).unwrap_or(current);
        let agreed = self.target_of(self.last_match).is_none_or(|it| it == target)
            && (target == current || !hosts.may_be(Hosts::SNORT3));
        if agreed { target } else { Err(reason::DOUBTFUL_BUFFER) }
    }

    fn byte_operation(&mut self, role: Role, list: &'a [u8], context: &mut Context<'a>) {
        let hosts = context.hosts;
        let relative = has_flag(list, "relative");
        let target = self.target_of_test(relative, hosts);
        let (action, variable, values) = match role {
            Role::ByteJump => (Action::Move(cursor_move::of_jump(list, hosts)), None, None),
            Role::ByteExtract => {
                let (moved, values) = cursor_move::of_extract(list, hosts);
                (Action::Move(moved), arguments(list).nth(2).map(|it| it.0), values)
            }
            Role::ByteMath => {
                let result = arguments(list).find(|it| it.0.eq_ignore_ascii_case(b"result"));
                (Action::Move(None), result.map(|it| it.1), None)
            }
            _ => (Action::Test { relative }, None, None),
        };
        self.push(target, action);
        if let Some(name) = variable {
            context.variables.insert(name);
            self.push(target, Action::Define(name, values));
        }
        context.note(self.option, reason::COMPUTED);
    }

    fn is_data_at(
        &mut self,
        option: &RuleOption<'a>,
        context: &mut Context<'a>,
    ) -> Result<(), Finding<'a>> {
        let hosts = context.hosts;
        let (negated, list) = negation(option.value);
        let offset = arguments(list).next().map_or(list, |it| it.0);
        let offset = context.number(option.name, offset)?.certain().filter(|&it| it >= 0);
        let relative = has_flag(list, "relative");
        let target = self.target_of_test(relative, hosts);
        // Suricata makes `!1,relative` an endswith of the last content, whatever lies between.
        let after_positive = self.last_read == self.last_match
            && self.last_match.is_some_and(|step| match &self.steps[step] {
                Step { action: Action::Content(content), target: its, .. } => {
                    !content.negated && *its == target
                }
                step => step.target == target,
            });
        let misread = hosts.may_be(Hosts::SURICATA) && offset == Some(1) && !after_positive;
        // Snort 2 may test the packet when the last match was in an HTTP buffer, or with rawbytes.
        let elsewhere = hosts.may_be(Hosts::SNORT2)
            && (target != self.groups.current() || has_flag(list, "rawbytes"));
        let action = match offset.filter(|_| negated && !elsewhere) {
            Some(offset) if !relative => Action::LengthAtMost(offset),
            Some(offset) if !misread => {
                Action::EndsWithin(offset - i64::from(hosts == Hosts::SURICATA))
            }
            _ => {
                let reason = if negated { reason::END_NOT_TIED } else { reason::LEAST_LENGTH };
                context.note(self.option, reason);
                Action::Test { relative }
            }
        };
        self.push(target, action);
        Ok(())
    }

    fn length(&mut self, role: Role, range: &[u8], context: &mut Context<'a>) {
        let hosts = context.hosts;
        let greatest = values::greatest_length(range);
        let mut target = self.groups.current();
        if role == Role::UriLength {
            let name = if has_flag(range, "raw") { "http.uri.raw" } else { "http.uri" };
            let (uri, _) = self.groups.named(name, None);
            let on_uri = target.is_ok_and(|group| self.groups.all[group].base == name);
            match hosts {
                _ if target == uri || !self.groups.is_sticky() => {}
                Hosts::SURICATA if !on_uri => self.groups.end_sticky(),
                Hosts::SNORT2 => {}
                _ => self.groups.doubt(),
            }
            target = uri;
        }
        let relative = role == Role::BufferLength && has_flag(range, "relative");
        let (action, reason) = match (role, greatest) {
            // Suricata derives this bound itself. The packet's length need not be the stream's.
            (Role::PacketLength, Some(bytes)) if hosts == Hosts::SURICATA => {
                target = Ok(Groups::PAYLOAD);
                (Action::AllEndBy(bytes), reason::PACKET_LENGTH)
            }
            (Role::PacketLength, _) => (Action::Other, reason::PACKET),
            (Role::UriLength, _) if hosts != Hosts::SURICATA => (Action::Other, reason::PROTOCOL),
            (_, Some(bytes)) if relative => (Action::EndsWithin(bytes), reason::LEAST_LENGTH),
            (_, Some(bytes)) => (Action::LengthAtMost(bytes), reason::LEAST_LENGTH),
            (_, None) => (Action::Test { relative }, reason::LEAST_LENGTH),
        };
        // None of these is what a later relative test refers to.
        let last_read = self.last_read;
        let whole = range.starts_with(b"<")
            && matches!(action, Action::EndsWithin(_) | Action::LengthAtMost(_));
        self.push(target, action);
        self.last_read = last_read;
        if !whole {
            context.note(self.option, reason);
        }
    }
}
