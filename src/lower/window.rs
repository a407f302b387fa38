//! Turns the windows in which a host looks for contents into the gaps of chains.
//!
//! A host keeps a cursor at the end of its last match. `distance` and `within` give a window from the
//! cursor, `offset` and `depth` one from the start of the buffer, and the whole content must lie in it.
//! A chain instead counts the bytes between two pieces:
//!
//! ```text
//! content:"ab"; content:"cd"; distance:2; within:3;
//!
//! a b . . [ . . . ]    the window starts 2 bytes after the cursor, and has 3 bytes
//!           c d        a gap of 2
//!             c d      a gap of 3, so the chain is "ab" [2..3] "cd"
//! ```
//!
//! [`Chainer`] follows the cursor as a range of places. Where it cannot tie the cursor to a piece, the
//! next content starts a new chain. It knows nothing of rule text, so it serves a host's parsed options
//! just as well.

use super::span::Span;
use crate::signature::{Chain, Gap, Link, Piece};
use crate::syntax::dialect::Hosts;

/// Where a positive content may lie.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ContentWindow {
    /// Measured from the cursor rather than from the start of the buffer.
    pub(crate) relative: bool,
    /// `offset` or `distance`: [`Span::ZERO`] if there is none, and [`Span::ANY`] if unknown.
    pub(crate) skip: Span,
    /// `depth` or `within`: `None` if there is none, or if it is unknown.
    pub(crate) size: Option<i64>,
}

impl ContentWindow {
    pub(crate) const ANYWHERE: ContentWindow =
        ContentWindow { relative: false, skip: Span::ZERO, size: None };
}

/// How much of a window the chains keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fit {
    Exact,
    /// A host looks beyond the window in some cases, and so do the chains.
    Widened,
    /// The content need not end after the one before it, so it starts another chain.
    Cut,
}

/// A position that lies `offset` bytes after the last piece of a chain.
#[derive(Clone, Copy, Debug)]
struct Tie {
    chain: usize,
    /// Where that piece starts in the buffer.
    piece_start: Span,
    offset: Span,
}

/// All that is known of the host's cursor.
#[derive(Clone, Copy, Debug)]
struct HostCursor {
    position: Span,
    tie: Option<Tie>,
    /// The chain before a cut, which a later piece may lie far enough ahead to continue.
    earlier_tie: Option<Tie>,
}

impl HostCursor {
    const fn at(position: Span) -> HostCursor {
        HostCursor { position, tie: None, earlier_tie: None }
    }
}

/// Follows a host through the options of one buffer, and gathers chains that every match holds.
///
/// Negated contents and plain tests leave the cursor alone, and are simply not fed to it.
#[derive(Debug)]
pub(crate) struct Chainer {
    hosts: Hosts,
    chains: Vec<Chain>,
    cursor: HostCursor,
    greatest_length: i64,
    greatest_end: i64,
}

impl Chainer {
    /// Starts with the cursor at the start of the buffer.
    pub(crate) fn new(hosts: Hosts) -> Chainer {
        Chainer {
            hosts,
            chains: Vec::new(),
            cursor: HostCursor::at(Span::ZERO),
            greatest_length: Span::OPEN,
            greatest_end: Span::OPEN,
        }
    }

    /// The cursor goes back to the start of the buffer.
    pub(crate) fn restart(&mut self) {
        self.cursor = HostCursor::at(Span::ZERO);
    }

    /// The cursor may now be anywhere.
    pub(crate) fn lose_cursor(&mut self) {
        self.cursor = HostCursor::at(Span::FORWARD);
    }

    /// The cursor moves by some count in `by`, but stops at the start of the buffer.
    pub(crate) fn advance(&mut self, by: Span) {
        let cursor = &mut self.cursor;
        let by = Span::new(by.min, by.max.max(-cursor.position.min));
        cursor.position = (cursor.position + by).at_least(0);
        for tie in [&mut cursor.tie, &mut cursor.earlier_tie].into_iter().flatten() {
            tie.offset = tie.offset + by;
        }
    }

    /// A positive content, which must not be empty. The cursor moves to its end.
    pub(crate) fn content(&mut self, piece: Piece, window: ContentWindow) -> Fit {
        if !window.relative {
            self.restart();
        }
        let length = piece.bytes.len() as i64;
        // Hosts refuse a window that is too small. Ignore its size, rather than match nothing.
        let Some(size) = window.size.filter(|&size| size >= length) else {
            return self.place(piece, Span::new(window.skip.min, Span::OPEN));
        };
        let stated = window.skip + Span::new(0, size - length);
        let max = stated.max.max(self.furthest_by_quirk(window, size, length));
        match self.place(piece, Span::new(stated.min, max)) {
            Fit::Exact if max > stated.max => Fit::Widened,
            fit => fit,
        }
    }

    /// How far from the cursor a host may find a content, where a quirk of its arithmetic looks
    /// past the window.
    fn furthest_by_quirk(&self, window: ContentWindow, size: i64, length: i64) -> i64 {
        let ContentWindow { relative, skip, .. } = window;
        let least = self.cursor.position.min;
        // Suricata adds offset and depth in 16 bits.
        if !relative && self.hosts.may_be(Hosts::SURICATA) && skip.max + size > 0xFFFF {
            return Span::OPEN;
        }
        if least + skip.min >= 0 {
            return -Span::OPEN;
        }
        // For Suricata, a window that ends before the buffer wraps round to cover all of it.
        if self.hosts.may_be(Hosts::CLASSIC) && least + skip.min + size < 0 {
            return Span::OPEN;
        }
        // When Snort retries in a window that starts before the buffer, it measures the size from
        // the start. Snort 3 only retries after a first match, for which the cursor was far enough.
        if self.hosts.may_be(Hosts::SNORT2) {
            size - length - least
        } else if self.hosts.may_be(Hosts::SNORT3) {
            size - length - least.max(length - skip.max - size)
        } else {
            -Span::OPEN
        }
    }

    /// A piece that starts right at the cursor, as the literals of a regex do.
    pub(crate) fn literal(&mut self, piece: Piece) {
        self.place(piece, Span::ZERO);
    }

    /// What `feed` adds occurs somewhere, and leaves the cursor alone.
    pub(crate) fn elsewhere(&mut self, feed: impl FnOnce(&mut Chainer)) {
        let cursor = self.cursor;
        self.lose_cursor();
        feed(self);
        self.cursor = cursor;
    }

    /// At most `bytes` follow the cursor. Gives whether any chain could be bound by that.
    pub(crate) fn ends_within(&mut self, bytes: i64) -> bool {
        let HostCursor { position, tie, earlier_tie } = self.cursor;
        let mut bound = false;
        for tie in [tie, earlier_tie].into_iter().flatten() {
            bound |= limit_tail(&mut self.chains[tie.chain], (tie.offset + bytes).max);
        }
        if tie.is_none() && position.is_bounded() {
            self.length_at_most(position.max + bytes);
            bound = true;
        }
        bound
    }

    /// The buffer has at most `bytes`.
    pub(crate) fn length_at_most(&mut self, bytes: i64) {
        self.greatest_length = self.greatest_length.min(bytes);
        self.all_end_by(bytes);
    }

    /// Every piece lies within the first `bytes` of the buffer, which may be longer.
    pub(crate) fn all_end_by(&mut self, bytes: i64) {
        self.greatest_end = self.greatest_end.min(bytes);
    }

    /// The chains, all of which pass [`Signature::validate`](crate::Signature::validate).
    pub(crate) fn finish(mut self) -> Vec<Chain> {
        if self.greatest_end <= Gap::LIMIT.into() {
            for chain in &mut self.chains {
                let least_step =
                    |link: &Link| i64::from(link.gap.min) + link.piece.bytes.len() as i64;
                let least_end: i64 = chain.links.iter().map(least_step).sum();
                let Gap { min, max } = chain.links[0].gap;
                let latest = i64::from(min) + self.greatest_end - least_end;
                let max = max.map_or(latest, |max| latest.min(max.into()));
                chain.links[0].gap = gap(Span::new(min.into(), max));
                if self.greatest_length <= Gap::LIMIT.into() {
                    limit_tail(chain, self.greatest_length - least_end);
                }
            }
        }
        self.chains
    }

    /// Adds a piece that starts `skip` bytes after the cursor.
    fn place(&mut self, piece: Piece, skip: Span) -> Fit {
        let HostCursor { position, tie, earlier_tie } = self.cursor;
        if piece.bytes.is_empty() || piece.bytes.len() > Piece::LIMIT {
            self.lose_cursor();
            return Fit::Cut;
        }
        let length = piece.bytes.len() as i64;
        let start = (position + skip).at_least(0);
        let mut earlier = None;
        if let Some(tie) = earlier_tie {
            match tie.offset + skip {
                between if between.min + length >= 1 => {
                    self.append(tie.chain, between, piece.clone())
                }
                between => earlier = Some(Tie { offset: between + length, ..tie }),
            }
        }
        let mut fit = Fit::Exact;
        let chain = match tie {
            None => self.open(start, piece),
            Some(tie) => {
                let between = without_clashes(self.last_piece(tie), &piece, tie.offset + skip);
                if between.min + length >= 1 {
                    self.append(tie.chain, between, piece);
                    tie.chain
                } else {
                    fit = Fit::Cut;
                    earlier = Some(Tie { offset: between + length, ..tie });
                    self.cut(tie, between, start, piece)
                }
            }
        };
        let tie = Some(Tie { chain, piece_start: start, offset: Span::ZERO });
        self.cursor = HostCursor { position: start + length, tie, earlier_tie: earlier };
        fit
    }

    /// Opens a chain for a piece that need not end after the one at `tie`. Their order is kept in
    /// part if a prefix of either must end before the other does.
    fn cut(&mut self, tie: Tie, between: Span, start: Span, piece: Piece) -> usize {
        let previous = self.last_piece(tie).clone();
        let (before, length) = (previous.bytes.len() as i64, piece.bytes.len() as i64);
        let kept = (-between.max - 1).min(length);
        if kept >= 1 {
            let chain = self.open(start, prefix(&piece, kept));
            self.append(chain, between.negated() + (-before - kept), previous.clone());
        }
        let kept = between.min + before + length - 1;
        if kept < 1 {
            return self.open(start, piece);
        }
        let chain = self.open(tie.piece_start, prefix(&previous, kept));
        self.append(chain, between + (before - kept), piece);
        chain
    }

    fn last_piece(&self, tie: Tie) -> &Piece {
        let links = &self.chains[tie.chain].links;
        &links[links.len() - 1].piece
    }

    fn open(&mut self, start: Span, piece: Piece) -> usize {
        // Most rules have one chain, and the builder holds this vector.
        if self.chains.is_empty() {
            self.chains.reserve_exact(1);
        }
        self.chains.push(Chain::new(gap(start), piece));
        self.chains.len() - 1
    }

    fn append(&mut self, chain: usize, between: Span, piece: Piece) {
        let chain = &mut self.chains[chain];
        if let Some(tail) = chain.tail {
            limit_tail(chain, i64::from(tail) - between.min - piece.bytes.len() as i64);
        }
        chain.links.push(Link { gap: gap(between), piece });
    }
}

/// A span that is empty or beyond the engine's limit is loosened.
fn gap(span: Span) -> Gap {
    let limit = i64::from(Gap::LIMIT);
    let min = span.min.min(limit);
    Gap { min: min as i32, max: (span.max <= limit).then(|| span.max.max(min) as i32) }
}

fn limit_tail(chain: &mut Chain, bytes: i64) -> bool {
    let bounded = bytes <= Gap::LIMIT.into();
    if bounded {
        chain.tail = Some(chain.tail.unwrap_or(u32::MAX).min(bytes.max(0) as u32));
    }
    bounded
}

fn prefix(piece: &Piece, length: i64) -> Piece {
    let bytes = &piece.bytes[..length as usize];
    if piece.caseless { Piece::caseless(bytes) } else { Piece::exact(bytes) }
}

/// Narrows a gap, by dropping from both ends the counts at which the pieces would overlap and
/// differ.
fn without_clashes(left: &Piece, right: &Piece, mut between: Span) -> Span {
    /// Keeps the work linear.
    const MOST: usize = 64;
    if between.min + right.bytes.len() as i64 >= 1 {
        return between;
    }
    let clashes = |gap: i64| {
        let shift = left.bytes.len() as i64 + gap;
        let ours = left.bytes.iter().skip(shift.max(0) as usize);
        let theirs = right.bytes.iter().skip((-shift).max(0) as usize);
        let folded = left.caseless || right.caseless;
        ours.zip(theirs)
            .take(MOST)
            .any(|(a, b)| if folded { !a.eq_ignore_ascii_case(b) } else { a != b })
    };
    for _ in 0..MOST {
        if between.min < between.max && clashes(between.min) {
            between.min += 1;
        } else if between.min < between.max && clashes(between.max) {
            between.max -= 1;
        } else {
            break;
        }
    }
    between
}
