//! Chooses the owner of each segment, so that no literal has much to do when it arrives.
//!
//! A segment is an edge between its literals and its parent; with two ends it is the paper's edge.
//! Peeling the graph gives each vertex at most δ segments. That guards the worst case, but knows
//! nothing of traffic, so each segment then moves to its rarest vertex if that one has room.

use super::batched::Batched;
use super::detector::EARLY;
use super::segments::{Owner, Segments, span};
use crate::engine::dictionary::Dictionary;
use crate::engine::literal::{Literals, SuffixTree};
use crate::engine::paper::{Edge, HeavyLight, Side, peel_sets};
use crate::util::NONE;
use crate::util::rarity::BIT;
use crate::util::rows::Rows;

/// How the online matcher divides the work on each edge of the dictionary graph.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Orientation {
    /// Whichever should cost less per byte in the worst case.
    #[default]
    Auto,
    /// For sparse dictionaries, as real rules are.
    Degeneracy,
    /// For dense dictionaries.
    Threshold,
}

/// A vertex has room for this many segments, or for δ if that is more.
const ROOM: u32 = 24;

/// Batches take arrivals one at a time, where an owner searches once for a whole chunk. So they pay
/// only if their bound is lower by this factor.
const BATCH_COST: u64 = 4;

/// Batches are not built if they would have more entries than this many for each edge, and 2^20.
const MOST_WEIGHT: usize = 64;

/// Beyond this a literal hardly occurs by chance, and only sharing sets it apart from others.
const RARE_ENOUGH: i32 = 48 * BIT as i32;

/// A segment whose best literal is less rare than this is not sought before its parent is reached.
const TOO_COMMON: i32 = 11 * BIT as i32;

/// Nor is one whose best literal has no more bytes than this, if its parent has this merit. Each such
/// literal in the sieves makes them pass more of any data.
const SHORT: usize = 3;
const SELDOM_REACHED: i32 = 16 * BIT as i32;

/// An owner further than this from its segment's end keeps memory tied up while it waits. Its merit
/// is limited, so that a later literal takes its place unless that one is common.
const LONG_WAIT: u64 = 1024;
const LONG_WAIT_MERIT: i32 = 14 * BIT as i32;

/// What an owner loses for each further literal that it puts in the sieves for the whole stream.
const FAR_STEP_COST: i32 = 4 * BIT as i32;

/// A literal this rare costs the sieves next to nothing.
const CHEAP_TO_SEEK: i32 = 26 * BIT as i32;

/// A literal that is sought only in a stream's first bytes is as good as one this much rarer.
const EARLY_BONUS: i32 = 24 * BIT as i32;

/// The [sharing](Dictionary::sharing) of a literal with 64 uses.
const MUCH_SHARED: u32 = 12 * BIT;

/// The measures of a dictionary graph, and the choice made from them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    /// The paper's d.
    pub(crate) edges: u32,
    pub(crate) greatest_degree: u32,
    pub(crate) degeneracy: u32,
    pub(crate) lsc: u32,
    /// The edges a byte that each orientation may look at. `None` if the batches would be too large.
    pub(crate) degeneracy_bound: u64,
    pub(crate) threshold_bound: Option<u64>,
    pub(crate) asked: Orientation,
    pub(crate) chosen: Orientation,
}

/// The vertices are the literals, the end of the data, and then the segments as parents.
struct Hypergraph<'a> {
    literals: &'a Literals,
    segments: &'a mut Segments,
    /// By literal: how seldom ordinary traffic should hold it.
    merits: Vec<i32>,
    /// By literal: whether so many rules hold it that one more reader of its history costs nothing.
    is_much_shared: Vec<bool>,
}

/// Sets the owner of each segment, and puts first in each member's chains the one to wait for.
pub(super) fn orient(
    dictionary: &Dictionary,
    suffixes: &SuffixTree,
    segments: &mut Segments,
    asked: Orientation,
) -> (Shape, Option<Batched>) {
    let sharing = dictionary.sharing();
    let is_much_shared = sharing.iter().map(|&sharing| sharing >= MUCH_SHARED).collect();
    let merits = dictionary.rarities().into_iter().zip(sharing);
    let merits = merits.map(|(rarity, sharing)| (rarity as i32).min(RARE_ENOUGH) - sharing as i32);
    // The end of the data arrives once in each stream.
    let merits = merits.chain([EARLY_BONUS / 2]).collect();
    let graph = Hypergraph { literals: &dictionary.literals, segments, merits, is_much_shared };

    let (sets, vertices) = (graph.sets(), graph.merits.len() + graph.segments.all.len());
    let (degeneracy, mut owners) = peel_sets(vertices, &sets);
    let best: Vec<_> = graph.segments.ids().map(|id| graph.best_step(id)).collect();
    let preferred = graph.segments.ids().map(|id| graph.preferred_vertex(id, &best));
    move_where_there_is_room(&mut owners, preferred, vertices, degeneracy);
    for (id, vertex) in graph.segments.ids().zip(owners).filter(|&(_, vertex)| vertex != NONE) {
        graph.segments.all[id as usize].owner = graph.owner_at(id, vertex);
    }
    order_chains(graph.segments, &best);
    graph.segments.number_leaves(|id| best[id as usize].0);

    let mut degrees = vec![0; vertices];
    sets.items().iter().for_each(|&vertex| degrees[vertex as usize] += 1);
    let (edges, lsc) = (sets.iter().filter(|set| !set.is_empty()).count(), suffixes.lsc.max(1));
    let degeneracy_bound = u64::from(lsc) * u64::from(degeneracy);
    let threshold = (edges as u32).div_ceil(lsc).isqrt();
    let (ids, pairs) = graph.one_gap_patterns();
    let split = HeavyLight::new(&pairs, threshold);
    let unbatched = u64::from(lsc * threshold) + degeneracy_bound.min((edges - ids.len()) as u64);
    let threshold_bound = (split.weight() <= MOST_WEIGHT * edges + (1 << 20))
        .then(|| unbatched + split.columns() as u64);
    let by_threshold = threshold_bound.is_some_and(|bound| match asked {
        Orientation::Auto => BATCH_COST * bound < degeneracy_bound,
        forced => forced == Orientation::Threshold,
    });

    let mut batched = None;
    if by_threshold {
        for (&id, side) in ids.iter().zip(&split.sides) {
            let last = graph.segments.steps[id].len() as u32 - 1;
            graph.segments.all[id as usize].owner = match side {
                Some(Side::Left) if last == 0 => Owner::Parent,
                Some(Side::Left) => Owner::Step(0),
                Some(Side::Right) => Owner::Step(last),
                None => Owner::Batches,
            };
        }
        batched = Batched::new(graph.literals, suffixes, graph.segments, &split, (&ids, &pairs));
    }
    let shape = Shape {
        edges: edges as u32,
        greatest_degree: degrees.into_iter().max().unwrap_or(0),
        degeneracy,
        lsc: suffixes.lsc,
        degeneracy_bound,
        threshold_bound,
        asked,
        chosen: if by_threshold { Orientation::Threshold } else { Orientation::Degeneracy },
    };
    (shape, batched)
}

impl Hypergraph<'_> {
    fn parent_vertex(&self, id: u32) -> Option<u32> {
        let parent = self.segments.get(id).parent;
        (parent != NONE).then(|| self.merits.len() as u32 + parent)
    }

    /// By segment: its distinct vertices. A lone literal at the start of a chain has no choice of
    /// owner, and gets none.
    fn sets(&self) -> Rows<u32> {
        let (mut sets, mut set) = (Rows::default(), Vec::new());
        for (id, steps) in self.segments.ids().zip(self.segments.steps.iter()) {
            set.extend(steps.iter().map(|step| step.literal).chain(self.parent_vertex(id)));
            if set.len() == 1 {
                set.clear();
            }
            set.sort_unstable();
            set.dedup();
            sets.push(set.drain(..));
        }
        sets
    }

    /// The merit of each step of a segment as its owner, and the step's index.
    fn step_merits(&self, id: u32) -> impl Iterator<Item = (i32, u32)> {
        let (steps, far_steps) = (&self.segments.steps[id], self.segments.get(id).far_steps);
        let (mut latest, mut to_end) = (0u64, span(steps)[1]);
        let (mut worst_before, mut far_before) = (RARE_ENOUGH, 0);
        (0..).zip(steps).map(move |(index, step)| {
            latest = step.window.closes(latest);
            to_end -= u64::from(step.window.hi);
            let bonus = if latest <= EARLY { EARLY_BONUS } else { 0 };
            let merit = self.merits[step.literal as usize] + bonus;
            // The far steps before an owner have to be sought all the time, just as it has.
            let most = if worst_before < CHEAP_TO_SEEK { worst_before } else { i32::MAX };
            let most = if to_end > LONG_WAIT { most.min(LONG_WAIT_MERIT) } else { most };
            let as_owner = (merit - far_before * FAR_STEP_COST).min(most);
            if index < far_steps && !self.is_much_shared[step.literal as usize] {
                worst_before = worst_before.min(merit);
                far_before = 4.min(far_before + i32::from(latest > EARLY));
            }
            (as_owner, index)
        })
    }

    /// At a tie the last step wins, since it never has to wait.
    fn best_step(&self, id: u32) -> (i32, u32) {
        self.step_merits(id).max().expect("a segment has a step")
    }

    fn preferred_vertex(&self, id: u32, best: &[(i32, u32)]) -> u32 {
        let literal = self.segments.steps[id][best[id as usize].1 as usize].literal;
        let parent = self.segments.get(id).parent;
        let is_short =
            (literal as usize) < self.literals.len() && self.literals.get(literal).len <= SHORT;
        let is_common = best.get(parent as usize).is_some_and(|&(parents_merit, _)| {
            best[id as usize].0 < TOO_COMMON || is_short && parents_merit >= SELDOM_REACHED
        });
        (self.parent_vertex(id).filter(|_| is_common)).unwrap_or(literal)
    }

    fn owner_at(&self, id: u32, vertex: u32) -> Owner {
        let steps = &self.segments.steps[id];
        let own = self.step_merits(id).filter(|&(_, step)| steps[step as usize].literal == vertex);
        own.max().map_or(Owner::Parent, |(_, step)| Owner::Step(step))
    }

    /// The segments that complete one of the paper's patterns, two literals that may lie anywhere and
    /// a gap between them, and the edge of each.
    fn one_gap_patterns(&self) -> (Vec<u32>, Vec<Edge>) {
        let Hypergraph { literals, segments, .. } = self;
        let pattern = |id: u32| {
            let parent = segments.get(id).parent;
            let first = if parent == NONE { id } else { parent };
            let (left, right) = match (&segments.steps[first], &segments.steps[id]) {
                ([left, right], _) if parent == NONE => (left, right),
                ([left], [right]) if parent != NONE => (left, right),
                _ => return None,
            };
            let edge = Edge { left: left.literal, right: right.literal, window: right.window };
            let is_literal = (right.literal as usize) < literals.len();
            (is_literal && segments.starts_anywhere(literals, first)).then_some((id, edge))
        };
        segments.ids().filter_map(pattern).unzip()
    }
}

/// Gives each edge to its `preferred` vertex, unless that one is full.
fn move_where_there_is_room(
    owners: &mut [u32],
    preferred: impl Iterator<Item = u32>,
    vertices: usize,
    degeneracy: u32,
) {
    let mut loads = vec![0; vertices];
    owners.iter().filter(|&&owner| owner != NONE).for_each(|&owner| loads[owner as usize] += 1);
    for (owner, preferred) in owners.iter_mut().zip(preferred) {
        if *owner != NONE && loads[preferred as usize] < degeneracy.max(ROOM) {
            loads[*owner as usize] -= 1;
            loads[preferred as usize] += 1;
            *owner = preferred;
        }
    }
}

/// A member with several chains is an edge between their last segments, and is oriented likewise.
/// It hears of its first chain, and then looks up the others, from the rarest on.
fn order_chains(segments: &mut Segments, best: &[(i32, u32)]) {
    let mut merits: Vec<i32> = Vec::with_capacity(best.len());
    for (segment, &(merit, _)) in segments.all.iter().zip(best) {
        merits.push(merits.get(segment.parent as usize).map_or(merit, |&above| above.max(merit)));
    }
    let members = 0..segments.finals.len() as u32;
    for member in members.clone() {
        segments.finals.row_mut(member).sort_by_key(|&id| -merits[id as usize]);
    }
    let mut sets = Rows::default();
    for finals in segments.finals.iter() {
        sets.push(finals.iter().copied().filter(|_| finals.len() > 1));
    }
    let (degeneracy, mut owners) = peel_sets(merits.len(), &sets);
    let rarest = segments.finals.iter().map(|finals| finals[0]);
    move_where_there_is_room(&mut owners, rarest, merits.len(), degeneracy);
    for (member, owner) in members.zip(owners) {
        let finals = segments.finals.row_mut(member);
        if let Some(place) = finals.iter().position(|&id| id == owner) {
            finals[..=place].rotate_right(1);
        }
    }
}
