//! Flags, scratch space and the block scan.

use std::ops::ControlFlow;

use libc::{c_void, size_t};

use super::arguments::{array, handle, output, required};
use super::callback::{Callback, dmog_match_fn};
use super::database::dmog_db;
use super::lease::{self, Handle, Leasable, Lease};
use super::status::{CallFailure, CallResult, dmog_status, guard};
use crate::{BufferId, Flags, Scratch};

/// Scan flag: a signature of one chain is reported at every position where it ends, in order. One
/// of several chains is reported once, where the last of them first ends.
pub const DMOG_EVERY_END: u32 = 1;
/// Scan flag: leave out the rules that `dmog_db_unfiltered` lists.
pub const DMOG_SKIP_UNFILTERED: u32 = 2;
/// Scan flag: the data starts at an unknown offset, so a chain may start anywhere in it.
pub const DMOG_UNKNOWN_OFFSET: u32 = 4;
/// Scan flag: the host's buffer may go on past the data, so a chain may end anywhere in it.
pub const DMOG_UNKNOWN_END: u32 = 8;

// Flags cross the boundary as they are, so C's must be Rust's.
#[allow(dead_code, reason = "Rust 1.85 does not count a use in an unnamed constant")]
const _: () = {
    assert!(Flags::from_bits(DMOG_EVERY_END).unwrap().contains(Flags::EVERY_END));
    assert!(Flags::from_bits(DMOG_SKIP_UNFILTERED).unwrap().contains(Flags::SKIP_UNFILTERED));
    assert!(Flags::from_bits(DMOG_UNKNOWN_OFFSET).unwrap().contains(Flags::UNKNOWN_OFFSET));
    assert!(Flags::from_bits(DMOG_UNKNOWN_END).unwrap().contains(Flags::UNKNOWN_END));
};

/// The working memory of a scan. It serves any database, and grows on demand.
///
/// The caller frees it with `dmog_scratch_free`. One thread may use it at a time.
pub struct dmog_scratch(pub(super) Leasable<Scratch>);

impl Handle for dmog_scratch {
    type Value = Scratch;
    const NAME: &str = "scratch";

    fn leasable(&self) -> &Leasable<Scratch> {
        &self.0
    }
}

/// Makes a scratch. It is not tied to `db`, and may outlive it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_scratch_new(
    db: Option<&dmog_db>,
    out: *mut *mut dmog_scratch,
) -> dmog_status {
    guard(|| {
        required(db, "db")?;
        // SAFETY: the caller's contract.
        unsafe { output(out, "out") }?.write(handle(dmog_scratch(Leasable::new(Scratch::new()))));
        Ok(())
    })
}

/// Frees a scratch. From the callback of a scan that uses it, this takes effect as the scan ends.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_scratch_free(scratch: *mut dmog_scratch) {
    // SAFETY: the caller's contract.
    unsafe { lease::free(scratch) }
}

/// Reports the candidates in one whole buffer: with `flags` 0, each once, in no stated order.
///
/// `buffer` is `DMOG_BUFFER_PAYLOAD` or comes from `dmog_db_buffer`. A payload scan also reports
/// the unfiltered rules. Gives `DMOG_STOPPED` if `on_match` stopped the scan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_scan(
    db: *const dmog_db,
    scratch: *mut dmog_scratch,
    buffer: u32,
    data: *const u8,
    len: size_t,
    flags: u32,
    on_match: dmog_match_fn,
    context: *mut c_void,
) -> dmog_status {
    // SAFETY: the caller's contract. If the callback frees `db`, that waits until `callback` drops.
    guard(|| unsafe {
        let (database, flags) = (&required(db.as_ref(), "db")?.database, scan_flags(flags)?);
        let (data, mut callback) = (array(data, len, "data")?, Callback::new(on_match, context)?);
        with_scratch(scratch, |scratch| {
            outcome(database.scan(scratch, BufferId(buffer), data, flags, |it| callback.call(it))?)
        })
    })
}

#[inline(always)]
pub(super) fn scan_flags(bits: u32) -> CallResult<Flags> {
    Flags::from_bits(bits).ok_or_else(|| CallFailure::flags(bits))
}

#[inline(always)]
pub(super) fn outcome(flow: ControlFlow<()>) -> CallResult {
    if flow.is_break() { Err(CallFailure::STOPPED) } else { Ok(()) }
}

/// Runs `scan` as the only user of `scratch`.
///
/// # Safety
/// As for [`Lease::take`].
#[inline(always)]
pub(super) unsafe fn with_scratch(
    scratch: *mut dmog_scratch,
    scan: impl FnOnce(&mut Scratch) -> CallResult,
) -> CallResult {
    /// Replaces the scratch after a panic, since half-written state could hide a rule from the next
    /// scan.
    struct RenewOnPanic<'a>(&'a mut Scratch);

    impl Drop for RenewOnPanic<'_> {
        #[cold]
        fn drop(&mut self) {
            *self.0 = Scratch { capped: self.0.capped, ..Scratch::new() };
        }
    }

    // SAFETY: as this function requires.
    let mut lease = unsafe { Lease::take(scratch) }?;
    let renew = RenewOnPanic(lease.value());
    let outcome = scan(renew.0);
    std::mem::forget(renew);
    outcome
}
