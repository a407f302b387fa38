//! The vector operations that the sieves and searches are written in, for each kind of processor.
//!
//! A [`Kernel`] makes vectors, and a [`Vector`] computes with them. A value of either type proves
//! that the processor has the instructions, so all `unsafe` code for them stays in this folder.
//! [`portable`] defines what each operation does, and the tests hold the others to it.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(avx512)]
#[clippy::msrv = "1.89"]
mod avx512;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(test)]
mod tests;

use std::ops::{BitAnd, BitOr};

pub(super) use self::portable::Portable;
use super::teddy::{self, Groups, ShuffleLayout};
#[cfg(target_arch = "x86_64")]
use avx2::Avx2;
#[cfg(avx512)]
use avx512::Avx512;
#[cfg(target_arch = "aarch64")]
use neon::Neon;

/// The positions in a block. Each has a bit in a `u64`, the first the lowest.
pub(super) const LANES: usize = 64;

/// The bits of the even positions.
pub(super) const EVEN_LANES: u64 = u64::MAX / 3;

/// The bytes at [`LANES`] positions, and enough after them for a key at any.
pub(super) type Block = [u8; LANES + 8];

/// The *views* of the data: from a position, from the next position, and so on. What is not used
/// is never loaded.
pub(super) type Shifted<V> = [V; 7];

/// Bytes, which some operations take two at a time as little-endian `u16`s.
pub(super) trait Vector: Copy + BitAnd<Output = Self> + BitOr<Output = Self> {
    /// The bits of `self` that `other` lacks.
    fn without(self, other: Self) -> Self;

    /// 0xff for each byte that is the same in both, and 0 for the rest.
    fn equals(self, other: Self) -> Self;

    /// The top bit of each byte, which must be 0 or 0xff.
    fn mask(self) -> u64;

    /// Replaces each byte, which must be below 16, by that entry of `table`.
    fn look_up(self, table: &[u8; 16]) -> Self;

    /// As [`look_up`](Self::look_up), by the low half of each byte. The bytes must be below 128.
    #[inline(always)]
    fn look_up_low(self, table: &[u8; 16]) -> Self {
        self.nibbles()[0].look_up(table)
    }

    /// The low and the high half of each byte.
    fn nibbles(self) -> [Self; 2];

    /// Adds the `u16`s, and wraps.
    fn plus(self, other: Self) -> Self;

    /// Multiplies each `u16`, and keeps the low half of the product.
    fn times(self, factor: u16) -> Self;

    /// Multiplies each `u16`, and keeps the high half of the product.
    fn times_high(self, factor: u16) -> Self;

    /// The lesser of each two `u16`s.
    fn least(self, other: Self) -> Self;

    /// 0xffff for each `u16` that is 0, and 0 for the rest.
    fn zero_pairs(self) -> Self;

    /// Writes the `u16`s to the start of a slice, which must have room.
    fn store(self, to: &mut [u16]);
}

/// What lies past the end of the data counts as zeros.
pub(super) trait Kernel: Copy {
    type Vector: Vector;

    /// The bytes in a vector. It divides [`LANES`].
    const WIDTH: usize;

    /// Runs `work`, and what is inlined into it, as a function of its own that has the instructions.
    fn apart<T>(self, work: impl FnOnce() -> T) -> T;

    /// The first bytes of a slice, which must fill a vector.
    fn load(self, bytes: &[u8]) -> Self::Vector;

    /// The views from `at`, where the data may end too soon for [`views`](Self::views).
    fn views_at_end(self, data: &[u8], at: usize) -> Shifted<Self::Vector>;

    /// The entries of `table` that the first of `indexes` name, as many as fill a vector.
    ///
    /// # Safety
    /// Each is less than the length of `table` by at least 2.
    unsafe fn fetch(self, table: &[u16], indexes: &[u16]) -> Self::Vector;

    /// A `u16` over and over.
    fn repeat(self, pair: u16) -> Self::Vector;

    #[inline(always)]
    fn splat(self, byte: u8) -> Self::Vector {
        self.repeat(u16::from_le_bytes([byte; 2]))
    }

    /// The views from the start of `bytes`, which must fill them all.
    #[inline(always)]
    fn views(self, bytes: &[u8]) -> Shifted<Self::Vector> {
        let mut views = [self.load(bytes); 7];
        for offset in 1..views.len() {
            views[offset] = self.load(&bytes[offset..]);
        }
        views
    }

    /// The vector from `at`, however little data is left.
    #[inline(always)]
    fn load_padded(self, data: &[u8], at: usize) -> Self::Vector {
        match data.get(at..at + Self::WIDTH) {
            Some(bytes) => self.load(bytes),
            None => self.views_at_end(data, at)[0],
        }
    }

    /// A bit for each byte that is not 0.
    #[inline(always)]
    fn nonzero(self, bytes: Self::Vector) -> u64 {
        bytes.equals(self.splat(0)).mask() ^ u64::MAX >> (LANES - Self::WIDTH)
    }

    /// Where a key of up to `LEN` bytes may start, given the views of one vector or of a block's.
    /// The groups have the processor's [`ShuffleLayout`].
    #[inline(always)]
    fn teddy<const LEN: usize>(self, groups: Groups<'_>, views: &[Shifted<Self::Vector>]) -> u64 {
        teddy::by_nibbles::<Self, LEN>(self, groups, views)
    }
}

/// The kernels that a database was compiled for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Processor {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(avx512)]
    Avx512(Avx512),
    #[cfg(target_arch = "aarch64")]
    Neon(Neon),
}

impl Processor {
    /// All that this machine can run, the fastest last.
    pub(crate) fn available() -> impl Iterator<Item = Processor> {
        let all = [
            Some(Processor::Portable),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect().map(Processor::Avx2),
            #[cfg(avx512)]
            Avx512::detect().map(Processor::Avx512),
            #[cfg(target_arch = "aarch64")]
            Neon::detect().map(Processor::Neon),
        ];
        all.into_iter().flatten()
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
            #[cfg(avx512)]
            Processor::Avx512(_) => "AVX512",
            #[cfg(target_arch = "aarch64")]
            Processor::Neon(_) => "NEON",
        }
    }

    /// The bytes in a vector.
    pub(super) fn width(self) -> usize {
        fn width<K: Kernel>(_: K) -> usize {
            K::WIDTH
        }
        with_kernel!(self, |kernel| width(kernel))
    }

    /// Whether a shuffle is one instruction.
    pub(crate) fn has_shuffles(self) -> bool {
        self.layout().is_some()
    }

    /// The tables that its shuffles can take, if it has any.
    pub(super) fn layout(self) -> Option<ShuffleLayout> {
        match self {
            Processor::Portable => None,
            #[cfg(target_arch = "x86_64")]
            Processor::Avx2(_) => Some(ShuffleLayout::Nibbles),
            #[cfg(avx512)]
            Processor::Avx512(_) => Some(ShuffleLayout::Sevens),
            #[cfg(target_arch = "aarch64")]
            Processor::Neon(_) => Some(ShuffleLayout::Nibbles),
        }
    }
}

/// Evaluates `$body` with `$kernel` bound to the processor's [`Kernel`], compiled for that processor.
macro_rules! with_kernel {
    (@ $value:expr, $kernel:ident, $body:expr) => {{
        let $kernel = $value;
        $crate::engine::literal::kernel::Kernel::apart($kernel, #[inline(always)] move || $body)
    }};
    ($processor:expr, |$kernel:ident| $body:expr) => {
        match $processor {
            Processor::Portable => with_kernel!(@ $crate::engine::literal::kernel::Portable, $kernel, $body),
            #[cfg(target_arch = "x86_64")]
            Processor::Avx2(kernel) => with_kernel!(@ kernel, $kernel, $body),
            #[cfg(avx512)]
            Processor::Avx512(kernel) => with_kernel!(@ kernel, $kernel, $body),
            #[cfg(target_arch = "aarch64")]
            Processor::Neon(kernel) => with_kernel!(@ kernel, $kernel, $body),
        }
    };
}
pub(super) use with_kernel;

/// How far beyond the bytes that it reads a sweep prefetches, since packets are seldom in the nearest
/// cache.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lead(usize);

impl Lead {
    pub(crate) const USUAL: Lead = Lead(16 * LANES);

    /// For a sweep of a `copy`, which is in the cache already. It prefetches what follows the `original`.
    /// In a packet ring or a capture file, that is the next packet.
    #[inline(always)]
    pub(crate) fn for_copy(original: &[u8], copy: &[u8]) -> Lead {
        let ahead = original.as_ptr().addr().wrapping_add(original.len().max(Lead::USUAL.0));
        Lead(ahead.wrapping_sub(copy.as_ptr().addr()))
    }

    #[inline(always)]
    pub(super) fn prefetch(self, bytes: &[u8]) {
        let address = bytes.as_ptr().wrapping_add(self.0);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 has the instruction, and it never faults, whatever the address.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T0>(address.cast());
        }
        let _ = address;
    }
}

/// Shuffling 16 bytes by the 16 entries from `n` drops the first `n`, and brings zeros in after them.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
static SLIDE: [u8; 64] = {
    let (mut slide, mut index) = ([0x80; 64], 0);
    while index < 16 {
        slide[index] = index as u8;
        index += 1;
    }
    slide
};

/// Declares a type whose values prove that the processor has `$feature`s.
#[cfg(target_arch = "x86_64")]
macro_rules! proof_of {
    ($name:ident: $($feature:tt),+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) struct $name(());

        impl $name {
            pub(super) fn detect() -> Option<$name> {
                ($(is_x86_feature_detected!($feature))&&+).then_some($name(()))
            }

            #[inline(always)]
            fn enable<T>(self, work: impl FnOnce() -> T) -> T {
                #[inline(never)]
                $(#[target_feature(enable = $feature)])+
                unsafe fn enabled<T>(work: impl FnOnce() -> T) -> T {
                    work()
                }
                // SAFETY: `self` proves that the processor has the features.
                unsafe { enabled(work) }
            }
        }
    };
}
#[cfg(target_arch = "x86_64")]
use proof_of;

/// Defines methods whose bodies need nothing but the instructions that `self` is proof of.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! instructions {
    ($(fn $name:ident($self:ident $(, $argument:ident: $type:ty)*) -> $result:ty $body:block)+) => {$(
        #[inline(always)]
        fn $name($self $(, $argument: $type)*) -> $result {
            // SAFETY: `self` proves that the processor has the instructions, and they read no memory.
            unsafe { $body }
        }
    )+};
}
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
use instructions;
