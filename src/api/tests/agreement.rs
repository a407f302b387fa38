//! Random rules, groups and transactions, against a search that tries every place.

use std::ops::ControlFlow::Continue;

use fastrand::Rng;

use super::transact;
use crate::{Builder, Chain, Database, Flags, Gap, Match, Part, Piece, Scratch, Signature};

const BUFFERS: [&str; 4] = ["payload", "http.uri", "dns.query;dotprefix", "a name of our own"];

struct Model {
    /// An index into [`BUFFERS`].
    buffer: usize,
    signature: Signature,
    /// Each has a buffer, a signature, and a least and a greatest length.
    conditions: Vec<(usize, Signature, u32, Option<u32>)>,
}

/// A buffer, its value, and whether that is cut short.
type Supplied = (usize, Vec<u8>, bool);

fn follows(chain: &Chain, link: usize, end: usize, data: &[u8], is_cut: bool) -> bool {
    let Some((gap, piece)) = chain.links().nth(link) else {
        return is_cut || chain.tail().is_none_or(|tail| data.len() - end <= tail as usize);
    };
    let ((min, max), bytes) = (gap.bounds(), piece.bytes());
    data.windows(bytes.len()).enumerate().any(|(start, text)| {
        let between = start as i32 - end as i32;
        (text == bytes || piece.is_caseless() && text.eq_ignore_ascii_case(bytes))
            && (min..=max.unwrap_or(i32::MAX)).contains(&between)
            && follows(chain, link + 1, start + bytes.len(), data, is_cut)
    })
}

fn occurs(signature: &Signature, data: &[u8], is_cut: bool) -> bool {
    signature.chains().iter().all(|chain| follows(chain, 0, 0, data, is_cut))
}

impl Model {
    fn is_unfiltered(&self) -> bool {
        self.signature.chains().is_empty()
    }

    fn is_in(&self, (buffer, data, is_cut): &Supplied) -> bool {
        let home = if self.is_unfiltered() { 0 } else { self.buffer };
        *buffer == home && occurs(&self.signature, data, *is_cut)
    }

    fn conditions_hold(&self, values: &[Supplied]) -> bool {
        self.conditions.iter().all(|(buffer, signature, least, most)| {
            let mut own = values.iter().filter(|value| value.0 == *buffer).peekable();
            let lengths = *least..=most.unwrap_or(u32::MAX);
            own.peek().is_none()
                || own.any(|(_, data, is_cut)| {
                    *is_cut
                        || lengths.contains(&(data.len() as u32)) && occurs(signature, data, false)
                })
        })
    }
}

fn text(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| b"abcAB"[rng.usize(..5)]).collect()
}

fn signature(rng: &mut Rng) -> Signature {
    let piece = |rng: &mut Rng| {
        let len = rng.usize(1..=3);
        if rng.bool() { Piece::exact(text(rng, len)) } else { Piece::caseless(text(rng, len)) }
    };
    let gap = |rng: &mut Rng| match (rng.i32(0..3), rng.bool()) {
        (min, true) => Gap::at_least(min),
        (min, false) => Gap::between(min, min + rng.i32(0..8)),
    };
    let chains = [0, 1, 1, 1, 1, 1, 2, 2][rng.usize(..8)];
    let chain = |_| {
        let first = Chain::new(gap(rng), piece(rng));
        let chain = (0..rng.usize(..2)).fold(first, |chain, _| chain.then(gap(rng), piece(rng)));
        if rng.u8(..6) == 0 { chain.ends_within(rng.u32(..6)) } else { chain }
    };
    (0..chains).map(chain).collect()
}

fn model(rng: &mut Rng) -> Model {
    let condition = |rng: &mut Rng| {
        let least = rng.u32(..20) * rng.u32(..2);
        (rng.usize(..4), signature(rng), least, rng.bool().then(|| least + rng.u32(..30)))
    };
    let conditions = (0..rng.usize(..3)).map(|_| condition(rng)).collect();
    Model { buffer: rng.usize(..4), signature: signature(rng), conditions }
}

/// Sparse and dense ones, and near copies, so that groups share matchers in every way.
fn groups(rng: &mut Rng, rules: u32) -> Vec<Vec<u32>> {
    let mut groups: Vec<Vec<u32>> = Vec::new();
    for _ in 0..rng.usize(..8) {
        let (density, like) = (rng.u8(..=10), rng.choice(&groups).filter(|_| rng.bool()));
        let mut is_member = |rule: &u32| match like {
            Some(like) => like.contains(rule) != (rng.u8(..30) == 0),
            None => rng.u8(..10) < density,
        };
        groups.push((0..rules).filter(|rule| is_member(rule)).collect());
    }
    groups
}

fn builder(models: &[Model], groups: &[Vec<u32>]) -> Builder {
    let mut builder = Builder::new();
    for (sid, Model { buffer, signature, conditions }) in (0..).zip(models) {
        let rule = builder.add_signature(BUFFERS[*buffer], 1, sid, signature.clone()).unwrap();
        for (buffer, signature, least, most) in conditions {
            builder
                .add_condition(rule, BUFFERS[*buffer], signature.clone(), *least, *most)
                .unwrap();
        }
    }
    for (number, rules) in (0..).zip(groups) {
        assert_eq!(builder.add_group(rules.iter().copied()).unwrap(), number);
    }
    builder
}

/// Scans the values together, and then each as a block and as a stream. Gives how many candidates
/// the transaction kept, and how many it rejected.
fn check(
    database: &Database,
    members: &[(u32, &Model)],
    values: &[Supplied],
    (rng, scratch): (&mut Rng, &mut Scratch),
) -> [usize; 2] {
    let select = |keep: &dyn Fn(&Model) -> bool| -> Vec<u32> {
        members.iter().filter(|(_, model)| keep(model)).map(|&(sid, _)| sid).collect()
    };
    let id = |value: &Supplied| database.buffer(BUFFERS[value.0]).unwrap();
    let flags = |value: &Supplied| if value.2 { Flags::UNKNOWN_END } else { Flags::NONE };
    let parts: Vec<_> =
        values.iter().map(|it| Part::new(id(it), &it.1).with_flags(flags(it))).collect();
    let is_found = |it: &Model| it.is_unfiltered() || values.iter().any(|value| it.is_in(value));
    let kept = select(&|it| is_found(it) && it.conditions_hold(values));
    assert_eq!(transact(database, scratch, &parts, Flags::NONE), kept);

    let mut ends = transact(database, scratch, &parts, Flags::EVERY_END | Flags::SKIP_UNFILTERED);
    ends.dedup();
    assert_eq!(
        ends,
        select(&|it| is_found(it) && it.conditions_hold(values) && !it.is_unfiltered())
    );

    for value in values {
        let mut found = [Vec::new(), Vec::new()];
        let mut note = |way: usize, candidate: Match| {
            found[way].push(candidate.sid);
            Continue(())
        };
        let _ =
            database.scan(scratch, id(value), &value.1, flags(value), |it| note(0, it)).unwrap();
        let mut stream = database.stream(id(value), flags(value)).unwrap();
        for chunk in value.1.chunks(rng.usize(1..20)) {
            let _ = stream.scan(scratch, chunk, |it| note(1, it));
        }
        let _ = stream.finish(scratch, |it| note(1, it));
        for mut sids in found {
            sids.sort_unstable();
            assert_eq!(sids, select(&|it| it.is_in(value)));
        }
    }
    [kept.len(), select(&is_found).len() - kept.len()]
}

#[test]
fn groups_and_transactions_agree_with_the_reference() {
    let rounds = std::env::var("DMOG_TEST_ROUNDS").map_or(1, |it| it.parse().unwrap());
    let (mut scratch, mut totals, mut own_matchers) = (Scratch::new(), [0; 2], 0);
    for seed in 0..24 * rounds {
        let rng = &mut Rng::with_seed(seed);
        let count = [3, 30, 400][seed as usize % 3];
        let mut models: Vec<Model> = (0..count).map(|_| model(rng)).collect();
        // A name of the caller's own is known only once a rule has used it.
        models[0].conditions.push((3, Signature::default(), 0, None));
        let groups = groups(rng, count);
        let database = builder(&models, &groups).build().unwrap();
        own_matchers += database.compiled().matchers.len().saturating_sub(1 + BUFFERS.len());
        if seed % 8 == 2 {
            scratch.transaction.skip_to_the_last_numbers();
        }
        let whole = (&database, Vec::from_iter(0..count));
        let groups = (0..).zip(groups).map(|(number, it)| (database.group(number).unwrap(), it));
        for (group, rules) in groups.chain([whole]) {
            assert_eq!(Vec::from_iter((0..=count).filter(|&it| group.has_rule(it))), rules);
            let members: Vec<_> = rules.iter().map(|&it| (it, &models[it as usize])).collect();
            for _ in 0..3 {
                let value = |rng: &mut Rng| {
                    let len = rng.usize(..40);
                    (rng.usize(..4), text(rng, len), rng.u8(..8) == 0)
                };
                let values: Vec<Supplied> = (0..rng.usize(..7)).map(|_| value(rng)).collect();
                let counts = check(group, &members, &values, (rng, &mut scratch));
                totals = [0, 1].map(|it| totals[it] + counts[it]);
            }
        }
    }
    assert!(totals.iter().all(|&it| it > 1000) && own_matchers > 10, "{totals:?} {own_matchers}");
}

/// Every rule is a candidate, so most negated contents are settled by one scan and not one by one.
#[test]
fn negated_contents_agree_with_the_reference() {
    let (rng, scratch) = (&mut Rng::with_seed(0), &mut Scratch::new());
    let words =
        |rng: &mut Rng| [2, 3].map(|len| (String::from_utf8(text(rng, len)).unwrap(), rng.bool()));
    let rules: Vec<_> = (0..150).map(|_| words(rng)).collect();
    let line = |(sid, words): (usize, &[(String, bool); 2])| {
        let option = |(word, nocase): &(String, bool)| {
            format!("content:!\"{word}\"; {}", if *nocase { "nocase;" } else { "" })
        };
        let options = String::from_iter(words.iter().map(option));
        format!(
            "alert http any any -> any any (http.uri; content:\"/\"; http.host; {options} sid:{sid};)\n"
        )
    };
    let source = String::from_iter(rules.iter().enumerate().map(line));
    let database = super::builder(crate::Dialect::Suricata, &source).build().unwrap();
    let [uri, host] = ["http.uri", "http.host"].map(|name| database.buffer(name).unwrap());
    for round in 0..200 {
        let hosts: Vec<_> = (0..=round % 3).map(|_| text(rng, round % 50)).collect();
        let parts = hosts.iter().map(|it| Part::new(host, it)).chain([Part::new(uri, b"/")]);
        let is_lacking = |(word, nocase): &(String, bool)| {
            let piece = if *nocase { Piece::caseless(&**word) } else { Piece::exact(&**word) };
            let signature = Chain::new(Gap::ANY, piece).into();
            hosts.iter().any(|host| !occurs(&signature, host, false))
        };
        let kept = (0..).zip(&rules).filter(|(_, words)| words.iter().all(is_lacking));
        let found = transact(&database, scratch, &Vec::from_iter(parts), Flags::NONE);
        assert_eq!(found, Vec::from_iter(kept.map(|it| it.0)));
    }
}

/// Many rules wait in vain for `ab` at an odd gap after `ab`, which costs more than a step a byte in
/// the keyed buffer and in the others.
#[test]
fn a_cap_only_adds_marked_candidates_of_the_group() {
    let mut scratch = Scratch::new();
    let mut marked = 0;
    for seed in 0..2 {
        let rng = &mut Rng::with_seed(seed);
        let mut models: Vec<Model> = (0..600).map(|_| model(rng)).collect();
        for (gap, model) in (0..).zip(&mut models[..400]) {
            let first = Chain::new(Gap::ANY, Piece::exact("ab"));
            let costly = first.then(Gap::between(gap, gap), Piece::exact("ab")).into();
            match model.conditions.first_mut() {
                Some(condition) if rng.bool() => (condition.1, condition.3) = (costly, None),
                _ => model.signature = costly,
            }
        }
        let members = Vec::from_iter((0..600).filter(|_| rng.u8(..10) > 0));
        let mut builder = builder(&models, std::slice::from_ref(&members));
        let exact = builder.build().unwrap();
        builder.set_work_cap(Some(1)).unwrap();
        let capped = builder.build().unwrap();
        let unit = b"ab".repeat(400);
        let id = |index: usize| exact.buffer(BUFFERS[index % 4]).unwrap();
        let values = Vec::from_iter((0..6).map(|it| (id(it), [&unit, &text(rng, 9)[..]].concat())));
        let parts = Vec::from_iter(values.iter().map(|(id, data)| Part::new(*id, data)));

        let wanted = transact(exact.group(0).unwrap(), &mut scratch, &parts, Flags::NONE);
        let mut found = Vec::new();
        let flow =
            capped.group(0).unwrap().scan_transaction(&mut scratch, &parts, Flags::NONE, |it| {
                assert!(members.contains(&it.rule) && !found.contains(&it.rule));
                assert!(it.capped || wanted.contains(&it.rule));
                marked += u64::from(it.capped);
                found.push(it.rule);
                Continue(())
            });
        assert!(flow.unwrap().is_continue() && wanted.iter().all(|rule| found.contains(rule)));
    }
    assert!(marked > 0 && marked == scratch.capped_count());
}
