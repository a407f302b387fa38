//! Compiled rules, and the block scan.
//!
//! All that was compiled lies in one [`Compiled`]. A [`Database`] is a view of it: a table that
//! names a matcher for each buffer. The database that a builder gives sees every rule, and each of
//! its groups is another view, so the same calls serve both at the same cost.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use super::buffer::{self, Buffer, BufferId, BufferTable, PAYLOAD_SLOT, Slot};
use super::groups::GroupTable;
use super::groups::rule_set::RuleSet;
use super::rule;
use super::transaction::conditions::Conditions;
use crate::engine::{CAPPED, Matcher};
use crate::util::NONE;
use crate::util::heap::Heap;
use crate::{Error, Flags, Match, Rule, Scratch, Stats, Stream};

/// Compiled rules, or one group of them. A database never changes, so threads share it, and a clone
/// is a cheap handle.
///
/// The [crate's example](crate) scans a payload. This one scans another buffer:
///
/// ```
/// use std::ops::ControlFlow;
///
/// use dmog::{Builder, Flags, Scratch};
///
/// let rule = r#"alert http any any -> any any (http.uri; content:"/.git/"; sid:7;)"#;
/// let mut builder = Builder::new();
/// builder.add_rules(rule, "web.rules")?;
/// let database = builder.build()?;
///
/// let uri = database.buffer("http.uri")?;
/// let stop = |_candidate| ControlFlow::Break(());
/// let flow = database.scan(&mut Scratch::new(), uri, b"/app/.git/config", Flags::NONE, stop)?;
/// assert!(flow.is_break());
/// # Ok::<(), dmog::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Database(Arc<Selection>);

/// What a database and all its groups share.
#[derive(Debug)]
pub(crate) struct Compiled {
    pub(crate) rules: Vec<Rule>,
    pub(crate) buffers: BufferTable,
    /// The first has no rules.
    pub(crate) matchers: Vec<Arc<Matcher>>,
    pub(crate) conditions: Option<Conditions>,
    /// Each is the part of a group that is keyed to one buffer, as a set of ranks.
    pub(crate) sets: Vec<RuleSet>,
    /// Each rule's *rank*: its index among the rules of its buffer. Empty if there are no groups.
    pub(crate) ranks: Vec<u32>,
}

/// The rules that one database or group sees.
#[derive(Debug)]
pub(crate) struct Selection {
    pub(crate) compiled: Arc<Compiled>,
    /// By slot, for the payload and the keyed buffers.
    pub(crate) lanes: Box<[Lane]>,
    /// A copy of the payload's lane. It saves each packet the table look-ups, which matter on short
    /// ones.
    pub(crate) payload: (Arc<Matcher>, u32),
    pub(crate) unfiltered: Arc<[u32]>,
    /// A group has none of its own.
    pub(crate) groups: Option<Box<GroupTable>>,
}

/// How a database scans one buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Lane {
    /// An index into [`Compiled::matchers`]. That matcher may hold rules of other groups too.
    pub(crate) matcher: u32,
    /// The set of the rules to report, or [`NONE`] for every rule of the buffer.
    pub(crate) set: u32,
}

impl Lane {
    pub(crate) const EMPTY: Lane = Lane { matcher: 0, set: NONE };

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.matcher == Lane::EMPTY.matcher
    }
}

impl Database {
    pub(crate) fn new(selection: Selection) -> Database {
        Database(Arc::new(selection))
    }

    /// Every rule, in the order added. [`Match::rule`] is an index into this. A group gives the same
    /// list as its database, and [`has_rule`](Database::has_rule) tells which are its own.
    pub fn rules(&self) -> &[Rule] {
        &self.compiled().rules
    }

    /// Whether the rule with this index is one that scans of this database or group can report.
    pub fn has_rule(&self, rule: u32) -> bool {
        let Some(details) = self.rules().get(rule as usize) else { return false };
        match details.buffer().and_then(|name| self.compiled().buffers.named(name)) {
            Some(slot) => {
                let lane = self.lane(slot);
                !lane.is_empty() && self.compiled().admits(lane.set, rule)
            }
            None => self.unfiltered().binary_search(&rule).is_ok(),
        }
    }

    /// The indexes of the unfiltered rules: they have nothing to filter on, and so are candidates on
    /// all data.
    pub fn unfiltered(&self) -> &[u32] {
        &self.0.unfiltered
    }

    /// Looks a buffer up under any dialect's spelling. One that no rule uses has an id all the
    /// same, and scans of it report nothing.
    pub fn buffer(&self, name: &str) -> Result<BufferId, Error> {
        let (canonical, buffers) = (buffer::canonical(name), &self.compiled().buffers);
        match buffers.named(canonical.as_deref().unwrap_or(name)) {
            Some(slot) => Ok(buffers.list()[slot as usize].id()),
            None => canonical.map(|name| BufferId::of(&name)).ok_or(Error::UnknownBuffer),
        }
    }

    /// The payload, and each other buffer that a rule is keyed to, by canonical name.
    pub fn buffers(&self) -> impl Iterator<Item = (&str, BufferId)> {
        let all = self.compiled().buffers.by_name();
        all.filter(|it| it.is_keyed() || it.id() == BufferId::PAYLOAD)
            .map(|it| (it.name(), it.id()))
    }

    /// The payload, then each other buffer that a rule is keyed to, and then those that only a
    /// transaction checks. A group gives the same list as its database.
    pub fn all_buffers(&self) -> &[Buffer] {
        self.compiled().buffers.list()
    }

    /// What the rules of one buffer compiled to. A group gives the figures of the matcher that it
    /// scans with, which similar groups share.
    pub fn stats(&self, buffer: BufferId) -> Result<Stats, Error> {
        Ok(self.matcher(self.lane(self.slot(buffer)?)).stats())
    }

    /// The bytes that the database holds, with its groups. For a group, those that it keeps alive.
    pub fn memory(&self) -> usize {
        let Compiled { rules, buffers, matchers, conditions, sets, ranks } = self.compiled();
        size_of::<Compiled>()
            + rule::memory(rules)
            + buffers.memory()
            + matchers.iter().map(|matcher| matcher.memory()).sum::<usize>()
            + conditions.as_ref().map_or(0, Conditions::memory)
            + sets.iter().map(RuleSet::memory).sum::<usize>()
            + ranks.heap()
            + self.own_memory()
            + size_of_val(self.unfiltered())
            + self.groups().map_or(0, GroupTable::memory)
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
        let (matcher, set) = if buffer == BufferId::PAYLOAD {
            if self.wants_unfiltered(flags) && self.report_unfiltered(&mut on_match).is_break() {
                return Ok(Break(()));
            }
            self.matcher_of(PAYLOAD_SLOT)
        } else {
            self.matcher_of(self.slot(buffer)?)
        };
        let (compiled, Scratch { workspace, capped, .. }) = (self.compiled(), scratch);
        let mut report =
            move |found, end| compiled.report(set, (found, end), capped, &mut on_match);
        Ok(matcher.scan(workspace, data, flags.mode(), &mut report))
    }

    /// Opens a stream on one buffer. The stream keeps the database alive.
    pub fn stream(&self, buffer: BufferId, flags: Flags) -> Result<Stream, Error> {
        Ok(Stream::open(self.clone(), self.slot(buffer)?, flags))
    }

    #[inline]
    pub(crate) fn compiled(&self) -> &Compiled {
        &self.0.compiled
    }

    #[inline]
    pub(crate) fn groups(&self) -> Option<&GroupTable> {
        self.0.groups.as_deref()
    }

    /// The bytes of this view alone, without what it shares with other groups.
    pub(crate) fn own_memory(&self) -> usize {
        size_of::<Selection>() + size_of_val(&*self.0.lanes)
    }

    #[inline]
    fn slot(&self, buffer: BufferId) -> Result<Slot, Error> {
        self.compiled().buffers.slot(buffer)
    }

    #[inline]
    pub(crate) fn lane(&self, slot: Slot) -> Lane {
        self.0.lanes.get(slot as usize).copied().unwrap_or(Lane::EMPTY)
    }

    #[inline]
    pub(crate) fn matcher(&self, lane: Lane) -> &Matcher {
        &self.compiled().matchers[lane.matcher as usize]
    }

    /// The matcher of a buffer, and the [set](Lane::set) of the rules that it may report.
    #[inline(always)]
    pub(crate) fn matcher_of(&self, slot: Slot) -> (&Matcher, u32) {
        if slot == PAYLOAD_SLOT {
            return (&self.0.payload.0, self.0.payload.1);
        }
        let lane = self.lane(slot);
        (self.matcher(lane), lane.set)
    }

    #[inline]
    pub(crate) fn wants_unfiltered(&self, flags: Flags) -> bool {
        !self.unfiltered().is_empty() && !flags.contains(Flags::SKIP_UNFILTERED)
    }

    /// Not inlined, so that a scan with none to report stays short.
    #[inline(never)]
    pub(crate) fn report_unfiltered(
        &self,
        on_match: &mut impl FnMut(Match) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let compiled = self.compiled();
        self.unfiltered().iter().try_for_each(|&rule| on_match(compiled.candidate(rule, 0)))
    }
}

impl Compiled {
    /// Whether a rule that a lane's matcher knows is in the lane's set.
    #[inline]
    pub(crate) fn admits(&self, set: u32, rule: u32) -> bool {
        self.sets.get(set as usize).is_none_or(|set| set.contains(self.ranks[rule as usize]))
    }

    /// Passes on what a lane's matcher has found, unless it is another group's.
    #[inline]
    pub(crate) fn report(
        &self,
        set: u32,
        (found, end): (u32, u64),
        capped_count: &mut u64,
        on_match: &mut impl FnMut(Match) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (rule, capped) = split_capped(found);
        if !self.admits(set, rule) {
            return Continue(());
        }
        *capped_count += u64::from(capped);
        on_match(Match { capped, ..self.candidate(rule, end) })
    }

    #[inline]
    pub(crate) fn candidate(&self, rule: u32, end: u64) -> Match {
        let Rule { gid, sid, .. } = self.rules[rule as usize];
        Match { rule, gid, sid, end, capped: false }
    }
}

/// The number that a matcher has reported, and whether it was capped.
#[inline]
pub(crate) fn split_capped(found: u32) -> (u32, bool) {
    (found & !CAPPED, found & CAPPED != 0)
}
