//! Signatures that are tested one at a time, with no trigger and no filter.

use super::Workspace;
use super::block::verify::Verifier;
use crate::engine::dictionary::Dictionary;
use crate::engine::literal::Processor;
use crate::signature::Signature;
use crate::util::budget::Budget;

#[derive(Debug)]
pub(crate) struct Checks {
    processor: Processor,
    dictionary: Dictionary,
}

impl Checks {
    /// Each signature is valid. One with no chain always holds. Fails if they are too large.
    pub(crate) fn new(signatures: &[Signature]) -> Result<Checks, String> {
        let members: Vec<_> = (0..).zip(signatures).collect();
        Ok(Checks { processor: Processor::chosen(), dictionary: Dictionary::new(&members)? })
    }

    /// The bytes held on the heap.
    pub(crate) fn memory(&self) -> usize {
        let Dictionary { literals, members, .. } = &self.dictionary;
        literals.memory() + size_of_val(&**members) + self.dictionary.memory()
    }

    /// Whether the signature with this index occurs in `data`. It costs at most one pass for each
    /// piece, so it needs no budget. `None` if there is no memory to find out.
    pub(crate) fn holds(
        &self,
        index: usize,
        workspace: &mut Workspace,
        data: &[u8],
    ) -> Option<bool> {
        let Checks { processor, dictionary } = self;
        let (literals, memo) = (&*dictionary.literals, &mut workspace.notes.memo);
        memo.restart();
        let mut verifier = Verifier { processor: *processor, literals, data, memo };
        let budget = &mut Budget::new(usize::MAX);
        for chain in dictionary.members[index].chains.clone() {
            if verifier
                .first_end(&dictionary.chains[chain], None, budget)
                .continue_value()?
                .is_none()
            {
                return Some(false);
            }
        }
        Some(true)
    }
}
