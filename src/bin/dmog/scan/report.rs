//! Prints candidates, as text or JSON.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};

use dmog::Rule;
use serde_json::Value;

use super::input::Extent;
use super::progress::Progress;
use crate::capture::Route;
use crate::exit::Failure;
use crate::{output, text};

/// How a candidate was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Via {
    /// In the payload of one packet.
    Packet,
    /// In the bytes after the IP header, which Snort tests for `ip` rules.
    IpPayload,
    /// In a TCP stream, and in no packet alone.
    Stream,
    /// In a reading of a TCP stream whose segments conflict, came late or hold urgent data.
    Rescan,
    File,
    Line,
    /// It has nothing to filter on.
    Unfiltered,
}

impl Via {
    fn name(self) -> &'static str {
        match self {
            Via::Packet => "packet",
            Via::IpPayload => "ip-payload",
            Via::Stream => "stream",
            Via::Rescan => "rescan",
            Via::File => "file",
            Via::Line => "line",
            Via::Unfiltered => "unfiltered",
        }
    }
}

/// Where in its input a candidate is.
#[derive(Clone, Copy)]
pub enum Place<'a> {
    Packet(u64, &'a Route),
    Line(u64),
    Anywhere,
}

#[derive(Clone, Copy)]
pub struct Candidate<'a> {
    pub rule: u32,
    pub via: Via,
    pub place: Place<'a>,
    /// One past the last byte of the match, counted in what `via` names.
    pub end: Option<u64>,
}

/// Owns the terminal while inputs are scanned. An error in writing is kept until [`Reporter::pause`].
pub struct Reporter<'a> {
    rules: &'a [Rule],
    json: bool,
    out: BufWriter<StdoutLock<'static>>,
    on_terminal: bool,
    error: Option<io::Error>,
    progress: Progress,
    /// For each rule that has been reported, its part of a line.
    labels: Vec<Option<Box<str>>>,
    candidates: u64,
    inputs: u64,
    input: String,
    input_label: String,
    extent: Extent,
}

impl<'a> Reporter<'a> {
    pub fn new(rules: &'a [Rule], json: bool) -> Reporter<'a> {
        Reporter {
            rules,
            json,
            out: output::stdout(),
            on_terminal: io::stdout().is_terminal(),
            error: None,
            progress: Progress::new(),
            labels: vec![None; rules.len()],
            candidates: 0,
            inputs: 0,
            input: String::new(),
            input_label: String::new(),
            extent: Extent::default(),
        }
    }

    pub fn candidates(&self) -> u64 {
        self.candidates
    }

    /// How many rules have been candidates.
    pub fn rules_found(&self) -> u64 {
        self.labels.iter().flatten().count() as u64
    }

    pub fn inputs(&self) -> u64 {
        self.inputs
    }

    pub fn begin_input(&mut self, name: String, extent: Extent) {
        self.input_label = if self.json { quoted(&name) } else { text::safe(&name).into() };
        (self.input, self.extent) = (name, extent);
        self.inputs += 1;
    }

    /// Leaves the terminal clear for other messages.
    pub fn end_input(&mut self) -> Result<(), Failure> {
        self.progress.erase();
        Ok(self.error.take().map_or_else(|| self.out.flush(), Err)?)
    }

    /// Says something about the present input on standard error.
    pub fn note(&mut self, message: impl Display) -> Result<(), Failure> {
        self.end_input()?;
        output::note(format_args!("dmog: {}: {message}", self.input));
        Ok(())
    }

    /// To be called before each read, which on a pipe may wait for long.
    pub fn pause(&mut self) -> Result<(), Failure> {
        let watched = self.on_terminal || self.extent.size.is_none();
        if self.error.is_some() || (watched && !self.out.buffer().is_empty()) {
            self.end_input()?;
        }
        if self.progress.is_due() {
            self.progress.draw(self.inputs, &self.extent, self.candidates);
        }
        Ok(())
    }

    pub fn report(&mut self, candidate: Candidate<'_>) {
        self.candidates += 1;
        if self.on_terminal {
            self.progress.erase();
        }
        if self.error.is_none() {
            let (rule, json) = (&self.rules[candidate.rule as usize], self.json);
            let label =
                self.labels[candidate.rule as usize].get_or_insert_with(|| label(rule, json));
            let write = if json { write_json } else { write_text };
            self.error = write(&mut self.out, &self.input_label, label, candidate).err();
        }
    }
}

fn quoted(text: &str) -> String {
    text::safe_json(&Value::from(text).to_string()).into()
}

fn label(rule: &Rule, json: bool) -> Box<str> {
    let (gid, sid, message) = (rule.gid(), rule.sid(), rule.message());
    match json {
        true => format!(r#""gid":{gid},"sid":{sid},"message":{}"#, quoted(message)).into(),
        false => format!("[{gid}:{sid}] {}", text::safe(message)).trim_end().into(),
    }
}

fn write_text(out: &mut impl Write, input: &str, rule: &str, it: Candidate<'_>) -> io::Result<()> {
    match it.place {
        Place::Packet(number, route) => write!(out, "{input}: packet {number}: {rule} {route}")?,
        Place::Line(number) => write!(out, "{input}: line {number}: {rule}")?,
        Place::Anywhere => write!(out, "{input}: {rule}")?,
    }
    match it.end {
        Some(end) => writeln!(out, " ({}, ends at {end})", it.via.name()),
        None => writeln!(out, " ({})", it.via.name()),
    }
}

/// Written by hand for speed. Users' text comes quoted, and the rest needs no escapes.
fn write_json(out: &mut impl Write, input: &str, rule: &str, it: Candidate<'_>) -> io::Result<()> {
    write!(out, r#"{{{rule},"input":{input},"via":"{}""#, it.via.name())?;
    match it.place {
        Place::Packet(number, route) => {
            let (protocol, [from, to]) = (route.protocol_name(), route.addresses);
            write!(out, r#","packet":{number},"protocol":"{protocol}""#)?;
            write!(out, r#","source":"{from}","destination":"{to}""#)?;
            if let Some([from, to]) = route.ports {
                write!(out, r#","source_port":{from},"destination_port":{to}"#)?;
            }
        }
        Place::Line(number) => write!(out, r#","line":{number}"#)?,
        Place::Anywhere => {}
    }
    if let Some(end) = it.end {
        write!(out, r#","end":{end}"#)?;
    }
    out.write_all(b"}\n")
}
