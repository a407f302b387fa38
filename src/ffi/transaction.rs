//! Scans of several buffers at once.

use libc::{c_char, c_void, size_t};

use super::arguments::{array, required, utf8};
use super::builder::dmog_builder;
use super::callback::{Callback, dmog_match_fn};
use super::database::dmog_db;
use super::scan::{dmog_scratch, outcome, scan_flags, with_scratch};
use super::signature::dmog_signature;
use super::status::{dmog_status, guard};
use crate::{BufferId, Flags, Part};

/// One value of one buffer, in a transaction. The caller fills it in, so it never gains a field.
#[repr(C)]
pub struct dmog_part {
    /// The buffer's id.
    pub buffer: u32,
    /// 0, or more flags for the scan of this part alone. `DMOG_UNKNOWN_OFFSET` and
    /// `DMOG_UNKNOWN_END` say that the value is not whole, so its buffer rejects no rule.
    pub flags: u32,
    /// The value, which may be NULL if it is empty.
    pub data: *const u8,
    /// Its length.
    pub len: size_t,
}

/// Reports the candidates among the rules that are keyed to the buffers of one request, response or
/// handshake, and leaves out each that another of those buffers, or a length, rules out.
///
/// The parts come in any order. A buffer with several values has a part for each, and rejects a rule
/// only if all of them do. A buffer with no part rejects nothing. The unfiltered rules are candidates
/// in every transaction, unless `flags` has `DMOG_SKIP_UNFILTERED`. The rest is as for `dmog_scan`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_scan_transaction(
    db: *const dmog_db,
    scratch: *mut dmog_scratch,
    parts: *const dmog_part,
    count: size_t,
    flags: u32,
    on_match: dmog_match_fn,
    context: *mut c_void,
) -> dmog_status {
    // SAFETY: the caller's contract, and each part is checked before `view` sees it. If the callback
    // frees `db`, that waits until `callback` drops.
    guard(|| unsafe {
        let (database, flags) = (&required(db.as_ref(), "db")?.database, scan_flags(flags)?);
        let parts = array(parts, count, "parts")?;
        for part in parts {
            array(part.data, part.len, "parts[i].data")?;
            scan_flags(part.flags)?;
        }
        let view = |&dmog_part { buffer, flags, data, len }: &dmog_part| {
            let data = if len == 0 { &[] } else { std::slice::from_raw_parts(data, len) };
            Part::new(BufferId(buffer), data)
                .with_flags(Flags::from_bits(flags).unwrap_or_default())
        };
        let mut callback = Callback::new(on_match, context)?;
        with_scratch(scratch, |scratch| {
            outcome(database.scan_parts(scratch, parts, view, flags, |it| callback.call(it))?)
        })
    })
}

/// Adds a condition to the rule with this index: a transaction that supplies `buffer` must have a
/// value of it in which `signature` occurs, and whose length is from `min_len` to `max_len`.
///
/// `signature` may be NULL if only the length counts, and a `max_len` of `UINT32_MAX` is no bound.
/// Rules from text get their conditions by themselves.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_builder_add_condition(
    builder: Option<&mut dmog_builder>,
    rule: u32,
    buffer: *const c_char,
    signature: Option<&dmog_signature>,
    min_len: u32,
    max_len: u32,
) -> dmog_status {
    guard(|| {
        let builder = &mut required(builder, "builder")?.builder;
        // SAFETY: the caller's contract.
        let buffer = unsafe { utf8(buffer, "buffer") }?;
        let signature = signature.map(dmog_signature::to_signature).unwrap_or_default();
        Ok(builder.add_condition(rule, buffer, signature, min_len, Some(max_len))?)
    })
}
