//! A 1D operator on the lines of a cube that couples neighbouring cubes through a value and a slope at each end.
//!
//! It is the interior penalty form of a second derivative, fused so that each line is loaded and stored once.

use crate::basis::Matrix;
use crate::line_kernel::{EVEN, halves, multiply};
use crate::register::{Dispatch, OnRegisters, Registers};
use crate::sweep::upper_half;
use crate::{Isa, Pack, Real, Store, prefetch};

/// The values and the outward slopes on one face.
pub type Ends<'a, T> = [&'a [Pack<T>]; 2];

/// What lies at the two ends of the lines along one axis.
pub struct Coupling<'a, T: Real> {
    pub inner: [Ends<'a, T>; 2],
    pub outer: [Ends<'a, T>; 2],
    /// For each point of a face, or once for all. [`CoupledLines`] takes the first.
    pub penalties: [&'a [Pack<T>]; 2],
}

impl<'a, T: Real> Coupling<'a, T> {
    /// Whether there is all that faces of this many points need.
    #[inline(always)]
    pub(crate) fn holds(&self, points: usize) -> bool {
        self.inner.as_flattened().iter().chain(self.outer.as_flattened()).all(|face| face.len() >= points)
            && self.penalties.iter().all(|penalty| penalty.len() == 1 || penalty.len() == points)
    }

    /// For each side: the inner and the outer values, then the inner and the outer slopes.
    #[inline(always)]
    pub(crate) fn sides<R: Registers<T>>(&self) -> [[&'a [R::Value]; 4]; 2] {
        let side = |side: usize| {
            let (inner, outer) = (self.inner[side], self.outer[side]);
            [R::view(inner[0]), R::view(outer[0]), R::view(inner[1]), R::view(outer[1])]
        };
        [side(0), side(1)]
    }
}

/// The arguments of one loop.
pub struct Job<'a, T: Real> {
    coefficients: &'a [T],
    axis: usize,
    scale: Pack<T>,
    cell: &'a [Pack<T>],
    output: &'a mut [Pack<T>],
    task: Task<'a, T>,
}

enum Task<'a, T: Real> {
    /// Where the first values, the first slopes, the second slopes and the second values start in the output.
    Traces([usize; 4]),
    Apply(&'a Coupling<'a, T>, Store),
}

/// A compiled loop.
pub type Kernel<T> = fn(Isa, &mut Job<'_, T>);

/// The operator, for lines of 2 to 8 points.
#[derive(Clone, Debug)]
pub struct CoupledLines<T: Real> {
    ends: Vec<T>,
    operator: Vec<T>,
    kernel: Kernel<T>,
    isa: Isa,
}

impl<T: Real> CoupledLines<T> {
    /// Both matrices are unchanged by reversing their rows and columns.
    ///
    /// `ends` takes a line x to its first value, both outward slopes and its second value. `operator` takes
    /// (f₀, g j₀, g x, g j₁, f₁) to the result, for a scale g, the jumps j and the fluxes f = penalty j − mean slope.
    pub fn new(ends: &Matrix, operator: &Matrix, isa: Isa) -> Option<Self> {
        Some(Self {
            ends: upper_half(ends),
            operator: upper_half(operator),
            kernel: T::coupled_kernel(operator.rows())?,
            isa,
        })
    }

    /// Writes the values and `scale` times the slopes. `places` are as the rows of `ends`.
    #[inline]
    pub fn traces(&self, axis: usize, scale: Pack<T>, cell: &[Pack<T>], output: &mut [Pack<T>], places: [usize; 4]) {
        (self.kernel)(
            self.isa,
            &mut Job { coefficients: &self.ends, axis, scale, cell, output, task: Task::Traces(places) },
        );
    }

    /// Applies the operator along `axis`.
    #[inline]
    pub fn apply(
        &self,
        axis: usize,
        scale: Pack<T>,
        cell: &[Pack<T>],
        coupling: &Coupling<T>,
        output: &mut [Pack<T>],
        store: Store,
    ) {
        let task = Task::Apply(coupling, store);
        (self.kernel)(self.isa, &mut Job { coefficients: &self.operator, axis, scale, cell, output, task });
    }
}

/// The loop for lines of this many points.
pub fn kernel_for<T: Real + Dispatch>(points: usize) -> Option<Kernel<T>> {
    fn kernel<T: Real + Dispatch, const N: usize, const WIDE: usize>(isa: Isa, job: &mut Job<'_, T>) {
        T::dispatch(isa, Fixed::<T, N, WIDE>(job));
    }
    let kernels: [Kernel<T>; 7] = [
        kernel::<T, 2, 6>,
        kernel::<T, 3, 7>,
        kernel::<T, 4, 8>,
        kernel::<T, 5, 9>,
        kernel::<T, 6, 10>,
        kernel::<T, 7, 11>,
        kernel::<T, 8, 12>,
    ];
    kernels.get(points.checked_sub(2)?).copied()
}

/// `WIDE` is `N + 4`.
struct Fixed<'a, 'b, T: Real, const N: usize, const WIDE: usize>(&'a mut Job<'b, T>);

impl<T: Real, const N: usize, const WIDE: usize> OnRegisters<T> for Fixed<'_, '_, T, N, WIDE> {
    #[inline(always)]
    fn run<R: Registers<T>>(self, registers: R) {
        let Job { coefficients, axis, ref scale, cell, ref mut output, ref task } = *self.0;
        let (cell, output, scale) = (R::view(cell), R::view_mut(output), R::view(std::slice::from_ref(scale)));
        let parts = scale.len();
        // A line's entries are `step` registers apart. There are `lines` of them, and as many registers on a face.
        let (step, lines) = (N.pow(axis as u32) * parts, cell.len() / N);
        assert!(cell.len().is_multiple_of(N * step));
        match *task {
            Task::Traces(places) => {
                let (matrix, places) =
                    (halves::<T, 4, N>(coefficients), places.map(|place| place.saturating_mul(parts)));
                assert!(places.iter().all(|place| place.saturating_add(lines) <= output.len()));
                for block in 0..lines / step {
                    for i in 0..step {
                        if (block * step + i).is_multiple_of(N * parts) {
                            prefetch::advance();
                        }
                        let (first, line) = (block * N * step + i, block * step + i);
                        let mut values = [scale[0]; N];
                        for (j, value) in values.iter_mut().enumerate() {
                            // SAFETY: the cell is a whole number of blocks of `N * step` registers.
                            *value = unsafe { *cell.get_unchecked(first + j * step) };
                        }
                        let [a, b, c, d] = multiply::<T, R, 4, N, EVEN>(registers, &matrix, values);
                        let ends = [a, registers.mul(b, scale[i % parts]), registers.mul(c, scale[i % parts]), d];
                        for (place, end) in places.into_iter().zip(ends) {
                            // SAFETY: `line` is below `lines`, for which every place has room.
                            unsafe { *output.get_unchecked_mut(place + line) = end };
                        }
                    }
                }
            }
            Task::Apply(coupling, store) => {
                assert!(coupling.holds(lines / parts) && output.len() >= cell.len());
                let (matrix, sides, half) =
                    (halves::<T, N, WIDE>(coefficients), coupling.sides::<R>(), registers.splat(T::of(0.5)));
                let penalties = [&R::view(coupling.penalties[0])[..parts], &R::view(coupling.penalties[1])[..parts]];
                for block in 0..lines / step {
                    for i in 0..step {
                        if (block * step + i).is_multiple_of(N * parts) {
                            prefetch::advance();
                        }
                        let (first, line, scale) = (block * N * step + i, block * step + i, scale[i % parts]);
                        let mut wide = [scale; WIDE];
                        for (side, (flux_at, jump_at)) in [(0, 1), (WIDE - 1, WIDE - 2)].into_iter().enumerate() {
                            // SAFETY: `line` is below `lines`, which every face holds.
                            let trace = |which: usize| unsafe { *sides[side][which].get_unchecked(line) };
                            let (jump, slopes) = (registers.sub(trace(0), trace(1)), registers.sub(trace(3), trace(2)));
                            wide[flux_at] =
                                registers.mul_add(penalties[side][i % parts], jump, registers.mul(half, slopes));
                            wide[jump_at] = registers.mul(scale, jump);
                        }
                        for j in 0..N {
                            // SAFETY: the cell is a whole number of blocks of `N * step` registers.
                            wide[j + 2] = registers.mul(scale, unsafe { *cell.get_unchecked(first + j * step) });
                        }
                        for (j, value) in
                            multiply::<T, R, N, WIDE, EVEN>(registers, &matrix, wide).into_iter().enumerate()
                        {
                            // SAFETY: the output is as long as the cell.
                            let target = unsafe { output.get_unchecked_mut(first + j * step) };
                            *target = if store == Store::Add { registers.add(*target, value) } else { value };
                        }
                    }
                }
            }
        }
    }
}
