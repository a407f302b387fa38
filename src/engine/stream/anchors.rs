//! The first steps of chains. Their windows count from the start of the data, so they are known in
//! advance, and a stream keeps nothing for them.

use super::prefixes::{Node, Prefixes};
use crate::engine::dictionary::Dictionary;
use crate::engine::paper::Window;
use crate::util::rows::Rows;
use crate::util::{NONE, steps};

/// With more first steps than this, a literal's are searched and not scanned.
const FEW: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Anchor {
    pub(super) prefix: u32,
    pub(super) lead: u32,
    window: Window,
    /// The greatest `hi` in the subtree of which this is the middle.
    reach: u32,
}

/// By literal: those wanted at every arrival, then those wanted once; each kind sorted by `lo`.
#[derive(Debug)]
pub(super) struct Anchors(Rows<Anchor>);

impl Anchors {
    pub(super) fn new(dictionary: &Dictionary, trie: &[Node], prefixes: &Prefixes) -> Anchors {
        let firsts =
            (0..).zip(trie).filter(|(_, node)| node.parent == NONE).map(|(prefix, node)| {
                (
                    dictionary.vertex(node.step.literal),
                    Anchor {
                        prefix,
                        lead: node.lead,
                        window: node.step.window,
                        reach: node.step.window.hi,
                    },
                )
            });
        let mut rows = Rows::group(dictionary.literals.len() + 1, firsts);
        for literal in 0..rows.len() as u32 {
            let row = rows.row_mut(literal);
            row.sort_unstable_by_key(|anchor| (is_once(anchor, prefixes), anchor.window));
            let (repeated, once) =
                row.split_at_mut(row.partition_point(|anchor| !is_once(anchor, prefixes)));
            set_reaches(repeated);
            set_reaches(once);
        }
        Anchors(rows)
    }

    /// Gives `found` the first steps that an arrival of `literal` completes. It may leave out those that are
    /// wanted once and that the arrival before it, whose time `previous` gives, could complete.
    #[inline]
    pub(super) fn holding(
        &self,
        prefixes: &Prefixes,
        literal: u32,
        now: u64,
        previous: impl FnOnce() -> u64,
        found: &mut impl FnMut(&Anchor),
    ) {
        let row = &self.0[literal];
        if row.len() <= FEW {
            steps::count(row.len());
            row.iter().filter(|anchor| anchor.holds(now)).for_each(found);
        } else {
            let (repeated, once) =
                row.split_at(row.partition_point(|anchor| !is_once(anchor, prefixes)));
            stab(repeated, 0, now, found);
            stab(once, previous(), now, found);
        }
    }

    /// Whether, after its arrival now, a later one of `literal` may complete a `wanted` first step.
    pub(super) fn awaits(
        &self,
        prefixes: &Prefixes,
        literal: u32,
        now: u64,
        wanted: impl Fn(u32) -> bool,
    ) -> bool {
        let (row, is_open) = (&self.0[literal], |hi: u32| Window { lo: 0, hi }.closes(0) > now);
        if row.len() <= FEW {
            return row.iter().any(|anchor| is_open(anchor.window.hi) && wanted(anchor.prefix));
        }
        let (repeated, once) =
            row.split_at(row.partition_point(|anchor| !is_once(anchor, prefixes)));
        repeated.get(repeated.len() / 2).is_some_and(|top| is_open(top.reach))
            || once.last().is_some_and(|latest| u64::from(latest.window.lo) > now)
    }

    /// The first steps of `literal`, unless they are too many to look at one by one.
    pub(super) fn few(&self, literal: u32) -> Option<&[Anchor]> {
        Some(&self.0[literal]).filter(|row| row.len() <= FEW)
    }

    pub(super) fn memory(&self) -> usize {
        self.0.memory()
    }
}

impl Anchor {
    /// The last time up to which it holds, or does not, as now.
    pub(super) fn steady_until(&self, now: u64) -> u64 {
        let changes = [self.window.lo.into(), self.window.closes(0).saturating_add(1)];
        changes.into_iter().find(|&change| change > now).map_or(u64::MAX, |change| change - 1)
    }

    #[inline]
    fn holds(&self, now: u64) -> bool {
        (self.window.lo.into()..=self.window.closes(0)).contains(&now)
    }
}

fn is_once(anchor: &Anchor, prefixes: &Prefixes) -> bool {
    // A lead that was missing at one arrival may be there at the next.
    prefixes.roles[anchor.prefix as usize].once && anchor.lead == NONE
}

fn set_reaches(tree: &mut [Anchor]) -> u32 {
    let (left, rest) = tree.split_at_mut(tree.len() / 2);
    let Some((top, right)) = rest.split_first_mut() else { return 0 };
    top.reach = top.window.hi.max(set_reaches(left)).max(set_reaches(right));
    top.reach
}

/// Gives `found` the anchors that opened after `previous` and hold now, at a logarithm's cost for each.
fn stab(tree: &[Anchor], previous: u64, now: u64, found: &mut impl FnMut(&Anchor)) {
    let middle = tree.len() / 2;
    let Some(top) = tree.get(middle).filter(|top| Window { lo: 0, hi: top.reach }.closes(0) >= now)
    else {
        return;
    };
    steps::count(1);
    let opens = u64::from(top.window.lo);
    if opens > previous {
        stab(&tree[..middle], previous, now, found);
        if top.holds(now) {
            found(top);
        }
    }
    if opens <= now {
        stab(&tree[middle + 1..], previous, now, found);
    }
}
