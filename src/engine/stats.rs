//! What a buffer's rules compiled to, for people who tune them.

use super::Matcher;
use super::dictionary::trigger;
use crate::engine::stream::{Orientation, Shape};
use crate::util::rarity;

/// How many rules [`Stats::costliest`] lists.
const COSTLIEST: usize = 10;

/// The sizes and the plan of one buffer. The figures follow the engine, so a release may change them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stats {
    /// The rules keyed to the buffer.
    pub rules: usize,
    /// Their chains.
    pub chains: usize,
    /// Their distinct literals.
    pub literals: usize,
    /// The edges of the dictionary graph, d: one for each distinct gap after a distinct prefix.
    pub edges: usize,
    /// The most edges at one vertex.
    pub greatest_degree: usize,
    /// The graph's degeneracy, δ.
    pub degeneracy: usize,
    /// The longest suffix chain, lsc: no more literals end at one byte.
    pub lsc: usize,
    /// The bytes that the buffer's part of the database holds.
    pub memory: usize,
    /// The orientation that runs; never [`Orientation::Auto`].
    pub orientation: Orientation,
    /// Why that one, in words.
    pub reason: String,
    /// How a block scan finds its triggers, in words.
    pub fast_path: String,
    /// The rules whose triggers ordinary traffic should hold most often, the worst first. Each is an
    /// index into [`Database::rules`](crate::Database::rules), and the bytes expected between hits.
    pub costliest: Vec<(u32, f64)>,
}

impl Matcher {
    pub(crate) fn stats(&self) -> Stats {
        let (dictionary, shape) = (&self.usual.dictionary, self.usual.online.shape());
        let triggers = trigger::choose(dictionary).into_iter().zip(&*dictionary.members);
        let mut by_rarity: Vec<_> =
            triggers.map(|(choice, member)| (choice.rarity, member.rule)).collect();
        by_rarity.sort_unstable();
        let bytes_between =
            |rarity| (f64::from(rarity) / f64::from(rarity::BIT)).min(64.0).exp2().round();
        Stats {
            rules: dictionary.members.len(),
            chains: dictionary.chains.len(),
            literals: dictionary.literals.len(),
            edges: shape.edges as usize,
            greatest_degree: shape.greatest_degree as usize,
            degeneracy: shape.degeneracy as usize,
            lsc: shape.lsc as usize,
            memory: self.memory(),
            orientation: shape.chosen,
            reason: reason(shape),
            fast_path: self.usual.fast_path.describe(),
            costliest: by_rarity
                .iter()
                .take(COSTLIEST)
                .map(|&(rarity, rule)| (rule, bytes_between(rarity)))
                .collect(),
        }
    }
}

fn reason(shape: &Shape) -> String {
    let by_degeneracy = format!("{} steps a byte by degeneracy", shape.degeneracy_bound);
    let Some(by_threshold) = shape.threshold_bound else {
        return format!("at most {by_degeneracy}; the threshold's arrays would be too large");
    };
    let forced = if shape.asked == Orientation::Auto { "" } else { "forced; " };
    format!("{forced}at most {by_degeneracy}, {by_threshold} by threshold")
}
