//! Checks the arguments of an option against a description of what it takes.
//!
//! Most options take some arguments by position and then others by name. In
//! `byte_jump:2, 0, relative, multiplier 4`, `2` and `0` go by position, `relative` is a flag and
//! `multiplier` has a value. Each host has its own table of such [`Grammar`]s.

use super::{Judgement, is_among, refuse_if};
use crate::syntax::dialect::Hosts;
use crate::syntax::encoding::cited;
use crate::syntax::finding::{Code, Finding};
use crate::syntax::text::trim;
use crate::syntax::values::{self, Number};

/// What may stand as an argument, or as the value of a named one.
#[derive(Clone, Copy)]
pub(super) enum ValueForm {
    /// The name is a flag.
    Nothing,
    Text,
    /// A number between these two, both included.
    Integer(i64, i64),
    /// The same, or a variable that an earlier option has set.
    Count(i64, i64),
    /// One of these space-separated words.
    Word(&'static str),
    /// Any run of these characters.
    Letters(&'static str),
    /// What the function accepts, and its description.
    Form(fn(&[u8]) -> bool, &'static str),
}

/// The greatest number of 32 bits.
pub(super) const MAX32: i64 = u32::MAX as i64;

#[derive(Clone, Copy)]
pub(super) struct Grammar {
    /// How many arguments there must be.
    pub(super) least: usize,
    pub(super) by_position: &'static [ValueForm],
    /// Space-separated names, and the value that each of them takes.
    pub(super) by_name: &'static [(&'static str, ValueForm)],
}

/// What stands between two commas.
#[derive(Clone, Copy)]
pub(super) struct Argument<'a> {
    pub(super) text: &'a [u8],
    /// The first word of the text, and the rest of it.
    pub(super) name: &'a [u8],
    pub(super) value: &'a [u8],
}

/// An option with its arguments, as one host splits them.
pub(super) struct Call<'a> {
    pub(super) keyword: &'a [u8],
    pub(super) arguments: Vec<Argument<'a>>,
}

impl<'a> Call<'a> {
    /// Splits `value` at each comma, as Suricata and Snort 2 do.
    pub(super) fn split(keyword: &'a [u8], value: &'a [u8]) -> Call<'a> {
        let texts = value.split(|&byte| byte == b',').map(trim).filter(|_| !value.is_empty());
        let arguments = texts.zip(values::arguments(value));
        let arguments = arguments.map(|(text, (name, value))| Argument { text, name, value });
        Call { keyword, arguments: arguments.collect() }
    }

    /// The argument that has one of these names.
    pub(super) fn find(&self, names: &str) -> Option<Argument<'a>> {
        self.arguments.iter().find(|it| is_among(&it.name.to_ascii_lowercase(), names)).copied()
    }

    /// The argument at `index`, if it is a number.
    pub(super) fn number(&self, index: usize) -> Option<i64> {
        Number::parse(self.arguments.get(index)?.text)?.certain()
    }

    /// Fails if it has both an argument of `first` and one of `second`.
    pub(super) fn not_both(&self, first: &str, second: &str) -> Judgement<'a> {
        let (Some(first), Some(second)) = (self.find(first), self.find(second)) else {
            return Ok(());
        };
        let message = format!("`{}` contradicts `{}`", cited(second.name), cited(first.name));
        Err(Code::ConflictingOptions.at(second.name, message))
    }

    /// Fails if it has more than one argument of these names.
    pub(super) fn at_most_one(&self, names: &str) -> Judgement<'a> {
        let mut found = self.arguments.iter().filter(|it| is_among(it.name, names));
        let (Some(first), Some(second)) = (found.next(), found.next()) else { return Ok(()) };
        let message = format!("`{}` follows `{}`", cited(second.name), cited(first.name));
        Err(Code::ConflictingOptions.at(second.name, message))
    }

    pub(super) fn invalid(&self, at: &'a [u8], cause: &str) -> Finding<'a> {
        Code::InvalidValue.at(at, format!("`{}` {cause}", cited(self.keyword)))
    }

    /// `variables` are the names that earlier options have set.
    pub(super) fn check(
        &self,
        grammar: &Grammar,
        host: Hosts,
        variables: &[&[u8]],
    ) -> Judgement<'a> {
        for (index, argument) in self.arguments.iter().enumerate() {
            match grammar.by_position.get(index) {
                Some(&kind) => self.check_value(argument.text, kind, variables)?,
                None => self.check_named(argument, grammar, host, variables)?,
            }
        }
        refuse_if(self.arguments.len() < grammar.least, || match grammar.least {
            1 => self.invalid(self.keyword, "needs a value"),
            least => self.invalid(self.keyword, &format!("needs {least} arguments")),
        })
    }

    fn check_named(
        &self,
        argument: &Argument<'a>,
        grammar: &Grammar,
        host: Hosts,
        variables: &[&[u8]],
    ) -> Judgement<'a> {
        let mut name = argument.name.to_vec();
        if host != Hosts::SNORT3 {
            name.make_ascii_lowercase();
        }
        let names = || grammar.by_name.iter().flat_map(|(names, _)| names.split_ascii_whitespace());
        match grammar.by_name.iter().find(|(names, _)| is_among(&name, names)) {
            // Snort 3 passes over a word after a flag.
            Some((_, ValueForm::Nothing)) if host == Hosts::SNORT3 => Ok(()),
            Some(&(_, kind)) => self.check_value(argument.value, kind, variables),
            None if name.is_empty() => Err(self.invalid(argument.text, "has an empty argument")),
            None => {
                let cause = format!("has no argument `{}`", cited(argument.name));
                let fix = match &*names().collect::<Vec<_>>().join(" ") {
                    "" => "remove it".into(),
                    names => format!("use one of: {names}"),
                };
                Err(self.invalid(argument.name, &cause).with_fix(fix).suggesting(names()))
            }
        }
    }

    pub(super) fn check_value(
        &self,
        text: &'a [u8],
        kind: ValueForm,
        variables: &[&[u8]],
    ) -> Judgement<'a> {
        let is_within = |low, high| match Number::parse(text) {
            Some(Number::Fixed { decimal, in_c }) if !text.starts_with(b"\"") => {
                [decimal, in_c].iter().any(|it| (low..=high).contains(it))
            }
            _ => false,
        };
        let wanted = match kind {
            ValueForm::Nothing if !text.is_empty() => "a `,` or a `;`".into(),
            ValueForm::Text if text.is_empty() => "a value".into(),
            ValueForm::Integer(low, high) if !is_within(low, high) => {
                format!("a number from {low} to {high}")
            }
            ValueForm::Count(low, high) if !is_within(low, high) && !variables.contains(&text) => {
                format!("a number from {low} to {high}, or a variable that is set before it,")
            }
            ValueForm::Word(words) if !is_among(text, words) => format!("one of `{words}`"),
            ValueForm::Letters(all) if !text.iter().all(|it| all.as_bytes().contains(it)) => {
                format!("some of the characters `{}`", all.trim_end())
            }
            ValueForm::Form(accepts, description) if !accepts(text) => description.into(),
            _ => return Ok(()),
        };
        let found =
            if text.is_empty() { "here".into() } else { format!("in place of `{}`", cited(text)) };
        let finding = self.invalid(text, &format!("needs {wanted} {found}"));
        Err(if let ValueForm::Word(words) = kind {
            finding.suggesting(words.split(' '))
        } else {
            finding
        })
    }
}

/// The arguments of `flow`, which are the same in every host.
pub(super) const FLOW: Grammar = Grammar {
    least: 1,
    by_position: &[],
    by_name: &[(
        "to_server to_client from_server from_client established not_established stateless \
         only_stream no_stream only_frag no_frag",
        ValueForm::Nothing,
    )],
};

pub(super) const TO_SERVER: &str = "to_server from_client";
pub(super) const TO_CLIENT: &str = "to_client from_server";

/// Checks that the arguments of a `flow` can all hold at once.
pub(super) fn flow_is_possible<'a>(flow: &Call<'a>) -> Judgement<'a> {
    flow.not_both(TO_SERVER, TO_CLIENT)?;
    flow.not_both("established", "not_established stateless")?;
    flow.not_both("only_stream", "no_stream")?;
    flow.not_both("only_frag", "no_frag")
}

/// The fault of an option that may stand only once in a rule.
pub(super) fn repeated(keyword: &[u8]) -> Finding<'_> {
    Code::RepeatedOption.at(keyword, format!("it has a second `{}`", cited(keyword)))
}
