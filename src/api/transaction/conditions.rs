//! The conditions of all rules: collected with equal ones merged, and then compiled.
//!
//! A condition is what a rule asks of a buffer beside its keyed signature, such as `POST` in the
//! method. Thousands of rules ask the same, so each distinct condition gets one number, and a
//! transaction checks it at most once.

use rustc_hash::FxHashMap;

use crate::api::buffer::{BufferTable, Slot};
use crate::engine::{Checks, Matcher, Tuning};
use crate::signature::{Chain, Condition, Demands, Gap, Lengths, Signature};
use crate::util::heap::Heap;
use crate::util::rows::Rows;

/// Checking a condition costs a pass over the buffer for each piece. After this many passes in one
/// transaction, one scan settles all of the buffer's conditions, so hostile data cannot add more.
pub(super) const MOST_PASSES: u32 = 32;

/// The conditions that a builder has been given.
#[derive(Debug, Default)]
pub(crate) struct ConditionList {
    numbers: FxHashMap<Condition, u32>,
    /// A rule, and the number of one of its conditions.
    uses: Vec<(u32, u32)>,
    /// A rule, and the lengths that the value with its signature may have.
    lengths: Vec<(u32, Lengths)>,
}

impl ConditionList {
    pub(crate) fn add(&mut self, rule: u32, demands: Demands) {
        self.lengths.extend((demands.lengths != Lengths::ANY).then_some((rule, demands.lengths)));
        for condition in demands.conditions {
            let unused = self.numbers.len() as u32;
            self.uses.push((rule, *self.numbers.entry(condition).or_insert(unused)));
        }
    }

    /// The names of their buffers, with repeats.
    pub(crate) fn buffers(&self) -> impl Iterator<Item = &str> {
        self.numbers.keys().map(|condition| &*condition.buffer)
    }

    /// Gives `None` if no rule asks for more than its signature.
    pub(crate) fn compile(
        &self,
        rules: usize,
        buffers: &BufferTable,
        tuning: Tuning,
    ) -> Result<Option<Conditions>, String> {
        if self.uses.is_empty() && self.lengths.is_empty() {
            return Ok(None);
        }
        let mut numbered: Vec<_> = self.numbers.iter().collect();
        numbered.sort_unstable_by_key(|&(_, number)| number);
        let all: Vec<CompiledCondition> =
            numbered.iter().map(|(it, _)| CompiledCondition::new(it, buffers)).collect();
        let signatures: Vec<Signature> = numbered.iter().map(|it| sought(it.0)).collect();

        let with_chains = (0..).zip(&all).filter(|(_, it)| it.pieces > 0);
        let by_slot = Rows::group(buffers.list().len(), with_chains.map(|(n, it)| (it.slot, n)));
        let matcher = |numbers: &[u32]| {
            let pieces = numbers.iter().map(|&it| u64::from(all[it as usize].pieces)).sum::<u64>();
            let members: Vec<_> =
                numbers.iter().map(|&it| (it, &signatures[it as usize])).collect();
            (pieces > MOST_PASSES.into()).then(|| Matcher::new(&members, tuning).map(Box::new))
        };
        let matchers =
            by_slot.iter().map(|it| matcher(it).transpose()).collect::<Result<_, _>>()?;

        // The conditions that many rules share come first: their ruling is the likeliest to be known.
        let mut users = vec![0_u32; all.len()];
        self.uses.iter().for_each(|&(_, number)| users[number as usize] += 1);
        let mut by_rule = Rows::group(rules, self.uses.iter().copied());
        for rule in 0..rules as u32 {
            let cost = |&it: &u32| (all[it as usize].pieces > 0, !users[it as usize]);
            by_rule.row_mut(rule).sort_unstable_by_key(cost);
        }
        let mut lengths = vec![Lengths::ANY; rules];
        self.lengths.iter().for_each(|&(rule, own)| lengths[rule as usize] = own);
        Ok(Some(Conditions { lengths, by_rule, all, checks: Checks::new(&signatures)?, matchers }))
    }
}

/// What to search for, whether it must occur or must not.
fn sought(condition: &Condition) -> Signature {
    let anywhere = |piece| Chain::new(Gap::ANY, piece).into();
    condition.forbidden.clone().map_or_else(|| condition.signature.clone(), anywhere)
}

/// One distinct condition. Its signature has the same number in the checks.
#[derive(Clone, Copy, Debug)]
pub(super) struct CompiledCondition {
    pub(super) slot: Slot,
    pub(super) lengths: Lengths,
    pub(super) pieces: u32,
    pub(super) is_negated: bool,
}

impl CompiledCondition {
    fn new(
        Condition { buffer, signature, lengths, forbidden }: &Condition,
        buffers: &BufferTable,
    ) -> CompiledCondition {
        CompiledCondition {
            slot: buffers.named(buffer).expect("the table has the buffer of each condition"),
            lengths: *lengths,
            pieces: signature.chains.iter().map(|chain| chain.links.len() as u32).sum::<u32>()
                + u32::from(forbidden.is_some()),
            is_negated: forbidden.is_some(),
        }
    }
}

/// The conditions of a database.
#[derive(Debug)]
pub(crate) struct Conditions {
    /// By rule: the lengths that the value with its signature may have.
    pub(super) lengths: Vec<Lengths>,
    /// The numbers of each rule's conditions, the cheapest first.
    pub(super) by_rule: Rows<u32>,
    pub(super) all: Vec<CompiledCondition>,
    pub(super) checks: Checks,
    /// By slot: a matcher for all the buffer's conditions at once. There is none where checking
    /// them one by one cannot exceed [`MOST_PASSES`].
    pub(super) matchers: Vec<Option<Box<Matcher>>>,
}

impl Conditions {
    pub(crate) fn memory(&self) -> usize {
        let matchers = self.matchers.iter().flatten().map(|matcher| matcher.memory());
        self.lengths.heap()
            + self.by_rule.memory()
            + self.all.heap()
            + self.checks.memory()
            + self.matchers.heap()
            + matchers.sum::<usize>()
    }
}
