//! What several test programs share.

#![allow(dead_code, reason = "each test program uses only a part")]

use std::io::Write;
use std::ops::ControlFlow;
use std::path::PathBuf;

use dmog::{BufferId, Database, Flags, Scratch};

/// A path within the folder that `DMOG_CORPUS` names. Without one, says that the test is skipped.
pub fn corpus(path: &str) -> Option<PathBuf> {
    let Some(root) = std::env::var_os("DMOG_CORPUS").filter(|root| !root.is_empty()) else {
        let thread = std::thread::current();
        let test = thread.name().unwrap_or("a test");
        // Not `eprintln!`, whose output the harness hides when a test passes.
        let _ = writeln!(std::io::stderr(), "skipped {test}: DMOG_CORPUS is not set");
        return None;
    };
    let path = PathBuf::from(root).join(path);
    assert!(path.exists(), "DMOG_CORPUS has no {}", path.display());
    Some(path)
}

/// A path within the project.
pub fn project(path: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The sids that a block scan of the payload reports, in rising order.
pub fn candidates(database: &Database, data: &[u8]) -> Vec<u32> {
    let mut sids = Vec::new();
    let flow = database.scan(&mut Scratch::new(), BufferId::PAYLOAD, data, Flags::NONE, |found| {
        sids.push(found.sid);
        ControlFlow::Continue(())
    });
    assert!(flow.unwrap().is_continue());
    sids.sort_unstable();
    sids
}
