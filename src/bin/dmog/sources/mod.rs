//! The arguments that name rules, and the reading of what they name.

mod archive;
mod variable;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum, ValueHint};
use dmog::{Builder, Dialect, Error};

use crate::exit::Failure;
use crate::text;
use archive::UnpackedFile;
pub use variable::Variable;

/// The most bytes that are read from one file or pipe, as in the library.
const FILE_LIMIT: u64 = 1 << 30;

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

/// How rule files are read. Every command takes these options.
#[derive(Debug, Args)]
pub struct Reading {
    /// Whose reading of the rule language applies
    #[arg(long, value_enum, default_value_t)]
    pub dialect: DialectName,
    /// Set a variable of the headers or of an include's path, as in HOME_NET=10.0.0.0/8
    #[arg(long = "var", value_name = "NAME=VALUE", value_hint = ValueHint::Other)]
    pub variables: Vec<Variable>,
    /// Refuse an archive or a compressed rule file that unpacks to more than this
    #[arg(long, value_name = "SIZE", default_value = "256M", value_parser = text::parse_size)]
    max_unpacked: u64,
}

/// Rules that are ready to be added to a builder, more than once if need be.
pub enum RuleSource {
    /// A folder or a plain file. The library reads it, and follows its includes.
    Path(PathBuf),
    /// The texts of an archive or a pipe.
    Texts(Vec<UnpackedFile>),
}

impl Reading {
    /// Opens files, folders, archives and, for `-`, standard input.
    pub fn open(&self, paths: &[PathBuf]) -> Result<Vec<RuleSource>, Failure> {
        let open = |path: &PathBuf| {
            let name = text::input_name(path);
            self.open_one(path, &name)
                .map_err(|cause| Failure::new(format_args!("cannot read {name}: {cause}")))
        };
        paths.iter().map(open).collect()
    }

    fn open_one(&self, path: &Path, name: &str) -> io::Result<RuleSource> {
        let is_stdin = text::is_stdin(path);
        let mut input: Box<dyn Read> = match is_stdin {
            true => Box::new(io::stdin().lock()),
            false if path.is_dir() => return Ok(RuleSource::Path(path.into())),
            false => Box::new(File::open(path)?),
        };
        let mut bytes = Vec::new();
        input.by_ref().take(archive::START_LENGTH as u64).read_to_end(&mut bytes)?;
        let is_packed = archive::is_packed(&bytes);
        if !is_packed && !is_stdin && path.is_file() {
            return Ok(RuleSource::Path(path.into()));
        }
        input.take(FILE_LIMIT).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > FILE_LIMIT {
            return Err(io::Error::other(format!("it is larger than {FILE_LIMIT} bytes")));
        }
        Ok(RuleSource::Texts(match is_packed {
            true => archive::unpack(name, &bytes, self.max_unpacked)?,
            false => vec![UnpackedFile { name: name.into(), text: bytes }],
        }))
    }

    /// Adds rules to `builder`. Malformed ones are no failure: its diagnostics tell of them.
    pub fn add(&self, builder: &mut Builder, sources: &[RuleSource]) -> Result<(), Failure> {
        builder.set_dialect(self.dialect.into());
        self.variables.iter().for_each(|it| builder.set_variable(&it.name, &it.value));
        let tolerant = |added| match added {
            Err(Error::MalformedRules(_)) => Ok(()),
            other => other,
        };
        for source in sources {
            match source {
                RuleSource::Path(path) => tolerant(builder.add_path(path))?,
                RuleSource::Texts(members) => members
                    .iter()
                    .try_for_each(|it| tolerant(builder.add_rules(&it.text, &it.name)))?,
            }
        }
        Ok(())
    }
}

/// Keys the rules to these buffers, or says which name is unknown.
pub fn supply(builder: &mut Builder, buffers: &[String]) -> Result<(), Failure> {
    for (count, name) in (1..).zip(buffers) {
        // One more at a time, to learn which name is the unknown one.
        let supplied = builder.set_buffers(&buffers[..count]);
        supplied.map_err(|_| unknown_buffer(name))?;
    }
    Ok(())
}

pub fn unknown_buffer(name: &str) -> Failure {
    Failure::new(format_args!("no dialect has the buffer `{name}`"))
}

/// Rules, and the host that they are meant for.
#[derive(Debug, Args)]
pub struct RuleArguments {
    /// Rule files, folders or archives of *.rules files, or - for standard input
    #[arg(required = true, value_name = "RULES")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    reading: Reading,
    /// A buffer that the host scans, such as payload or http.uri; repeat for each [default: all]
    #[arg(long, value_name = "BUFFER")]
    supply: Vec<String>,
}

impl RuleArguments {
    /// Reads the rules into `builder`, as [`Reading::add`] does.
    pub fn read(&self, builder: &mut Builder) -> Result<(), Failure> {
        supply(builder, &self.supply)?;
        self.reading.add(builder, &self.reading.open(&self.paths)?)
    }
}
