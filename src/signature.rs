//! The plain data between rules and the engine.
//!
//! The lowering turns a rule into a [`Signature`], and the engine matches signatures with no
//! knowledge of rules. A signature is a set of chains, and a [`Chain`] is literal pieces with gaps
//! between them. A rule's demands on its other buffers are [`Condition`]s.

use std::borrow::Cow;

/// How many bytes may lie before a piece: since the previous piece, or since the start of the data.
///
/// A negative count lets a piece overlap the one before it, so long as it ends later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Gap {
    pub(crate) min: i32,
    pub(crate) max: Option<i32>,
}

impl Gap {
    /// Any number of bytes, or none.
    pub const ANY: Gap = Gap::at_least(0);
    /// The greatest bound that a gap may have.
    pub const LIMIT: i32 = 1 << 30;

    /// From `min` to `max` bytes, both included.
    pub const fn between(min: i32, max: i32) -> Gap {
        Gap { min, max: Some(max) }
    }

    /// `min` bytes or more.
    pub const fn at_least(min: i32) -> Gap {
        Gap { min, max: None }
    }

    /// The least and the greatest count, if there is a greatest.
    pub const fn bounds(self) -> (i32, Option<i32>) {
        (self.min, self.max)
    }
}

/// A literal of any byte values.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Piece {
    /// In lower case if `caseless`.
    pub(crate) bytes: Vec<u8>,
    /// Never set on a piece without letters, so that equal pieces compare equal.
    pub(crate) caseless: bool,
}

impl Piece {
    /// The most bytes that a piece may have.
    pub const LIMIT: usize = 1 << 20;

    /// Matches these very bytes.
    pub fn exact(bytes: impl Into<Vec<u8>>) -> Piece {
        Piece { bytes: bytes.into(), caseless: false }
    }

    /// Matches these bytes with ASCII letters in either case.
    pub fn caseless(bytes: impl Into<Vec<u8>>) -> Piece {
        let mut bytes = bytes.into();
        bytes.make_ascii_lowercase();
        let caseless = bytes.iter().any(u8::is_ascii_lowercase);
        Piece { bytes, caseless }
    }

    /// Its bytes, in lower case if it is caseless.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Whether it has ASCII letters that match in either case.
    pub fn is_caseless(&self) -> bool {
        self.caseless
    }
}

/// A piece and the gap before it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Link {
    pub(crate) gap: Gap,
    pub(crate) piece: Piece,
}

/// Pieces in order, with a gap before each.
///
/// ```
/// use dmog::{Chain, Gap, Piece};
///
/// // `MZ` anywhere, and 2 or more bytes later `PE`, with which the data ends.
/// let chain = Chain::new(Gap::ANY, Piece::exact("MZ"))
///     .then(Gap::at_least(2), Piece::exact("PE"))
///     .ends_within(0);
/// assert_eq!(chain.to_string(), r#""MZ" [2..] "PE" [0] end"#);
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Chain {
    /// Never empty. The first gap counts from the start of the data.
    pub(crate) links: Vec<Link>,
    /// The most bytes that may follow the last piece.
    pub(crate) tail: Option<u32>,
}

impl Chain {
    /// A chain whose first piece lies `start` bytes into the data.
    pub fn new(start: Gap, piece: Piece) -> Chain {
        Chain { links: vec![Link { gap: start, piece }], tail: None }
    }

    /// Adds a piece that starts `gap` bytes after the end of the last one.
    #[must_use]
    pub fn then(mut self, gap: Gap, piece: Piece) -> Chain {
        self.links.push(Link { gap, piece });
        self
    }

    /// Lets at most `bytes` follow the last piece; 0 anchors the chain to the end of the data.
    #[must_use]
    pub fn ends_within(mut self, bytes: u32) -> Chain {
        self.tail = Some(bytes);
        self
    }

    /// Each piece, with the gap before it. The first gap counts from the start of the data.
    pub fn links(&self) -> impl ExactSizeIterator<Item = (Gap, &Piece)> {
        self.links.iter().map(|link| (link.gap, &link.piece))
    }

    /// The most bytes that may follow the last piece, if there is a bound.
    pub fn tail(&self) -> Option<u32> {
        self.tail
    }

    fn fault(&self) -> Option<(usize, &'static str)> {
        self.links.iter().enumerate().find_map(|(index, Link { gap, piece })| {
            let cause = if piece.bytes.is_empty() {
                "is empty"
            } else if piece.bytes.len() > Piece::LIMIT {
                "is longer than 2^20 bytes"
            } else if gap.max.is_some_and(|max| max < gap.min) {
                "has a greatest gap below its least"
            } else if gap.max.unwrap_or(gap.min) > Gap::LIMIT {
                "has a gap above 2^30 bytes"
            } else if index == 0 && gap.min < 0 {
                "starts before the data"
            } else if gap.min + (piece.bytes.len() as i32) < 1 {
                "need not end after the piece before it"
            } else {
                return None;
            };
            Some((index, cause))
        })
    }
}

/// Chains that must all occur in the same data, in any order. With none, it matches all data.
///
/// ```
/// use dmog::{Chain, Gap, Piece, Signature};
///
/// // `GET` at the very start, and then `.php` in either case, at most 200 bytes later.
/// let get = Chain::new(Gap::between(0, 0), Piece::exact("GET"));
/// let signature = Signature::from(get.then(Gap::between(0, 200), Piece::caseless(".php")));
/// assert_eq!(signature.chains()[0].to_string(), r#"start [0] "GET" [0..200] ".php"i"#);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Signature {
    pub(crate) chains: Vec<Chain>,
}

impl Signature {
    /// The chains that must all occur.
    pub fn chains(&self) -> &[Chain] {
        &self.chains
    }

    /// Says what keeps the engine from taking this signature, if anything does.
    pub(crate) fn validate(&self) -> Result<(), String> {
        for (number, chain) in (1..).zip(&self.chains) {
            if let Some((index, cause)) = chain.fault() {
                return Err(format!("piece {} of chain {number} {cause}", index + 1));
            }
        }
        Ok(())
    }
}

impl From<Chain> for Signature {
    fn from(chain: Chain) -> Signature {
        Signature { chains: vec![chain] }
    }
}

impl FromIterator<Chain> for Signature {
    fn from_iter<I: IntoIterator<Item = Chain>>(chains: I) -> Signature {
        Signature { chains: chains.into_iter().collect() }
    }
}

/// The lengths that a buffer may have, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Lengths {
    pub(crate) least: u32,
    /// `u32::MAX` stands for no bound.
    pub(crate) most: u32,
}

impl Lengths {
    pub(crate) const ANY: Lengths = Lengths { least: 0, most: u32::MAX };

    /// A bound beyond 32 bits is loosened.
    pub(crate) fn new(least: u64, most: u64) -> Lengths {
        let narrow = |bound: u64| u32::try_from(bound).unwrap_or(u32::MAX);
        Lengths { least: narrow(least), most: narrow(most) }
    }

    /// The lengths that both allow.
    pub(crate) fn and(self, other: Lengths) -> Lengths {
        Lengths { least: self.least.max(other.least), most: self.most.min(other.most) }
    }

    #[inline]
    pub(crate) fn allow(self, len: usize) -> bool {
        (self.least..=self.most).contains(&u32::try_from(len).unwrap_or(u32::MAX))
    }
}

/// What a rule asks of one value of one buffer: a signature in it and a length, or else that it
/// lacks a literal.
///
/// ```
/// let mut builder = dmog::Builder::new();
/// builder.set_review(true);
/// let options = r#"http.uri; content:"/gate.php"; http.user_agent; content:!"curl"; sid:1;"#;
/// builder.add_rules(format!("alert http any any -> any any ({options})"), "local.rules")?;
///
/// let condition = &builder.explanations()[0].conditions()[1];
/// assert_eq!(condition.buffer(), "http.user_agent");
/// assert_eq!(condition.forbidden(), Some(&dmog::Piece::exact("curl")));
/// # Ok::<(), dmog::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Condition {
    pub(crate) buffer: Cow<'static, str>,
    pub(crate) signature: Signature,
    pub(crate) lengths: Lengths,
    /// If this is set, the other two allow every value.
    pub(crate) forbidden: Option<Piece>,
}

impl Condition {
    pub(crate) fn new(
        buffer: Cow<'static, str>,
        signature: Signature,
        lengths: Lengths,
    ) -> Condition {
        Condition { buffer, signature, lengths, forbidden: None }
    }

    pub(crate) fn forbidding(buffer: Cow<'static, str>, piece: Piece) -> Condition {
        let forbidden = Some(piece);
        Condition { buffer, signature: Signature::default(), lengths: Lengths::ANY, forbidden }
    }

    /// The buffer's canonical name.
    pub fn buffer(&self) -> &str {
        &self.buffer
    }

    /// What must occur in the value. It may have no chain.
    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    /// The literal of a negated content, which must occur nowhere in the value.
    pub fn forbidden(&self) -> Option<&Piece> {
        self.forbidden.as_ref()
    }

    /// The fewest bytes that the value may have.
    pub fn min_len(&self) -> u32 {
        self.lengths.least
    }

    /// The most bytes that the value may have, if there is a bound.
    pub fn max_len(&self) -> Option<u32> {
        Some(self.lengths.most).filter(|&most| most != u32::MAX)
    }
}

/// All that a transaction checks of a rule once the rule's signature has been found.
#[derive(Debug)]
pub(crate) struct Demands {
    /// Of the very value in which the signature was found.
    pub(crate) lengths: Lengths,
    pub(crate) conditions: Vec<Condition>,
}

impl Default for Demands {
    fn default() -> Demands {
        Demands { lengths: Lengths::ANY, conditions: Vec::new() }
    }
}
