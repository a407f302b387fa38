//! Matching over data that arrives in chunks.
//!
//! A sensor holds a stream for each direction of each flow, so every byte of [`Stream`] counts.

use std::ops::ControlFlow::{self, Break, Continue};

use super::buffer::{PAYLOAD_SLOT, Slot};
use crate::engine::{Matcher, Report, StreamState};
use crate::{Database, Flags, Match, Scratch};

/// The state of one flow. It finds matches across any chunk boundaries, and reports each in the
/// call that completes it. Offsets count from its first byte.
///
/// ```
/// use std::ops::ControlFlow;
///
/// use dmog::{BufferId, Builder, Flags, Scratch};
///
/// let mut builder = Builder::new();
/// builder.add_rules(r#"alert tcp any any -> any 21 (content:"USER root"; sid:7;)"#, "example")?;
/// let mut stream = builder.build()?.stream(BufferId::PAYLOAD, Flags::NONE)?;
///
/// let (mut scratch, mut found) = (Scratch::new(), Vec::new());
/// for chunk in ["USER ro", "ot"] {
///     let _ = stream.scan(&mut scratch, chunk.as_bytes(), |candidate| {
///         found.push((chunk, candidate.sid));
///         ControlFlow::Continue(())
///     });
/// }
/// assert_eq!(found, [("ot", 7)]);
/// # Ok::<(), dmog::Error>(())
/// ```
#[derive(Debug)]
pub struct Stream {
    database: Database,
    slot: Slot,
    flags: Flags,
    phase: Phase,
    state: StreamState,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    New,
    Running,
    Stopped,
    /// A call began and never ended, so the state may be half written.
    Poisoned,
}

impl Stream {
    pub(crate) fn open(database: Database, slot: Slot, flags: Flags) -> Stream {
        let state = database.matcher_of(slot).0.open(flags.mode());
        Stream { database, slot, flags, phase: Phase::New, state }
    }

    /// Scans the next chunk. Once `on_match` has stopped a stream, or it is
    /// [poisoned](Stream::is_poisoned), each call gives `Break` and reports nothing, up to and
    /// including the next [`finish`](Stream::finish).
    pub fn scan(
        &mut self,
        scratch: &mut Scratch,
        data: &[u8],
        on_match: impl FnMut(Match) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (mode, Scratch { workspace, capped, .. }) = (self.flags.mode(), scratch);
        self.step(capped, on_match, |matcher, state, report| {
            matcher.feed(state, workspace, data, mode, report)
        })
    }

    /// Ends the data, which completes the chains anchored to its end. The stream is then as if
    /// newly opened.
    pub fn finish(
        &mut self,
        scratch: &mut Scratch,
        on_match: impl FnMut(Match) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (mode, Scratch { workspace, capped, .. }) = (self.flags.mode(), scratch);
        let flow = self.step(capped, on_match, |matcher, state, report| {
            matcher.finish(state, workspace, mode, report)
        });
        self.state = StreamState::default();
        self.phase = Phase::New;
        flow
    }

    /// Whether a panic has cut a call short since the last [`finish`](Stream::finish). The stream
    /// then misses matches: take every rule as a candidate for its flow.
    pub fn is_poisoned(&self) -> bool {
        self.phase == Phase::Poisoned
    }

    /// All the bytes that the stream holds, heap included.
    pub fn memory(&self) -> usize {
        size_of::<Stream>() + self.state.heap_memory()
    }

    #[inline]
    fn step(
        &mut self,
        capped_count: &mut u64,
        mut on_match: impl FnMut(Match) -> ControlFlow<()>,
        work: impl FnOnce(&Matcher, &mut StreamState, Report<'_>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let Stream { database, slot, flags, phase, state } = self;
        if matches!(phase, Phase::Stopped | Phase::Poisoned) {
            return Break(());
        }
        let mut flow = Continue(());
        // A panic below leaves the stream poisoned.
        let is_new = std::mem::replace(phase, Phase::Poisoned) == Phase::New;
        if is_new && *slot == PAYLOAD_SLOT && database.wants_unfiltered(*flags) {
            flow = database.report_unfiltered(&mut on_match);
        }
        if flow.is_continue() {
            let ((matcher, set), compiled) = (database.matcher_of(*slot), database.compiled());
            let mut report =
                |found, end| compiled.report(set, (found, end), capped_count, &mut on_match);
            flow = work(matcher, state, &mut report);
        }
        *phase = if flow.is_break() { Phase::Stopped } else { Phase::Running };
        flow
    }
}
