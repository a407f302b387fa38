//! What a database remembers of each rule, beside its signature.

/// A rule's identity and the parts of it that a host may want to read.
#[derive(Clone, Debug, Default)]
pub struct Rule {
    pub(crate) gid: u32,
    pub(crate) sid: u32,
    /// The canonical name; `None` if the rule has nothing to filter on.
    pub(crate) buffer: Option<std::sync::Arc<str>>,
}

impl Rule {
    /// The generator id: 1 unless the rule says otherwise.
    pub fn gid(&self) -> u32 {
        self.gid
    }

    /// The signature id.
    pub fn sid(&self) -> u32 {
        self.sid
    }

    /// The buffer that the rule is keyed to, or `None` if it has nothing to filter on.
    pub fn buffer(&self) -> Option<&str> {
        self.buffer.as_deref()
    }
}

/// The bytes that `rules` hold on the heap, the slice included.
pub(crate) fn memory(rules: &[Rule]) -> usize {
    size_of_val(rules)
}

/// The canonical name of a buffer under any dialect's spelling, if a dialect has it.
pub(crate) fn canonical_buffer(name: &str) -> Option<std::borrow::Cow<'static, str>> {
    matches!(name, "payload" | "pkt_data").then_some(PAYLOAD.into())
}

/// The canonical name of the default buffer.
pub(crate) const PAYLOAD: &str = "payload";
