//! Opens an input, and tells from its first bytes what it is.

use std::cell::Cell;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;
use std::rc::Rc;

use crate::capture::{self, MAGIC_LENGTH};
use crate::compression::Compression;
use crate::exit::Failure;
use crate::text::is_stdin;

const BUFFER_SIZE: usize = 1 << 16;
/// How much of a compressed file is read, at most, to learn what it holds. A zstd file gives
/// nothing until its window is full.
const PEEK_LIMIT: u64 = 128 << 20;

/// Why the scan of an input ended early.
pub enum Stop {
    /// The input is at fault, for this cause. The other inputs are still scanned.
    Input(String),
    /// Nothing more can be reported.
    Output(Failure),
}

impl Stop {
    pub fn input(cause: impl Display) -> Stop {
        Stop::Input(cause.to_string())
    }

    pub fn unreadable(error: io::Error) -> Stop {
        Stop::input(format_args!("cannot read it: {error}"))
    }
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Stop {
        Stop::Output(failure)
    }
}

/// What to look for in an input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sniff {
    Nothing,
    /// Only a capture is decompressed, since a rule may look for the bytes of a compressed file.
    Captures,
    /// Any compressed file is decompressed.
    Text,
}

pub enum InputKind {
    Capture,
    /// Left compressed, since it holds no capture.
    Compressed(Compression),
    /// It does not unpack. It may be a capture, whose packed bytes would look clean.
    Damaged(Compression, io::Error),
    Other,
}

/// How far an input has been read, before decompression.
#[derive(Clone, Default)]
pub struct Extent {
    pub read: Rc<Cell<u64>>,
    /// Known only for a regular file.
    pub size: Option<u64>,
}

pub struct Input {
    pub kind: InputKind,
    pub reader: BufReader<Box<dyn Read>>,
    pub extent: Extent,
}

impl Input {
    pub fn open(path: &Path, sniff: Sniff) -> Result<Input, Stop> {
        let mut extent = Extent::default();
        let source: Box<dyn Read> = if is_stdin(path) {
            Box::new(io::stdin().lock())
        } else {
            let file = File::open(path).map_err(Stop::unreadable)?;
            let metadata = file.metadata().map_err(Stop::unreadable)?;
            if metadata.is_dir() {
                return Err(Stop::input("this is a folder; name the files in it"));
            }
            extent.size = metadata.is_file().then_some(metadata.len());
            Box::new(file)
        };
        let read = extent.read.clone();
        let count = move |bytes: &[u8]| read.set(read.get() + bytes.len() as u64);
        let source = Box::new(Watched(source, count));
        let (kind, source) = match sniff {
            Sniff::Nothing => (InputKind::Other, source as Box<dyn Read>),
            _ => identify(source, sniff).map_err(Stop::unreadable)?,
        };
        Ok(Input { kind, reader: BufReader::with_capacity(BUFFER_SIZE, source), extent })
    }
}

fn identify(mut source: Box<dyn Read>, sniff: Sniff) -> io::Result<(InputKind, Box<dyn Read>)> {
    let mut seen = magic(&mut source)?;
    let outer = kind_of(&seen);
    let InputKind::Compressed(compression) = outer else {
        return Ok((outer, Box::new(Cursor::new(seen).chain(source))));
    };
    let start = Cursor::new(seen.clone());
    let rest = Watched((&mut source).take(PEEK_LIMIT), |bytes: &[u8]| seen.extend(bytes));
    let inner = magic(compression.unpack(start.chain(rest)));
    let whole = Cursor::new(seen).chain(source);
    Ok(match inner.map(|start| kind_of(&start)) {
        Err(cause) => (InputKind::Damaged(compression, cause), Box::new(whole)),
        Ok(InputKind::Capture) => (InputKind::Capture, compression.unpack(whole)),
        Ok(inner) if sniff == Sniff::Text => (inner, compression.unpack(whole)),
        Ok(_) => (outer, Box::new(whole)),
    })
}

fn magic(source: impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    source.take(MAGIC_LENGTH as u64).read_to_end(&mut start)?;
    Ok(start)
}

fn kind_of(start: &[u8]) -> InputKind {
    match Compression::of(start) {
        Some(compression) => InputKind::Compressed(compression),
        None if capture::is_capture(start) => InputKind::Capture,
        None => InputKind::Other,
    }
}

/// A reader that shows a function all that is read.
struct Watched<R, F>(R, F);

impl<R: Read, F: FnMut(&[u8])> Read for Watched<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        self.1(&buffer[..length]);
        Ok(length)
    }
}
