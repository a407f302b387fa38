//! Compiled rules, and the block scan.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::rule;
use crate::engine::{Matcher, Tuning};
use crate::{Error, Flags, Match, Orientation, Rule, Scratch, Signature, Stats, Stream};

/// One of a database's buffers. Only [`BufferId::PAYLOAD`] means the same in every database.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BufferId(pub(crate) u32);

impl BufferId {
    /// The packet or stream payload.
    pub const PAYLOAD: BufferId = BufferId(0);
    /// Stands for every buffer that a dialect has and no rule uses.
    const UNUSED: BufferId = BufferId(1);
}

/// Compiled rules. A database never changes, so threads share it, and a clone is a cheap handle.
#[derive(Clone, Debug)]
pub struct Database(Arc<Compiled>);

#[derive(Debug)]
struct Compiled {
    rules: Vec<Rule>,
    unfiltered: Vec<u32>,
    names: BTreeMap<Arc<str>, BufferId>,
    matchers: Vec<Matcher>,
}

impl Database {
    pub(crate) fn compile(
        rules: Vec<Rule>,
        signatures: &[Signature],
        orientation: Orientation,
    ) -> Result<Database, Error> {
        let mut names = BTreeMap::from([(rule::PAYLOAD.into(), BufferId::PAYLOAD)]);
        let mut members = vec![Vec::new(), Vec::new()];
        let mut unfiltered = Vec::new();
        for ((index, rule), signature) in (0..).zip(&rules).zip(signatures) {
            match rule.buffer() {
                Some(name) if !signature.chains.is_empty() => {
                    if !names.contains_key(name) {
                        names.insert(Arc::from(name), BufferId(members.len() as u32));
                        members.push(Vec::new());
                    }
                    members[names[name].0 as usize].push((index, signature));
                }
                _ => unfiltered.push(index),
            }
        }
        let matchers = members
            .iter()
            .map(|members| Matcher::new(members, Tuning::new(orientation)).map_err(Error::Limit))
            .collect::<Result<_, _>>()?;
        Ok(Database(Arc::new(Compiled { rules, unfiltered, names, matchers })))
    }

    /// Every rule, in the order added. [`Match::rule`] is an index into this.
    pub fn rules(&self) -> &[Rule] {
        &self.0.rules
    }

    /// The indexes of the rules with nothing to filter on, which are candidates on any data.
    pub fn unfiltered(&self) -> &[u32] {
        &self.0.unfiltered
    }

    /// Looks a buffer up under any dialect's spelling. One that no rule uses has an id all the
    /// same, and scans of it report nothing.
    pub fn buffer(&self, name: &str) -> Result<BufferId, Error> {
        match rule::canonical_buffer(name) {
            Some(name) => Ok(self.0.names.get(&*name).copied().unwrap_or(BufferId::UNUSED)),
            None => self.0.names.get(name).copied().ok_or(Error::UnknownBuffer),
        }
    }

    /// The payload, and each other buffer that a rule is keyed to, by canonical name.
    pub fn buffers(&self) -> impl Iterator<Item = (&str, BufferId)> {
        self.0.names.iter().map(|(name, &id)| (&**name, id))
    }

    /// What the rules of one buffer compiled to.
    pub fn stats(&self, buffer: BufferId) -> Result<Stats, Error> {
        Ok(self.matcher(buffer)?.stats())
    }

    /// The bytes that the database holds.
    pub fn memory(&self) -> usize {
        let Compiled { rules, unfiltered, names, matchers } = &*self.0;
        size_of::<Compiled>()
            + rule::memory(rules)
            + size_of_val(&unfiltered[..])
            + names.keys().map(|name| size_of::<(Arc<str>, BufferId)>() + name.len()).sum::<usize>()
            + matchers.iter().map(Matcher::memory).sum::<usize>()
    }

    /// Reports the candidates in one whole buffer. Gives `Break` if `on_match` stopped the scan.
    #[inline]
    pub fn scan(
        &self,
        scratch: &mut Scratch,
        buffer: BufferId,
        data: &[u8],
        flags: Flags,
        mut on_match: impl FnMut(Match) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, Error> {
        let matcher = self.matcher(buffer)?;
        let mut report = |rule, end| on_match(self.candidate(rule, end));
        if self.always(buffer, flags).iter().try_for_each(|&rule| report(rule, 0)).is_break() {
            return Ok(ControlFlow::Break(()));
        }
        Ok(matcher.scan(&mut scratch.0, data, flags.mode(), &mut report))
    }

    /// Opens a stream on one buffer. The stream keeps the database alive.
    pub fn stream(&self, buffer: BufferId, flags: Flags) -> Result<Stream, Error> {
        Stream::open(self.clone(), buffer, flags)
    }

    #[inline]
    pub(crate) fn matcher(&self, buffer: BufferId) -> Result<&Matcher, Error> {
        match self.0.matchers.get(buffer.0 as usize) {
            Some(matcher) => Ok(matcher),
            None => Err(Error::UnknownBuffer),
        }
    }

    /// The rules that a scan of `buffer` reports whatever the data.
    #[inline]
    pub(crate) fn always(&self, buffer: BufferId, flags: Flags) -> &[u32] {
        let wanted = buffer == BufferId::PAYLOAD && !flags.contains(Flags::SKIP_UNFILTERED);
        if wanted { &self.0.unfiltered } else { &[] }
    }

    #[inline]
    pub(crate) fn candidate(&self, rule: u32, end: u64) -> Match {
        let Rule { gid, sid, .. } = self.0.rules[rule as usize];
        Match { rule, gid, sid, end }
    }
}
