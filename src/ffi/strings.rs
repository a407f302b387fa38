//! Strings for C to read.

use std::ffi::CString;

/// `text` with a NUL at its end. One within it becomes U+FFFD, so that nothing is cut off.
pub(super) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\u{fffd}")).unwrap_or_default()
}
