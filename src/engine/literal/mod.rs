//! Where literals occur: vector filters for speed, and an automaton for a bound.

// Some tables and constants are only for the vector kernels.
#![cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]

mod automaton;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod bloom;
mod byte_set;
mod finder;
mod kernel;
mod key_choice;
mod key_table;
mod search;
mod set;
mod sieves;
mod suffixes;
mod teddy;

pub(crate) use automaton::Automaton;
pub(crate) use byte_set::RunFilter;
pub(crate) use finder::Finder;
pub(crate) use kernel::Processor;
pub(crate) use search::search;
pub(crate) use set::{Interner, Literal, Literals, fold, mix, word_at};
pub(crate) use suffixes::SuffixTree;

/// The most bytes in a literal. Longer pieces are cut, so that a stream keeps a short history.
pub(crate) const LONGEST: usize = 128;
