//! Which literals are suffixes of which: the paper's tree T, and its height lsc.

use super::Literals;
use crate::util::NONE;
use crate::util::heap::Heap;

/// One forest for the exact literals and one for the caseless. Where a literal occurs, so do its
/// ancestors.
#[derive(Debug)]
pub(crate) struct SuffixTree {
    parents: Vec<u32>,
    /// The longest suffix chains of the two forests, together: no more literals end at one byte.
    pub(crate) lsc: u32,
}

impl SuffixTree {
    pub(crate) fn new(literals: &Literals, ids: &[u32]) -> SuffixTree {
        let backwards = |id: u32| literals.get(id).bytes().iter().rev();
        let last_bytes = |id| {
            backwards(id).chain(&[0; 8]).take(8).fold(0, |word, &byte| word << 8 | u64::from(byte))
        };
        let mut sorted: Vec<_> =
            ids.iter().map(|&id| (literals.get(id).caseless, last_bytes(id), id)).collect();
        sorted.sort_unstable_by(|a, b| {
            (a.0, a.1).cmp(&(b.0, b.1)).then_with(|| backwards(a.2).cmp(backwards(b.2)))
        });

        let (mut parents, mut lsc) = (vec![NONE; literals.len()], 0);
        for forest in sorted.chunk_by(|a, b| a.0 == b.0) {
            let (mut path, mut height) = (Vec::new(), 0);
            for &(_, _, id) in forest {
                let ends_with =
                    |&other: &u32| literals.get(id).bytes().ends_with(literals.get(other).bytes());
                path.truncate(path.iter().rposition(ends_with).map_or(0, |last| last + 1));
                parents[id as usize] = path.last().copied().unwrap_or(NONE);
                path.push(id);
                height = height.max(path.len() as u32);
            }
            lsc += height;
        }
        SuffixTree { parents, lsc }
    }

    /// The literal and then its suffixes, from the longest.
    #[inline]
    pub(crate) fn path(&self, id: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(id), |&id| {
            Some(self.parents[id as usize]).filter(|&parent| parent != NONE)
        })
    }

    pub(crate) fn memory(&self) -> usize {
        self.parents.heap()
    }
}
