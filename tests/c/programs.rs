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
    signatures: "signatures.c",
}
