//! The first pass over a rule: each option becomes a step in the group that it applies to.
//!
//! Which buffer an option tests can depend on what follows it. In `content:"a"; http_uri;` Suricata
//! moves the content to the URI afterwards. So every option is filed before any chain is built, and
//! one whose buffer is in doubt is filed under a reason instead.

mod measures;

use super::content::RuleContent;
use super::groups::{BufferGroups, EntryCursor, Target};
use super::pcre::PcrePattern;
use super::reason::{self, Reason};
use super::step::{Action, RuleStep};
use super::{RuleContext, buffer};
use crate::syntax::dialect::Hosts;
use crate::syntax::encoding::cited;
use crate::syntax::finding::{Code, Finding};
use crate::syntax::keywords::{Keyword, Modifier, PAYLOAD, Role};
use crate::syntax::options::RuleOption;
use crate::syntax::regex::Regex;

#[derive(Debug)]
pub(super) struct RulePlan<'a> {
    pub(super) steps: Vec<RuleStep<'a>>,
    pub(super) groups: BufferGroups,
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
    /// No content or regex has followed the last transform yet.
    has_fresh_transform: bool,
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

impl<'a> RulePlan<'a> {
    pub(super) fn new() -> RulePlan<'a> {
        RulePlan {
            steps: Vec::new(),
            groups: BufferGroups::new(),
            option: 0,
            last_content: None,
            last_match: None,
            last_read: None,
            content_has_moved: false,
            entered_since_content: false,
            decoded: false,
            has_fresh_transform: false,
            ambiguous: false,
        }
    }

    pub(super) fn reset(&mut self) {
        self.steps.clear();
        self.groups.reset();
        (self.last_content, self.last_match, self.last_read) = (None, None, None);
        (self.decoded, self.ambiguous, self.has_fresh_transform) = (false, false, false);
    }

    /// Takes the option at `index` in its rule.
    pub(super) fn read(
        &mut self,
        index: usize,
        option: &RuleOption<'a>,
        keyword: &Keyword,
        context: &mut RuleContext<'a>,
    ) -> Result<(), Finding<'a>> {
        self.option = index;
        let hosts = context.hosts;
        let current = self.groups.current();
        match keyword.role {
            Role::Message | Role::Sid | Role::Gid | Role::Metadata => {}
            Role::Content => self.content(RuleContent::parse(option, context)?),
            Role::HashedContent => self.content(RuleContent::hashed(option)),
            Role::UriContent => {
                self.content(RuleContent::parse(option, context)?);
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
                self.has_fresh_transform = true;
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
            self.has_fresh_transform = false;
        }
        if !matches!(action, Action::Enter(_) | Action::Other | Action::AllEndBy(_)) {
            self.last_read = here;
            if let Ok(group) = target {
                self.groups.all[group].used = true;
            }
        }
        self.steps.push(RuleStep { target, option: self.option, action });
    }

    fn other(&mut self, reason: Reason, context: &mut RuleContext<'a>) {
        self.push(Ok(BufferGroups::PAYLOAD), Action::Other);
        context.note(self.option, reason);
    }

    fn target_of(&self, step: Option<usize>) -> Option<Target> {
        step.map(|step| self.steps[step].target)
    }

    fn content(&mut self, content: RuleContent<'a>) {
        self.last_content = Some(self.steps.len());
        (self.content_has_moved, self.entered_since_content) = (false, false);
        self.push(self.groups.current(), Action::Content(content));
    }

    /// The content that a modifier applies to.
    fn modified(
        &mut self,
        option: &RuleOption<'a>,
        context: &mut RuleContext<'a>,
    ) -> Result<&mut RuleContent<'a>, Finding<'a>> {
        let step = self.last_content.map(|step| &mut self.steps[step]);
        let Some(RuleStep { target, action: Action::Content(content), .. }) = step else {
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
        context: &mut RuleContext<'a>,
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
        context: &mut RuleContext<'a>,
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
    fn move_content(&mut self, destination: Destination, context: &mut RuleContext<'a>) {
        let Some(index) = self.last_content.filter(|_| !self.decoded) else { return };
        // Suricata moves the last content that is still in the payload, which may be an earlier one.
        let from = self.steps[index].target;
        let left_behind = context.hosts.may_be(Hosts::SURICATA)
            && from != Ok(BufferGroups::PAYLOAD)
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
        context: &mut RuleContext<'a>,
    ) -> Result<(), Finding<'a>> {
        let hosts = context.hosts;
        let regex = Regex::parse(option, hosts)?;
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
            self.push(target, Action::Enter(EntryCursor::Unknown));
        }
        let pattern = PcrePattern::read(&regex, option, context)?;
        if regex.negated {
            self.push(target, Action::NegatedPattern { relative: regex.has(b'R') });
        } else {
            self.push(target, Action::Pattern(pattern));
        }
        Ok(())
    }
}
