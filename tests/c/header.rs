//! `include/dmog.h`.

use std::fs;

use crate::toolchain::{compiler, project, succeed};

const GENERATED: &str = include_str!(concat!(env!("OUT_DIR"), "/dmog.h"));

#[test]
fn is_current() {
    let path = project("include/dmog.h");
    if std::env::var_os("DMOG_UPDATE_HEADER").is_some() {
        fs::write(&path, GENERATED).unwrap();
    }
    let current = fs::read_to_string(&path).unwrap() == GENERATED;
    assert!(current, "include/dmog.h is stale: run `make header`");
}

#[test]
fn documents_every_item() {
    let lines: Vec<&str> = GENERATED.lines().collect();
    let is_item = |line: &str| {
        let top_level = line.starts_with(char::is_alphabetic) && !line.starts_with("extern");
        let field = line.starts_with("  ") && line.ends_with(';') && !line.ends_with(");");
        let constant = line.starts_with("#define DMOG_")
            && line != "#define DMOG_H"
            && !line.starts_with("#define DMOG_VERSION_");
        top_level || field || constant
    };
    let items: Vec<_> = lines.windows(2).filter(|pair| is_item(pair[1])).collect();
    assert!(items.len() > 50, "only {} items were recognised", items.len());
    for pair in items {
        assert!(pair[0].ends_with("*/"), "no comment on `{}`", pair[1]);
    }
}

#[test]
fn stands_alone_in_c_and_cpp() {
    for (language, standard) in [("c", "c99"), ("c", "c17"), ("c++", "c++11"), ("c++", "c++17")] {
        let arguments = ["-fsyntax-only", "-Wshadow", "-x", language];
        succeed(compiler(standard).args(arguments).arg(project("include/dmog.h")));
    }
}
