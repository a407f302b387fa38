//! Decides how a stream looks for each literal.
//!
//! Only the literals that must be noticed at any time go through the sieves: the owners, and those
//! that an owner looks far back for. That is about one for each segment. The others are looked for
//! while something waits for them: one by one, or by a second set of sieves if they are many.

use std::sync::Arc;

use super::automata::Automata;
use super::feed::KEPT_INLINE;
use super::gates::Gates;
use super::segments::{Owner, Segments};
use crate::engine::literal::{Finder, Literals, Processor, SingleBytes};
use crate::util::budget::Allowance;
use crate::util::heap::Heap;

/// A literal that matters no later than this is not left in the sieves for the whole stream.
pub(super) const EARLY: u64 = 128;

/// How a stream learns where a literal occurs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Detection {
    /// The sieves find it in every chunk.
    Sieved,
    /// The second sieves find it in the first bytes of a stream, and while many literals are sought.
    Reserve,
    /// It is searched for on its own when someone asks.
    Searched,
}

#[derive(Debug)]
pub(super) struct Detector {
    pub(super) processor: Processor,
    pub(super) allowance: Allowance,
    pub(super) literals: Arc<Literals>,
    pub(super) automata: Arc<Automata>,
    /// How many of its last bytes a stream keeps. No literal is more than one byte longer.
    pub(super) kept: usize,
    /// By literal, and one more for the end of the data.
    detections: Vec<Detection>,
    pub(super) sieves: Finder,
    /// Only for large rule sets, whose streams have room to note that a gate has arrived.
    pub(super) gates: Option<Gates>,
    pub(super) reserve: Finder,
    /// The last position at which a literal of the reserve matters though nothing waits for it.
    pub(super) early: u64,
    /// Literals that must be noticed but are too short for the sieves. Each is searched for in every
    /// chunk, until it has nothing left to do.
    pub(super) standing: SingleBytes,
    /// The literals of the reserve that are too short for its sieves.
    pub(super) single_bytes: SingleBytes,
    /// By byte, the literals of either finder that repeat it.
    pub(super) runs: ByByte,
}

/// A few literals for some bytes.
#[derive(Debug)]
pub(super) struct ByByte {
    present: [u64; 4],
    pub(super) sorted: Vec<(u8, u32)>,
}

impl ByByte {
    /// Files each literal under its first byte, in each case that it allows.
    fn new(literals: &Literals, ids: impl Iterator<Item = u32>) -> ByByte {
        let (mut present, mut sorted) = ([0; 4], Vec::new());
        for id in ids {
            let (byte, case_bit) = (literals.get(id).bytes()[0], literals.get(id).case_bit(0));
            sorted.extend([(byte, id), (byte ^ case_bit, id)]);
        }
        sorted.sort_unstable();
        sorted.dedup();
        sorted.shrink_to_fit();
        sorted.iter().for_each(|&(byte, _)| present[usize::from(byte / 64)] |= 1 << (byte % 64));
        ByByte { present, sorted }
    }

    #[inline]
    pub(super) fn has(&self, byte: u8) -> bool {
        self.present[usize::from(byte / 64)] >> (byte % 64) & 1 == 1
    }

    pub(super) fn get(&self, byte: u8) -> impl Iterator<Item = u32> {
        let from = &self.sorted[self.sorted.partition_point(|entry| entry.0 < byte)..];
        from.iter().take_while(move |entry| entry.0 == byte).map(|entry| entry.1)
    }
}

/// By literal: the last position at which it must be noticed though nothing waits for it, and whether
/// something may wait for it.
fn needs(literals: &Literals, segments: &Segments) -> Vec<(u64, bool)> {
    let mut needs = vec![(0, false); literals.len() + 1];
    for (id, segment) in (0..).zip(&segments.all) {
        let (steps, always_far) = (&segments.steps[id], segments.always_far(id));
        let mut latest = 0;
        for (index, step) in steps.iter().enumerate() {
            let (until, is_awaited) = &mut needs[step.literal as usize];
            latest = step.window.closes(latest);
            if segment.owner == Owner::Batches {
                *until = u64::MAX;
            } else if index < always_far || segment.owner == Owner::Step(index as u32) {
                *until = latest.max(*until);
            }
            *is_awaited |= index < segment.far_steps as usize
                || index + 1 == steps.len() && index >= segment.rest_start();
        }
    }
    needs
}

impl Detector {
    pub(super) fn new(
        (processor, allowance): (Processor, Allowance),
        (literals, automata): (Arc<Literals>, Arc<Automata>),
        segments: &Segments,
        kept: usize,
    ) -> Detector {
        let (mut detections, mut standing, mut early) = (Vec::new(), Vec::new(), 0);
        for (id, (until, is_awaited)) in literals.ids().zip(needs(&literals, segments)) {
            detections.push(if until == 0 && !is_awaited {
                Detection::Searched
            } else if until <= EARLY {
                early = until.max(early);
                Detection::Reserve
            } else if literals.get(id).len == 1 {
                standing.push(id);
                Detection::Searched
            } else {
                Detection::Sieved
            });
        }
        detections.push(Detection::Sieved);
        detections.shrink_to_fit();

        let is_single = |id: u32| literals.get(id).len == 1;
        let from = |detection| {
            let detections = &detections;
            literals.ids().filter(move |&id| detections[id as usize] == detection)
        };
        let [sieved, in_reserve] = [Detection::Sieved, Detection::Reserve]
            .map(|detection| Vec::from_iter(from(detection).filter(|&id| !is_single(id))));
        let runs = from(Detection::Sieved).chain(from(Detection::Reserve));
        Detector {
            processor,
            allowance,
            automata,
            kept,
            sieves: Finder::new(processor, &literals, &sieved),
            gates: (kept > KEPT_INLINE)
                .then(|| Gates::new(processor, &literals, segments, &sieved))
                .flatten(),
            reserve: Finder::new(processor, &literals, &in_reserve),
            early,
            standing: SingleBytes::new(&literals, standing),
            single_bytes: SingleBytes::new(
                &literals,
                from(Detection::Reserve).filter(|&id| is_single(id)).collect(),
            ),
            runs: ByByte::new(
                &literals,
                runs.filter(|&id| literals.get(id).is_run() && !is_single(id)),
            ),
            detections,
            literals,
        }
    }

    #[inline(always)]
    pub(super) fn of(&self, literal: u32) -> Detection {
        self.detections[literal as usize]
    }

    /// Leaves out the literals and the automata, which modes share.
    pub(super) fn memory(&self) -> usize {
        let tables = self.detections.heap() + self.standing.memory();
        let by_byte = self.single_bytes.memory() + self.runs.sorted.heap();
        tables
            + by_byte
            + self.gates.as_ref().map_or(0, Gates::memory)
            + self.sieves.memory()
            + self.reserve.memory()
    }
}
