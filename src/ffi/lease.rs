//! Protects a scratch or a stream from the callback of the scan that is using it.
//!
//! A callback may try to use the same handle again, or free it. So a scan marks the handle as in
//! use: a second use fails, and a free waits until the scan returns.
//!
//! The mark is set with a plain load and store, since an atomic exchange would cost as much as
//! scanning a short buffer. It is therefore reliable within a thread, and only a hint between
//! threads.

use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use super::arguments::{self, required};
use super::status::{CallFailure, CallResult, DMOG_ERROR_IN_USE};

const IDLE: u8 = 0;
const IN_USE: u8 = 1;
/// In use, and to be freed when that ends.
const ABANDONED: u8 = 2;

/// A value, and a mark that lies outside any `&mut` to it.
pub(super) struct Leasable<T> {
    mark: AtomicU8,
    value: UnsafeCell<T>,
}

impl<T> Leasable<T> {
    pub(super) fn new(value: T) -> Leasable<T> {
        Leasable { mark: AtomicU8::new(IDLE), value: UnsafeCell::new(value) }
    }

    /// Reads the value, unless a scan is using it.
    pub(super) fn peek<R>(&self, read: fn(&T) -> R) -> Option<R> {
        // SAFETY: no lease exists while the mark is idle, and other threads keep away by contract.
        (self.mark.load(Relaxed) == IDLE).then(|| read(unsafe { &*self.value.get() }))
    }
}

/// A C type that wraps a [`Leasable`].
pub(super) trait Handle {
    type Value;
    const NAME: &str;
    fn leasable(&self) -> &Leasable<Self::Value>;
}

/// The sole use of a handle, until this is dropped. It holds a pointer since it may have to free.
pub(super) struct Lease<H: Handle>(*mut H);

impl<H: Handle> Lease<H> {
    /// # Safety
    /// `handle` is NULL or came from [`arguments::handle`], no other thread is using it, and only
    /// [`free`] frees it.
    #[inline(always)]
    pub(super) unsafe fn take(handle: *mut H) -> CallResult<Lease<H>> {
        // SAFETY: as this function requires.
        let mark = &required(unsafe { handle.as_ref() }, H::NAME)?.leasable().mark;
        if mark.load(Relaxed) != IDLE {
            return Err(in_use(H::NAME));
        }
        mark.store(IN_USE, Relaxed);
        Ok(Lease(handle))
    }

    #[inline(always)]
    pub(super) fn value(&mut self) -> &mut H::Value {
        // SAFETY: the mark keeps the handle alive, and every other use away from its value.
        unsafe { &mut *(*self.0).leasable().value.get() }
    }
}

impl<H: Handle> Drop for Lease<H> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the mark has kept the handle alive.
        let mark = unsafe { &(*self.0).leasable().mark };
        if mark.load(Relaxed) == ABANDONED {
            // SAFETY: its owner has given the handle up, and this was its last use.
            unsafe { free_abandoned(self.0) }
        } else {
            mark.store(IDLE, Relaxed);
        }
    }
}

#[inline(always)]
fn in_use(name: &str) -> CallFailure {
    CallFailure::new(DMOG_ERROR_IN_USE, format_args!("the {name} is in use by another scan"))
}

/// [`arguments::free`], kept out of the scan's own code.
#[cold]
#[inline(never)]
unsafe fn free_abandoned<H>(handle: *mut H) {
    // SAFETY: the requirements are the same.
    unsafe { arguments::free(handle) }
}

/// Frees a handle: now, or when the scan that is using it returns.
///
/// # Safety
/// As for [`Lease::take`], and the caller never uses `handle` again.
pub(super) unsafe fn free<H: Handle>(handle: *mut H) {
    // SAFETY: as this function requires.
    match unsafe { handle.as_ref() }.map(|handle| &handle.leasable().mark) {
        Some(mark) if mark.load(Relaxed) != IDLE => mark.store(ABANDONED, Relaxed),
        // SAFETY: as this function requires, and no lease exists.
        _ => unsafe { arguments::free(handle) },
    }
}
