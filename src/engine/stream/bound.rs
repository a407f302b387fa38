//! The worst case of a compiled dictionary: the most work and memory that any data can cause.
//!
//! Each step of work is charged to a byte, to a call, to the stream as a whole, or to one arrival of a
//! literal. The literals that arrive at one byte are suffixes of one another, so the dearest byte is
//! the heaviest path in each of the two suffix trees. docs/algorithm.md has the argument, and a
//! property test holds the matcher to these figures.

use super::advance::FEW_PLAIN;
use super::detector::Detection;
use super::joined::CHUNK;
use super::progress::{Facts, Progress, RareProgress, Watch};
use super::queues::Queues;
use super::search::NEAR_STEPS;
use super::segments::Owner;
use super::{FEW_SOUGHT, Online};
use crate::engine::dictionary::Step;
use crate::engine::literal::Starts;
use crate::engine::paper::Arrivals;
use crate::util::{NONE, meter, steps};

/// The most words in a chunk and the bytes kept before it.
const WORDS: u64 = 63;

/// What a noted literal costs before any of its segments is searched for.
const ATTENTION: u64 = 4 * FEW_PLAIN as u64 + 8;

/// How many literals a bound names, and how many rules for each.
const NAMED: usize = 5;

#[derive(Debug, Default)]
pub(crate) struct Costs {
    pub(crate) per_byte: u64,
    pub(crate) per_call: u64,
    pub(crate) per_stream: u64,
    pub(crate) memory: u64,
    /// The literals of the dearest byte, and those with the largest histories; the worst first.
    pub(crate) causes_of_work: Vec<Blame>,
    pub(crate) causes_of_memory: Vec<Blame>,
}

/// A literal, its share of a bound, and the rules that add most to that.
#[derive(Debug)]
pub(crate) struct Blame {
    pub(crate) literal: u32,
    pub(crate) share: u64,
    pub(crate) rules: Vec<u32>,
}

/// An amount that a segment adds to a literal.
struct Charge {
    literal: u32,
    segment: u32,
    amount: u64,
}

/// The costs of one search.
#[derive(Default)]
struct SearchCost {
    /// For each occurrence of the owner.
    first: u64,
    /// For each time that it is taken up again in a later chunk.
    again: u64,
}

impl Online {
    pub(crate) fn bound(&self) -> Costs {
        let mut bound = Costs::default();
        self.charge_reading(&mut bound);
        let charges = self.charge_segments(&mut bound);
        let literals = 0..=self.end_literal();
        let mut weights: Vec<u64> = literals.map(|id| ATTENTION + 2 * self.word_cost(id)).collect();
        for charge in &charges {
            let weight = &mut weights[charge.literal as usize];
            *weight = weight.saturating_add(charge.amount);
        }
        bound.per_stream = bound.per_stream.saturating_add(weights[self.end_literal() as usize]);

        let dearest = self.heaviest_paths(&weights).map(|id| (id, weights[id as usize]));
        let dearest: Vec<_> = dearest.collect();
        // A long call is cut into chunks, and each costs as a call does.
        let cuts = bound.per_call.div_ceil(CHUNK as u64);
        bound.per_byte = sum(dearest.iter().map(|it| it.1).chain([bound.per_byte, cuts]));
        bound.causes_of_work = self.blame(dearest, &charges);
        self.charge_memory(&mut bound);
        bound
    }

    /// The steps that comparing one word with a literal takes.
    fn word_cost(&self, literal: u32) -> u64 {
        let is_end = literal == self.end_literal();
        if is_end { 0 } else { Starts::most_steps(self.detector.literals.get(literal)) as u64 }
    }

    /// The sieves, the automata, the batches, and the literals that are read though they do not arrive.
    fn charge_reading(&self, bound: &mut Costs) {
        let (detector, literals) = (&self.detector, &self.detector.literals);
        let in_reserve = || literals.ids().filter(|&id| detector.of(id) == Detection::Reserve);
        let mut sought: Vec<u64> = in_reserve().map(|id| self.word_cost(id)).collect();
        bound.per_stream += WORDS * sought.iter().sum::<u64>();
        bound.per_stream += detector.most_steps_again();
        sought.sort_unstable_by(|a, b| b.cmp(a));
        sought.truncate(FEW_SOUGHT);
        // Single bytes are runs too.
        let runs = literals.ids().filter(|&id| literals.get(id).is_run());
        let read: Vec<u64> = runs.map(|id| self.word_cost(id)).chain(sought).collect();
        let word = read.iter().sum::<u64>() + read.len() as u64;

        bound.per_call = detector.most_steps(0) + 2 * word + ATTENTION * read.len() as u64;
        let sweeps = 1;
        bound.per_byte =
            detector.most_steps(1) - detector.most_steps(0) + word.div_ceil(64) + sweeps;
        if let Some(batched) = &self.batched {
            let edge = Arrivals::most_steps_for_an_edge(&batched.cells);
            bound.per_byte += 2 * batched.batches.columns() as u64 * (2 + edge);
            bound.per_stream += batched.batches.weight() as u64 * (1 + edge);
        }
    }

    /// Adds what happens once in a stream to `bound`, and gives what arrivals have to pay for.
    fn charge_segments(&self, bound: &mut Costs) -> Vec<Charge> {
        let (segments, mut charges) = (&self.segments, Vec::new());
        let queue = Queues::most_steps(segments.all.len() + self.members.len());
        bound.per_stream += segments.finals.items().len() as u64 * (3 + queue);
        bound.per_stream += segments.deadlines.len() as u64;
        let mut waiters = vec![0; self.end_literal() as usize + 1];
        for segment in segments.all.iter().filter(|segment| segment.rest != NONE) {
            waiters[segments.rests[segment.rest as usize].literal as usize] += 1;
        }
        for (id, segment) in (0..).zip(&segments.all) {
            let (steps, far_steps) = (&segments.steps[id], segment.far_steps as usize);
            let last = steps[steps.len() - 1].literal;
            let mut charge =
                |literal, amount| charges.push(Charge { literal, segment: id, amount });
            let read_later =
                &steps[segments.always_far(id)..far_steps.max(segments.always_far(id))];
            let wait =
                queue + 7 + sum(read_later.iter().map(|step| self.recording_cost(step.literal)));
            match segment.owner {
                Owner::Batches => {}
                _ if segments.is_plain(id) => bound.per_stream += 2,
                Owner::Parent => {
                    bound.per_stream +=
                        wait + 4 + WORDS * self.word_cost(last) + steps.len() as u64;
                    if steps.len() > 1 {
                        let search = self.search_cost(steps, far_steps, steps.len() - 1);
                        charge(last, sum([search.first, wait]));
                    }
                }
                Owner::Step(owner) => {
                    let literal = steps[owner as usize].literal;
                    let search = self.search_cost(steps, far_steps, owner as usize);
                    charge(literal, search.first.saturating_add(1));
                    let Some(rest) = segments.rests.get(segment.rest as usize) else { continue };
                    // It is woken in vain only by a rest that began too early, and once on expiry.
                    let (wakes, wake) =
                        (rest.span[1] - rest.span[0] + 2, sum([search.again, wait]));
                    if wakes <= waiters[last as usize].max(2) {
                        charge(literal, wake.saturating_mul(wakes + 1));
                    } else {
                        charge(literal, wake);
                        charge(last, wake);
                    }
                }
            }
        }
        for (id, rest) in (0..).zip(&segments.rests) {
            let (steps, far_steps) = segments.steps_of_rest(id);
            let amount =
                self.search_cost(steps, far_steps, steps.len() - 1).first.saturating_mul(2);
            charges.push(Charge { literal: rest.literal, segment: rest.segment, amount });
        }
        charges
    }

    /// What it costs to begin a literal's history in the middle of a chunk.
    fn recording_cost(&self, literal: u32) -> u64 {
        let reach = self.demand(literal).map_or(0, |demand| demand.reach);
        3 + (reach / 64 + 2).min(WORDS) * (1 + self.word_cost(literal))
    }

    /// A step can lie in as many places as the windows between it and the owner allow. It is sought
    /// once for each place of its inner neighbour, and again whenever its outer one fails.
    fn search_cost(&self, steps: &[Step], far_steps: usize, owner: usize) -> SearchCost {
        let look_up = |index: usize| {
            let history = self.demand(steps[index].literal).filter(|_| index < far_steps);
            history.map_or(1, |demand| 2 + steps::log(demand.most_words() as usize) as u64)
        };
        let kept_words = self.detector.kept as u64 / 64 + 3;
        let read_kept = |index: usize| kept_words * self.word_cost(steps[index].literal);
        // Trying a word of owners at once reads up to three words of each step near the owner.
        let near =
            &steps[owner.saturating_sub(NEAR_STEPS)..steps.len().min(owner + 1 + NEAR_STEPS)];
        let by_words: u64 = near.iter().map(|step| 3 * (1 + self.word_cost(step.literal))).sum();
        let by_words = if steps.len() > 1 { by_words } else { 0 };
        let start = steps.len() as u64 + 2 * look_up(owner) + by_words;
        let mut cost = SearchCost { first: start, again: start + read_kept(owner) };

        let before = (0..owner).rev().map(|index| (index, steps[index + 1].window));
        let after = (owner + 1..steps.len()).map(|index| (index, steps[index].window));
        for side in [Vec::from_iter(before), Vec::from_iter(after)] {
            let mut places = 1;
            for (depth, &(index, window)) in side.iter().enumerate() {
                let inner_places = places;
                places += u64::from(window.slack());
                let outer_steps = side.len() - 1 - depth;
                let seeks = inner_places + if outer_steps > 0 { places } else { 0 };
                let words = (places / 64 + 2).min(WORDS) * self.word_cost(steps[index].literal);
                let all = seeks.saturating_mul(look_up(index)).saturating_add(words);
                cost.first = cost.first.saturating_add(all);
                // A place of the last two steps that has failed is out of range in any later chunk.
                let is_retried = index > owner && steps.len() - owner > 3;
                let again = if is_retried { all } else { 2 * look_up(index) + words };
                cost.again = sum([cost.again, again, read_kept(index)]);
            }
        }
        cost
    }

    /// The literals on the heaviest path of each suffix tree.
    fn heaviest_paths(&self, weights: &[u64]) -> impl Iterator<Item = u32> {
        let (literals, suffixes) = (&self.detector.literals, &self.detector.automata.suffixes);
        let deepest = [false, true].map(|caseless| {
            let ids = literals.ids().filter(|&id| literals.get(id).caseless == caseless);
            ids.max_by_key(|&id| sum(suffixes.path(id).map(|id| weights[id as usize])))
        });
        deepest.into_iter().flatten().flat_map(|id| suffixes.path(id))
    }

    fn charge_memory(&self, bound: &mut Costs) {
        let segments = &self.segments;
        let (mut is_watched, mut readers) = (self.ends_a_rest.clone(), Vec::new());
        for (id, segment) in (0..).zip(&segments.all).filter(|(_, it)| it.owner != Owner::Batches) {
            let steps = &segments.steps[id];
            for (index, step) in steps.iter().enumerate().take(segment.far_steps as usize) {
                let amount = super::segments::span(&steps[index + 1..])[1];
                readers.push(Charge { literal: step.literal, segment: id, amount });
                is_watched[step.literal as usize] = true;
            }
        }
        let histories =
            (0..=self.end_literal()).filter_map(|id| Some((id, self.demand(id)?.most_bytes())));
        let histories: Vec<_> = histories.collect();

        let watches = is_watched.iter().filter(|&&is_watched| is_watched).count() as u64;
        let conjunctions = segments.finals.iter().filter(|finals| finals.len() > 1).count();
        let waiting = segments.all.iter().filter(|segment| segment.rest != NONE).count();
        let counts = (0..=self.end_literal()).filter(|&id| self.owned.by(id).0.len() > FEW_PLAIN);
        let facts = segments.all.len()
            + segments.rests.len()
            + conjunctions
            + counts.count()
            + watches as usize;
        let fixed = size_of::<Progress>() + size_of::<RareProgress>() + self.detector.kept;
        bound.memory = sum(histories.iter().map(|history| history.1).chain([
            (fixed + self.reserve(&Progress::default())) as u64,
            Facts::most_bytes(facts),
            Queues::most_bytes(waiting + conjunctions),
            2 * meter::most_bytes::<Watch>(watches),
            self.batched.as_ref().map_or(0, |batched| batched.most_bytes()),
        ]));
        bound.causes_of_memory = self.blame(histories, &readers);
    }

    /// The literals with the greatest shares, each with the rules of its greatest charges.
    fn blame(&self, mut shares: Vec<(u32, u64)>, charges: &[Charge]) -> Vec<Blame> {
        let mut rule_of = vec![NONE; self.segments.all.len()];
        for (member, finals) in self.members.iter().zip(self.segments.finals.iter()) {
            for mut id in finals.iter().copied() {
                while id != NONE && rule_of[id as usize] == NONE {
                    rule_of[id as usize] = member.rule;
                    id = self.segments.get(id).parent;
                }
            }
        }
        shares.sort_by_key(|&(_, share)| std::cmp::Reverse(share));
        let blame = |&(literal, share): &(u32, u64)| {
            let mut own: Vec<_> =
                charges.iter().filter(|charge| charge.literal == literal).collect();
            own.sort_by_key(|charge| std::cmp::Reverse(charge.amount));
            let mut rules = Vec::new();
            for rule in own.iter().map(|charge| rule_of[charge.segment as usize]) {
                if rules.len() < NAMED && !rules.contains(&rule) {
                    rules.push(rule);
                }
            }
            Blame { literal, share, rules }
        };
        shares.iter().map(blame).filter(|blame| !blame.rules.is_empty()).take(NAMED).collect()
    }

    /// The bytes of a literal that a [`Blame`] names, and whether it is caseless.
    pub(crate) fn spelling(&self, literal: u32) -> (&[u8], bool) {
        let literal = self.detector.literals.get(literal);
        (literal.bytes(), literal.caseless)
    }
}

fn sum(terms: impl IntoIterator<Item = u64>) -> u64 {
    terms.into_iter().fold(0, u64::saturating_add)
}
