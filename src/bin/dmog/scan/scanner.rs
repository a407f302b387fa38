//! Calls the library's scans, and sorts their reports.
//!
//! The library reports in no stated order, and the command's output must not change with the
//! engine.

use std::borrow::Cow;
use std::ops::ControlFlow;

use dmog::{Buffer, BufferId, Database, Flags, Match, Part, Scratch, Stream};

/// What a scan reports of one rule.
#[derive(Clone, Copy)]
pub struct RuleHit {
    pub rule: u32,
    pub end: u64,
    /// The scan gave up on the rule to keep within a cap, so it may not match at all.
    pub capped: bool,
}

impl RuleHit {
    /// The same, counted from `distance` bytes earlier.
    pub fn shifted(self, distance: u64) -> RuleHit {
        RuleHit { end: self.end + distance, ..self }
    }
}

type Found<'a> = &'a mut dyn FnMut(RuleHit);

/// Scans a database. It leaves out the unfiltered rules.
pub struct Scanner<'a> {
    database: &'a Database,
    /// What blocks and streams are scanned as.
    buffer: BufferId,
    every_end: bool,
    unfiltered: &'a [u32],
    scratch: Scratch,
    held: Vec<Match>,
}

/// Whether data is the whole of the host's buffer, so that `offset`, `depth` and the like apply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bounds {
    Exact,
    Unknown,
}

impl Bounds {
    fn flags(self) -> Flags {
        match self {
            Bounds::Exact => Flags::SKIP_UNFILTERED,
            Bounds::Unknown => Flags::SKIP_UNFILTERED | Flags::UNKNOWN_OFFSET | Flags::UNKNOWN_END,
        }
    }
}

/// One value of one buffer.
pub struct BufferValue<'a> {
    pub buffer: &'a Buffer,
    pub data: Cow<'a, [u8]>,
    pub bounds: Bounds,
}

impl BufferValue<'_> {
    pub fn part(&self, bounds: Bounds) -> Part<'_> {
        Part::new(self.buffer.id(), &self.data).with_flags(self.bounds.flags() | bounds.flags())
    }
}

impl<'a> Scanner<'a> {
    /// `unfiltered` are the rules to report whatever the data.
    pub fn new(
        database: &'a Database,
        buffer: BufferId,
        unfiltered: &'a [u32],
        every_end: bool,
    ) -> Scanner<'a> {
        Scanner {
            database,
            buffer,
            every_end,
            unfiltered,
            scratch: Scratch::new(),
            held: Vec::new(),
        }
    }

    pub fn database(&self) -> &'a Database {
        self.database
    }

    pub fn buffer(&self) -> BufferId {
        self.buffer
    }

    pub fn every_end(&self) -> bool {
        self.every_end
    }

    pub fn unfiltered(&self) -> &'a [u32] {
        self.unfiltered
    }

    /// `data` as a value of the buffer that is scanned, unless no rule reads that.
    pub fn value<'d>(&self, data: &'d [u8], bounds: Bounds) -> Option<BufferValue<'d>>
    where
        'a: 'd,
    {
        let buffer = self.database.all_buffers().iter().find(|it| it.id() == self.buffer)?;
        Some(BufferValue { buffer, data: data.into(), bounds })
    }

    /// Reports each rule once, and so with no end that means anything.
    pub fn transaction(&mut self, parts: &[Part<'_>], found: Found<'_>) {
        let database = self.database;
        let scan = |scratch: &mut _, on_match: &mut dyn FnMut(Match) -> _| {
            database
                .scan_transaction(scratch, parts, Flags::SKIP_UNFILTERED, on_match)
                .expect(OWN_BUFFER)
        };
        self.ordered(scan, |it| (0, it.rule), found);
    }

    pub fn block(&mut self, data: &[u8], bounds: Bounds, found: Found<'_>) {
        let (database, buffer, flags) = (self.database, self.buffer, self.flags(bounds));
        let scan = |scratch: &mut _, on_match: &mut dyn FnMut(Match) -> _| {
            database.scan(scratch, buffer, data, flags, on_match).expect(OWN_BUFFER)
        };
        // A block scan's ends are only informative, so they order nothing.
        self.ordered(scan, |it| (0, it.rule), found);
    }

    pub fn open(&self, bounds: Bounds) -> Stream {
        self.database.stream(self.buffer, self.flags(bounds)).expect(OWN_BUFFER)
    }

    pub fn feed(&mut self, stream: &mut Stream, data: &[u8], found: Found<'_>) {
        self.ordered(|scratch, on| stream.scan(scratch, data, on), |it| (it.end, it.rule), found);
    }

    pub fn finish(&mut self, stream: &mut Stream, found: Found<'_>) {
        self.ordered(|scratch, on| stream.finish(scratch, on), |it| (it.end, it.rule), found);
    }

    fn flags(&self, bounds: Bounds) -> Flags {
        bounds.flags() | if self.every_end { Flags::EVERY_END } else { Flags::NONE }
    }

    /// Holds matches back to sort them, but never more than one for each rule.
    fn ordered(
        &mut self,
        scan: impl FnOnce(&mut Scratch, &mut dyn FnMut(Match) -> ControlFlow<()>) -> ControlFlow<()>,
        key: fn(&Match) -> (u64, u32),
        found: Found<'_>,
    ) {
        let Scanner { scratch, held, every_end, .. } = self;
        let mut release = |held: &mut Vec<Match>| {
            held.sort_unstable_by_key(key);
            held.drain(..)
                .for_each(|it| found(RuleHit { rule: it.rule, end: it.end, capped: it.capped }));
        };
        let _never_stopped = scan(scratch, &mut |next| {
            if *every_end && held.last().is_some_and(|last| last.end != next.end) {
                release(held);
            }
            held.push(next);
            ControlFlow::Continue(())
        });
        release(held);
    }
}

const OWN_BUFFER: &str = "the buffer's id came from this database";
