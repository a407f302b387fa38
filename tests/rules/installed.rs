//! Asks a real host whether it loads some rules.

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::Command;

use dmog::Dialect;

/// Gives each rule's verdict from the host under `SURICATA_PREFIX` or `SNORT_PREFIX`. Without that
/// host, says that it was not asked.
pub fn host_loads(dialect: Dialect, rules: &[String]) -> Option<Vec<bool>> {
    let variable = if dialect == Dialect::Suricata { "SURICATA_PREFIX" } else { "SNORT_PREFIX" };
    let Some(prefix) = std::env::var_os(variable).filter(|it| !it.is_empty()) else {
        // Not `eprintln!`, whose output the harness hides when a test passes.
        let _ = writeln!(std::io::stderr(), "skipped asking the host: {variable} is not set");
        return None;
    };
    let loads = if dialect == Dialect::Suricata { suricata_loads } else { snort_loads };
    Some(loads(Path::new(&prefix), tempfile::tempdir().unwrap().path(), rules))
}

fn output(command: &mut Command) -> (bool, String) {
    let output = command.output().unwrap();
    let text = [output.stdout, output.stderr].concat();
    (output.status.success(), String::from_utf8_lossy(&text).into())
}

/// Suricata reads each line by itself and names those that it refuses, so one run judges many rules.
fn suricata_loads(prefix: &Path, folder: &Path, rules: &[String]) -> Vec<bool> {
    let file = folder.join("test.rules");
    // The empty lines keep a last backslash from joining two rules.
    fs::write(&file, rules.join("\n\n\n") + "\n").unwrap();
    let mut command = Command::new(prefix.join("bin/suricata"));
    command.args(["-T", "-v", "--set", "mpm-algo=ac", "--set", "spm-algo=bm", "-l"]).arg(folder);
    let (_, log) = output(command.arg("-S").arg(&file));
    assert!(rules.is_empty() || log.contains("rule files processed"), "Suricata stopped: {log}");
    // Whether a sid is used twice depends on the other rules, which were damaged too.
    let duplicates: BTreeSet<_> = log
        .lines()
        .filter_map(|line| line.split_once("Duplicate signature \"")?.1.strip_suffix('"'))
        .collect();
    let refused: BTreeSet<usize> = log
        .lines()
        .filter_map(|line| line.rsplit_once("test.rules at line ")?.1.parse().ok())
        .collect();
    let is_skipped = |rule: &str| rule.starts_with([' ', '\t', '#']);
    let loads = |(index, rule): (usize, &String)| {
        !is_skipped(rule) && (!refused.contains(&(3 * index + 1)) || duplicates.contains(&**rule))
    };
    rules.iter().enumerate().map(loads).collect()
}

/// Snort 3 gives up at some faults and loses its place at others, so each rule gets a run.
fn snort_loads(prefix: &Path, folder: &Path, rules: &[String]) -> Vec<bool> {
    let (file, configuration) = (folder.join("test.rules"), folder.join("snort.lua"));
    let defaults = prefix.join("etc/snort/snort_defaults.lua");
    let text = format!(
        "HOME_NET = '10.0.0.0/8'\nEXTERNAL_NET = '!$HOME_NET'\ndofile('{}')\n\
         ips = {{ variables = default_variables }}\n",
        defaults.display()
    );
    fs::write(&configuration, text).unwrap();
    let run = |rule: &str| {
        fs::write(&file, format!("{rule}\n")).unwrap();
        let mut command = Command::new(prefix.join("bin/snort"));
        // Its libdaq is usually under the same prefix, where the loader does not look.
        command.env("LD_LIBRARY_PATH", prefix.join("lib"));
        output(command.arg("-c").arg(&configuration).arg("-R").arg(&file))
    };
    // A Snort that does not start would seem to refuse every rule.
    let (is_valid, log) = run("");
    assert!(is_valid, "Snort stopped: {log}");
    let loads = |rule: &String| {
        let (is_valid, log) = run(rule);
        is_valid && log.contains("total rules loaded: 1")
    };
    rules.iter().map(loads).collect()
}
