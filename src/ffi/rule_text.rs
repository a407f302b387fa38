//! Adding rules as text, and the settings for reading them.

use libc::{c_char, size_t};

use super::arguments::{array, file_path, required, string, utf8};
use super::builder::dmog_builder;
use super::status::{CallFailure, CallResult, DMOG_ERROR_RULES, dmog_status, guard};
use crate::{Builder, Dialect, Error, Severity};

/// Dialect: detected for each text; where that leaves a choice, every reading is allowed for.
pub const DMOG_DIALECT_AUTO: u32 = 0;
/// Dialect of Suricata.
pub const DMOG_DIALECT_SURICATA: u32 = 1;
/// Dialect of Snort 2.9.
pub const DMOG_DIALECT_SNORT2: u32 = 2;
/// Dialect of Snort 3.
pub const DMOG_DIALECT_SNORT3: u32 = 3;

/// States the `DMOG_DIALECT_` of the rules added from now on. The default is `DMOG_DIALECT_AUTO`.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_builder_set_dialect(
    builder: Option<&mut dmog_builder>,
    dialect: u32,
) -> dmog_status {
    guard(|| {
        required(builder, "builder")?.builder.set_dialect(known_dialect(dialect)?);
        Ok(())
    })
}

pub(super) fn known_dialect(dialect: u32) -> CallResult<Dialect> {
    match dialect {
        DMOG_DIALECT_AUTO => Ok(Dialect::Auto),
        DMOG_DIALECT_SURICATA => Ok(Dialect::Suricata),
        DMOG_DIALECT_SNORT2 => Ok(Dialect::Snort2),
        DMOG_DIALECT_SNORT3 => Ok(Dialect::Snort3),
        _ => Err(CallFailure::unknown("dialect", dialect)),
    }
}

/// States all the buffers that the host will scan, under any dialect's spelling; by default it scans
/// every one. Each rule added from now on is keyed to one of them, or is unfiltered.
/// A name that no dialect has gives `DMOG_ERROR_BUFFER`, and changes nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_builder_set_buffers(
    builder: Option<&mut dmog_builder>,
    names: *const *const c_char,
    count: size_t,
) -> dmog_status {
    guard(|| {
        let builder = &mut required(builder, "builder")?.builder;
        // SAFETY: the caller's contract.
        let names: Vec<&str> = unsafe {
            let names = array(names, count, "names")?.iter();
            names.map(|&name| utf8(name, "names[i]")).collect::<CallResult<_>>()?
        };
        builder.set_buffers(&names).map_err(|error| {
            let unknown = names.iter().find(|name| Builder::new().set_buffers([name]).is_err());
            unknown.map_or_else(|| error.into(), |name| CallFailure::buffer(name))
        })
    })
}

/// Sets a variable of the host's configuration, such as `HTTP_PORTS` to `[80,8080]`. The path of a
/// later `include` may use it, and groups by port use the value that it has when they are built.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_builder_set_variable(
    builder: Option<&mut dmog_builder>,
    name: *const c_char,
    value: *const c_char,
) -> dmog_status {
    guard(|| {
        let builder = &mut required(builder, "builder")?.builder;
        // SAFETY: the caller's contract.
        let (name, value) = unsafe { (utf8(name, "name")?, utf8(value, "value")?) };
        builder.set_variable(name, value);
        Ok(())
    })
}

/// Adds the rules in `len` bytes of text, which diagnostics will call `name`. It cannot include files.
///
/// After `DMOG_ERROR_RULES` the other rules stay added, and so does each malformed one whose sid can
/// be read, as an unfiltered rule.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_builder_add_rules(
    builder: Option<&mut dmog_builder>,
    text: *const c_char,
    len: size_t,
    name: *const c_char,
) -> dmog_status {
    guard(|| {
        let builder = &mut required(builder, "builder")?.builder;
        // SAFETY: the caller's contract.
        let (text, name) =
            unsafe { (array(text.cast::<u8>(), len, "text")?, string(name, "name")?) };
        reading(builder, |builder| builder.add_rules(text, &name.to_string_lossy()))
    })
}

/// Adds a file and those that it includes, or every `.rules` file in and below a folder, in the
/// order of their names. Malformed rules are treated as by `dmog_builder_add_rules`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_builder_add_path(
    builder: Option<&mut dmog_builder>,
    path: *const c_char,
) -> dmog_status {
    guard(|| {
        let builder = &mut required(builder, "builder")?.builder;
        // SAFETY: the caller's contract.
        let path = unsafe { file_path(path, "path") }?;
        reading(builder, |builder| builder.add_path(path))
    })
}

/// Runs `read`, and puts the first fault's place in the cause, for a host that logs nothing else.
fn reading(
    builder: &mut Builder,
    read: impl FnOnce(&mut Builder) -> Result<(), Error>,
) -> CallResult {
    let earlier = builder.diagnostics().len();
    read(builder).map_err(|error| {
        let first =
            builder.diagnostics()[earlier..].iter().find(|it| it.severity() == Severity::Error);
        match (&error, first) {
            (Error::MalformedRules(_), Some(it)) => {
                let (file, line, column, message) =
                    (it.file(), it.line(), it.column(), it.message());
                CallFailure::new(
                    DMOG_ERROR_RULES,
                    format_args!("{file}:{line}:{column}: {message} ({error})"),
                )
            }
            _ => error.into(),
        }
    })
}
