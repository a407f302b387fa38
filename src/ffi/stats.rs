//! Statistics, read by id so that later releases can add more.

use super::arguments::{output, required};
use super::builder::{
    DMOG_ORIENTATION_AUTO, DMOG_ORIENTATION_DEGENERACY, DMOG_ORIENTATION_THRESHOLD,
};
use super::database::dmog_db;
use super::status::{CallFailure, dmog_status, guard};
use super::stream::dmog_stream;
use crate::{BufferId, Orientation};

/// Statistic: the rules keyed to the buffer.
pub const DMOG_STAT_RULES: u32 = 1;
/// Statistic: their chains.
pub const DMOG_STAT_CHAINS: u32 = 2;
/// Statistic: their distinct literals.
pub const DMOG_STAT_LITERALS: u32 = 3;
/// Statistic: the edges of the dictionary graph, one for each distinct run of pieces between
/// unbounded gaps, but for lone pieces at the start of a chain.
pub const DMOG_STAT_EDGES: u32 = 4;
/// Statistic: the graph's degeneracy.
pub const DMOG_STAT_DEGENERACY: u32 = 5;
/// Statistic: the longest suffix chain. No more literals than this end at one byte.
pub const DMOG_STAT_LSC: u32 = 6;
/// Statistic: the `DMOG_ORIENTATION_` that runs, which is never `DMOG_ORIENTATION_AUTO`.
pub const DMOG_STAT_ORIENTATION: u32 = 7;
/// Statistic: the bytes that the buffer's part of the database holds.
pub const DMOG_STAT_MEMORY: u32 = 8;
/// Statistic: the most steps that any data can cost for a byte, amortised, with no flags and no cap.
pub const DMOG_STAT_WORST_WORK_PER_BYTE: u32 = 9;
/// Statistic: the most that `dmog_stream_memory` can give, with no flags and no cap.
pub const DMOG_STAT_WORST_STREAM_MEMORY: u32 = 10;

/// Reads one `DMOG_STAT_` of a buffer. It walks the buffer's rules, so keep it off the packet path.
/// The figures follow the engine, and a later release may give others for the same rules.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_db_stat(
    db: Option<&dmog_db>,
    buffer: u32,
    statistic: u32,
    out: *mut u64,
) -> dmog_status {
    guard(|| {
        // SAFETY: the caller's contract.
        let out = unsafe { output(out, "out") }?;
        let stats = required(db, "db")?.database.stats(BufferId(buffer))?;
        out.write(match statistic {
            DMOG_STAT_RULES => stats.rules as u64,
            DMOG_STAT_CHAINS => stats.chains as u64,
            DMOG_STAT_LITERALS => stats.literals as u64,
            DMOG_STAT_EDGES => stats.edges as u64,
            DMOG_STAT_DEGENERACY => stats.degeneracy as u64,
            DMOG_STAT_LSC => stats.lsc as u64,
            DMOG_STAT_ORIENTATION => u64::from(match stats.orientation {
                Orientation::Auto => DMOG_ORIENTATION_AUTO,
                Orientation::Degeneracy => DMOG_ORIENTATION_DEGENERACY,
                Orientation::Threshold => DMOG_ORIENTATION_THRESHOLD,
            }),
            DMOG_STAT_MEMORY => stats.memory as u64,
            DMOG_STAT_WORST_WORK_PER_BYTE => stats.worst_case.steps_per_byte,
            DMOG_STAT_WORST_STREAM_MEMORY => {
                stats.worst_case.stream_memory.saturating_add(size_of::<dmog_stream>() as u64)
            }
            _ => return Err(CallFailure::unknown("statistic", statistic)),
        });
        Ok(())
    })
}
