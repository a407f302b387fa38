//! Turns a parsed rule into a signature that occurs wherever the host would match the rule.
//! Whatever cannot be modelled is loosened, and the reason is recorded.
//!
//! [`plan`] files each option under the buffer that it applies to, [`chains`] walks each buffer's
//! options through the arithmetic of [`window`], and the rule is keyed to the most selective buffer.
//! What it asks of the others becomes its [`conditions`].

pub(crate) mod buffer;
mod chains;
mod conditions;
mod content;
mod context;
pub(crate) mod continuation;
mod cursor_move;
mod groups;
pub(crate) mod parsed;
mod pcre;
mod plan;
pub(crate) mod reason;
mod selectivity;
pub(crate) mod span;
mod step;
pub(crate) mod window;

use std::borrow::Cow;
use std::collections::BTreeSet;

use self::context::RuleContext;
use self::plan::RulePlan;
use self::reason::Reason;
use self::step::{Action, RuleStep};
use crate::signature::{Chain, Signature};
use crate::syntax::dialect::Hosts;
use crate::syntax::encoding::cited;
use crate::syntax::finding::{Code, Finding};
use crate::syntax::keywords::Role;
use crate::syntax::reader::Syntax;

/// A signature and the buffer that it is keyed to, or why a rule has none.
pub(crate) type KeyedSignature = Result<(Cow<'static, str>, Signature), Reason>;

/// Lowers the rules of one text, and keeps its allocations from each to the next.
pub(crate) struct Lowerer<'a> {
    plan: RulePlan<'a>,
    context: RuleContext<'a>,
    /// The group that the rule is keyed to.
    chosen: Option<usize>,
    /// The other groups that have chains and a supplied buffer.
    chained: Vec<(usize, Vec<Chain>)>,
    /// The options that a transaction checks in full, as lengths or forbidden literals.
    demanded: Vec<usize>,
}

impl<'a> Lowerer<'a> {
    /// `transcoded` says that the text is not in the encoding that it was saved in.
    pub(crate) fn new(transcoded: bool) -> Lowerer<'a> {
        let (plan, context) = (RulePlan::new(), RuleContext::new(transcoded));
        Lowerer { plan, context, chosen: None, chained: Vec::new(), demanded: Vec::new() }
    }

    /// The errors and warnings for the current rule. The caller adds its own, and then drains the
    /// list.
    pub(crate) fn findings(&mut self) -> &mut Vec<Finding<'a>> {
        &mut self.context.warnings
    }

    /// `supplied` names the buffers that the host scans, if that is not all of them.
    pub(crate) fn lower(
        &mut self,
        rule: &Syntax<'_, 'a>,
        hosts: Hosts,
        supplied: Option<&BTreeSet<String>>,
    ) -> Result<KeyedSignature, Finding<'a>> {
        let Lowerer { plan, context, chosen, chained, demanded } = self;
        plan.reset();
        context.reset(hosts, rule.header);
        *chosen = None;
        chained.clear();
        demanded.clear();
        for (index, option) in rule.options.iter().enumerate() {
            let Some(keyword) = option.keyword else {
                context.unknown_keyword(option.name);
                continue;
            };
            if option.bare_semicolon && hosts != Hosts::SNORT3 {
                let message = "only Snort 3 accepts a `;` in a string without a `\\` before it";
                context.warn(
                    Code::HostsDiffer
                        .at(option.value, message)
                        .refused(!hosts.may_be(Hosts::SNORT3)),
                );
            }
            context.file_offsets |= hosts.may_be(Hosts::SNORT3) && keyword.name == "file.data";
            plan.read(index, option, keyword, context)?;
            if !hosts.may_be(keyword.hosts) {
                let message = format!(
                    "`{}` is a keyword of {}, not of {hosts}",
                    cited(option.name),
                    keyword.hosts
                );
                context.warn(Code::ForeignSyntax.at(option.name, message));
            }
        }
        if let Some(reason) = context.hopeless {
            return Ok(Err(reason));
        }

        let mut best = None;
        let mut unsupplied = false;
        let rivals = plan.groups.all.len() > 1;
        for (index, group) in plan.groups.all.iter().enumerate() {
            if !group.used || group.waived {
                continue;
            }
            let (chains, hinted) = chains::of_group(&mut plan.steps, index, context);
            if chains.is_empty() {
                continue;
            }
            if supplied.is_some_and(|supplied| !supplied.contains(&*group.name)) {
                unsupplied = true;
                continue;
            }
            let score = if rivals { selectivity::score(&chains, group.base, hinted) } else { 0 };
            if best.is_none_or(|(most, _)| score > most) {
                best = Some((score, chained.len()));
            }
            chained.push((index, chains));
        }
        let Some((index, chains)) = best.map(|(_, place)| chained.remove(place)) else {
            let positive =
                |step: &RuleStep<'_>| matches!(&step.action, Action::Content(it) if !it.negated);
            return Ok(Err(match (unsupplied, plan.steps.iter().any(positive)) {
                (true, _) => reason::NOT_SUPPLIED,
                (false, true) => reason::NO_CERTAIN_LITERAL,
                (false, false) => reason::NO_LITERAL,
            }));
        };
        *chosen = Some(index);
        Ok(Ok((plan.groups.all[index].name.clone(), Signature { chains })))
    }

    /// The options of the rule just lowered that its filter does not check in full, and why not.
    /// A transaction checks its [`demands`](Lowerer::demands) too.
    pub(crate) fn left_to_host(
        &self,
        rule: &Syntax<'_, 'a>,
        in_transaction: bool,
    ) -> Vec<(&'a [u8], Cow<'static, str>)> {
        let is_condition = |group| in_transaction && self.chained.iter().any(|it| it.0 == group);
        let mut reasons: Vec<Option<Cow<str>>> = vec![None; rule.options.len()];
        for &(option, reason) in &self.context.notes {
            reasons[option] = Some(reason.into());
        }
        for step in &self.plan.steps {
            let bounds = matches!(step.action, Action::EndsWithin(_) | Action::LengthAtMost(_));
            if !step.action.is_match() && !bounds {
                continue;
            }
            let group = step.target.map(|index| (index, &self.plan.groups.all[index]));
            reasons[step.option] = Some(match (group, self.context.hopeless) {
                (Err(reason), _) => reason.into(),
                (_, Some(_)) => "the rule is not filtered".into(),
                (Ok((_, group)), _) if group.waived => reason::MAY_BE_ABSENT.into(),
                (Ok((index, _)), _) if self.chosen == Some(index) || is_condition(index) => {
                    continue;
                }
                _ if in_transaction && reasons[step.option].as_deref() == Some(reason::NEGATED) => {
                    continue;
                }
                _ if self.chosen.is_none() && reasons[step.option].is_some() => continue,
                (Ok((_, group)), _) => match self.chosen.map(|it| &self.plan.groups.all[it].name) {
                    Some(name) if *name == group.name => {
                        "it may match another instance of the buffer".into()
                    }
                    _ => format!("it applies to {}", cited(group.name.as_bytes())).into(),
                },
            });
        }
        if in_transaction {
            self.demanded.iter().for_each(|&option| reasons[option] = None);
        }
        let options = rule.options.iter().zip(reasons);
        options
            .filter_map(|(option, reason)| match option.role() {
                None => Some((option.text, "the keyword is unknown".into())),
                Some(Role::Metadata) => None,
                Some(_) => Some((option.text, reason?)),
            })
            .collect()
    }
}
