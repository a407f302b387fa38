//! The segments that each literal owns.
//!
//! Most arrivals change nothing, or complete a rule that is that literal alone. An entry holds all that
//! those cases need, since each further table that they read would be a miss in the nearest cache.

use std::cmp::Reverse;

use super::segments::{Owner, Segment, Segments};
use crate::engine::dictionary::Member;
use crate::engine::literal::Literals;
use crate::engine::paper::Window;
use crate::util::NONE;
use crate::util::heap::Heap;
use crate::util::rows::Rows;

/// A segment that is one literal at the start of a chain, and is wanted once.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plain {
    pub(super) segment: u32,
    /// As [`Segment::leaf`].
    pub(super) leaf: u32,
    /// The rule to report, if that is all there is to do when the literal arrives in time. Otherwise
    /// [`NONE`].
    pub(super) only_rule: u32,
    /// The first position at which the literal can lie.
    pub(super) earliest: u32,
    pub(super) latest: Latest,
}

/// Any other segment that a literal owns.
#[derive(Clone, Copy, Debug)]
pub(super) struct Other {
    pub(super) segment: u32,
    pub(super) parent: u32,
    pub(super) latest: Latest,
}

/// The last position at which the owner can lie. One that is too far for 32 bits counts as no limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Latest(u32);

impl Latest {
    fn of(segments: &Segments, id: u32) -> Latest {
        let latest = segments.latest(id, segments.get(id).rest_start() - 1);
        Latest(latest.try_into().unwrap_or(Window::UNBOUNDED))
    }

    #[inline]
    pub(super) fn position(self) -> u64 {
        Window { lo: 0, hi: self.0 }.closes(0)
    }
}

#[derive(Debug)]
pub(super) struct Owned {
    /// By literal: where its entries start in each list. One more ends the last literal's.
    starts: Vec<[u32; 2]>,
    /// For each literal, in order of opening.
    plain: Vec<Plain>,
    /// For each literal, those that are of use longest first.
    others: Vec<Other>,
}

impl Owned {
    pub(super) fn new(literals: &Literals, segments: &Segments, members: &[Member]) -> Owned {
        let row_of = |id: u32| {
            let Owner::Step(owner) = segments.get(id).owner else { return None };
            Some((segments.steps[id][owner as usize].literal, id))
        };
        let rows = Rows::group(literals.len() + 1, segments.ids().filter_map(row_of));
        let only_rules = only_rules(segments, members);
        let (mut starts, mut plain, mut others) =
            (Vec::with_capacity(rows.len() + 1), Vec::new(), Vec::new());
        for row in rows.iter() {
            let [first_plain, first_other] = [plain.len(), others.len()];
            starts.push([first_plain as u32, first_other as u32]);
            for &segment in row {
                let (Segment { leaf, parent, .. }, latest) =
                    (*segments.get(segment), Latest::of(segments, segment));
                if segments.is_plain(segment) {
                    let earliest = segments.steps[segment][0].window.lo;
                    plain.push(Plain {
                        earliest,
                        segment,
                        leaf,
                        only_rule: only_rules[segment as usize],
                        latest,
                    });
                } else {
                    others.push(Other { segment, parent, latest });
                }
            }
            plain[first_plain..].sort_by_key(|it| it.earliest);
            others[first_other..].sort_by_key(|it| Reverse(it.latest));
        }
        starts.push([plain.len() as u32, others.len() as u32]);
        plain.shrink_to_fit();
        others.shrink_to_fit();
        Owned { starts, plain, others }
    }

    #[inline(always)]
    pub(super) fn by(&self, literal: u32) -> (&[Plain], &[Other]) {
        let [start, end] =
            [0, 1].map(|next| self.starts[literal as usize + next].map(|it| it as usize));
        (&self.plain[start[0]..end[0]], &self.others[start[1]..end[1]])
    }

    pub(super) fn memory(&self) -> usize {
        self.starts.heap() + self.plain.heap() + self.others.heap()
    }
}

/// By segment: see [`Plain::only_rule`].
fn only_rules(segments: &Segments, members: &[Member]) -> Vec<u32> {
    let (mut rules, mut uses) = (vec![NONE; segments.all.len()], vec![0; segments.all.len()]);
    segments.finals.items().iter().for_each(|&id| uses[id as usize] += 1);
    for (member, finals) in members.iter().zip(segments.finals.iter()) {
        let &[id] = finals else { continue };
        // A leaf has no child and no deadline.
        let is_leaf = segments.get(id).leaf != NONE;
        if is_leaf && uses[id as usize] == 1 {
            rules[id as usize] = member.rule;
        }
    }
    rules
}
