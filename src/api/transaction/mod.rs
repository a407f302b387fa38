//! Scans the buffers of one request, response or handshake together.
//!
//! Each part is scanned as a block for the rules that are keyed to its buffer. When that finds a
//! rule, [`judge`] checks its conditions on the other buffers, each distinct condition at most
//! once. So a transaction costs about what its scans cost one by one.

pub(crate) mod conditions;
pub(crate) mod judge;

use std::ops::ControlFlow::{self, Continue};

use self::judge::{Judge, Ruling};
use super::database::split_capped;
use crate::{BufferId, Database, Error, Flags, Match, Scratch};

/// One value of one buffer, in a transaction.
#[derive(Clone, Copy, Debug)]
pub struct Part<'a> {
    buffer: BufferId,
    flags: Flags,
    data: &'a [u8],
}

impl<'a> Part<'a> {
    /// A whole value.
    #[inline]
    pub fn new(buffer: BufferId, data: &'a [u8]) -> Part<'a> {
        Part { buffer, flags: Flags::NONE, data }
    }

    /// Adds flags for the scan of this part alone. [`Flags::UNKNOWN_OFFSET`] and
    /// [`Flags::UNKNOWN_END`] say that the value is not whole, so its buffer rejects no rule.
    #[inline]
    #[must_use]
    pub fn with_flags(self, flags: Flags) -> Part<'a> {
        Part { flags: self.flags | flags, ..self }
    }
}

impl Database {
    /// Reports the candidates among the rules that are keyed to the buffers of `parts`, and leaves
    /// out each that another of those buffers, or a length, rules out.
    ///
    /// The parts come in any order. A buffer with several values has a part for each, and rejects a
    /// rule only if all of them do. A buffer with no part rejects nothing. The unfiltered rules are
    /// candidates in every transaction, unless `flags` has [`Flags::SKIP_UNFILTERED`].
    ///
    /// ```
    /// use std::ops::ControlFlow;
    ///
    /// use dmog::{Builder, Flags, Part, Scratch};
    ///
    /// let rule = r#"alert http any any -> any any (http.method; content:"POST"; http.uri; content:"/gate.php"; sid:7;)"#;
    /// let mut builder = Builder::new();
    /// builder.add_rules(rule, "example.rules")?;
    /// let database = builder.build()?;
    /// let (method, uri) = (database.buffer("http.method")?, database.buffer("http.uri")?);
    ///
    /// let (mut scratch, mut found) = (Scratch::new(), Vec::new());
    /// for verb in ["GET", "POST"] {
    ///     let parts = [Part::new(method, verb.as_bytes()), Part::new(uri, b"/gate.php")];
    ///     let _ = database.scan_transaction(&mut scratch, &parts, Flags::NONE, |candidate| {
    ///         found.push((verb, candidate.sid));
    ///         ControlFlow::Continue(())
    ///     })?;
    /// }
    /// assert_eq!(found, [("POST", 7)]);
    /// # Ok::<(), dmog::Error>(())
    /// ```
    pub fn scan_transaction(
        &self,
        scratch: &mut Scratch,
        parts: &[Part<'_>],
        flags: Flags,
        mut on_match: impl FnMut(Match) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, Error> {
        self.scan_parts(scratch, parts, |part| *part, flags, &mut on_match)
    }

    /// Takes the parts in the caller's own form, so that an array from C need not be copied.
    pub(crate) fn scan_parts<'a, P>(
        &self,
        scratch: &mut Scratch,
        parts: &'a [P],
        view: impl Fn(&'a P) -> Part<'a>,
        flags: Flags,
        mut on_match: impl FnMut(Match) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, Error> {
        let Scratch { workspace, transaction, capped, .. } = scratch;
        let part = |index: usize| view(&parts[index]).with_flags(flags);
        let compiled = self.compiled();
        let mut judge = Judge::new(compiled, transaction, parts.len(), &part)?;
        let mut report = |rule, end, ruling| match ruling {
            Ruling::Fails => Continue(()),
            Ruling::Holds => on_match(compiled.candidate(rule, end)),
            Ruling::Capped => {
                *capped += 1;
                on_match(Match { capped: true, ..compiled.candidate(rule, end) })
            }
        };
        let mut scan = || {
            if self.wants_unfiltered(flags) {
                self.unfiltered().iter().try_for_each(|&it| report(it, 0, judge.conditions(it)))?;
            }
            for index in 0..parts.len() {
                let lane = self.lane(judge.slot(index));
                let Part { flags, data, .. } = part(index);
                // Every keyed rule needs a byte, and a host may give many absent buffers as empty.
                if lane.is_empty() || data.is_empty() {
                    continue;
                }
                self.matcher(lane).scan(workspace, data, flags.mode(), &mut |found, end| {
                    let (rule, is_capped) = split_capped(found);
                    if !compiled.admits(lane.set, rule) {
                        return Continue(());
                    }
                    report(rule, end, judge.candidate(rule, index).min(Ruling::found(is_capped)))
                })?;
            }
            Continue(())
        };
        Ok(scan())
    }
}
