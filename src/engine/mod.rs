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

pub(crate) use dictionary::trigger::preferred_trigger;
pub use stats::Stats;

use crate::signature::Signature;
use crate::util::budget::{Allowance, Halt};
use block::{FastPath, Notes};
pub(crate) use checks::Checks;
use dictionary::Dictionary;
pub(crate) use dictionary::Mode;
use literal::Processor;
pub use stream::Orientation;
pub(crate) use stream::{Flow, Report};
use stream::{Online, Sources};

/// Choices that change the speed of a scan, and never its reports.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    orientation: Orientation,
    processor: Processor,
    allowance: Allowance,
}

impl Tuning {
    pub(crate) fn new(orientation: Orientation) -> Tuning {
        Tuning { orientation, processor: Processor::chosen(), allowance: Allowance::Usual }
    }
}

/// The working memory of one thread.
#[derive(Debug, Default)]
pub(crate) struct Workspace {
    notes: Notes,
    online: stream::Workspace,
    /// Serves a block scan as its stream.
    flow: Flow,
}

/// A dictionary compiled for one mode.
#[derive(Debug)]
struct Plan {
    fast_path: FastPath,
    online: Online,
    dictionary: Dictionary,
}

#[derive(Debug)]
pub(crate) struct Matcher {
    tuning: Tuning,
    sources: Arc<Sources>,
    usual: Plan,
    /// For the other modes, each compiled when it is first used.
    others: [OnceLock<Box<Plan>>; 7],
}

impl Plan {
    fn new(
        dictionary: Dictionary,
        sources: &Arc<Sources>,
        every_end: bool,
        tuning: Tuning,
    ) -> Plan {
        let fast_path = FastPath::new(tuning.processor, &dictionary, every_end);
        let online = Online::new(sources.clone(), &dictionary, every_end, tuning.orientation);
        Plan { fast_path, online, dictionary }
    }

    fn memory(&self) -> usize {
        self.fast_path.memory() + self.online.memory() + self.dictionary.memory()
    }

    /// Scans a block as a stream of one chunk, and leaves out what the fast path has reported.
    #[cold]
    fn scan_online(
        &self,
        workspace: &mut Workspace,
        data: &[u8],
        report: Report<'_>,
    ) -> ControlFlow<()> {
        let Workspace { notes, online, flow } = workspace;
        let reported = notes.sorted_reports();
        let mut report = |rule, end| {
            if reported.binary_search(&rule).is_ok() { Continue(()) } else { report(rule, end) }
        };
        flow.restart(&self.online);
        self.online.feed(flow, online, data, &mut report)?;
        self.online.finish(flow, online, &mut report)
    }
}

impl Matcher {
    /// Each member is the number of a rule and its signature, which is valid and has a chain.
    pub(crate) fn new(members: &[(u32, &Signature)], tuning: Tuning) -> Result<Matcher, String> {
        let dictionary = Dictionary::new(members)?;
        let sources = Arc::new(Sources::new(tuning.processor, tuning.allowance, &dictionary));
        let usual = Plan::new(dictionary, &sources, false, tuning);
        Ok(Matcher { tuning, sources, usual, others: Default::default() })
    }

    #[inline]
    fn plan(&self, mode: Mode) -> &Plan {
        let index = usize::from(mode.every_end)
            + 2 * usize::from(mode.free_start)
            + 4 * usize::from(mode.free_end);
        let Some(index) = index.checked_sub(1) else { return &self.usual };
        self.others[index].get_or_init(|| {
            Box::new(Plan::new(
                self.usual.dictionary.loosened(mode),
                &self.sources,
                mode.every_end,
                self.tuning,
            ))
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
        size_of::<Matcher>()
            + size_of::<Sources>()
            + self.sources.memory()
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
        let budget = self.tuning.allowance.of(data.len());
        match plan.fast_path.scan(&plan.dictionary, &mut workspace.notes, data, budget, report) {
            Continue(()) => Continue(()),
            Break(Halt::Stopped) => Break(()),
            Break(Halt::OverBudget) => plan.scan_online(workspace, data, report),
        }
    }

    /// The state of a stream with no bytes yet. It holds no heap memory.
    pub(crate) fn open(&self, mode: Mode) -> Flow {
        self.prepare(mode);
        let mut flow = Flow::default();
        flow.restart(&self.plan(mode).online);
        flow
    }

    /// Reports what the next bytes of a stream complete.
    pub(crate) fn feed(
        &self,
        flow: &mut Flow,
        workspace: &mut Workspace,
        data: &[u8],
        mode: Mode,
        report: Report<'_>,
    ) -> ControlFlow<()> {
        self.plan(mode).online.feed(flow, &mut workspace.online, data, report)
    }

    /// Reports what the end of a stream completes.
    pub(crate) fn finish(
        &self,
        flow: &mut Flow,
        workspace: &mut Workspace,
        mode: Mode,
        report: Report<'_>,
    ) -> ControlFlow<()> {
        self.plan(mode).online.finish(flow, &mut workspace.online, report)
    }
}
