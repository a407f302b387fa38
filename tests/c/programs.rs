//! The programs in `c-tests/`.

use crate::toolchain::{project, run};

macro_rules! programs {
    ($($name:ident: $file:literal,)*) => {
        $(#[test]
        fn $name() {
            run(&project(concat!("c-tests/", $file)));
        })*
    };
}

programs! {
    caps: "caps.c",
    contents: "contents.c",
    groups: "groups.c",
    lifecycle: "lifecycle.c",
    misuse: "misuse.c",
    rules: "rules.c",
    signatures: "signatures.c",
    stats: "stats.c",
    streams: "streams.c",
    threads: "threads.cpp",
    transactions: "transactions.c",
}
