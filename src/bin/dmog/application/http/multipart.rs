//! Finds the parts of a `multipart/form-data` body, each of which hosts inspect as a file.

use memchr::memmem;

pub struct Upload<'a> {
    pub headers: &'a [u8],
    pub content: &'a [u8],
}

/// `kind` is the value of `Content-Type`. The last part may be cut short.
pub fn uploads<'a>(kind: &[u8], body: &'a [u8]) -> Vec<Upload<'a>> {
    let Some(boundary) = parameter(kind, b"boundary=") else { return Vec::new() };
    let delimiter = [b"--", boundary].concat();
    let starts_line = |&at: &usize| at == 0 || body[at - 1] == b'\n';
    let mut starts: Vec<_> = memmem::find_iter(body, &delimiter).filter(starts_line).collect();
    starts.push(body.len());
    let upload = |pair: &[usize]| {
        let part = &body[pair[0]..pair[1]];
        let lines = part.split_inclusive(|&byte| byte == b'\n');
        let length = lines.take_while(|line| !line.trim_ascii().is_empty()).map(<[u8]>::len).sum();
        let (headers, rest) = part.split_at(length);
        let content = &rest[memchr::memchr(b'\n', rest)? + 1..];
        let content = content.strip_suffix(b"\n").unwrap_or(content);
        Some(Upload { headers, content: content.strip_suffix(b"\r").unwrap_or(content) })
    };
    starts.windows(2).filter_map(upload).collect()
}

/// The value after `name`, which is in lower case and ends in `=`, without its quotes.
pub fn parameter<'a>(header: &'a [u8], name: &[u8]) -> Option<&'a [u8]> {
    let value = &header[memmem::find(&header.to_ascii_lowercase(), name)? + name.len()..];
    let (value, ends): (_, &[u8]) = match value.strip_prefix(b"\"") {
        Some(quoted) => (quoted, b"\"\r\n"),
        None => (value, b";\r\n"),
    };
    let mut is_escaped = false;
    let is_end =
        |byte: &u8| !std::mem::replace(&mut is_escaped, *byte == b'\\') && ends.contains(byte);
    value.split(is_end).next().filter(|value| !value.is_empty())
}
