//! Joins chunks in each way that a receiver might, where they overlap and differ.
//!
//! Receivers disagree on which bytes win, and a rule must be tried on whichever the host chooses.
//! If `abcd` is followed by `XY` at offset 2, the *readings* are `abcd` and `abXY`.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// Every mixture of conflicting chunks is a reading, up to this many readings and bytes.
const MIXTURE_LIMIT: usize = 256;
const MIXTURE_BYTES: usize = 1 << 20;

/// An IP fragment or a TCP segment.
#[derive(Debug)]
pub struct WireChunk {
    pub start: i64,
    pub bytes: Box<[u8]>,
    /// The number of its packet, which orders chunks by arrival.
    pub packet: u64,
}

impl WireChunk {
    pub fn end(&self) -> i64 {
        self.start + self.bytes.len() as i64
    }

    /// What it costs to keep, its place in a collection included.
    pub fn memory(&self) -> usize {
        self.bytes.len() + 96
    }

    /// Its bytes in `range`, which lies within it.
    pub fn slice(&self, range: Range<i64>) -> &[u8] {
        &self.bytes[(range.start - self.start) as usize..(range.end - self.start) as usize]
    }
}

/// Bytes with no hole among them.
#[derive(Debug, PartialEq, Eq)]
pub struct Run {
    pub start: i64,
    /// No two are the same, and all have one length.
    pub readings: Vec<Vec<u8>>,
}

/// Whether a new chunk overwrites an old one, in each family of systems that hosts can model.
const POLICIES: [fn(&WireChunk, &WireChunk) -> bool; 7] = [
    // The first to arrive, and the last.
    |_, _| false,
    |_, _| true,
    // BSD and Windows.
    |new, old| new.start < old.start,
    // Linux, and older Linux.
    |new, old| new.start < old.start || (new.start == old.start && new.end() > old.end()),
    |new, old| new.start <= old.start,
    // Solaris for segments, and Solaris and Windows for fragments.
    |new, old| new.end() > old.end() || (new.end() == old.end() && new.start <= old.start),
    |new, old| new.start < old.start && new.end() > old.end(),
];

/// The runs that `chunks` make, in order.
pub fn runs<'a>(chunks: impl IntoIterator<Item = &'a WireChunk>) -> Vec<Run> {
    let mut chunks: Vec<_> = chunks.into_iter().collect();
    chunks.sort_by_key(|chunk| chunk.start);
    let mut runs = Vec::new();
    let mut rest = &mut chunks[..];
    while let Some(start) = rest.first().map(|chunk| chunk.start) {
        let (mut end, mut count) = (start, 0);
        while let Some(chunk) = rest.get(count).filter(|chunk| chunk.start <= end) {
            (end, count) = (end.max(chunk.end()), count + 1);
        }
        let (joined, others) = rest.split_at_mut(count);
        joined.sort_by_key(|chunk| chunk.packet);
        runs.push(Run { start, readings: readings(joined, start..end) });
        rest = others;
    }
    runs
}

/// `chunks` are in the order of arrival, and cover `range`.
fn readings(chunks: &[&WireChunk], range: Range<i64>) -> Vec<Vec<u8>> {
    let place = |chunk: &WireChunk| (chunk.start - range.start) as usize;
    let mut last = vec![0; (range.end - range.start) as usize];
    for chunk in chunks {
        last[place(chunk)..][..chunk.bytes.len()].copy_from_slice(&chunk.bytes);
    }
    if chunks.iter().all(|chunk| last[place(chunk)..].starts_with(&chunk.bytes)) {
        return vec![last];
    }
    mixtures(chunks, range.start, &last).unwrap_or_else(|| by_policy(chunks, range))
}

/// Every way to choose a chunk between one chunk's edge and the next, unless they are too many.
/// This covers any receiver, and Suricata, which strays from its policies when three overlap.
fn mixtures(chunks: &[&WireChunk], start: i64, last: &[u8]) -> Option<Vec<Vec<u8>>> {
    let mut edges: Vec<_> = chunks.iter().flat_map(|chunk| [chunk.start, chunk.end()]).collect();
    edges.sort_unstable();
    edges.dedup();
    let mut rivals = BTreeMap::<usize, BTreeSet<&[u8]>>::new();
    for chunk in chunks {
        let [first, end] =
            [chunk.start, chunk.end()].map(|at| edges.partition_point(|&it| it < at));
        for pair in edges[first..=end].windows(2) {
            let (at, bytes) = ((pair[0] - start) as usize, chunk.slice(pair[0]..pair[1]));
            if !last[at..].starts_with(bytes) {
                rivals.entry(at).or_default().insert(bytes);
            }
        }
    }
    let limit = MIXTURE_LIMIT.min(MIXTURE_BYTES / last.len());
    let multiply = |count: usize, rivals: &BTreeSet<_>| count.checked_mul(rivals.len() + 1);
    rivals.values().try_fold(1, multiply).filter(|&count| count <= limit)?;
    let mut readings = vec![last.to_vec()];
    for (at, rivals) in rivals {
        let known = readings.len();
        for (bytes, index) in rivals.into_iter().flat_map(|it| (0..known).map(move |at| (it, at))) {
            let mut reading = readings[index].clone();
            reading[at..][..bytes.len()].copy_from_slice(bytes);
            readings.push(reading);
        }
    }
    Some(readings)
}

fn by_policy(chunks: &[&WireChunk], range: Range<i64>) -> Vec<Vec<u8>> {
    let length = (range.end - range.start) as usize;
    let mut readings = Vec::new();
    for overwrites in POLICIES {
        let mut reading = vec![0; length];
        let mut owners: Vec<Option<&WireChunk>> = vec![None; length];
        for &chunk in chunks {
            for (at, &byte) in ((chunk.start - range.start) as usize..).zip(&chunk.bytes) {
                if owners[at].is_none_or(|owner| overwrites(chunk, owner)) {
                    (reading[at], owners[at]) = (byte, Some(chunk));
                }
            }
        }
        if !readings.contains(&reading) {
            readings.push(reading);
        }
    }
    readings
}

#[cfg(test)]
mod tests {
    use super::*;

    fn joined(chunks: &[(i64, &str)]) -> Vec<(i64, Vec<String>)> {
        let chunk = |(packet, &(start, text)): (u64, &(i64, &str))| WireChunk {
            start,
            bytes: text.as_bytes().into(),
            packet,
        };
        let chunks: Vec<_> = (0..).zip(chunks).map(chunk).collect();
        let texts = |run: Run| run.readings.into_iter().map(|it| String::from_utf8(it).unwrap());
        runs(&chunks).into_iter().map(|run| (run.start, texts(run).collect())).collect()
    }

    #[test]
    fn pieces_that_agree_have_one_reading() {
        let expected = [(-1, vec!["abcd".into()]), (9, vec!["z".into()])];
        assert_eq!(joined(&[(9, "z"), (1, "cd"), (-1, "abc")]), expected);
    }

    #[test]
    fn a_few_conflicts_are_read_in_every_mixture() {
        let mut found = joined(&[(0, "aaa."), (1, "bb"), (2, "c.")]).remove(0).1;
        found.sort();
        assert_eq!(found, ["aaa.", "aab.", "aac.", "aba.", "abb.", "abc."]);
    }

    #[test]
    fn many_conflicts_are_read_by_each_policy() {
        let unit = [(0, "111"), (4, "22"), (6, "333"), (1, "4444"), (6, "555"), (9, "666")];
        let chunks = (0..3).flat_map(|copy| unit.map(|(start, text)| (start + 12 * copy, text)));
        let found = joined(&Vec::from_iter(chunks)).remove(0).1;
        let (first, last) = ("111422333666", "144442555666");
        let (bsd, linux, solaris) = ("111442333666", "111442555666", "144422555666");
        assert_eq!(found, [first, last, bsd, linux, solaris].map(|text| text.repeat(3)));
    }
}
