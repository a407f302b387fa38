//! The buffers of a database, and the ids that stand for their names.
//!
//! A host looks an id up once and may still hold it after a reload. If ids were indexes into one
//! database's list, the host would then silently scan the wrong buffer. So the process keeps one
//! table of names, and an id means the same name in every database.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::Error;
pub(crate) use crate::lower::buffer::canonical;
use crate::syntax::keywords::PAYLOAD;
use crate::util::heap::Heap;

/// Stands for a buffer's name. It means the same in every database of the process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BufferId(pub(crate) u32);

/// How many even and how many odd ids are taken. The dialects' buffers get the even ones, and names
/// that a caller has made up get the odd ones. Scans read the first count, so it is outside the
/// lock.
static TAKEN: [AtomicU32; 2] = [AtomicU32::new(1), AtomicU32::new(0)];
static IDS: Mutex<BTreeMap<Box<str>, BufferId>> = Mutex::new(BTreeMap::new());

impl BufferId {
    /// The packet or stream payload.
    pub const PAYLOAD: BufferId = BufferId(0);

    /// `name` is canonical, or one of the caller's own.
    pub(crate) fn of(name: &str) -> BufferId {
        if name == PAYLOAD {
            return BufferId::PAYLOAD;
        }
        let mut ids = IDS.lock().unwrap_or_else(PoisonError::into_inner);
        *ids.entry(name.into()).or_insert_with(|| {
            let is_own = canonical(name).is_none();
            let number = TAKEN[usize::from(is_own)].fetch_add(1, Ordering::Relaxed);
            BufferId(2 * number + u32::from(is_own))
        })
    }

    fn is_of_a_dialect(self) -> bool {
        self.0 & 1 == 0 && self.0 / 2 < TAKEN[0].load(Ordering::Relaxed)
    }
}

/// A buffer that some rule of a database reads, and so one that the host should supply.
///
/// ```
/// let rule = r#"alert dns any any -> any any (dns.query; dotprefix; content:".test"; sid:1;)"#;
/// let mut builder = dmog::Builder::new();
/// builder.add_rules(rule, "example.rules")?;
/// let database = builder.build()?;
///
/// let buffer = &database.all_buffers()[1];
/// assert_eq!((buffer.name(), buffer.base()), ("dns.query;dotprefix", "dns.query"));
/// assert!(buffer.transforms().eq(["dotprefix"]));
/// # Ok::<(), dmog::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Buffer {
    id: BufferId,
    name: Box<str>,
    is_keyed: bool,
}

impl Buffer {
    /// The id under which it is scanned.
    pub fn id(&self) -> BufferId {
        self.id
    }

    /// The canonical name: the [`base`](Buffer::base), then `;` and each transform.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The bytes before any transform, such as `dns.query` or `http.header:field host`.
    pub fn base(&self) -> &str {
        self.segments().next().unwrap_or_default()
    }

    /// What the host applies to the base, in order, each as `name` or `name:arguments`.
    pub fn transforms(&self) -> impl Iterator<Item = &str> {
        self.segments().skip(1)
    }

    /// Whether a rule is keyed to it. If none is, it only serves to reject in a transaction.
    pub fn is_keyed(&self) -> bool {
        self.is_keyed
    }

    /// The name, cut at each `;` that is not escaped. A name of the caller's own has no transforms.
    fn segments(&self) -> impl Iterator<Item = &str> {
        let (is_own, mut escaped) = (!self.id.is_of_a_dialect(), false);
        self.name.split(move |character| {
            let ends = character == ';' && !escaped && !is_own;
            escaped = character == '\\';
            ends
        })
    }
}

/// A buffer's place in [`BufferTable::list`].
pub(crate) type Slot = u32;

pub(crate) const PAYLOAD_SLOT: Slot = 0;

/// The slot of any known buffer that no rule reads. It is out of range for every table.
pub(crate) const UNUSED: Slot = u32::MAX;

/// The buffers of one database: the payload, the other keyed ones, and then the rest.
#[derive(Debug)]
pub(crate) struct BufferTable {
    list: Vec<Buffer>,
    /// Every slot, in the order of the names.
    by_name: Vec<Slot>,
    /// A hash table with linear probing, at most half full. Ids are consecutive, so they need no
    /// hash function.
    by_id: Vec<(BufferId, Slot)>,
}

impl BufferTable {
    /// The names are canonical, and may repeat.
    pub(crate) fn new<'a>(
        keyed: impl Iterator<Item = &'a str>,
        checked: impl Iterator<Item = &'a str>,
    ) -> BufferTable {
        let mut is_keyed = BTreeMap::from([(PAYLOAD, false)]);
        is_keyed.extend(checked.map(|name| (name, false)));
        is_keyed.extend(keyed.map(|name| (name, true)));
        let buffer =
            |(name, is_keyed)| Buffer { id: BufferId::of(name), name: name.into(), is_keyed };
        let mut list: Vec<Buffer> = is_keyed.into_iter().map(buffer).collect();
        list.sort_by_key(|buffer| (buffer.id != BufferId::PAYLOAD, !buffer.is_keyed));

        let mut by_name: Vec<Slot> = (0..list.len() as Slot).collect();
        by_name.sort_by_key(|&slot| list[slot as usize].name());
        let mut by_id = vec![(BufferId::PAYLOAD, UNUSED); (2 * list.len()).next_power_of_two()];
        for (slot, buffer) in (0..).zip(&list) {
            let place = probe(&by_id, buffer.id);
            by_id[place] = (buffer.id, slot);
        }
        BufferTable { list, by_name, by_id }
    }

    pub(crate) fn list(&self) -> &[Buffer] {
        &self.list
    }

    /// How many slots are the payload's or a keyed buffer's.
    pub(crate) fn scanned(&self) -> usize {
        1 + self.list[1..].partition_point(Buffer::is_keyed)
    }

    /// The buffers in the order of their names.
    pub(crate) fn by_name(&self) -> impl Iterator<Item = &Buffer> {
        self.by_name.iter().map(|&slot| &self.list[slot as usize])
    }

    pub(crate) fn named(&self, name: &str) -> Option<Slot> {
        let place =
            self.by_name.binary_search_by_key(&name, |&slot| self.list[slot as usize].name());
        place.ok().map(|place| self.by_name[place])
    }

    #[inline]
    pub(crate) fn slot(&self, id: BufferId) -> Result<Slot, Error> {
        match self.by_id[probe(&self.by_id, id)].1 {
            UNUSED if !id.is_of_a_dialect() => Err(Error::UnknownBuffer),
            slot => Ok(slot),
        }
    }

    pub(crate) fn memory(&self) -> usize {
        let names = self.list.iter().map(|buffer| buffer.name.len()).sum::<usize>();
        self.list.heap() + names + self.by_name.heap() + self.by_id.heap()
    }
}

/// The place of `id` in `table`, or the empty one where it would go.
#[inline]
fn probe(table: &[(BufferId, Slot)], id: BufferId) -> usize {
    let mask = table.len() - 1;
    let mut place = (id.0 / 2) as usize & mask;
    while table[place].0 != id && table[place].1 != UNUSED {
        place = (place + 1) & mask;
    }
    place
}
