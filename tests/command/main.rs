//! What a rule writer does with the command: archives, diagnostics, snapshots and the tutorial.

#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;

mod archives;
mod check;
mod reports;
mod snapshots;
#[cfg(target_os = "linux")]
mod tutorial;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

/// A rule that looks for `word`.
fn rule(sid: u32, word: &str) -> String {
    format!("alert tcp any any -> any any (content:\"{word}\"; sid:{sid};)\n")
}

/// A folder in which the command runs.
struct Folder(TempDir);

impl Folder {
    fn new() -> Folder {
        Folder(TempDir::new().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Folder {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Asserts the exit status, and gives standard output and standard error.
    #[track_caller]
    fn dmog(&self, arguments: &str, status: i32) -> (String, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_dmog"));
        let output = command.args(arguments.split(' ')).current_dir(&self.0).output().unwrap();
        let [out, said] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        assert_eq!(output.status.code(), Some(status), "dmog {arguments}\n{out}{said}");
        (out, said)
    }

    /// Asserts the exit status, and a part of standard error.
    #[track_caller]
    fn says(&self, arguments: &str, status: i32, text: &str) {
        let (_, said) = self.dmog(arguments, status);
        assert!(said.contains(text), "no `{text}` in:\n{said}");
    }
}
