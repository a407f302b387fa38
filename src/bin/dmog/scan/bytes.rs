//! Scans an input that is no capture, whole or line by line, in bounded memory.

use std::io::{BufRead, Read};

use dmog::Buffer;

use super::input::Stop;
use super::report::{Candidate, Reporter, Via, Whereabouts};
use super::scanner::{Bounds, BufferValue, RuleHit, Scanner};
use super::summary::Totals;
use super::transforms::Transforms;
use super::why_not::Sight;

/// A line longer than this is streamed.
const LINE_PART: u64 = 1 << 16;

/// How much of a file or a line is kept for transforms and for `--why-not`.
const KEPT_LIMIT: usize = 16 << 20;

/// A file or a line, for the work that cannot be done on a stream.
struct Kept<'db> {
    /// The buffers that are made from the scanned one by transforms.
    derived: Vec<(&'db Buffer, Transforms)>,
    is_needed: bool,
    bytes: Vec<u8>,
    is_cut: bool,
}

impl<'db> Kept<'db> {
    fn new(scanner: &Scanner<'db>, reporter: &Reporter<'_>) -> Kept<'db> {
        let derived = Transforms::derived_from(scanner.database(), scanner.buffer());
        let is_needed = reporter.is_observing() || !derived.is_empty();
        Kept { derived, is_needed, bytes: Vec::new(), is_cut: false }
    }

    fn add(&mut self, data: &[u8]) {
        if self.is_needed {
            let room = KEPT_LIMIT - self.bytes.len();
            self.bytes.extend(&data[..data.len().min(room)]);
            self.is_cut |= data.len() > room;
        }
    }

    /// Scans the derived buffers, and starts afresh.
    fn finish(
        &mut self,
        (via, place): (Via, Whereabouts<'_>),
        scanner: &mut Scanner<'_>,
        reporter: &mut Reporter<'_>,
    ) -> Result<(), Stop> {
        if !self.is_needed {
            return Ok(());
        }
        let bounds = if self.is_cut { Bounds::Unknown } else { Bounds::Exact };
        let mut values = Vec::new();
        for (buffer, transforms) in &self.derived {
            let data = transforms.apply(self.bytes[..].into());
            values.push(BufferValue { buffer, data, bounds: transforms.bounds });
        }
        let parts: Vec<_> = values.iter().map(|it| it.part(bounds)).collect();
        scanner.transaction(&parts, &mut |RuleHit { rule, capped, .. }| {
            reporter.report(Candidate { rule, via, place, end: None, capped })
        });
        values.extend(scanner.value(&self.bytes, bounds));
        reporter.observe(&Sight { values: &values, place, message: None });
        self.bytes.clear();
        if std::mem::take(&mut self.is_cut) {
            reporter
                .note("transforms and --why-not see only the first 16 MiB of a file or a line")?;
        }
        Ok(())
    }
}

/// Scans the input as one buffer.
pub fn scan_whole(
    mut reader: impl BufRead,
    scanner: &mut Scanner<'_>,
    reporter: &mut Reporter<'_>,
    totals: &mut Totals,
) -> Result<(), Stop> {
    report_unfiltered(scanner, reporter);
    let found = |RuleHit { rule, end, capped }| Candidate {
        rule,
        via: Via::File,
        place: Whereabouts::Anywhere,
        end: (!capped).then_some(end),
        capped,
    };
    let mut stream = scanner.open(Bounds::Exact);
    let mut kept = Kept::new(scanner, reporter);
    loop {
        reporter.pause()?;
        let chunk = reader.fill_buf().map_err(Stop::unreadable)?;
        let report = &mut |hit| reporter.report(found(hit));
        let length = chunk.len();
        if length == 0 {
            scanner.finish(&mut stream, report);
            return kept.finish((Via::File, Whereabouts::Anywhere), scanner, reporter);
        }
        kept.add(chunk);
        scanner.feed(&mut stream, chunk, report);
        reader.consume(length);
        totals.bytes += length as u64;
    }
}

/// Scans each line, without its LF or CRLF, as a buffer.
pub fn scan_lines(
    mut reader: impl BufRead,
    scanner: &mut Scanner<'_>,
    reporter: &mut Reporter<'_>,
    totals: &mut Totals,
) -> Result<(), Stop> {
    report_unfiltered(scanner, reporter);
    let every_end = scanner.every_end();
    let mut part = Vec::new();
    let mut long_line = None;
    let mut number = 1;
    let mut kept = Kept::new(scanner, reporter);
    loop {
        reporter.pause()?;
        let read = reader.by_ref().take(LINE_PART).read_until(b'\n', &mut part);
        let length = read.map_err(Stop::unreadable)? as u64;
        totals.bytes += length;
        let mut text = &part[..];
        if long_line.is_none() && text.is_empty() {
            return Ok(());
        } else if long_line.is_none() && number == 1 {
            text = without_byte_order_mark(text)?;
        }
        let report = &mut |RuleHit { rule, end, capped }| {
            let end = (every_end && !capped).then_some(end);
            reporter.report(Candidate {
                rule,
                via: Via::Line,
                place: Whereabouts::Line(number),
                end,
                capped,
            });
        };
        if length == LINE_PART && !text.ends_with(b"\n") {
            // The last byte waits, since it may be the CR of a CRLF.
            let stream = long_line.get_or_insert_with(|| scanner.open(Bounds::Exact));
            scanner.feed(stream, &text[..text.len() - 1], report);
            kept.add(&text[..text.len() - 1]);
            part.drain(..part.len() - 1);
            continue;
        }
        let text = text.strip_suffix(b"\r\n").or(text.strip_suffix(b"\n")).unwrap_or(text);
        if let Some(mut stream) = long_line.take() {
            scanner.feed(&mut stream, text, report);
            scanner.finish(&mut stream, report);
        } else {
            scanner.block(text, Bounds::Exact, report);
        }
        kept.add(text);
        kept.finish((Via::Line, Whereabouts::Line(number)), scanner, reporter)?;
        part.clear();
        number += 1;
        totals.lines += 1;
    }
}

fn without_byte_order_mark(text: &[u8]) -> Result<&[u8], Stop> {
    match text {
        [0xef, 0xbb, 0xbf, rest @ ..] => Ok(rest),
        [0xff, 0xfe, _, 0, ..] | [0xfe, 0xff, 0, ..] => {
            Err(Stop::input("the text is UTF-16, whose bytes no rule expects; save it as UTF-8"))
        }
        _ => Ok(text),
    }
}

fn report_unfiltered(scanner: &Scanner<'_>, reporter: &mut Reporter<'_>) {
    for &rule in scanner.unfiltered() {
        reporter.report(Candidate {
            rule,
            via: Via::Unfiltered,
            place: Whereabouts::Anywhere,
            end: None,
            capped: false,
        });
    }
}
