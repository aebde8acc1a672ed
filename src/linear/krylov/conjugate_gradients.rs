//! Preconditioned conjugate gradients, for symmetric positive operators.
//!
//! With z = M⁻¹r and ρ = r·z, an iteration is p ← z + β p with β = ρ / ρ_old, and then x ← x + α p and r ← r − α A p
//! with α = ρ / pᵀA p.

use eddyline_kernels::{Pack, dot};

use super::convergence::{InitialResidual, MAX_ITERATIONS, ROUND_OFF, SolveError, initial_residual, target_norm};
use crate::dg::{BoundaryData, Field, Laplace, Operator};

pub trait Preconditioner<A = Laplace> {
    /// Sets `result` to z = M⁻¹r ≈ A⁻¹r for the `residual` r, whose norm is `norm`. Returns r·z.
    fn apply(&mut self, operator: &A, residual: &Field, norm: f64, result: &mut Field) -> f64;
}

#[derive(Debug)]
pub struct ConjugateGradients<A = Laplace> {
    pub operator: A,
    /// Whether constants are in the operator's null space, as they are without a Dirichlet boundary.
    is_singular: bool,
    /// The search direction p.
    direction: Field,
    /// z, and later in the iteration A p.
    work: Field,
}

impl<A: Operator> ConjugateGradients<A> {
    pub fn new(operator: A, is_singular: bool) -> Self {
        let [direction, work] = [(); 2].map(|()| operator.space().unallocated_field(operator.components()));
        Self { operator, is_singular, direction, work }
    }

    /// Improves `solution` until its residual has fallen by `tolerance`, and returns the number of iterations.
    ///
    /// `residual` holds the right-hand side on entry.
    pub fn solve(
        &mut self,
        preconditioner: &mut dyn Preconditioner<A>,
        data: Option<&BoundaryData>,
        tolerance: f64,
        residual: &mut Field,
        solution: &mut Field,
    ) -> Result<usize, SolveError> {
        self.direction.borrow_from(&self.operator.space().pool);
        self.work.borrow_from(&self.operator.space().pool);
        let iterations = self.iterate(preconditioner, data, tolerance, residual, solution);
        self.direction.return_to(&self.operator.space().pool);
        self.work.return_to(&self.operator.space().pool);
        iterations
    }

    fn iterate(
        &mut self,
        preconditioner: &mut dyn Preconditioner<A>,
        data: Option<&BoundaryData>,
        tolerance: f64,
        residual: &mut Field,
        solution: &mut Field,
    ) -> Result<usize, SolveError> {
        let InitialResidual { squares, total, scale } = initial_residual(&mut self.operator, data, solution, residual);
        let initial = self.project_out_constants(residual, squares, total);
        let target_norm = target_norm(tolerance, initial, scale);
        let (mut norm, mut last_rho) = (initial, 0.0);
        for iteration in 0..MAX_ITERATIONS {
            if !norm.is_finite() {
                return Err(SolveError::NotFinite);
            } else if norm <= target_norm {
                return Ok(iteration);
            }
            let rho = preconditioner.apply(&self.operator, residual, norm, &mut self.work);
            if iteration == 0 {
                std::mem::swap(&mut self.direction, &mut self.work);
            } else {
                self.update_direction(rho / last_rho);
            }
            last_rho = rho;
            let alpha = rho / self.multiply();
            norm = self.update_solution(alpha, residual, solution);
        }
        Err(SolveError::Stalled(norm / initial))
    }

    /// For a singular operator, subtracts a uniform source so that the residual sums to zero. Returns the residual's
    /// norm, given the sum of its `squares` and the `total` of its entries.
    fn project_out_constants(&self, residual: &mut Field, squares: f64, total: f64) -> f64 {
        let space = self.operator.space();
        if !self.is_singular || total * total <= ROUND_OFF * squares {
            return squares.sqrt();
        }
        let squares = space.batches.sum(
            residual.all(),
            #[inline(always)]
            |batch, residual, _| {
                let (source, jacobian) =
                    (space.layout.occupied[batch] * (total / space.volume), space.geometry.jacobian.group(batch));
                for (point, (residual, &weight)) in residual.iter_mut().zip(&space.basis.weights).enumerate() {
                    *residual -= source * jacobian.scalar(point) * weight;
                }
                dot(residual, residual).sum()
            },
        );
        squares.sqrt()
    }

    /// p ← z + β p.
    fn update_direction(&mut self, beta: f64) {
        self.operator.space().batches.each(
            self.direction.all(),
            #[inline(always)]
            |batch, direction, _| {
                for (direction, &preconditioned) in direction.iter_mut().zip(self.work.batch(batch)) {
                    *direction = preconditioned + *direction * beta;
                }
            },
        );
    }

    /// Sets `work` to A p, and returns pᵀA p.
    fn multiply(&mut self) -> f64 {
        self.operator.prepare(&self.direction);
        let curvature = self.operator.space().batches.sum(
            self.work.all(),
            #[inline(always)]
            |batch, product, scratch| {
                self.operator.evaluate(batch, self.direction.stream(batch), None, product, scratch);
                dot(self.direction.batch(batch), product).sum()
            },
        );
        self.operator.release();
        curvature
    }

    /// x ← x + α p and r ← r − α A p. Returns the new ‖r‖.
    fn update_solution(&self, alpha: f64, residual: &mut Field, solution: &mut Field) -> f64 {
        let [squares, total] = self.operator.space().batches.sums(
            (residual.all(), solution.all()),
            #[inline(always)]
            |batch, (residual, solution), _| {
                for (solution, &direction) in solution.iter_mut().zip(self.direction.batch(batch)) {
                    *solution += direction * alpha;
                }
                let mut total = Pack::zero();
                for (residual, &product) in residual.iter_mut().zip(self.work.batch(batch)) {
                    *residual -= product * alpha;
                    total += *residual;
                }
                [dot(residual, residual).sum(), total.sum()]
            },
        );
        self.project_out_constants(residual, squares, total)
    }
}
