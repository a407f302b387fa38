//! Keeps track of which buffer a rule's options apply to.
//!
//! Here a *group* is the options that a host evaluates on the same bytes in one pass. It has
//! nothing to do with the groups of rules in a database. A sticky keyword such as `http.uri` starts
//! or resumes a group, and a transform makes a new one.

use std::borrow::Cow;

use super::buffer;
use super::reason::{self, Reason};
use crate::syntax::dialect::Hosts;
use crate::syntax::keywords::{self, Keyword, PAYLOAD};

/// The index of a group, or why it is not known which applies.
pub(super) type Target = Result<usize, Reason>;

#[derive(Debug)]
pub(super) struct BufferGroup {
    pub(super) name: Cow<'static, str>,
    /// The name without parameters and transforms.
    pub(super) base: &'static str,
    /// It has `absent`, so the rule may match without this buffer.
    pub(super) waived: bool,
    pub(super) used: bool,
    /// Snort 2's undecoded packet, which a host supplies as the payload too.
    raw: bool,
    transforms: usize,
}

/// Where the cursor is on entering a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum EntryCursor {
    Start,
    Unchanged,
    Unknown,
}

#[derive(Debug)]
pub(super) struct BufferGroups {
    pub(super) all: Vec<BufferGroup>,
    /// `None` while no sticky buffer is active.
    sticky: Option<Target>,
    /// Some step's group is unknown, so it may have moved the cursor of any.
    pub(super) has_strays: bool,
}

impl BufferGroups {
    pub(super) const PAYLOAD: usize = 0;
    /// Further groups, and longer lists of transforms, are left to the host.
    const MOST: usize = 32;

    pub(super) fn new() -> BufferGroups {
        BufferGroups { all: Vec::new(), sticky: None, has_strays: false }
    }

    pub(super) fn reset(&mut self) {
        self.all.clear();
        self.has_strays = false;
        self.sticky = None;
        let _ = self.add(PAYLOAD.into(), PAYLOAD);
    }

    pub(super) fn current(&self) -> Target {
        self.sticky.unwrap_or(Ok(BufferGroups::PAYLOAD))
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
        if self.all.len() == BufferGroups::MOST {
            return Err(reason::DOUBTFUL_BUFFER);
        }
        self.all.push(BufferGroup {
            name,
            base,
            waived: false,
            used: false,
            raw: false,
            transforms: 0,
        });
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
    ) -> EntryCursor {
        let base = keyword.name;
        let first = !self.has_used(base);
        // Another mention of a buffer with several instances may match a different one.
        let same_bytes = first || (name == base && !keywords::traits(base).several_instances);
        let resumed = self.find(&name).filter(|_| same_bytes);
        let target = resumed.map_or_else(|| self.add(name, base), Ok);
        self.sticky = (target != Ok(BufferGroups::PAYLOAD)).then_some(target);
        match hosts {
            _ if first && !self.has_strays => EntryCursor::Start,
            Hosts::SNORT3 => EntryCursor::Start,
            Hosts::SURICATA if resumed.is_some() => EntryCursor::Unchanged,
            _ => EntryCursor::Unknown,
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

    pub(super) fn transform(&mut self, keyword: &Keyword, value: &[u8]) -> EntryCursor {
        let Some(Ok(index)) = self.sticky else {
            self.doubt();
            return EntryCursor::Unknown;
        };
        let BufferGroup { ref name, base, waived, used, transforms, .. } = self.all[index];
        // Suricata does not add to transforms that a match has used.
        if (transforms > 0 && used) || transforms == BufferGroups::MOST {
            self.doubt();
            return EntryCursor::Unknown;
        }
        let name = buffer::transformed(name, keyword, value).into();
        let target = if transforms > 0 { Ok(index) } else { self.add(Cow::default(), base) };
        if let Ok(index) = target {
            let transforms = transforms + 1;
            self.all[index] =
                BufferGroup { name, base, waived, used: false, raw: false, transforms };
        }
        self.sticky = Some(target);
        if self.has_used(base) || self.has_strays {
            EntryCursor::Unknown
        } else {
            EntryCursor::Start
        }
    }
}
