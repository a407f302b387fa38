//! What the two directions of a TCP connection share: their application protocol, and what has been
//! reported of each.

use rustc_hash::FxHashSet;

use super::inspector::{Inspector, Reported};
use crate::application::{Conversation, MessageSink};
use crate::capture::{Footprint, Route, Troubles};

pub struct Session {
    /// `None` if no rule has a use for it.
    conversation: Option<Conversation>,
    /// Of side 0.
    route: Route,
    /// For each side, the number of the packet that last brought data.
    latest: [u64; 2],
    pub reported: [FxHashSet<u32>; 2],
}

impl Session {
    pub fn new(route: Route, parses: bool) -> Session {
        let conversation = route.ports.filter(|_| parses).map(Conversation::new);
        Session { conversation, route, latest: [0; 2], reported: Default::default() }
    }

    /// Takes the next bytes of a side, which are at `offset` in its stream.
    pub fn feed(
        &mut self,
        side: usize,
        (number, offset): (u64, i64),
        data: &[u8],
        inspector: &mut Inspector<'_, '_>,
        troubles: &mut Troubles,
    ) {
        self.latest[side] = number;
        self.parse(false, inspector, troubles, |it, sink| it.feed(side, offset, data, sink));
    }

    /// Takes another reading of a part of one side's stream. It is parsed alone, so it must start
    /// where a message does.
    pub fn reread(
        &mut self,
        side: usize,
        number: u64,
        data: &[u8],
        inspector: &mut Inspector<'_, '_>,
    ) {
        let mut other = Session::new(self.route, self.conversation.is_some());
        (other.latest, other.reported) = ([number; 2], std::mem::take(&mut self.reported));
        other.parse(true, inspector, &mut Troubles::default(), |it, sink| {
            it.feed(side, 0, data, sink);
            it.finish(sink);
        });
        self.reported = other.reported;
    }

    pub fn finish(&mut self, inspector: &mut Inspector<'_, '_>, troubles: &mut Troubles) {
        self.parse(false, inspector, troubles, Conversation::finish);
    }

    fn parse(
        &mut self,
        is_rescan: bool,
        inspector: &mut Inspector<'_, '_>,
        troubles: &mut Troubles,
        work: impl FnOnce(&mut Conversation, MessageSink<'_>),
    ) {
        let Session { conversation: Some(conversation), route, latest, reported } = self else {
            return;
        };
        work(conversation, &mut |side, message| {
            let [first, second] = &mut *reported;
            let (route, own, peer) =
                if side == 0 { (*route, first, second) } else { (route.reversed(), second, first) };
            inspector.message(
                message,
                (latest[side], &route),
                Reported { own, peer, is_rescan },
                troubles,
            );
        });
    }
}

impl Footprint for Session {
    fn heap_memory(&self) -> usize {
        // A hash table may be half empty.
        let reported = self.reported.iter().map(|it| 2 * it.capacity() * size_of::<u32>());
        reported.sum::<usize>() + self.conversation.as_ref().map_or(0, Conversation::heap_memory)
    }
}
