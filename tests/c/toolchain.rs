//! Compiles and runs C and C++ against the shared library of this build.

use std::path::{Path, PathBuf};
use std::process::Command;

/// A file of the project.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The compiler for a standard such as `c99` or `c++11`, with every warning an error.
pub fn compiler(standard: &str) -> Command {
    let mut command = cc::Build::new()
        .cargo_metadata(false)
        .emit_rerun_if_env_changed(false)
        .target(env!("DMOG_TARGET"))
        .host(env!("DMOG_TARGET"))
        .opt_level(0)
        .debug(true)
        .cpp(standard.contains("++"))
        .include(project("include"))
        .get_compiler()
        .to_command();
    command.arg(format!("-std={standard}")).args(["-Wall", "-Wextra", "-Werror", "-pedantic"]);
    command
}

/// Runs a command that must succeed, and gives what it printed.
pub fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
    assert!(output.status.success(), "{command:?}: {}\n{stdout}{stderr}", output.status);
    stdout.into()
}

/// Builds a program, runs it in an empty folder, and gives what it printed.
pub fn run(source: &Path) -> String {
    // Cargo puts the libraries beside the test programs.
    let libraries = std::env::current_exe().unwrap().parent().unwrap().to_owned();
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let program = folder.path().join("program");
    let standard = if source.extension().unwrap() == "cpp" { "c++11" } else { "c99" };
    let mut link = compiler(standard);
    link.arg(source).arg("-L").arg(&libraries).args(["-ldmog", "-pthread", "-o"]).arg(&program);
    succeed(&mut link);
    // Cargo's own search path starts with a folder that may hold an older build.
    succeed(Command::new(&program).env("LD_LIBRARY_PATH", libraries).current_dir(&folder))
}
