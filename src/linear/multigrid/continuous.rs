//! A p-multigrid level: matrix-free continuous elements with point-Jacobi smoothing. The next level has half the
//! degree.

use std::sync::Arc;

use eddyline_kernels::basis::{Matrix, derivative_matrix, interpolation_matrix, lobatto_points};
use eddyline_kernels::{LANES, Pack, Store, Sweep};

use super::chebyshev::{ChebyshevStep, apply_step};
use super::level::{LevelVectors, MultigridLevel};
use super::nodes::{CHUNK, CellValues, ContinuousNodes};
use super::sparse::SparseMatrix;
use crate::dg::{Basis, CellEigenbasis, CoefficientTable, Field, Space};
use crate::parallel::Scratch;

/// (∇v, ∇u) within a cell, on Lobatto nodes.
pub struct CellLaplace {
    basis: Basis<f32>,
    stiffness: CoefficientTable<f32>,
    /// For each batch, whether its cells are rectangles, on which `modes` are the whole operator.
    rectangular: Vec<bool>,
    modes: CellEigenbasis<f32>,
    to_gauss: Sweep<f32>,
    /// The transpose of `to_gauss`, with the quadrature weights.
    from_gauss: Sweep<f32>,
}

impl CellLaplace {
    pub fn new(space: &Space, degree: usize) -> Self {
        let (basis, isa) = (Basis::new(space.dimension(), degree, space.batches.isa), space.batches.isa);
        let interpolate = interpolation_matrix(&lobatto_points(degree + 1), &basis.rule.points);
        // Each coarse point takes G from the fine points that share its part of the cell, so G stays positive.
        let average = Sweep::new(&overlaps(&basis.rule.weights, &space.basis.rule.weights), isa);
        let (weights, derivative) = (&basis.rule.weights, derivative_matrix(&basis.rule.points, &basis.rule.points));
        let line = &derivative.adjoint(weights, &vec![1.0; degree + 1]) * &derivative;
        Self {
            rectangular: space.geometry.rectangular.clone(),
            modes: CellEigenbasis::in_basis(space.dimension(), &line, weights, &interpolate, isa),
            stiffness: space.geometry.stiffness.resample(space.dimension(), &average, basis.points).cast(),
            to_gauss: Sweep::new(&interpolate, isa),
            from_gauss: Sweep::new(&interpolate.adjoint(&basis.rule.weights, &vec![1.0; degree + 1]), isa),
            basis,
        }
    }

    #[inline(always)]
    fn apply(&self, batch: usize, cell: &mut [Pack<f32>], mut scratch: Scratch) {
        if self.rectangular[batch] {
            let g = self.stiffness.group(batch).row(0);
            return self.modes.multiply([g[0], g[1], g[2]], cell, scratch);
        }
        let dimension = self.basis.dimension;
        let (values, flux) = (scratch.take(cell.len()), scratch.take(dimension * cell.len()));
        self.stiffness.prefetch_next(batch, 1);
        self.to_gauss.along_each_axis(dimension, cell, values, flux, Store::Set);
        self.basis.gradient(values, flux);
        self.stiffness.group(batch).multiply_symmetric(flux);
        self.basis.test_gradient(flux, values);
        self.from_gauss.along_each_axis(dimension, values, cell, flux, Store::Set);
    }

    /// The diagonal of each cell's matrix, without the mixed derivatives, which matter only in its corners.
    fn diagonals(&self, space: &Space, nodes: &ContinuousNodes) -> CellValues {
        let (rule, n, points) = (&self.basis.rule, self.basis.nodes_1d(), self.basis.points);
        let [of_values, of_derivatives] = [interpolation_matrix, derivative_matrix].map(|shapes| {
            let shapes = shapes(&lobatto_points(n), &rule.points);
            Sweep::new(&Matrix::from_fn(n, n, |node, q| rule.weights[q] * shapes[(q, node)].powi(2)), space.batches.isa)
        });
        let mut diagonals = CellValues::new(nodes);
        space.batches.each(diagonals.all(), |batch, diagonal, mut scratch| {
            let (mut term, mut next) = (scratch.take(points), scratch.take(points));
            for direction in 0..space.dimension() {
                term.iter_mut()
                    .enumerate()
                    .for_each(|(point, g)| *g = self.stiffness.group(batch).row(point)[direction]);
                for axis in 0..space.dimension() {
                    (if axis == direction { &of_derivatives } else { &of_values }).along(axis, term, next, Store::Set);
                    std::mem::swap(&mut term, &mut next);
                }
                diagonal.iter_mut().zip(&*term).for_each(|(sum, &term)| *sum += term);
            }
        });
        diagonals
    }

    /// The global matrix. The rows of each cell's part sum to zero in double precision, as a long domain needs.
    pub fn assemble(&self, space: &Space, nodes: &ContinuousNodes) -> SparseMatrix {
        let points = nodes.points;
        let mut matrices = Field::<f32>::zeros(space.layout.batches(), points * points);
        space.batches.each(matrices.all(), |batch, matrix, mut scratch| {
            for (node, column) in matrix.chunks_exact_mut(points).enumerate() {
                column[node] = Pack::splat(1.0);
                self.apply(batch, column, scratch.lend());
            }
        });
        let (matrices, mut entries) = (space.world().all_gather(Pack::flatten(&matrices)), Vec::new());
        for slot in (0..space.mesh.cell_count()).map(|cell| space.layout.global_slot(cell)) {
            let number = |node: usize| nodes.corner(slot, node);
            for (i, j) in (0..points).flat_map(|i| (0..i).map(move |j| (i, j))) {
                let (value, a, b) = (
                    f64::from(matrices[((slot.batch * points + i) * points + j) * LANES + slot.lane]),
                    number(i),
                    number(j),
                );
                let edge = [(a, b, value), (b, a, value), (a, a, -value), (b, b, -value)];
                entries.extend(edge.into_iter().filter(|&(row, column, _)| row.max(column) < nodes.count));
            }
        }
        SparseMatrix::from_entries(nodes.count, nodes.count, entries)
    }
}

/// Cuts [0, 1] into intervals of the `coarse` and of the `fine` widths. Entry (i, j) is the fraction of coarse interval
/// i that lies in fine interval j.
fn overlaps(coarse: &[f64], fine: &[f64]) -> Matrix {
    let edge = |widths: &[f64], index: usize| widths[..index].iter().sum::<f64>();
    Matrix::from_fn(coarse.len(), fine.len(), |i, j| {
        (edge(coarse, i + 1).min(edge(fine, j + 1)) - edge(coarse, i).max(edge(fine, j))).max(0.0) / coarse[i]
    })
}

pub struct ContinuousLevel {
    space: Arc<Space>,
    operator: CellLaplace,
    smoothing_steps: usize,
    nodes: Arc<ContinuousNodes>,
    inverse_diagonal: Vec<Pack<f32>>,
    /// One over the number of cells that share each node.
    inverse_multiplicity: Vec<Pack<f32>>,
    cells: CellValues,
    weighted_residual: Vec<Pack<f32>>,
    coarse: Arc<ContinuousNodes>,
    coarse_cells: CellValues,
    from_coarse: Sweep<f32>,
    to_coarse: Sweep<f32>,
}

impl ContinuousLevel {
    pub fn new(
        space: &Arc<Space>,
        nodes: Arc<ContinuousNodes>,
        coarse: Arc<ContinuousNodes>,
        smoothing_steps: usize,
    ) -> Self {
        let operator = CellLaplace::new(space, nodes.degree);
        let interpolate = interpolation_matrix(&lobatto_points(coarse.degree + 1), &lobatto_points(nodes.degree + 1));
        let mut cells = CellValues::new(&nodes);
        cells.all().fill(Pack::splat(1.0));
        let inverse_multiplicity = nodes.inverse_sums(&mut cells);
        Self {
            space: space.clone(),
            inverse_diagonal: nodes.inverse_sums(&mut operator.diagonals(space, &nodes)),
            weighted_residual: inverse_multiplicity.clone(),
            coarse_cells: CellValues::new(&coarse),
            from_coarse: Sweep::new(&interpolate, space.batches.isa),
            to_coarse: Sweep::new(&interpolate.transpose(), space.batches.isa),
            operator,
            smoothing_steps,
            nodes,
            inverse_multiplicity,
            cells,
            coarse,
        }
    }

    /// Leaves each cell's part of A x in `cells`.
    fn multiply_cells(&mut self, solution: &[Pack<f32>]) {
        self.space.batches.each(
            self.cells.all(),
            #[inline(always)]
            |batch, cell, scratch| {
                self.nodes.gather(batch, solution, cell);
                self.operator.apply(batch, cell, scratch);
            },
        );
        self.nodes.exchange(&mut self.cells);
    }
}

impl MultigridLevel for ContinuousLevel {
    fn packs(&self) -> usize {
        self.inverse_multiplicity.len()
    }

    fn smoothing(&self) -> (usize, f64) {
        (self.smoothing_steps, (self.smoothing_steps * self.smoothing_steps) as f64)
    }

    fn smooth_step(&mut self, step: ChebyshevStep, LevelVectors { rhs, solution, update }: &mut LevelVectors) {
        if !step.from_zero {
            self.multiply_cells(solution);
        }
        self.nodes.chunks.each(
            (&mut solution[..], &mut update[..]),
            #[inline(always)]
            |chunk, (solution, update), mut scratch| {
                let (product, first) = (scratch.take(CHUNK), chunk * CHUNK);
                match step.from_zero {
                    true => product.fill(Pack::zero()),
                    false => self.nodes.sum_chunk(chunk, &self.cells, product),
                }
                for ((product, &rhs), &inverse) in
                    product.iter_mut().zip(&rhs[first..]).zip(&self.inverse_diagonal[first..])
                {
                    *product = (rhs - *product) * inverse;
                }
                apply_step(step, solution, update, product);
            },
        );
    }

    fn restrict(&mut self, vectors: &LevelVectors, coarse: &mut [Pack<f32>]) {
        self.multiply_cells(&vectors.solution);
        self.nodes.chunks.each(
            &mut self.weighted_residual[..],
            #[inline(always)]
            |chunk, residual, _| {
                self.nodes.sum_chunk(chunk, &self.cells, residual);
                for (at, residual) in (chunk * CHUNK..).zip(residual) {
                    *residual = (vectors.rhs[at] - *residual) * self.inverse_multiplicity[at];
                }
            },
        );
        self.space.batches.each(
            self.coarse_cells.all(),
            #[inline(always)]
            |batch, coarse_cell, mut scratch| {
                let cell = scratch.take(self.nodes.points);
                self.nodes.gather(batch, &self.weighted_residual, cell);
                self.to_coarse.along_each_axis(self.space.dimension(), cell, coarse_cell, scratch.rest(), Store::Set);
            },
        );
        self.coarse.sum(&mut self.coarse_cells, coarse);
    }

    fn prolong(&mut self, coarse: &[Pack<f32>], solution: &mut [Pack<f32>]) {
        self.space.batches.each(
            self.cells.all(),
            #[inline(always)]
            |batch, cell, mut scratch| {
                let coarse_cell = scratch.take(self.coarse.points);
                self.coarse.gather(batch, coarse, coarse_cell);
                self.from_coarse.along_each_axis(self.space.dimension(), coarse_cell, cell, scratch.rest(), Store::Set);
            },
        );
        self.nodes.exchange(&mut self.cells);
        self.nodes.chunks.each(
            solution,
            #[inline(always)]
            |chunk, solution, mut scratch| {
                let sums = scratch.take(CHUNK);
                self.nodes.sum_chunk(chunk, &self.cells, sums);
                for ((solution, &sum), &weight) in
                    solution.iter_mut().zip(&*sums).zip(&self.inverse_multiplicity[chunk * CHUNK..])
                {
                    *solution += sum * weight;
                }
            },
        );
    }
}
