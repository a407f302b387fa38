//! Holds streams and blocks to the very figures that [`Stats`](crate::engine::Stats) gives.

use fastrand::Rng;

use super::cases::{DENSE, DEPTHS, Family, SHARED, SMALL, cut, seeds};
use super::{compile, scan, stream_and_inspect};
use crate::engine::stream::Orientation::{Auto, Threshold};
use crate::engine::{Mode, Tuning, Workspace};
use crate::signature::{Chain, Gap, Piece, Signature};
use crate::util::budget::Allowance;
use crate::util::steps;

/// A few of the pieces, over and over.
fn flood(rng: &mut Rng, signatures: &[Signature], len: usize) -> Vec<u8> {
    let links: Vec<_> =
        signatures.iter().flat_map(|it| &it.chains).flat_map(|it| &it.links).collect();
    let parts = (0..rng.usize(1..6)).map(|_| links[rng.usize(..links.len())].piece.bytes.to_vec());
    parts.collect::<Vec<_>>().concat().into_iter().cycle().take(len).collect()
}

/// Adds a piece that never occurs to each chain, so that no rule is ever done with.
fn never_matching(rng: &mut Rng, signatures: Vec<Signature>) -> Vec<Signature> {
    let mut spoil = |mut chain: Chain| {
        chain.tail = None;
        chain.then(Gap::between(0, rng.i32(0..300)), Piece::exact("e"))
    };
    signatures.into_iter().map(|it| it.chains.into_iter().map(&mut spoil).collect()).collect()
}

#[test]
fn no_data_costs_more_than_the_stats_say() {
    let (workspace, mode) = (&mut Workspace::default(), Mode::default());
    let (mut nearest_work, mut nearest_memory) = (0f64, 0f64);
    let few = Family { signatures: 3, pieces: 3, ..SHARED };
    for seed in seeds(160) {
        let (rng, family) =
            (&mut Rng::with_seed(seed), [SMALL, DENSE, SHARED, few, DEPTHS][seed as usize % 5]);
        let signatures = family.signatures(rng);
        let signatures = if rng.bool() { never_matching(rng, signatures) } else { signatures };
        // With no allowance for the sieves, the figures have less to spare.
        let allowance = if rng.bool() { Allowance::Usual } else { Allowance::Fixed(0) };
        let tuning = Tuning { allowance, ..Tuning::new(if rng.bool() { Auto } else { Threshold }) };
        let matcher = compile(&signatures, tuning);
        let worst = matcher.stats().worst_case;
        let data = [family.data(rng, &signatures), flood(rng, &signatures, 2000)].concat();
        let most = |calls: usize| {
            let for_calls = calls as u64 * worst.steps_per_call;
            data.len() as u64 * worst.steps_per_byte + for_calls + worst.steps_per_stream
        };

        let (chunks, mut memory) = (cut(rng, &data), 0);
        let work = steps::during(|| {
            stream_and_inspect(&matcher, workspace, chunks.iter().copied(), mode, |flow| {
                memory = memory.max(flow.heap_memory() as u64);
            });
        });
        assert!(work <= most(chunks.len() + 1), "seed {seed}: {work} steps, {worst:?}");
        assert!(memory <= worst.stream_memory, "seed {seed}: {memory} bytes, {worst:?}");
        nearest_work = nearest_work.max(work as f64 / most(chunks.len() + 1) as f64);
        nearest_memory = nearest_memory.max(memory as f64 / worst.stream_memory as f64);
        let work = steps::during(|| drop(scan(&matcher, workspace, &data, mode)));
        assert!(work <= most(1), "seed {seed}: {work} steps in a block, {worst:?}");
    }
    // Figures that nothing came near would prove little.
    assert!(nearest_work > 0.1 && nearest_memory > 0.4, "{nearest_work} {nearest_memory}");
}

#[test]
fn the_stats_name_the_literal_and_the_rule_that_set_each_figure() {
    let chain = |first: &str, gap, second: &str| {
        Chain::new(Gap::ANY, Piece::exact(first)).then(gap, Piece::exact(second))
    };
    let signatures: [Signature; 3] = [
        chain("plain one", Gap::between(0, 3), "plain two").into(),
        chain("long ago", Gap::between(50_000, 50_000), "much later").into(),
        chain("ab", Gap::between(0, 5), "cd")
            .then(Gap::between(0, 900), Piece::exact("Qz7!Kq9"))
            .into(),
    ];
    let worst = compile(&signatures, Tuning::new(Auto)).stats().worst_case;
    let (work, memory) = (&worst.causes_of_work[0], &worst.causes_of_memory[0]);
    assert_eq!((&work.literal, &work.rules[..]), (&Piece::exact("Qz7!Kq9"), &[2][..]));
    assert_eq!((&memory.literal, &memory.rules[..]), (&Piece::exact("long ago"), &[1][..]));
}
