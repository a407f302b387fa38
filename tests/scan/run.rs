//! Runs the command and reads what it printed.

use std::fs;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::craft;

/// Matches `attack`, then up to three bytes, then `dawn`, in any IP packet.
pub const ATTACK: &str = r#"alert ip any any -> any any (msg:"Attack"; content:"attack"; content:"dawn"; distance:0; within:7; sid:1;)"#;

/// A folder with `test.rules`, in which the command runs.
pub struct Folder(TempDir);

impl Folder {
    pub fn new(rules: &str) -> Folder {
        Folder(TempDir::new().unwrap()).with("test.rules", rules)
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Folder {
        fs::write(self.0.path().join(name), content).unwrap();
        self
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = dmog_scan();
        command.current_dir(&self.0).args(["-r", "test.rules"]).args(arguments);
        command
    }

    pub fn scan(&self, arguments: &[&str]) -> Run {
        Run::of(&mut self.command(arguments))
    }
}

pub fn dmog_scan() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_dmog"));
    command.arg("scan");
    command
}

/// Scans a file named `input` for JSON.
pub fn scan(rules: &str, input: impl AsRef<[u8]>, options: &[&str]) -> Run {
    Folder::new(rules).with("input", input).scan(&[options, &["--json", "input"]].concat())
}

/// Scans a capture of IP packets for JSON.
pub fn scan_packets(rules: &str, packets: &[Vec<u8>], options: &[&str]) -> Run {
    scan(rules, craft::pcap(craft::RAW, packets), options)
}

/// A rule on any packet for each list of options. The sids count from 1.
pub fn rules(options: &[impl AsRef<str>]) -> String {
    let rule = |(sid, options): (u32, &str)| {
        format!("alert ip any any -> any any ({options} sid:{sid};)\n")
    };
    (1..).zip(options.iter().map(AsRef::as_ref)).map(rule).collect()
}

/// Asserts that each buffer has exactly that value in some message.
#[track_caller]
pub fn assert_values(dialect: &str, packets: &[Vec<u8>], values: &[(&str, &str)]) {
    let options = |(buffer, value): &(&str, &str)| {
        let (bytes, length) = (value.bytes().map(|byte| format!("{byte:02x}")), value.len());
        let bound = if dialect == "suricata" { "bsize" } else { "bufferlen" };
        format!("{buffer}; content:\"|{}|\"; {bound}:{length};", Vec::from_iter(bytes).join(" "))
    };
    let run = scan_packets(
        &rules(&Vec::from_iter(values.iter().map(options))),
        packets,
        &["--dialect", dialect, "--why-not"],
    );
    let (found, misses): (Vec<_>, Vec<_>) =
        run.objects().into_iter().partition(|it| it["via"] == "transaction");
    assert!(misses.is_empty() && found.len() >= values.len(), "{misses:#?}\n{}", run.stderr);
}

#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Run {
        let output = command.output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        Run { status: output.status.code(), stdout, stderr }
    }

    pub fn objects(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Each candidate in brief: `sid via`, then `#packet` or `#line`, then `@end`.
    pub fn briefs(&self) -> Vec<String> {
        let brief = |it: &Value| {
            let place = it.get("packet").or(it.get("line")).map(|number| format!(" #{number}"));
            let end = it.get("end").map(|end| format!(" @{end}"));
            let via = it["via"].as_str().unwrap();
            format!("{} {via}{}{}", it["sid"], place.unwrap_or_default(), end.unwrap_or_default())
        };
        self.objects().iter().map(brief).collect()
    }

    /// Asserts the candidates, and the status that goes with them.
    #[track_caller]
    pub fn finds(&self, expected: &[&str]) -> &Run {
        assert_eq!(self.briefs(), expected, "{}", self.stderr);
        assert_eq!(self.status, Some(expected.is_empty().into()), "{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn says(&self, text: &str) -> &Run {
        assert!(self.stderr.contains(text), "no `{text}` in:\n{}", self.stderr);
        self
    }

    /// Asserts that nothing is said about the input named `input`.
    #[track_caller]
    pub fn has_no_trouble(&self) -> &Run {
        assert!(!self.stderr.contains("dmog: input:"), "{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn fails(&self, text: &str) -> &Run {
        assert_eq!(self.status, Some(2), "{}", self.stderr);
        self.says(text)
    }
}
