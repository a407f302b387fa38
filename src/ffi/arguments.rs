//! Turns the pointers that C passes into references, slices and strings.
//!
//! What can be checked is checked, and gives an error: NULL, an impossible length, bad UTF-8. In
//! each function `name` is the name of the C parameter, for the error's text.

use std::ffi::CStr;
use std::mem::MaybeUninit;
use std::path::Path;

use libc::c_char;

use super::status::{CallFailure, CallResult, DMOG_ERROR_ARGUMENT, DMOG_ERROR_NULL};
use crate::Error;

#[inline(always)]
fn null(name: &str) -> CallFailure {
    CallFailure::new(DMOG_ERROR_NULL, format_args!("`{name}` is NULL"))
}

/// A pointer that must not be NULL. Rust sees it as an `Option` of a reference or a function.
#[inline(always)]
pub(super) fn required<T>(pointer: Option<T>, name: &str) -> CallResult<T> {
    pointer.ok_or_else(|| null(name))
}

/// The place for a call's result, which C need not have initialised.
///
/// # Safety
/// `out` is NULL or may be written for `'a`.
pub(super) unsafe fn output<'a, T>(out: *mut T, name: &str) -> CallResult<&'a mut MaybeUninit<T>> {
    // SAFETY: as this function requires; `MaybeUninit<T>` is laid out as `T` is.
    required(unsafe { out.cast::<MaybeUninit<T>>().as_mut() }, name)
}

/// Writes a result that the caller need not want.
///
/// # Safety
/// `out` is NULL or may be written.
pub(super) unsafe fn offer<T>(out: *mut T, value: T) {
    if !out.is_null() {
        // SAFETY: as this function requires.
        unsafe { out.write(value) };
    }
}

/// An array, which may be NULL if it is empty.
///
/// # Safety
/// `items` is NULL or points to `len` items that stay unchanged for `'a`.
#[inline(always)]
pub(super) unsafe fn array<'a, T>(items: *const T, len: usize, name: &str) -> CallResult<&'a [T]> {
    if items.is_null() {
        return if len == 0 { Ok(&[]) } else { Err(null(name)) };
    }
    // Catches the -1 of a failed read() passed on as a length.
    if len > isize::MAX as usize / size_of::<T>() {
        return Err(CallFailure::unknown("array of length", len));
    }
    // SAFETY: as this function requires, and the size is one that a slice may have.
    Ok(unsafe { std::slice::from_raw_parts(items, len) })
}

/// A string in any encoding.
///
/// # Safety
/// `text` is NULL or ends with a NUL, and stays unchanged for `'a`.
pub(super) unsafe fn string<'a>(text: *const c_char, name: &str) -> CallResult<&'a CStr> {
    // SAFETY: as this function requires.
    required((!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }), name)
}

/// A string that must be UTF-8.
///
/// # Safety
/// As for [`string`].
pub(super) unsafe fn utf8<'a>(text: *const c_char, name: &str) -> CallResult<&'a str> {
    // SAFETY: as this function requires.
    let text = unsafe { string(text, name) }?.to_str();
    text.map_err(|_| CallFailure::new(DMOG_ERROR_ARGUMENT, format_args!("`{name}` is not UTF-8")))
}

/// A path: any bytes on Unix, and UTF-8 elsewhere.
///
/// # Safety
/// As for [`string`].
pub(super) unsafe fn file_path<'a>(text: *const c_char, name: &str) -> CallResult<&'a Path> {
    #[cfg(unix)]
    // SAFETY: as this function requires.
    let text: &std::ffi::OsStr =
        std::os::unix::ffi::OsStrExt::from_bytes(unsafe { string(text, name) }?.to_bytes());
    #[cfg(not(unix))]
    // SAFETY: as this function requires.
    let text = unsafe { utf8(text, name) }?;
    Ok(Path::new(text))
}

/// Gives `value` to C, which gives it back to [`free`].
pub(super) fn handle<T>(value: T) -> *mut T {
    Box::into_raw(Box::new(value))
}

/// As [`handle`], for the packet path, where a lack of memory must not end the process.
pub(super) fn try_handle<T>(value: T) -> CallResult<*mut T> {
    let mut room = Vec::new();
    room.try_reserve_exact(1).map_err(|_| Error::OutOfMemory)?;
    room.push(value);
    // One item in a boxed slice is allocated just as a boxed item is.
    Ok(Box::into_raw(room.into_boxed_slice()).cast())
}

/// Drops what [`handle`] made.
///
/// # Safety
/// `handle` is NULL, or came from [`handle`] and is never used again.
pub(super) unsafe fn free<T>(handle: *mut T) {
    if !handle.is_null() {
        // SAFETY: as this function requires.
        drop(unsafe { Box::from_raw(handle) });
    }
}
