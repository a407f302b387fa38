//! Joins pieces of data in each way that a receiver might, where they overlap and differ.

use std::ops::Range;

/// An IP fragment or a TCP segment.
#[derive(Debug)]
pub struct Piece {
    pub start: i64,
    pub bytes: Box<[u8]>,
    /// The number of its packet, which orders pieces by arrival.
    pub packet: u64,
}

impl Piece {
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

/// Whether a new piece overwrites an old one, in each family of systems that hosts can model.
const POLICIES: [fn(&Piece, &Piece) -> bool; 7] = [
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

/// The runs that `pieces` make, in order.
pub fn runs<'a>(pieces: impl IntoIterator<Item = &'a Piece>) -> Vec<Run> {
    let mut pieces: Vec<_> = pieces.into_iter().collect();
    pieces.sort_by_key(|piece| piece.start);
    let mut runs = Vec::new();
    let mut rest = &mut pieces[..];
    while let Some(start) = rest.first().map(|piece| piece.start) {
        let (mut end, mut count) = (start, 0);
        while let Some(piece) = rest.get(count).filter(|piece| piece.start <= end) {
            (end, count) = (end.max(piece.end()), count + 1);
        }
        let (joined, others) = rest.split_at_mut(count);
        joined.sort_by_key(|piece| piece.packet);
        runs.push(Run { start, readings: readings(joined, start..end) });
        rest = others;
    }
    runs
}

fn readings(pieces: &[&Piece], range: Range<i64>) -> Vec<Vec<u8>> {
    let length = (range.end - range.start) as usize;
    let place = |piece: &Piece| (piece.start - range.start) as usize;
    let mut last = vec![0; length];
    for piece in pieces {
        last[place(piece)..][..piece.bytes.len()].copy_from_slice(&piece.bytes);
    }
    if pieces.iter().all(|piece| last[place(piece)..].starts_with(&piece.bytes)) {
        return vec![last];
    }
    let mut readings = Vec::new();
    for overwrites in POLICIES {
        let mut reading = vec![0; length];
        let mut owners: Vec<Option<&Piece>> = vec![None; length];
        for &piece in pieces {
            for (at, &byte) in (place(piece)..).zip(&piece.bytes) {
                if owners[at].is_none_or(|owner| overwrites(piece, owner)) {
                    (reading[at], owners[at]) = (byte, Some(piece));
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

    fn joined(pieces: &[(i64, &str)]) -> Vec<(i64, Vec<String>)> {
        let piece = |(packet, &(start, text)): (u64, &(i64, &str))| Piece {
            start,
            bytes: text.as_bytes().into(),
            packet,
        };
        let pieces: Vec<_> = (0..).zip(pieces).map(piece).collect();
        let texts = |run: Run| run.readings.into_iter().map(|it| String::from_utf8(it).unwrap());
        runs(&pieces).into_iter().map(|run| (run.start, texts(run).collect())).collect()
    }

    #[test]
    fn pieces_that_agree_have_one_reading() {
        let expected = [(-1, vec!["abcd".into()]), (9, vec!["z".into()])];
        assert_eq!(joined(&[(9, "z"), (1, "cd"), (-1, "abc")]), expected);
    }

    #[test]
    fn each_policy_has_its_reading() {
        let found =
            joined(&[(0, "111"), (4, "22"), (6, "333"), (1, "4444"), (6, "555"), (9, "666")]);
        let (first, last) = ("111422333666", "144442555666");
        let (bsd, linux) = ("111442333666", "111442555666");
        assert_eq!(found[0].1[..4], [first, last, bsd, linux]);
    }
}
