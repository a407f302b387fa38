//! What a rule asks beyond the signature of its keyed buffer, for a scan of a whole transaction.
//!
//! `http.method; content:"POST"; http.uri; content:"/gate.php"; bsize:>20;` is keyed to the URI. It
//! also demands that this URI has 21 bytes or more, and has one condition: a method with `POST`.
//! Each negated content with no window is a condition of its own, which many rules then share.

use std::collections::BTreeSet;

use super::Lowerer;
use super::content::RuleContent;
use super::step::{Action, RuleStep};
use crate::signature::{Condition, Demands, Lengths, Piece, Signature};
use crate::syntax::dialect::Hosts;
use crate::syntax::keywords::{PAYLOAD, Role};
use crate::syntax::reader::Syntax;
use crate::syntax::text::{trim, unquoted};
use crate::syntax::values::{Number, has_flag};

/// What a length option measures.
enum Measured {
    /// The bytes on which this group's other options are evaluated.
    Group(usize),
    /// Any value of this buffer.
    Buffer(&'static str),
}

impl<'a> Lowerer<'a> {
    /// Takes the demands of the rule just lowered. `supplied` is as for [`Lowerer::lower`].
    pub(crate) fn demands(
        &mut self,
        rule: &Syntax<'_, 'a>,
        supplied: Option<&BTreeSet<String>>,
    ) -> Demands {
        let mut demands = Demands::default();
        if self.context.hopeless.is_some() {
            return demands;
        }
        let is_supplied = |name: &str| supplied.is_none_or(|names| names.contains(name));
        let groups = &self.plan.groups.all;
        let mut of_groups = Vec::new();
        for step in &self.plan.steps {
            let option = &rule.options[step.option];
            let Some((measured, lengths, is_exact)) = option
                .role()
                .and_then(|role| measure(role, option.value, step.target.ok(), self.context.hosts))
            else {
                continue;
            };
            match measured {
                Measured::Group(group) if groups[group].waived => continue,
                Measured::Group(group) if !is_supplied(&groups[group].name) => continue,
                Measured::Buffer(name) if !is_supplied(name) => continue,
                Measured::Group(group) => of_groups.push((group, lengths)),
                Measured::Buffer(name) => demands.conditions.push(Condition::new(
                    name.into(),
                    Signature::default(),
                    lengths,
                )),
            }
            self.demanded.extend(is_exact.then_some(step.option));
        }
        for (index, group) in groups.iter().enumerate() {
            let own = of_groups.iter().filter(|&&(group, _)| group == index);
            let lengths = own.fold(Lengths::ANY, |all, &(_, lengths)| all.and(lengths));
            let chains = self.chained.iter_mut().find(|(group, _)| *group == index);
            let chains = chains.map(|(_, chains)| std::mem::take(chains)).unwrap_or_default();
            if self.chosen == Some(index) {
                demands.lengths = lengths;
            } else if !chains.is_empty() || lengths != Lengths::ANY {
                let (buffer, signature) = (group.name.clone(), Signature { chains });
                demands.conditions.push(Condition::new(buffer, signature, lengths));
            }
        }
        for (index, step) in self.plan.steps.iter().enumerate() {
            let Some(group) = step.target.ok().map(|group| &groups[group]) else { continue };
            if group.waived || !is_supplied(&group.name) || !is_evaluated_whole(group.base) {
                continue;
            }
            if let Some(piece) = forbidden(&self.plan.steps[index..], rule) {
                demands.conditions.push(Condition::forbidding(group.name.clone(), piece));
                self.demanded.push(step.option);
            }
        }
        demands
    }
}

/// Whether hosts test a rule on all of a value at once. They test payloads and bodies in windows, one
/// of which may lack a literal that the whole has.
fn is_evaluated_whole(base: &str) -> bool {
    let families = ["http.", "http_", "dns.", "tls.", "ssh.", "ja3", "ja4"];
    families.iter().any(|family| base.starts_with(family)) && !base.ends_with("body")
}

/// The literal of the first step, if that is a negated content which forbids it in the whole
/// buffer.
fn forbidden(steps: &[RuleStep<'_>], rule: &Syntax<'_, '_>) -> Option<Piece> {
    let Action::Content(content @ RuleContent { negated: true, bytes: Some(bytes), .. }) =
        &steps[0].action
    else {
        return None;
    };
    let has_window = content.relative || content.skip.is_some() || content.size.is_some();
    let is_doubtful = content.bad_window || content.displaced || content.only_prefiltered;
    // Suricata can turn a later `isdataat` into an `endswith` of this content.
    let is_next = |step: &&RuleStep<'_>| {
        matches!(step.action, Action::Content(_)) && step.target == steps[0].target
    };
    let mut between = steps[1..].iter().take_while(|step| !is_next(step));
    let may_end = content.ends_with
        || between.any(|step| rule.options[step.option].role() == Some(Role::IsDataAt));
    let piece = if content.nocase { Piece::caseless(&**bytes) } else { Piece::exact(&**bytes) };
    (!has_window && !is_doubtful && !may_end && bytes.len() <= Piece::LIMIT).then_some(piece)
}

/// What an option measures, the lengths that it allows, and whether it asks nothing more than that.
fn measure(
    role: Role,
    value: &[u8],
    group: Option<usize>,
    hosts: Hosts,
) -> Option<(Measured, Lengths, bool)> {
    let (measured, bounds_above) = match role {
        // What follows the cursor is no longer than the buffer, but may be shorter.
        Role::BufferLength => (Measured::Group(group?), !has_flag(value, "relative")),
        Role::UriLength if hosts == Hosts::SURICATA => (Measured::Group(group?), true),
        Role::UriLength if has_flag(value, "norm") => (Measured::Buffer("http.uri"), true),
        // With neither flag, Snort 2 measures the raw URI and Suricata the normalised one.
        Role::UriLength if has_flag(value, "raw") || hosts == Hosts::SNORT2 => {
            (Measured::Buffer("http.uri.raw"), true)
        }
        // A host may scan a chunk of the stream in place of the shorter packet.
        Role::PacketLength => (Measured::Buffer(PAYLOAD), false),
        _ => return None,
    };
    let whole = range(value, hosts)?;
    let lengths = if bounds_above { whole } else { Lengths { most: u32::MAX, ..whole } };
    let is_exact = lengths == whole && !has_flag(value, "relative");
    (lengths != Lengths::ANY).then_some((measured, lengths, is_exact))
}

/// The lengths in a range such as `5`, `>5`, `<=5` or `2<>5`. Any other form gives `None`.
fn range(value: &[u8], hosts: Hosts) -> Option<Lengths> {
    let text = value.split(|&byte| byte == b',').next()?;
    let text = std::str::from_utf8(unquoted(trim(text))).ok()?;
    // A leading zero makes a number octal in some hosts, so each number has two readings.
    let number = |text: &str| match Number::parse(text.trim().as_bytes())? {
        Number::Fixed { decimal, in_c } => {
            Some((u64::try_from(decimal.min(in_c)).ok()?, u64::try_from(decimal.max(in_c)).ok()?))
        }
        Number::Variable(_) => None,
    };
    // Only Snort 2 takes `<>` to include its ends.
    let open = u64::from(!hosts.may_be(Hosts::SNORT2));
    for (sign, open) in [("<=>", 0), ("<>", open), ("-", open)] {
        if let Some((low, high)) = text.split_once(sign) {
            let (least, most) = (number(low)?.0 + open, number(high)?.1.saturating_sub(open));
            return (least <= most).then(|| Lengths::new(least, most));
        }
    }
    let digits = text.trim_start_matches(['<', '>', '=']);
    let (low, high) = number(digits)?;
    Some(match &text[..text.len() - digits.len()] {
        "" | "=" => Lengths::new(low, high),
        ">" => Lengths::new(low + 1, u64::MAX),
        ">=" => Lengths::new(low, u64::MAX),
        "<" => Lengths::new(0, high.saturating_sub(1)),
        "<=" => Lengths::new(0, high),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_of_range_gives_its_ends() {
        const NO_BOUND: u32 = u32::MAX;
        for (text, hosts, ends) in [
            ("5", Hosts::SURICATA, Some((5, 5))),
            ("= 5", Hosts::SURICATA, Some((5, 5))),
            ("> 5, raw", Hosts::SURICATA, Some((6, NO_BOUND))),
            (">=0x10", Hosts::SURICATA, Some((16, NO_BOUND))),
            ("<5", Hosts::SURICATA, Some((0, 4))),
            ("<=5", Hosts::SNORT3, Some((0, 5))),
            ("2<>5", Hosts::SURICATA, Some((3, 4))),
            ("2 - 5", Hosts::SURICATA, Some((3, 4))),
            ("2<>5", Hosts::CLASSIC, Some((2, 5))),
            ("2<=>5", Hosts::SNORT3, Some((2, 5))),
            ("010", Hosts::ALL, Some((8, 10))),
            ("5<>2", Hosts::SNORT2, None),
            ("!5", Hosts::SURICATA, None),
            ("!2<>5", Hosts::SURICATA, None),
            ("<>5", Hosts::SNORT3, None),
            (">1kb", Hosts::SURICATA, None),
            (">size", Hosts::SURICATA, None),
            (">-1", Hosts::SNORT3, None),
        ] {
            let lengths = range(text.as_bytes(), hosts);
            assert_eq!(lengths.map(|it| (it.least, it.most)), ends, "{text}");
        }
    }
}
