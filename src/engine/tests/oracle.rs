//! Compares every kernel, orientation and budget with the reference on one case.

use super::{Reports, compile, reference, scan, stream};
use crate::engine::dictionary::Mode;
use crate::engine::literal::Processor;
use crate::engine::stream::Orientation::{Degeneracy, Threshold};
use crate::engine::{Matcher, Tuning, Workspace};
use crate::signature::Signature;
use crate::util::budget::Allowance;

pub(super) struct Oracle<'a> {
    signatures: &'a [Signature],
    pub(super) matchers: Vec<Matcher>,
}

impl<'a> Oracle<'a> {
    /// Compiles for each processor with no limit on its fast paths, and then for budgets that run out
    /// at once and after `units`.
    pub(super) fn new(signatures: &'a [Signature], units: usize) -> Oracle<'a> {
        let unlimited = Processor::available().map(|processor| (processor, usize::MAX));
        let limited = [0, units].map(|units| (Processor::chosen(), units));
        let orientations = [Degeneracy, Threshold].into_iter().cycle().skip(units % 2);
        let matchers =
            unlimited.chain(limited).zip(orientations).map(|((processor, fixed), orientation)| {
                let allowance = Allowance::Fixed(fixed);
                compile(signatures, Tuning { processor, allowance, ..Tuning::new(orientation) })
            });
        Oracle { signatures, matchers: matchers.collect() }
    }

    /// Scans `data` as a block, and as a stream in chunks of these lengths. Gives the number of reports.
    pub(super) fn check(
        &self,
        workspace: &mut Workspace,
        data: &[u8],
        mut lengths: impl Iterator<Item = usize>,
        mode: Mode,
        name: &str,
    ) -> usize {
        let expected = reference::reports(self.signatures, data, mode);
        for matcher in &self.matchers {
            let (mut rest, case) = (data, format!("{name}, {mode:?}, {:?}", matcher.tuning));
            let chunks = std::iter::from_fn(|| {
                let len = lengths.next().unwrap_or(usize::MAX).min(rest.len());
                let (chunk, after) = Some(rest).filter(|rest| !rest.is_empty())?.split_at(len);
                rest = after;
                Some(chunk)
            });
            assert_eq!(
                in_order(stream(matcher, workspace, chunks, mode)),
                expected,
                "stream: {case}"
            );
            let scanned = scan(matcher, workspace, data, mode);
            if mode.every_end {
                assert_eq!(in_order(scanned), expected, "block: {case}");
            } else {
                assert_eq!(rules(&scanned), rules(&expected), "block: {case}");
            }
        }
        expected.len()
    }
}

/// Checks that ends never fall, and sorts the rules at each.
fn in_order(mut reports: Reports) -> Reports {
    assert!(reports.is_sorted_by_key(|&(end, _)| end));
    reports.sort_unstable();
    reports
}

fn rules(reports: &Reports) -> Vec<u32> {
    let mut rules: Vec<u32> = reports.iter().map(|&(_, rule)| rule).collect();
    rules.sort_unstable();
    rules
}
