//! Turns a buffer's plain value into what a rule behind transforms sees.
//!
//! The library does most transforms. The command adds those that need a hash or a decompressor.

use std::borrow::Cow;
use std::io::Read;

use dmog::{Buffer, BufferId, Database, Transform};
use flate2::read::{GzDecoder, ZlibDecoder};
use md5::Md5;
use sha1::Sha1;
use sha2::{Digest, Sha256};

use super::scanner::Bounds;
use crate::text::parse_size;

/// Suricata's default for `max-size`, and the most that it allows.
const DEFAULT_UNPACKED: u64 = 1 << 10;
const MOST_UNPACKED: u64 = 16 << 20;

/// All the transforms of one buffer.
pub struct Transforms {
    steps: Vec<Stage>,
    /// `pcrexform`, `domain` and `tld` keep some part of a value. The whole is scanned in its place,
    /// with unknown bounds.
    pub bounds: Bounds,
}

enum Stage {
    Library(Transform),
    Hash(fn(&[u8]) -> Vec<u8>),
    Unpack { is_gzip: bool, limit: u64 },
}

impl Transforms {
    /// `None` if one of them cannot be done.
    pub fn of(buffer: &Buffer) -> Option<Transforms> {
        let mut all = Transforms { steps: Vec::new(), bounds: Bounds::Exact };
        for text in buffer.transforms() {
            let (name, arguments) = text.split_once(':').unwrap_or((text, ""));
            let step = match name {
                "pcrexform" | "domain" | "tld" => {
                    all.bounds = Bounds::Unknown;
                    continue;
                }
                // These work byte by byte, so they are safe even where the whole stands in for a
                // part.
                "to_lowercase" | "to_uppercase" | "strip_whitespace" => {
                    Stage::Library(Transform::new(text)?)
                }
                _ if all.bounds == Bounds::Unknown => return None,
                "to_md5" => Stage::Hash(|data| Md5::digest(data).to_vec()),
                "to_sha1" => Stage::Hash(|data| Sha1::digest(data).to_vec()),
                "to_sha256" => Stage::Hash(|data| Sha256::digest(data).to_vec()),
                "gunzip" | "zlib_deflate" => {
                    let stated = arguments.strip_prefix("max-size ").map(parse_size);
                    let limit = stated.unwrap_or(Ok(DEFAULT_UNPACKED)).ok()?.min(MOST_UNPACKED);
                    Stage::Unpack { is_gzip: name == "gunzip", limit }
                }
                _ => Stage::Library(Transform::new(text)?),
            };
            all.steps.push(step);
        }
        Some(all)
    }

    /// The buffers that rules make from `base` by transforms that can be done.
    pub fn derived_from(database: &Database, base: BufferId) -> Vec<(&Buffer, Transforms)> {
        let is_derived =
            |it: &&Buffer| it.id() != base && database.buffer(it.base()).is_ok_and(|id| id == base);
        let derived = database.all_buffers().iter().filter(is_derived);
        derived.filter_map(|buffer| Some((buffer, Transforms::of(buffer)?))).collect()
    }

    pub fn apply<'a>(&self, mut value: Cow<'a, [u8]>) -> Cow<'a, [u8]> {
        for step in &self.steps {
            match *step {
                _ if value.is_empty() => break,
                Stage::Library(ref transform) => transform.apply(value.to_mut()),
                Stage::Hash(hash) => value = hash(&value).into(),
                Stage::Unpack { is_gzip, limit } => value = unpacked(&value, is_gzip, limit).into(),
            }
        }
        value
    }
}

fn unpacked(packed: &[u8], is_gzip: bool, limit: u64) -> Vec<u8> {
    let decoder: Box<dyn Read> = match is_gzip {
        true => Box::new(GzDecoder::new(packed)),
        false => Box::new(ZlibDecoder::new(packed)),
    };
    let mut bytes = Vec::new();
    // What comes out before a fault still counts.
    let _ = decoder.take(limit).read_to_end(&mut bytes);
    bytes
}
