//! Keeps track of which buffer a rule's options apply to.
//!
//! A group is the options that a host evaluates on the same bytes in one pass.

use std::borrow::Cow;

use super::buffer;
use super::reason::{self, Reason};
use crate::syntax::dialect::Hosts;
use crate::syntax::keywords::{self, Keyword, PAYLOAD};

/// The index of a group, or why it is not known which applies.
pub(super) type Target = Result<usize, Reason>;

#[derive(Debug)]
pub(super) struct Group {
    pub(super) name: Cow<'static, str>,
    /// The name without parameters and transforms.
    pub(super) base: &'static str,
    /// Its conditions hold when the buffer is missing.
    pub(super) waived: bool,
    pub(super) used: bool,
    /// Snort 2's undecoded packet, which a host supplies as the payload too.
    raw: bool,
    transforms: usize,
}

/// Where the cursor is on entering a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Entry {
    Start,
    Unchanged,
    Unknown,
}

#[derive(Debug)]
pub(super) struct Groups {
    pub(super) all: Vec<Group>,
    /// `None` while no sticky buffer is active.
    sticky: Option<Target>,
    /// Some step's group is unknown, so it may have moved the cursor of any.
    pub(super) has_strays: bool,
}

impl Groups {
    pub(super) const PAYLOAD: usize = 0;
    /// Further groups, and longer lists of transforms, are left to the host.
    const MOST: usize = 32;

    pub(super) fn new() -> Groups {
        Groups { all: Vec::new(), sticky: None, has_strays: false }
    }

    pub(super) fn reset(&mut self) {
        self.all.clear();
        self.has_strays = false;
        self.sticky = None;
        let _ = self.add(PAYLOAD.into(), PAYLOAD);
    }

    pub(super) fn current(&self) -> Target {
        self.sticky.unwrap_or(Ok(Groups::PAYLOAD))
    }

    pub(super) fn is_sticky(&self) -> bool {
        self.sticky.is_some()
    }

    pub(super) fn end_sticky(&mut self) {
        self.sticky = None;
    }

    /// Until the next sticky buffer, it is unknown what options apply to.
    pub(super) fn doubt(&mut self) {
        self.sticky = Some(Err(reason::DOUBTFUL_BUFFER));
    }

    fn add(&mut self, name: Cow<'static, str>, base: &'static str) -> Target {
        if self.all.len() == Groups::MOST {
            return Err(reason::DOUBTFUL_BUFFER);
        }
        self.all.push(Group { name, base, waived: false, used: false, raw: false, transforms: 0 });
        Ok(self.all.len() - 1)
    }

    fn has_used(&self, base: &str) -> bool {
        self.all.iter().any(|group| group.used && group.base == base)
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.all.iter().rposition(|group| group.name == name && !group.raw)
    }

    /// A sticky keyword.
    pub(super) fn enter(
        &mut self,
        keyword: &Keyword,
        name: Cow<'static, str>,
        hosts: Hosts,
    ) -> Entry {
        let base = keyword.name;
        let first = !self.has_used(base);
        // Another mention of a buffer with several instances may match a different one.
        let same_bytes = first || (name == base && !keywords::traits(base).several_instances);
        let resumed = self.find(&name).filter(|_| same_bytes);
        let target = resumed.map_or_else(|| self.add(name, base), Ok);
        self.sticky = (target != Ok(Groups::PAYLOAD)).then_some(target);
        match hosts {
            _ if first && !self.has_strays => Entry::Start,
            Hosts::SNORT3 => Entry::Start,
            Hosts::SURICATA if resumed.is_some() => Entry::Unchanged,
            _ => Entry::Unknown,
        }
    }

    /// The group that a modifier or a pcre flag names, and whether its cursor is unknown.
    /// `previous` is the group of the match before.
    pub(super) fn named(&mut self, name: &'static str, previous: Option<Target>) -> (Target, bool) {
        let several = keywords::traits(name).several_instances;
        match self.find(name) {
            Some(group) if !several || previous == Some(Ok(group)) => (Ok(group), false),
            _ => {
                let lost = self.has_used(name);
                (self.add(name.into(), name), lost)
            }
        }
    }

    pub(super) fn raw_payload(&mut self) -> Target {
        if let Some(group) = self.all.iter().position(|group| group.raw) {
            return Ok(group);
        }
        self.add(PAYLOAD.into(), PAYLOAD).inspect(|&group| self.all[group].raw = true)
    }

    pub(super) fn transform(&mut self, keyword: &Keyword, value: &[u8]) -> Entry {
        let Some(Ok(index)) = self.sticky else {
            self.doubt();
            return Entry::Unknown;
        };
        let Group { ref name, base, waived, used, transforms, .. } = self.all[index];
        // Suricata does not add to transforms that a match has used.
        if (transforms > 0 && used) || transforms == Groups::MOST {
            self.doubt();
            return Entry::Unknown;
        }
        let name = buffer::transformed(name, keyword, value).into();
        let target = if transforms > 0 { Ok(index) } else { self.add(Cow::default(), base) };
        if let Ok(index) = target {
            let transforms = transforms + 1;
            self.all[index] = Group { name, base, waived, used: false, raw: false, transforms };
        }
        self.sticky = Some(target);
        if self.has_used(base) || self.has_strays { Entry::Unknown } else { Entry::Start }
    }
}
