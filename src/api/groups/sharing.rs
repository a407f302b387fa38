//! Decides which groups scan a buffer with the same matcher.
//!
//! Groups by port are nearly alike: each has the rules for any port, and a few of its own. A
//! matcher for each would hold the common rules hundreds of times. One matcher for all would make a
//! group of ten rules pay for thousands. So similar sets share the matcher of their union, and each
//! drops the candidates that are not its own. [`allowed`] limits how much larger than a set its
//! matcher may be.
//!
//! Of 300 rules, let three groups have 1 to 100, 1 to 90 with 101 to 105, and 201 to 210. The first
//! two share a matcher of 105 rules, and the third gets one of its own.

use super::rule_set::RuleSet;

/// A set looks for a place in only this many unions, the newest, which keeps the work linear.
const SEARCHED: usize = 256;

/// The most rules that the matcher of a set of `len` may have.
pub(super) fn allowed(len: usize) -> usize {
    len + len / 4 + 16
}

/// Gives the unions to compile, and the index of each set's union. A set with no index uses the
/// matcher of all `total` rules, which exists anyway.
pub(super) fn share(sets: &[RuleSet], total: usize) -> (Vec<RuleSet>, Vec<Option<usize>>) {
    let mut by_size: Vec<(usize, usize)> = sets.iter().map(RuleSet::len).zip(0..).collect();
    by_size.sort_unstable();
    // Each union's first set is its smallest, and so sets its limit.
    let (mut unions, mut limits) = (Vec::<RuleSet>::new(), Vec::new());
    let mut homes = vec![None; sets.len()];
    for (len, index) in by_size.into_iter().take_while(|&(len, _)| allowed(len) < total) {
        let set = &sets[index];
        let recent = (0..unions.len()).rev().take(SEARCHED);
        let roomy = recent.filter(|&union| len <= limits[union]);
        let grown = roomy.map(|union| (unions[union].len_with(set), union));
        let home = grown.filter(|&(len, union)| len <= limits[union]).min().map(|(_, union)| union);
        homes[index] = home.or(Some(unions.len()));
        match home {
            Some(union) => unions[union].add_all(set),
            None => {
                unions.push(set.clone());
                limits.push(allowed(len));
            }
        }
    }
    (unions, homes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn similar_sets_share_and_small_ones_stay_small() {
        let set = |ranges: &[(u32, u32)]| {
            let mut set = RuleSet::empty(301);
            ranges.iter().flat_map(|&(low, high)| low..=high).for_each(|rule| set.insert(rule));
            set
        };
        let sets =
            [set(&[(1, 100)]), set(&[(1, 90), (101, 105)]), set(&[(201, 210)]), set(&[(1, 290)])];
        let (unions, homes) = share(&sets, 300);
        assert_eq!(unions, [set(&[(201, 210)]), set(&[(1, 105)])]);
        assert_eq!(homes, [Some(1), Some(1), Some(0), None]);
    }
}
