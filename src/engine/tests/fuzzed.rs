//! Reads any bytes as signatures and data, for the fuzzer.

use super::oracle::Oracle;
use crate::engine::Workspace;
use crate::engine::dictionary::Mode;
use crate::signature::{Chain, Gap, Piece, Signature};

/// The bytes that describe one piece.
const RECORD: usize = 5;

/// Panics if the engine differs from the reference on the case that `input` stands for. Gives the
/// number of reports.
///
/// The input is four bytes of options, the pieces, and the data. Pieces are cut from the data, so that
/// they occur.
pub fn check_engine(input: &[u8]) -> usize {
    let Some((&[pieces, mode, units, chunk], rest)) = input.split_first_chunk() else { return 0 };
    let (records, text) = rest.split_at(rest.len().min(usize::from(pieces % 32) * RECORD));
    // A byte from 0xf0 up repeats the one before it, since runs have paths of their own.
    let data = text.iter().fold(vec![0; usize::from(text.is_empty())], |mut data, &byte| {
        match data.last() {
            Some(&last) if byte >= 0xf0 => {
                data.resize(data.len() + usize::from(byte & 15).pow(2), last)
            }
            _ => data.push(byte),
        }
        data
    });

    let mut signatures: Vec<Signature> = Vec::new();
    for record in records.chunks_exact(RECORD) {
        let [kind, start, len, least, width] = std::array::from_fn(|at| record[at]);
        let bytes = &data[usize::from(start) * data.len() / 256..];
        let bytes =
            &bytes[..bytes.len().min(1 + usize::from(if len < 128 { len % 12 } else { len }))];
        let piece = if kind & 4 == 0 { Piece::exact(bytes) } else { Piece::caseless(bytes) };
        let gap = |least: i32| {
            if kind & 8 == 0 {
                Gap::at_least(least)
            } else {
                Gap::between(least, least + i32::from(width))
            }
        };
        let overlap = if kind & 16 == 0 { 0 } else { bytes.len().min(60) as i32 - 1 };
        let first = Chain::new(gap(least.into()), piece.clone());
        if signatures.is_empty() || kind & 3 == 0 {
            signatures.push(Signature::default());
        }
        let chains = &mut signatures.last_mut().expect("one has been added").chains;
        let chain = match (kind & 2 != 0).then(|| chains.pop()).flatten() {
            Some(chain) => chain.then(gap(i32::from(least) - overlap), piece),
            None => first,
        };
        chains.push(if kind >= 0xe0 { chain.ends_within(width.into()) } else { chain });
    }
    let mode =
        Mode { every_end: mode & 1 != 0, free_start: mode & 2 != 0, free_end: mode & 4 != 0 };
    let lengths = std::iter::repeat(1 + usize::from(chunk).pow(2) / 64);
    Oracle::new(&signatures, units.into()).check(
        &mut Workspace::default(),
        &data,
        lengths,
        mode,
        "fuzzed",
    )
}

#[test]
fn any_bytes_make_a_case() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut case =
        |len| check_engine(&std::iter::repeat_with(|| rng.u8(..)).take(len).collect::<Vec<_>>());
    assert!((0..300).step_by(3).map(&mut case).sum::<usize>() > 20);
}
