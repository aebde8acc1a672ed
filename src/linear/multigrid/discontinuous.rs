//! The finest level: the DG operator itself, with block-Jacobi smoothing. The next level is continuous, of the same
//! degree.

use std::sync::Arc;

use eddyline_kernels::basis::{interpolation_matrix, lobatto_points};
use eddyline_kernels::{Pack, Store, Sweep, prefetch};

use super::chebyshev::{ChebyshevStep, apply_step};
use super::level::{LevelVectors, MultigridLevel};
use super::nodes::{CellValues, ContinuousNodes};
use crate::dg::{Laplace, Operator};
use crate::linear::block_jacobi::BlockJacobi;
use crate::parallel::Scratch;

pub struct DgLevel {
    operator: Laplace<f32>,
    block_jacobi: BlockJacobi<f32>,
    coarse: Arc<ContinuousNodes>,
    from_coarse: Sweep<f32>,
    to_coarse: Sweep<f32>,
    cells: CellValues,
    is_rectangular: bool,
}

impl DgLevel {
    pub fn new(fine: &Laplace, coarse: Arc<ContinuousNodes>) -> Self {
        let space = &fine.space;
        let operator = Laplace::new(space, 1, &fine.boundary_kinds, fine.penalty_scale);
        let interpolate = interpolation_matrix(&lobatto_points(space.basis.nodes_1d()), &space.basis.rule.points);
        Self {
            block_jacobi: BlockJacobi::new(&operator),
            cells: CellValues::new(&coarse),
            is_rectangular: !space.world().any(space.geometry.rectangular.contains(&false)),
            operator,
            coarse,
            from_coarse: Sweep::new(&interpolate, space.batches.isa),
            to_coarse: Sweep::new(&interpolate.transpose(), space.batches.isa),
        }
    }
}

/// b − A x in one batch.
#[inline(always)]
fn residual<'a>(
    operator: &Laplace<f32>,
    batch: usize,
    rhs: &[Pack<f32>],
    solution: &[Pack<f32>],
    scratch: &mut Scratch<'a>,
) -> &'a [Pack<f32>] {
    let residual = scratch.take(rhs.len());
    operator.evaluate(batch, solution, None, residual, scratch.lend());
    for (residual, &rhs) in residual.iter_mut().zip(rhs) {
        *residual = rhs - *residual;
    }
    residual
}

impl MultigridLevel for DgLevel {
    fn packs(&self) -> usize {
        self.operator.space.layout.batches() * self.coarse.points
    }

    fn smoothing(&self) -> (usize, f64) {
        // The blocks are exact only on rectangles.
        if self.is_rectangular { (2, 4.0) } else { (3, 6.0) }
    }

    fn smooth_step(&mut self, step: ChebyshevStep, LevelVectors { rhs, solution, update }: &mut LevelVectors) {
        if !step.from_zero {
            self.operator.prepare(solution);
        }
        let (operator, points) = (&self.operator, self.coarse.points);
        operator.space.batches.each(
            (&mut solution[..], &mut update[..]),
            #[inline(always)]
            |batch, (solution, update), mut scratch| {
                let (rhs, correction) = (&rhs[batch * points..][..points], scratch.take(points));
                prefetch::request_next(rhs);
                let residual =
                    if step.from_zero { rhs } else { residual(operator, batch, rhs, solution, &mut scratch) };
                self.block_jacobi.solve(operator, batch, residual, correction, scratch);
                apply_step(step, solution, update, correction);
            },
        );
        self.operator.release();
    }

    fn restrict(&mut self, vectors: &LevelVectors, coarse: &mut [Pack<f32>]) {
        self.operator.prepare(&vectors.solution);
        let (operator, points) = (&self.operator, self.coarse.points);
        operator.space.batches.each(
            self.cells.all(),
            #[inline(always)]
            |batch, cell, mut scratch| {
                let [rhs, solution] =
                    [&vectors.rhs, &vectors.solution].map(|vector| &vector[batch * points..][..points]);
                [rhs, solution].into_iter().for_each(prefetch::request_next);
                let residual = residual(operator, batch, rhs, solution, &mut scratch);
                self.to_coarse.along_each_axis(operator.space.dimension(), residual, cell, scratch.rest(), Store::Set);
            },
        );
        self.operator.release();
        self.coarse.sum(&mut self.cells, coarse);
    }

    fn prolong(&mut self, coarse: &[Pack<f32>], solution: &mut [Pack<f32>]) {
        let space = &self.operator.space;
        space.batches.each(
            solution,
            #[inline(always)]
            |batch, solution, mut scratch| {
                let cell = scratch.take(solution.len());
                self.coarse.gather(batch, coarse, cell);
                self.from_coarse.along_each_axis(space.dimension(), cell, solution, scratch.rest(), Store::Add);
            },
        );
    }
}
