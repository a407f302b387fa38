//! Cuts what a stream is given into chunks, and keeps its state between calls.

use std::ops::ControlFlow::{self, Continue};

use super::Online;
use super::advance::{Advance, Lists};
use super::caps::GRACE_BYTES;
use super::chunk::{Chunk, ChunkScratch};
use super::joined::{CHUNK, JoinedBytes};
use super::marking::Carry;
use super::progress::Progress;
use crate::engine::dictionary::Report;
use crate::util::meter::{Capped, Meter, Metered};

/// The most bytes that a stream keeps without the heap.
pub(super) const KEPT_INLINE: usize = 22;

/// The state of one stream. The default is one with no bytes yet.
#[derive(Debug, Default)]
pub(crate) struct StreamState {
    head: StreamHead,
    /// `None` while there is nothing to remember.
    progress: Option<Box<[Progress; 1]>>,
}

/// The part of a stream's state that every stream has.
#[derive(Debug, Default)]
struct StreamHead {
    /// The bytes so far.
    now: u64,
    kept: [u8; KEPT_INLINE],
    carry: Carry,
    outlook: Outlook,
}

/// What to expect of a stream's next chunk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Outlook {
    /// The last chunk held several literals, so a skim of the next would probably be in vain.
    #[default]
    Busy,
    Quiet,
    /// Every rule has been reported, so there is nothing left to do.
    Exhausted,
}

/// What the online matcher needs beside a stream's own state.
#[derive(Debug, Default)]
pub(crate) struct OnlineScratch {
    bytes: JoinedBytes,
    chunk: ChunkScratch,
    lists: Lists,
    /// Serves a block scan as its stream.
    block: Progress,
}

impl StreamState {
    pub(crate) fn heap_memory(&self) -> usize {
        self.progress.as_ref().map_or(0, |progress| size_of::<Progress>() + progress[0].held)
    }

    /// What [`heap_memory`](Self::heap_memory) should be.
    #[cfg(test)]
    pub(crate) fn count_memory(&self) -> usize {
        self.progress.as_ref().map_or(0, |it| size_of::<Progress>() + it[0].count_memory())
    }
}

/// A stream's progress, which is not made until it is needed.
enum Lent<'a> {
    Held(&'a mut Progress),
    Idle(&'a mut Option<Progress>),
}

impl Lent<'_> {
    #[inline(always)]
    fn get(&mut self) -> &mut Progress {
        match self {
            Lent::Held(progress) => progress,
            Lent::Idle(progress) => progress.get_or_insert_default(),
        }
    }

    #[inline(always)]
    fn peek(&self) -> Option<&Progress> {
        match self {
            Lent::Held(progress) => Some(progress),
            Lent::Idle(progress) => progress.as_ref(),
        }
    }
}

/// One call's view of a stream.
struct Feed<'a, 'r> {
    online: &'a Online,
    head: &'a mut StreamHead,
    progress: Lent<'a>,
    scratch: (&'a mut JoinedBytes, &'a mut ChunkScratch, &'a mut Lists),
    is_block: bool,
    report: Report<'r>,
}

impl Online {
    /// Reports what `data` completes.
    #[inline]
    pub(crate) fn feed(
        &self,
        flow: &mut StreamState,
        scratch: &mut OnlineScratch,
        data: &[u8],
        report: Report<'_>,
    ) -> ControlFlow<()> {
        for chunk in data.chunks(CHUNK) {
            let rest = self.skim(flow, chunk);
            if !rest.is_empty() {
                self.take(flow, scratch, rest, report)?;
            }
        }
        Continue(())
    }

    /// Passes over the start of a chunk as far as it can change nothing, and gives the rest. For a small
    /// rule set that is nearly every chunk, whole, and to copy it would cost a third of the time.
    #[inline(always)]
    fn skim<'d>(
        &self,
        StreamState { head, progress }: &mut StreamState,
        chunk: &'d [u8],
    ) -> &'d [u8] {
        if head.outlook != Outlook::Quiet
            || self.detector.kept != KEPT_INLINE
            || self.needs_attention(progress.as_ref().map(|it| &it[0]), head.now)
        {
            return chunk;
        }
        let quiet = self.detector.skim((head.now, &head.kept), head.carry, chunk);
        let Some(last) = chunk[..quiet].last_chunk() else { return chunk };
        (head.kept, head.now) = (*last, head.now + quiet as u64);
        &chunk[quiet..]
    }

    /// Reports what the end of the data completes, and leaves the flow as new.
    pub(crate) fn finish(
        &self,
        flow: &mut StreamState,
        scratch: &mut OnlineScratch,
        report: Report<'_>,
    ) -> ControlFlow<()> {
        let mut flow = std::mem::take(flow);
        if !self.has_end_anchors || flow.head.now == 0 {
            return Continue(());
        }
        let (OnlineScratch { bytes, chunk, lists, .. }, mut idle) = (scratch, None);
        let progress =
            flow.progress.as_mut().map_or(Lent::Idle(&mut idle), |it| Lent::Held(&mut it[0]));
        let (head, scratch) = (&mut flow.head, (bytes, chunk, lists));
        Feed { online: self, head, progress, scratch, is_block: false, report }.take(&[])
    }

    /// Scans a whole buffer as a stream, in the scratch's memory.
    pub(crate) fn scan(
        &self,
        OnlineScratch { bytes, chunk, lists, block }: &mut OnlineScratch,
        data: &[u8],
        report: Report<'_>,
    ) -> ControlFlow<()> {
        block.clear(&mut lists.spare_histories);
        let head = &mut StreamHead { carry: Carry::AFTER_AUTOMATA, ..StreamHead::default() };
        let scratch = (bytes, chunk, lists);
        let mut feed = Feed {
            online: self,
            head,
            progress: Lent::Held(block),
            scratch,
            is_block: true,
            report,
        };
        data.chunks(CHUNK).try_for_each(|chunk| feed.take(chunk))?;
        if self.has_end_anchors && !data.is_empty() { feed.take(&[]) } else { Continue(()) }
    }

    /// Takes a chunk. The flow's progress is on the heap afterwards only if it holds something.
    #[inline(never)]
    fn take(
        &self,
        StreamState { head, progress: boxed }: &mut StreamState,
        OnlineScratch { bytes, chunk, lists, .. }: &mut OnlineScratch,
        data: &[u8],
        report: Report<'_>,
    ) -> ControlFlow<()> {
        let mut idle = None;
        let progress = match boxed {
            Some(progress) => Lent::Held(&mut progress[0]),
            None => Lent::Idle(&mut idle),
        };
        let scratch = (bytes, chunk, lists);
        let mut feed = Feed { online: self, head, progress, scratch, is_block: false, report };
        feed.take(data)?;
        let Some(progress) = feed.progress.peek() else { return Continue(()) };
        if progress.is_idle() || head.outlook == Outlook::Exhausted {
            *boxed = None;
        } else if let Some(progress) = idle {
            // The cap has made room for the box already.
            match { Meter::UNLIMITED }.boxed() {
                Ok(empty) => boxed.insert(empty)[0] = progress,
                Err(Capped) => {
                    head.outlook = Outlook::Exhausted;
                    return self.give_up_all(&progress, head.now, report);
                }
            }
        }
        Continue(())
    }
}

impl Feed<'_, '_> {
    /// Takes a chunk, or the end of the data if it is empty.
    #[inline(never)]
    fn take(&mut self, data: &[u8]) -> ControlFlow<()> {
        if self.head.outlook == Outlook::Exhausted {
            return Continue(());
        }
        self.scratch.2.reports.clear();
        let outcome = self.list_reports(data);
        self.head.now += data.len() as u64;
        if outcome.is_ok() && self.scratch.2.reports.is_empty() {
            return Continue(());
        }
        self.deliver(outcome)
    }

    fn deliver(&mut self, outcome: Metered) -> ControlFlow<()> {
        let reports = &mut self.scratch.2.reports;
        reports.sort_unstable();
        for &(end, rule) in reports.iter() {
            // The end of the data stood one position after the last byte.
            (self.report)(rule, end.min(self.head.now))?;
        }
        match outcome {
            Ok(()) => Continue(()),
            Err(Capped) => {
                self.head.outlook = Outlook::Exhausted;
                self.online.give_up_all(self.progress.get(), self.head.now, self.report)
            }
        }
    }

    /// Lists the reports of a chunk. Fails if the stream cannot go on at all.
    #[inline(always)]
    fn list_reports(&mut self, data: &[u8]) -> Metered {
        let Feed { online, head, progress, scratch: (bytes, chunk, lists), is_block, .. } = self;
        let cap = online.caps.stream_memory.filter(|_| !*is_block).unwrap_or(usize::MAX / 2);
        bytes.fit()?;
        chunk.fit(online.end_literal() as usize + 1)?;
        let (detector, StreamHead { now: seen, kept, carry, outlook }) =
            (&online.detector, &mut **head);
        let with_reserve = progress.peek().is_some_and(|progress| online.seeks_many(progress));
        let mut has_seen_gate = progress.peek().is_some_and(|progress| progress.has_seen_gate);
        let is_inline = detector.kept == KEPT_INLINE;
        let on_heap =
            if is_inline { &mut [] } else { progress.get().kept_bytes(detector.kept, cap)? };
        // The inline bytes have a known length, and so are copied with no call.
        if is_inline {
            bytes.join(kept, data)
        } else {
            bytes.join(on_heap, data)
        }
        let mut chunk = Chunk::new(detector, (bytes, chunk), *seen, data);
        detector.mark(
            &mut chunk,
            (carry, &mut has_seen_gate),
            with_reserve,
            &mut lists.transitions,
        );
        if is_inline {
            bytes.keep(kept, data.len())
        } else {
            bytes.keep(on_heap, data.len())
        }
        *outlook = if chunk.noted().len() > 1 { Outlook::Busy } else { Outlook::Quiet };
        // Most chunks of encrypted data end here.
        if chunk.noted().is_empty() && !online.needs_attention(progress.peek(), *seen) {
            return Ok(());
        }
        progress.get().has_seen_gate = has_seen_gate;
        online.advance(chunk, progress.get(), lists, (cap, *is_block))
    }
}

impl Online {
    /// Takes a stream through a chunk that has been marked, within its cap on memory and that on work.
    fn advance<'a>(
        &'a self,
        chunk: Chunk<'a>,
        progress: &'a mut Progress,
        lists: &'a mut Lists,
        (cap, is_block): (usize, bool),
    ) -> Metered {
        lists.fit(self)?;
        let free = progress.free_memory(cap);
        let mut meter = Meter { steps_left: u64::MAX, bytes_left: free };
        let bytes = chunk.now - u64::from(chunk.is_end) + GRACE_BYTES;
        let steps_allowed = self.caps.work_per_byte.map(|steps| bytes.saturating_mul(steps.into()));
        if let Some(allowed) = steps_allowed {
            meter.steps_left = allowed - progress.rare(&mut meter)?.steps;
        }
        if self.batched.is_some() {
            progress.rare(&mut meter)?;
        }
        let reserve = self.reserve(progress).min(meter.bytes_left);
        meter.bytes_left -= reserve;
        let (online, is_exhausted) = (self, false);
        let mut advance =
            Advance { online, chunk, progress, lists, meter, reserve, is_block, is_exhausted };
        advance.run();

        let Advance { progress, meter, reserve, is_exhausted, .. } = advance;
        progress.held = progress.held + free - meter.bytes_left - reserve;
        if let (Some(allowed), Some(rare)) = (steps_allowed, &mut progress.rare) {
            rare[0].steps = allowed - meter.steps_left;
        }
        if is_exhausted { Err(Capped) } else { Ok(()) }
    }
}
