//! What a buffer's rules compiled to, for people who tune them.

use super::Matcher;
use super::dictionary::trigger;
use crate::engine::stream::{Blame, Orientation, Shape};
use crate::signature::Piece;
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
    /// The edges of the dictionary graph, d: one for each distinct run of pieces between
    /// unbounded gaps, but for lone pieces at the start of a chain.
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
    /// The most that any data can cost.
    pub worst_case: WorstCase,
}

/// The most work and memory that any data can cost one buffer's rules, in a scan or a stream with no
/// flags. These are upper bounds: the worst traffic known usually costs far less.
///
/// A step is about one look at a table, or one comparison of 64 bytes. A stream of `n` bytes in `c`
/// calls takes at most `n * steps_per_byte + c * steps_per_call + steps_per_stream` steps. A block scan
/// counts as a stream of one call.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WorstCase {
    /// The steps for each byte, amortised over the stream.
    pub steps_per_byte: u64,
    /// The steps for each call, the last one that finishes the stream included.
    pub steps_per_call: u64,
    /// The steps that a stream takes only once, reports included.
    pub steps_per_stream: u64,
    /// The most bytes that a stream holds on the heap.
    pub stream_memory: u64,
    /// The literals that add most to `steps_per_byte`, the worst first.
    pub causes_of_work: Vec<Cause>,
    /// The literals whose past occurrences add most to `stream_memory`, the worst first.
    pub causes_of_memory: Vec<Cause>,
}

/// A literal that sets a worst case.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cause {
    /// A piece of some rule, or a part of a long one.
    pub literal: Piece,
    /// The steps or the bytes that it adds.
    pub share: u64,
    /// The rules that add most to that, as indexes into [`Database::rules`](crate::Database::rules).
    pub rules: Vec<u32>,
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
            worst_case: self.worst_case(),
        }
    }

    fn worst_case(&self) -> WorstCase {
        let (online, allowance) = (&self.usual.online, self.tuning.allowance);
        let cause = |Blame { literal, share, rules }| {
            let (bytes, caseless) = online.spelling(literal);
            Cause { literal: Piece { bytes: bytes.into(), caseless }, share, rules }
        };
        // A block scan may use up the fast path's allowance before the online matcher takes over.
        let (fixed, per_byte) = (allowance.units(0), allowance.units(1) - allowance.units(0));
        let bound = online.bound();
        WorstCase {
            steps_per_byte: bound.per_byte.saturating_add(per_byte as u64),
            steps_per_call: bound.per_call,
            steps_per_stream: bound.per_stream.saturating_add(fixed as u64),
            stream_memory: bound.memory,
            causes_of_work: bound.causes_of_work.into_iter().map(cause).collect(),
            causes_of_memory: bound.causes_of_memory.into_iter().map(cause).collect(),
        }
    }
}

fn reason(shape: &Shape) -> String {
    let by_degeneracy = format!("{} edges a byte by degeneracy", shape.degeneracy_bound);
    let Some(by_threshold) = shape.threshold_bound else {
        return format!("at most {by_degeneracy}; the threshold's arrays would be too large");
    };
    let forced = if shape.asked == Orientation::Auto { "" } else { "forced; " };
    format!("{forced}at most {by_degeneracy}, {by_threshold} by threshold")
}
