//! Triggers at a fixed place, which need a table look-up and no scan.
//!
//! Hundreds of rules may each start with bytes of their own. One *probe* hashes the first four bytes
//! of the data, and so tests for them all. There is a probe for each place and length that is needed.
//! Those that would serve only a few triggers each give way to [`Panels`].

use std::ops::ControlFlow::{self, Continue};

use rustc_hash::FxHashMap;

use crate::engine::dictionary::trigger::Places;
use crate::engine::literal::{Literal, Literals, Panels, Processor, mix, word_at};
use crate::util::budget::Halt;
use crate::util::heap::Heap;
use crate::util::rarity::{self, BIT};
use crate::util::rows::Rows;

/// Setting these bits makes the two cases of a letter equal.
const CASE: u32 = 0x2020_2020;

/// A probe costs about as much as so many lanes of a panel.
const FEW_KEYS: usize = 20;

/// A panel costs about as much as so many probes, and so does turning to the panels.
const PANEL_COST: usize = 2;

/// One look at the data: at up to four bytes from `offset` on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Probe {
    /// Counts back from the last byte for the probes from the end.
    offset: u32,
    /// Its low half hides the bits that do not count. Its high half sets this probe's keys apart from
    /// those of every other.
    cover: u64,
}

/// A trigger that has the probed bytes at `offset`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hit {
    pub(super) trigger: u32,
    pub(super) literal: u32,
    pub(super) offset: u32,
}

#[derive(Debug)]
pub(super) struct Probes {
    /// From the start, then from the end; each in the order of the data.
    sides: [Vec<Probe>; 2],
    /// A bit for the hash of each key, which turns most misses away.
    present: Vec<u64>,
    shift: u32,
    rows: FxHashMap<u64, u32>,
    hits: Rows<Hit>,
    panels: Panels,
    /// By string of the panels: its position, and its trigger.
    panel_hits: Vec<(u32, Hit)>,
}

impl Probe {
    #[inline(always)]
    fn key(&self, word: u64) -> u64 {
        u64::from(word as u32) | self.cover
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

/// One place of a trigger.
#[derive(Clone, Copy)]
struct ProbedPlace<'a> {
    from_end: bool,
    probe: Probe,
    bytes: &'a [u8],
    hit: Hit,
}

fn places_of(
    literals: &Literals,
    (trigger, id, places): (u32, u32, Places),
) -> Vec<ProbedPlace<'_>> {
    let (literal, Places { from_end, window: ends }) = (literals.get(id), places);
    let (offset, len) = window(literal, from_end);
    let (bytes, to_end) = (&literal.bytes()[offset..offset + len], (literal.len - offset) as u32);
    let at =
        |end: u32| if from_end { end.checked_add(to_end - 1) } else { end.checked_sub(to_end) };
    let place = |at: u32| {
        let salt = (u64::from(at) << 4 | (len as u64) << 1 | u64::from(from_end)) << 32;
        let hidden = CASE | !(u32::MAX >> (32 - 8 * len));
        let probe = Probe { offset: at, cover: salt | u64::from(hidden) };
        ProbedPlace {
            from_end,
            probe,
            bytes,
            hit: Hit { trigger, literal: id, offset: offset as u32 },
        }
    };
    (ends.lo..=ends.hi).filter_map(at).map(place).collect()
}

/// Moves places to panels, if that is cheaper. A trigger moves whole, so that its hits stay in order.
fn take_for_panels(
    processor: Processor,
    triggers: &mut Vec<Vec<ProbedPlace<'_>>>,
) -> (Panels, Vec<(u32, Hit)>) {
    let keys_by_probe = |triggers: &[Vec<ProbedPlace<'_>>]| {
        let mut keys = FxHashMap::<u64, usize>::default();
        triggers
            .iter()
            .flatten()
            .for_each(|place| *keys.entry(place.probe.cover).or_default() += 1);
        keys
    };
    let keys = keys_by_probe(triggers);
    let is_scarce =
        |place: &ProbedPlace<'_>| !place.from_end && keys[&place.probe.cover] <= FEW_KEYS;
    let (moved, kept): (Vec<_>, Vec<_>) =
        triggers.iter().cloned().partition(|places| places.iter().any(is_scarce));
    let mut moved = moved.concat();
    moved.sort_unstable_by_key(|place| (place.probe, place.hit.trigger));
    let strings: Vec<_> = moved.iter().map(|place| (place.probe.offset, place.bytes)).collect();
    let panels = Panels::new(processor, &strings);
    let spared = keys.len() - keys_by_probe(&kept).len();
    if !processor.has_shuffles() || spared <= PANEL_COST * (1 + panels.len()) {
        return (Panels::new(processor, &[]), Vec::new());
    }
    *triggers = kept;
    (panels, moved.iter().map(|place| (place.probe.offset, place.hit)).collect())
}

impl Probes {
    /// Takes the number of each trigger, its literal and its places.
    pub(super) fn new(
        processor: Processor,
        literals: &Literals,
        triggers: impl Iterator<Item = (u32, u32, Places)>,
    ) -> Probes {
        let mut triggers = triggers.map(|trigger| places_of(literals, trigger)).collect();
        let (panels, panel_hits) = take_for_panels(processor, &mut triggers);
        let (mut sides, mut entries) = ([Vec::new(), Vec::new()], Vec::new());
        for &ProbedPlace { from_end, probe, bytes, hit } in triggers.iter().flatten() {
            sides[usize::from(from_end)].push(probe);
            entries.push((probe.key(word_at(bytes, 0)), hit));
        }
        for side in &mut sides {
            side.sort_unstable();
            side.dedup();
            side.shrink_to_fit();
        }
        sides[1].reverse();
        entries.sort_unstable_by_key(|&(key, hit)| (key, hit.trigger));

        let words = (2 * entries.len()).next_power_of_two();
        let (shift, rows, hits) =
            (64 - (64 * words).ilog2(), FxHashMap::default(), Rows::default());
        let mut probes =
            Probes { sides, present: vec![0; words], shift, rows, hits, panels, panel_hits };
        for with_key in entries.chunk_by(|a, b| a.0 == b.0) {
            let slot = slot(with_key[0].0, shift);
            probes.present[slot / 64] |= 1 << (slot % 64);
            probes.rows.insert(with_key[0].0, probes.hits.len() as u32);
            probes.hits.push(with_key.iter().map(|entry| entry.1));
        }
        probes.hits.shrink_to_fit();
        probes
    }

    /// Gives `found` the triggers that may occur at their places from the start, and the position
    /// that was probed.
    #[inline(always)]
    pub(super) fn run_from_start(
        &self,
        data: &[u8],
        mut found: impl FnMut(&[Hit], usize) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        let (from_start, mut done) = (&self.sides[0], 0);
        // Most probes have four bytes to look at, and miss. This loop takes those.
        while let Some(more) = from_start[done..].iter().position(|probe| {
            let at = probe.offset as usize;
            let bytes = data.get(at..at + 4).and_then(<[u8]>::first_chunk);
            bytes.is_none_or(|bytes| self.may_hold(probe.key(u32::from_le_bytes(*bytes).into())))
        }) {
            let probe = &from_start[done + more];
            if probe.offset as usize >= data.len() {
                break;
            }
            self.look(probe, data, probe.offset as usize, &mut found)?;
            done += more + 1;
        }
        let mut panel = 0;
        while let Some((next, first, mut lanes)) = self.panels.next(data, panel) {
            while lanes != 0 {
                let (at, hit) = self.panel_hits[first + lanes.trailing_zeros() as usize];
                found(&[hit], at as usize)?;
                lanes &= lanes - 1;
            }
            panel = next;
        }
        Continue(())
    }

    /// The same for places that count from the end.
    #[inline(always)]
    pub(super) fn run_from_end(
        &self,
        data: &[u8],
        mut found: impl FnMut(&[Hit], usize) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        for probe in &self.sides[1] {
            if let Some(at) = data.len().checked_sub(1 + probe.offset as usize) {
                self.look(probe, data, at, &mut found)?;
            }
        }
        Continue(())
    }

    #[inline(always)]
    fn may_hold(&self, key: u64) -> bool {
        let slot = slot(key, self.shift);
        self.present[slot / 64] >> (slot % 64) & 1 == 1
    }

    #[inline(always)]
    fn look(
        &self,
        probe: &Probe,
        data: &[u8],
        at: usize,
        found: &mut impl FnMut(&[Hit], usize) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        let key = probe.key(word_at(data, at));
        if self.may_hold(key) { found(self.hits_of(key), at) } else { Continue(()) }
    }

    #[inline(never)]
    fn hits_of(&self, key: u64) -> &[Hit] {
        self.rows.get(&key).map_or(&[], |&row| &self.hits[row])
    }

    /// The looks that a scan takes.
    pub(super) fn len(&self) -> usize {
        self.sides.iter().map(Vec::len).sum::<usize>() + self.panels.len()
    }

    pub(super) fn memory(&self) -> usize {
        self.sides.iter().map(Heap::heap).sum::<usize>()
            + self.present.heap()
            + self.rows.heap()
            + self.hits.memory()
            + self.panels.memory()
            + self.panel_hits.heap()
    }
}
