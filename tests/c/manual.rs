//! The C examples in the manual.

use std::fs;

use crate::toolchain::{project, run};

/// Runs each fenced C block of a page that is a whole program, and gives what each printed.
fn outputs(page: &str) -> Vec<String> {
    let text = fs::read_to_string(project(page)).unwrap();
    let blocks = text.split("```c\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("example.c");
    let programs = blocks.filter(|block| block.contains("int main("));
    programs
        .map(|program| {
            fs::write(&source, program).unwrap();
            run(&source)
        })
        .collect()
}

#[test]
fn the_readme_example_finds_its_rule() {
    assert_eq!(outputs("README.md"), ["candidate: sid 1000001\n"]);
}
