//! Random rules against a direct evaluation of their windows, as each host does it.

use dmog::Dialect;
use fastrand::Rng;

use crate::common::candidates;
use crate::{compile, letters, rule};

#[derive(Debug)]
struct Content {
    text: String,
    negated: bool,
    nocase: bool,
    relative: bool,
    skip: i64,
    size: Option<i64>,
}

impl Content {
    /// A `plain` one is positive and never looks back.
    fn random(random: &mut Rng, plain: bool) -> Content {
        let text = letters(random, "aabB", 1..4);
        let relative = random.u8(..4) > 0;
        Content {
            negated: !plain && random.u8(..6) == 0,
            nocase: random.u8(..3) == 0,
            relative,
            skip: random.i64(if plain || !relative { 0..4 } else { -7..3 }),
            size: random.bool().then(|| text.len() as i64 + random.i64(0..5)),
            text,
        }
    }

    fn spell(&self, dialect: Dialect) -> String {
        let (before, within) = if dialect == Dialect::Snort3 { (", ", ' ') } else { ("; ", ':') };
        let (skip, size) = if self.relative { ("distance", "within") } else { ("offset", "depth") };
        let mut parts =
            vec![format!("content:{}{:?}", if self.negated { "!" } else { "" }, self.text)];
        parts.extend(self.nocase.then(|| "nocase".into()));
        parts.push(format!("{skip}{within}{}", self.skip));
        parts.extend(self.size.map(|it| format!("{size}{within}{it}")));
        parts.join(before) + "; "
    }

    /// The ends of its occurrences that lie wholly in `from..to`.
    fn ends(&self, data: &[u8], from: i64, to: i64) -> Vec<i64> {
        let text = self.text.as_bytes();
        let equal =
            |it: &[u8]| if self.nocase { it.eq_ignore_ascii_case(text) } else { it == text };
        let found = (0..).zip(data.windows(text.len())).filter(|&(at, it)| at >= from && equal(it));
        found.map(|(at, _)| at + text.len() as i64).filter(|&end| end <= to).collect()
    }
}

fn matches(contents: &[Content], data: &[u8], cursor: i64, dialect: Dialect) -> bool {
    let Some((content, rest)) = contents.split_first() else { return true };
    let from = content.skip + if content.relative { cursor } else { 0 };
    let to = match content.size.map(|size| from + size) {
        // Suricata's bound wraps round.
        Some(..0) if dialect == Dialect::Suricata => i64::MAX,
        to => to.unwrap_or(i64::MAX),
    };
    let mut ends = content.ends(data, from, to);
    if content.negated {
        return ends.is_empty() && matches(rest, data, cursor, dialect);
    }
    // On a retry, Snort 3 measures a window that began before the data from its start.
    if let Some(size) =
        content.size.filter(|_| dialect == Dialect::Snort3 && from < 0 && !ends.is_empty())
    {
        ends = content.ends(data, 0, size);
    }
    ends.into_iter().any(|end| matches(rest, data, end, dialect))
}

/// Calls `judge` with whether the host matches and whether the rule is a candidate.
fn compare(plain: bool, judge: fn(bool, bool) -> bool) {
    let random = &mut Rng::with_seed(1);
    let mut matched = 0;
    for dialect in [Dialect::Suricata, Dialect::Snort3].repeat(600) {
        let contents: Vec<_> =
            (0..random.u8(1..5)).map(|_| Content::random(random, plain)).collect();
        let text = rule(&contents.iter().map(|it| it.spell(dialect)).collect::<String>());
        let database = compile(&text, dialect);
        for _ in 0..40 {
            let data = letters(random, "aaabBx", 0..20);
            let expected = matches(&contents, data.as_bytes(), 0, dialect);
            let reported = !candidates(&database, data.as_bytes()).is_empty();
            assert!(judge(expected, reported), "{dialect:?} gives {expected} for {text} on {data}");
            matched += u32::from(expected);
        }
    }
    assert!(matched > 3000, "only {matched} cases match");
}

#[test]
fn plain_rules_are_compiled_exactly() {
    compare(true, |expected, reported| expected == reported);
}

#[test]
fn negation_and_negative_distances_lose_no_match() {
    compare(false, |expected, reported| reported || !expected);
}
