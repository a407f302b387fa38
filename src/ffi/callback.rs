//! Calls the host with each candidate, and keeps alive the databases that it frees meanwhile.
//!
//! A reference count would cost each scan two atomic operations on a cache line that all threads
//! share. Instead a thread notes that it is within a scan when that scan first calls back, so a
//! scan with no candidate pays nothing.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::ptr::null_mut;
use std::sync::atomic::Ordering::Relaxed;

use libc::{c_int, c_void};

use super::arguments::{free, required};
use super::database::dmog_db;
use super::status::CallResult;
use crate::Match;

/// A candidate: a rule that the host must go on to evaluate. It lasts until the callback returns.
#[repr(C)]
pub struct dmog_match {
    /// The rule's index, counted from 0 in the order added. `dmog_db_rule` takes it.
    pub rule: u32,
    /// The rule's generator id.
    pub gid: u32,
    /// The rule's signature id.
    pub sid: u32,
    /// One past the last byte of the match under `DMOG_EVERY_END`; otherwise only informative.
    pub end: u64,
    /// 1 if a cap, or a lack of memory, kept the rule from being checked, and else 0. Such a rule may
    /// match anywhere in the data or later in the stream, and is not reported again.
    pub capped: u32,
}

/// Takes each candidate, on the thread that scans. It returns 0 to go on, or else stops the scan.
///
/// It must return: no `longjmp`, and no C++ exception. It may call the library, and may free the
/// database, the scratch or the stream, which then lasts until the scan ends.
pub type dmog_match_fn = Option<
    unsafe extern "C-unwind" fn(candidate: *const dmog_match, context: *mut c_void) -> c_int,
>;

struct ScansUnderWay {
    /// The scans that have called back and have not ended.
    scans: Cell<usize>,
    /// The databases to free when those scans end, linked through their `next_to_free`.
    to_free: Cell<*mut dmog_db>,
}

thread_local! {
    static UNDER_WAY: ScansUnderWay = const { ScansUnderWay { scans: Cell::new(0), to_free: Cell::new(null_mut()) } };
}

/// The callback of one scan. Drop it after the scan's last use of its database.
pub(super) struct Callback {
    on_match: unsafe extern "C-unwind" fn(*const dmog_match, *mut c_void) -> c_int,
    context: *mut c_void,
    is_counted: bool,
}

impl Callback {
    /// # Safety
    /// `on_match` may be called with `context` for as long as the result lives.
    #[inline(always)]
    pub(super) unsafe fn new(
        on_match: dmog_match_fn,
        context: *mut c_void,
    ) -> CallResult<Callback> {
        Ok(Callback { on_match: required(on_match, "on_match")?, context, is_counted: false })
    }

    #[inline(always)]
    pub(super) fn call(&mut self, Match { rule, gid, sid, end, capped }: Match) -> ControlFlow<()> {
        if !self.is_counted {
            self.is_counted = true;
            enter_scan();
        }
        let candidate = dmog_match { rule, gid, sid, end, capped: capped.into() };
        // SAFETY: as `new` requires.
        match unsafe { (self.on_match)(&candidate, self.context) } {
            0 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        }
    }
}

impl Drop for Callback {
    #[inline(always)]
    fn drop(&mut self) {
        if self.is_counted {
            leave_scan();
        }
    }
}

// Not inlined, or the compiler would look the thread's storage up at the start of every scan.
#[inline(never)]
fn enter_scan() {
    UNDER_WAY.with(|thread| thread.scans.set(thread.scans.get() + 1));
}

#[inline(never)]
fn leave_scan() {
    let mut db = UNDER_WAY.with(|ScansUnderWay { scans, to_free }| {
        scans.set(scans.get().saturating_sub(1));
        if scans.get() == 0 { to_free.replace(null_mut()) } else { null_mut() }
    });
    while !db.is_null() {
        // SAFETY: its owner gave it up, it is in the list once, and no scan is left to use it.
        unsafe {
            let next = (*db).next_to_free.load(Relaxed);
            free(db);
            db = if next == db { null_mut() } else { next };
        }
    }
}

/// Frees `db` now, or once this thread has left every scan.
///
/// # Safety
/// `db` came from [`handle`](super::arguments::handle), and no other thread is using it.
pub(super) unsafe fn free_after_scans(db: *mut dmog_db) {
    // SAFETY: as this function requires.
    UNDER_WAY.with(|ScansUnderWay { scans, to_free }| unsafe {
        if scans.get() == 0 {
            free(db);
        } else if (*db).next_to_free.load(Relaxed).is_null() {
            let next = to_free.replace(db);
            (*db).next_to_free.store(if next.is_null() { db } else { next }, Relaxed);
        }
    });
}
