//! Contents that a host has already parsed: its windows become chains, or are tested on one buffer.

use libc::size_t;

use super::arguments::{array, free, handle, output, required};
use super::rule_text::known_dialect;
use super::scan::{DMOG_UNKNOWN_END, dmog_scratch, with_scratch};
use super::signature::dmog_signature;
use super::status::{CallFailure, dmog_status, guard};
use crate::Piece;
use crate::api::contents::{Content, Contents, Verdict};

/// Content flag: `nocase`.
pub const DMOG_CONTENT_CASELESS: u32 = 1;
/// Content flag: the window is `distance` and `within`, and not `offset` and `depth`.
pub const DMOG_CONTENT_RELATIVE: u32 = 2;
/// Content flag: `endswith`.
pub const DMOG_CONTENT_ENDS_BUFFER: u32 = 4;

/// Verdict: the host cannot match the rule on this data.
pub const DMOG_VERDICT_NO_MATCH: u32 = 0;
/// Verdict: the data holds the contents, as far as their windows can be modelled.
pub const DMOG_VERDICT_MATCH: u32 = 1;
/// Verdict: the host may take the rule up again on later data, whether or not it matches here.
pub const DMOG_VERDICT_MAY_CONTINUE: u32 = 2;

/// The positive contents of one rule in one buffer, in the order that the host evaluates them.
///
/// The caller frees it with `dmog_contents_free`. One thread may change it at a time, and any
/// number may pass it as `const` while none does.
pub struct dmog_contents(Contents);

/// Makes an empty list, with the cursor at the start of the buffer. Its windows allow for all that
/// the host of this `DMOG_DIALECT_` finds in them; `DMOG_DIALECT_AUTO` allows for every host.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_contents_new(
    dialect: u32,
    out: *mut *mut dmog_contents,
) -> dmog_status {
    guard(|| {
        let contents = Contents::new(known_dialect(dialect)?);
        // SAFETY: the caller's contract.
        unsafe { output(out, "out") }?.write(handle(dmog_contents(contents)));
        Ok(())
    })
}

/// Adds a content of 1 to 2^20 bytes, which moves the cursor to its end.
///
/// `skip` is its `offset` or `distance`, and `size` its `depth` or `within`; each is 0 if it has
/// none. `flags` are `DMOG_CONTENT_` flags. Give a content whose window is not known until run time
/// no window and no `DMOG_CONTENT_RELATIVE`, and leave a negated content out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_contents_add(
    contents: Option<&mut dmog_contents>,
    skip: i32,
    size: u32,
    bytes: *const u8,
    len: size_t,
    flags: u32,
) -> dmog_status {
    guard(|| {
        let contents = &mut required(contents, "contents")?.0;
        // SAFETY: the caller's contract.
        let bytes = unsafe { array(bytes, len, "bytes") }?;
        if flags & !(DMOG_CONTENT_CASELESS | DMOG_CONTENT_RELATIVE | DMOG_CONTENT_ENDS_BUFFER) != 0
        {
            return Err(CallFailure::flags(flags));
        }
        let has = |flag| flags & flag != 0;
        let piece = if has(DMOG_CONTENT_CASELESS) { Piece::caseless } else { Piece::exact };
        Ok(contents.add(Content {
            piece: piece(bytes),
            relative: has(DMOG_CONTENT_RELATIVE),
            skip,
            size: (size > 0).then_some(size),
            ends_buffer: has(DMOG_CONTENT_ENDS_BUFFER),
        })?)
    })
}

/// Stands for an option that may leave the cursor anywhere, such as `pcre` or `byte_jump`.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_contents_lose_cursor(contents: Option<&mut dmog_contents>) -> dmog_status {
    guard(|| {
        required(contents, "contents")?.0.lose_cursor();
        Ok(())
    })
}

/// Adds to `signature` chains that occur wherever the host finds `contents`. The next piece starts
/// a new chain.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_signature_add_contents(
    signature: Option<&mut dmog_signature>,
    contents: Option<&dmog_contents>,
) -> dmog_status {
    guard(|| {
        let signature = required(signature, "signature")?;
        let chains = required(contents, "contents")?.0.chains();
        signature.closed.extend(signature.open.take().into_iter().chain(chains));
        Ok(())
    })
}

/// Gives the `DMOG_VERDICT_` on one buffer, in time linear in its length.
///
/// `flags` is 0, or `DMOG_UNKNOWN_END` if the host may suspend a rule at the end of this data, as
/// Snort 3 does; only then can the verdict be `DMOG_VERDICT_MAY_CONTINUE`. The first test after a
/// change compiles the contents, so test 0 bytes to keep that off the packet path.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_contents_test(
    contents: Option<&dmog_contents>,
    scratch: *mut dmog_scratch,
    data: *const u8,
    len: size_t,
    flags: u32,
    out: *mut u32,
) -> dmog_status {
    guard(|| {
        let contents = &required(contents, "contents")?.0;
        if flags & !DMOG_UNKNOWN_END != 0 {
            return Err(CallFailure::flags(flags));
        }
        // SAFETY: the caller's contract.
        unsafe {
            let (data, out) = (array(data, len, "data")?, output(out, "out")?);
            with_scratch(scratch, |scratch| {
                out.write(match contents.test(scratch, data, flags != 0)? {
                    Verdict::NoMatch => DMOG_VERDICT_NO_MATCH,
                    Verdict::Match => DMOG_VERDICT_MATCH,
                    Verdict::MayContinue => DMOG_VERDICT_MAY_CONTINUE,
                });
                Ok(())
            })
        }
    })
}

/// Frees a list of contents.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_contents_free(contents: *mut dmog_contents) {
    // SAFETY: the caller's contract.
    unsafe { free(contents) }
}
