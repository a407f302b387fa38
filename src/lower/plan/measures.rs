//! The options that count bytes rather than match them: `byte_*`, `isdataat` and lengths.
//!
//! An upper bound on a length limits where pieces can lie, and so tightens the chains. The other
//! tests add nothing to them, and matter only for where they leave the cursor.

use super::RulePlan;
use crate::lower::groups::{BufferGroups, Target};
use crate::lower::step::{Action, RuleStep};
use crate::lower::{RuleContext, cursor_move, reason};
use crate::syntax::dialect::Hosts;
use crate::syntax::finding::Finding;
use crate::syntax::keywords::Role;
use crate::syntax::options::RuleOption;
use crate::syntax::text::negation;
use crate::syntax::values::{self, arguments, has_flag};

impl<'a> RulePlan<'a> {
    /// Outside a sticky buffer, Suricata and Snort 2 apply a relative test to the buffer of the
    /// last match.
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

    pub(super) fn byte_operation(
        &mut self,
        role: Role,
        list: &'a [u8],
        context: &mut RuleContext<'a>,
    ) {
        let hosts = context.hosts;
        let relative = has_flag(list, "relative");
        let target = self.target_of_test(relative, hosts);
        let (action, variable, values) = match role {
            Role::ByteJump => (Action::Move(cursor_move::of_jump(list, hosts)), None, None),
            // Suricata puts a transform to use only at the next match, so this reads other bytes.
            Role::ByteExtract if self.has_fresh_transform => {
                (Action::Move(None), arguments(list).nth(2).map(|it| it.0), None)
            }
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

    pub(super) fn is_data_at(
        &mut self,
        option: &RuleOption<'a>,
        context: &mut RuleContext<'a>,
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
                RuleStep { action: Action::Content(content), target: its, .. } => {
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

    pub(super) fn length(&mut self, role: Role, range: &[u8], context: &mut RuleContext<'a>) {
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
                target = Ok(BufferGroups::PAYLOAD);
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
