//! Statuses, the cause of the last failure, and the wrapper that every fallible call runs in.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::ffi::CString;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use libc::c_char;

use crate::Error;

/// How a call went. Errors are negative, and later releases may add more of them.
pub type dmog_status = i32;

/// The call succeeded.
pub const DMOG_OK: dmog_status = 0;
/// The callback stopped the scan. This is not an error.
pub const DMOG_STOPPED: dmog_status = 1;
/// A pointer that the call needs is NULL.
pub const DMOG_ERROR_NULL: dmog_status = -1;
/// A flag, constant, index, length or string is not one that the call takes.
pub const DMOG_ERROR_ARGUMENT: dmog_status = -2;
/// No buffer has this name or id.
pub const DMOG_ERROR_BUFFER: dmog_status = -3;
/// Some rules are malformed, and the builder's diagnostics say why. The others were added.
pub const DMOG_ERROR_RULES: dmog_status = -4;
/// A signature's pieces, gaps or anchors do not fit together.
pub const DMOG_ERROR_SIGNATURE: dmog_status = -5;
/// A file or folder cannot be read.
pub const DMOG_ERROR_IO: dmog_status = -6;
/// The input is beyond a documented limit.
pub const DMOG_ERROR_LIMIT: dmog_status = -7;
/// The scratch or stream is in use by a scan that has not returned.
pub const DMOG_ERROR_IN_USE: dmog_status = -8;
/// A bug in libdmog. A scan that gives this may have missed rules: take all as candidates.
pub const DMOG_ERROR_INTERNAL: dmog_status = -9;
/// A scan or a new stream could not get the memory that it needs. Take every rule as a candidate.
pub const DMOG_ERROR_MEMORY: dmog_status = -10;

/// The name of a status, such as "DMOG_ERROR_NULL", or "unknown status". Never NULL.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_status_name(status: dmog_status) -> *const c_char {
    let name = match status {
        DMOG_OK => c"DMOG_OK",
        DMOG_STOPPED => c"DMOG_STOPPED",
        DMOG_ERROR_NULL => c"DMOG_ERROR_NULL",
        DMOG_ERROR_ARGUMENT => c"DMOG_ERROR_ARGUMENT",
        DMOG_ERROR_BUFFER => c"DMOG_ERROR_BUFFER",
        DMOG_ERROR_RULES => c"DMOG_ERROR_RULES",
        DMOG_ERROR_SIGNATURE => c"DMOG_ERROR_SIGNATURE",
        DMOG_ERROR_IO => c"DMOG_ERROR_IO",
        DMOG_ERROR_LIMIT => c"DMOG_ERROR_LIMIT",
        DMOG_ERROR_IN_USE => c"DMOG_ERROR_IN_USE",
        DMOG_ERROR_INTERNAL => c"DMOG_ERROR_INTERNAL",
        DMOG_ERROR_MEMORY => c"DMOG_ERROR_MEMORY",
        _ => c"unknown status",
    };
    name.as_ptr()
}

thread_local! {
    static LAST_ERROR: RefCell<Option<CString>> = const { RefCell::new(None) };
    /// Stands in for the last error when there is no memory for its text.
    static OUT_OF_MEMORY: Cell<bool> = const { Cell::new(false) };
}

/// Why this thread's last failed call failed, as one printable line, or "" if none has. The text
/// lasts until the thread's next failure or its end. Its wording may change between releases.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_last_error() -> *const c_char {
    if OUT_OF_MEMORY.get() {
        return c"out of memory".as_ptr();
    }
    let text = LAST_ERROR.try_with(|last| last.borrow().as_ref().map(|text| text.as_ptr()));
    text.ok().flatten().unwrap_or(c"".as_ptr())
}

#[cold]
#[inline(never)]
fn record(cause: &dyn Display) {
    let mut line = String::new();
    for character in cause.to_string().chars() {
        match character {
            '"' | '\'' | '\\' => line.push(character),
            _ => line.extend(character.escape_debug()),
        }
    }
    OUT_OF_MEMORY.set(false);
    // A thread that is being torn down has nowhere to keep the text; the status still tells.
    let _ = LAST_ERROR.try_with(|last| last.replace(CString::new(line).ok()));
}

/// A status other than `DMOG_OK`. The error's text is stored apart, so this fits a register.
#[derive(Debug)]
pub(super) struct CallFailure(dmog_status);

pub(super) type CallResult<T = ()> = Result<T, CallFailure>;

impl CallFailure {
    pub(super) const STOPPED: CallFailure = CallFailure(DMOG_STOPPED);

    /// Inlined, so that the compiler sees that a failed check never leads back into the call.
    #[inline(always)]
    pub(super) fn new(status: dmog_status, cause: impl Display) -> CallFailure {
        record(&cause);
        CallFailure(status)
    }

    /// `value` is none of the constants or indexes that `what` may be.
    #[inline(always)]
    pub(super) fn unknown(what: &str, value: impl Display) -> CallFailure {
        CallFailure::new(DMOG_ERROR_ARGUMENT, format_args!("there is no {what} {value}"))
    }

    /// No buffer has this name.
    pub(super) fn buffer(name: &str) -> CallFailure {
        CallFailure::new(DMOG_ERROR_BUFFER, format_args!("no buffer is named `{name}`"))
    }

    /// `flags` holds a bit that has no meaning.
    #[inline(always)]
    pub(super) fn flags(flags: u32) -> CallFailure {
        CallFailure::new(
            DMOG_ERROR_ARGUMENT,
            format_args!("the flags {flags:#x} hold an unknown bit"),
        )
    }

    #[cold]
    #[inline(never)]
    fn panic(payload: Box<dyn Any + Send>) -> CallFailure {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        CallFailure::new(DMOG_ERROR_INTERNAL, format_args!("a bug in libdmog: {text}"))
    }
}

impl From<Error> for CallFailure {
    #[cold]
    #[inline(never)]
    fn from(error: Error) -> CallFailure {
        let status = match error {
            Error::MalformedRules(_) => DMOG_ERROR_RULES,
            Error::Io { .. } => DMOG_ERROR_IO,
            Error::InvalidSignature(_) | Error::InvalidGraph(_) => DMOG_ERROR_SIGNATURE,
            Error::UnknownBuffer => DMOG_ERROR_BUFFER,
            Error::Limit(_) => DMOG_ERROR_LIMIT,
            Error::InvalidArgument(_) => DMOG_ERROR_ARGUMENT,
            Error::OutOfMemory => {
                OUT_OF_MEMORY.set(true);
                return CallFailure(DMOG_ERROR_MEMORY);
            }
        };
        CallFailure::new(status, error)
    }
}

/// Runs the body of a call, and turns its failure or its panic into a status.
#[inline(always)]
pub(super) fn guard(body: impl FnOnce() -> CallResult) -> dmog_status {
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => DMOG_OK,
        Ok(Err(failure)) => failure.0,
        Err(payload) => CallFailure::panic(payload).0,
    }
}
