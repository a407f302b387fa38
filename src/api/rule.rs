//! What a database remembers of each rule, beside its signature.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::Header;
pub(crate) use crate::lower::buffer::canonical as canonical_buffer;
pub(crate) use crate::syntax::keywords::PAYLOAD;

/// A rule's identity and the parts of it that a host may want to read. A clone is cheap.
#[derive(Clone, Debug, Default)]
pub struct Rule {
    pub(crate) gid: u32,
    pub(crate) sid: u32,
    details: Arc<Details>,
}

/// Apart from the ids, so that the table of rules that a scan reads stays small.
#[derive(Debug, Default)]
struct Details {
    message: Box<str>,
    header: Arc<Header>,
    names_service: bool,
    /// The canonical name; `None` if the rule has nothing to filter on.
    buffer: Option<Arc<str>>,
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

    /// The text of its `msg` with the escapes undone, or nothing. It may hold any character.
    pub fn message(&self) -> &str {
        &self.details.message
    }

    /// Its header. Every field is empty if it has none, or one that is malformed.
    pub fn header(&self) -> &Header {
        &self.details.header
    }

    /// Whether it names a service. Snort tries such a rule on that service's flows whatever their ports.
    pub fn names_service(&self) -> bool {
        self.details.names_service
    }

    /// The buffer that the rule is keyed to, or `None` if it has nothing to filter on.
    pub fn buffer(&self) -> Option<&str> {
        self.details.buffer.as_deref()
    }
}

/// Makes rules that share what they have in common.
#[derive(Debug, Default)]
pub(crate) struct Interner {
    buffers: FxHashSet<Arc<str>>,
    last: Arc<Details>,
}

impl Interner {
    pub(crate) fn rule(
        &mut self,
        (gid, sid): (u32, u32),
        message: Box<str>,
        header: Option<&Arc<Header>>,
        names_service: bool,
        buffer: Option<&str>,
    ) -> Rule {
        let last = &*self.last;
        let same_header = header.map_or(last.header.action().is_empty(), |it| *it == last.header);
        let same_text = last.buffer.as_deref() == buffer && last.message == message;
        if !same_header || !same_text || last.names_service != names_service {
            let header =
                if same_header { last.header.clone() } else { header.cloned().unwrap_or_default() };
            let buffer = buffer.map(|name| self.buffer(name));
            self.last = Arc::new(Details { message, header, names_service, buffer });
        }
        Rule { gid, sid, details: self.last.clone() }
    }

    fn buffer(&mut self, name: &str) -> Arc<str> {
        self.buffers.get(name).cloned().unwrap_or_else(|| {
            let name = Arc::<str>::from(name);
            self.buffers.insert(name.clone());
            name
        })
    }
}

/// The bytes that `rules` hold on the heap, the slice included. What they share counts once.
pub(crate) fn memory(rules: &[Rule]) -> usize {
    fn shared<T: ?Sized>(seen: &mut FxHashSet<usize>, it: &Arc<T>, owned: usize) -> usize {
        let counts = 2 * size_of::<usize>();
        if seen.insert(Arc::as_ptr(it).addr()) { counts + size_of_val(&**it) + owned } else { 0 }
    }
    let seen = &mut FxHashSet::default();
    let heap = rules.iter().map(|Rule { details, .. }| {
        shared(seen, details, details.message.len())
            + shared(seen, &details.header, details.header.heap_memory())
            + details.buffer.as_ref().map_or(0, |name| shared(seen, name, 0))
    });
    size_of_val(rules) + heap.sum::<usize>()
}
