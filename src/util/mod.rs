//! Small tools that know nothing of rules or signatures.

pub(crate) mod budget;
pub(crate) mod heap;
pub(crate) mod meter;
pub(crate) mod rarity;
pub(crate) mod rows;
pub(crate) mod steps;
pub(crate) mod table;

/// Stands for "no item" in a table of 32-bit indexes.
pub(crate) const NONE: u32 = u32::MAX;
