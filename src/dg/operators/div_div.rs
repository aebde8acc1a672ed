//! The div-div penalty of the projection (Krank 2019, eq. 3.29): (v, u) + (∇·v, τ ∇·u) = (v, û) in each cell.
//!
//! With B = J ∇· and its adjoint B*, put u = û − B*s / J. The scalar s solves (J + τ B J⁻¹ B*) s = τ B û. On a
//! rectangle that operator is separable, and fast diagonalisation inverts it. Elsewhere that preconditions conjugate
//! gradients.

use std::sync::Arc;

use eddyline_kernels::basis::{Matrix, derivative_matrix};
use eddyline_kernels::{Pack, Store, dot};

use crate::dg::space::{CellEigenbasis, Space};
use crate::parallel::Scratch;

const MAX_ITERATIONS: usize = 200;

#[derive(Debug)]
pub struct DivDiv {
    space: Arc<Space>,
    eigenbasis: CellEigenbasis<f64>,
    /// For each batch, the cells' volumes and their mean G_dd.
    cells: Vec<(Pack, [Pack; 3])>,
    /// For each batch, the d-th root of the volumes.
    sizes: Vec<Pack>,
}

impl DivDiv {
    pub fn new(space: &Arc<Space>) -> Self {
        let (basis, geometry, weights) = (&space.basis, &space.geometry, &space.basis.rule.weights);
        let derivative = derivative_matrix(&basis.rule.points, &basis.rule.points);
        let product = &derivative * &derivative.adjoint(weights, weights);
        let matrix_1d = Matrix::from_fn(basis.nodes_1d(), basis.nodes_1d(), |i, j| weights[i] * product[(i, j)]);
        let cell = |batch: usize| {
            let scale = |axis: usize| geometry.stiffness.group(batch).mean(axis, &basis.weights);
            (geometry.jacobian.group(batch).mean(0, &basis.weights), [0, 1, 2].map(scale))
        };
        let cells: Vec<(Pack, [Pack; 3])> = (0..space.layout.batches()).map(cell).collect();
        let exponent = (basis.dimension as f64).recip();
        Self {
            space: space.clone(),
            eigenbasis: CellEigenbasis::new(basis.dimension, &matrix_1d, weights, space.batches.isa),
            sizes: cells.iter().map(|cell| cell.0.map(|volume| volume.powf(exponent))).collect(),
            cells,
        }
    }

    /// The cell size h = V^(1/d), for each cell of a batch.
    #[inline(always)]
    pub fn size(&self, batch: usize) -> Pack {
        self.sizes[batch]
    }

    /// |ū|, the speed of each cell's mean velocity.
    #[inline(always)]
    pub fn speed(&self, batch: usize, velocity: &[Pack]) -> Pack {
        let mut square = Pack::zero();
        for component in velocity.chunks_exact(self.space.basis.points) {
            let momentum = self.space.integrate(batch, |point| component[point]);
            square += momentum * momentum;
        }
        square.sqrt() / self.cells[batch].0
    }

    /// Overwrites û with u in one batch, for τ = `penalty`. The residual in every cell falls by the factor `tolerance`.
    pub fn solve(&self, batch: usize, penalty: Pack, tolerance: f64, velocity: &mut [Pack], scratch: Scratch) {
        self.space.batches.isa.run(
            #[inline(always)]
            || self.iterate(batch, penalty, tolerance, velocity, scratch),
        );
    }

    /// The inverse of [`Self::solve`]: takes u to û.
    pub fn apply(&self, batch: usize, penalty: Pack, velocity: &[Pack], result: &mut [Pack], mut scratch: Scratch) {
        let divergence = scratch.take(self.space.basis.points);
        self.divergence(batch, velocity, divergence, scratch.lend());
        self.space.divide_by_jacobian(batch, divergence);
        self.adjoint(batch, divergence, result, scratch);
        result.iter_mut().zip(velocity).for_each(|(result, &velocity)| *result = velocity + penalty * *result);
    }

    /// Conjugate gradients for s, in each lane on its own. The velocity is updated in place of s.
    #[inline(always)]
    fn iterate(&self, batch: usize, penalty: Pack, tolerance: f64, velocity: &mut [Pack], mut scratch: Scratch) {
        let basis = &self.space.basis;
        let (volume, scales) = self.cells[batch];
        let jacobian = self.space.geometry.jacobian.group(batch);
        let (residual, direction, product) =
            (scratch.take(basis.points), scratch.take(basis.points), scratch.take(basis.points));
        let change = scratch.take(velocity.len());

        self.divergence(batch, velocity, residual, scratch.lend());
        for (residual, &weight) in residual.iter_mut().zip(&basis.weights) {
            *residual *= penalty * weight;
        }
        direction.fill(Pack::zero());
        let target_square = dot(residual, residual) * (tolerance * tolerance);
        let mut last_rho = Pack::zero();
        for _ in 0..MAX_ITERATIONS {
            self.eigenbasis.solve(
                volume,
                [scales[0] * penalty, scales[1] * penalty, scales[2] * penalty],
                residual,
                product,
                scratch.lend(),
            );
            if self.space.geometry.rectangular[batch] {
                self.adjoint(batch, product, change, scratch);
                return subtract_scaled(velocity, Pack::splat(1.0), change);
            }
            let rho = dot(residual, product);
            let beta = safe_ratio(rho, last_rho);
            last_rho = rho;
            for (direction, &preconditioned) in direction.iter_mut().zip(&*product) {
                *direction = preconditioned + *direction * beta;
            }
            self.adjoint(batch, direction, change, scratch.lend());
            self.divergence(batch, change, product, scratch.lend());
            for (point, (product, &weight)) in product.iter_mut().zip(&basis.weights).enumerate() {
                *product = (jacobian.scalar(point) * direction[point] + penalty * *product) * weight;
            }
            let alpha = safe_ratio(rho, dot(direction, product));
            subtract_scaled(velocity, alpha, change);
            subtract_scaled(residual, alpha, product);
            if (dot(residual, residual) - target_square).largest() <= 0.0 {
                break;
            }
        }
    }

    /// Sets `result` to B u = J ∇·u.
    #[inline(always)]
    fn divergence(&self, batch: usize, velocity: &[Pack], result: &mut [Pack], mut scratch: Scratch) {
        let (basis, cofactors) = (&self.space.basis, self.space.geometry.nodal.cofactors.group(batch));
        let derivatives = scratch.take(basis.points);
        result.fill(Pack::zero());
        for (component, scalar) in velocity.chunks_exact(basis.points).enumerate() {
            for axis in (0..basis.dimension).filter(|axis| cofactors.uses(axis * basis.dimension + component)) {
                basis.derivative.along(axis, scalar, derivatives, Store::Set);
                for (point, (sum, &derivative)) in result.iter_mut().zip(&*derivatives).enumerate() {
                    *sum += cofactors.entry(point, axis * basis.dimension + component) * derivative;
                }
            }
        }
    }

    /// Sets `result` to B*s / J, for the `scalar` s.
    #[inline(always)]
    fn adjoint(&self, batch: usize, scalar: &[Pack], result: &mut [Pack], mut scratch: Scratch) {
        let (basis, cofactors) = (&self.space.basis, self.space.geometry.nodal.cofactors.group(batch));
        let fluxes = scratch.take(basis.points);
        for (component, result) in result.chunks_exact_mut(basis.points).enumerate() {
            let axes = (0..basis.dimension).filter(|axis| cofactors.uses(axis * basis.dimension + component));
            for (term, axis) in axes.enumerate() {
                for (point, (flux, &value)) in fluxes.iter_mut().zip(scalar).enumerate() {
                    *flux = cofactors.entry(point, axis * basis.dimension + component) * value;
                }
                basis.weak_derivative.along(axis, fluxes, result, Store::term(term));
            }
        }
        self.space.divide_by_jacobian(batch, result);
    }
}

#[inline(always)]
fn subtract_scaled(target: &mut [Pack], factor: Pack, values: &[Pack]) {
    for (target, &value) in target.iter_mut().zip(values) {
        *target -= factor * value;
    }
}

/// The quotient, or zero in the lanes whose denominator has vanished because they have converged.
#[inline(always)]
fn safe_ratio(numerator: Pack, denominator: Pack) -> Pack {
    numerator.zip(denominator, |a, b| if b > f64::MIN_POSITIVE { a / b } else { 0.0 })
}
