//! The contents of one rule in one buffer, as a host has already parsed them.
//!
//! The C API collects them here. They become either chains of a signature, or a test of one buffer.
//! The test is compiled at its first use, into the signature and one more for each way in which
//! Snort 3 could [suspend the rule](continuation).

#[cfg(test)]
mod tests;

use std::sync::OnceLock;

use crate::engine::Checks;
use crate::lower::continuation;
pub(crate) use crate::lower::parsed::Content;
use crate::lower::parsed::chains;
use crate::syntax::dialect::Hosts;
use crate::{Chain, Dialect, Error, Piece, Scratch, Signature};

/// What can be said of a rule from its contents and one buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    NoMatch,
    Match,
    /// The host may take the rule up again on later data, whether or not it matches here.
    MayContinue,
}

#[derive(Debug)]
pub(crate) struct Contents {
    hosts: Hosts,
    /// The contents, split wherever an option may move the cursor. There is always at least one
    /// run.
    runs: Vec<Vec<Content>>,
    compiled: OnceLock<Result<Tester, String>>,
}

#[derive(Debug)]
struct Tester {
    /// The whole signature, then that of each way to continue.
    checks: Checks,
    /// For each way to continue, the longest data that allows it.
    longest: Vec<usize>,
    /// Whether the first way to continue holds wherever the whole signature does.
    first_way_suffices: bool,
}

impl Contents {
    pub(crate) fn new(dialect: Dialect) -> Contents {
        Contents { hosts: dialect.into(), runs: vec![Vec::new()], compiled: OnceLock::new() }
    }

    pub(crate) fn add(&mut self, content: Content) -> Result<(), Error> {
        if !(1..=Piece::LIMIT).contains(&content.piece.bytes.len()) {
            return Err(Error::InvalidSignature("a content must have 1 to 2^20 bytes".into()));
        }
        self.compiled.take();
        self.runs.last_mut().expect("never empty").push(content);
        Ok(())
    }

    pub(crate) fn lose_cursor(&mut self) {
        self.compiled.take();
        self.runs.push(Vec::new());
    }

    /// Chains that all occur wherever the host finds the contents.
    pub(crate) fn chains(&self) -> Vec<Chain> {
        chains(self.hosts, self.runs.iter().map(Vec::as_slice))
    }

    /// [`Verdict::MayContinue`] is given only if `open_end`. The first call compiles.
    pub(crate) fn test(
        &self,
        scratch: &mut Scratch,
        data: &[u8],
        open_end: bool,
    ) -> Result<Verdict, Error> {
        let compiled = self.compiled.get_or_init(|| self.compile());
        let Tester { checks, longest, first_way_suffices } =
            compiled.as_ref().map_err(|cause| Error::Limit(cause.clone()))?;
        // With no memory to find out, the host must evaluate the rule.
        let mut holds = |index| checks.holds(index, &mut scratch.workspace, data).unwrap_or(true);
        if !(open_end && *first_way_suffices) && holds(0) {
            return Ok(Verdict::Match);
        }
        let may_continue =
            open_end && (1..).zip(longest).any(|(way, &most)| data.len() <= most && holds(way));
        Ok(if may_continue { Verdict::MayContinue } else { Verdict::NoMatch })
    }

    fn compile(&self) -> Result<Tester, String> {
        let (mut signatures, mut longest) = (vec![Signature { chains: self.chains() }], Vec::new());
        let leading = continuation::leading(&self.runs[0]);
        let first_way_suffices = !leading.iter().eq(self.runs.iter().flatten());
        for way in continuation::ways(self.hosts, &leading, first_way_suffices) {
            signatures.push(way.signature);
            longest.push(way.longest);
        }
        Ok(Tester { checks: Checks::new(&signatures)?, longest, first_way_suffices })
    }
}
