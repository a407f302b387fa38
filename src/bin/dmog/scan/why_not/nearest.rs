//! Finds how far a chain gets in some data, and what stops it.
//!
//! The engine only says yes or no. This follows a chain piece by piece, and keeps every place where
//! the pieces so far can end. When no occurrence of the next piece fits its gap after one of those
//! places, it gives the pair that comes closest.
//!
//! For `"ab" [1..2] "cd"` in `ab.....cd`, `"ab"` can end at 2, and `"cd"` starts at 7. The gap is 5
//! where 2 is the most, so `"cd"` lies 3 bytes outside its window.

use std::borrow::Cow;

use dmog::{Chain, Gap, Piece};
use memchr::memmem::Finder;

use crate::scan::scanner::Bounds;

/// What keeps a chain from matching.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// The piece occurs nowhere. `after` is a place where the piece before it starts.
    Absent { piece: usize, after: Option<usize> },
    /// The piece starts `at` a place that is `outside` its window: late if that is positive.
    Misplaced { piece: usize, after: Option<usize>, at: usize, outside: i64 },
    /// The last piece starts `at` a place after which too many bytes follow.
    TooFarFromEnd { at: usize, outside: i64 },
}

/// Where a piece starts in `data`, in order, overlapping occurrences included.
pub fn occurrences(piece: &Piece, data: &[u8]) -> Vec<usize> {
    let data = if piece.is_caseless() { data.to_ascii_lowercase().into() } else { Cow::from(data) };
    let finder = Finder::new(piece.bytes());
    let next = |&last: &usize| finder.find(&data[last + 1..]).map(|at| last + 1 + at);
    std::iter::successors(finder.find(&data), next).collect()
}

/// `None` if the chain matches.
pub fn obstacle(chain: &Chain, data: &[u8], bounds: Bounds) -> Option<Obstacle> {
    // Where the piece before can start, and its length. The start of the data stands in for the first.
    let (mut reached, mut length) = (vec![0], 0);
    for (index, (gap, piece)) in chain.links().enumerate() {
        let gap = if index == 0 && bounds == Bounds::Unknown { Gap::ANY } else { gap };
        let after = |start: usize| (index > 0).then_some(start);
        let placed =
            occurrences(piece, data).into_iter().map(|at| (at, closest(&reached, length, gap, at)));
        let placed: Vec<_> = placed.collect();
        match placed.iter().min_by_key(|(_, (_, outside))| outside.abs()) {
            None => return Some(Obstacle::Absent { piece: index, after: after(reached[0]) }),
            Some((_, (_, 0))) => {}
            Some(&(at, (start, outside))) => {
                return Some(Obstacle::Misplaced {
                    piece: index,
                    after: after(start),
                    at,
                    outside,
                });
            }
        }
        reached =
            placed.iter().filter(|(_, (_, outside))| *outside == 0).map(|&(at, _)| at).collect();
        length = piece.bytes().len();
    }
    let (at, most) = (*reached.last()?, chain.tail().filter(|_| bounds == Bounds::Exact)?);
    let outside = (data.len() - at - length) as i64 - i64::from(most);
    (outside > 0).then_some(Obstacle::TooFarFromEnd { at, outside })
}

/// Of the places where a piece of `length` bytes starts, the one whose window is nearest to `at`, and
/// how far outside that window `at` lies.
fn closest(starts: &[usize], length: usize, gap: Gap, at: usize) -> (usize, i64) {
    let (least, most) = gap.bounds();
    let outside = |start: usize| {
        let between = at as i64 - (start + length) as i64;
        between - between.clamp(least.into(), most.map_or(i64::MAX, i64::from))
    };
    // The later the piece before starts, the less late this one is.
    let turn = starts.partition_point(|&start| outside(start) > 0);
    let around = &starts[turn.saturating_sub(1)..starts.len().min(turn + 1)];
    let pairs = around.iter().map(|&start| (start, outside(start)));
    pairs.min_by_key(|(_, outside)| outside.abs()).expect("some start has been reached")
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use dmog::{BufferId, Builder, Flags, Scratch};

    use super::*;

    #[test]
    fn the_closest_pair_is_given() {
        let chain = Chain::new(Gap::ANY, Piece::exact("ab"))
            .then(Gap::between(1, 2), Piece::caseless("cd"));
        let misplaced =
            |after, at, outside| Obstacle::Misplaced { piece: 1, after: Some(after), at, outside };
        for (data, expected) in [
            ("ab.....cd", Some(misplaced(0, 7, 3))),
            ("ab........abCD", Some(misplaced(10, 12, -1))),
            ("..ab", Some(Obstacle::Absent { piece: 1, after: Some(2) })),
            ("ab.cd.", None),
            ("ab.cd..", Some(Obstacle::TooFarFromEnd { at: 3, outside: 1 })),
        ] {
            assert_eq!(
                obstacle(&chain.clone().ends_within(1), data.as_bytes(), Bounds::Exact),
                expected
            );
        }
    }

    #[test]
    fn there_is_an_obstacle_just_where_the_engine_finds_no_match() {
        let mut random = fastrand::Rng::with_seed(4);
        let mut text =
            |most| Vec::from_iter((0..random.usize(1..most)).map(|_| b"abA"[random.usize(..3)]));
        let mut matches = 0;
        for round in 0..300 {
            let gap = |salt| Gap::between(round % salt, round % salt + round % 4);
            let chain =
                Chain::new(gap(3), Piece::caseless(text(3))).then(gap(5), Piece::exact(text(3)));
            let chain = chain
                .then(Gap::at_least(round % 2), Piece::exact(text(2)))
                .ends_within(round as u32 % 7);
            let mut builder = Builder::new();
            builder.add_signature("payload", 1, 1, chain.clone().into()).unwrap();
            let database = builder.build().unwrap();
            for _ in 0..10 {
                let (data, stop) = (text(16), |_| ControlFlow::Break(()));
                let found =
                    database.scan(&mut Scratch::new(), BufferId::PAYLOAD, &data, Flags::NONE, stop);
                let is_match = found.unwrap().is_break();
                assert_eq!(obstacle(&chain, &data, Bounds::Exact).is_none(), is_match, "{chain}");
                matches += usize::from(is_match);
            }
        }
        assert!(matches > 100, "{matches}");
    }
}
