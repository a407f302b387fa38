//! Groups and transactions, against a naive reference and against rule text.

mod agreement;
mod groups;
mod transactions;

use std::ops::ControlFlow::Continue;

use crate::{Builder, Database, Dialect, Flags, Part, Scratch};

fn builder(dialect: Dialect, rules: &str) -> Builder {
    let mut builder = Builder::new();
    builder.set_dialect(dialect);
    builder.set_review(true);
    builder.add_rules(rules, "test.rules").unwrap();
    builder
}

/// The sids that a transaction reports, sorted.
fn transact(database: &Database, scratch: &mut Scratch, parts: &[Part], flags: Flags) -> Vec<u32> {
    let mut sids = Vec::new();
    let flow = database.scan_transaction(scratch, parts, flags, |found| {
        sids.push(found.sid);
        Continue(())
    });
    assert!(flow.unwrap().is_continue());
    sids.sort_unstable();
    sids
}
