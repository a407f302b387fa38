//! What a rule compiled to and why, in words for its writer.
//!
//! The lowering records a reason for each option that it does not check in full. An [`Explanation`]
//! sets those beside the chains. The notation for chains and pieces is defined here too.

use std::borrow::Cow;
use std::fmt::{self, Write};

use crate::Rule;
use crate::engine::preferred_trigger;
use crate::lower::KeyedSignature;
use crate::signature::{Chain, Condition, Demands, Gap, Piece, Signature};
use crate::syntax::encoding::{printable, to_text};
use crate::syntax::text::joined;
use crate::util::rarity::{BIT, Rarity};

/// What one rule compiled to, and what it leaves to the host.
///
/// It displays as lines that are safe for a terminal and fit for snapshots: they hold no file, line
/// or index, and do not depend on other rules.
///
/// ```
/// let mut builder = dmog::Builder::new();
/// builder.set_review(true);
/// let rule = r#"alert tcp any any -> any any (content:"USER"; content:"root"; within:6; sid:1;)"#;
/// builder.add_rules(rule, "local.rules")?;
///
/// let chains: Vec<_> = builder.explanations()[0].chains().collect();
/// assert_eq!(chains, [r#""USER" [0..2] "root""#]);
/// # Ok::<(), dmog::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Explanation {
    rule: Rule,
    chains: Vec<String>,
    trigger: Option<(String, Rarity)>,
    unfiltered: Option<&'static str>,
    conditions: Vec<Condition>,
    /// Options with their reasons: first for a scan of one buffer, then for a transaction.
    left_to_host: [Vec<(String, Cow<'static, str>)>; 2],
    in_transaction: bool,
}

impl Explanation {
    pub(crate) fn new(
        rule: Rule,
        filter: &KeyedSignature,
        demands: &Demands,
        left: [Vec<(&[u8], Cow<'static, str>)>; 2],
    ) -> Explanation {
        let signature = filter.as_ref().ok().map(|(_, signature)| signature);
        let one_line = |text| {
            let text = to_text(&joined(text)).into_owned();
            printable(&text.lines().map(str::trim).collect::<Vec<_>>().join(" "))
        };
        let keyed = filter.iter().cloned();
        let keyed =
            keyed.map(|(buffer, signature)| Condition::new(buffer, signature, demands.lengths));
        Explanation {
            rule,
            chains: signature.iter().flat_map(|it| &it.chains).map(Chain::to_string).collect(),
            trigger: signature.and_then(trigger),
            unfiltered: filter.as_ref().err().copied(),
            conditions: keyed.chain(demands.conditions.iter().cloned()).collect(),
            left_to_host: left
                .map(|it| it.into_iter().map(|(text, why)| (one_line(text), why)).collect()),
            in_transaction: false,
        }
    }

    /// The same for a scan of a whole transaction. It displays the lengths and the other buffers'
    /// chains too, and leaves fewer options to the host.
    #[must_use]
    pub fn in_transaction(&self) -> Explanation {
        Explanation { in_transaction: true, ..self.clone() }
    }

    /// All that a transaction checks. Unless the rule is unfiltered, the first is its keyed buffer's.
    pub fn conditions(&self) -> &[Condition] {
        &self.conditions
    }

    /// The rule, with its sid, message and buffer.
    pub fn rule(&self) -> &Rule {
        &self.rule
    }

    /// The chains that must all occur, each in a form such as `start [0] "GET" [1..] "/x"i`.
    pub fn chains(&self) -> impl Iterator<Item = &str> {
        self.chains.iter().map(String::as_str)
    }

    /// The bytes by which a scan first notices the rule, unless many other rules share them.
    pub fn trigger(&self) -> Option<&str> {
        self.trigger.as_ref().map(|(text, _)| &**text)
    }

    /// The trigger, if ordinary traffic holds it in every few packets.
    pub(crate) fn weak_trigger(&self) -> Option<&str> {
        const WEAK: Rarity = 12 * BIT;
        self.trigger.as_ref().filter(|(_, rarity)| *rarity < WEAK).map(|(text, _)| &**text)
    }

    /// Why the rule is always a candidate, if it is.
    pub fn unfiltered(&self) -> Option<&str> {
        self.unfiltered
    }

    /// Each option that the chains do not check in full, with the reason.
    pub fn left_to_host(&self) -> impl Iterator<Item = (&str, &str)> {
        self.left_to_host[usize::from(self.in_transaction)]
            .iter()
            .map(|(option, reason)| (&**option, &**reason))
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rule = &self.rule;
        let title = format!("rule {}:{} {}", rule.gid(), rule.sid(), printable(rule.message()));
        f.write_str(title.trim_end())?;
        if let Some(reason) = self.unfiltered {
            write!(f, "\n  always a candidate: {reason}")?;
        }
        if let Some(buffer) = rule.buffer() {
            write!(f, "\n  buffer:  {}", printable(buffer))?;
        }
        for chain in &self.chains {
            write!(f, "\n  chain:   {chain}")?;
        }
        if let Some(trigger) = self.trigger() {
            write!(f, "\n  trigger: {trigger}")?;
        }
        for (index, condition) in self.conditions.iter().enumerate().filter(|_| self.in_transaction)
        {
            if index > 0 || self.unfiltered.is_some() {
                write!(f, "\n  also:    {}", printable(condition.buffer()))?;
                for chain in condition.signature().chains() {
                    write!(f, "\n  chain:   {chain}")?;
                }
            }
            if let Some(piece) = condition.forbidden() {
                write!(f, "\n  without: {piece}")?;
            }
            match (condition.min_len(), condition.max_len()) {
                (0, None) => {}
                (least, None) => write!(f, "\n  length:  [{least}..]")?,
                (least, Some(most)) if least == most => write!(f, "\n  length:  [{least}]")?,
                (least, Some(most)) => write!(f, "\n  length:  [{least}..{most}]")?,
            }
        }
        for (option, reason) in self.left_to_host() {
            write!(f, "\n  host:    {option}  ({reason})")?;
        }
        Ok(())
    }
}

fn trigger(signature: &Signature) -> Option<(String, Rarity)> {
    preferred_trigger(signature)
        .map(|(piece, rarity)| (spell_bytes(&piece.bytes, piece.caseless), rarity))
}

/// In a form such as `start [0] "GET" [1..] "/x"i`, which is safe for a terminal.
impl fmt::Display for Chain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&spell_chain(self))
    }
}

/// As a content is written, with an `i` after it if it is caseless.
impl fmt::Display for Piece {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&spell_bytes(&self.bytes, self.caseless))
    }
}

fn spell_chain(chain: &Chain) -> String {
    let mut words = Vec::new();
    for (index, link) in chain.links.iter().enumerate() {
        match index {
            0 if link.gap == Gap::ANY => {}
            0 => words.push(format!("start {}", spell_gap(link.gap))),
            _ => words.push(spell_gap(link.gap)),
        }
        words.push(spell_bytes(&link.piece.bytes, link.piece.caseless));
    }
    words.extend(chain.tail.map(|tail| format!("{} end", spell_gap(Gap::between(0, tail as i32)))));
    words.join(" ")
}

fn spell_gap(Gap { min, max }: Gap) -> String {
    match max {
        Some(max) if max == min => format!("[{min}]"),
        Some(max) => format!("[{min}..{max}]"),
        None => format!("[{min}..]"),
    }
}

/// As a content is written, with an `i` after it if it is caseless.
fn spell_bytes(bytes: &[u8], caseless: bool) -> String {
    let plain = |byte: &u8| matches!(byte, b' '..=b'~') && !b"\"\\|;".contains(byte);
    let mut text = String::from('"');
    for run in bytes.chunk_by(|a, b| plain(a) == plain(b)) {
        if plain(&run[0]) {
            text.extend(run.iter().copied().map(char::from));
            continue;
        }
        for (index, byte) in run.iter().enumerate() {
            let _ = write!(text, "{}{byte:02X}", if index == 0 { '|' } else { ' ' });
        }
        text.push('|');
    }
    text + if caseless { "\"i" } else { "\"" }
}
