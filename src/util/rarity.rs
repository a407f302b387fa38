//! A general model of how rare a string is in network traffic.
//!
//! It rests on common knowledge alone: zeros and English letters are frequent, bytes repeat, and
//! some words belong to every HTTP message or web page. It steers speed, never what is reported.

/// Quarter bits of surprise: a string of rarity `r` is expected once in `2^(r / 4)` positions.
pub(crate) type Rarity = u32;

/// The rarity of a string that is expected once in two positions.
pub(crate) const BIT: Rarity = 4;

/// How rare `bytes` are.
pub(crate) fn of(bytes: &[u8]) -> Rarity {
    surprises(bytes).sum()
}

/// How rare a byte is when nothing is known of its neighbours.
pub(crate) fn of_byte(byte: u8) -> Rarity {
    ALONE[usize::from(byte)].into()
}

/// Traffic as a mixture of three kinds of data. Bytes that are each common in one kind occur together
/// far more often than their overall shares would say.
pub(crate) const KINDS: [f32; 3] = [0.6, 0.2, 0.2];

/// The share of the bytes that have this value: in compressed data, in text, and in binary records.
pub(crate) fn shares_of_byte(byte: u8) -> [f32; 3] {
    const QUARTERS: [f32; BIT as usize] = [1.0, 0.841, 0.707, 0.595];
    let overall = QUARTERS[(of_byte(byte) % BIT) as usize] / (1 << (of_byte(byte) / BIT)) as f32;
    let is_text = matches!(byte, b' '..=b'~' | b'\r' | b'\n');
    let in_records = match byte {
        0 => 0.4,
        1..=16 | 0x80 | 0xff => 2.0 * overall,
        _ => 0.4 * overall,
    };
    [1.0 / 256.0, if is_text { 1.4 * overall } else { 0.0 }, in_records]
}

/// The rarity of each byte, given those before it.
pub(crate) fn surprises(bytes: &[u8]) -> impl Iterator<Item = Rarity> {
    let mut recent = 0u32;
    bytes.iter().enumerate().map(move |(index, &byte)| {
        let [_, _, second_last, last] = recent.to_be_bytes();
        recent = recent << 8 | u32::from(byte);
        let alone = of_byte(byte);
        if index >= 3 && is_stock(recent) {
            BIT
        } else if index >= 1 && byte == last {
            if byte == 0 || byte == second_last { BIT / 2 } else { alone.min(4 * BIT) }
        } else if index >= 2 && byte == second_last {
            alone.min(if byte == 0 { BIT } else { 4 * BIT })
        } else if byte.is_ascii_lowercase() && last.is_ascii_alphabetic() {
            alone - 3 * BIT / 2
        } else {
            alone
        }
    })
}

/// The base 2 logarithm of `count`, as a rarity; 0 for 0.
pub(crate) fn log2(count: u32) -> Rarity {
    let whole = count.max(1).ilog2();
    whole * BIT + ((u64::from(count) << 2 >> whole) & 3) as Rarity
}

static ALONE: [u8; 256] = {
    let mut table = [35; 256];
    let mut byte = 0;
    while byte < 128 {
        table[byte] = match byte as u8 {
            0 => 13,
            b' ' => 21,
            b'e' | b't' | b'a' | b'o' | b'i' | b'n' | b's' | b'r' => 23,
            b'c' | b'l' | b'd' | b'p' | b'm' | b'h' | b'u' | b'.' | b'/' | b'0' | b'1' | 1 => 25,
            b'j' | b'q' | b'x' | b'z' | b'k' => 31,
            b'a'..=b'z' | b'2'..=b'9' | b'\r' | b'\n' | b'-' | b':' | b'=' | b'"' | 2..=4 => 27,
            b'A'..=b'Z' | b',' | b';' | b'<' | b'>' | b'_' | b'(' | b')' | 5..=9 | 16 => 30,
            _ => 33,
        };
        byte += 1;
    }
    table[0x80] = 31;
    table[0xff] = 25;
    table
};

/// Phrases that ordinary protocols and documents are made of.
const STOCK: &[u8] = b"GET / HTTP/1.1\r\nHost: www.\r\nUser-Agent: Mozilla/5.0 (Windows NT \
    (compatible; MSIE \r\nAccept: */*\r\nAccept-Encoding: gzip, deflate\r\nAccept-Language: en-US\
    \r\nConnection: keep-alive\r\nConnection: close\r\nCookie: \r\nReferer: http://www. https://\
    \r\n\r\nPOST / HTTP/1.0 200 OK\r\nServer: \r\nDate: GMT\r\nContent-Type: text/html; charset=utf-8\
    \r\nContent-Length: \r\nContent-Type: application/ image/ text/plain\r\nCache-Control: \
    \r\nContent-Disposition: form-data; name=\"; filename=\"\r\nLast-Modified: \r\nLocation: \
    \r\nTransfer-Encoding: \r\nFrom: \r\nSubject: <!DOCTYPE html><html><head><title></title><meta \
    <body></div><div class=\"<a href=\"<img src=\"<script type=\"text/javascript\"></script> style=\" \
    <input value=\" <?xml version=\" function( return var document. window. this. /index.php?id= \
    /index.html .com/ .org/ .net/ the and microsoft google \xffSMB \xfeSMB";

const STOCK_SLOTS: u32 = 1 << 16;

const fn stock_slot(gram: u32) -> usize {
    ((gram | 0x2020_2020).wrapping_mul(0x9e37_79b1) >> (32 - STOCK_SLOTS.ilog2())) as usize
}

/// Whether four bytes probably occur in `STOCK`, in either case.
fn is_stock(gram: u32) -> bool {
    static GRAMS: [u8; STOCK_SLOTS as usize / 8] = {
        let mut bits = [0; STOCK_SLOTS as usize / 8];
        let mut at = 0;
        while at + 4 <= STOCK.len() {
            let gram = [STOCK[at], STOCK[at + 1], STOCK[at + 2], STOCK[at + 3]];
            let slot = stock_slot(u32::from_be_bytes(gram));
            bits[slot / 8] |= 1 << (slot % 8);
            at += 1;
        }
        bits
    };
    let slot = stock_slot(gram);
    GRAMS[slot / 8] >> (slot % 8) & 1 == 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_strings_of_one_length_as_traffic_would() {
        let ranked: [&[u8]; 4] =
            [&[0; 8], b"HTTP/1.1", b"backdoor", b"\x9e\x81\xd3\x9a\xee\xe1\x17\xc4"];
        assert!(ranked.is_sorted_by(|common, rare| of(common) < of(rare)));
    }

    #[test]
    fn logarithms_are_in_quarter_bits() {
        assert_eq!([0, 1, 2, 3, 4, 1024, u32::MAX].map(log2), [0, 0, 4, 6, 8, 40, 127]);
    }
}
