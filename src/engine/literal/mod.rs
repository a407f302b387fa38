//! Where literals occur: vector filters for speed, and an automaton for a bound.

mod automaton;
mod blocks;
mod buckets;
mod cells;
mod dense;
mod finder;
mod kernel;
mod key_choice;
mod key_table;
mod marks;
mod pairs;
mod panels;
mod search;
mod set;
mod short_list;
mod sieves;
mod single_bytes;
mod skim;
mod starts;
mod suffixes;
mod sweep;
mod teddy;
#[cfg(test)]
mod tests;
mod wide;

pub(crate) use automaton::Automaton;
pub(crate) use finder::Finder;
pub(crate) use kernel::{Lead, Processor};
pub(crate) use panels::Panels;
pub(crate) use search::{COMPARED_AT_ONCE, any_of, search};
pub(crate) use set::{Interner, Literal, Literals, mix, word_at};
pub(crate) use single_bytes::SingleBytes;
pub(crate) use starts::{Starts, first_starts, starts_of_run};
pub(crate) use suffixes::SuffixTree;

/// The most bytes in a literal. Longer pieces are cut, so that a stream keeps a short history.
pub(crate) const LONGEST: usize = 128;
