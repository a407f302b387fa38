//! Gives each buffer one canonical name, however a rule or a caller spells it.
//!
//! The form is `name`, then `:parameter`, then `;transform` for each transform. So `dns_query;
//! dotprefix` becomes `dns.query;dotprefix`.

use std::borrow::Cow;

use crate::syntax::encoding::to_text;
use crate::syntax::keywords::{self, Keyword, PAYLOAD, Role};
use crate::syntax::text::{joined, trim};
use crate::syntax::values::arguments;

/// The name of the bytes that a buffer keyword selects. `protocol` is that of the rule's header.
pub(crate) fn selected(keyword: &Keyword, value: &[u8], protocol: &str) -> Cow<'static, str> {
    let name = keyword.name;
    if value.is_empty() {
        return name.into();
    }
    let value = joined(value);
    let parameter = match name {
        "http_param" => to_text(&value).into_owned(),
        "frame" => frame(&to_text(&value), protocol),
        _ => {
            // Parameters such as `with_header` say when to inspect the buffer, and not which bytes.
            let selecting = arguments(&value).filter(|(word, _)| !word.starts_with(b"with_"));
            let spell = |(word, rest)| format!("{} {}", to_text(word), to_text(rest));
            let mut parts: Vec<_> = selecting.map(|it| spell(it).trim().to_lowercase()).collect();
            parts.sort();
            parts.join(",")
        }
    };
    if parameter.is_empty() { name.into() } else { format!("{name}:{parameter}").into() }
}

/// A frame's name may leave its protocol to the header.
fn frame(name: &str, protocol: &str) -> String {
    let protocol = match protocol.split(':').next().unwrap_or(protocol) {
        "" | "ip" | "tcp" | "udp" | "tcp-pkt" | "tcp-stream" => return name.into(),
        "http" if name.starts_with("http") => return name.into(),
        "http" => "http1",
        protocol => protocol,
    };
    match name.strip_prefix(protocol) {
        Some(rest) if rest.starts_with('.') => name.into(),
        _ => format!("{protocol}.{name}"),
    }
}

/// The name of `buffer` after a transform.
pub(crate) fn transformed(buffer: &str, transform: &Keyword, value: &[u8]) -> String {
    let value = joined(value);
    // Quoted arguments stay as they are; around the others, spacing means nothing.
    let arguments = if value.contains(&b'"') {
        to_text(&value).into_owned()
    } else {
        let spell = |(word, rest)| format!("{} {}", to_text(word), to_text(rest)).trim().to_owned();
        arguments(&value).map(spell).collect::<Vec<_>>().join(",")
    };
    let colon = if arguments.is_empty() { "" } else { ":" };
    format!("{buffer};{}{colon}{arguments}", transform.name)
}

/// The canonical name of a buffer that is written as in a rule of any dialect.
pub(crate) fn canonical(name: &str) -> Option<Cow<'static, str>> {
    let mut escaped = false;
    let parts = name.as_bytes().split(|&byte| {
        let ends = byte == b';' && !escaped;
        escaped = byte == b'\\';
        ends
    });
    let mut parts = parts.map(trim).filter(|part| !part.is_empty()).map(|part| {
        let colon = memchr::memchr(b':', part).unwrap_or(part.len());
        let spelling = trim(&part[..colon]);
        let spelling = if spelling == PAYLOAD.as_bytes() { b"pkt_data" } else { spelling };
        Some((keywords::find(spelling)?, trim(part.get(colon + 1..).unwrap_or_default())))
    });
    let (keyword, value) = parts.next()??;
    let buffer = match keyword.role {
        Role::Sticky | Role::BufferModifier => selected(keyword, value, ""),
        Role::UriContent => "http.uri".into(),
        _ => return None,
    };
    parts.try_fold(buffer, |buffer, part| {
        let (keyword, value) = part.filter(|(keyword, _)| keyword.role == Role::Transform)?;
        Some(transformed(&buffer, keyword, value).into())
    })
}
