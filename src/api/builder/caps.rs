//! Caps that fail open: past one, rules are reported unchecked and marked as capped.

use super::Builder;
use crate::{Error, Stream};

/// The least cap on a stream's memory. It leaves later releases room for a larger idle stream.
const LEAST_STREAM_MEMORY: usize = 128;

/// What an idle stream holds. In C it has one more word.
const IDLE_STREAM: usize = size_of::<Stream>() + size_of::<usize>();
const _: () = assert!(IDLE_STREAM <= LEAST_STREAM_MEMORY);

impl Builder {
    /// Keeps [`Stream::memory`] at `bytes` or below, which must be 128 or more. By default there is
    /// no cap. The rules that a stream has no room to follow are reported as
    /// [`capped`](crate::Match::capped), so no match is lost.
    pub fn set_stream_memory_cap(&mut self, bytes: Option<usize>) -> Result<(), Error> {
        if let Some(bytes @ ..LEAST_STREAM_MEMORY) = bytes {
            return Err(Error::InvalidArgument(format!(
                "a cap on a stream's memory must be {LEAST_STREAM_MEMORY} bytes or more, not {bytes}"
            )));
        }
        self.caps.stream_memory = bytes.map(|bytes| bytes - IDLE_STREAM);
        Ok(())
    }

    /// Limits the work of following gaps: a block or a stream of `n` bytes may take `steps_per_byte
    /// * (n + 64)` steps. The linear pass that finds the literals is not counted. The cap must be 1
    /// or more, and by default there is none. The rules that would take more are reported as
    /// [`capped`](crate::Match::capped), so no match is lost.
    pub fn set_work_cap(&mut self, steps_per_byte: Option<u32>) -> Result<(), Error> {
        if steps_per_byte == Some(0) {
            return Err(Error::InvalidArgument("a cap on work must be 1 step or more".into()));
        }
        self.caps.work_per_byte = steps_per_byte;
        Ok(())
    }
}
