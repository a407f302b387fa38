//! A line on the terminal that shows how far a long scan has come.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use super::input::Extent;
use super::summary::size;
use crate::output;
use crate::text::count;

const DELAY: Duration = Duration::from_millis(500);
const INTERVAL: Duration = Duration::from_millis(200);
const ERASE: &str = "\r\x1b[K";

pub struct ProgressLine {
    /// When to draw next; never, if standard error is no terminal.
    due: Option<Instant>,
    shown: bool,
}

impl ProgressLine {
    pub fn new() -> ProgressLine {
        let wanted = output::takes_escapes(io::stderr());
        ProgressLine { due: wanted.then(|| Instant::now() + DELAY), shown: false }
    }

    pub fn is_due(&self) -> bool {
        self.due.is_some_and(|due| Instant::now() >= due)
    }

    /// The line is short, since one that wraps cannot be erased.
    pub fn draw(&mut self, input: u64, extent: &Extent, candidates: u64) {
        let read = extent.read.get();
        let share = extent.size.and_then(|size| (100 * read).checked_div(size));
        let share = share.map(|percent| format!(" ({}%)", percent.min(100))).unwrap_or_default();
        let found = count(candidates, "candidate");
        write(&format!("{ERASE}dmog: {}{share} of input {input} read, {found}", size(read)));
        (self.due, self.shown) = (Some(Instant::now() + INTERVAL), true);
    }

    pub fn erase(&mut self) {
        if std::mem::take(&mut self.shown) {
            write(ERASE);
        }
    }
}

fn write(text: &str) {
    // Progress is not worth failing for.
    let _ = io::stderr().write_all(text.as_bytes());
}
