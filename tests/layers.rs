//! Holds each part of `src/` to the parts that it may use, as docs/architecture.md lists them.

use std::fs;
use std::path::Path;

/// Each layer, and the layers that it may use. A module belongs to the longest name that it starts
/// with. A layer may use only those above it, so there can be no cycle.
const LAYERS: &[(&str, &[&str])] = &[
    ("util", &[]),
    ("signature", &[]),
    ("syntax", &["util"]),
    ("lower", &["syntax", "signature", "util"]),
    ("engine::literal", &["util"]),
    ("engine::paper", &["util"]),
    ("engine::dictionary", &["engine::literal", "engine::paper", "signature", "util"]),
    ("engine::stream", &["engine::dictionary", "engine::literal", "engine::paper", "util"]),
    ("engine::block", &["engine::dictionary", "engine::literal", "engine::paper", "util"]),
    (
        "engine",
        &[
            "engine::block",
            "engine::stream",
            "engine::dictionary",
            "engine::literal",
            "engine::paper",
            "signature",
            "util",
        ],
    ),
    ("api", &["engine", "engine::paper", "lower", "syntax", "signature", "util"]),
    ("ffi", &["api"]),
];

/// A name that is in no layer is one that the crate's root re-exports, which is the public API.
fn layer_of(module: &[String]) -> &'static str {
    let path = module.join("::") + "::";
    let names = LAYERS.iter().map(|&(name, _)| name);
    names
        .filter(|name| path.starts_with(&format!("{name}::")))
        .max_by_key(|it| it.len())
        .unwrap_or("api")
}

/// The paths in `code` that start with `crate` or `super`, with braces expanded.
fn paths_in(code: &str) -> Vec<Vec<String>> {
    let code: String =
        code.lines().flat_map(|line| [line.split("//").next().unwrap(), " "]).collect();
    let spaced =
        ["{", "}", ",", "::"].iter().fold(code, |it, mark| it.replace(mark, &format!(" {mark} ")));
    let separates = |c: char| !(c.is_alphanumeric() || "_{},:".contains(c));
    let mut words = spaced.split(separates).filter(|word| !word.is_empty()).peekable();
    let mut paths = Vec::new();
    while let Some(word) = words.next() {
        if matches!(word, "crate" | "super") && words.peek() == Some(&"::") {
            read_path(&mut words, vec![word.to_owned()], &mut paths);
        }
    }
    paths
}

fn read_path<'a>(
    words: &mut std::iter::Peekable<impl Iterator<Item = &'a str>>,
    mut path: Vec<String>,
    paths: &mut Vec<Vec<String>>,
) {
    while words.next_if_eq(&"::").is_some() {
        if words.next_if_eq(&"{").is_none() {
            path.extend(words.next().map(str::to_owned));
            continue;
        }
        while let Some(word) = words.next().filter(|&word| word != "}") {
            if word != "," {
                read_path(words, [&path[..], &[word.to_owned()]].concat(), paths);
            }
        }
        return;
    }
    paths.push(path);
}

/// What the code of `module` uses against the table.
fn breaches(module: &[String], code: &str) -> Vec<String> {
    let own = layer_of(module);
    let (_, allowed) = LAYERS.iter().find(|(name, _)| *name == own).unwrap();
    let code = code.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let absolute = paths_in(code).into_iter().map(|path| {
        let up = path.iter().take_while(|word| *word == "super").count();
        if up == 0 {
            path[1..].to_vec()
        } else {
            [&module[..module.len() - up], &path[up..]].concat()
        }
    });
    absolute
        .filter(|path| layer_of(path) != own && !allowed.contains(&layer_of(path)))
        .map(|path| format!("{} uses {}", module.join("::"), path.join("::")))
        .collect()
}

fn check(path: &Path, module: &[String], found: &mut Vec<String>) {
    if path.extension().is_some_and(|it| it == "rs") {
        found.extend(breaches(module, &fs::read_to_string(path).unwrap()));
    }
    for entry in fs::read_dir(path).into_iter().flatten() {
        let path = entry.unwrap().path();
        match path.file_stem().unwrap().to_str().unwrap() {
            // The command is a crate of its own, which the compiler holds to the public API.
            "bin" | "lib" | "tests" => {}
            "mod" => check(&path, module, found),
            name => {
                let listed = LAYERS.iter().any(|&(layer, _)| layer == name);
                assert!(listed || !module.is_empty(), "{name} is not in the table of layers");
                check(&path, &[module, &[name.to_owned()]].concat(), found);
            }
        }
    }
}

#[test]
fn each_layer_uses_only_what_it_may() {
    let mut found = Vec::new();
    check(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut found);
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn the_manual_lists_the_same_layers() {
    let page = include_str!("../docs/architecture.md");
    let names = |cell: &str| {
        let quoted = cell.split('`').skip(1).step_by(2);
        let module = |path: &str| path.trim_end_matches(".rs").trim_matches('/').replace('/', "::");
        Vec::from_iter(quoted.map(module)).join(" ")
    };
    let rows = page.lines().skip_while(|line| !line.starts_with("| In `src/`")).skip(2);
    let listed = rows.take_while(|row| !row.starts_with("| `bin/")).map(|row| {
        let cells = Vec::from_iter(row.split('|'));
        (names(cells[1]), names(cells[3]))
    });
    let enforced = LAYERS.iter().map(|(layer, allowed)| (layer.to_string(), allowed.join(" ")));
    assert_eq!(Vec::from_iter(listed), Vec::from_iter(enforced));
}

#[test]
fn the_layers_have_no_cycle() {
    for (index, (layer, allowed)) in LAYERS.iter().enumerate() {
        for used in *allowed {
            assert!(LAYERS[..index].iter().any(|(name, _)| name == used), "{layer} uses {used}");
        }
    }
}

#[test]
fn breaches_are_seen_however_they_are_written() {
    let module = ["lower", "plan"].map(String::from);
    let code = "use crate::{syntax::Dialect, engine::{Mode, paper::peel}};\n\
                fn f() { super::super::api::g(super::span::Span, crate::Error) } // crate::ffi";
    let used = ["engine::Mode", "engine::paper::peel", "api::g", "Error"];
    assert_eq!(breaches(&module, code), used.map(|path| format!("lower::plan uses {path}")));
}
