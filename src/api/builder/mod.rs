//! Collects rules and signatures for a database.
//!
//! Each rule is parsed and lowered as it is added, so that its diagnostics are known at once.
//! Matchers are built only by [`Builder::build`], since they depend on all the rules together.

mod caps;
mod compile;
mod files;
mod text;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::api::buffer;
use crate::api::rule::RuleMaker;
use crate::api::transaction::conditions::ConditionList;
use crate::engine::Caps;
use crate::signature::{Condition, Demands, Lengths};
use crate::syntax::limit;
use crate::syntax::variables::Variables;
use crate::{
    Database, Diagnostic, Dialect, Error, Explanation, Flags, Orientation, Rule, Signature,
};

/// Collects rules and signatures, and compiles them into a [`Database`].
///
/// The dialect, the buffers and the review apply to the rules that are added after they are set.
///
/// ```
/// use dmog::{Builder, Dialect, Error};
///
/// let rules = r#"
/// alert tcp any any -> any 21 (content:"USER root"; sid:1;)
/// alert tcp any any -> any 21 (content:"|0G|"; sid:2;)"#;
/// let mut builder = Builder::new();
/// builder.set_dialect(Dialect::Suricata);
/// assert!(matches!(builder.add_rules(rules, "ftp.rules"), Err(Error::MalformedRules(1))));
/// assert_eq!(builder.diagnostics()[0].code(), "bad-hex");
///
/// // The malformed rule is kept, as a candidate on all data.
/// assert_eq!(builder.build()?.unfiltered(), [1]);
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug, Default)]
pub struct Builder {
    rules: Vec<Rule>,
    signatures: Vec<Signature>,
    conditions: ConditionList,
    /// The rules of each group that the caller has listed.
    groups: Vec<Vec<u32>>,
    port_groups: bool,
    /// The flags to compile for, each with its buffer's canonical name, or `None` for all buffers.
    declared: Vec<(Option<String>, Flags)>,
    caps: Caps,
    orientation: Orientation,
    dialect: Dialect,
    /// The canonical names of the buffers that the host supplies, if that is not all of them.
    buffers: Option<BTreeSet<String>>,
    review: bool,
    variables: Variables,
    diagnostics: Vec<Diagnostic>,
    explanations: Vec<Explanation>,
    /// How many of the diagnostics are errors.
    errors: usize,
    maker: RuleMaker,
    /// The name of each text that has been read.
    texts: Vec<Arc<str>>,
    /// For each gid and sid, the index of the text that first used it, and the line.
    first_uses: FxHashMap<(u32, u32), (u32, u32)>,
}

impl Builder {
    /// A builder with no rules.
    pub fn new() -> Builder {
        Builder::default()
    }

    /// Forces an orientation on the stream matcher. The reports are the same under each.
    pub fn set_orientation(&mut self, orientation: Orientation) {
        self.orientation = orientation;
    }

    /// States whose reading of the rule language applies. By default it is detected for each text.
    pub fn set_dialect(&mut self, dialect: Dialect) {
        self.dialect = dialect;
    }

    /// States all the buffers that the host will scan, under any dialect's spelling. By default it
    /// scans every one. A rule with no literal in any of them is unfiltered.
    ///
    /// A name that no dialect has gives [`Error::UnknownBuffer`], and changes nothing.
    pub fn set_buffers(
        &mut self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<(), Error> {
        let names = names.into_iter().map(|it| buffer::canonical(it.as_ref()).map(Into::into));
        self.buffers = Some(names.collect::<Option<_>>().ok_or(Error::UnknownBuffer)?);
        Ok(())
    }

    /// Sets a variable of the host's configuration, such as `RULE_PATH` or `HTTP_PORTS`. The path of
    /// a later `include` may use it, and [groups by port](Builder::set_port_groups) use the value
    /// that it has when they are built. Headers keep their variables as text.
    pub fn set_variable(&mut self, name: &str, value: &str) {
        self.variables.set(name, value);
    }

    /// Turns on the work that only a rule's writer needs: [`explanations`](Builder::explanations),
    /// and warnings of weak triggers and of rules that the host would refuse or skip.
    pub fn set_review(&mut self, review: bool) {
        self.review = review;
    }

    /// Adds the rules of a text, which diagnostics will call `name`. It cannot include files.
    ///
    /// After [`Error::MalformedRules`] the other rules stay added, and so does each malformed one
    /// whose sid can be read, as an unfiltered rule.
    pub fn add_rules(&mut self, text: impl AsRef<[u8]>, name: &str) -> Result<(), Error> {
        self.counting_errors(|builder| text::read(builder, text.as_ref(), name, None))
    }

    /// Adds a file and those that it includes, or every `*.rules` file in and below a folder, in
    /// the order of their names. Malformed rules are treated as by [`add_rules`](Builder::add_rules).
    pub fn add_path(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.counting_errors(|builder| files::read(builder, path.as_ref()))
    }

    /// Adds a signature with no rule text, and gives the index under which it is reported.
    ///
    /// `buffer` is `"payload"`, a buffer of any dialect, or a name of the caller's own.
    pub fn add_signature(
        &mut self,
        buffer: &str,
        gid: u32,
        sid: u32,
        signature: Signature,
    ) -> Result<u32, Error> {
        signature.validate().map_err(Error::InvalidSignature)?;
        let name = buffer::canonical(buffer);
        let buffer = (!signature.chains.is_empty()).then(|| name.as_deref().unwrap_or(buffer));
        let rule = self.maker.without_text((gid, sid), buffer);
        self.push(rule, signature)
    }

    /// Adds a condition to the rule with this index: a [transaction](Database::scan_transaction)
    /// that supplies `buffer` must have a value of it in which `signature` occurs, and whose length
    /// is from `min_len` to `max_len`. Rules from text get theirs by themselves.
    pub fn add_condition(
        &mut self,
        rule: u32,
        buffer: &str,
        signature: Signature,
        min_len: u32,
        max_len: Option<u32>,
    ) -> Result<(), Error> {
        self.check_index(rule)?;
        signature.validate().map_err(Error::InvalidSignature)?;
        let lengths = Lengths { least: min_len, most: max_len.unwrap_or(u32::MAX) };
        if lengths.most < lengths.least {
            return Err(Error::InvalidSignature("the greatest length is below the least".into()));
        }
        let buffer = buffer::canonical(buffer).unwrap_or_else(|| buffer.to_owned().into());
        let conditions = vec![Condition::new(buffer, signature, lengths)];
        self.conditions.add(rule, Demands { conditions, ..Demands::default() });
        Ok(())
    }

    /// Adds a group of the rules with these indexes, and gives its number, counted from 0, for
    /// [`Database::group`]. A rule may be in any number of groups.
    pub fn add_group(&mut self, rules: impl IntoIterator<Item = u32>) -> Result<u32, Error> {
        let rules = Vec::from_iter(rules);
        rules.iter().try_for_each(|&rule| self.check_index(rule))?;
        self.groups.push(rules);
        Ok(self.groups.len() as u32 - 1)
    }

    /// Derives groups from the headers of all rules, for [`Database::port_group`]. A port variable
    /// that is not [set](Builder::set_variable) stands for every port, and one whose value is no set
    /// of ports fails the build.
    pub fn set_port_groups(&mut self, derive: bool) {
        self.port_groups = derive;
    }

    /// Compiles `buffer`, or with `None` every buffer, for scans and streams with exactly these flags.
    /// Otherwise the first one that uses them does so, which can take many milliseconds.
    ///
    /// Call it once for each combination. [`Flags::SKIP_UNFILTERED`] needs no compiling. The name is
    /// a dialect's, or that of a signature already added.
    pub fn declare_flags(&mut self, buffer: Option<&str>, flags: Flags) -> Result<(), Error> {
        let known = |name: &str| {
            let is_own = || self.rules.iter().any(|rule| rule.buffer() == Some(name));
            let canonical = buffer::canonical(name).map(String::from);
            canonical.or_else(|| is_own().then(|| name.into())).ok_or(Error::UnknownBuffer)
        };
        self.declared.push((buffer.map(known).transpose()?, flags));
        Ok(())
    }

    /// Every rule so far, in the order added.
    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    /// Every error and warning so far, in the order of the text. Those about a whole file come last
    /// among that file's.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// What each rule compiled to, of those read under [`set_review`](Builder::set_review).
    pub fn explanations(&self) -> &[Explanation] {
        &self.explanations
    }

    /// Compiles all that has been added. The builder can go on to take more.
    pub fn build(&self) -> Result<Database, Error> {
        compile::database(self)
    }

    fn check_index(&self, rule: u32) -> Result<(), Error> {
        let unknown = || Error::InvalidArgument(format!("there is no rule with index {rule}"));
        self.rules.get(rule as usize).map(drop).ok_or_else(unknown)
    }

    fn push(&mut self, rule: Rule, signature: Signature) -> Result<u32, Error> {
        if self.rules.len() == limit::RULES {
            return Err(Error::Limit(format!("there are more than {} rules", limit::RULES)));
        }
        self.rules.push(rule);
        self.signatures.push(signature);
        Ok(self.rules.len() as u32 - 1)
    }

    fn counting_errors(
        &mut self,
        read: impl FnOnce(&mut Builder) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let before = self.errors;
        read(self)?;
        match self.errors - before {
            0 => Ok(()),
            count => Err(Error::MalformedRules(count)),
        }
    }
}
