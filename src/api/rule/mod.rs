//! What a database remembers of each rule, beside its signature.
//!
//! Each report reads a rule's gid and sid, so those lie in a small [`Rule`]. Its texts lie behind a
//! pointer, and rules share what they have in common.

mod options;

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::syntax::dialect::Hosts;
use crate::syntax::reader::Syntax;
use crate::{Dialect, Direction, Header};

/// A rule's identity and the parts of it that a host may want to read. A clone is cheap.
///
/// ```
/// let mut builder = dmog::Builder::new();
/// builder.add_rules(r#"alert tcp any any -> any 21 (content:"root"; sid:7; rev:3;)"#, "ftp.rules")?;
/// let rule = &builder.rules()[0];
/// assert_eq!((rule.sid(), rule.rev()), (7, 3));
/// assert_eq!((rule.file(), rule.line()), (Some("ftp.rules"), Some(1)));
/// assert_eq!(rule.header().destination_port(), "21");
/// # Ok::<(), dmog::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Rule {
    pub(crate) gid: u32,
    pub(crate) sid: u32,
    revision: u32,
    line: u32,
    details: Arc<Details>,
}

/// Kept apart, so that the table that a scan reads stays small, and so that neighbours can share it.
#[derive(Debug, Default, PartialEq, Eq)]
struct Details {
    message: Box<str>,
    header: Arc<Header>,
    /// The canonical name; `None` if the rule is unfiltered.
    buffer: Option<Arc<str>>,
    /// `None` if it has no text.
    file: Option<Arc<str>>,
    hosts: Option<Hosts>,
    /// With a comma between them.
    services: Box<str>,
    reach: Reach,
}

/// What a rule's options add to its header about the packets that it may match.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Reach {
    pub(crate) direction: Direction,
    /// Snort may try it on a flow of any ports.
    pub(crate) follows_service: bool,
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

    /// Its revision: 0 unless the rule gives a `rev`.
    pub fn rev(&self) -> u32 {
        self.revision
    }

    /// The name of its file or text, as diagnostics give it. A bare signature has none.
    pub fn file(&self) -> Option<&str> {
        self.details.file.as_deref()
    }

    /// The line on which it starts, counted from 1. A bare signature has none.
    pub fn line(&self) -> Option<u32> {
        self.details.file.as_ref().map(|_| self.line)
    }

    /// Whether it was compiled for this dialect's host: as stated, or as far as its text tells.
    pub fn may_be(&self, dialect: Dialect) -> bool {
        self.details.hosts.is_none_or(|hosts| hosts.may_be(dialect.into()))
    }

    /// The text of its `msg` with the escapes undone, or nothing. It may hold any character.
    pub fn message(&self) -> &str {
        &self.details.message
    }

    /// Its header. Every field is empty if it has none, or one that is malformed.
    pub fn header(&self) -> &Header {
        &self.details.header
    }

    /// Whether it has [`services`](Rule::services). Snort tries such a rule on their flows, whatever
    /// the ports.
    pub fn names_service(&self) -> bool {
        !self.details.services.is_empty()
    }

    /// The services that it names, or else those that Snort 3 infers from its keywords, such as
    /// `http` from `http_uri`. `file` stands for all that carry files.
    pub fn services(&self) -> impl Iterator<Item = &str> {
        self.details.services.split(',').filter(|name| !name.is_empty())
    }

    /// The buffer that the rule is keyed to, or `None` if it is unfiltered.
    pub fn buffer(&self) -> Option<&str> {
        self.details.buffer.as_deref()
    }

    pub(crate) fn reach(&self) -> Reach {
        self.details.reach
    }
}

/// Where a rule's text is, and how it was read.
pub(crate) struct RuleText<'s, 'a> {
    pub(crate) syntax: &'s Syntax<'s, 'a>,
    pub(crate) file: &'s Arc<str>,
    pub(crate) line: u32,
    pub(crate) hosts: Hosts,
    pub(crate) is_malformed: bool,
}

/// Makes rules that share what they have in common.
#[derive(Debug, Default)]
pub(crate) struct RuleMaker {
    buffers: FxHashSet<Arc<str>>,
    last: Arc<Details>,
}

impl RuleMaker {
    pub(crate) fn without_text(&mut self, (gid, sid): (u32, u32), buffer: Option<&str>) -> Rule {
        if self.last.buffer.as_deref() != buffer || self.last.file.is_some() {
            let buffer = buffer.map(|name| self.buffer(name));
            self.last = Arc::new(Details { buffer, ..Details::default() });
        }
        Rule { gid, sid, revision: 0, line: 0, details: self.last.clone() }
    }

    pub(crate) fn with_text(
        &mut self,
        (gid, sid): (u32, u32),
        message: Box<str>,
        buffer: Option<&str>,
        RuleText { syntax, file, line, hosts, is_malformed }: RuleText<'_, '_>,
    ) -> Rule {
        let services = options::services(syntax.options, hosts);
        // The options of a malformed rule may have been misread.
        let reach = Reach {
            direction: if is_malformed {
                Direction::Unknown
            } else {
                options::direction(syntax.options)
            },
            follows_service: is_malformed || !services.is_empty(),
        };
        let details = Details {
            message,
            header: syntax.header.clone(),
            buffer: buffer.map(|name| self.buffer(name)),
            file: Some(file.clone()),
            hosts: Some(hosts),
            services,
            reach,
        };
        if *self.last != details {
            self.last = Arc::new(details);
        }
        let revision = options::revision(syntax.options);
        Rule { gid, sid, revision, line, details: self.last.clone() }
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
        shared(seen, details, details.message.len() + details.services.len())
            + details.file.as_ref().map_or(0, |file| shared(seen, file, 0))
            + shared(seen, &details.header, details.header.heap_memory())
            + details.buffer.as_ref().map_or(0, |name| shared(seen, name, 0))
    });
    size_of_val(rules) + heap.sum::<usize>()
}
