//! When Snort 3 suspends a rule at the end of a buffer, to resume it on the next.
//!
//! It does so if an option fails with the cursor at the very end, or a content fails in a window
//! that the buffer does not hold in full. What follows in the rule then sees other data, so only
//! the contents before that point say anything about this buffer.

use super::parsed::{Content, chains};
use crate::signature::{Chain, Gap, Signature};
use crate::syntax::dialect::Hosts;

/// Each [`Way`] repeats the contents before it, so the size is quadratic. Only this many are used.
const MOST_CONTENTS: usize = 16;

/// A rule may continue if the data holds `signature` and has at most `longest` bytes.
pub(crate) struct Way {
    pub(crate) signature: Signature,
    pub(crate) longest: usize,
}

/// The contents that [`ways`] works from. `run` has those before the cursor is first lost.
pub(crate) fn leading(run: &[Content]) -> Vec<Content> {
    // The end of the data need not be the end that an anchor means.
    let unanchored = |content: &Content| Content { ends_buffer: false, ..content.clone() };
    run.iter().take(MOST_CONTENTS).map(unanchored).collect()
}

/// Every way in which a rule may continue. If it `has_more` than its leading contents, the first
/// way is that they are all found: what comes next may move the cursor to the end.
pub(crate) fn ways(hosts: Hosts, leading: &[Content], has_more: bool) -> Vec<Way> {
    let mut ways = Vec::new();
    // The extra chain comes first, since it is the quickest to rule out.
    let mut add = |passed: &[Content], extra: Option<Chain>, longest: usize| {
        let signature = extra.into_iter().chain(chains(hosts, [passed])).collect();
        ways.push(Way { signature, longest });
    };
    if has_more {
        add(leading, None, usize::MAX);
    }
    for (index, next) in leading.iter().enumerate() {
        let passed = &leading[..index];
        let last = passed.last().map(|content| &content.piece);
        let skip = i64::from(next.skip);
        // The window is cut short if no more than this follows the place that it is measured from.
        let reach = next.size.map_or(skip, |size| skip + i64::from(size) - 1).max(0);
        let near_end = |bytes: i64| {
            let chain = Chain::new(Gap::ANY, last?.clone());
            Some(if bytes <= Gap::LIMIT.into() { chain.ends_within(bytes as u32) } else { chain })
        };
        // Snort takes the part of a bounded window that lies before the buffer as yet to come.
        let may_start_before = next.size.is_some() && skip < 0;
        match last {
            Some(piece) if next.relative => {
                add(passed, near_end(reach), usize::MAX);
                let latest = (-skip - 1 - piece.bytes.len() as i64).min(Gap::LIMIT.into());
                if may_start_before && latest >= 0 {
                    let near_start = Chain::new(Gap::between(0, latest as i32), piece.clone());
                    add(passed, Some(near_start), usize::MAX);
                }
            }
            _ if may_start_before => add(passed, None, usize::MAX),
            _ => {
                add(passed, None, usize::try_from(reach).unwrap_or(usize::MAX));
                if last.is_some() {
                    add(passed, near_end(0), usize::MAX);
                }
            }
        }
    }
    ways
}
