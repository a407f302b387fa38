//! The C examples in the manual.

use std::fs;

use crate::toolchain::{project, run};

fn page(path: &str) -> String {
    fs::read_to_string(project(path)).unwrap()
}

/// The fenced blocks of one language.
fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    let fence = format!("```{language}\n");
    page.split(&fence).skip(1).map(|rest| rest.split("```").next().unwrap()).collect()
}

/// What each C block prints.
fn outputs(page: &str) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("example.c");
    let output = |program| {
        fs::write(&source, program).unwrap();
        run(&source)
    };
    blocks(page, "c").into_iter().map(output).collect()
}

#[test]
fn the_readme_example_finds_its_rule() {
    assert_eq!(outputs(&page("README.md")), ["candidate: sid 1000001\n"]);
}

#[test]
fn the_api_examples_print_what_the_page_shows() {
    for page in ["docs/c-api.md", "docs/embedding.md"].map(page) {
        let shown = blocks(&page, "text");
        assert!(!shown.is_empty());
        assert_eq!(outputs(&page), shown);
    }
}
