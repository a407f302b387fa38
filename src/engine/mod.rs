//! Compiles the signatures of one buffer and scans for them, by the direct method.

use std::ops::{ControlFlow, Range};

use crate::rarity::{self, Rarity};
use crate::signature::{Chain, Signature};

/// How the online matcher divides the work on each edge of the dictionary graph.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Orientation {
    /// Whichever has the lower bound on the cost of a byte.
    #[default]
    Auto,
    /// For sparse dictionaries, as real rules are.
    Degeneracy,
    /// For dense dictionaries.
    Threshold,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Mode {
    pub(crate) every_end: bool,
    pub(crate) free_start: bool,
    pub(crate) free_end: bool,
}

pub(crate) type Report<'a> = &'a mut dyn FnMut(u32, u64) -> ControlFlow<()>;

/// The bytes by which a block scan first notices a signature.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Trigger {
    pub(crate) chain: usize,
    pub(crate) link: usize,
    /// Within that link's piece.
    pub(crate) bytes: Range<usize>,
    /// Counts the help of an anchor too.
    pub(crate) rarity: Rarity,
}

/// The trigger that `signature` gets when no other signature competes for it.
pub(crate) fn preferred_trigger(signature: &Signature) -> Option<Trigger> {
    let links = signature.chains.iter().enumerate().flat_map(|(chain, Chain { links, .. })| {
        links.iter().enumerate().map(move |(link, it)| (chain, link, &it.piece.bytes))
    });
    links
        .map(|(chain, link, bytes)| {
            let window = 0..bytes.len().min(8);
            Trigger { chain, link, rarity: rarity::of(&bytes[window.clone()]), bytes: window }
        })
        .max_by_key(|trigger| trigger.rarity)
}

#[derive(Debug, Default)]
pub(crate) struct Workspace;

#[derive(Debug, Default)]
pub(crate) struct StreamState {
    mode: Mode,
    data: Vec<u8>,
    reported: std::collections::BTreeSet<(u32, u64)>,
}

impl StreamState {
    pub(crate) fn reset(&mut self) {
        *self = StreamState { mode: self.mode, ..StreamState::default() };
    }

    pub(crate) fn heap_memory(&self) -> usize {
        self.data.capacity()
    }
}

#[derive(Debug)]
pub(crate) struct Matcher(Vec<(u32, Signature)>);

fn ends(chain: &Chain, data: &[u8], mode: Mode, ended: bool) -> Vec<i64> {
    let mut ends = vec![0];
    for (index, link) in chain.links.iter().enumerate() {
        let gap = if index == 0 && mode.free_start { crate::Gap::ANY } else { link.gap };
        let bytes = &link.piece.bytes;
        let fits = |start: i64| {
            let before = ends.partition_point(|end| start - end >= gap.min.into());
            before > 0 && gap.max.is_none_or(|max| start - ends[before - 1] <= max.into())
        };
        ends = (0..)
            .zip(data.windows(bytes.len()))
            .filter(|(_, text)| {
                if link.piece.caseless { text.eq_ignore_ascii_case(bytes) } else { text == bytes }
            })
            .filter(|&(start, _)| fits(start))
            .map(|(start, _)| start + bytes.len() as i64)
            .collect();
        if ends.is_empty() {
            break;
        }
    }
    if let (Some(tail), false) = (chain.tail, mode.free_end) {
        ends.retain(|end| ended && data.len() as i64 - end <= tail.into());
    }
    ends
}

impl Matcher {
    pub(crate) fn new(members: &[(u32, &Signature)], _: Orientation) -> Result<Matcher, String> {
        Ok(Matcher(members.iter().map(|&(rule, signature)| (rule, signature.clone())).collect()))
    }

    pub(crate) fn memory(&self) -> usize {
        size_of_val(&self.0[..])
    }

    fn matches(&self, data: &[u8], mode: Mode, ended: bool) -> Vec<(u64, u32)> {
        let mut found = Vec::new();
        for (rule, signature) in &self.0 {
            let all = signature.chains.iter().map(|chain| ends(chain, data, mode, ended));
            if mode.every_end && signature.chains.len() == 1 {
                found.extend(all.flatten().map(|end| (end as u64, *rule)));
            } else if let Some(firsts) =
                all.map(|ends| ends.first().copied()).collect::<Option<Vec<_>>>()
            {
                found.extend(firsts.iter().max().map(|&end| (end as u64, *rule)));
            }
        }
        found.sort_unstable();
        found
    }

    pub(crate) fn scan(
        &self,
        _: &mut Workspace,
        data: &[u8],
        mode: Mode,
        report: Report<'_>,
    ) -> ControlFlow<()> {
        self.matches(data, mode, true).into_iter().try_for_each(|(end, rule)| report(rule, end))
    }

    pub(crate) fn open(&self, mode: Mode) -> StreamState {
        StreamState { mode, ..StreamState::default() }
    }

    pub(crate) fn feed(
        &self,
        state: &mut StreamState,
        _: &mut Workspace,
        data: &[u8],
        report: Report<'_>,
    ) -> ControlFlow<()> {
        state.data.extend(data);
        self.report_new(state, false, report)
    }

    pub(crate) fn finish(
        &self,
        state: &mut StreamState,
        _: &mut Workspace,
        report: Report<'_>,
    ) -> ControlFlow<()> {
        self.report_new(state, true, report)
    }

    fn report_new(
        &self,
        state: &mut StreamState,
        ended: bool,
        report: Report<'_>,
    ) -> ControlFlow<()> {
        let found = self.matches(&state.data, state.mode, ended).into_iter();
        found
            .filter(|&(end, rule)| state.reported.insert((rule, end)))
            .try_for_each(|(end, rule)| report(rule, end))
    }
}
