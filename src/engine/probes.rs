//! Triggers at a fixed place, which need a table look-up and no scan.

use std::ops::ControlFlow;

use super::trigger::Places;
use crate::budget::Halt;
use crate::heap::Heap;
use crate::literal::Literals;
use crate::rows::Rows;

/// The bytes at one offset that may belong to a trigger.
#[derive(Clone, Debug)]
struct Probe {
    offset: u32,
    /// The row of the least byte in each word of `bytes`. The others follow in order.
    first_rows: [u32; 4],
    bytes: [u64; 4],
}

/// A trigger that has the probed byte as its rarest.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hit {
    pub(super) trigger: u32,
    pub(super) literal: u32,
}

#[derive(Debug, Default)]
pub(super) struct Probes {
    /// Counted from the start, then back from the end; each by ascending offset.
    sides: [Vec<Probe>; 2],
    hits: Rows<Hit>,
}

impl Probes {
    pub(super) fn new(
        literals: &Literals,
        triggers: impl Iterator<Item = (Hit, Places)>,
    ) -> Probes {
        let mut entries = Vec::new();
        for (hit, Places { from_end, window }) in triggers {
            let literal = literals.get(hit.literal);
            let (byte, case_bit) =
                (literal.bytes()[literal.rarest()], literal.case_bit(literal.rarest()));
            let to_end = (literal.len - literal.rarest()) as u32;
            let offsets = (window.lo..=window.hi).filter_map(|end| {
                if from_end { end.checked_add(to_end - 1) } else { end.checked_sub(to_end) }
            });
            for offset in offsets {
                entries.push(((from_end, offset), byte, hit));
                entries.extend((case_bit != 0).then_some((
                    (from_end, offset),
                    byte ^ case_bit,
                    hit,
                )));
            }
        }
        entries.sort_unstable_by_key(|&(place, byte, hit)| (place, byte, hit.trigger));

        let mut probes = Probes::default();
        for at_place in entries.chunk_by(|a, b| a.0 == b.0) {
            let (from_end, offset) = at_place[0].0;
            let mut probe = Probe { offset, first_rows: [0; 4], bytes: [0; 4] };
            for with_byte in at_place.chunk_by(|a, b| a.1 == b.1) {
                let (word, bit) = (usize::from(with_byte[0].1 / 64), with_byte[0].1 % 64);
                if probe.bytes[word] == 0 {
                    probe.first_rows[word] = probes.hits.len() as u32;
                }
                probe.bytes[word] |= 1 << bit;
                probes.hits.push(with_byte.iter().map(|entry| entry.2));
            }
            probes.sides[usize::from(from_end)].push(probe);
        }
        probes.hits.shrink_to_fit();
        probes
    }

    /// Gives `found` the triggers that may occur, and the position of their rarest byte.
    #[inline]
    pub(super) fn run(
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
                let (word, bit) = (usize::from(data[at] / 64), data[at] % 64);
                if probe.bytes[word] >> bit & 1 == 1 {
                    let lesser = (probe.bytes[word] & !(u64::MAX << bit)).count_ones();
                    found(&self.hits[probe.first_rows[word] + lesser], at)?;
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// The offsets that are looked at.
    pub(super) fn len(&self) -> usize {
        self.sides.iter().map(Vec::len).sum()
    }

    pub(super) fn memory(&self) -> usize {
        self.sides.iter().map(Heap::heap).sum::<usize>() + self.hits.memory()
    }
}
