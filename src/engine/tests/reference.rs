//! What a signature means, by the most direct method.

use super::Reports;
use crate::engine::dictionary::Mode;
use crate::signature::{Chain, Gap, Signature};

/// Every position where `chain` ends, in order.
fn ends(chain: &Chain, data: &[u8], mode: Mode) -> Vec<i64> {
    let mut ends = vec![0];
    for (index, link) in chain.links.iter().enumerate() {
        let gap = if index == 0 && mode.free_start { Gap::ANY } else { link.gap };
        let bytes = &link.piece.bytes[..];
        let is_piece = |text: &[u8]| {
            if link.piece.caseless { text.eq_ignore_ascii_case(bytes) } else { text == bytes }
        };
        let follows = |start: i64| {
            let far_enough = ends.partition_point(|end| start - end >= gap.min.into());
            far_enough > 0 && gap.max.is_none_or(|max| start - ends[far_enough - 1] <= max.into())
        };
        let starts = (0..)
            .zip(data.windows(bytes.len()))
            .filter(|&(start, text)| is_piece(text) && follows(start));
        ends = starts.map(|(start, _)| start + bytes.len() as i64).collect();
    }
    match chain.tail.filter(|_| !mode.free_end) {
        Some(tail) => Vec::from_iter(
            ends.last()
                .filter(|&end| data.len() as i64 - end <= tail.into())
                .map(|_| data.len() as i64),
        ),
        None => ends,
    }
}

/// What a stream of `data` reports, sorted.
pub(super) fn reports(signatures: &[Signature], data: &[u8], mode: Mode) -> Reports {
    let mut reports = Vec::new();
    for (rule, signature) in (0..).zip(signatures) {
        let all = signature.chains.iter().map(|chain| ends(chain, data, mode));
        if mode.every_end && signature.chains.len() == 1 {
            reports.extend(all.flatten().map(|end| (end as u64, rule)));
        } else if let Some(firsts) =
            all.map(|ends| ends.first().copied()).collect::<Option<Vec<_>>>()
        {
            reports.extend(firsts.iter().max().map(|&end| (end as u64, rule)));
        }
    }
    reports.sort_unstable();
    reports
}
