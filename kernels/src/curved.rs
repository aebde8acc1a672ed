//! The interior penalty form of −∇·(G ∇u) on a square or cube, where the symmetric G varies from point to point.
//!
//! It works plane by plane, so that little besides the cell itself is in the first cache while G streams past.

use crate::basis::Matrix;
use crate::line_kernel::{EVEN, ODD, halves, multiply};
use crate::register::{Dispatch, OnRegisters, Registers};
use crate::sweep::upper_half;
use crate::{Coupling, Isa, Pack, Real, prefetch};

/// A cell, and what the operator needs to know of it.
pub struct CurvedCell<'a, T: Real> {
    pub values: &'a [Pack<T>],
    /// For each point, or once for all, the diagonal of G and then its entries 01, 02 and 12.
    pub metric: &'a [Pack<T>],
    /// Whether the operator acts along each axis. The third is ignored on a square.
    pub axes: [bool; 3],
    /// Room for six times the values.
    pub work: &'a mut [Pack<T>],
}

/// The arguments of one loop.
pub struct Job<'a, 'b, T: Real> {
    matrices: &'a Matrices<T>,
    cell: CurvedCell<'b, T>,
    output: &'a mut [Pack<T>],
    task: Task<'a, T>,
}

enum Task<'a, T: Real> {
    /// For each axis, where the first values, the first slopes, the second slopes and the second values start.
    Traces([[usize; 4]; 3]),
    Apply(&'a [Coupling<'a, T>; 3]),
}

/// A compiled loop.
pub type Kernel<T> = fn(Isa, &mut Job<'_, '_, T>);

#[derive(Clone, Debug)]
struct Matrices<T> {
    derivative: Vec<T>,
    trace: Vec<T>,
    outward_trace: Vec<T>,
    /// Takes (j₀, x, j₁) to the slope of x with half of each jump j lifted into it.
    gradient: Vec<T>,
    /// Takes (−f₀, q, f₁) to the weak derivative of q with each outflow f lifted into it.
    divergence: Vec<T>,
}

/// The operator, for 2 to 8 points along an edge.
#[derive(Clone, Debug)]
pub struct CurvedLines<T: Real> {
    matrices: Matrices<T>,
    kernel: Kernel<T>,
    isa: Isa,
}

impl<T: Real> CurvedLines<T> {
    /// `trace` takes a line to its two ends, and `weights` are those of its quadrature.
    pub fn new(derivative: &Matrix, trace: &Matrix, weights: &[f64], isa: Isa) -> Option<Self> {
        let (n, lift) = (weights.len(), trace.adjoint(&[1.0; 2], weights));
        let between_lifts = |middle: &Matrix, last: f64| {
            upper_half(&Matrix::from_fn(n, n + 2, |row, column| match column {
                0 => -last * lift[(row, 0)],
                _ if column > n => last * lift[(row, 1)],
                _ => middle[(row, column - 1)],
            }))
        };
        let matrices = Matrices {
            derivative: upper_half(derivative),
            trace: upper_half(trace),
            outward_trace: upper_half(&Matrix::from_fn(2, n, |side, node| [-1.0, 1.0][side] * trace[(side, node)])),
            gradient: between_lifts(derivative, -0.5),
            divergence: between_lifts(&derivative.adjoint(weights, weights), 1.0),
        };
        Some(Self { matrices, kernel: T::curved_kernel(n)?, isa })
    }

    /// Writes the values and the outward part of G ∇u on the faces.
    pub fn traces(&self, cell: CurvedCell<T>, output: &mut [Pack<T>], places: [[usize; 4]; 3]) {
        (self.kernel)(self.isa, &mut Job { matrices: &self.matrices, cell, output, task: Task::Traces(places) });
    }

    /// Sets `output` to the weak form, with the reference weights divided out.
    pub fn apply(&self, cell: CurvedCell<T>, couplings: &[Coupling<T>; 3], output: &mut [Pack<T>]) {
        (self.kernel)(self.isa, &mut Job { matrices: &self.matrices, cell, output, task: Task::Apply(couplings) });
    }
}

/// The loop for this many points along an edge.
pub fn kernel_for<T: Real + Dispatch>(points: usize) -> Option<Kernel<T>> {
    fn kernel<T: Real + Dispatch, const N: usize, const WIDE: usize>(isa: Isa, job: &mut Job<'_, '_, T>) {
        T::dispatch(isa, Fixed::<T, N, WIDE>(job));
    }
    let kernels: [Kernel<T>; 7] = [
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

/// `WIDE` is `N + 2`.
struct Fixed<'a, 'b, 'c, T: Real, const N: usize, const WIDE: usize>(&'a mut Job<'b, 'c, T>);

/// The lines along one axis that are done together. All counts are of registers.
#[derive(Clone, Copy)]
struct Lines {
    axis: usize,
    /// Line `i` of block `b` starts at `b * N * step + i`, and its entries are `step` apart.
    blocks: usize,
    step: usize,
    /// Where the first line is in the cell, and where it meets the faces.
    in_cell: usize,
    on_face: usize,
}

impl<T: Real, const N: usize, const WIDE: usize> OnRegisters<T> for Fixed<'_, '_, '_, T, N, WIDE> {
    #[inline(always)]
    fn run<R: Registers<T>>(self, registers: R) {
        let Job { cell, task, output, .. } = &*self.0;
        let (points, parts) = (cell.values.len(), size_of::<Pack<T>>() / size_of::<R::Value>());
        let (is_cube, face) = (points > N * N, points / N);
        let entries = if is_cube { 6 } else { 3 };
        assert!([N * N, N * N * N].contains(&points) && [entries, entries * points].contains(&cell.metric.len()));
        assert!(cell.work.len() >= points + 2 * N * N + 6 * face);
        for axis in (0..2 + usize::from(is_cube)).filter(|&axis| cell.axes[axis]) {
            assert!(match task {
                Task::Traces(places) => places[axis].iter().all(|place| place.saturating_add(face) <= output.len()),
                Task::Apply(couplings) => couplings[axis].holds(face) && output.len() >= points,
            });
        }
        // SAFETY: the assertions cover every line, face and point that is visited.
        unsafe { Loops::<T, R, N, WIDE> { registers, parts, job: self.0 }.all(is_cube) }
    }
}

/// Every method needs the sizes that [`Fixed::run`] asserts, and pointers into the work memory as `all` lays it out.
struct Loops<'a, 'b, 'c, T: Real, R, const N: usize, const WIDE: usize> {
    registers: R,
    /// The registers in a pack.
    parts: usize,
    job: &'a mut Job<'b, 'c, T>,
}

impl<T: Real, R: Registers<T>, const N: usize, const WIDE: usize> Loops<'_, '_, '_, T, R, N, WIDE> {
    #[inline(always)]
    unsafe fn all(mut self, is_cube: bool) {
        let (parts, plane, planes) = (self.parts, N * N * self.parts, if is_cube { N } else { 1 });
        let work = R::view_mut(self.job.cell.work).as_mut_ptr();
        let across = Lines { axis: 2, blocks: 1, step: plane, in_cell: 0, on_face: 0 };
        unsafe {
            let (x, y, z, outflows) = (work, work.add(plane), work.add(2 * plane), work.add((2 + planes) * plane));
            let kept = |axis: usize| outflows.add(axis * 2 * N * planes * parts);
            if is_cube {
                self.differentiate(across, z, kept(2));
            }
            for level in 0..planes {
                let along_x =
                    Lines { axis: 0, blocks: N, step: parts, in_cell: level * plane, on_face: level * N * parts };
                let along_y = Lines { axis: 1, blocks: 1, step: N * parts, ..along_x };
                self.differentiate(along_x, x, kept(0));
                self.differentiate(along_y, y, kept(1));
                match is_cube {
                    true => self.to_fluxes(level, [x, y, z.add(level * plane)], [[0, 3, 4], [3, 1, 5], [4, 5, 2]]),
                    false => self.to_fluxes(level, [x, y], [[0, 2], [2, 1]]),
                }
                self.integrate::<false>(along_x, x, kept(0));
                self.integrate::<true>(along_y, y, kept(1));
            }
            if is_cube {
                self.integrate::<true>(across, z, kept(2));
            }
        }
    }

    /// Sets `slopes`, and either writes the values on the faces or keeps (−f₀, f₁) of each line in `outflows`.
    #[inline(always)]
    unsafe fn differentiate(&mut self, lines: Lines, slopes: *mut R::Value, outflows: *mut R::Value) {
        let (Lines { axis, blocks, step, in_cell, on_face }, r, parts) = (lines, self.registers, self.parts);
        prefetch::advance();
        let (matrices, zero) = (self.job.matrices, r.splat(T::zero()));
        let (cell, output) = (R::view(self.job.cell.values).as_ptr(), R::view_mut(self.job.output).as_mut_ptr());
        unsafe {
            if !self.job.cell.axes[axis] {
                return std::slice::from_raw_parts_mut(slopes, blocks * N * step).fill(zero);
            }
            match self.job.task {
                Task::Traces(places) => {
                    let (derivative, trace) =
                        (halves::<T, N, N>(&matrices.derivative), halves::<T, 2, N>(&matrices.trace));
                    for line in 0..blocks * step {
                        let first = line / step * N * step + line % step;
                        let values = load(cell.add(in_cell + first), step);
                        store(slopes.add(first), step, multiply::<T, R, N, N, ODD>(r, &derivative, values));
                        let [lower, upper] = multiply::<T, R, 2, N, EVEN>(r, &trace, values);
                        *output.add(places[axis][0] * parts + on_face + line) = lower;
                        *output.add(places[axis][3] * parts + on_face + line) = upper;
                    }
                }
                Task::Apply(couplings) => {
                    let (gradient, coupling) = (halves::<T, N, WIDE>(&matrices.gradient), &couplings[axis]);
                    let (sides, halves) = (coupling.sides::<R>(), [r.splat(T::of(-0.5)), r.splat(T::of(0.5))]);
                    let penalties = [R::view(coupling.penalties[0]), R::view(coupling.penalties[1])];
                    for line in 0..blocks * step {
                        let (first, at) = (line / step * N * step + line % step, on_face + line);
                        let mut wide = [zero; WIDE];
                        wide[1..=N].copy_from_slice(&load::<_, N>(cell.add(in_cell + first), step));
                        for side in 0..2 {
                            let trace = |which: usize| *sides[side][which].get_unchecked(at);
                            let point = if penalties[side].len() == parts { at % parts } else { at };
                            let jump = r.sub(trace(0), trace(1));
                            let push = r.mul(*penalties[side].get_unchecked(point), jump);
                            let push = if side == 0 { r.sub(zero, push) } else { push };
                            *outflows.add(2 * line + side) = r.mul_add(halves[side], r.sub(trace(3), trace(2)), push);
                            wide[side * (N + 1)] = jump;
                        }
                        store(slopes.add(first), step, multiply::<T, R, N, WIDE, ODD>(r, &gradient, wide));
                    }
                }
            }
        }
    }

    /// Multiplies the gradient in one plane by G.
    #[inline(always)]
    unsafe fn to_fluxes<const D: usize>(&self, level: usize, vector: [*mut R::Value; D], entries: [[usize; D]; D]) {
        let (r, parts, metric) = (self.registers, self.parts, R::view(self.job.cell.metric));
        prefetch::advance();
        let stride = if metric.len() == 3 * (D - 1) * parts { 0 } else { 3 * (D - 1) * parts };
        for at in 0..N * N * parts {
            unsafe {
                let row = metric.as_ptr().add((level * N * N + at / parts) * stride + at % parts);
                let mut slopes = [*row; D];
                for i in 0..D {
                    slopes[i] = *vector[i].add(at);
                }
                for i in 0..D {
                    let mut sum = r.mul(*row.add(entries[i][0] * parts), slopes[0]);
                    for j in 1..D {
                        sum = r.mul_add(*row.add(entries[i][j] * parts), slopes[j], sum);
                    }
                    *vector[i].add(at) = sum;
                }
            }
        }
    }

    /// Writes the fluxes on the faces, or else their part of the weak form.
    #[inline(always)]
    unsafe fn integrate<const ADD: bool>(&mut self, lines: Lines, fluxes: *mut R::Value, outflows: *mut R::Value) {
        let (Lines { axis, blocks, step, in_cell, on_face }, r, parts) = (lines, self.registers, self.parts);
        prefetch::advance();
        let (matrices, zero, output) =
            (self.job.matrices, r.splat(T::zero()), R::view_mut(self.job.output).as_mut_ptr());
        unsafe {
            match (&self.job.task, self.job.cell.axes[axis]) {
                (Task::Apply(_), false) if !ADD => {
                    std::slice::from_raw_parts_mut(output.add(in_cell), blocks * N * step).fill(zero)
                }
                (_, false) => {}
                (Task::Traces(places), true) => {
                    let trace = halves::<T, 2, N>(&matrices.outward_trace);
                    for line in 0..blocks * step {
                        let fluxes = load(fluxes.add(line / step * N * step + line % step), step);
                        let [lower, upper] = multiply::<T, R, 2, N, ODD>(r, &trace, fluxes);
                        *output.add(places[axis][1] * parts + on_face + line) = lower;
                        *output.add(places[axis][2] * parts + on_face + line) = upper;
                    }
                }
                (Task::Apply(_), true) => {
                    let divergence = halves::<T, N, WIDE>(&matrices.divergence);
                    for line in 0..blocks * step {
                        let (first, mut wide) = (line / step * N * step + line % step, [zero; WIDE]);
                        (wide[0], wide[N + 1]) = (*outflows.add(2 * line), *outflows.add(2 * line + 1));
                        wide[1..=N].copy_from_slice(&load::<_, N>(fluxes.add(first), step));
                        for (j, value) in multiply::<T, R, N, WIDE, ODD>(r, &divergence, wide).into_iter().enumerate() {
                            let target = output.add(in_cell + first + j * step);
                            *target = if ADD { r.add(*target, value) } else { value };
                        }
                    }
                }
            }
        }
    }
}

#[inline(always)]
unsafe fn load<V: Copy, const N: usize>(first: *const V, step: usize) -> [V; N] {
    let mut line = [unsafe { *first }; N];
    for (j, value) in line.iter_mut().enumerate() {
        *value = unsafe { *first.add(j * step) };
    }
    line
}

#[inline(always)]
unsafe fn store<V: Copy, const N: usize>(first: *mut V, step: usize, line: [V; N]) {
    for (j, value) in line.into_iter().enumerate() {
        unsafe { *first.add(j * step) = value };
    }
}
