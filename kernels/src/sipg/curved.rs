//! The SIPG form of −∇·(G ∇u) on the reference square or cube, where the symmetric metric G varies from node to node.
//!
//! It works plane by plane, so that little besides the cell itself is in the L1 cache while G streams past.

use super::flux::flux;
use super::traces::AxisTraces;
use crate::basis::Matrix;
use crate::line_kernel::{EVEN, ODD, multiply, stored_rows};
use crate::register::{Dispatch, RegisterWork, Registers};
use crate::sweep::even_odd_coefficients;
use crate::{Isa, Pack, Real, prefetch};

/// The input of the operator on one batch of cells.
pub struct CurvedCell<'a, T: Real> {
    /// u at the nodes.
    pub values: &'a [Pack<T>],
    /// For each node, or once for all nodes: the diagonal of G, and then G₀₁, G₀₂ and G₁₂.
    pub metric: &'a [Pack<T>],
    /// Whether the operator acts along each axis. The third is ignored on a square.
    pub axes: [bool; 3],
    /// Scratch memory of at least six times the length of `values`.
    pub work: &'a mut [Pack<T>],
}

/// The arguments of one kernel call.
pub struct CurvedJob<'a, 'b, T: Real> {
    matrices: &'a CurvedMatrices<T>,
    cell: CurvedCell<'b, T>,
    output: &'a mut [Pack<T>],
    task: CurvedTask<'a, T>,
}

enum CurvedTask<'a, T: Real> {
    /// Write the traces. For each axis, the offsets in the output are those of u and ∂ₙu on the lower face, and of ∂ₙu
    /// and u on the upper.
    Traces([[usize; 4]; 3]),
    /// Evaluate the weak form, given the traces across each axis.
    Apply(&'a [AxisTraces<'a, T>; 3]),
}

/// A kernel that is compiled for one number of nodes along an edge.
pub type CurvedKernel<T> = fn(Isa, &mut CurvedJob<'_, '_, T>);

/// The 1D matrices, in even-odd form.
#[derive(Clone, Debug)]
struct CurvedMatrices<T> {
    derivative: Vec<T>,
    trace: Vec<T>,
    outward_trace: Vec<T>,
    /// Takes ([u]₀, u, [u]₁) on a line to ∂u/∂ξ, with half of each jump lifted into it.
    gradient: Vec<T>,
    /// Takes (−f*₀, q, f*₁) on a line to the weak divergence of the flux q, with the SIPG fluxes f* lifted into it.
    divergence: Vec<T>,
}

/// The SIPG operator, for 2 to 8 nodes along an edge.
#[derive(Clone, Debug)]
pub struct CurvedSipg<T: Real> {
    matrices: CurvedMatrices<T>,
    kernel: CurvedKernel<T>,
    isa: Isa,
}

impl<T: Real> CurvedSipg<T> {
    /// `trace` interpolates a line to its two ends, and `weights` are its quadrature weights. `None` if no kernel is
    /// compiled for their size.
    pub fn new(derivative: &Matrix, trace: &Matrix, weights: &[f64], isa: Isa) -> Option<Self> {
        let (n, lift) = (weights.len(), trace.adjoint(&[1.0; 2], weights));
        let between_lifts = |middle: &Matrix, last: f64| {
            even_odd_coefficients(&Matrix::from_fn(n, n + 2, |row, column| match column {
                0 => -last * lift[(row, 0)],
                _ if column > n => last * lift[(row, 1)],
                _ => middle[(row, column - 1)],
            }))
        };
        let matrices = CurvedMatrices {
            derivative: even_odd_coefficients(derivative),
            trace: even_odd_coefficients(trace),
            outward_trace: even_odd_coefficients(&Matrix::from_fn(2, n, |side, node| {
                [-1.0, 1.0][side] * trace[(side, node)]
            })),
            gradient: between_lifts(derivative, -0.5),
            divergence: between_lifts(&derivative.adjoint(weights, weights), 1.0),
        };
        Some(Self { matrices, kernel: T::curved_kernel(n)?, isa })
    }

    /// Writes u and the outward normal component of G ∇u on every face.
    pub fn traces(&self, cell: CurvedCell<T>, output: &mut [Pack<T>], offsets: [[usize; 4]; 3]) {
        (self.kernel)(
            self.isa,
            &mut CurvedJob { matrices: &self.matrices, cell, output, task: CurvedTask::Traces(offsets) },
        );
    }

    /// Sets `output` to the weak form, with the reference weights divided out.
    pub fn apply(&self, cell: CurvedCell<T>, traces: &[AxisTraces<T>; 3], output: &mut [Pack<T>]) {
        (self.kernel)(
            self.isa,
            &mut CurvedJob { matrices: &self.matrices, cell, output, task: CurvedTask::Apply(traces) },
        );
    }
}

/// The kernel for this many nodes along an edge.
pub fn kernel_for<T: Real + Dispatch>(points: usize) -> Option<CurvedKernel<T>> {
    fn kernel<T: Real + Dispatch, const N: usize, const EXTENDED: usize>(isa: Isa, job: &mut CurvedJob<'_, '_, T>) {
        T::dispatch(isa, SizedCurved::<T, N, EXTENDED>(job));
    }
    let kernels: [CurvedKernel<T>; 7] = [
        kernel::<T, 2, 4>,
        kernel::<T, 3, 5>,
        kernel::<T, 4, 6>,
        kernel::<T, 5, 7>,
        kernel::<T, 6, 8>,
        kernel::<T, 7, 9>,
        kernel::<T, 8, 10>,
    ];
    kernels.get(points.checked_sub(2)?).copied()
}

/// A job whose lines have `N` nodes. `EXTENDED` = N + 2 also counts one face value at each end.
struct SizedCurved<'a, 'b, 'c, T: Real, const N: usize, const EXTENDED: usize>(&'a mut CurvedJob<'b, 'c, T>);

/// Parallel lines of nodes that are swept together. All counts and offsets are in registers.
#[derive(Clone, Copy)]
struct LineSet {
    axis: usize,
    /// Line `i` of block `b` starts at `b * N * step + i`, and its entries are `step` apart.
    blocks: usize,
    step: usize,
    /// The offset of the first line in the cell.
    in_cell: usize,
    /// The offset of the first line's end on either face.
    on_face: usize,
}

impl<T: Real, const N: usize, const EXTENDED: usize> RegisterWork<T> for SizedCurved<'_, '_, '_, T, N, EXTENDED> {
    #[inline(always)]
    fn run<R: Registers<T>>(self, registers: R) {
        let CurvedJob { cell, task, output, .. } = &*self.0;
        let (points, per_pack) = (cell.values.len(), size_of::<Pack<T>>() / size_of::<R::Register>());
        let (is_cube, face) = (points > N * N, points / N);
        let entries = if is_cube { 6 } else { 3 };
        assert!([N * N, N * N * N].contains(&points) && [entries, entries * points].contains(&cell.metric.len()));
        assert!(cell.work.len() >= points + 2 * N * N + 6 * face);
        for axis in (0..2 + usize::from(is_cube)).filter(|&axis| cell.axes[axis]) {
            assert!(match task {
                CurvedTask::Traces(offsets) =>
                    offsets[axis].iter().all(|offset| offset.saturating_add(face) <= output.len()),
                CurvedTask::Apply(traces) => traces[axis].covers(face) && output.len() >= points,
            });
        }
        // SAFETY: the assertions above are the sizes that `CurvedLoops` requires, and `is_cube` is that of this cell.
        unsafe { CurvedLoops::<T, R, N, EXTENDED> { registers, per_pack, job: self.0 }.sweep_cell(is_cube) }
    }
}

/// The loops over one cell. They check no bounds: every method requires a job with the sizes that [`SizedCurved::run`]
/// asserts.
struct CurvedLoops<'a, 'b, 'c, T: Real, R, const N: usize, const EXTENDED: usize> {
    registers: R,
    /// The number of registers in a pack.
    per_pack: usize,
    job: &'a mut CurvedJob<'b, 'c, T>,
}

impl<T: Real, R: Registers<T>, const N: usize, const EXTENDED: usize> CurvedLoops<'_, '_, '_, T, R, N, EXTENDED> {
    /// Differentiates along each axis, multiplies by G, and integrates against the test functions.
    ///
    /// # Safety
    ///
    /// `is_cube` must say whether the cell has N³ nodes.
    #[inline(always)]
    unsafe fn sweep_cell(mut self, is_cube: bool) {
        let (per_pack, plane, planes) = (self.per_pack, N * N * self.per_pack, if is_cube { N } else { 1 });
        let work = R::view_mut(self.job.cell.work).as_mut_ptr();
        let along_z = LineSet { axis: 2, blocks: 1, step: plane, in_cell: 0, on_face: 0 };
        // SAFETY: the work memory holds two planes for x and y, a cell for z, and two faces for each axis, in this order
        // and without overlap. Each line set lies within one plane of the cell or, along z, spans the cell.
        unsafe {
            let (x, y, z, face_fluxes) = (work, work.add(plane), work.add(2 * plane), work.add((2 + planes) * plane));
            let face_fluxes_of = |axis: usize| face_fluxes.add(axis * 2 * N * planes * per_pack);
            if is_cube {
                self.differentiate(along_z, z, face_fluxes_of(2));
            }
            for plane_index in 0..planes {
                let along_x = LineSet {
                    axis: 0,
                    blocks: N,
                    step: per_pack,
                    in_cell: plane_index * plane,
                    on_face: plane_index * N * per_pack,
                };
                let along_y = LineSet { axis: 1, blocks: 1, step: N * per_pack, ..along_x };
                self.differentiate(along_x, x, face_fluxes_of(0));
                self.differentiate(along_y, y, face_fluxes_of(1));
                match is_cube {
                    true => self.to_fluxes(
                        plane_index,
                        [x, y, z.add(plane_index * plane)],
                        [[0, 3, 4], [3, 1, 5], [4, 5, 2]],
                    ),
                    false => self.to_fluxes(plane_index, [x, y], [[0, 2], [2, 1]]),
                }
                self.integrate::<false>(along_x, x, face_fluxes_of(0));
                self.integrate::<true>(along_y, y, face_fluxes_of(1));
            }
            if is_cube {
                self.integrate::<true>(along_z, z, face_fluxes_of(2));
            }
        }
    }

    /// Sets `derivatives` to ∂u/∂ξ. Also writes u on the faces or, for the weak form, (−f*₀, f*₁) of each line to
    /// `face_fluxes`.
    ///
    /// # Safety
    ///
    /// `lines` must lie in the cell, `derivatives` must hold N registers for each line, and `face_fluxes` two.
    #[inline(always)]
    unsafe fn differentiate(&mut self, lines: LineSet, derivatives: *mut R::Register, face_fluxes: *mut R::Register) {
        let (LineSet { axis, blocks, step, in_cell, on_face }, r, per_pack) = (lines, self.registers, self.per_pack);
        prefetch::advance();
        let (matrices, zero) = (self.job.matrices, r.splat(T::zero()));
        let (cell, output) = (R::view(self.job.cell.values).as_ptr(), R::view_mut(self.job.output).as_mut_ptr());
        // SAFETY: `first + j * step` < `blocks * N * step`, the extent of the lines in the cell and in `derivatives`.
        // `on_face + line` is a point of a face, for which the traces, the penalties and the output have been checked.
        unsafe {
            if !self.job.cell.axes[axis] {
                return std::slice::from_raw_parts_mut(derivatives, blocks * N * step).fill(zero);
            }
            match self.job.task {
                CurvedTask::Traces(offsets) => {
                    let (derivative, trace) =
                        (stored_rows::<T, N, N>(&matrices.derivative), stored_rows::<T, 2, N>(&matrices.trace));
                    for line in 0..blocks * step {
                        let first = line / step * N * step + line % step;
                        let values = load(cell.add(in_cell + first), step);
                        store(derivatives.add(first), step, multiply::<T, R, N, N, ODD>(r, &derivative, values));
                        let [lower, upper] = multiply::<T, R, 2, N, EVEN>(r, &trace, values);
                        *output.add(offsets[axis][0] * per_pack + on_face + line) = lower;
                        *output.add(offsets[axis][3] * per_pack + on_face + line) = upper;
                    }
                }
                CurvedTask::Apply(traces) => {
                    let (gradient, traces) = (stored_rows::<T, N, EXTENDED>(&matrices.gradient), &traces[axis]);
                    let sides = traces.sides::<R>();
                    let penalties = [R::view(traces.penalties[0]), R::view(traces.penalties[1])];
                    for line in 0..blocks * step {
                        let (first, at) = (line / step * N * step + line % step, on_face + line);
                        let mut extended = [zero; EXTENDED];
                        extended[1..=N].copy_from_slice(&load::<_, N>(cell.add(in_cell + first), step));
                        for side in 0..2 {
                            let trace = |which: usize| *sides[side][which].get_unchecked(at);
                            let point = if penalties[side].len() == per_pack { at % per_pack } else { at };
                            let jump = r.sub(trace(0), trace(1));
                            let penalty = *penalties[side].get_unchecked(point);
                            let outward = flux::<T, R, false>(r, penalty, jump, [trace(2), trace(3)]);
                            *face_fluxes.add(2 * line + side) = if side == 0 { r.sub(zero, outward) } else { outward };
                            extended[side * (N + 1)] = jump;
                        }
                        store(derivatives.add(first), step, multiply::<T, R, N, EXTENDED, ODD>(r, &gradient, extended));
                    }
                }
            }
        }
    }

    /// Replaces the gradient ∇u in one plane by the flux G ∇u.
    ///
    /// # Safety
    ///
    /// D must be the cell's dimension, and each pointer must hold the N² packs of one of its planes.
    #[inline(always)]
    unsafe fn to_fluxes<const D: usize>(
        &self,
        plane_index: usize,
        vector: [*mut R::Register; D],
        entries: [[usize; D]; D],
    ) {
        let (r, per_pack, metric) = (self.registers, self.per_pack, R::view(self.job.cell.metric));
        prefetch::advance();
        let stride = if metric.len() == 3 * (D - 1) * per_pack { 0 } else { 3 * (D - 1) * per_pack };
        for at in 0..N * N * per_pack {
            // SAFETY: the metric has 3 (D − 1) packs for each node or, with a zero stride, once; `entries` index those.
            // `at` lies within the plane that each pointer of `vector` holds.
            unsafe {
                let row = metric.as_ptr().add((plane_index * N * N + at / per_pack) * stride + at % per_pack);
                let mut derivatives = [*row; D];
                for i in 0..D {
                    derivatives[i] = *vector[i].add(at);
                }
                for i in 0..D {
                    let mut sum = r.mul(*row.add(entries[i][0] * per_pack), derivatives[0]);
                    for j in 1..D {
                        sum = r.mul_add(*row.add(entries[i][j] * per_pack), derivatives[j], sum);
                    }
                    *vector[i].add(at) = sum;
                }
            }
        }
    }

    /// Writes the outward `fluxes` on the faces or, for the weak form, their weak divergence in the cell.
    ///
    /// # Safety
    ///
    /// The pointers must be those that [`Self::differentiate`] filled for the same lines.
    #[inline(always)]
    unsafe fn integrate<const ADD: bool>(
        &mut self,
        lines: LineSet,
        fluxes: *mut R::Register,
        face_fluxes: *mut R::Register,
    ) {
        let (LineSet { axis, blocks, step, in_cell, on_face }, r, per_pack) = (lines, self.registers, self.per_pack);
        prefetch::advance();
        let (matrices, zero, output) =
            (self.job.matrices, r.splat(T::zero()), R::view_mut(self.job.output).as_mut_ptr());
        // SAFETY: `fluxes` spans the lines, and `face_fluxes` has two registers for each. The output has been checked to
        // hold a face after each offset when traces are written, and a whole cell when the weak form is.
        unsafe {
            match (&self.job.task, self.job.cell.axes[axis]) {
                (CurvedTask::Apply(_), false) if !ADD => {
                    std::slice::from_raw_parts_mut(output.add(in_cell), blocks * N * step).fill(zero)
                }
                (_, false) => {}
                (CurvedTask::Traces(offsets), true) => {
                    let trace = stored_rows::<T, 2, N>(&matrices.outward_trace);
                    for line in 0..blocks * step {
                        let fluxes = load(fluxes.add(line / step * N * step + line % step), step);
                        let [lower, upper] = multiply::<T, R, 2, N, ODD>(r, &trace, fluxes);
                        *output.add(offsets[axis][1] * per_pack + on_face + line) = lower;
                        *output.add(offsets[axis][2] * per_pack + on_face + line) = upper;
                    }
                }
                (CurvedTask::Apply(_), true) => {
                    let divergence = stored_rows::<T, N, EXTENDED>(&matrices.divergence);
                    for line in 0..blocks * step {
                        let (first, mut extended) = (line / step * N * step + line % step, [zero; EXTENDED]);
                        (extended[0], extended[N + 1]) = (*face_fluxes.add(2 * line), *face_fluxes.add(2 * line + 1));
                        extended[1..=N].copy_from_slice(&load::<_, N>(fluxes.add(first), step));
                        for (j, value) in
                            multiply::<T, R, N, EXTENDED, ODD>(r, &divergence, extended).into_iter().enumerate()
                        {
                            let target = output.add(in_cell + first + j * step);
                            *target = if ADD { r.add(*target, value) } else { value };
                        }
                    }
                }
            }
        }
    }
}

/// Reads a line of N entries.
///
/// # Safety
///
/// `first + j * step` must be readable for every j < N.
#[inline(always)]
unsafe fn load<V: Copy, const N: usize>(first: *const V, step: usize) -> [V; N] {
    // SAFETY: `first` is entry 0 of the line that the caller vouches for, and N ≥ 2.
    let mut line = [unsafe { *first }; N];
    for (j, value) in line.iter_mut().enumerate() {
        // SAFETY: `j` < N, so this is one of the entries that the caller vouches for.
        *value = unsafe { *first.add(j * step) };
    }
    line
}

/// Writes a line of N entries.
///
/// # Safety
///
/// `first + j * step` must be writable for every j < N.
#[inline(always)]
unsafe fn store<V: Copy, const N: usize>(first: *mut V, step: usize, line: [V; N]) {
    for (j, value) in line.into_iter().enumerate() {
        // SAFETY: `j` < N, so this is one of the entries that the caller may write.
        unsafe { *first.add(j * step) = value };
    }
}
