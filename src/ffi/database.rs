//! The database.

use libc::{c_char, size_t};

use super::arguments::{free, output, required, utf8};
use super::rule::dmog_rule;
use super::status::{Failure, dmog_status, guard};
use super::view::Views;
use crate::{BufferId, Database};

/// The id of the packet or stream payload, in every database.
pub const DMOG_BUFFER_PAYLOAD: u32 = 0;
const _: () = assert!(DMOG_BUFFER_PAYLOAD == BufferId::PAYLOAD.0);

/// Compiled rules.
///
/// The caller frees it with `dmog_db_free`. Any number of threads may use it at once.
pub struct dmog_db {
    pub(super) database: Database,
    pub(super) rules: Views<dmog_rule>,
}

impl dmog_db {
    pub(super) fn new(database: Database) -> dmog_db {
        dmog_db { database, rules: Views::default() }
    }
}

/// Looks up a buffer's id in this database, under any dialect's spelling or a name given to
/// `dmog_builder_add_signature`. A dialect's buffer that no rule uses has an id all the same, and
/// its scans report nothing. Any other name gives `DMOG_ERROR_BUFFER`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_db_buffer(
    db: Option<&dmog_db>,
    name: *const c_char,
    out: *mut u32,
) -> dmog_status {
    guard(|| {
        // SAFETY: the caller's contract.
        let (name, out) = unsafe { (utf8(name, "name")?, output(out, "out")?) };
        out.write(required(db, "db")?.database.buffer(name).map_err(|_| Failure::buffer(name))?.0);
        Ok(())
    })
}

/// How many rules the database has. Their indexes count from 0, in the order added.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_db_rule_count(db: Option<&dmog_db>) -> size_t {
    db.map_or(0, |db| db.database.rules().len())
}

/// Lists the indexes of the rules with nothing to filter on, which are candidates on any data.
/// `out` gets an array of `count` items, in rising order, that lasts as long as `db`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_db_unfiltered(
    db: Option<&dmog_db>,
    out: *mut *const u32,
    count: *mut size_t,
) -> dmog_status {
    guard(|| {
        let rules = required(db, "db")?.database.unfiltered();
        // SAFETY: the caller's contract.
        let (out, count) = unsafe { (output(out, "out")?, output(count, "count")?) };
        out.write(rules.as_ptr());
        count.write(rules.len());
        Ok(())
    })
}

/// The bytes that a database holds.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_db_memory(db: Option<&dmog_db>) -> size_t {
    db.map_or(0, |db| size_of::<dmog_db>() + db.database.memory() + db.rules.memory())
}

/// Frees a database's handle, which no call may be using. Its open streams go on working.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_db_free(db: *mut dmog_db) {
    // SAFETY: the caller's contract.
    unsafe { free(db) }
}
