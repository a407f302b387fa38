//! Lets C open a stream, feed it chunks, finish it and free it.
//!
//! A panic may leave a stream's state half written. The stream then fails each call until it is
//! finished, rather than silently miss matches.

use libc::{c_void, size_t};

use super::arguments::{array, output, required, try_handle};
use super::callback::{Callback, dmog_match_fn};
use super::database::dmog_db;
use super::lease::{self, Handle, Leasable, Lease};
use super::scan::{dmog_scratch, outcome, scan_flags, with_scratch};
use super::status::{CallFailure, DMOG_ERROR_INTERNAL, dmog_status, guard};
use crate::{BufferId, Stream};

/// The state of one flow, which finds matches across any chunk boundaries.
///
/// The caller frees it with `dmog_stream_free`. One thread may use it at a time, with any scratch.
pub struct dmog_stream(Leasable<Stream>);

impl Handle for dmog_stream {
    type Value = Stream;
    const NAME: &str = "stream";

    fn leasable(&self) -> &Leasable<Stream> {
        &self.0
    }
}

/// Opens a stream; `buffer` and `flags` are as for `dmog_scan`. The stream keeps the compiled rules
/// alive, so `db` may be freed before it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_stream_open(
    db: Option<&dmog_db>,
    buffer: u32,
    flags: u32,
    out: *mut *mut dmog_stream,
) -> dmog_status {
    guard(|| {
        let stream = required(db, "db")?.database.stream(BufferId(buffer), scan_flags(flags)?)?;
        // SAFETY: the caller's contract.
        unsafe { output(out, "out") }?.write(try_handle(dmog_stream(Leasable::new(stream)))?);
        Ok(())
    })
}

/// Scans the next chunk, and reports the matches that it completes. Offsets count from the stream's
/// first byte. Once `on_match` has stopped a stream, each call reports nothing and gives
/// `DMOG_STOPPED`, up to and including the next `dmog_stream_finish`. `DMOG_ERROR_INTERNAL` is
/// repeated in the same way.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_stream_scan(
    stream: *mut dmog_stream,
    scratch: *mut dmog_scratch,
    data: *const u8,
    len: size_t,
    on_match: dmog_match_fn,
    context: *mut c_void,
) -> dmog_status {
    // SAFETY: the caller's contract.
    guard(|| unsafe {
        let (data, mut callback) = (array(data, len, "data")?, Callback::new(on_match, context)?);
        let mut lease = Lease::take(stream)?;
        let stream = lease.value();
        with_scratch(scratch, |scratch| {
            let flow = stream.scan(scratch, data, |it| callback.call(it));
            if stream.is_poisoned() { Err(poisoned()) } else { outcome(flow) }
        })
    })
}

/// Ends the data, and reports the matches that are anchored to its end. After `DMOG_OK` or
/// `DMOG_STOPPED` the stream is as if newly opened. So is one that an earlier call left failed,
/// although this gives `DMOG_ERROR_INTERNAL` once more.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_stream_finish(
    stream: *mut dmog_stream,
    scratch: *mut dmog_scratch,
    on_match: dmog_match_fn,
    context: *mut c_void,
) -> dmog_status {
    // SAFETY: the caller's contract.
    guard(|| unsafe {
        let mut callback = Callback::new(on_match, context)?;
        let mut lease = Lease::take(stream)?;
        let stream = lease.value();
        with_scratch(scratch, |scratch| {
            let was_poisoned = stream.is_poisoned();
            let flow = stream.finish(scratch, |it| callback.call(it));
            if was_poisoned { Err(poisoned()) } else { outcome(flow) }
        })
    })
}

#[cold]
#[inline(never)]
fn poisoned() -> CallFailure {
    CallFailure::new(
        DMOG_ERROR_INTERNAL,
        "an earlier call on this stream failed, so it misses matches",
    )
}

/// All the bytes that a stream holds, heap included. From the stream's own callback it gives 0.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_stream_memory(stream: Option<&dmog_stream>) -> size_t {
    let memory = stream.and_then(|stream| stream.0.peek(Stream::memory));
    memory.map_or(0, |memory| memory + size_of::<dmog_stream>() - size_of::<Stream>())
}

/// Frees a stream, and reports nothing. From the stream's own callback, this takes effect as the
/// scan ends.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_stream_free(stream: *mut dmog_stream) {
    // SAFETY: the caller's contract.
    unsafe { lease::free(stream) }
}
