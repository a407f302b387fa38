//! An index of the block, for scans that search it again and again.
//!
//! For the hash of each four bytes, a *gram*, it says which eighths of the block hold them.
//! `admin.php` is then absent if `admi` is, and else need be sought only in the eighths that hold
//! `admi`, `in.p` and `.php`.

use std::ops::ControlFlow::{self, Continue};

use crate::engine::literal::{LONGEST, Literal};
use crate::util::budget::{Budget, Halt, make_room};

/// The bytes in a gram.
const GRAM: usize = 4;

const SLOTS_A_BYTE: usize = 2;

/// A longer block gets no index, which bounds the scratch.
const LONGEST_BLOCK: usize = 1 << 18;

#[derive(Debug, Default)]
pub(super) struct Grams {
    /// By hash: a bit for each eighth of the block in which such a gram starts. Empty until built.
    eighths: Vec<u8>,
}

/// Folds case, and leaves a number below `slots`.
#[inline(always)]
fn slot(gram: &[u8], slots: usize) -> usize {
    let gram = u32::from_le_bytes([gram[0], gram[1], gram[2], gram[3]]) | 0x2020_2020;
    ((u64::from(gram.wrapping_mul(0x9e37_79b1)) * slots as u64) >> 32) as usize
}

/// No eighth is shorter than a literal, so the grams of an occurrence lie in two at most.
#[inline]
fn eighth_of(data: &[u8]) -> usize {
    data.len().div_ceil(8).max(LONGEST)
}

pub(super) fn can_help(literal: Literal<'_>, data: &[u8]) -> bool {
    literal.len >= GRAM && (GRAM..=LONGEST_BLOCK).contains(&data.len())
}

impl Grams {
    #[inline]
    pub(super) fn clear(&mut self) {
        self.eighths.clear();
    }

    /// The part of a range of ends in which the literal may end. The first call builds the index.
    #[inline]
    pub(super) fn narrow(
        &mut self,
        literal: Literal<'_>,
        data: &[u8],
        (least, most): (usize, usize),
        budget: &mut Budget,
    ) -> ControlFlow<Halt, (usize, usize)> {
        if self.eighths.is_empty() {
            budget.spend(data.len() / 4)?;
            make_room(&mut self.eighths, SLOTS_A_BYTE * data.len())?;
            self.build(data);
        }
        let (bytes, eighth) = (literal.bytes(), eighth_of(data));
        let (table, mut at) = (&self.eighths[..], 0);
        let mut starts = table[slot(bytes, table.len())];
        while starts != 0 && at + GRAM < bytes.len() {
            at = (at + GRAM - 1).min(bytes.len() - GRAM);
            let eighths = table[slot(&bytes[at..], table.len())];
            starts &= eighths | eighths >> 1;
        }
        budget.spend(at / 16)?;
        let (first, last) = (starts.trailing_zeros() as usize, 8 - starts.leading_zeros() as usize);
        Continue((
            least.max(first * eighth + literal.len),
            most.min(last * eighth + literal.len - 1),
        ))
    }

    #[inline(never)]
    fn build(&mut self, data: &[u8]) {
        self.eighths.resize(SLOTS_A_BYTE * data.len(), 0);
        let (eighths, eighth) = (&mut self.eighths[..], eighth_of(data));
        for (index, start) in (0..data.len()).step_by(eighth).enumerate() {
            for gram in data[start..data.len().min(start + eighth + GRAM - 1)].windows(GRAM) {
                eighths[slot(gram, eighths.len())] |= 1 << index;
            }
        }
    }
}
