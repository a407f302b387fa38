//! The bytes to scan, all in memory: packets or lines, and the flows that the packets make.

use std::collections::HashMap;
use std::fmt::Display;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;

use crate::capture::{self, Decoder, Packet, Reader, Troubles};
use crate::common::Failure;
use crate::common::table::{figure, whole};
use crate::text::safe;

#[derive(Default)]
pub struct Traffic {
    bytes: Vec<u8>,
    /// Where each buffer lies in `bytes`. None is empty.
    buffers: Vec<Range<usize>>,
    /// Which of `buffers` each flow has. Lines make no flows.
    flows: Vec<Range<usize>>,
}

impl Traffic {
    pub fn read(paths: &[PathBuf], lines: bool) -> Result<Traffic, Failure> {
        let mut traffic = Traffic::default();
        for path in paths {
            let fault =
                |cause: &dyn Display| Failure::Error(format!("{}: {cause}", path.display()));
            let file = contents(path).map_err(|error| fault(&error))?;
            match (lines, capture::is_capture(&file)) {
                (false, true) => traffic.add_capture(&file, path),
                (true, false) => traffic.add_lines(&file),
                (false, false) => return Err(fault(&"not pcap or pcapng; for text, use --lines")),
                (true, true) => return Err(fault(&"a capture has no lines; leave out --lines")),
            }
        }
        if traffic.bytes.is_empty() {
            return Err(Failure::Error("the inputs hold no data to scan".into()));
        }
        Ok(traffic)
    }

    pub fn add_flow(&mut self, packets: &[Vec<u8>]) {
        let first = self.buffers.len();
        packets.iter().for_each(|packet| self.add_buffer(packet));
        self.flows.push(first..self.buffers.len());
    }

    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    /// Such as `55 MB in 97,396 packets of 4,802 flows`.
    pub fn describe(&self) -> String {
        let size = match self.size() {
            bytes @ ..1_000_000 => format!("{} bytes", whole(bytes)),
            bytes => format!("{} MB", figure(bytes as f64 / 1e6)),
        };
        let buffers = whole(self.buffers.len());
        match self.flows.len() {
            0 => format!("{size} in {buffers} lines"),
            flows => format!("{size} in {buffers} packets of {} flows", whole(flows)),
        }
    }

    pub fn buffers(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.slices(&self.buffers)
    }

    /// Each flow as its packets.
    pub fn flows(&self) -> impl ExactSizeIterator<Item = impl Iterator<Item = &[u8]>> {
        self.flows.iter().map(|flow| self.slices(&self.buffers[flow.clone()]))
    }

    /// Each flow as one buffer.
    pub fn joined_flows(&self) -> impl Iterator<Item = &[u8]> {
        let span =
            |flow: &Range<usize>| self.buffers[flow.start].start..self.buffers[flow.end - 1].end;
        self.flows.iter().map(move |flow| &self.bytes[span(flow)])
    }

    fn slices(&self, ranges: &[Range<usize>]) -> impl ExactSizeIterator<Item = &[u8]> {
        ranges.iter().map(|range| &self.bytes[range.clone()])
    }

    fn add_buffer(&mut self, data: &[u8]) {
        if !data.is_empty() {
            self.buffers.push(self.bytes.len()..self.bytes.len() + data.len());
            self.bytes.extend(data);
        }
    }

    fn add_lines(&mut self, text: &[u8]) {
        for line in text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(text).split(|&it| it == b'\n') {
            self.add_buffer(line.strip_suffix(b"\r").unwrap_or(line));
        }
    }

    /// A flow is one direction between two endpoints, in the order captured.
    fn add_capture(&mut self, file: &[u8], path: &Path) {
        let (mut indexes, mut flows, mut latest) = (HashMap::new(), Vec::<Vec<_>>::new(), 0);
        let mut add = |packet: &Packet<'_>, _: &mut Troubles| {
            // The innermost layer comes first, and those around it would repeat its bytes.
            let innermost = std::mem::replace(&mut latest, packet.number) != packet.number;
            if innermost && !packet.payload.is_empty() {
                let index = *indexes.entry(packet.route).or_insert(flows.len());
                flows.resize_with(indexes.len(), Vec::new);
                flows[index].push(packet.payload.to_vec());
            }
        };
        let (mut reader, mut decoder) = (Reader::new(file), Decoder::default());
        let mut notes = loop {
            match reader.next_frame() {
                Ok(Some(frame)) => decoder.decode(&frame, &mut add),
                Ok(None) => break Vec::new(),
                Err(error) => break vec![error.to_string()],
            }
        };
        if !decoder.finish(&mut add).lines().is_empty() {
            notes.push("some packets were not decoded in full; `dmog scan` says why".into());
        }
        for note in notes {
            eprintln!("note: {}", safe(&format!("{}: {note}", path.display())));
        }
        flows.iter().for_each(|flow| self.add_flow(flow));
    }
}

fn contents(path: &Path) -> std::io::Result<Vec<u8>> {
    let file = std::fs::read(path)?;
    if !file.starts_with(b"\x1f\x8b") {
        return Ok(file);
    }
    let mut plain = Vec::new();
    MultiGzDecoder::new(&file[..]).read_to_end(&mut plain)?;
    Ok(plain)
}
