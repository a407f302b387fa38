//! The operations on 64 positions at once that each kind of processor supplies, and their portable
//! form, which is also their definition.

use super::bloom::Bloom;
use super::byte_set::RunFilter;
use super::set::{fold, word_at};
use super::teddy::{Group, Layout};
#[cfg(target_arch = "x86_64")]
use super::{avx2::Avx2, avx512::Avx512};

/// The positions that one kernel call looks at. Each has a bit in the answer, the first the lowest.
pub(super) const LANES: usize = 64;

/// The positions that a call of the wide Bloom filter looks at.
pub(super) const WIDE_LANES: usize = 16;

/// The bytes at [`LANES`] positions, and enough after them for a key at any.
pub(super) type Block = [u8; LANES + 16];

/// What lies past the end of the data may count as zeros.
pub(super) trait Kernel: Copy {
    /// Where four equal bytes start.
    fn repeats(self, data: &[u8]) -> u64;

    /// Where, from `at`, `byte | case_bit` is `wanted`.
    fn equal(self, data: &[u8], at: usize, case_bit: u8, wanted: u8) -> u64;

    /// Where a key of four or eight bytes may start. It has [`WIDE_LANES`] bits, `STRIDE` bytes apart.
    fn wide_bloom<const STRIDE: usize>(self, bloom: &Bloom, data: &[u8]) -> u64;

    /// Where a key of two or three bytes may start.
    fn dense_bloom(self, bloom: &Bloom, data: &[u8]) -> u64;

    /// Where a key of the sieve may start.
    fn teddy(self, groups: &[Group], data: &[u8]) -> u64;

    /// Where the filter passes, for the positions from 1 on.
    fn runs(self, filter: &RunFilter, data: &[u8]) -> u64;
}

/// The kernels that a database was compiled for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Processor {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
}

impl Processor {
    /// All that this machine can run, the fastest last.
    pub(crate) fn available() -> impl Iterator<Item = Processor> {
        #[cfg(target_arch = "x86_64")]
        let vector = [Avx2::detect().map(Processor::Avx2), Avx512::detect().map(Processor::Avx512)];
        #[cfg(not(target_arch = "x86_64"))]
        let vector = [None];
        std::iter::once(Processor::Portable).chain(vector.into_iter().flatten())
    }

    /// The fastest, unless the environment variable `DMOG_KERNELS` names another that can run here.
    pub(crate) fn chosen() -> Processor {
        let named = std::env::var("DMOG_KERNELS").unwrap_or_default();
        let found =
            Processor::available().find(|processor| processor.name().eq_ignore_ascii_case(&named));
        found.or(Processor::available().last()).unwrap_or(Processor::Portable)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Processor::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Processor::Avx2(_) => "AVX2",
            #[cfg(target_arch = "x86_64")]
            Processor::Avx512(_) => "AVX512",
        }
    }

    /// The tables that its shuffles can take, if it has any.
    pub(super) fn layout(self) -> Option<Layout> {
        match self {
            Processor::Portable => None,
            #[cfg(target_arch = "x86_64")]
            Processor::Avx2(_) => Some(Layout::Nibbles),
            #[cfg(target_arch = "x86_64")]
            Processor::Avx512(_) => Some(Layout::Sevens),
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
            #[cfg(target_arch = "x86_64")]
            Processor::Avx512($kernel) => $kernel.enable(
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

/// Asks for the bytes that a sweep will reach soon, since packets are seldom in the nearest cache.
#[inline(always)]
pub(super) fn prefetch(block: &Block) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has the instruction, and it never faults, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(block.as_ptr().wrapping_add(8 * LANES).cast());
    }
    let _ = block;
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Portable;

#[inline(always)]
fn lanes(count: usize, passes: impl Fn(usize) -> bool) -> u64 {
    (0..count).rev().fold(0, |mask, lane| mask << 1 | u64::from(passes(lane)))
}

impl Kernel for Portable {
    #[inline]
    fn repeats(self, data: &[u8]) -> u64 {
        let bytes = &data[..data.len().min(LANES + 3)];
        bytes
            .array_windows()
            .rev()
            .fold(0, |mask, four| mask << 1 | u64::from(*four == [four[0]; 4]))
    }

    #[inline]
    fn equal(self, data: &[u8], at: usize, case_bit: u8, wanted: u8) -> u64 {
        let bytes = &data[at..];
        lanes(bytes.len().min(LANES), |lane| bytes[lane] | case_bit == wanted)
    }

    #[inline]
    fn wide_bloom<const STRIDE: usize>(self, bloom: &Bloom, data: &[u8]) -> u64 {
        lanes(WIDE_LANES.min(data.len() / STRIDE), |lane| {
            let word = fold(word_at(data, STRIDE * lane));
            bloom.may_hold(word as u32, (word >> 32) as u32)
        })
    }

    #[inline]
    fn dense_bloom(self, bloom: &Bloom, data: &[u8]) -> u64 {
        lanes(data.len().min(LANES), |lane| {
            let word = word_at(data, lane) as u32;
            bloom.may_hold(word & 0xffff, word & 0xff_0000)
        })
    }

    /// None is built for this processor. To pass everything is slow, but sound.
    fn teddy(self, _: &[Group], _: &[u8]) -> u64 {
        u64::MAX
    }

    #[inline]
    fn runs(self, filter: &RunFilter, data: &[u8]) -> u64 {
        lanes(LANES.min(data.len() - 1), |lane| filter.passes(data[lane], data[lane + 1]))
    }
}

/// Declares a type whose values prove that the processor has `$feature`s, and makes it a [`Kernel`]
/// out of the module's functions, which must need no other features.
#[cfg(target_arch = "x86_64")]
macro_rules! vector_kernel {
    ($name:ident: $($feature:tt),+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) struct $name(());

        impl $name {
            pub(super) fn detect() -> Option<$name> {
                ($(is_x86_feature_detected!($feature))&&+).then_some($name(()))
            }

            /// Runs `work`, and what is inlined into it, with these instructions.
            #[inline(always)]
            pub(super) fn enable<T>(self, work: impl FnOnce() -> T) -> T {
                $(#[target_feature(enable = $feature)])+
                fn enabled<T>(work: impl FnOnce() -> T) -> T {
                    work()
                }
                // SAFETY: `self` proves that the processor has the features.
                unsafe { enabled(work) }
            }
        }

        impl Kernel for $name {
            vector_kernel! {
                repeats(data: &[u8]);
                equal(data: &[u8], at: usize, case_bit: u8, wanted: u8);
                wide_bloom<STRIDE>(bloom: &Bloom, data: &[u8]);
                dense_bloom(bloom: &Bloom, data: &[u8]);
                teddy(groups: &[Group], data: &[u8]);
                runs(filter: &RunFilter, data: &[u8]);
            }
        }
    };
    ($($method:ident$(<$constant:ident>)?($($argument:ident: $type:ty),+);)+) => {$(
        #[inline(always)]
        fn $method$(<const $constant: usize>)?(self, $($argument: $type),+) -> u64 {
            // SAFETY: `self` proves that the processor has the features.
            unsafe { $method$(::<$constant>)?($($argument),+) }
        }
    )+};
}
#[cfg(target_arch = "x86_64")]
pub(super) use vector_kernel;
