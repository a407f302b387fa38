//! Matching over data that arrives in chunks.

use std::ops::ControlFlow;

use crate::engine::{Flow, Matcher, Report};
use crate::{BufferId, Database, Error, Flags, Match, Scratch};

/// The state of one flow. It finds matches across any chunk boundaries, and reports each in the
/// call that completes it. Offsets count from its first byte.
#[derive(Debug)]
pub struct Stream {
    database: Database,
    buffer: BufferId,
    flags: Flags,
    phase: Phase,
    state: Flow,
}

#[derive(Clone, Copy, Debug)]
enum Phase {
    New,
    Running,
    Stopped,
}

impl Stream {
    pub(crate) fn open(
        database: Database,
        buffer: BufferId,
        flags: Flags,
    ) -> Result<Stream, Error> {
        let state = database.matcher(buffer)?.open(flags.mode());
        Ok(Stream { database, buffer, flags, phase: Phase::New, state })
    }

    /// Scans the next chunk. Once `on_match` has stopped a stream, each call gives `Break` and
    /// reports nothing, until [`finish`](Stream::finish).
    pub fn scan(
        &mut self,
        scratch: &mut Scratch,
        data: &[u8],
        on_match: impl FnMut(Match) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mode = self.flags.mode();
        self.step(on_match, |matcher, state, report| {
            matcher.feed(state, &mut scratch.0, data, mode, report)
        })
    }

    /// Ends the data, which completes the chains anchored to its end. The stream is then as if
    /// newly opened.
    pub fn finish(
        &mut self,
        scratch: &mut Scratch,
        on_match: impl FnMut(Match) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mode = self.flags.mode();
        let flow = self.step(on_match, |matcher, state, report| {
            matcher.finish(state, &mut scratch.0, mode, report)
        });
        self.state = matcher(&self.database, self.buffer).open(mode);
        self.phase = Phase::New;
        flow
    }

    /// All the bytes that the stream holds, heap included.
    pub fn memory(&self) -> usize {
        size_of::<Stream>() + self.state.heap_memory()
    }

    fn step(
        &mut self,
        mut on_match: impl FnMut(Match) -> ControlFlow<()>,
        work: impl FnOnce(&Matcher, &mut Flow, Report<'_>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let database = &self.database;
        let mut report = |rule, end| on_match(database.candidate(rule, end));
        // Stopped until the step completes, so that a panic in the callback leaves no half state.
        match std::mem::replace(&mut self.phase, Phase::Stopped) {
            Phase::Stopped => return ControlFlow::Break(()),
            Phase::Running => {}
            Phase::New => database
                .always(self.buffer, self.flags)
                .iter()
                .try_for_each(|&rule| report(rule, 0))?,
        }
        work(matcher(database, self.buffer), &mut self.state, &mut report)?;
        self.phase = Phase::Running;
        ControlFlow::Continue(())
    }
}

#[inline]
fn matcher(database: &Database, buffer: BufferId) -> &Matcher {
    database.matcher(buffer).expect("checked when the stream was opened")
}
