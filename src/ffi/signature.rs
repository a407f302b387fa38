//! Signatures given as pieces and gaps, with no rule text.

use libc::size_t;

use super::arguments::{array, free, handle, output, required};
use super::status::{CallFailure, dmog_status, guard};
use crate::{Chain, Error, Gap, Piece, Signature};

/// As the greatest gap before a piece: no bound.
pub const DMOG_GAP_UNBOUNDED: i32 = 0x7fff_ffff;

/// Piece flag: ASCII letters match in either case.
pub const DMOG_PIECE_CASELESS: u32 = 1;

/// Chains that must all occur in the same data, in any order; a chain is literal pieces in order,
/// with a gap before each. With no piece, a signature is unfiltered.
///
/// The caller frees it with `dmog_signature_free`. One thread may change it at a time, and any
/// number may pass it as `const` while none does.
#[derive(Default)]
pub struct dmog_signature {
    /// The chains that take no more pieces.
    pub(super) closed: Vec<Chain>,
    /// The chain that the next piece joins, if it does not start one.
    pub(super) open: Option<Chain>,
}

impl dmog_signature {
    pub(super) fn to_signature(&self) -> Signature {
        self.closed.iter().chain(&self.open).cloned().collect()
    }
}

/// Makes an empty signature.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_signature_new(out: *mut *mut dmog_signature) -> dmog_status {
    guard(|| {
        // SAFETY: the caller's contract.
        unsafe { output(out, "out") }?.write(handle(dmog_signature::default()));
        Ok(())
    })
}

/// Makes the next piece the first of a new chain. The first piece of all needs no such call.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_signature_start_chain(
    signature: Option<&mut dmog_signature>,
) -> dmog_status {
    guard(|| {
        let signature = required(signature, "signature")?;
        signature.closed.extend(signature.open.take());
        Ok(())
    })
}

/// Adds a literal of 1 to 2^20 bytes to the current chain. `flags` is 0 or `DMOG_PIECE_CASELESS`.
///
/// From `min_gap` to `max_gap` bytes lie between the end of the previous piece and the start of this
/// one; for a chain's first piece they count from the start of the data. Each is at most 2^30, but
/// `max_gap` may be `DMOG_GAP_UNBOUNDED`. A negative gap lets a piece overlap the previous one, so
/// long as it ends later. `dmog_builder_add_signature` checks these limits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_signature_add_piece(
    signature: Option<&mut dmog_signature>,
    min_gap: i32,
    max_gap: i32,
    bytes: *const u8,
    len: size_t,
    flags: u32,
) -> dmog_status {
    guard(|| {
        let signature = required(signature, "signature")?;
        // SAFETY: the caller's contract.
        let bytes = unsafe { array(bytes, len, "bytes") }?;
        let piece = match flags {
            0 => Piece::exact(bytes),
            DMOG_PIECE_CASELESS => Piece::caseless(bytes),
            _ => return Err(CallFailure::flags(flags)),
        };
        let gap = match max_gap {
            DMOG_GAP_UNBOUNDED => Gap::at_least(min_gap),
            _ => Gap::between(min_gap, max_gap),
        };
        signature.open = Some(match signature.open.take() {
            Some(chain) => chain.then(gap, piece),
            None => Chain::new(gap, piece),
        });
        Ok(())
    })
}

/// Ends the current chain, and lets at most `max_gap` bytes of data follow its last piece: 0 puts
/// that piece at the very end. Gives `DMOG_ERROR_SIGNATURE` if the chain has no piece.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_signature_anchor_end(
    signature: Option<&mut dmog_signature>,
    max_gap: u32,
) -> dmog_status {
    guard(|| {
        let signature = required(signature, "signature")?;
        let empty = || Error::InvalidSignature("the chain has no piece to anchor".into());
        let chain = signature.open.take().ok_or_else(empty)?;
        signature.closed.push(chain.ends_within(max_gap));
        Ok(())
    })
}

/// Frees a signature.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_signature_free(signature: *mut dmog_signature) {
    // SAFETY: the caller's contract.
    unsafe { free(signature) }
}
