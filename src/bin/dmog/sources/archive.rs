//! Takes the rule files out of a compressed file, a tar archive or a zip archive, in memory.
//!
//! Nothing is written to disk, so the paths and links in an archive can do no harm.

use std::io::{self, Cursor, Read};
use std::path::Path;

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use zip::CompressionMethod;
use zip::read::ZipFile;

use crate::compression::Compression;

/// How many bytes [`is_packed`] needs: the first block of a tar archive.
pub const START_LENGTH: usize = 512;

/// A text of rules, and what diagnostics call it.
pub struct UnpackedFile {
    pub name: String,
    pub text: Vec<u8>,
}

/// Whether a file that starts so is for [`unpack`].
pub fn is_packed(start: &[u8]) -> bool {
    Compression::of(start).is_some() || is_tar(start) || is_zip(start)
}

fn is_tar(start: &[u8]) -> bool {
    matches!(start.get(257..263), Some(b"ustar\0" | b"ustar ")) && start[..257].contains(&0)
}

fn is_zip(start: &[u8]) -> bool {
    start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06")
}

/// The `*.rules` files of an archive in the order of their names, or the one text of a file that
/// is only compressed. It fails once more than `limit` bytes have been unpacked.
pub fn unpack(name: &str, packed: &[u8], limit: u64) -> io::Result<Vec<UnpackedFile>> {
    let mut allowance = UnpackLimit { limit, used: 0 };
    let mut members = if is_zip(packed) {
        zip_members(packed, &mut allowance)?
    } else {
        let source = match Compression::of(packed) {
            Some(compression) => compression.unpack(packed),
            None => Box::new(packed),
        };
        let mut source = Limited(source, &mut allowance);
        let mut text = Vec::new();
        source.by_ref().take(START_LENGTH as u64).read_to_end(&mut text)?;
        if !is_tar(&text) {
            source.read_to_end(&mut text)?;
            return Ok(vec![UnpackedFile { name: name.into(), text }]);
        }
        tar_members(Cursor::new(text).chain(source))?
    };
    if members.is_empty() {
        return Err(io::Error::other("the archive has no *.rules file"));
    }
    members.sort_by(|a, b| Path::new(&a.name).cmp(Path::new(&b.name)));
    let names: Vec<_> = members.iter().map(|it| file_name(it.name.as_bytes()).to_vec()).collect();
    for member in &mut members {
        pass_over_includes(&mut member.text, &names);
        member.name = format!("{name}/{}", member.name.trim_start_matches("./"));
    }
    Ok(members)
}

fn tar_members(source: impl Read) -> io::Result<Vec<UnpackedFile>> {
    let mut archive = tar::Archive::new(source);
    let mut members = Vec::new();
    for entry in archive.entries()? {
        let mut entry = entry?;
        let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        if entry.header().entry_type().is_file() && is_rule_file(&name) {
            let mut text = Vec::new();
            if (entry.read_to_end(&mut text)? as u64) < entry.size() {
                return Err(io::Error::other(format!("the archive is cut off in {name}")));
            }
            members.push(UnpackedFile { name, text });
        }
    }
    // The compressor's checksum comes after the end of the archive.
    io::copy(&mut archive.into_inner(), &mut io::sink())?;
    Ok(members)
}

fn zip_members(packed: &[u8], allowance: &mut UnpackLimit) -> io::Result<Vec<UnpackedFile>> {
    let mut archive = zip::ZipArchive::new(Cursor::new(packed))?;
    let mut members = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index_raw(index)?;
        let name = entry.name().replace('\\', "/");
        if entry.is_file() && is_rule_file(&name) {
            let text = unzip(entry, allowance);
            let text = text.map_err(|cause| io::Error::other(format!("{name}: {cause}")))?;
            members.push(UnpackedFile { name, text });
        }
    }
    Ok(members)
}

fn unzip(entry: ZipFile<'_, impl Read>, allowance: &mut UnpackLimit) -> io::Result<Vec<u8>> {
    let checksum = entry.crc32();
    let source: Box<dyn Read> = match entry.compression() {
        _ if entry.encrypted() => return Err(io::Error::other("it is encrypted")),
        CompressionMethod::STORE => Box::new(entry),
        CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(entry)),
        _ => return Err(io::Error::other("it is compressed with another method than deflate")),
    };
    let (mut source, mut text) = (CrcReader::new(source), Vec::new());
    Limited(&mut source, allowance).read_to_end(&mut text)?;
    if source.crc().sum() != checksum {
        return Err(io::Error::other("its checksum is wrong"));
    }
    Ok(text)
}

/// As in a folder, hidden files are left out: archivers add some that end in `.rules`.
fn is_rule_file(path: &str) -> bool {
    let is_hidden = |part: &str| part.starts_with('.') && part != "." && part != "..";
    path.to_ascii_lowercase().ends_with(".rules") && !path.split('/').any(is_hidden)
}

fn file_name(path: &[u8]) -> &[u8] {
    path.rsplit(|&byte| byte == b'/').next().unwrap_or(path)
}

/// Turns each `include` of another member into a comment, since every member is read anyway.
fn pass_over_includes(text: &mut [u8], members: &[Vec<u8>]) {
    for line in text.split_mut(|&byte| byte == b'\n') {
        let Some(rest) = line.trim_ascii_start().strip_prefix(b"include") else { continue };
        let mut words = rest.split(|byte| byte.is_ascii_whitespace() || *byte == b'"');
        let path = words.find(|word| !word.is_empty()).unwrap_or_default();
        if members.iter().any(|name| name == file_name(path)) {
            line[0] = b'#';
        }
    }
}

struct UnpackLimit {
    limit: u64,
    used: u64,
}

/// A reader that fails once its allowance is used up. Sizes that an archive states may be lies.
struct Limited<'a, R>(R, &'a mut UnpackLimit);

impl<R: Read> Read for Limited<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Limited(source, UnpackLimit { limit, used }) = self;
        let length = source.read(buffer)?;
        *used += length as u64;
        if used > limit {
            let cause =
                format!("it unpacks to more than {limit} bytes; --max-unpacked allows more");
            return Err(io::Error::other(cause));
        }
        Ok(length)
    }
}
