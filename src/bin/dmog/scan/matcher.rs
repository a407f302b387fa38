//! The library's scans, with their reports in an order that does not depend on the engine.

use std::ops::ControlFlow;

use dmog::{BufferId, Database, Flags, Match, Scratch, Stream};

/// Takes a rule's index and the end of its match.
type Found<'a> = &'a mut dyn FnMut(u32, u64);

/// Scans one buffer of a database. It leaves out the rules with nothing to filter on.
pub struct Matcher<'a> {
    database: &'a Database,
    buffer: BufferId,
    every_end: bool,
    scratch: Scratch,
    held: Vec<Match>,
}

/// Whether data is the whole of the host's buffer, so that `offset`, `depth` and the like apply.
#[derive(Clone, Copy)]
pub enum Bounds {
    Exact,
    Unknown,
}

impl<'a> Matcher<'a> {
    pub fn new(database: &'a Database, buffer: BufferId, every_end: bool) -> Matcher<'a> {
        Matcher { database, buffer, every_end, scratch: Scratch::new(), held: Vec::new() }
    }

    pub fn database(&self) -> &'a Database {
        self.database
    }

    pub fn scans_payload(&self) -> bool {
        self.buffer == BufferId::PAYLOAD
    }

    pub fn every_end(&self) -> bool {
        self.every_end
    }

    /// The rules that are candidates on any data.
    pub fn unfiltered(&self) -> &'a [u32] {
        if self.scans_payload() { self.database.unfiltered() } else { &[] }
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
        let ends = if self.every_end { Flags::EVERY_END } else { Flags::NONE };
        match bounds {
            Bounds::Exact => ends | Flags::SKIP_UNFILTERED,
            Bounds::Unknown => {
                ends | Flags::SKIP_UNFILTERED | Flags::UNKNOWN_OFFSET | Flags::UNKNOWN_END
            }
        }
    }

    /// Holds matches back to sort them, but never more than one for each rule.
    fn ordered(
        &mut self,
        scan: impl FnOnce(&mut Scratch, &mut dyn FnMut(Match) -> ControlFlow<()>) -> ControlFlow<()>,
        key: fn(&Match) -> (u64, u32),
        found: Found<'_>,
    ) {
        let Matcher { scratch, held, every_end, .. } = self;
        let mut release = |held: &mut Vec<Match>| {
            held.sort_unstable_by_key(key);
            held.drain(..).for_each(|it| found(it.rule, it.end));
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
