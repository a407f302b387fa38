//! Prints candidates, as text or JSON.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};

use dmog::Rule;
use serde_json::Value;

use super::input::Extent;
use super::progress::ProgressLine;
use super::transactions::Supply;
use super::why_not::{Sight, WhyNot};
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
    /// In the buffers of one message of an application protocol.
    Transaction,
    /// In a decoded HTTP body, of which a host may inspect any section as a buffer.
    Body,
    File,
    Line,
    /// It has nothing to filter on.
    Unfiltered,
}

impl Via {
    /// Whether the bytes were put together from packets, and `offset` and the like were ignored.
    pub fn has_unknown_bounds(self) -> bool {
        matches!(self, Via::Stream | Via::Rescan | Via::Body)
    }

    fn name(self) -> &'static str {
        match self {
            Via::Packet => "packet",
            Via::IpPayload => "ip-payload",
            Via::Stream => "stream",
            Via::Rescan => "rescan",
            Via::Transaction => "transaction",
            Via::Body => "body",
            Via::File => "file",
            Via::Line => "line",
            Via::Unfiltered => "unfiltered",
        }
    }
}

/// Where in its input a candidate is.
#[derive(Clone, Copy)]
pub enum Whereabouts<'a> {
    Packet(u64, &'a Route),
    Line(u64),
    Anywhere,
}

#[derive(Clone, Copy)]
pub struct Candidate<'a> {
    pub rule: u32,
    pub via: Via,
    pub place: Whereabouts<'a>,
    /// One past the last byte of the match, counted in what `via` names.
    pub end: Option<u64>,
    pub capped: bool,
}

/// Owns the terminal while inputs are scanned. An error in writing is kept until [`Reporter::pause`].
pub struct Reporter<'a> {
    rules: &'a [Rule],
    /// For each rule, whether `--sid` lets it be reported.
    wanted: &'a [bool],
    why_not: Option<WhyNot<'a>>,
    json: bool,
    out: BufWriter<StdoutLock<'static>>,
    on_terminal: bool,
    error: Option<io::Error>,
    progress: ProgressLine,
    /// For each rule that has been reported, its part of a line.
    labels: Vec<Option<Box<str>>>,
    candidates: u64,
    capped: u64,
    inputs: u64,
    input: String,
    input_label: String,
    extent: Extent,
}

impl<'a> Reporter<'a> {
    pub fn new(
        rules: &'a [Rule],
        wanted: &'a [bool],
        why_not: Option<WhyNot<'a>>,
        json: bool,
    ) -> Reporter<'a> {
        Reporter {
            rules,
            wanted,
            why_not,
            json,
            out: output::stdout(),
            on_terminal: io::stdout().is_terminal(),
            error: None,
            progress: ProgressLine::new(),
            labels: vec![None; rules.len()],
            candidates: 0,
            capped: 0,
            inputs: 0,
            input: String::new(),
            input_label: String::new(),
            extent: Extent::default(),
        }
    }

    pub fn candidates(&self) -> u64 {
        self.candidates
    }

    /// How many of the candidates a cap has made.
    pub fn capped(&self) -> u64 {
        self.capped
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

    /// Whether [`Reporter::observe`] has a use for what it is shown.
    pub fn is_observing(&self) -> bool {
        self.why_not.is_some()
    }

    pub fn observe(&mut self, sight: &Sight<'_>) {
        if let Some(why_not) = &mut self.why_not {
            why_not.observe(&self.input, sight);
        }
    }

    /// Tells why the other rules are no candidates, if that was asked for.
    pub fn print_misses(&mut self, supply: Option<&Supply<'_>>) -> Result<(), Failure> {
        self.why_not.iter().try_for_each(|it| it.print(&mut self.out, supply, self.json))?;
        self.end_input()?;
        for line in self.why_not.iter().flat_map(WhyNot::untested) {
            output::note(format_args!("dmog: {line}"));
        }
        Ok(())
    }

    pub fn report(&mut self, candidate: Candidate<'_>) {
        if !self.wanted[candidate.rule as usize] {
            return;
        }
        if let Some(why_not) = &mut self.why_not {
            why_not.note_candidate(candidate.rule, candidate.via);
        }
        self.candidates += 1;
        self.capped += u64::from(candidate.capped);
        if self.on_terminal {
            self.progress.erase();
        }
        if self.error.is_none() {
            let (rule, json) = (&self.rules[candidate.rule as usize], self.json);
            let label =
                self.labels[candidate.rule as usize].get_or_insert_with(|| label(rule, json));
            let buffer =
                rule.buffer().filter(|_| matches!(candidate.place, Whereabouts::Packet(..)));
            let buffer = buffer.filter(|&name| name != "payload");
            let write = if json { write_json } else { write_text };
            self.error = write(&mut self.out, &self.input_label, label, buffer, candidate).err();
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

fn write_text(
    out: &mut impl Write,
    input: &str,
    rule: &str,
    buffer: Option<&str>,
    it: Candidate<'_>,
) -> io::Result<()> {
    match it.place {
        Whereabouts::Packet(number, route) => {
            write!(out, "{input}: packet {number}: {rule} {route}")?
        }
        Whereabouts::Line(number) => write!(out, "{input}: line {number}: {rule}")?,
        Whereabouts::Anywhere => write!(out, "{input}: {rule}")?,
    }
    write!(out, " ({}", it.via.name())?;
    if let Some(buffer) = buffer {
        write!(out, ", in {}", text::safe(buffer))?;
    }
    if let Some(end) = it.end {
        write!(out, ", ends at {end}")?;
    }
    out.write_all(if it.capped { b", capped)\n" } else { b")\n" })
}

/// Written by hand for speed. Users' text comes quoted, and the rest needs no escapes.
fn write_json(
    out: &mut impl Write,
    input: &str,
    rule: &str,
    buffer: Option<&str>,
    it: Candidate<'_>,
) -> io::Result<()> {
    write!(out, r#"{{{rule},"input":{input},"via":"{}""#, it.via.name())?;
    match it.place {
        Whereabouts::Packet(number, route) => {
            let (protocol, [from, to]) = (route.protocol_name(), route.addresses);
            write!(out, r#","packet":{number},"protocol":"{protocol}""#)?;
            write!(out, r#","source":"{from}","destination":"{to}""#)?;
            if let Some([from, to]) = route.ports {
                write!(out, r#","source_port":{from},"destination_port":{to}"#)?;
            }
        }
        Whereabouts::Line(number) => write!(out, r#","line":{number}"#)?,
        Whereabouts::Anywhere => {}
    }
    if let Some(buffer) = buffer {
        write!(out, r#","buffer":{}"#, quoted(buffer))?;
    }
    if let Some(end) = it.end {
        write!(out, r#","end":{end}"#)?;
    }
    out.write_all(if it.capped { b",\"capped\":true}\n" } else { b"}\n" })
}
