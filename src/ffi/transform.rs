//! Suricata's transforms, for a host that has only the plain value of a buffer.

use libc::{c_char, size_t};

use super::arguments::{array, free, handle, output, required, utf8};
use super::scan::{dmog_scratch, with_scratch};
use super::status::{CallFailure, DMOG_ERROR_ARGUMENT, dmog_status, guard};
use crate::{Error, Transform};

/// One of Suricata's transforms, with its arguments.
///
/// The caller frees it with `dmog_transform_free`. Any number of threads may use it at once.
pub struct dmog_transform(Transform);

/// Reads a transform as `dmog_buffer` lists it, such as "dotprefix".
///
/// Gives `DMOG_ERROR_ARGUMENT` for bad arguments, and for the transforms that need a hash function,
/// a decompressor, a regex engine, Lua or a list of domains.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_transform_new(
    text: *const c_char,
    out: *mut *mut dmog_transform,
) -> dmog_status {
    guard(|| {
        // SAFETY: the caller's contract.
        let (text, out) = unsafe { (utf8(text, "text")?, output(out, "out")?) };
        let unknown =
            || CallFailure::new(DMOG_ERROR_ARGUMENT, format_args!("cannot apply `{text}`"));
        out.write(handle(dmog_transform(Transform::new(text).ok_or_else(unknown)?)));
        Ok(())
    })
}

/// Transforms the `len` bytes at `data` in place, and gives their new length in `out`. They grow by
/// one byte at most. If they would pass `capacity`, it gives `DMOG_ERROR_ARGUMENT` and changes nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_transform_apply(
    transform: Option<&dmog_transform>,
    scratch: *mut dmog_scratch,
    data: *mut u8,
    len: size_t,
    capacity: size_t,
    out: *mut size_t,
) -> dmog_status {
    // SAFETY: the caller's contract, by which `data` has room for `capacity` bytes. It is read in
    // full before it is written, and not written if it is empty and so may be NULL.
    guard(|| unsafe {
        let (transform, out) = (&required(transform, "transform")?.0, output(out, "out")?);
        with_scratch(scratch, |scratch| {
            let (plain, bytes) = (array(data, len, "data")?, &mut scratch.transformed);
            bytes.clear();
            bytes.try_reserve(len + 1).map_err(|_| Error::OutOfMemory)?;
            bytes.extend_from_slice(plain);
            transform.apply(bytes);
            if bytes.len() > capacity {
                let cause = format!("{} bytes do not fit in {capacity}", bytes.len());
                return Err(CallFailure::new(DMOG_ERROR_ARGUMENT, cause));
            } else if len > 0 {
                data.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            }
            out.write(bytes.len());
            Ok(())
        })
    })
}

/// Frees a transform.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_transform_free(transform: *mut dmog_transform) {
    // SAFETY: the caller's contract.
    unsafe { free(transform) }
}
