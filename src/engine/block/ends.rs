//! Takes the reports of a scan in any order, and gives them in the order of their ends.

use std::ops::ControlFlow::{self, Break, Continue};

use crate::engine::dictionary::Report;
use crate::util::budget::{Halt, make_room};

/// A block that needs a longer list goes to the stream matcher, which keeps none.
const LONGEST_LIST: usize = 1 << 16;

/// With a report in so many bytes, counting sorts faster than comparing.
const DENSE: usize = 16;

/// A rule that ends at each position from `first` to `last`, as in a run of zeros.
#[derive(Clone, Copy, Debug)]
struct Streak {
    first: u32,
    last: u32,
    rule: u32,
}

#[derive(Debug, Default)]
pub(super) struct Ends {
    /// Each is an end, and a rule.
    singles: Vec<(u32, u32)>,
    streaks: Vec<Streak>,
    /// Where counting sorts the singles to.
    sorted: Vec<(u32, u32)>,
    /// By end: how many singles have it, and then where in `sorted` they start.
    places: Vec<u32>,
    /// By single: how many before it have its end.
    ranks: Vec<u32>,
}

#[inline(always)]
fn push<T>(list: &mut Vec<T>, item: T) -> ControlFlow<Halt> {
    if list.len() == list.capacity() {
        if list.len() >= LONGEST_LIST {
            return Break(Halt::OverBudget);
        }
        make_room(list, list.len() + 1)?;
    }
    list.push(item);
    Continue(())
}

impl Ends {
    #[inline]
    pub(super) fn clear(&mut self) {
        self.singles.clear();
        self.streaks.clear();
    }

    /// The rule ends at each position from `first` to `last`, which is below `u32::MAX`.
    #[inline(always)]
    pub(super) fn add(&mut self, rule: u32, first: usize, last: usize) -> ControlFlow<Halt> {
        if first < last {
            return push(
                &mut self.streaks,
                Streak { first: first as u32, last: last as u32, rule },
            );
        }
        // Whether a hit lies in a rule's window cannot be predicted, so one that does not is taken back.
        let kept = self.singles.len() + usize::from(first == last);
        push(&mut self.singles, (first as u32, rule))?;
        self.singles.truncate(kept);
        Continue(())
    }

    /// No end lies past `len`. If this runs out of memory, it has reported nothing.
    #[inline]
    pub(super) fn report(&mut self, len: usize, report: Report<'_>) -> ControlFlow<Halt> {
        let singles = if self.singles.len() >= DENSE.max(len / DENSE) {
            self.sort_by_counting(len)?;
            &self.sorted
        } else {
            self.singles.sort_unstable_by_key(|&(end, _)| end);
            &self.singles
        };
        self.streaks.sort_unstable_by_key(|streak| streak.first);
        let next = self.streaks.first().map_or(u32::MAX, |streak| streak.first);
        let mut streaks = Streaks { unfinished: &mut self.streaks, begun: 0, next };
        let mut report_all = || {
            for &(end, rule) in singles {
                streaks.report_before(end, report)?;
                report(rule, end.into())?;
            }
            streaks.report_before(u32::MAX, report)
        };
        report_all().map_break(|()| Halt::Stopped)
    }

    #[inline(never)]
    fn sort_by_counting(&mut self, len: usize) -> ControlFlow<Halt> {
        let Ends { singles, sorted, places, ranks, .. } = self;
        make_room(places, len + 1)?;
        make_room(sorted, singles.len())?;
        make_room(ranks, singles.len())?;
        ranks.resize(singles.len(), 0);
        places.clear();
        places.resize(len + 1, 0);
        sorted.resize(singles.len(), (0, 0));
        let (places, to) = (&mut places[..], &mut sorted[..]);
        for (&(end, _), rank) in singles.iter().zip(&mut *ranks) {
            *rank = places[end as usize];
            places[end as usize] = *rank + 1;
        }
        places.iter_mut().fold(0, |before, place| before + std::mem::replace(place, before));
        for (&single, rank) in singles.iter().zip(&*ranks) {
            to[(places[single.0 as usize] + rank) as usize] = single;
        }
        Continue(())
    }
}

/// The streaks that have ends left to report.
struct Streaks<'a> {
    /// Those that have begun, and then the rest by their first ends.
    unfinished: &'a mut [Streak],
    begun: usize,
    /// The least end that is left.
    next: u32,
}

impl Streaks<'_> {
    #[inline(always)]
    fn report_before(&mut self, limit: u32, report: Report<'_>) -> ControlFlow<()> {
        while self.next < limit {
            let (end, streaks, mut finished) = (self.next, std::mem::take(&mut self.unfinished), 0);
            while streaks.get(self.begun).is_some_and(|streak| streak.first == end) {
                self.begun += 1;
            }
            for index in 0..self.begun {
                report(streaks[index].rule, end.into())?;
                if streaks[index].last == end {
                    streaks[index] = streaks[finished];
                    finished += 1;
                }
            }
            (self.unfinished, self.begun) = (&mut streaks[finished..], self.begun - finished);
            self.next =
                self.unfinished.first().map_or(u32::MAX, |streak| streak.first.max(end + 1));
        }
        Continue(())
    }
}
