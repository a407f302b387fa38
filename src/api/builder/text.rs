//! Takes each statement of one text through the parser and the lowering, into the builder.
//!
//! One bad rule must not lose the others, or hide itself from the host. So an error becomes a
//! diagnostic, the rule is kept as unfiltered if its sid can be read, and reading goes on.

use std::collections::hash_map::Entry;
use std::io;

use super::Builder;
use super::files::Files;
use crate::api::rule::RuleText;
use crate::lower::reason::Reason;
use crate::lower::{Lowerer, reason};
use crate::signature::Demands;
use crate::syntax::diagnostic::Locator;
use crate::syntax::dialect::Hosts;
use crate::syntax::encoding::{self, printable, to_text};
use crate::syntax::finding::{Code, Finding};
use crate::syntax::identity::Identity;
use crate::syntax::reader::{self, RuleReader, Statement, Syntax};
use crate::syntax::text::before;
use crate::syntax::{allow, comments, limit, refusal, signs};
use crate::{Diagnostic, Dialect, Error, Explanation, Severity};

/// `files` is there if the text is a file's, and so may include others.
pub(super) fn read(
    builder: &mut Builder,
    text: &[u8],
    name: &str,
    mut files: Option<&mut Files>,
) -> Result<(), Error> {
    if let Some(format) = encoding::packed_format(text) {
        return refuse_packed(builder, name, format, files.is_some_and(|it| it.has_others()));
    }
    let decoded = encoding::decode(text);
    let hosts = match builder.dialect {
        Dialect::Auto => signs::of_file(&decoded.bytes),
        stated => stated.into(),
    };
    let uncommented = comments::remove(&decoded.bytes, hosts);
    let text = &*uncommented.text;
    let mut loader = Loader {
        index: builder.texts.len() as u32,
        locator: Locator::new(name.into(), text, &decoded.bytes),
        text,
        lowerer: Lowerer::new(decoded.transcoded),
        hosts,
        errors: 0,
        builder,
    };
    loader.builder.texts.push(loader.locator.file().clone());
    let mut reader = RuleReader::new(&uncommented, hosts);
    let (mut is_empty, mut unclosed) = (true, uncommented.unclosed());
    while let Some(statement) = reader.next() {
        is_empty = false;
        let start = statement.start().as_ptr();
        loader.report_one(unclosed.take_if(|it| it.at.as_ptr() < start));
        match statement {
            Statement::Rule(rule) => loader.rule(&rule, None)?,
            Statement::Malformed(rule, error) => loader.rule(&rule, Some(error))?,
            Statement::Include(path) => loader.include(path, files.as_deref_mut())?,
            Statement::Variable(name, value) => {
                loader.review_directive(name, "var", Hosts::SNORT2);
                loader.builder.variables.define(&to_text(name), &to_text(value));
            }
        }
        if loader.errors > limit::ERRORS {
            let most = limit::ERRORS;
            return Err(Error::Limit(format!(
                "{name} has more than {most} errors: is it a rule file?"
            )));
        }
    }
    loader.report_one(unclosed);
    if builder.review && decoded.transcoded {
        let message = "no host reads UTF-16 or UTF-32, so each would refuse these rules";
        builder.diagnostics.push(Diagnostic::of_file(name, Code::BadEncoding, message));
    }
    if is_empty && builder.review && !reader::has_disabled_rule(&decoded.bytes) {
        builder.diagnostics.push(Diagnostic::of_file(name, Code::NoRules, "there is no rule here"));
    }
    Ok(())
}

/// Refuses an archive or a compressed file. This fails the call, unless there are other files to
/// load: then it is only a diagnostic.
fn refuse_packed(
    builder: &mut Builder,
    name: &str,
    format: &str,
    has_others: bool,
) -> Result<(), Error> {
    let cause = format!("this is {format} data, not rule text");
    builder.errors += 1;
    builder.diagnostics.push(Diagnostic::of_file(name, Code::PackedFile, &cause));
    let source = io::Error::new(io::ErrorKind::InvalidData, cause + ": unpack it first");
    if has_others { Ok(()) } else { Err(Error::Io { path: name.into(), source }) }
}

struct Loader<'b, 'a> {
    builder: &'b mut Builder,
    /// This text's index in the builder's `texts`.
    index: u32,
    text: &'a [u8],
    locator: Locator<'a>,
    lowerer: Lowerer<'a>,
    hosts: Hosts,
    errors: usize,
}

impl<'a> Loader<'_, 'a> {
    fn include(&mut self, path: &'a [u8], files: Option<&mut Files>) -> Result<(), Error> {
        let error = match files {
            Some(files) => files.include(self.builder, path)?,
            None => Some(Code::BadInclude.at(path, "only a file can include another")),
        };
        if error.is_none() {
            self.review_directive(path, "include", Hosts::SNORT);
        }
        self.report_one(error);
        Ok(())
    }

    fn rule(&mut self, syntax: &Syntax<'_, 'a>, error: Option<Finding<'a>>) -> Result<(), Error> {
        let allowed = self.allowed_for(syntax.text);
        let line = self.locator.line(syntax.text);
        let hosts = self.hosts_of(syntax);
        let (identity, fault) = Identity::of(syntax, hosts, error.is_some());
        let lowered = match error {
            Some(error) => Err(error),
            None => self
                .lowerer
                .lower(syntax, hosts, self.builder.buffers.as_ref())
                .and_then(|filter| fault.map_or(Ok(filter), Err)),
        };
        let malformed = lowered.is_err();
        let filter = lowered.unwrap_or_else(|error| {
            // Warnings about text that was misread would only mislead.
            *self.lowerer.findings() = vec![error];
            Err(reason::MALFORMED)
        });
        let Some(Identity { gid, sid, sid_text, message }) = identity else {
            self.report(None);
            return Ok(());
        };
        if self.builder.review && !malformed {
            self.foresee_refusal(syntax, hosts);
        }
        self.claim((gid, sid), sid_text, line);
        let buffer = filter.as_ref().ok().map(|(buffer, _)| &**buffer);
        let source =
            RuleText { syntax, file: self.locator.file(), line, hosts, is_malformed: malformed };
        let rule = self.builder.maker.with_text((gid, sid), message, buffer, source);
        let supplied = self.builder.buffers.as_ref();
        let demands =
            if malformed { Demands::default() } else { self.lowerer.demands(syntax, supplied) };
        // These two reasons already have a diagnostic.
        let is_news = |it: &&Reason| ![reason::MALFORMED, reason::UNKNOWN_KEYWORD].contains(it);
        if let Some(reason) = filter.as_ref().err().filter(is_news) {
            let message = format!("this rule is always a candidate: {reason}");
            self.lowerer.findings().push(Code::Unfiltered.at(sid_text, message));
        }
        if self.builder.review {
            let left = [false, true].map(|in_transaction| {
                if malformed {
                    Vec::new()
                } else {
                    self.lowerer.left_to_host(syntax, in_transaction)
                }
            });
            self.review(Explanation::new(rule.clone(), &filter, &demands, left), sid_text);
        }
        self.lowerer.findings().retain(|finding| !allowed.contains(&finding.code));
        self.report(Some(sid));

        let signature = filter.map(|(_, signature)| signature).unwrap_or_default();
        debug_assert_eq!(signature.validate(), Ok(()));
        let index = self.builder.push(rule, signature)?;
        self.builder.conditions.add(index, demands);
        Ok(())
    }

    /// The warnings that the comments above a rule turn off for it.
    fn allowed_for(&mut self, rule: &'a [u8]) -> Vec<Code> {
        let mut allowed = Vec::new();
        for code in allow::codes_above(before(self.text, rule)) {
            match code {
                Ok(code) => allowed.push(code),
                Err(unknown) => self.lowerer.findings().push(unknown),
            }
        }
        self.report(None);
        allowed
    }

    /// The hosts of the file, narrowed by the rule's own syntax unless the dialect was stated.
    fn hosts_of(&mut self, syntax: &Syntax<'_, 'a>) -> Hosts {
        let mut hosts = self.hosts;
        if self.builder.dialect == Dialect::Auto {
            let own = signs::of_rule(syntax);
            if own != Hosts::NONE && !hosts.may_be(own) {
                let message = format!("this rule is written for {own}, and its file for {hosts}");
                self.lowerer.findings().push(Code::ForeignSyntax.at(syntax.text, message));
                hosts = own;
            }
            hosts = hosts.narrowed(own);
        }
        hosts
    }

    /// A host stops at a rule's first fault, so one that the lowering has found is enough.
    fn foresee_refusal(&mut self, syntax: &Syntax<'_, 'a>, hosts: Hosts) {
        let findings = self.lowerer.findings();
        if !findings.iter().any(|finding| finding.is_refusal) {
            findings.extend(refusal::of_rule(syntax, self.text, hosts, &self.builder.variables));
        }
    }

    /// Warns of an `include` or `var` line that the file's host lacks. `hosts` are those that have
    /// it.
    fn review_directive(&mut self, at: &'a [u8], name: &str, hosts: Hosts) {
        if self.builder.review && !self.hosts.may_be(hosts) {
            let message = format!("{} would refuse this line: it has no `{name}`", self.hosts);
            let finding = Code::ForeignSyntax.at(at, message);
            self.report_one(Some(finding.with_fix("move it to the host's configuration")));
        }
    }

    /// Warns if another rule has these ids.
    fn claim(&mut self, ids: (u32, u32), at: &'a [u8], line: u32) {
        match self.builder.first_uses.entry(ids) {
            Entry::Vacant(entry) => drop(entry.insert((self.index, line))),
            Entry::Occupied(entry) => {
                let (text, line) = *entry.get();
                let file = printable(&self.builder.texts[text as usize]);
                let message = format!("sid {} is already used at {file}:{line}", ids.1);
                self.lowerer.findings().push(Code::DuplicateSid.at(at, message));
            }
        }
    }

    fn review(&mut self, explanation: Explanation, at: &'a [u8]) {
        if let Some(trigger) = explanation.weak_trigger() {
            let message = format!("this rule's best trigger, {trigger}, is common in traffic");
            self.lowerer.findings().push(Code::WeakTrigger.at(at, message));
        }
        self.builder.explanations.push(explanation);
    }

    /// Reports a finding that belongs to no rule.
    fn report_one(&mut self, finding: Option<Finding<'a>>) {
        self.lowerer.findings().extend(finding);
        self.report(None);
    }

    /// Turns the findings of one statement into diagnostics.
    fn report(&mut self, sid: Option<u32>) {
        let findings = self.lowerer.findings();
        findings.sort_by_key(|finding| finding.at.as_ptr());
        for finding in findings.drain(..) {
            let errors = usize::from(finding.code.severity() == Severity::Error);
            self.errors += errors;
            self.builder.errors += errors;
            self.builder.diagnostics.push(self.locator.diagnostic(finding, sid));
        }
    }
}
