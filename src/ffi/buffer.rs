//! Lets C look up a buffer's id, and list the buffers that a database's rules read.

use libc::{c_char, size_t};

use super::arguments::{output, required, utf8};
use super::database::dmog_db;
use super::status::{CallFailure, dmog_status, guard};
use super::view::View;
use crate::{Buffer, BufferId};

/// The id of the packet or stream payload.
pub const DMOG_BUFFER_PAYLOAD: u32 = 0;

#[allow(dead_code, reason = "Rust 1.85 does not count a use in an unnamed constant")]
const _: () = assert!(DMOG_BUFFER_PAYLOAD == BufferId::PAYLOAD.0);

/// A buffer that some rule of a database reads, and so one that the host should supply.
#[repr(C)]
pub struct dmog_buffer {
    /// The id under which it is scanned.
    pub id: u32,
    /// 1 if a rule is keyed to it, and 0 if it only serves to reject in a transaction.
    pub is_keyed: u32,
    /// The canonical name, such as "dns.query;dotprefix".
    pub name: *const c_char,
    /// The name of the bytes before any transform, such as "dns.query".
    pub base: *const c_char,
    /// What the host applies to the base, in order, each as "name" or "name:arguments".
    pub transforms: *const *const c_char,
    /// How many transforms there are.
    pub transform_count: size_t,
}

fn view(buffer: &Buffer) -> View<dmog_buffer> {
    let texts = [buffer.name(), buffer.base()].into_iter().chain(buffer.transforms());
    View::of_list(&Vec::from_iter(texts), |list| dmog_buffer {
        id: buffer.id().0,
        is_keyed: buffer.is_keyed().into(),
        name: list[0],
        base: list[1],
        transforms: list[2..].as_ptr(),
        transform_count: list.len() - 2,
    })
}

/// Looks up a buffer's id, under any dialect's spelling or a name of the caller's own that this
/// database uses. A dialect's buffer that no rule uses has an id all the same, and its scans report
/// nothing. Any other name gives `DMOG_ERROR_BUFFER`.
///
/// An id means the same name in every database of the process, so it may be kept across a reload.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_db_buffer(
    db: Option<&dmog_db>,
    name: *const c_char,
    out: *mut u32,
) -> dmog_status {
    guard(|| {
        // SAFETY: the caller's contract.
        let (name, out) = unsafe { (utf8(name, "name")?, output(out, "out")?) };
        out.write(
            required(db, "db")?.database.buffer(name).map_err(|_| CallFailure::buffer(name))?.0,
        );
        Ok(())
    })
}

/// How many buffers `dmog_db_buffer_at` lists.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_db_buffer_count(db: Option<&dmog_db>) -> size_t {
    db.map_or(0, |db| db.database.all_buffers().len())
}

/// Gives the buffer with this index, counted from 0: the payload, then the other keyed buffers, and
/// then those that only a transaction checks. The index is not its id. It lasts as long as `db`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_db_buffer_at(
    db: Option<&dmog_db>,
    index: size_t,
    out: *mut *const dmog_buffer,
) -> dmog_status {
    guard(|| {
        let db = required(db, "db")?;
        // SAFETY: the caller's contract.
        let out = unsafe { output(out, "out") }?;
        let buffer = db.views.buffers.get(db.database.all_buffers(), index, view);
        out.write(buffer.ok_or_else(|| CallFailure::unknown("buffer with index", index))?);
        Ok(())
    })
}
