//! The SIPG Laplacian on a rectangular cell, where it is a sum of 1D operators, one along each axis.
//!
//! The cell term and both face terms of a line are one matrix product, so each line is loaded and stored once.

use super::flux::flux;
use super::traces::AxisTraces;
use crate::basis::Matrix;
use crate::line_kernel::{EVEN, multiply, stored_rows};
use crate::register::{Dispatch, RegisterWork, Registers};
use crate::sweep::even_odd_coefficients;
use crate::{Isa, Pack, Real, Store, prefetch};

/// The arguments of one kernel call.
pub struct CartesianJob<'a, T: Real> {
    coefficients: &'a [T],
    axis: usize,
    scale: Pack<T>,
    cell: &'a [Pack<T>],
    output: &'a mut [Pack<T>],
    task: CartesianTask<'a, T>,
}

enum CartesianTask<'a, T: Real> {
    /// Write the traces. The offsets in the output are those of u and ∂ₙu on the lower face, and of ∂ₙu and u on the
    /// upper.
    Traces([usize; 4]),
    /// Evaluate the weak form, given the traces of the cell and of its neighbours.
    Apply(&'a AxisTraces<'a, T>, Store),
}

/// A kernel that is compiled for one number of nodes on a line.
pub type CartesianKernel<T> = fn(Isa, &mut CartesianJob<'_, T>);

/// The 1D SIPG operator, for lines of 2 to 8 nodes.
#[derive(Clone, Debug)]
pub struct CartesianSipg<T: Real> {
    trace_matrix: Vec<T>,
    operator: Vec<T>,
    kernel: CartesianKernel<T>,
    isa: Isa,
}

impl<T: Real> CartesianSipg<T> {
    /// Both matrices must be centrosymmetric. `None` if no kernel is compiled for their size.
    ///
    /// `trace_matrix` takes the nodal values u of a line to (u₀, ∂ₙu₀, ∂ₙu₁, u₁) on its lower and upper face.
    /// `operator` takes (f*₀, g [u]₀, g u, g [u]₁, f*₁) to the weak form, where g is the metric coefficient `scale` and
    /// f* the SIPG flux.
    pub fn new(trace_matrix: &Matrix, operator: &Matrix, isa: Isa) -> Option<Self> {
        Some(Self {
            trace_matrix: even_odd_coefficients(trace_matrix),
            operator: even_odd_coefficients(operator),
            kernel: T::cartesian_kernel(operator.rows())?,
            isa,
        })
    }

    /// Writes u and `scale` ∂ₙu on the two faces across `axis`. `offsets` has one entry for each row of the trace
    /// matrix.
    #[inline]
    pub fn traces(&self, axis: usize, scale: Pack<T>, cell: &[Pack<T>], output: &mut [Pack<T>], offsets: [usize; 4]) {
        (self.kernel)(
            self.isa,
            &mut CartesianJob {
                coefficients: &self.trace_matrix,
                axis,
                scale,
                cell,
                output,
                task: CartesianTask::Traces(offsets),
            },
        );
    }

    /// Stores in `output` the weak form of −∂(`scale` ∂u) along `axis`.
    #[inline]
    pub fn apply(
        &self,
        axis: usize,
        scale: Pack<T>,
        cell: &[Pack<T>],
        traces: &AxisTraces<T>,
        output: &mut [Pack<T>],
        store: Store,
    ) {
        let task = CartesianTask::Apply(traces, store);
        (self.kernel)(self.isa, &mut CartesianJob { coefficients: &self.operator, axis, scale, cell, output, task });
    }
}

/// The kernel for lines of this many nodes.
pub fn kernel_for<T: Real + Dispatch>(points: usize) -> Option<CartesianKernel<T>> {
    fn kernel<T: Real + Dispatch, const N: usize, const EXTENDED: usize>(isa: Isa, job: &mut CartesianJob<'_, T>) {
        T::dispatch(isa, SizedCartesian::<T, N, EXTENDED>(job));
    }
    let kernels: [CartesianKernel<T>; 7] = [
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

/// A job whose lines have `N` nodes. `EXTENDED` = N + 4 also counts the flux and the jump at both ends.
struct SizedCartesian<'a, 'b, T: Real, const N: usize, const EXTENDED: usize>(&'a mut CartesianJob<'b, T>);

impl<T: Real, const N: usize, const EXTENDED: usize> RegisterWork<T> for SizedCartesian<'_, '_, T, N, EXTENDED> {
    #[inline(always)]
    fn run<R: Registers<T>>(self, registers: R) {
        let CartesianJob { coefficients, axis, ref scale, cell, ref mut output, ref task } = *self.0;
        let (cell, output, scale) = (R::view(cell), R::view_mut(output), R::view(std::slice::from_ref(scale)));
        let per_pack = scale.len();
        // A line's entries are `step` registers apart. There are `lines` of them, and as many registers on a face.
        let (step, lines) = (N.pow(axis as u32) * per_pack, cell.len() / N);
        assert!(cell.len().is_multiple_of(N * step));
        match *task {
            CartesianTask::Traces(offsets) => {
                let (matrix, offsets) =
                    (stored_rows::<T, 4, N>(coefficients), offsets.map(|offset| offset.saturating_mul(per_pack)));
                assert!(offsets.iter().all(|offset| offset.saturating_add(lines) <= output.len()));
                for block in 0..lines / step {
                    for i in 0..step {
                        if (block * step + i).is_multiple_of(N * per_pack) {
                            prefetch::advance();
                        }
                        let (first, line) = (block * N * step + i, block * step + i);
                        let mut values = [scale[0]; N];
                        for (j, value) in values.iter_mut().enumerate() {
                            // SAFETY: `j` < N and `i` < `step`, and the cell is asserted to be whole blocks of N `step`.
                            *value = unsafe { *cell.get_unchecked(first + j * step) };
                        }
                        let [a, b, c, d] = multiply::<T, R, 4, N, EVEN>(registers, &matrix, values);
                        let on_faces =
                            [a, registers.mul(b, scale[i % per_pack]), registers.mul(c, scale[i % per_pack]), d];
                        for (offset, end) in offsets.into_iter().zip(on_faces) {
                            // SAFETY: `line` < `lines`, and the output is asserted to have `lines` registers after each offset.
                            unsafe { *output.get_unchecked_mut(offset + line) = end };
                        }
                    }
                }
            }
            CartesianTask::Apply(traces, store) => {
                assert!(traces.covers(lines / per_pack) && output.len() >= cell.len());
                let (matrix, sides) = (stored_rows::<T, N, EXTENDED>(coefficients), traces.sides::<R>());
                let penalties = [&R::view(traces.penalties[0])[..per_pack], &R::view(traces.penalties[1])[..per_pack]];
                for block in 0..lines / step {
                    for i in 0..step {
                        if (block * step + i).is_multiple_of(N * per_pack) {
                            prefetch::advance();
                        }
                        let (first, line, scale) = (block * N * step + i, block * step + i, scale[i % per_pack]);
                        let mut extended = [scale; EXTENDED];
                        for (side, (flux_at, jump_at)) in [(0, 1), (EXTENDED - 1, EXTENDED - 2)].into_iter().enumerate()
                        {
                            // SAFETY: `line` < `lines`, the length that `covers` has checked for every trace.
                            let trace = |which: usize| unsafe { *sides[side][which].get_unchecked(line) };
                            let (jump, penalty) = (registers.sub(trace(0), trace(1)), penalties[side][i % per_pack]);
                            extended[flux_at] = flux::<T, R, true>(registers, penalty, jump, [trace(2), trace(3)]);
                            extended[jump_at] = registers.mul(scale, jump);
                        }
                        for j in 0..N {
                            // SAFETY: entry `j` < N of a line lies in its block, and the cell is asserted to be whole blocks.
                            extended[j + 2] = registers.mul(scale, unsafe { *cell.get_unchecked(first + j * step) });
                        }
                        for (j, value) in
                            multiply::<T, R, N, EXTENDED, EVEN>(registers, &matrix, extended).into_iter().enumerate()
                        {
                            // SAFETY: this index lies within the cell, and the output is asserted to be at least as long.
                            let target = unsafe { output.get_unchecked_mut(first + j * step) };
                            *target = if store == Store::Add { registers.add(*target, value) } else { value };
                        }
                    }
                }
            }
        }
    }
}
