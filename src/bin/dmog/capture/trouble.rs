//! Whatever kept traffic from being scanned in full, and how often it happened.

use std::collections::BTreeMap;
use std::fmt;

use crate::text::count;

/// A cause for which a packet or a stream was scanned in part, or not at all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trouble {
    DamagedRecord,
    UnknownLink(i32),
    /// The header of this protocol is malformed or cut short.
    BadHeader(&'static str),
    /// A field of this name holds a protocol other than IP.
    NotIp(&'static str, u32),
    Encrypted(&'static str),
    TooDeep,
    CutShort,
    LoneFragments,
    ConflictingFragments,
    Hole,
    ConflictingSegment,
    Forgotten,
    /// A message of this application protocol is malformed or cut short.
    BadMessage(&'static str),
    /// A flow is in this application protocol, which has files or HTTP's buffers.
    Undecoded(&'static str),
    LongHeaders,
    Bomb,
}

impl Trouble {
    /// What is counted.
    fn noun(self) -> &'static str {
        match self {
            Trouble::LoneFragments | Trouble::ConflictingFragments => "IP datagram",
            Trouble::Hole => "hole",
            Trouble::ConflictingSegment => "TCP segment",
            Trouble::Forgotten => "open TCP flow",
            Trouble::BadMessage(_) | Trouble::LongHeaders | Trouble::Bomb => "message",
            Trouble::Undecoded(_) => "flow",
            _ => "packet",
        }
    }
}

impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Trouble::DamagedRecord => write!(f, "not decoded: damaged pcapng block"),
            Trouble::UnknownLink(link) => write!(f, "not decoded: unsupported link type {link}"),
            Trouble::BadHeader(name) => write!(f, "not decoded: bad or cut-off {name} header"),
            Trouble::NotIp("EtherType", 0x0806) => write!(f, "not decoded: ARP is not IP"),
            Trouble::NotIp(field, value) => write!(f, "not decoded: {field} {value:#x} is not IP"),
            Trouble::Encrypted(name) => write!(f, "not decoded: encrypted with {name}"),
            Trouble::TooDeep => write!(f, "not decoded to the end: tunnels nested too deep"),
            Trouble::CutShort => write!(f, "captured in part, and scanned as far as captured"),
            Trouble::LoneFragments => write!(f, "with fragments missing, scanned in pieces"),
            Trouble::ConflictingFragments => {
                write!(f, "with conflicting fragments, scanned in each reading")
            }
            Trouble::Hole => write!(f, "in TCP streams, across which nothing is matched"),
            Trouble::ConflictingSegment => {
                write!(f, "in conflict with earlier data, scanned in each reading")
            }
            Trouble::Forgotten => write!(f, "dropped to bound memory, and picked up afresh"),
            Trouble::BadMessage(name) => write!(f, "of {name} not decoded to the end: malformed"),
            Trouble::Undecoded(name) => write!(f, "of {name}, whose buffers are not decoded"),
            Trouble::LongHeaders => write!(f, "of HTTP not decoded to the end: too many headers"),
            Trouble::Bomb => write!(f, "of HTTP not decoded to the end: the body unpacks too far"),
        }
    }
}

/// For each trouble in one input, its count and the first packet that had it.
#[derive(Debug, Default)]
pub struct Troubles(BTreeMap<Trouble, (u64, u64)>);

impl Troubles {
    pub fn add(&mut self, trouble: Trouble, packet: u64) {
        let (count, first) = self.0.entry(trouble).or_insert((0, packet));
        *count += 1;
        *first = packet.min(*first);
    }

    /// A line for each of the commonest troubles, and one for all the others.
    pub fn lines(&self) -> Vec<String> {
        const SHOWN: usize = 20;
        let mut all: Vec<_> = self.0.iter().map(|(&trouble, &tally)| (trouble, tally)).collect();
        all.sort_by_key(|&(_, (number, _))| std::cmp::Reverse(number));
        let others: u64 = all.iter().skip(SHOWN).map(|(_, (number, _))| number).sum();
        let shown = all.iter().take(SHOWN).map(|&(trouble, (number, first))| {
            let which = if number == 1 { "" } else { "first at " };
            format!("{} {trouble} ({which}packet {first})", count(number, trouble.noun()))
        });
        let rest = (others > 0).then(|| format!("{others} more, for rarer causes"));
        shown.chain(rest).collect()
    }
}
