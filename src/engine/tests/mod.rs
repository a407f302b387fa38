//! Holds every path through the engine to the reference matcher, and to its bound.

#[cfg(test)]
mod agreement;
#[cfg(test)]
mod bounds;
#[cfg(test)]
mod caps;
#[cfg(test)]
mod cases;
pub(crate) mod fuzzed;
mod oracle;
mod reference;
#[cfg(test)]
mod worst_case;

use std::ops::ControlFlow::Continue;

use super::{Matcher, StreamState, Tuning, Workspace};
use crate::engine::dictionary::Mode;
use crate::signature::Signature;

/// Ends and rules, in the order reported.
type Reports = Vec<(u64, u32)>;

fn compile(signatures: &[Signature], tuning: Tuning) -> Matcher {
    signatures.iter().for_each(|signature| signature.validate().unwrap());
    Matcher::new(&(0..).zip(signatures).collect::<Vec<_>>(), tuning).unwrap()
}

fn scan(matcher: &Matcher, workspace: &mut Workspace, data: &[u8], mode: Mode) -> Reports {
    let mut reports = Vec::new();
    let flow = matcher.scan(workspace, data, mode, &mut |rule, end| {
        reports.push((end, rule));
        Continue(())
    });
    assert!(flow.is_continue());
    reports
}

/// Also checks that each report comes in the call that completes it.
fn stream<'a>(
    matcher: &Matcher,
    workspace: &mut Workspace,
    chunks: impl Iterator<Item = &'a [u8]>,
    mode: Mode,
) -> Reports {
    stream_and_inspect(matcher, workspace, chunks, mode, |_| {})
}

/// As [`stream`], and shows `inspect` the flow after each call.
fn stream_and_inspect<'a>(
    matcher: &Matcher,
    workspace: &mut Workspace,
    chunks: impl Iterator<Item = &'a [u8]>,
    mode: Mode,
    mut inspect: impl FnMut(&StreamState),
) -> Reports {
    let (mut flow, mut reports, mut offset) = (matcher.open(mode), Vec::new(), 0);
    for chunk in chunks.map(Some).chain([None]) {
        let before = offset;
        offset += chunk.map_or(0, <[u8]>::len) as u64;
        let mut report = |rule, end| {
            assert!(end <= offset && (end > before || chunk.is_none() && end == offset));
            reports.push((end, rule));
            Continue(())
        };
        let outcome = match chunk {
            Some(chunk) => matcher.feed(&mut flow, workspace, chunk, mode, &mut report),
            None => matcher.finish(&mut flow, workspace, mode, &mut report),
        };
        assert!(outcome.is_continue());
        #[cfg(test)]
        assert_eq!(flow.heap_memory(), flow.count_memory());
        inspect(&flow);
    }
    reports
}
