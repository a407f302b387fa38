//! Compiles all that a builder has collected into a database.
//!
//! The rules are sorted by the buffer that they are keyed to, and each buffer gets a matcher for
//! all its rules. Groups then get matchers for their subsets, and last the conditions for
//! transactions are compiled.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Builder;
use crate::api::buffer::BufferTable;
use crate::api::database::{Compiled, Lane, Selection};
use crate::api::groups::GroupTable;
use crate::api::groups::numbering::{Arrangement, Numbering};
use crate::api::groups::ports::PortTable;
use crate::api::groups::rule_set::RuleSet;
use crate::engine::{Matcher, Tuning};
use crate::util::NONE;
use crate::util::rows::Rows;
use crate::{Database, Error, Rule};

pub(super) fn database(builder: &Builder) -> Result<Database, Error> {
    let rules = builder.rules.clone();
    let buffers =
        BufferTable::new(rules.iter().filter_map(Rule::buffer), builder.conditions.buffers());
    let scanned = buffers.scanned();
    let row =
        |rule: &Rule| rule.buffer().and_then(|it| buffers.named(it)).unwrap_or(scanned as u32);
    let members = Rows::group(scanned + 1, rules.iter().map(row).zip(0..));

    let tuning = Tuning::new(builder.orientation).with_caps(builder.caps);
    let mut matchers = vec![Arc::new(Matcher::new(&[], tuning).map_err(Error::Limit)?)];
    // The first matcher is empty, and serves every buffer that has no rules.
    builder.declared.iter().for_each(|(_, flags)| matchers[0].prepare(flags.mode()));
    let mut compile = |slot: usize, rules: &[u32]| {
        if rules.is_empty() {
            return Ok(Lane::EMPTY.matcher);
        }
        let members: Vec<_> =
            rules.iter().map(|&it| (it, &builder.signatures[it as usize])).collect();
        let matcher = Matcher::new(&members, tuning).map_err(Error::Limit)?;
        for (name, flags) in &builder.declared {
            if name.as_ref().is_none_or(|name| name == buffers.list()[slot].name()) {
                matcher.prepare(flags.mode());
            }
        }
        matchers.push(Arc::new(matcher));
        Ok(matchers.len() as u32 - 1)
    };
    let whole = |slot| Ok(Lane { matcher: compile(slot, &members[slot as u32])?, set: NONE });
    let lanes = (0..scanned).map(whole).collect::<Result<Vec<_>, Error>>()?;

    let (mut groups, mut arrangement) = (None, Arrangement::default());
    if builder.port_groups || !builder.groups.is_empty() {
        let numbering = Numbering::new(&members);
        let (sets, numbered) = number_groups(builder, &numbering)?;
        (groups, arrangement) = (Some(numbered), numbering.arrange(&sets, &lanes, compile)?);
    }
    let Arrangement { selections, sets, ranks } = arrangement;
    let conditions =
        builder.conditions.compile(rules.len(), &buffers, tuning).map_err(Error::Limit)?;
    matchers.shrink_to_fit();
    let compiled = Arc::new(Compiled { rules, buffers, matchers, conditions, sets, ranks });

    let view = |(lanes, unfiltered): (Vec<Lane>, Arc<[u32]>), groups| {
        let payload = (compiled.matchers[lanes[0].matcher as usize].clone(), lanes[0].set);
        let (compiled, lanes) = (compiled.clone(), lanes.into());
        Database::new(Selection { compiled, lanes, payload, unfiltered, groups })
    };
    let distinct = selections.into_iter().map(|selection| view(selection, None)).collect();
    let groups = groups.map(|groups| Box::new(GroupTable { distinct, ..groups }));
    Ok(view((lanes, members[scanned as u32].into()), groups))
}

/// The distinct sets of rules among all groups, and the tables that lead to them.
fn number_groups(
    builder: &Builder,
    numbering: &Numbering<'_>,
) -> Result<(Vec<RuleSet>, GroupTable), Error> {
    let mut numbers = FxHashMap::default();
    let mut number = |set| {
        let unused = numbers.len() as u32;
        *numbers.entry(set).or_insert(unused)
    };
    let listed = builder.groups.iter().map(|rules| {
        let mut set = numbering.empty_set();
        numbering.insert(&mut set, rules);
        number(set)
    });
    let listed = listed.collect();
    let variable = |name: &str| builder.variables.exactly(name);
    let by_port = builder
        .port_groups
        .then(|| PortTable::derive(&builder.rules, &variable, numbering, number));
    let groups = GroupTable { distinct: Vec::new(), listed, by_port: by_port.transpose()? };

    let mut sets = Vec::from_iter(numbers);
    sets.sort_unstable_by_key(|&(_, number)| number);
    Ok((sets.into_iter().map(|(set, _)| set).collect(), groups))
}
