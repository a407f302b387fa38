//! Lets C define groups of rules on a builder, and look them up in a database.

use libc::{c_int, size_t};

use super::arguments::{array, offer, output, required};
use super::builder::dmog_builder;
use super::database::dmog_db;
use super::status::{CallFailure, dmog_status, guard};
use crate::Direction;

/// Direction: the host cannot tell, so no `flow` option leaves a rule out.
pub const DMOG_DIRECTION_UNKNOWN: u32 = 0;
/// Direction: from the client.
pub const DMOG_DIRECTION_TO_SERVER: u32 = 1;
/// Direction: from the server.
pub const DMOG_DIRECTION_TO_CLIENT: u32 = 2;

/// Adds a group of the rules with these indexes. A rule may be in any number of groups. `out` gets
/// the group's number for `dmog_db_group`, counted from 0, and may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_builder_add_group(
    builder: Option<&mut dmog_builder>,
    rules: *const u32,
    count: size_t,
    out: *mut u32,
) -> dmog_status {
    // SAFETY: the caller's contract.
    guard(|| unsafe {
        let builder = &mut required(builder, "builder")?.builder;
        offer(out, builder.add_group(array(rules, count, "rules")?.iter().copied())?);
        Ok(())
    })
}

/// Unless `derive` is 0, derives groups from the headers of all rules, for `dmog_db_port_group`. A
/// port variable that `dmog_builder_set_variable` has not set stands for every port, and one whose
/// value is no set of ports makes `dmog_builder_build` give `DMOG_ERROR_ARGUMENT`.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_builder_set_port_groups(
    builder: Option<&mut dmog_builder>,
    derive: c_int,
) -> dmog_status {
    guard(|| {
        required(builder, "builder")?.builder.set_port_groups(derive != 0);
        Ok(())
    })
}

/// Gives the group that `dmog_builder_add_group` gave this number. It lasts as long as `db`.
///
/// Every call that reads or scans a `dmog_db` takes a group, and rules keep their indexes in it.
/// Groups with the same rules have the same address.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_db_group(
    db: Option<&dmog_db>,
    number: u32,
    out: *mut *const dmog_db,
) -> dmog_status {
    guard(|| {
        let db = required(db, "db")?;
        // SAFETY: the caller's contract.
        unsafe { output(out, "out") }?.write(&db.groups[db.database.index_of_group(number)?]);
        Ok(())
    })
}

/// Gives the group for a packet, as `dmog_db_group` does, if `dmog_builder_set_port_groups` asked
/// for them. `protocol` is the IP protocol's number; where that has no ports, they are ignored.
/// `direction` is a `DMOG_DIRECTION_`.
///
/// The group has every rule whose header and `flow` direction may fit the packet, and some that do
/// not: addresses and the client's port are left to the host.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_db_port_group(
    db: Option<&dmog_db>,
    protocol: u8,
    source_port: u16,
    destination_port: u16,
    direction: u32,
    out: *mut *const dmog_db,
) -> dmog_status {
    guard(|| {
        let (db, ports) = (required(db, "db")?, [source_port, destination_port]);
        let direction = match direction {
            DMOG_DIRECTION_UNKNOWN => Direction::Unknown,
            DMOG_DIRECTION_TO_SERVER => Direction::ToServer,
            DMOG_DIRECTION_TO_CLIENT => Direction::ToClient,
            _ => return Err(CallFailure::unknown("direction", direction)),
        };
        // SAFETY: the caller's contract.
        let out = unsafe { output(out, "out") }?;
        out.write(&db.groups[db.database.index_of_port_group(protocol, ports, direction)?]);
        Ok(())
    })
}

/// 1 if scans of this database or group can report the rule with this index, and else 0.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_db_has_rule(db: Option<&dmog_db>, index: u32) -> c_int {
    db.is_some_and(|db| db.database.has_rule(index)).into()
}
