//! Lets C read a rule's ids, message and header, as a struct of C strings.

use std::ptr::null;

use libc::{c_char, size_t};

use super::arguments::{output, required};
use super::builder::dmog_builder;
use super::database::dmog_db;
use super::status::{CallFailure, dmog_status, guard};
use super::view::View;
use crate::Rule;

/// What a host may want to know of a rule. A string that the rule lacks is "". In the header's
/// fields, variables stay as they are written, and lists lose their white space.
#[repr(C)]
pub struct dmog_rule {
    /// The generator id: 1 unless the rule says otherwise.
    pub gid: u32,
    /// The signature id.
    pub sid: u32,
    /// The name of the buffer that the rule is keyed to, or NULL if it is unfiltered.
    pub buffer: *const c_char,
    /// The text of its `msg`, with the escapes undone. It may hold control characters.
    pub message: *const c_char,
    /// Such as "alert" or "drop".
    pub action: *const c_char,
    /// Such as "tcp" or "http".
    pub protocol: *const c_char,
    /// The addresses before the direction, such as "$HOME_NET".
    pub source: *const c_char,
    /// The ports before the direction, such as "any" or "1024:".
    pub source_port: *const c_char,
    /// "->", "<>" or "=>".
    pub direction: *const c_char,
    /// The addresses after the direction.
    pub destination: *const c_char,
    /// The ports after the direction.
    pub destination_port: *const c_char,
    /// The path of its file, or the name that was given with its text.
    pub file: *const c_char,
    /// The line on which it starts, from 1, or 0 if it has no text.
    pub line: u32,
    /// Its revision: 0 unless the rule gives a `rev`.
    pub rev: u32,
    /// The services that it names or that Snort 3 infers, with a comma between them. Snort tries
    /// such a rule on their flows, whatever the ports.
    pub services: *const c_char,
}

fn view(rule: &Rule) -> View<dmog_rule> {
    let header = rule.header();
    let services = Vec::from_iter(rule.services()).join(",");
    let texts = [
        rule.file().unwrap_or_default(),
        &services,
        rule.buffer().unwrap_or_default(),
        rule.message(),
        header.action(),
        header.protocol(),
        header.source(),
        header.source_port(),
        header.direction(),
        header.destination(),
        header.destination_port(),
    ];
    View::new(texts, |[file, services, buffer, message, action, protocol, ends @ ..]| {
        let [source, source_port, direction, destination, destination_port] = ends;
        dmog_rule {
            gid: rule.gid(),
            sid: rule.sid(),
            buffer: rule.buffer().map_or(null(), |_| buffer),
            message,
            action,
            protocol,
            source,
            source_port,
            direction,
            destination,
            destination_port,
            file,
            line: rule.line().unwrap_or(0),
            rev: rule.rev(),
            services,
        }
    })
}

/// Gives the details of the rule with this index. They last as long as `db`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_db_rule(
    db: Option<&dmog_db>,
    index: u32,
    out: *mut *const dmog_rule,
) -> dmog_status {
    guard(|| {
        let db = required(db, "db")?;
        // SAFETY: the caller's contract.
        let out = unsafe { output(out, "out") }?;
        let rule = db.views.rules.get(db.database.rules(), index as usize, view);
        out.write(rule.ok_or_else(|| CallFailure::unknown("rule with index", index))?);
        Ok(())
    })
}

/// How many rules have been added. Their indexes count from 0, and stay the same in the database.
#[unsafe(no_mangle)]
pub extern "C" fn dmog_builder_rule_count(builder: Option<&dmog_builder>) -> size_t {
    builder.map_or(0, |builder| builder.builder.rules().len())
}

/// Gives the details of the rule with this index, so that the host can choose its groups. They last
/// as long as `builder`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dmog_builder_rule(
    builder: Option<&mut dmog_builder>,
    index: u32,
    out: *mut *const dmog_rule,
) -> dmog_status {
    guard(|| {
        let dmog_builder { builder, rules, .. } = required(builder, "builder")?;
        // SAFETY: the caller's contract.
        let out = unsafe { output(out, "out") }?;
        rules.grow(builder.rules().len());
        let rule = rules.get(builder.rules(), index as usize, view);
        out.write(rule.ok_or_else(|| CallFailure::unknown("rule with index", index))?);
        Ok(())
    })
}
