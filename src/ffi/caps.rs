//! Lets C cap a scan's work and a stream's memory, and count the candidates that the caps cause.

use super::arguments::required;
use super::builder::dmog_builder;
use super::scan::dmog_scratch;
use super::status::{CallFailure, dmog_status, guard};
use crate::Scratch;

/// Cap: the most bytes that `dmog_stream_memory` may give for a stream. It must be 128 or more.
pub const DMOG_CAP_STREAM_MEMORY: u32 = 1;
/// Cap: the work of following gaps. A block or a stream of n bytes may take the cap times (n + 64)
/// steps. The linear pass that finds the literals is not counted.
pub const DMOG_CAP_WORK_PER_BYTE: u32 = 2;

/// Sets a `DMOG_CAP_` for the databases that are built from now on. A `value` of 0 turns it off, as
/// each is by default. Past a cap, the rules that would cost more are reported with `capped` set in
/// their `dmog_match`, so no match is lost.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_builder_set_cap(
    builder: Option<&mut dmog_builder>,
    cap: u32,
    value: u64,
) -> dmog_status {
    guard(|| {
        let builder = &mut required(builder, "builder")?.builder;
        let value = Some(value).filter(|&value| value != 0);
        Ok(match cap {
            DMOG_CAP_STREAM_MEMORY => {
                builder.set_stream_memory_cap(value.map(|it| it.try_into().unwrap_or(usize::MAX)))
            }
            DMOG_CAP_WORK_PER_BYTE => {
                builder.set_work_cap(value.map(|it| it.try_into().unwrap_or(u32::MAX)))
            }
            _ => return Err(CallFailure::unknown("cap", cap)),
        }?)
    })
}

/// How many capped candidates all scans with this scratch have reported. From the callback of a scan
/// that uses the scratch, it gives 0.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_scratch_capped_count(scratch: Option<&dmog_scratch>) -> u64 {
    scratch.and_then(|scratch| scratch.0.peek(Scratch::capped_count)).unwrap_or(0)
}
