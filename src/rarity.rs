//! A general model of how rare a string is in network traffic.

/// Quarter bits of surprise: a string of rarity `r` is expected once in `2^(r / 4)` positions.
pub(crate) type Rarity = u32;

/// The rarity of a string that is expected once in two positions.
pub(crate) const BIT: Rarity = 4;

/// How rare `bytes` are.
pub(crate) fn of(bytes: &[u8]) -> Rarity {
    bytes.len() as Rarity * 5 * BIT
}
