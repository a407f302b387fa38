//! Opens an input, and tells from its first bytes what it is.

use std::cell::Cell;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;
use std::rc::Rc;

use flate2::read::MultiGzDecoder;

use crate::capture::{self, MAGIC_LENGTH};
use crate::exit::Failure;

const BUFFER_SIZE: usize = 1 << 16;
/// How much of a gzip file is read, at most, to learn what it holds.
const PEEK_LIMIT: u64 = 1 << 20;
const COMPRESSORS: [(&[u8], &str); 5] = [
    (b"\x1f\x8b\x08", "gzip"),
    (b"\x28\xb5\x2f\xfd", "zstd"),
    (b"\xfd7zX", "xz"),
    (b"BZh9", "bzip2"),
    (b"\x04\x22\x4d\x18", "lz4"),
];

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
    /// Only a capture is decompressed, since a rule may look for the bytes of a gzip file.
    Captures,
    /// Any gzip file is decompressed.
    Text,
}

pub enum Kind {
    Capture,
    /// Left compressed, in the format of this name.
    Compressed(&'static str),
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
    pub kind: Kind,
    pub reader: BufReader<Box<dyn Read>>,
    pub extent: Extent,
}

/// What messages and reports call an input.
pub fn name(path: &Path) -> String {
    if path.as_os_str() == "-" { "<stdin>".into() } else { path.display().to_string() }
}

impl Input {
    pub fn open(path: &Path, sniff: Sniff) -> Result<Input, Stop> {
        let mut extent = Extent::default();
        let source: Box<dyn Read> = if path.as_os_str() == "-" {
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
            Sniff::Nothing => (Kind::Other, source as Box<dyn Read>),
            _ => identify(source, sniff).map_err(Stop::unreadable)?,
        };
        Ok(Input { kind, reader: BufReader::with_capacity(BUFFER_SIZE, source), extent })
    }
}

fn identify(mut source: Box<dyn Read>, sniff: Sniff) -> io::Result<(Kind, Box<dyn Read>)> {
    let mut seen = magic(&mut source)?;
    let mut kind = kind_of(&seen);
    let mut decompress = false;
    if matches!(kind, Kind::Compressed("gzip")) {
        let start = Cursor::new(seen.clone());
        let rest = Watched((&mut source).take(PEEK_LIMIT), |bytes: &[u8]| seen.extend(bytes));
        // If it is damaged so early, it is not known to be a capture.
        let inner = kind_of(&magic(MultiGzDecoder::new(start.chain(rest))).unwrap_or_default());
        decompress = sniff == Sniff::Text || matches!(inner, Kind::Capture);
        if decompress {
            kind = inner;
        }
    }
    let whole = Cursor::new(seen).chain(source);
    Ok((kind, if decompress { Box::new(MultiGzDecoder::new(whole)) } else { Box::new(whole) }))
}

fn magic(source: impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    source.take(MAGIC_LENGTH as u64).read_to_end(&mut start)?;
    Ok(start)
}

fn kind_of(start: &[u8]) -> Kind {
    match COMPRESSORS.iter().find(|(magic, _)| start.starts_with(magic)) {
        Some((_, format)) => Kind::Compressed(format),
        None if capture::is_capture(start) => Kind::Capture,
        None => Kind::Other,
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
