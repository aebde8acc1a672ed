//! The choice of instruction set at run time.

#[cfg(target_arch = "x86_64")]
use pulp::x86::{V3, V4};

use crate::{Pack, Real};

/// Whether the build target itself has a fused multiply-add, as every AArch64 processor does in NEON.
pub(crate) const PORTABLE_FMA: bool = cfg!(any(target_arch = "aarch64", target_feature = "fma"));

/// An instruction set that this processor is known to have.
#[derive(Clone, Copy, Debug)]
pub enum Isa {
    /// Whatever the build target guarantees: SSE2 on x86-64, NEON with fused multiply-add on AArch64.
    Portable,
    /// AVX2 with fused multiply-add.
    #[cfg(target_arch = "x86_64")]
    Avx2(V3),
    /// AVX-512.
    #[cfg(target_arch = "x86_64")]
    Avx512(V4),
}

impl Isa {
    /// Every set that this processor runs, slowest first.
    pub fn available() -> Vec<Self> {
        let candidates = [
            Some(Self::Portable),
            #[cfg(target_arch = "x86_64")]
            V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            V4::try_new().map(Self::Avx512),
        ];
        candidates.into_iter().flatten().collect()
    }

    /// The fastest set that this processor runs.
    pub fn best() -> Self {
        Self::available().pop().unwrap_or(Self::Portable)
    }

    /// The name that users see.
    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
        }
    }

    /// Runs `work` compiled for this set.
    ///
    /// Only inlined code is affected, so mark the closure and the hot functions that it calls
    /// `#[inline(always)]`. Anything else stays correct, on the portable path.
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        match self {
            Self::Portable => work(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(token) => token.vectorize(work),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(token) => token.vectorize(work),
        }
    }

    /// As [`Self::run`], for work that uses fused multiply-add where the instruction set has it.
    #[inline(always)]
    pub fn run_fused<R>(self, work: impl FnOnce(Fused) -> R) -> R {
        match self {
            Self::Portable => work(Fused(PORTABLE_FMA)),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(token) => token.vectorize(
                #[inline(always)]
                || work(Fused(true)),
            ),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(token) => token.vectorize(
                #[inline(always)]
                || work(Fused(true)),
            ),
        }
    }
}

/// Whether the instruction set has a fused multiply-add (FMA). Without one, `mul_add` would be a slow library call.
#[derive(Clone, Copy, Debug)]
pub struct Fused(bool);

impl Fused {
    /// a b + c.
    #[inline(always)]
    pub fn mul_add<T: Real>(self, a: Pack<T>, b: Pack<T>, c: Pack<T>) -> Pack<T> {
        if self.0 {
            Pack::from_fn(
                #[inline(always)]
                |lane| a[lane].mul_add(b[lane], c[lane]),
            )
        } else {
            a * b + c
        }
    }
}
