//! Builds data that satisfies each real payload rule of positive contents, and expects a report.
//!
//! This reads the rules with a small parser of its own, and shares no code with the library.

use dmog::Dialect;

use crate::common::{candidates, corpus};
use crate::compile;
use crate::corpus::{SETS, rule_lines};

/// The options that put no condition on the payload's bytes.
const INERT: &str = "msg sid gid rev classtype reference priority metadata target service rem \
    flow flowbits xbits flowint hostbits threshold detection_filter tag noalert flags ack seq \
    window ttl tos id ip_proto ipopts fragbits fragoffset itype icode icmp_id icmp_seq \
    stream_size app-layer-protocol ssl_state ssl_version fast_pattern fast_pattern_offset \
    fast_pattern_length rawbytes";

#[derive(Debug, Default)]
struct Content {
    bytes: Vec<u8>,
    nocase: bool,
    relative: bool,
    skip: i64,
    size: Option<i64>,
    at_end: bool,
}

#[test]
fn data_built_for_a_rule_makes_it_a_candidate() {
    for (set, dialect, _) in SETS {
        let Some(path) = corpus(set) else { return };
        let mut tried = 0;
        let mut unsatisfiable = Vec::new();
        for line in rule_lines(path) {
            let Some(contents) = contents(&line) else { continue };
            let databases = [dialect, Dialect::Auto].map(|dialect| compile(&line, dialect));
            let sid = databases[0].rules()[0].sid();
            assert_eq!(databases[0].rules()[0].buffer(), Some("payload"), "{line}");
            let witnesses: Vec<_> =
                [false, true].iter().filter_map(|&late| build(&contents, late)).collect();
            for (data, database) in
                witnesses.iter().flat_map(|it| databases.iter().map(move |db| (it, db)))
            {
                assert_eq!(candidates(database, data), [sid], "{line} on {}", data.escape_ascii());
            }
            assert_eq!(candidates(&databases[0], b""), [0; 0], "{line}");
            tried += 1;
            unsatisfiable.extend(witnesses.is_empty().then_some(line));
        }
        println!("{set}: {tried} rules");
        assert!(tried > 500, "{set}: only {tried} rules were tried");
        assert!(unsatisfiable.is_empty(), "no data was found for {unsatisfiable:#?}");
    }
}

/// Splits at each `separator` that is neither escaped nor in quotes.
fn split(text: &str, separator: char) -> Vec<&str> {
    let (mut quoted, mut escaped) = (false, false);
    let parts = text.split(|it| {
        quoted ^= it == '"' && !escaped;
        let splits = it == separator && !quoted && !escaped;
        escaped = it == '\\' && !escaped;
        splits
    });
    parts.map(str::trim).filter(|part| !part.is_empty()).collect()
}

/// `None` unless positive contents in the payload are all that the rule asks of the bytes.
fn contents(line: &str) -> Option<Vec<Content>> {
    let mut contents = Vec::new();
    for option in split(&line[line.find('(')? + 1..line.rfind(')')?], ';') {
        let (name, value) = option.split_once(':').unwrap_or((option, ""));
        if name != "content" {
            modify(&mut contents, name.trim(), value.trim())?;
            continue;
        }
        let parts = split(value, ',');
        let bytes = unescape(parts[0].strip_prefix('"')?.strip_suffix('"')?);
        contents.push(Content { bytes, ..Content::default() });
        for modifier in &parts[1..] {
            let (name, value) = modifier.split_once(' ').unwrap_or((modifier, ""));
            modify(&mut contents, name, value.trim())?;
        }
    }
    (!contents.is_empty()).then_some(contents)
}

fn modify(contents: &mut [Content], name: &str, value: &str) -> Option<()> {
    if INERT.split_whitespace().any(|inert| inert == name) {
        return Some(());
    }
    let content = contents.last_mut()?;
    match name {
        "nocase" => content.nocase = true,
        "offset" | "distance" => content.skip = value.parse().ok()?,
        "depth" | "within" => content.size = Some(value.parse().ok()?),
        "startswith" => content.size = Some(content.bytes.len() as i64),
        "endswith" => content.at_end = true,
        _ => return None,
    }
    content.relative |= matches!(name, "distance" | "within");
    Some(())
}

fn unescape(string: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (index, part) in string.split('|').enumerate() {
        if index % 2 == 1 {
            let digits: Vec<_> = part.chars().filter_map(|it| it.to_digit(16)).collect();
            bytes.extend(digits.chunks(2).map(|pair| (pair[0] * 16 + pair[1]) as u8));
            continue;
        }
        let mut text = part.bytes();
        while let Some(byte) = text.next() {
            bytes.extend(if byte == b'\\' { text.next() } else { Some(byte) });
        }
    }
    bytes
}

/// Data with each content as early as it may lie or, if `late`, as late and in the other case.
fn build(contents: &[Content], late: bool) -> Option<Vec<u8>> {
    let mut search = Search { late, steps: 1_000_000 };
    let cells = search.place(contents, 0, Vec::new(), None)?;
    Some(cells.iter().map(|cell| cell.map_or(b'~', |(byte, _)| byte)).collect())
}

/// A byte that is taken, and whether its case is still free.
type Cell = Option<(u8, bool)>;

struct Search {
    late: bool,
    steps: u32,
}

impl Search {
    /// `end` is the data's length, once an `endswith` has fixed it.
    fn place(
        &mut self,
        contents: &[Content],
        cursor: i64,
        cells: Vec<Cell>,
        end: Option<usize>,
    ) -> Option<Vec<Cell>> {
        let Some((content, rest)) = contents.split_first() else { return Some(cells) };
        let length = content.bytes.len() as i64;
        let from = content.skip + if content.relative { cursor } else { 0 };
        let open_last = from.max(cells.len() as i64) + if self.late { 7 } else { 300 };
        let last = content.size.map_or(open_last, |size| from + size - length);
        let mut starts: Vec<i64> = (from.max(0)..=last).collect();
        if self.late {
            starts.reverse();
        }
        starts.into_iter().find_map(|start| {
            self.steps = self.steps.checked_sub(1)?;
            let stop = (start + length) as usize;
            if end.is_some_and(|end| stop > end) || (content.at_end && stop < cells.len()) {
                return None;
            }
            let cells = self.write(&cells, content, start as usize)?;
            self.place(rest, stop as i64, cells, end.or(content.at_end.then_some(stop)))
        })
    }

    fn write(&self, cells: &[Cell], content: &Content, start: usize) -> Option<Vec<Cell>> {
        let clashes = cells.iter().skip(start).zip(&content.bytes).any(|(cell, byte)| {
            cell.is_some_and(|(taken, free)| {
                if free || content.nocase {
                    !taken.eq_ignore_ascii_case(byte)
                } else {
                    taken != *byte
                }
            })
        });
        if clashes {
            return None;
        }
        let mut cells = cells.to_vec();
        cells.resize(cells.len().max(start + content.bytes.len()), None);
        for (cell, &byte) in cells[start..].iter_mut().zip(&content.bytes) {
            let flipped = content.nocase && self.late && byte.is_ascii_alphabetic();
            if cell.is_none() || !content.nocase {
                *cell = Some((if flipped { byte ^ 0x20 } else { byte }, content.nocase));
            }
        }
        Some(cells)
    }
}
