//! Seeded rules and traffic, for a user who brings none. They share a vocabulary, so that literals
//! occur far more often than whole rules match, as in real traffic.

use fastrand::Rng;

use crate::chain::Chain;
use crate::rules::Rule;
use crate::traffic::Traffic;

const WORDS: usize = 20_000;
/// A gap in a planted rule is kept below this, whatever the rule asks.
const LONGEST_GAP: i32 = 2000;

/// Words of letters, and now and then of any bytes.
struct Vocabulary(Vec<Vec<u8>>);

impl Vocabulary {
    fn new() -> Vocabulary {
        let rng = &mut Rng::with_seed(1);
        let word = |_| {
            let letters = b"eeettaaooiinnssrrhldcumfpgwybvkx";
            let binary = rng.u8(..5) == 0;
            let length = rng.usize(3..=14);
            let byte = |_| if binary { rng.u8(..) } else { letters[rng.usize(..letters.len())] };
            (0..length).map(byte).collect()
        };
        Vocabulary((0..WORDS).map(word).collect())
    }

    /// By Zipf's law: the chance of a word falls with its rank.
    fn spoken(&self, rng: &mut Rng) -> &[u8] {
        &self.0[(WORDS as f64).powf(rng.f64()) as usize - 1]
    }

    fn any(&self, rng: &mut Rng) -> &[u8] {
        &self.0[rng.usize(..WORDS)]
    }
}

/// The text of `count` payload rules, each of one to four contents.
pub fn rules(count: usize) -> String {
    let (words, rng) = (Vocabulary::new(), &mut Rng::with_seed(2));
    let mut text = String::new();
    for sid in 1..=count {
        text += "alert tcp any any -> any any (";
        let contents = rng.usize(1..=4);
        let rare = rng.usize(..contents);
        for index in 0..contents {
            let word = if index == rare { words.any(rng) } else { words.spoken(rng) };
            let hex: String = word.iter().map(|byte| format!("{byte:02x}")).collect();
            let (least, room) = (rng.usize(..8), word.len() + rng.usize(..40));
            let place = match (index, rng.u8(..8)) {
                (0, 0..2) => format!("offset:{least}; depth:{room}; "),
                (1.., 0..4) => format!("distance:{least}; within:{room}; "),
                (1.., 4..6) => "distance:0; ".into(),
                (_, 6) if index + 1 == contents => "endswith; ".into(),
                _ => String::new(),
            };
            let case = if rng.u8(..3) == 0 { "nocase; " } else { "" };
            let mark = if index == rare && rng.bool() { "fast_pattern; " } else { "" };
            text += &format!("content:\"|{hex}|\"; {case}{place}{mark}");
        }
        text += &format!("sid:{sid};)\n");
    }
    text
}

/// About `size` bytes of flows: text, random bytes, and here and there one of the rules.
pub fn traffic(size: usize, rules: &[Rule]) -> Traffic {
    let (words, rng) = (Vocabulary::new(), &mut Rng::with_seed(3));
    let mut traffic = Traffic::default();
    while traffic.size() < size {
        let (encrypted, mut packets) = (rng.u8(..3) == 0, Vec::new());
        for _ in 0..rng.usize(1..20) {
            let length = if rng.bool() { 1460 } else { rng.usize(20..400) };
            let mut packet = Vec::new();
            if rng.u8(..10) == 0 {
                let rule = &rules[rng.usize(..rules.len())];
                rule.chains.iter().for_each(|chain| plant(chain, rng, &mut packet));
                // Alone in a packet, it meets its anchors; cut in two, only a stream finds it.
                let rest = if rng.bool() { packet.split_off(packet.len() / 2) } else { Vec::new() };
                packets.extend([packet, rest]);
                continue;
            }
            while packet.len() < length {
                if encrypted {
                    packet.extend(rng.u64(..).to_le_bytes());
                } else {
                    packet.extend(words.spoken(rng));
                    packet.push(b"   /=&.\n"[rng.usize(..8)]);
                }
            }
            packet.truncate(length);
            packets.push(packet);
        }
        traffic.add_flow(&packets);
    }
    traffic
}

/// Writes the chain with each gap at a bound, or now and then one byte beyond it.
fn plant(chain: &Chain, rng: &mut Rng, packet: &mut Vec<u8>) {
    for link in &chain.links {
        let miss = i32::from(rng.u8(..4) == 0);
        let gap = link.most.filter(|_| rng.bool()).map_or(link.least - miss, |most| most + miss);
        packet.extend((0..gap.min(LONGEST_GAP)).map(|_| rng.u8(..)));
        let shout = link.caseless && rng.bool();
        packet.extend(if shout { link.bytes.to_ascii_uppercase() } else { link.bytes.clone() });
    }
}
