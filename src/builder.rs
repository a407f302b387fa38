//! Collects rules and signatures for a database.

use crate::{Database, Error, Orientation, Rule, Signature, rule};

/// Collects rules and signatures, and compiles them into a [`Database`].
#[derive(Debug, Default)]
pub struct Builder {
    rules: Vec<Rule>,
    signatures: Vec<Signature>,
    orientation: Orientation,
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
        let buffer =
            (!signature.chains.is_empty()).then(|| name.as_deref().unwrap_or(buffer).into());
        self.rules.push(Rule { gid, sid, buffer });
        self.signatures.push(signature);
        Ok(self.rules.len() as u32 - 1)
    }

    /// Compiles all that has been added. The builder can go on to take more.
    pub fn build(&self) -> Result<Database, Error> {
        Database::compile(self.rules.clone(), &self.signatures, self.orientation)
    }
}
