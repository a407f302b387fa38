//! What block scans and streams have in common: flags, matches and scratch space.

use super::transaction::judge::Ledger;
use crate::engine::{self, Mode};

/// Options of a scan or a stream. Join them with `|`.
///
/// ```
/// use std::ops::ControlFlow;
///
/// use dmog::{BufferId, Builder, Flags, Scratch};
///
/// let mut builder = Builder::new();
/// builder.add_rules(r#"alert tcp any any -> any any (content:"GET"; depth:3; sid:7;)"#, "example")?;
/// let database = builder.build()?;
///
/// // `depth` does not bind where the data may come from the middle of a buffer.
/// let (flags, mut ends) = (Flags::EVERY_END | Flags::UNKNOWN_OFFSET, Vec::new());
/// let _ = database.scan(&mut Scratch::new(), BufferId::PAYLOAD, b"..GET GET", flags, |found| {
///     ends.push(found.end);
///     ControlFlow::Continue(())
/// })?;
/// assert_eq!(ends, [5, 9]);
/// # Ok::<(), dmog::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flags(u8);

impl Flags {
    /// Each candidate is reported once, in no stated order.
    pub const NONE: Flags = Flags(0);
    /// A signature of one chain is reported at every position where it ends, in order. One of
    /// several chains is reported once, where the last of them first ends. A chain that is anchored
    /// to the end of the data ends there.
    pub const EVERY_END: Flags = Flags(1);
    /// The unfiltered rules are left out, for a host that takes that list once.
    pub const SKIP_UNFILTERED: Flags = Flags(2);
    /// The data starts at an unknown offset, so a chain may start anywhere in it.
    pub const UNKNOWN_OFFSET: Flags = Flags(4);
    /// Where the host's buffer ends is unknown, so a chain may end anywhere in the data.
    pub const UNKNOWN_END: Flags = Flags(8);

    /// The flags with these bits, or `None` if a bit has no meaning.
    pub const fn from_bits(bits: u32) -> Option<Flags> {
        if bits < 16 { Some(Flags(bits as u8)) } else { None }
    }

    pub(crate) const fn contains(self, other: Flags) -> bool {
        self.0 & other.0 == other.0
    }

    pub(crate) const fn mode(self) -> Mode {
        Mode {
            every_end: self.contains(Flags::EVERY_END),
            free_start: self.contains(Flags::UNKNOWN_OFFSET),
            free_end: self.contains(Flags::UNKNOWN_END),
        }
    }
}

impl std::ops::BitOr for Flags {
    type Output = Flags;

    fn bitor(self, other: Flags) -> Flags {
        Flags(self.0 | other.0)
    }
}

/// A candidate: a rule that the host must go on to evaluate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Match {
    /// The rule's index in [`Database::rules`](crate::Database::rules).
    pub rule: u32,
    /// The rule's generator id.
    pub gid: u32,
    /// The rule's signature id.
    pub sid: u32,
    /// One past the last byte of the match under [`Flags::EVERY_END`]; otherwise only informative.
    pub end: u64,
    /// Whether a cap, or a lack of memory, kept the rule from being checked. It may match anywhere in
    /// the data or later in the stream, and is not reported again.
    pub capped: bool,
}

/// The working memory of one thread. It serves any database, and grows on demand.
///
/// ```
/// use std::ops::ControlFlow;
///
/// use dmog::{BufferId, Builder, Flags, Scratch};
///
/// let mut builder = Builder::new();
/// builder.add_rules(r#"alert tcp any any -> any 21 (content:"root"; sid:7;)"#, "example")?;
/// let database = &builder.build()?;
///
/// // Threads share the database, and each has a scratch.
/// std::thread::scope(|threads| {
///     for packet in [b"USER root", b"PASS root"] {
///         threads.spawn(move || {
///             let (mut scratch, stop) = (Scratch::new(), |_| ControlFlow::Break(()));
///             let flow = database.scan(&mut scratch, BufferId::PAYLOAD, packet, Flags::NONE, stop);
///             assert!(flow.unwrap().is_break());
///         });
///     }
/// });
/// # Ok::<(), dmog::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct Scratch {
    pub(crate) workspace: engine::Workspace,
    pub(crate) transaction: Ledger,
    pub(crate) capped: u64,
    /// Where a transform works on the bytes of a C caller.
    pub(crate) transformed: Vec<u8>,
}

impl Scratch {
    /// An empty scratch.
    pub fn new() -> Scratch {
        Scratch::default()
    }

    /// How many [`capped`](Match::capped) candidates all scans with this scratch have reported.
    pub fn capped_count(&self) -> u64 {
        self.capped
    }
}
