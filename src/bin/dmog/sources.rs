//! The arguments that name rules, and the reading of what they name.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use dmog::{Builder, Dialect, Error};

use crate::exit::Failure;

/// The values of `--dialect`.
#[derive(Clone, Copy, Debug, Default, ValueEnum)]
pub enum DialectName {
    /// Detect it for each file
    #[default]
    Auto,
    Suricata,
    Snort2,
    Snort3,
}

impl From<DialectName> for Dialect {
    fn from(name: DialectName) -> Dialect {
        match name {
            DialectName::Auto => Dialect::Auto,
            DialectName::Suricata => Dialect::Suricata,
            DialectName::Snort2 => Dialect::Snort2,
            DialectName::Snort3 => Dialect::Snort3,
        }
    }
}

/// Rules, and the host that they are meant for.
#[derive(Debug, Args)]
pub struct Sources {
    /// Rule files, folders of *.rules files, or - for standard input
    #[arg(required = true, value_name = "RULES")]
    paths: Vec<PathBuf>,
    /// Whose reading of the rule language applies
    #[arg(long, value_enum, default_value_t)]
    dialect: DialectName,
    /// A buffer that the host scans, such as payload or http.uri; repeat for each [default: all]
    #[arg(long, value_name = "BUFFER")]
    supply: Vec<String>,
}

impl Sources {
    /// Reads the rules into `builder`. Malformed ones are no failure: its diagnostics tell of them.
    pub fn read(&self, builder: &mut Builder) -> Result<(), Failure> {
        builder.set_dialect(self.dialect.into());
        for (count, name) in (1..).zip(&self.supply) {
            // One more at a time, to learn which name is the unknown one.
            let supplied = builder.set_buffers(&self.supply[..count]);
            supplied
                .map_err(|_| Failure::new(format_args!("no dialect has the buffer `{name}`")))?;
        }
        self.paths.iter().try_for_each(|path| add(builder, path))
    }
}

/// Adds a file, a folder or, for `-`, standard input. A malformed rule is no failure.
pub fn add(builder: &mut Builder, path: &Path) -> Result<(), Failure> {
    let added = if path == Path::new("-") {
        builder.add_rules(standard_input()?, "<stdin>")
    } else {
        builder.add_path(path)
    };
    match added {
        Ok(()) | Err(Error::MalformedRules(_)) => Ok(()),
        Err(error) => Err(error.into()),
    }
}

fn standard_input() -> Result<Vec<u8>, Failure> {
    /// As for a file.
    const MOST: u64 = 1 << 30;
    let mut text = Vec::new();
    let cause = match io::stdin().lock().take(MOST + 1).read_to_end(&mut text) {
        Ok(length) if length as u64 <= MOST => return Ok(text),
        Ok(_) => format!("it is larger than {MOST} bytes"),
        Err(error) => error.to_string(),
    };
    Err(Failure::new(format_args!("cannot read standard input: {cause}")))
}
