//! What is extracted from a pcre, held to PCRE2 itself.

use dmog::Dialect;
use fastrand::Rng;
use pcre2::bytes::{Regex, RegexBuilder};

use crate::common::candidates;
use crate::{chains, compile, letters, review, rule};

#[test]
fn literals_gaps_and_anchors_are_extracted() {
    let cases = [
        (r"/foo.{2,5}bar/s", r#""foo" [2..5] "bar""#),
        (r"/^USER\s+root/i", r#"start [0] "user"i [1..] "root"i"#),
        (r"/\.exe$/", r#"".exe" [0..1] end"#),
        (r"/\.exe$/E", r#"".exe" [0] end"#),
        (r"/(?:ab)+$/E", r#""ab" [0] end"#),
        (r"/^abc$/m", r#""abc""#),
        (r"/abc/A", r#"start [0] "abc""#),
        (r"/a b c #comment/x", r#""abc""#),
        (r"/id=(?:one|seven)&key/", r#""id=" [3..5] "&key""#),
        (r"/[Ee][Vv]al/", r#""eval"i"#),
        (r"/(?:ab){3}/", r#""ababab""#),
        (r"/\<tag\>/", r#""<tag>""#),
        (r"/one\vtwo/", r#""one" [1] "two""#),
        (r"/\xE9\x{E9}\351/", r#""|E9 E9 E9|""#),
        (r"/x[a[bc]]yz/", r#""x" [1] "]yz""#),
        (r"/\Qa.b\E/", r#""a.b""#),
        (r"/(['x])abc\1def/", r#"start [1..] "abc" [0..] "def""#),
        (r"/abc(?!def)ghi/", r#""abcghi""#),
        (r"/abc(*ACCEPT)def/", ""),
        (r"/abc|xyz/", ""),
    ];
    for (pcre, expected) in cases {
        let builder = review(rule(&format!(r#"pcre:"{pcre}";"#)), Dialect::Suricata);
        assert_eq!(chains(&builder), expected, "{pcre}");
    }
}

const ATOMS: &str = r"a a a b b b c A B ab ba abc . . \d \w \W \s \S \v \h \R \N \n \x61 \x{62} \141
    \0 \e \cJ \< \> - & ] } { {a} {,2} [ab] [^a] [aA] [a-c] [a&&b] [a~~b] [+--] [--/] []a] [^]a]
    [a[bc]] [[:alpha:]] [[:^digit:]] [\b] [\x61] [\d-] [#] \Qa.\E \Q\E \1 \2 \g1 \g{-1} (?1) \pL";
const MARKS: &str = r"^ ^ $ $ \A \z \Z \b \B \K \G [[:<:]] (?i) (?-i) (?m) (?-m) (?s) (?x) (?^)
    (?#c) (*ACCEPT) (?<=a) (?<!b) (?<=ab|c) (?<=^a) (?<=b$) \E";
const GROUPS: &str = "( ( (?: (?: (?> (?| (?= (?! (?i: (?-i: (?m: (?x: (?<n> (?(1)";
const REPEATS: &str = "* + + ? {2} {0} {1,2} {2,} {0,3} *? +? *+ ++ ?+ {2}+ {1,2}?";

fn pick(random: &mut Rng, words: &'static str) -> &'static str {
    random.choice(words.split_whitespace().collect::<Vec<_>>()).unwrap()
}

fn pattern(random: &mut Rng, depth: u8) -> String {
    let mut text = String::new();
    for _ in 0..random.u8(1..5) {
        match random.u8(..20) {
            0..3 => text += pick(random, MARKS),
            3 => text += "|",
            4 => text += " ",
            5..9 if depth > 0 => {
                text += &format!("{}{})", pick(random, GROUPS), pattern(random, depth - 1));
            }
            9..14 => text += &letters(random, "aab", 1..3),
            _ => text += pick(random, ATOMS),
        }
        if random.u8(..4) == 0 {
            text += pick(random, REPEATS);
        }
    }
    text
}

fn pcre2(pattern: &str, flags: &str) -> Option<Regex> {
    let mut builder = RegexBuilder::new();
    builder.caseless(flags.contains('i')).multi_line(flags.contains('m'));
    builder.dotall(flags.contains('s')).extended(flags.contains('x')).build(pattern).ok()
}

/// Each rule is a pcre, perhaps relative to a `c` before it, perhaps with a `b` right after it.
#[test]
fn whatever_pcre2_matches_is_a_candidate() {
    let rounds = std::env::var("DMOG_PCRE_ROUNDS").map_or(4000, |it| it.parse().unwrap());
    let random = &mut Rng::with_seed(2);
    let (mut matched, mut rejected) = (0, 0);
    for _ in 0..rounds {
        let (pattern, flags) = (pattern(random, 2), letters(random, "imsx", 0..3));
        let Some(regex) = pcre2(&pattern, &flags) else { continue };
        let (relative, followed) = (random.u8(..3) == 0, random.u8(..3) == 0);
        let (before, flag) = if relative { (r#"content:"c";"#, "R") } else { ("", "") };
        let after = if followed { r#"content:"b"; within:1;"# } else { "" };
        let text = rule(&format!(r#"{before} pcre:"/{pattern}/{flags}{flag}"; {after}"#));
        let database = compile(&text, Dialect::Suricata);
        for _ in 0..40 {
            let alphabet = if random.bool() { "aaabbc" } else { "aaaabbbccAB1\n\n <&-]" };
            let data = letters(random, alphabet, 0..10);
            let data = data.as_bytes();
            let is_cursor =
                |&at: &usize| if relative { data[..at].ends_with(b"c") } else { at == 0 };
            let expected = (0..=data.len()).filter(is_cursor).any(|at| {
                let found = regex.find(&data[at..]).ok().flatten();
                found.is_some_and(|it| !followed || data[at + it.end()..].starts_with(b"b"))
            });
            let reported = !candidates(&database, data).is_empty();
            assert!(reported || !expected, "{text} misses {}", data.escape_ascii());
            matched += u32::from(expected);
            rejected += u32::from(!reported);
        }
    }
    assert!(
        matched > 2 * rounds && rejected > 10 * rounds,
        "{matched} matched, {rejected} rejected"
    );
}
