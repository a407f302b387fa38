//! Turns sets of rules into groups that can be scanned.
//!
//! A group needs a [`Lane`] for each buffer: a matcher, and the subset of its rules to report. So
//! each group's set is cut up by buffer. Equal subsets share a lane, and similar ones share a
//! matcher.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::rule_set::RuleSet;
use super::sharing;
use crate::Error;
use crate::api::database::Lane;
use crate::util::rows::Rows;

/// Numbers the rules so that those of one buffer fill whole words of a [`RuleSet`]. A group's set
/// can then be cut into a set for each buffer by slicing its words.
pub(crate) struct Numbering<'a> {
    /// The rules of each scanned buffer, and last the unfiltered ones.
    members: &'a Rows<u32>,
    /// By row of `members`.
    words: Vec<Range<usize>>,
    /// By rule: its number in a group's set.
    places: Vec<u32>,
}

/// The groups of a database, less the matchers, which the caller keeps.
#[derive(Default)]
pub(crate) struct Arrangement {
    /// By group: its lanes and its unfiltered rules.
    pub(crate) selections: Vec<(Vec<Lane>, Arc<[u32]>)>,
    pub(crate) sets: Vec<RuleSet>,
    pub(crate) ranks: Vec<u32>,
}

impl<'a> Numbering<'a> {
    pub(crate) fn new(members: &'a Rows<u32>) -> Numbering<'a> {
        let (mut words, mut places) = (Vec::new(), vec![0; members.items().len()]);
        let mut start = 0;
        for rules in members.iter() {
            (64 * start as u32..).zip(rules).for_each(|(at, &rule)| places[rule as usize] = at);
            words.push(start..start + rules.len().div_ceil(64));
            start += rules.len().div_ceil(64);
        }
        Numbering { members, words, places }
    }

    pub(crate) fn empty_set(&self) -> RuleSet {
        RuleSet::empty(64 * self.words.last().map_or(0, |words| words.end))
    }

    pub(crate) fn insert(&self, set: &mut RuleSet, rules: &[u32]) {
        rules.iter().for_each(|&rule| set.insert(self.places[rule as usize]));
    }

    /// `whole` has the lanes of all the rules. `compile` makes the matcher for some rules of one
    /// slot, and gives its number.
    pub(crate) fn arrange(
        &self,
        groups: &[RuleSet],
        whole: &[Lane],
        mut compile: impl FnMut(usize, &[u32]) -> Result<u32, Error>,
    ) -> Result<Arrangement, Error> {
        let (sets, of_group) = self.distinct(groups, whole.len());
        let all_unfiltered = &self.members[whole.len() as u32];
        let lists: Vec<Arc<[u32]>> =
            sets.iter().map(|set| set.select(all_unfiltered).collect()).collect();
        let selection = |set: &Option<usize>| {
            (Vec::with_capacity(whole.len()), set.map(|set| lists[set].clone()).unwrap_or_default())
        };
        let mut done = Arrangement {
            selections: of_group.iter().map(selection).collect(),
            sets: Vec::new(),
            ranks: vec![0; self.places.len()],
        };
        for (slot, (rules, whole)) in self.members.iter().zip(whole).enumerate() {
            (0..).zip(rules).for_each(|(rank, &rule)| done.ranks[rule as usize] = rank);
            let (sets, of_group) = self.distinct(groups, slot);
            let (unions, homes) = sharing::share(&sets, rules.len());
            let matchers = unions.iter().map(|it| compile(slot, &Vec::from_iter(it.select(rules))));
            let matchers = matchers.collect::<Result<Vec<u32>, Error>>()?;
            let lane = |set: usize| Lane {
                matcher: homes[set].map_or(whole.matcher, |union| matchers[union]),
                set: (done.sets.len() + set) as u32,
            };
            for ((lanes, _), set) in done.selections.iter_mut().zip(of_group) {
                lanes.push(set.map_or(Lane::EMPTY, lane));
            }
            done.sets.extend(sets);
        }
        Ok(done)
    }

    /// Cuts one row's rules out of each group. Gives the distinct subsets, and for each group the
    /// index of its subset, or `None` if that is empty.
    fn distinct(&self, groups: &[RuleSet], row: usize) -> (Vec<RuleSet>, Vec<Option<usize>>) {
        let (mut sets, mut numbers) = (Vec::new(), FxHashMap::default());
        let of_group = groups.iter().map(|group| {
            let words = &group.words()[self.words[row].clone()];
            words.iter().any(|&word| word != 0).then(|| {
                *numbers.entry(words).or_insert_with(|| {
                    sets.push(RuleSet::from_words(words));
                    sets.len() - 1
                })
            })
        });
        let of_group = of_group.collect();
        (sets, of_group)
    }
}
