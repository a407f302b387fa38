//! `--why-not`: for each rule that is no candidate, the closest that it came to being one.
//!
//! Every packet, stream, message, file and line is shown to each rule, which keeps its best attempt.
//! An attempt is better if all the bytes match, then if the header fits, then by [`Nearness`].

mod miss;
mod nearest;

use std::io::{self, Write};

use dmog::{Explanation, Piece, Rule};
use serde_json::json;

use super::Setup;
use super::header::{Endpoints, Headers};
use super::report::{Via, Whereabouts};
use super::scanner::{Bounds, BufferValue};
use super::transactions::{Coverage, Supply, is_two_way, may_be_in_peer, other_protocol};
use crate::application::Message;
use crate::host::Host;
use crate::output;
use crate::text::safe;
use miss::{Fault, Likeness, Miss, Nearness};

/// Some bytes that have been scanned, and where they came from.
pub struct Sight<'a> {
    pub values: &'a [BufferValue<'a>],
    pub place: Whereabouts<'a>,
    /// The message that the values are of, and whose reading they are.
    pub message: Option<(Message<'a>, Host)>,
}

pub struct WhyNot<'a> {
    headers: &'a Headers,
    watches: Vec<WatchedRule>,
    /// The rules that have been candidates by a scan with exact bounds, and by any scan.
    is_settled: Vec<bool>,
    is_candidate: Vec<bool>,
}

struct WatchedRule {
    rule: u32,
    explanation: Explanation,
    /// The scan checks all its conditions, and not just the chains of its keyed buffer.
    in_transaction: bool,
    best: Option<Attempt>,
}

struct Attempt {
    rank: (bool, bool, Nearness),
    miss: Miss,
    /// Only the edges of the buffer stood in the way, which a scan with unknown bounds ignores.
    is_at_an_edge: bool,
    input: String,
    /// Such as `("packet", 5)`.
    number: Option<(&'static str, u64)>,
    route: Option<String>,
}

impl<'a> WhyNot<'a> {
    /// Watches the rules that `--sid` selects.
    pub fn new(setup: &Setup, headers: &'a Headers) -> WhyNot<'a> {
        let Setup { database, buffer, wanted, explanations, .. } = setup;
        let watch = |(rule, it): (u32, &Explanation)| {
            // Packets, files and lines are scanned as one buffer. Every other buffer, even a
            // transform of that one, is scanned in a transaction.
            let keyed = it.rule().buffer().and_then(|name| database.buffer(name).ok());
            let in_transaction = keyed.is_some_and(|id| id != *buffer);
            let explanation = if in_transaction { it.in_transaction() } else { it.clone() };
            WatchedRule { rule, explanation, in_transaction, best: None }
        };
        let watched = (0..).zip(explanations).filter(|&(rule, _)| wanted[rule as usize]);
        let (watches, none) = (watched.map(watch).collect(), vec![false; wanted.len()]);
        WhyNot { headers, watches, is_settled: none.clone(), is_candidate: none }
    }

    pub fn note_candidate(&mut self, rule: u32, via: Via) {
        self.is_candidate[rule as usize] = true;
        self.is_settled[rule as usize] |= !via.has_unknown_bounds();
    }

    pub fn observe(&mut self, input: &str, sight: &Sight<'_>) {
        for watch in self.watches.iter_mut().filter(|it| !self.is_settled[it.rule as usize]) {
            watch.observe(input, sight, self.headers);
        }
    }

    /// `supply` is there if a capture has been scanned.
    pub fn print(
        &self,
        out: &mut impl Write,
        supply: Option<&Supply<'_>>,
        as_json: bool,
    ) -> io::Result<()> {
        for watch in self.watches.iter().filter(|it| !self.is_settled[it.rule as usize]) {
            let (rule, is_candidate) =
                (watch.explanation.rule(), self.is_candidate[watch.rule as usize]);
            let attempt = watch.best.as_ref();
            if is_candidate && !attempt.is_some_and(|it| it.is_at_an_edge) {
                continue;
            }
            let untried = untried(rule, supply);
            let miss = attempt.map_or(&untried, |it| &it.miss);
            match as_json {
                true => write_json(out, rule, is_candidate, miss, attempt)?,
                false => write_text(out, rule, is_candidate, miss, attempt)?,
            }
        }
        Ok(())
    }

    /// A line for each candidate that has options left to the host. If the host raises no alert on
    /// it, these are where to look.
    pub fn untested(&self) -> impl Iterator<Item = String> {
        let candidates = self.watches.iter().filter(|it| self.is_candidate[it.rule as usize]);
        candidates.filter_map(|WatchedRule { explanation, .. }| {
            let options = Vec::from_iter(explanation.left_to_host().map(|(option, _)| option));
            let (sid, options) = (explanation.rule().sid(), options.join("; "));
            (!options.is_empty()).then(|| {
                format!("sid {sid} is a candidate, but the host may still reject it on: {options}")
            })
        })
    }
}

impl WatchedRule {
    fn observe(&mut self, input: &str, sight: &Sight<'_>, headers: &Headers) {
        let rule = self.explanation.rule();
        let keyed = rule.buffer().unwrap_or("payload");
        let has_keyed = |it: &BufferValue<'_>| {
            it.buffer.name() == keyed && (!it.data.is_empty() || rule.buffer().is_none())
        };
        let is_foreign =
            |(_, host)| !headers.hosts(self.rule).has(host) || other_protocol(rule).is_some();
        if !sight.values.iter().any(has_keyed) || sight.message.is_some_and(is_foreign) {
            return;
        }
        let has_keyed_chains = rule.buffer().is_some();
        let tested = if self.in_transaction { usize::MAX } else { usize::from(has_keyed_chains) };
        let two_way = sight.message.filter(|_| is_two_way(rule));
        let is_supplied = |it: &&BufferValue<'_>| {
            !two_way.is_some_and(|(message, _)| may_be_in_peer(message, it))
        };
        let (mut pieces, mut first) = (0, None);
        for condition in self.explanation.conditions().iter().take(tested) {
            let values = sight.values.iter().filter(|it| it.buffer.name() == condition.buffer());
            let examine = |value| miss::examine(condition, value, self.in_transaction);
            let results = values.filter(is_supplied).map(examine);
            let Some((nearness, fault)) =
                results.max_by_key(|(near, fault)| (fault.is_none(), *near))
            else {
                continue;
            };
            pieces += nearness.pieces_in_place;
            first = first.or(fault.map(|fault| (nearness, fault)));
        }
        let misfit = match sight.place {
            Whereabouts::Packet(_, route) => {
                headers.misfit(self.rule, rule.header(), &Endpoints::from(route))
            }
            _ => None,
        };
        let is_loose = sight.values.iter().all(|it| it.bounds == Bounds::Unknown);
        if first.is_none() && misfit.is_none() && !(is_loose && headers.is_packet_rule(self.rule)) {
            return;
        }
        let mut nearness = first.as_ref().map(|it| it.0).unwrap_or_default();
        nearness.pieces_in_place = pieces;
        let absent = first.as_ref().and_then(|it| it.1.absent_piece());
        let elsewhere = absent.zip(sight.message).and_then(|(piece, it)| buffer_with(piece, it));
        if elsewhere.is_some() {
            nearness.likeness = nearness.likeness.max(Likeness::InAnotherBuffer);
        }
        let rank = (first.is_none(), misfit.is_none(), nearness);
        if self.best.as_ref().is_some_and(|best| best.rank >= rank) {
            return;
        }
        let fault = first.map(|it| it.1);
        let is_at_an_edge = misfit.is_none() && fault.as_ref().is_some_and(Fault::is_at_an_edge);
        let (number, route) = match sight.place {
            Whereabouts::Packet(number, route) => {
                (Some(("packet", number)), Some(route.to_string()))
            }
            Whereabouts::Line(number) => (Some(("line", number)), None),
            Whereabouts::Anywhere => (None, None),
        };
        let miss = describe(rule, fault, elsewhere, misfit);
        self.best = Some(Attempt { rank, miss, is_at_an_edge, input: input.into(), number, route });
    }
}

/// A buffer of the message in which `piece` occurs.
fn buffer_with(piece: &Piece, (message, host): (Message<'_>, Host)) -> Option<&'static str> {
    let holds = |value: &[u8]| !nearest::occurrences(piece, value).is_empty();
    let has_it =
        |name: &&str| message.values(host, name).is_some_and(|all| all.iter().any(|it| holds(it)));
    message.buffers().into_iter().find(has_it)
}

fn describe(
    rule: &Rule,
    fault: Option<Fault<'_>>,
    elsewhere: Option<&str>,
    misfit: Option<String>,
) -> Miss {
    let words = match (fault.map(|it| it.describe(elsewhere)), misfit) {
        (Some(miss), None) => return miss,
        (Some(miss), Some(misfit)) => {
            format!("the header does not fit: {misfit}. Also, {}", miss.words)
        }
        (None, Some(misfit)) if rule.buffer().is_none() => {
            format!("the header does not fit: {misfit}")
        }
        (None, Some(misfit)) => format!("the bytes match, but the header does not fit: {misfit}"),
        (None, None) => {
            "the bytes match only across packets, and a tcp-pkt rule sees one at a time".into()
        }
    };
    Miss { cause: "header", words, ..Miss::default() }
}

/// For a rule that has had nothing to look at.
fn untried(rule: &Rule, supply: Option<&Supply<'_>>) -> Miss {
    let Some(buffer) = rule.buffer() else {
        let words = "it has nothing to filter on in the bytes that were scanned".into();
        return Miss { cause: "not-tested", words, ..Miss::default() };
    };
    let coverage = supply.filter(|_| buffer != "payload").map(|it| it.coverage(rule));
    let (cause, words) = match (coverage, other_protocol(rule)) {
        (Some(Coverage::NotDecoded), Some(protocol)) => {
            ("not-tested", format!("dmog does not decode {protocol}"))
        }
        (Some(Coverage::NotDecoded), None) => {
            ("not-tested", format!("dmog does not decode {buffer}"))
        }
        _ => ("no-buffer", format!("its buffer, {buffer}, never occurred")),
    };
    Miss { cause, words, buffer: Some(buffer.into()), ..Miss::default() }
}

fn write_text(
    out: &mut impl Write,
    rule: &Rule,
    is_candidate: bool,
    miss: &Miss,
    attempt: Option<&Attempt>,
) -> io::Result<()> {
    let title = format!("why not [{}:{}] {}", rule.gid(), rule.sid(), safe(rule.message()));
    writeln!(out, "{}", title.trim_end())?;
    if is_candidate {
        writeln!(
            out,
            "  it is a candidate only because a host may cut a stream or a long body anywhere"
        )?;
    }
    if let Some(Attempt { input, number, route, .. }) = attempt {
        let number = number.map(|(unit, number)| format!(": {unit} {number}")).unwrap_or_default();
        let route = route.as_ref().map(|route| format!(" {route}")).unwrap_or_default();
        writeln!(out, "  closest: {}{number}{route}", safe(input))?;
    }
    writeln!(out, "  cause:   {}", safe(&miss.words))?;
    if let (Some(buffer), Some([bytes, marks])) = (&miss.buffer, &miss.excerpt) {
        writeln!(out, "  buffer:  {}\n  bytes:   {bytes}", safe(buffer))?;
        if !marks.is_empty() {
            writeln!(out, "           {marks}")?;
        }
    }
    Ok(())
}

fn write_json(
    out: &mut impl Write,
    rule: &Rule,
    is_candidate: bool,
    miss: &Miss,
    attempt: Option<&Attempt>,
) -> io::Result<()> {
    let mut object = json!({
        "gid": rule.gid(),
        "sid": rule.sid(),
        "message": rule.message(),
        "why_not": miss.cause,
        "candidate": is_candidate,
        "detail": miss.words,
        "buffer": miss.buffer,
        "offset": miss.offset,
        "outside": miss.outside,
        "bytes": miss.excerpt.as_ref().map(|[bytes, _]| bytes),
        "input": attempt.map(|it| &it.input),
    });
    if let Some((unit, number)) = attempt.and_then(|it| it.number) {
        object[unit] = number.into();
    }
    object.as_object_mut().into_iter().for_each(|fields| fields.retain(|_, it| !it.is_null()));
    output::json_line(out, &object)
}
