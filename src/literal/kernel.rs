//! The operations on 32 positions at once that each kind of processor supplies, and their portable
//! form, which is also their definition.

#[cfg(target_arch = "x86_64")]
use super::avx2::Avx2;
use super::bloom::Bloom;
use super::byte_set::RunFilter;
use super::set::{FOLD, is_run, word_at};
use super::teddy::Teddy;

/// The positions that one kernel call looks at. Each has a bit in the answer, the first the lowest.
pub(super) const LANES: usize = 32;

/// The bytes at [`LANES`] positions, and enough after them for a key at any.
pub(super) type Block = [u8; LANES + 8];

/// From two bytes before a block to one byte after its last key.
pub(super) type Surroundings = [u8; LANES + 9];

pub(super) trait Kernel: Copy {
    /// Whether the bytes are all the same.
    fn is_run(self, bytes: &Surroundings) -> bool;

    /// Where `byte | case_bit` is `wanted`.
    fn equal(self, bytes: &[u8; LANES], case_bit: u8, wanted: u8) -> u32;

    /// Where a key of the filter may start.
    fn teddy(self, teddy: &Teddy, block: &Block) -> u32;

    /// Where a key of two or three bytes may start.
    fn narrow_bloom(self, bloom: &Bloom, block: &Block) -> u32;

    /// Looks at even positions only. Their bit says that a key of four bytes may start there, and
    /// the next bit that one of eight may.
    fn wide_bloom(self, bloom: &Bloom, block: &Block) -> u32;

    /// Where the filter passes, for the positions from 2 on.
    fn runs(self, filter: &RunFilter, bytes: &[u8; LANES + 2]) -> u32;
}

/// The kernels that a database was compiled for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Processor {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
}

impl Processor {
    /// All that this machine can run, the fastest last.
    pub(crate) fn available() -> impl Iterator<Item = Processor> {
        #[cfg(target_arch = "x86_64")]
        let vector = Avx2::detect().map(Processor::Avx2);
        #[cfg(not(target_arch = "x86_64"))]
        let vector = None;
        std::iter::once(Processor::Portable).chain(vector)
    }

    pub(crate) fn fastest() -> Processor {
        Processor::available().last().unwrap_or(Processor::Portable)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Processor::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Processor::Avx2(_) => "AVX2",
        }
    }
}

/// Evaluates `$body` with `$kernel` bound to the processor's [`Kernel`], compiled for that processor.
macro_rules! with_kernel {
    ($processor:expr, |$kernel:ident| $body:expr) => {
        match $processor {
            Processor::Portable => {
                let $kernel = super::kernel::Portable;
                super::kernel::apart(|| $body)
            }
            #[cfg(target_arch = "x86_64")]
            Processor::Avx2($kernel) => $kernel.enable(
                #[inline(always)]
                || $body,
            ),
        }
    };
}
pub(super) use with_kernel;

/// Keeps the portable code out of the function that chooses the kernel.
#[inline(never)]
pub(super) fn apart<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Portable;

#[inline(always)]
fn lanes(passes: impl Fn(usize) -> bool) -> u32 {
    (0..LANES).fold(0, |mask, lane| mask | u32::from(passes(lane)) << lane)
}

impl Kernel for Portable {
    #[inline]
    fn is_run(self, bytes: &Surroundings) -> bool {
        is_run(bytes)
    }

    #[inline]
    fn equal(self, bytes: &[u8; LANES], case_bit: u8, wanted: u8) -> u32 {
        lanes(|lane| bytes[lane] | case_bit == wanted)
    }

    #[inline]
    fn teddy(self, teddy: &Teddy, block: &Block) -> u32 {
        lanes(|lane| teddy.passes(&block[lane..]))
    }

    #[inline]
    fn narrow_bloom(self, bloom: &Bloom, block: &Block) -> u32 {
        lanes(|lane| {
            let word = word_at(block, lane) as u32;
            bloom.may_hold(word & 0xffff, word & 0xff_0000) != 0
        })
    }

    #[inline]
    fn wide_bloom(self, bloom: &Bloom, block: &Block) -> u32 {
        (0..LANES).step_by(2).fold(0, |mask, lane| {
            let word = word_at(block, lane) | FOLD;
            mask | bloom.may_hold(word as u32, (word >> 32) as u32) << lane
        })
    }

    #[inline]
    fn runs(self, filter: &RunFilter, bytes: &[u8; LANES + 2]) -> u32 {
        lanes(|lane| filter.passes([bytes[lane], bytes[lane + 1], bytes[lane + 2]]))
    }
}
