//! Holds the finder and the single search to a comparison at each position, with every kernel.

use std::collections::BTreeSet;
use std::ops::ControlFlow::Continue;

use fastrand::Rng;

use super::{
    COMPARED_AT_ONCE, Finder, Interner, LONGEST, Lead, Literals, Panels, Processor, any_of,
    first_starts, search, starts_of_run,
};
use crate::util::budget::Budget;

fn text(rng: &mut Rng, alphabet: &[u8], len: usize) -> Vec<u8> {
    let mut text = Vec::new();
    while text.len() < len {
        let run = if rng.u8(..10) == 0 { rng.usize(1..=len.min(150)) } else { 1 };
        text.extend(std::iter::repeat_n(alphabet[rng.usize(..alphabet.len())], run));
    }
    text[..len].to_vec()
}

/// Literals, and data of up to a few stretches that holds many of them.
fn case(rng: &mut Rng) -> (Literals, Vec<u8>) {
    let any: Vec<u8> = (0..=255).collect();
    let alphabet =
        [&b"abAB\0"[..], b"abcxyzABZ019 ./@`[{\0\x01\x80\xc1\xe1\xff", &any][rng.usize(..3)];
    let (count, lengths) = ([2, 20, 200, 2000][rng.usize(..4)], [2..=3, 2..=12, 4..=40]);
    let lengths = lengths[rng.usize(..3)].clone();
    let pieces: Vec<(Vec<u8>, bool)> = (0..count)
        .map(|_| {
            let (len, caseless) = (rng.usize(lengths.clone()), rng.u8(..3) == 0);
            let bytes = text(rng, alphabet, len);
            (if caseless { bytes.to_ascii_lowercase() } else { bytes }, caseless)
        })
        .collect();
    let most = [20, 200, 4000][rng.usize(..3)];
    let (mut data, len) = (Vec::new(), rng.usize(..most));
    while data.len() < len {
        let (noise, (bytes, caseless)) = (rng.usize(..most / 10), &pieces[rng.usize(..count)]);
        data.extend(text(rng, alphabet, noise));
        let spell =
            |byte: &u8| if *caseless && rng.bool() { byte.to_ascii_uppercase() } else { *byte };
        data.extend(bytes.iter().map(spell));
    }
    let mut interner = Interner::default();
    for (bytes, caseless) in &pieces {
        interner.intern(bytes, *caseless);
    }
    (interner.finish(), data)
}

fn starts(literals: &Literals, id: u32, data: &[u8]) -> Vec<usize> {
    let (bytes, caseless) = (literals.get(id).bytes(), literals.get(id).caseless);
    let is_it =
        |text: &[u8]| if caseless { text.eq_ignore_ascii_case(bytes) } else { text == bytes };
    (0..).zip(data.windows(bytes.len())).filter(|(_, text)| is_it(text)).map(|(at, _)| at).collect()
}

#[test]
fn the_finder_gives_each_occurrence_once_and_in_order() {
    let (mut sieves, mut occurrences) = (BTreeSet::new(), 0);
    for seed in 0..60 {
        let (literals, data) = case(&mut Rng::with_seed(seed));
        let ids: Vec<u32> = literals.ids().collect();
        let expected: Vec<_> = ids.iter().map(|&id| starts(&literals, id, &data)).collect();
        for processor in Processor::available() {
            let (finder, mut found) =
                (Finder::new(processor, &literals, &ids), vec![vec![]; ids.len()]);
            let flow = finder.find(
                (&data, Lead::USUAL),
                0,
                &mut Budget::new(usize::MAX),
                |id, start, _| {
                    found[id as usize]
                        .extend(literals.get(id).occurs_at(&data, start).then_some(start));
                    Continue(())
                },
            );
            assert!(flow.is_continue());
            for ((id, found), expected) in (0..).zip(&found).zip(&expected) {
                let is_inside_run =
                    |at: usize| literals.get(id).is_run() && at > 0 && data[at - 1] == data[at];
                let wanted =
                    expected.iter().filter(|&&at| found.contains(&at) || !is_inside_run(at));
                assert!(found.iter().eq(wanted), "seed {seed}, {processor:?}, literal {id}");
                occurrences += found.len();
            }
            sieves.extend(finder.sieves().filter(|&(count, _)| count > 0).map(|(_, name)| name));
        }
    }
    assert!(occurrences > 5000);
    assert_eq!(sieves.len(), if Processor::available().count() > 1 { 3 } else { 2 });
}

#[test]
fn a_search_gives_the_least_end_in_its_range() {
    let mut hits = 0;
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let (literals, data) = case(rng);
        for id in literals.ids().take(30) {
            let (literal, least) = (literals.get(id), rng.usize(..=data.len() / 2));
            let most = least + rng.usize(..=data.len());
            let mut ends =
                starts(&literals, id, &data).into_iter().map(|start| start + literal.len);
            let expected = ends.find(|end| (least..=most).contains(end));
            hits += usize::from(expected.is_some());
            for processor in Processor::available() {
                let budget = &mut Budget::new(usize::MAX);
                let found = search(processor, literal, &data, (least, most), budget);
                assert_eq!(found, Continue(expected), "seed {seed}, {processor:?}, literal {id}");
            }
        }
    }
    assert!(hits > 100);
}

#[test]
fn panels_pass_just_the_strings_that_are_in_their_places() {
    let (rng, alphabet, mut hits) = (&mut Rng::with_seed(1), b"aAb\0\xff", 0);
    for _ in 0..100 {
        let (count, len) = (rng.usize(..200), rng.usize(..90));
        let string = |_| (rng.usize(1..=4), rng.u32(..80), text(rng, alphabet, 4));
        let owned: Vec<_> = (0..count).map(string).collect();
        let mut strings: Vec<_> =
            owned.iter().map(|(len, at, bytes)| (*at, &bytes[..*len])).collect();
        strings.sort_unstable();
        let data = text(rng, alphabet, len);
        let text_of = |(at, bytes): (u32, &[u8])| data.get(at as usize..at as usize + bytes.len());
        let is_there = |&index: &usize| {
            text_of(strings[index]).is_some_and(|text| text.eq_ignore_ascii_case(strings[index].1))
        };
        let expected: Vec<usize> = (0..count).filter(is_there).collect();
        for processor in Processor::available() {
            let (panels, mut from, mut found) = (Panels::new(processor, &strings), 0, Vec::new());
            while let Some((next, first, lanes)) = panels.next(&data, from) {
                found
                    .extend((0..64).filter(|lane| lanes >> lane & 1 == 1).map(|lane| first + lane));
                from = next;
            }
            // What lies past the end counts as zeros, which the caller turns away.
            found.retain(|&index| text_of(strings[index]).is_some());
            assert_eq!(found, expected, "{processor:?}");
        }
        hits += expected.len();
    }
    assert!(hits > 200);
}

#[test]
fn any_of_marks_each_of_the_bytes_in_short_data() {
    let rng = &mut Rng::with_seed(1);
    for len in 0..=COMPARED_AT_ONCE {
        let (data, before) = (text(rng, b"aAbBc\0", len), vec![b'a'; len % 3 * 7]);
        let expected =
            data.iter().rev().fold(0, |bits, it| bits << 1 | u64::from(b"aAb\0".contains(it)));
        for processor in Processor::available() {
            let (bytes, all) = ([[b'a', 0x20], [b'b', 0], [0, 0]], [&before[..], &data].concat());
            assert_eq!(any_of(processor, &bytes, &all, before.len()), expected);
        }
    }
}

#[test]
fn the_words_of_a_run_hold_each_of_its_starts() {
    const WORDS: usize = 8;
    let mut occurrences = 0;
    for len in 1..=LONGEST {
        let mut rng = Rng::with_seed(len as u64);
        let (mut interner, run) = (Interner::default(), vec![b'a'; len]);
        interner.intern(&run, rng.bool());
        let (literals, mut data) = (interner.finish(), vec![b'a'; 64 * WORDS + len - 1]);
        for _ in 0..rng.usize(..=2 * data.len() / len) {
            let at = rng.usize(..data.len());
            data[at] = b"Ab"[rng.usize(..2)];
        }
        let mut expected = [0u64; WORDS];
        for at in starts(&literals, 0, &data) {
            expected[at / 64] |= 1 << (at % 64);
            occurrences += 1;
        }
        for processor in Processor::available() {
            let mut words = [0; WORDS];
            starts_of_run(processor, literals.get(0), &data, &mut words);
            assert_eq!(words, expected, "{len} bytes, {processor:?}");
            let alone = |word| first_starts(processor, literals.get(0), &data[64 * word..], 1).bits;
            assert_eq!(std::array::from_fn(alone), expected, "{len} bytes, {processor:?}");
        }
    }
    assert!(occurrences > 10_000);
}
