//! The SIMD type: eight numbers that are computed together, such as the same node of eight cells.
//!
//! The width is the same on every instruction set, so the layout of a field is too.

use std::fmt::Debug;
use std::ops::{Add, AddAssign, Div, Index, IndexMut, Mul, MulAssign, Neg, Sub, SubAssign};

use num_traits::Float;

use crate::line_kernel::KernelTable;

/// The number of values in a [`Pack`].
pub const LANES: usize = 8;

mod alignment {
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    #[repr(align(32))]
    pub struct Bytes32;

    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    #[repr(align(64))]
    pub struct Bytes64;

    pub trait Aligned {
        /// A type whose alignment is the size of eight values.
        type Alignment: Copy + std::fmt::Debug + PartialEq + Send + Sync;
    }

    impl Aligned for f32 {
        type Alignment = Bytes32;
    }

    impl Aligned for f64 {
        type Alignment = Bytes64;
    }
}

/// `f32` or `f64`.
pub trait Real:
    Float + alignment::Aligned + KernelTable + Debug + Default + pulp::bytemuck::Pod + Send + Sync + 'static
{
    /// The nearest value to `value`.
    fn of(value: f64) -> Self;
    /// The same value in double precision.
    fn widen(self) -> f64;
}

impl Real for f32 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }
    #[inline(always)]
    fn widen(self) -> f64 {
        f64::from(self)
    }
}

impl Real for f64 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn widen(self) -> f64 {
        self
    }
}

/// [`LANES`] values with lane-wise arithmetic, which becomes vector code inside [`crate::Isa::run`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct Pack<T: Real = f64> {
    /// The values.
    pub lanes: [T; LANES],
    alignment: [T::Alignment; 0],
}

impl<T: Real> Pack<T> {
    /// The pack whose lane `i` is `value(i)`.
    #[inline(always)]
    pub fn from_fn(mut value: impl FnMut(usize) -> T) -> Self {
        keep_lanes_together();
        let lanes = [value(0), value(1), value(2), value(3), value(4), value(5), value(6), value(7)];
        Self { lanes, alignment: [] }
    }

    /// The pack whose lane `i` is `values[indices[i]]`.
    #[inline(always)]
    pub fn gather(values: &[T], indices: &[u32; LANES]) -> Self {
        let length = u32::try_from(values.len()).unwrap_or(u32::MAX);
        assert!(indices.iter().fold(true, |within, &index| within & (index < length)));
        Self::from_fn(
            #[inline(always)]
            // SAFETY: every index is asserted to be below the length. That check is one vector comparison.
            |lane| unsafe { *values.get_unchecked(indices[lane] as usize) },
        )
    }

    /// The same value in every lane.
    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self { lanes: [value; LANES], alignment: [] }
    }

    /// Zero in every lane.
    #[inline(always)]
    pub fn zero() -> Self {
        Self::splat(T::zero())
    }

    /// Applies `f` to each lane.
    #[inline(always)]
    pub fn map<U: Real>(self, f: impl Fn(T) -> U) -> Pack<U> {
        Pack::from_fn(
            #[inline(always)]
            |lane| f(self.lanes[lane]),
        )
    }

    /// Applies `f` to each pair of lanes.
    #[inline(always)]
    pub fn zip(self, other: Self, f: impl Fn(T, T) -> T) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| f(self.lanes[lane], other.lanes[lane]),
        )
    }

    /// The same values in another precision.
    #[inline(always)]
    pub fn cast<U: Real>(self) -> Pack<U> {
        self.map(|value| U::of(value.widen()))
    }

    /// Half of each lane.
    #[inline(always)]
    pub fn half(self) -> Self {
        self * T::of(0.5)
    }

    /// The magnitude of each lane.
    #[inline(always)]
    pub fn abs(self) -> Self {
        self.map(T::abs)
    }

    /// The square root of each lane.
    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.map(T::sqrt)
    }

    /// The larger of each pair of lanes; `other` where either is NaN.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.zip(other, |a, b| if a > b { a } else { b })
    }

    /// The smaller of each pair of lanes; `other` where either is NaN.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.zip(other, |a, b| if a < b { a } else { b })
    }

    /// The sum of the lanes, in a fixed order.
    ///
    /// Inlined, it would lead the compiler to split the caller's loop into narrow registers.
    #[inline(never)]
    pub fn sum(self) -> T {
        self.lane_sum()
    }

    #[inline(always)]
    fn lane_sum(self) -> T {
        let [a, b, c, d, e, f, g, h] = self.lanes;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    /// The largest lane, ignoring NaN. Not inlined, like [`Self::sum`].
    #[inline(never)]
    pub fn largest(self) -> T {
        self.lanes.into_iter().fold(T::neg_infinity(), T::max)
    }

    /// The lanes of consecutive packs as one slice.
    #[inline(always)]
    pub fn flatten(packs: &[Self]) -> &[T] {
        // SAFETY: a pack is `repr(C)`, and its alignment equals the size of its lanes, so it has no padding.
        unsafe { std::slice::from_raw_parts(packs.as_ptr().cast(), packs.len() * LANES) }
    }

    /// The lanes of consecutive packs as one mutable slice.
    #[inline(always)]
    pub fn flatten_mut(packs: &mut [Self]) -> &mut [T] {
        // SAFETY: packs are their lanes without padding, and the result takes over the unique borrow of `packs`.
        unsafe { std::slice::from_raw_parts_mut(packs.as_mut_ptr().cast(), packs.len() * LANES) }
    }
}

impl Pack<f64> {
    /// The same bytes as packs of either precision, to read what was written through [`Self::reinterpret_mut`].
    #[inline(always)]
    pub fn reinterpret<T: Real>(packs: &[Self]) -> &[Pack<T>] {
        // SAFETY: the result spans the same initialised bytes, and no pack is aligned more strictly than one of f64.
        unsafe { std::slice::from_raw_parts(packs.as_ptr().cast(), size_of_val(packs) / size_of::<Pack<T>>()) }
    }

    /// The same bytes as packs of either precision, so that one buffer serves both. The values are not converted.
    #[inline(always)]
    pub fn reinterpret_mut<T: Real>(packs: &mut [Self]) -> &mut [Pack<T>] {
        let count = size_of_val(packs) / size_of::<Pack<T>>();
        // SAFETY: `Real` is sealed to f32 and f64, whose packs need no stricter alignment and accept any bits.
        unsafe { std::slice::from_raw_parts_mut(packs.as_mut_ptr().cast(), count) }
    }
}

impl<T: Real> Default for Pack<T> {
    #[inline(always)]
    fn default() -> Self {
        Self::zero()
    }
}

impl<T: Real> Index<usize> for Pack<T> {
    type Output = T;
    #[inline(always)]
    fn index(&self, lane: usize) -> &T {
        &self.lanes[lane]
    }
}

impl<T: Real> IndexMut<usize> for Pack<T> {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut T {
        &mut self.lanes[lane]
    }
}

impl<T: Real> Neg for Pack<T> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.map(T::neg)
    }
}

macro_rules! lane_wise {
    ($operator:ident, $method:ident $(, $assign:ident, $assign_method:ident)?) => {
        impl<T: Real> $operator for Pack<T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, T::$method)
            }
        }

        impl<T: Real> $operator<T> for Pack<T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: T) -> Self {
                self.zip(Self::splat(other), T::$method)
            }
        }

        $(impl<T: Real> $assign for Pack<T> {
            #[inline(always)]
            fn $assign_method(&mut self, other: Self) {
                *self = self.zip(other, T::$method);
            }
        })?
    };
}

lane_wise!(Add, add, AddAssign, add_assign);
lane_wise!(Sub, sub, SubAssign, sub_assign);
lane_wise!(Mul, mul, MulAssign, mul_assign);
lane_wise!(Div, div);

/// Keeps the compiler from vectorising a loop over packs across its iterations, which with AVX-512 it would do by slow
/// gathers. It then vectorises along the lanes.
#[inline(always)]
fn keep_lanes_together() {
    // SAFETY: the assembly is empty, so it touches no memory, register or flag.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::asm!("", options(nomem, nostack, preserves_flags));
    }
}

/// The dot product in each lane.
#[inline(always)]
pub fn dot<T: Real>(a: &[Pack<T>], b: &[Pack<T>]) -> Pack<T> {
    let mut sum = Pack::zero();
    for (&a, &b) in a.iter().zip(b) {
        sum += a * b;
    }
    sum
}

/// The linear combination `target` = Σ weight × vector, in one pass over at most twelve terms.
#[inline(always)]
pub fn combine<'a>(target: &mut [Pack], terms: impl Iterator<Item = (f64, &'a [Pack])>) {
    const MAX_TERMS: usize = 12;
    let (mut list, mut count) = ([(0.0, &[][..]); MAX_TERMS], 0);
    for (weight, values) in terms.filter(|term| term.0 != 0.0) {
        list[count] = (weight, &values[..target.len()]);
        count += 1;
    }
    for (at, target) in target.iter_mut().enumerate() {
        let mut sum = Pack::zero();
        for &(weight, values) in &list[..count] {
            sum += values[at] * weight;
        }
        *target = sum;
    }
}

/// `target += factor * values`.
#[inline(always)]
pub fn add_scaled<T: Real>(target: &mut [Pack<T>], factor: T, values: &[Pack<T>]) {
    for (target, &value) in target.iter_mut().zip(values) {
        *target += value * factor;
    }
}

/// Adds [`Pack::sum`] of each pack to one of `sums`, in a single call.
#[inline(never)]
pub fn add_lane_sums(sums: &mut [f64], packs: &[Pack]) {
    for (sum, pack) in sums.iter_mut().zip(packs) {
        *sum += pack.lane_sum();
    }
}
