//! Triggers at a fixed place, which need a table look-up and no scan.

use std::ops::ControlFlow;

use rustc_hash::FxHashMap;

use super::trigger::Places;
use crate::engine::literal::{Literal, Literals, fold, mix, word_at};
use crate::util::budget::Halt;
use crate::util::heap::Heap;
use crate::util::rarity::{self, BIT};
use crate::util::rows::Rows;

/// One look at the data: at the bytes that `mask` selects from `offset` on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Probe {
    /// Counts back from the last byte for the probes from the end.
    offset: u32,
    mask: u32,
    /// Sets its keys apart from those of every other probe.
    salt: u64,
}

/// A trigger that has the probed bytes at `offset`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hit {
    pub(crate) trigger: u32,
    pub(crate) literal: u32,
    pub(crate) offset: u32,
}

#[derive(Debug)]
pub(crate) struct Probes {
    /// From the start, then from the end; each by ascending offset.
    sides: [Vec<Probe>; 2],
    /// A bit for the hash of each key, which turns most misses away.
    present: Vec<u64>,
    shift: u32,
    rows: FxHashMap<u64, u32>,
    hits: Rows<Hit>,
}

impl Probe {
    #[inline(always)]
    fn key(&self, word: u64) -> u64 {
        fold(word) & u64::from(self.mask) | self.salt
    }
}

#[inline(always)]
fn slot(key: u64, shift: u32) -> usize {
    (mix(key) >> shift) as usize
}

/// The offset and length of the bytes to probe for: those at the anchored side of the literal, since
/// such probes are shared the most, unless they are common and others are not.
fn window(literal: Literal<'_>, from_end: bool) -> (usize, usize) {
    let len = if literal.len >= 4 { 4 } else { literal.len.min(2) };
    let rarity = |&offset: &usize| rarity::of(&literal.bytes()[offset..offset + len]).min(16 * BIT);
    let offsets = 0..=literal.len - len;
    (
        if from_end { offsets.max_by_key(rarity) } else { offsets.rev().max_by_key(rarity) }
            .unwrap_or(0),
        len,
    )
}

impl Probes {
    /// Takes the number of each trigger, its literal and its places.
    pub(crate) fn new(
        literals: &Literals,
        triggers: impl Iterator<Item = (u32, u32, Places)>,
    ) -> Probes {
        let (mut sides, mut entries) = ([Vec::new(), Vec::new()], Vec::new());
        for (trigger, id, Places { from_end, window: ends }) in triggers {
            let literal = literals.get(id);
            let (offset, len) = window(literal, from_end);
            let to_end = (literal.len - offset) as u32;
            let place = |end: u32| {
                if from_end { end.checked_add(to_end - 1) } else { end.checked_sub(to_end) }
            };
            for place in (ends.lo..=ends.hi).filter_map(place) {
                let salt = (u64::from(place) << 4 | (len as u64) << 1 | u64::from(from_end)) << 32;
                let probe = Probe { offset: place, mask: u32::MAX >> (32 - 8 * len), salt };
                sides[usize::from(from_end)].push(probe);
                entries.push((
                    probe.key(word_at(literal.bytes(), offset)),
                    Hit { trigger, literal: id, offset: offset as u32 },
                ));
            }
        }
        for side in &mut sides {
            side.sort_unstable();
            side.dedup();
            side.shrink_to_fit();
        }
        entries.sort_unstable_by_key(|&(key, hit)| (key, hit.trigger));

        let words = (2 * entries.len()).next_power_of_two();
        let (shift, rows, hits) =
            (64 - (64 * words).ilog2(), FxHashMap::default(), Rows::default());
        let mut probes = Probes { sides, present: vec![0; words], shift, rows, hits };
        for with_key in entries.chunk_by(|a, b| a.0 == b.0) {
            let slot = slot(with_key[0].0, shift);
            probes.present[slot / 64] |= 1 << (slot % 64);
            probes.rows.insert(with_key[0].0, probes.hits.len() as u32);
            probes.hits.push(with_key.iter().map(|entry| entry.1));
        }
        probes.hits.shrink_to_fit();
        probes
    }

    /// Gives `found` the triggers that may occur, and the position that was probed.
    #[inline(always)]
    pub(crate) fn run(
        &self,
        data: &[u8],
        mut found: impl FnMut(&[Hit], usize) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        for (from_end, probes) in [false, true].into_iter().zip(&self.sides) {
            for probe in probes.iter().take_while(|probe| (probe.offset as usize) < data.len()) {
                let at = if from_end {
                    data.len() - 1 - probe.offset as usize
                } else {
                    probe.offset as usize
                };
                let key = probe.key(word_at(data, at));
                let slot = slot(key, self.shift);
                if self.present[slot / 64] >> (slot % 64) & 1 == 1
                    && let Some(&row) = self.rows.get(&key)
                {
                    found(&self.hits[row], at)?;
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// The looks that a scan takes.
    pub(crate) fn len(&self) -> usize {
        self.sides.iter().map(Vec::len).sum()
    }

    pub(crate) fn memory(&self) -> usize {
        self.sides.iter().map(Heap::heap).sum::<usize>()
            + self.present.heap()
            + self.rows.heap()
            + self.hits.memory()
    }
}
