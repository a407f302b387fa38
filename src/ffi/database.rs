//! The handle of a database, which also serves for its groups.
//!
//! C gets a group as a borrowed `dmog_db`. So a database makes a handle for each of its groups when
//! it is built, and owns them.

use std::sync::Arc;
use std::sync::atomic::AtomicPtr;

use libc::size_t;

use super::arguments::{output, required};
use super::buffer::dmog_buffer;
use super::callback;
use super::rule::dmog_rule;
use super::status::{dmog_status, guard};
use super::view::ViewCache;
use crate::Database;

/// Compiled rules, or one group of them. Any number of threads may use it at once.
///
/// The caller frees a database with `dmog_db_free`. A group belongs to its database.
pub struct dmog_db {
    pub(super) database: Database,
    pub(super) views: Arc<Listings>,
    /// One for each of the database's distinct groups.
    pub(super) groups: Box<[dmog_db]>,
    is_group: bool,
    /// Not NULL once a callback has freed it: the next in its thread's list, or itself if it is last.
    pub(super) next_to_free: AtomicPtr<dmog_db>,
}

/// What C has asked to read. A database shares it with its groups.
#[derive(Default)]
pub(super) struct Listings {
    pub(super) rules: ViewCache<dmog_rule>,
    pub(super) buffers: ViewCache<dmog_buffer>,
}

impl dmog_db {
    pub(super) fn new(database: Database) -> dmog_db {
        let views = Arc::<Listings>::default();
        let handle = |database, groups, is_group| {
            let (views, next_to_free) = (views.clone(), AtomicPtr::default());
            dmog_db { database, views, groups, is_group, next_to_free }
        };
        let groups = database.distinct_groups().iter();
        let groups = groups.map(|group| handle(group.clone(), Box::default(), true)).collect();
        handle(database, groups, false)
    }
}

/// How many rules the database has. Their indexes count from 0, in the order added. A group
/// gives its database's count, and `dmog_db_has_rule` tells which rules are its own.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_db_rule_count(db: Option<&dmog_db>) -> size_t {
    db.map_or(0, |db| db.database.rules().len())
}

/// Lists the indexes of the unfiltered rules: they have nothing to filter on, and so are candidates
/// on all data. `out` gets an array of `count` items, in rising order, that lasts as long as `db`.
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

/// The bytes that a database holds, with its groups. For a group, those that it keeps alive.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_db_memory(db: Option<&dmog_db>) -> size_t {
    db.map_or(0, |db| {
        let views = size_of::<Listings>() + db.views.rules.memory() + db.views.buffers.memory();
        size_of::<dmog_db>() * (1 + db.groups.len()) + db.database.memory() + views
    })
}

/// Frees a database and its groups, which no other thread may be using. Their open streams go on
/// working. From a callback, this takes effect as the thread's outermost scan ends. It ignores a group.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_db_free(db: *mut dmog_db) {
    // SAFETY: the caller's contract.
    unsafe {
        if db.as_ref().is_some_and(|db| !db.is_group) {
            callback::free_after_scans(db);
        }
    }
}
