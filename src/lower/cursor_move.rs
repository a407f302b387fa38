//! How far `byte_jump` and `byte_extract` can move the cursor, and what they can read.
//!
//! The value comes from the traffic, but the size of the field bounds it. `byte_jump:1,0,relative`
//! reads one byte and jumps by 0 to 255, so the cursor moves by 1 to 256. The contents on either side
//! can then stay in one chain.

use super::span::Span;
use crate::syntax::dialect::Hosts;
use crate::syntax::values::{Number, arguments};

/// A move by some count in `by`, from the cursor or else from the start of the buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Move {
    pub(super) relative: bool,
    pub(super) by: Span,
}

/// The arguments of either keyword.
struct ByteRead {
    relative: bool,
    from_beginning: bool,
    /// The distance to the end of the bytes read, from the cursor or the start of the buffer.
    past: Span,
    post_offset: i64,
    /// `None` if the hosts' arithmetic may turn it negative.
    value: Option<Span>,
}

/// `None` where the cursor may end anywhere.
pub(super) fn of_jump(list: &[u8], hosts: Hosts) -> Option<Move> {
    let read = read(list, 2, hosts)?;
    let jump = read.value? + read.post_offset;
    Some(if read.from_beginning {
        Move { relative: false, by: jump }
    } else {
        Move { relative: read.relative, by: read.past + jump }
    })
}

/// The move, and the values that the variable can take.
pub(super) fn of_extract(list: &[u8], hosts: Hosts) -> (Option<Move>, Option<Span>) {
    let Some(read) = read(list, 3, hosts) else { return (None, None) };
    (Some(Move { relative: read.relative, by: read.past }), read.value.filter(|it| it.is_bounded()))
}

fn read(list: &[u8], positional: usize, hosts: Hosts) -> Option<ByteRead> {
    if hosts.may_be(Hosts::SNORT2) {
        return None;
    }
    let number = |text| Number::parse(text)?.certain();
    let mut arguments = arguments(list);
    let mut leading = arguments.by_ref().take(positional).map(|it| it.1.is_empty().then_some(it.0));
    let (count, offset) = (number(leading.next()??)?, number(leading.next()??)?);
    leading.for_each(drop);
    let (mut relative, mut from_beginning, mut digits, mut base) = (false, false, false, None);
    let (mut multiplier, mut rounding, mut post_offset) = (1, 0, 0);
    for (name, value) in arguments {
        match name {
            b"relative" => relative = true,
            b"from_beginning" => from_beginning = true,
            b"string" => digits = true,
            // Suricata ORs the bases together if there are several.
            b"hex" | b"dec" | b"oct" if base.is_some() => base = Some(32),
            b"hex" => base = Some(16),
            b"dec" | b"oct" => base = Some(10),
            b"multiplier" => multiplier = number(value)?.max(1),
            b"align" => rounding = if value.is_empty() { 3 } else { number(value)?.max(0) },
            b"post_offset" => post_offset = number(value)?,
            b"big" | b"little" | b"dce" | b"bitmask" => {}
            _ => return None,
        }
    }
    let greatest = match count {
        ..0 => return None,
        _ if base.is_some() && !digits => return None,
        1 if digits => Some(base.unwrap_or(16) - 1),
        // Longer text may start with a minus sign, and a count of 0 does not bound it.
        _ if digits => None,
        0..=4 => Some((1_i64 << (8 * count)) - 1),
        _ => None,
    };
    let value = greatest.and_then(|greatest| match greatest.checked_mul(multiplier)? + rounding {
        greatest @ ..0x4000_0000 => Some(Span::new(0, greatest)),
        // Snort's sums wrap at 32 bits, and Suricata's at 64.
        ..0x1_0000_0000_0000 if hosts == Hosts::SURICATA => Some(Span::FORWARD),
        _ => None,
    });
    let consumed = match count {
        // Suricata reads as many digits as there are.
        0 if digits => Span::FORWARD,
        _ if digits => Span::new(1, count),
        _ => Span::exactly(count),
    };
    Some(ByteRead { relative, from_beginning, past: consumed + offset, post_offset, value })
}
