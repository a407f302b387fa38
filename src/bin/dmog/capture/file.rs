//! Reads the frames of pcap and pcapng files, one record at a time.

use std::fmt;
use std::io::{self, Read};

use pcap_parser::{self as pcap, Block, Linktype, PcapHeader};

use super::Trouble;

/// How many bytes [`is_capture`] needs.
pub const MAGIC_LENGTH: usize = 4;
/// Far above any snap length: a longer record is damage, and must not be allocated.
const RECORD_LIMIT: usize = 16 << 20;
const INTERFACE_LIMIT: usize = 1 << 16;
const SECTION_MAGIC: [u8; 4] = pcap::SHB_MAGIC.to_be_bytes();
const OBSOLETE_PACKET_BLOCK: u32 = 2;
const PCAP_HEADER_LENGTH: usize = 24;
/// No record of either format is shorter.
const LEAD_LENGTH: usize = 12;

/// Whether a file that starts so is pcap or pcapng.
pub fn is_capture(start: &[u8]) -> bool {
    start.starts_with(&SECTION_MAGIC) || pcap_version(start).is_some()
}

/// If `start` has a pcap magic number, the version field that must follow it.
fn pcap_version(start: &[u8]) -> Option<[u8; 4]> {
    match start.first_chunk()? {
        [0xd4, 0xc3, 0xb2, 0xa1] | [0x4d, 0x3c, 0xb2, 0xa1] | [0x34, 0xcd, 0xb2, 0xa1] => {
            Some([2, 0, 4, 0])
        }
        [0xa1, 0xb2, 0xc3, 0xd4] | [0xa1, 0xb2, 0x3c, 0x4d] => Some([0, 2, 0, 4]),
        _ => None,
    }
}

/// One captured frame.
pub struct Frame<'a> {
    /// From 1, as Wireshark counts.
    pub number: u64,
    pub seconds: u64,
    /// The link type and the bytes, unless the record is damaged.
    pub content: Result<(Linktype, &'a [u8]), Trouble>,
}

/// Why the rest of a file cannot be read.
#[derive(Debug)]
pub struct ReadError {
    cause: ReadFault,
    offset: u64,
    frames: u64,
}

#[derive(Debug)]
enum ReadFault {
    CutOff,
    Io(io::Error),
    Damaged(String),
}

impl From<io::Error> for ReadFault {
    fn from(error: io::Error) -> ReadFault {
        ReadFault::Io(error)
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cause {
            ReadFault::CutOff => f.write_str("the capture is cut off")?,
            ReadFault::Io(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                f.write_str("the compressed capture is cut off")?;
            }
            ReadFault::Io(error) => write!(f, "cannot read on ({error})")?,
            ReadFault::Damaged(how) => write!(f, "the capture is damaged ({how})")?,
        }
        write!(f, " in the record at byte {}", self.offset)?;
        match self.frames {
            0 => f.write_str(", before any packet"),
            frames => write!(f, "; the results go up to packet {frames}"),
        }
    }
}

enum FileFormat {
    Pcap(PcapHeader),
    Pcapng { big_endian: bool },
}

struct Interface {
    link: Linktype,
    ticks_a_second: u64,
}

/// Reads a capture, or several that are joined end to end. It never waits for more than one
/// record, so that a live pipe works.
pub struct Reader<R> {
    input: R,
    format: Option<FileFormat>,
    interfaces: Vec<Interface>,
    record: Vec<u8>,
    /// Of the record in the file.
    offset: u64,
    frames: u64,
}

impl<R: Read> Reader<R> {
    pub fn new(input: R) -> Reader<R> {
        let (interfaces, record) = (Vec::new(), Vec::new());
        Reader { input, format: None, interfaces, record, offset: 0, frames: 0 }
    }

    /// The next frame, or `None` at the end of the file.
    pub fn next_frame(&mut self) -> Result<Option<Frame<'_>>, ReadError> {
        match self.load_frame_record() {
            Ok(false) => Ok(None),
            Ok(true) => {
                self.frames += 1;
                let (seconds, content) = match self.parse_frame() {
                    Some((seconds, link, data)) => (seconds, Ok((link, data))),
                    None => (0, Err(Trouble::DamagedRecord)),
                };
                Ok(Some(Frame { number: self.frames, seconds, content }))
            }
            Err(cause) => Err(ReadError { cause, offset: self.offset, frames: self.frames }),
        }
    }

    /// Reads records until one holds a frame. Gives `false` at the end of the file.
    fn load_frame_record(&mut self) -> Result<bool, ReadFault> {
        loop {
            self.offset += self.record.len() as u64;
            self.record.clear();
            match self.load(LEAD_LENGTH) {
                Err(ReadFault::CutOff) if self.record.is_empty() => return Ok(false),
                loaded => loaded?,
            }
            self.detect_format()?;
            let is_frame = match &self.format {
                None => return Err(ReadFault::Damaged("its byte order is unknown".into())),
                Some(FileFormat::Pcapng { .. }) => self.load_block()?,
                Some(FileFormat::Pcap(_)) if self.record.len() == PCAP_HEADER_LENGTH => false,
                Some(FileFormat::Pcap(header)) => {
                    let header_length = if header.is_modified_format() { 24 } else { 16 };
                    self.load(header_length + self.word(8) as usize)?;
                    true
                }
            };
            if is_frame {
                return Ok(true);
            }
        }
    }

    /// Notices the start of a file or section.
    fn detect_format(&mut self) -> Result<(), ReadFault> {
        let lead = &self.record;
        let order = &lead[8..LEAD_LENGTH];
        let big_endian = order == pcap::BOM_MAGIC.to_be_bytes();
        if lead.starts_with(&SECTION_MAGIC)
            && (big_endian || order == pcap::BOM_MAGIC.to_le_bytes())
        {
            self.format = Some(FileFormat::Pcapng { big_endian });
            self.interfaces.clear();
        } else if pcap_version(lead).is_some_and(|it| self.offset == 0 || lead[4..8] == it) {
            self.load(PCAP_HEADER_LENGTH)?;
            self.format =
                pcap::parse_pcap_header(&self.record).ok().map(|it| FileFormat::Pcap(it.1));
        }
        Ok(())
    }

    /// Reads the rest of a pcapng block, and says whether it holds a frame.
    fn load_block(&mut self) -> Result<bool, ReadFault> {
        let length = self.word(4) as usize;
        if length < LEAD_LENGTH {
            return Err(ReadFault::Damaged(format!("a block claims {length} bytes")));
        }
        self.load(length)?;
        if self.word(length - 4) as usize != length {
            return Err(ReadFault::Damaged("the two lengths of a block differ".into()));
        }
        if self.word(0) == pcap::IDB_MAGIC {
            let Some(Block::InterfaceDescription(block)) = self.block() else {
                return Err(ReadFault::Damaged("an interface block is malformed".into()));
            };
            let ticks_a_second = block.ts_resolution().unwrap_or(1_000_000);
            let interface = Interface { link: block.linktype, ticks_a_second };
            if self.interfaces.len() == INTERFACE_LIMIT {
                return Err(ReadFault::Damaged(format!(
                    "it has over {INTERFACE_LIMIT} interfaces"
                )));
            }
            self.interfaces.push(interface);
        }
        Ok(matches!(self.word(0), pcap::EPB_MAGIC | pcap::SPB_MAGIC | OBSOLETE_PACKET_BLOCK))
    }

    /// Reads until the record has `length` bytes.
    fn load(&mut self, length: usize) -> Result<(), ReadFault> {
        if length > RECORD_LIMIT {
            return Err(ReadFault::Damaged(format!("a record claims {length} bytes")));
        }
        let missing = length - self.record.len();
        if self.input.by_ref().take(missing as u64).read_to_end(&mut self.record)? < missing {
            return Err(ReadFault::CutOff);
        }
        Ok(())
    }

    fn is_big_endian(&self) -> bool {
        match &self.format {
            Some(FileFormat::Pcap(header)) => header.is_bigendian(),
            Some(FileFormat::Pcapng { big_endian }) => *big_endian,
            None => false,
        }
    }

    fn word(&self, at: usize) -> u32 {
        let bytes = std::array::from_fn(|index| self.record[at + index]);
        if self.is_big_endian() { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
    }

    fn block(&self) -> Option<Block<'_>> {
        let parse = if self.is_big_endian() { pcap::parse_block_be } else { pcap::parse_block_le };
        Some(parse(&self.record).ok()?.1)
    }

    fn parse_frame(&self) -> Option<(u64, Linktype, &[u8])> {
        if let Some(FileFormat::Pcap(header)) = &self.format {
            let parse = match (header.is_modified_format(), header.is_bigendian()) {
                (true, _) => pcap::parse_pcap_frame_modified,
                (false, true) => pcap::parse_pcap_frame_be,
                (false, false) => pcap::parse_pcap_frame,
            };
            let frame = parse(&self.record).ok()?.1;
            // The high bits of the field describe the frame check sequence.
            return Some((frame.ts_sec.into(), Linktype(header.network.0 & 0xffff), frame.data));
        }
        let (interface, [high, low], data, length) = match self.block()? {
            Block::EnhancedPacket(it) => (it.if_id, [it.ts_high, it.ts_low], it.data, it.caplen),
            Block::SimplePacket(it) => (0, [0, 0], it.data, it.origlen),
            // The obsolete packet block is an enhanced one with a 16-bit interface number.
            Block::Unknown(it) => {
                let data = it.data.get(20..)?;
                let first = self.word(8);
                let interface = if self.is_big_endian() { first >> 16 } else { first & 0xffff };
                (interface, [self.word(12), self.word(16)], data, self.word(20))
            }
            _ => return None,
        };
        let interface = self.interfaces.get(interface as usize)?;
        let seconds = (u64::from(high) << 32 | u64::from(low)) / interface.ticks_a_second;
        Some((seconds, interface.link, data.get(..length as usize).unwrap_or(data)))
    }
}
