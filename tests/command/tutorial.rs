//! Runs the commands of docs/tutorial.md, and holds the page to what they print.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use crate::Folder;
use crate::common::project;

/// What a shell prints for `command`, on both outputs together.
fn shell(command: &str, folder: &Folder) -> String {
    let tools = Path::new(env!("CARGO_BIN_EXE_dmog")).parent().unwrap();
    let path = format!("{}:{}", tools.display(), env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("exec 2>&1\n{command}")]).env("PATH", path).current_dir(&folder.0);
    String::from_utf8(shell.output().unwrap().stdout).unwrap()
}

#[test]
fn every_command_prints_what_the_page_shows() {
    let page = fs::read_to_string(project("docs/tutorial.md")).unwrap();
    let folder = Folder::new();
    folder.write("samples/sample.pcap", fs::read(project("samples/sample.pcap")).unwrap());
    // The page again, with the real output after each command.
    let (mut fresh, mut lines, mut in_session) = (String::new(), page.split_inclusive('\n'), false);
    while let Some(line) = lines.next() {
        if let Some(command) = line.strip_prefix("$ ").filter(|_| in_session) {
            let mut command = command.to_owned();
            while command.contains("<<'END'") && !command.ends_with("\nEND\n") {
                command += lines.next().unwrap();
            }
            fresh += &format!("$ {command}{}", shell(&command, &folder));
        } else if !in_session || line == "```\n" {
            fresh += line;
            in_session = line == "```console\n";
        }
    }
    if env::var_os("DMOG_UPDATE_TUTORIAL").is_some() {
        return fs::write(project("docs/tutorial.md"), fresh).unwrap();
    }
    assert!(
        ["; it is in http.uri.raw", "too late", "status 1"].iter().all(|it| fresh.contains(it))
    );
    let diff = similar::TextDiff::from_lines(&page, &fresh).unified_diff().to_string();
    assert!(diff.is_empty(), "docs/tutorial.md is stale:\n{diff}");
}
