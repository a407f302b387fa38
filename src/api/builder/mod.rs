//! Collects rules and signatures for a database.

mod files;
mod text;
mod variables;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::api::rule::{self, Interner};
use crate::syntax::limit;
use crate::{Database, Diagnostic, Dialect, Error, Explanation, Orientation, Rule, Signature};

/// Collects rules and signatures, and compiles them into a [`Database`].
///
/// The dialect, the buffers and the review apply to the rules that are added after they are set.
#[derive(Debug, Default)]
pub struct Builder {
    rules: Vec<Rule>,
    signatures: Vec<Signature>,
    orientation: Orientation,
    dialect: Dialect,
    /// The canonical names of the buffers that the host supplies, if that is not all of them.
    buffers: Option<BTreeSet<String>>,
    review: bool,
    variables: variables::Variables,
    diagnostics: Vec<Diagnostic>,
    explanations: Vec<Explanation>,
    /// How many of the diagnostics are errors.
    errors: usize,
    interner: Interner,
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

    /// Forces an orientation on the online matcher. The reports are the same under each.
    pub fn set_orientation(&mut self, orientation: Orientation) {
        self.orientation = orientation;
    }

    /// States whose reading of the rule language applies. By default it is detected for each text.
    pub fn set_dialect(&mut self, dialect: Dialect) {
        self.dialect = dialect;
    }

    /// States all the buffers that the host will scan, under any dialect's spelling. By default it
    /// scans every one. A rule with no literal in any of them is always a candidate.
    ///
    /// A name that no dialect has gives [`Error::UnknownBuffer`], and changes nothing.
    pub fn set_buffers(
        &mut self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<(), Error> {
        let names = names.into_iter().map(|it| rule::canonical_buffer(it.as_ref()).map(Into::into));
        self.buffers = Some(names.collect::<Option<_>>().ok_or(Error::UnknownBuffer)?);
        Ok(())
    }

    /// Turns on the work that only a rule's writer needs: [`explanations`](Builder::explanations),
    /// and warnings of weak triggers and of rules that the host would refuse or skip.
    pub fn set_review(&mut self, review: bool) {
        self.review = review;
    }

    /// Adds the rules of a text, which diagnostics will call `name`. It cannot include files.
    ///
    /// After [`Error::MalformedRules`] the other rules stay added, and so does each malformed one
    /// whose sid can be read, as a rule that is always a candidate.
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
        let name = rule::canonical_buffer(buffer);
        let buffer = (!signature.chains.is_empty()).then(|| name.as_deref().unwrap_or(buffer));
        let rule = self.interner.rule((gid, sid), Box::default(), None, false, buffer);
        self.push(rule, signature)
    }

    /// Every rule so far, in the order added.
    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    /// Every error and warning so far, in the order of the text.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// What each rule compiled to, of those read under [`set_review`](Builder::set_review).
    pub fn explanations(&self) -> &[Explanation] {
        &self.explanations
    }

    /// Compiles all that has been added. The builder can go on to take more.
    pub fn build(&self) -> Result<Database, Error> {
        Database::compile(self.rules.clone(), &self.signatures, self.orientation)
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
