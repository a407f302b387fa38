//! The builder's life in C: make it, add signatures, build a database, and free it.
//!
//! The calls that add rule text are in [`rule_text`](super::rule_text).

use libc::c_char;

use super::arguments::{free, handle, offer, output, required, utf8};
use super::database::dmog_db;
use super::diagnostic::dmog_diagnostic;
use super::rule::dmog_rule;
use super::scan::scan_flags;
use super::signature::dmog_signature;
use super::status::{CallFailure, dmog_status, guard};
use super::view::ViewCache;
use crate::{Builder, Orientation};

/// Orientation: whichever has the lower bound on the cost of a byte. The default.
pub const DMOG_ORIENTATION_AUTO: u32 = 0;
/// Orientation for sparse dictionaries, as real rules are.
pub const DMOG_ORIENTATION_DEGENERACY: u32 = 1;
/// Orientation for dense dictionaries.
pub const DMOG_ORIENTATION_THRESHOLD: u32 = 2;

/// Collects rules and signatures, and compiles them.
///
/// The caller frees it with `dmog_builder_free`. One thread may use it at a time.
#[derive(Default)]
pub struct dmog_builder {
    pub(super) builder: Builder,
    pub(super) diagnostics: ViewCache<dmog_diagnostic>,
    pub(super) rules: ViewCache<dmog_rule>,
}

/// Makes a builder with no rules.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_builder_new(out: *mut *mut dmog_builder) -> dmog_status {
    guard(|| {
        // SAFETY: the caller's contract.
        unsafe { output(out, "out") }?.write(handle(dmog_builder::default()));
        Ok(())
    })
}

/// Forces a `DMOG_ORIENTATION_` on the stream matcher. The reports are the same under each.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_builder_set_orientation(
    builder: Option<&mut dmog_builder>,
    orientation: u32,
) -> dmog_status {
    guard(|| {
        required(builder, "builder")?.builder.set_orientation(match orientation {
            DMOG_ORIENTATION_AUTO => Orientation::Auto,
            DMOG_ORIENTATION_DEGENERACY => Orientation::Degeneracy,
            DMOG_ORIENTATION_THRESHOLD => Orientation::Threshold,
            _ => return Err(CallFailure::unknown("orientation", orientation)),
        });
        Ok(())
    })
}

/// Adds a copy of `signature` as a rule with no text.
///
/// `buffer` is "payload", a buffer of any dialect, or a name of the caller's own. `out` gets the
/// index under which the rule is reported, and may be NULL. On an error nothing is added.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_builder_add_signature(
    builder: Option<&mut dmog_builder>,
    buffer: *const c_char,
    gid: u32,
    sid: u32,
    signature: Option<&dmog_signature>,
    out: *mut u32,
) -> dmog_status {
    guard(|| {
        let builder = &mut required(builder, "builder")?.builder;
        // SAFETY: the caller's contract.
        let buffer = unsafe { utf8(buffer, "buffer") }?;
        let signature = required(signature, "signature")?.to_signature();
        let rule = builder.add_signature(buffer, gid, sid, signature)?;
        // SAFETY: the caller's contract.
        unsafe { offer(out, rule) };
        Ok(())
    })
}

/// Compiles `buffer`, or with NULL every buffer, for scans and streams with exactly these `flags`.
/// Otherwise the first one that uses them does so, which can take many milliseconds.
///
/// Call it once for each combination. `DMOG_SKIP_UNFILTERED` needs no compiling. The name is a
/// dialect's, or that of a signature already added.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_builder_declare_flags(
    builder: Option<&mut dmog_builder>,
    buffer: *const c_char,
    flags: u32,
) -> dmog_status {
    guard(|| {
        let builder = &mut required(builder, "builder")?.builder;
        // SAFETY: the caller's contract.
        let name = (!buffer.is_null()).then(|| unsafe { utf8(buffer, "buffer") }).transpose()?;
        let declared = builder.declare_flags(name, scan_flags(flags)?);
        declared.map_err(|_| CallFailure::buffer(name.unwrap_or_default()))
    })
}

/// Compiles all that has been added. The builder stays the caller's, and can go on to take more.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_builder_build(
    builder: Option<&mut dmog_builder>,
    out: *mut *mut dmog_db,
) -> dmog_status {
    guard(|| {
        // SAFETY: the caller's contract.
        let out = unsafe { output(out, "out") }?;
        out.write(handle(dmog_db::new(required(builder, "builder")?.builder.build()?)));
        Ok(())
    })
}

/// Frees a builder and its diagnostics. The databases that it built live on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_builder_free(builder: *mut dmog_builder) {
    // SAFETY: the caller's contract.
    unsafe { free(builder) }
}
