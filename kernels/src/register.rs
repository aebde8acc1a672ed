//! The native vector registers of each instruction set, for kernels that must not depend on the autovectoriser.

#[cfg(target_arch = "x86_64")]
use pulp::{
    f32x8, f64x4, f64x8,
    x86::{V3, V4},
};

use crate::isa::PORTABLE_FMA;
use crate::{Isa, Pack, Real};

/// Arithmetic on one register of `T`.
///
/// # Safety
/// `Register` must be plain `T`s, as many as divide a pack evenly, and be aligned no more strictly than its size.
pub unsafe trait Registers<T: Real>: Copy {
    type Register: Copy;
    fn splat(self, value: T) -> Self::Register;
    fn add(self, a: Self::Register, b: Self::Register) -> Self::Register;
    fn sub(self, a: Self::Register, b: Self::Register) -> Self::Register;
    fn mul(self, a: Self::Register, b: Self::Register) -> Self::Register;
    /// a b + c.
    fn mul_add(self, a: Self::Register, b: Self::Register, c: Self::Register) -> Self::Register;

    /// The same memory as registers.
    #[inline(always)]
    fn view(packs: &[Pack<T>]) -> &[Self::Register] {
        // SAFETY: by the trait's contract a pack is a whole number of registers, and is aligned for them.
        unsafe { std::slice::from_raw_parts(packs.as_ptr().cast(), size_of_val(packs) / size_of::<Self::Register>()) }
    }

    /// The same memory as mutable registers.
    #[inline(always)]
    fn view_mut(packs: &mut [Pack<T>]) -> &mut [Self::Register] {
        // SAFETY: registers tile the packs exactly, any bits are valid for both, and the result borrows `packs`.
        unsafe {
            std::slice::from_raw_parts_mut(packs.as_mut_ptr().cast(), size_of_val(packs) / size_of::<Self::Register>())
        }
    }
}

/// Work that is compiled once for each instruction set.
pub trait RegisterWork<T: Real> {
    /// Does the work. It must be `#[inline(always)]`, or it is compiled for the portable instruction set only.
    fn run<R: Registers<T>>(self, registers: R);
}

/// Treats a whole pack as one register, so that code on packs can share a formula with the kernels.
#[derive(Clone, Copy)]
pub struct WholePack;

// SAFETY: a pack is eight plain values, and its alignment equals its size.
unsafe impl<T: Real> Registers<T> for WholePack {
    type Register = Pack<T>;
    #[inline(always)]
    fn splat(self, value: T) -> Pack<T> {
        Pack::splat(value)
    }
    #[inline(always)]
    fn add(self, a: Pack<T>, b: Pack<T>) -> Pack<T> {
        a + b
    }
    #[inline(always)]
    fn sub(self, a: Pack<T>, b: Pack<T>) -> Pack<T> {
        a - b
    }
    #[inline(always)]
    fn mul(self, a: Pack<T>, b: Pack<T>) -> Pack<T> {
        a * b
    }
    #[inline(always)]
    fn mul_add(self, a: Pack<T>, b: Pack<T>, c: Pack<T>) -> Pack<T> {
        a * b + c
    }
}

/// Registers of four values in plain Rust, for processors without AVX2.
#[derive(Clone, Copy)]
struct Portable;

// SAFETY: an array of four values is half a pack, and is aligned only as one value is.
unsafe impl<T: Real> Registers<T> for Portable {
    type Register = [T; 4];
    #[inline(always)]
    fn splat(self, value: T) -> [T; 4] {
        [value; 4]
    }
    #[inline(always)]
    fn add(self, a: [T; 4], b: [T; 4]) -> [T; 4] {
        [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]]
    }
    #[inline(always)]
    fn sub(self, a: [T; 4], b: [T; 4]) -> [T; 4] {
        [a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]]
    }
    #[inline(always)]
    fn mul(self, a: [T; 4], b: [T; 4]) -> [T; 4] {
        [a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]]
    }
    #[inline(always)]
    fn mul_add(self, a: [T; 4], b: [T; 4], c: [T; 4]) -> [T; 4] {
        if PORTABLE_FMA {
            [a[0].mul_add(b[0], c[0]), a[1].mul_add(b[1], c[1]), a[2].mul_add(b[2], c[2]), a[3].mul_add(b[3], c[3])]
        } else {
            self.add(self.mul(a, b), c)
        }
    }
}

macro_rules! x86_registers {
    ($token:ty, $real:ty, $value:ty, $splat:ident, $add:ident, $sub:ident, $mul:ident, $mul_add:ident) => {
        // SAFETY: pulp's vectors are `repr(C)` tuples of four or eight values.
        #[cfg(target_arch = "x86_64")]
        unsafe impl Registers<$real> for $token {
            type Register = $value;
            #[inline(always)]
            fn splat(self, value: $real) -> $value {
                self.$splat(value)
            }
            #[inline(always)]
            fn add(self, a: $value, b: $value) -> $value {
                self.$add(a, b)
            }
            #[inline(always)]
            fn sub(self, a: $value, b: $value) -> $value {
                self.$sub(a, b)
            }
            #[inline(always)]
            fn mul(self, a: $value, b: $value) -> $value {
                self.$mul(a, b)
            }
            #[inline(always)]
            fn mul_add(self, a: $value, b: $value, c: $value) -> $value {
                self.$mul_add(a, b, c)
            }
        }
    };
}

x86_registers!(V3, f32, f32x8, splat_f32x8, add_f32x8, sub_f32x8, mul_f32x8, mul_add_f32x8);
x86_registers!(V3, f64, f64x4, splat_f64x4, add_f64x4, sub_f64x4, mul_f64x4, mul_add_f64x4);
x86_registers!(V4, f64, f64x8, splat_f64x8, add_f64x8, sub_f64x8, mul_f64x8, mul_add_f64x8);

/// A precision that knows its registers on each instruction set.
pub trait Dispatch: Real {
    /// Runs `work` on the widest registers of `isa` that a pack fills.
    fn dispatch(isa: Isa, work: impl RegisterWork<Self>);
}

macro_rules! dispatch {
    ($real:ty, $wide:ident => $widest:expr) => {
        impl Dispatch for $real {
            #[inline(always)]
            fn dispatch(isa: Isa, work: impl RegisterWork<Self>) {
                match isa {
                    Isa::Portable => work.run(Portable),
                    #[cfg(target_arch = "x86_64")]
                    Isa::Avx2(token) => token.vectorize(
                        #[inline(always)]
                        move || work.run(token),
                    ),
                    #[cfg(target_arch = "x86_64")]
                    Isa::Avx512($wide) => $wide.vectorize(
                        #[inline(always)]
                        move || work.run($widest),
                    ),
                }
            }
        }
    };
}

dispatch!(f32, token => *token);
dispatch!(f64, token => token);
