//! Compiles the signatures of one buffer, and sends each scan down the fast path or to the online
//! matcher.

mod block;
mod checks;
mod dictionary;
mod literal;
pub(crate) mod paper;
mod stats;
mod stream;
#[cfg(any(test, fuzzing))]
pub(crate) mod tests;

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::{Arc, OnceLock};

use self::block::{FastPath, Notes};
pub(crate) use self::checks::Checks;
use self::dictionary::Dictionary;
pub(crate) use self::dictionary::trigger::preferred_trigger;
pub(crate) use self::dictionary::{Mode, Report};
pub use self::stats::{Cause, Stats, WorstCase};
pub use self::stream::Orientation;
use self::stream::{Automata, GRACE_BYTES, Online, OnlineScratch};
pub(crate) use self::stream::{CAPPED, Caps, StreamState, Tuning};
use crate::signature::Signature;
use crate::util::budget::{Budget, Halt};

/// The working memory of one thread.
#[derive(Debug, Default)]
pub(crate) struct Workspace {
    notes: Notes,
    online: OnlineScratch,
}

/// A dictionary compiled for one mode.
#[derive(Debug)]
struct Plan {
    fast_path: FastPath,
    online: Online,
    dictionary: Dictionary,
}

/// What the online matchers of all modes share.
#[derive(Debug)]
struct Streamed {
    /// The dictionary with its long literals cut, if streams are to keep fewer bytes than those have.
    cut: Option<Dictionary>,
    automata: Arc<Automata>,
}

#[derive(Debug)]
pub(crate) struct Matcher {
    tuning: Tuning,
    streamed: Streamed,
    usual: Plan,
    /// For the other modes, each compiled when it is first used.
    others: [OnceLock<Box<Plan>>; 7],
}

impl Plan {
    /// `dictionary` is already loosened for `mode`.
    fn new(dictionary: Dictionary, streamed: &Streamed, mode: Mode, tuning: Tuning) -> Plan {
        let fast_path = FastPath::new(tuning.processor, &dictionary, mode.every_end);
        let cut = streamed.cut.as_ref().map(|cut| cut.loosened(mode));
        let for_streams = cut.as_ref().unwrap_or(&dictionary);
        let online = Online::new(for_streams, streamed.automata.clone(), mode.every_end, tuning);
        Plan { fast_path, online, dictionary }
    }

    fn memory(&self) -> usize {
        self.fast_path.memory() + self.online.memory() + self.dictionary.memory()
    }

    /// Scans a block as a stream, and leaves out what the fast path has reported.
    #[cold]
    fn scan_online(
        &self,
        Workspace { notes, online }: &mut Workspace,
        data: &[u8],
        report: Report<'_>,
    ) -> ControlFlow<()> {
        let reported = notes.sorted_reports();
        self.online.scan(online, data, &mut |rule, end| {
            let is_new = reported.binary_search(&(rule & !CAPPED)).is_err();
            if is_new { report(rule, end) } else { Continue(()) }
        })
    }
}

impl Matcher {
    /// Each member is the number of a rule and its signature, which is valid and has a chain.
    pub(crate) fn new(members: &[(u32, &Signature)], tuning: Tuning) -> Result<Matcher, String> {
        let dictionary = Dictionary::new(members)?;
        let cut = dictionary.cut(stream::longest_literal(members.len()));
        let automata = Arc::new(Automata::new(&cut.as_ref().unwrap_or(&dictionary).literals));
        let streamed = Streamed { cut, automata };
        let usual = Plan::new(dictionary, &streamed, Mode::default(), tuning);
        Ok(Matcher { tuning, streamed, usual, others: Default::default() })
    }

    #[inline]
    fn plan(&self, mode: Mode) -> &Plan {
        let index = usize::from(mode.every_end)
            + 2 * usize::from(mode.free_start)
            + 4 * usize::from(mode.free_end);
        let Some(index) = index.checked_sub(1) else { return &self.usual };
        self.others[index].get_or_init(|| {
            let dictionary = self.usual.dictionary.loosened(mode);
            Box::new(Plan::new(dictionary, &self.streamed, mode, self.tuning))
        })
    }

    /// Compiles the plan for `mode` now, so that no scan in that mode has to.
    pub(crate) fn prepare(&self, mode: Mode) {
        self.plan(mode);
    }

    pub(crate) fn memory(&self) -> usize {
        let others = self
            .others
            .iter()
            .filter_map(OnceLock::get)
            .map(|plan| size_of::<Plan>() + plan.memory());
        let (dictionary, cut) = (&self.usual.dictionary, self.streamed.cut.as_ref());
        size_of::<Matcher>()
            + dictionary.shared_memory()
            + cut.map_or(0, |cut| cut.memory() + cut.shared_memory())
            + size_of::<Automata>()
            + self.streamed.automata.memory()
            + self.usual.memory()
            + others.sum::<usize>()
    }

    /// Reports the candidates in one whole buffer.
    #[inline]
    pub(crate) fn scan(
        &self,
        workspace: &mut Workspace,
        data: &[u8],
        mode: Mode,
        report: Report<'_>,
    ) -> ControlFlow<()> {
        let plan = self.plan(mode);
        let mut units = self.tuning.allowance.units(data.len());
        if let Some(steps) = self.tuning.caps.work_per_byte {
            // The fast path follows gaps too, so it gets no more than the cap allows.
            units = units.min((data.len() + GRACE_BYTES as usize).saturating_mul(steps as usize));
        }
        let budget = Budget::new(units);
        match plan.fast_path.scan(&plan.dictionary, &mut workspace.notes, data, budget, report) {
            Continue(()) => Continue(()),
            Break(Halt::Stopped) => Break(()),
            Break(Halt::OverBudget) => plan.scan_online(workspace, data, report),
        }
    }

    /// The state of a stream with no bytes yet. It holds no heap memory.
    pub(crate) fn open(&self, mode: Mode) -> StreamState {
        self.prepare(mode);
        StreamState::default()
    }

    /// Reports what the next bytes of a stream complete.
    pub(crate) fn feed(
        &self,
        flow: &mut StreamState,
        workspace: &mut Workspace,
        data: &[u8],
        mode: Mode,
        report: Report<'_>,
    ) -> ControlFlow<()> {
        self.plan(mode).online.feed(flow, &mut workspace.online, data, report)
    }

    /// Reports what the end of a stream completes, and leaves the flow as new.
    pub(crate) fn finish(
        &self,
        flow: &mut StreamState,
        workspace: &mut Workspace,
        mode: Mode,
        report: Report<'_>,
    ) -> ControlFlow<()> {
        self.plan(mode).online.finish(flow, &mut workspace.online, report)
    }
}
