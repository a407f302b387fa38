//! The `from_base64` transform. Its modes differ in what they make of faulty text, and a value that
//! does not decode stays as it is.

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Base64 {
    mode: Strictness,
    offset: usize,
    /// How many bytes to decode, or 0 for all.
    length: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Strictness {
    /// Stops at the first byte that is not of the alphabet.
    #[default]
    Rfc4648,
    /// Skips such bytes, and drops an unfinished group of four.
    Rfc2045,
    /// Takes only what an encoder would write.
    Strict,
}

impl Base64 {
    /// Reads arguments such as `offset 4, mode rfc2045`.
    pub(super) fn new(arguments: &str) -> Option<Base64> {
        let mut base64 = Base64::default();
        for argument in arguments.split(',').map(str::trim).filter(|it| !it.is_empty()) {
            let (name, value) = argument.split_once(' ')?;
            match (name, value.trim()) {
                ("offset", number) => base64.offset = number.parse::<u16>().ok()?.into(),
                ("bytes", number) => base64.length = number.parse::<u16>().ok()?.into(),
                ("mode", "rfc4648") => base64.mode = Strictness::Rfc4648,
                ("mode", "rfc2045") => base64.mode = Strictness::Rfc2045,
                ("mode", "strict") => base64.mode = Strictness::Strict,
                _ => return None,
            }
        }
        Some(base64)
    }

    pub(super) fn decode(&self, data: &mut Vec<u8>) {
        // Suricata also leaves a value alone if the part to decode ends just where the value does.
        if self.offset + self.length >= data.len() {
            return;
        }
        let end = if self.length == 0 { data.len() } else { self.offset + self.length };
        // The first pass only learns whether it decodes, since the second overwrites the text.
        if self.pass(&mut data[..end], false).is_some_and(|length| length > 0) {
            let length = self.pass(&mut data[..end], true).unwrap_or(0);
            data.truncate(length);
        }
    }

    /// Gives the decoded length. With `write`, it puts the decoded bytes at the start of `data`.
    fn pass(&self, data: &mut [u8], write: bool) -> Option<usize> {
        let (mut read, mut written) = (self.offset, 0);
        loop {
            let (mut group, mut filled) = ([b'='; 4], 0);
            while let Some(&byte) = data.get(read).filter(|_| filled < 4) {
                if byte == b'=' || sextet(byte).is_some() {
                    group[filled] = byte;
                    filled += 1;
                } else if self.mode != Strictness::Rfc2045 {
                    break;
                }
                read += 1;
            }
            let is_whole = filled == 4;
            if self.mode == Strictness::Strict && !is_whole {
                return (filled == 0 && read == data.len()).then_some(written);
            } else if filled == 0 || (self.mode == Strictness::Rfc2045 && !is_whole) {
                return Some(written);
            }
            let count = group.iter().position(|&byte| byte == b'=').unwrap_or(4);
            let bits = group[..count].iter().filter_map(|&byte| sextet(byte));
            let bits = bits.zip([18, 12, 6, 0]).fold(0, |all, (bits, shift)| all | bits << shift);
            let length = count.checked_sub(1).filter(|&length| length > 0)?;
            let bytes = u32::to_be_bytes(bits << 8);
            let is_canonical = bytes[length] == 0 && group[3] == b'=' && read == data.len();
            if self.mode == Strictness::Strict && length < 3 && !is_canonical {
                return None;
            }
            if write {
                data[written..][..length].copy_from_slice(&bytes[..length]);
            }
            written += length;
        }
    }
}

fn sextet(byte: u8) -> Option<u32> {
    let value = match byte {
        b'A'..=b'Z' => byte - b'A',
        b'a'..=b'z' => byte - b'a' + 26,
        b'0'..=b'9' => byte - b'0' + 52,
        b'+' => 62,
        b'/' => 63,
        _ => return None,
    };
    Some(value.into())
}
