//! Right-preconditioned BiCGStab (van der Vorst 1992), for operators that are not symmetric.
//!
//! An iteration has two halves: a BiCG step of length α along M⁻¹p, and a minimal-residual step of length ω along M⁻¹r.
//! ρ = r̂·r, where r̂ is the shadow residual.

use eddyline_kernels::{Pack, add_scaled, dot};

use super::convergence::{InitialResidual, MAX_ITERATIONS, SolveError, initial_residual, target_norm};
use crate::dg::{BoundaryData, Field, Operator};
use crate::parallel::Scratch;

/// The iteration restarts with r̂ = r once |ρ| falls below this fraction of ‖r‖².
const BREAKDOWN: f64 = 1e-8;

/// An operator with its own block-Jacobi preconditioner M.
pub trait BlockPreconditioned: Operator {
    /// Sets `result` to M⁻¹ `residual` in one batch.
    fn precondition_cells(&self, batch: usize, residual: &[Pack], result: &mut [Pack], scratch: Scratch);
}

pub struct BiCgStab {
    /// r̂, the residual at the start or at the last restart.
    shadow_residual: Field,
    /// The search direction p.
    direction: Field,
    /// M⁻¹p in the first half of an iteration, and M⁻¹r in the second.
    correction: Field,
    /// v = A M⁻¹p and t = A M⁻¹r.
    products: [Field; 2],
}

impl BiCgStab {
    /// A solver for vectors of the size of `like`.
    pub fn new(like: &Field) -> Self {
        let [shadow_residual, direction, correction, first, second] = [(); 5].map(|()| like.clone());
        Self { shadow_residual, direction, correction, products: [first, second] }
    }

    /// Improves `solution` until its residual has fallen by `tolerance`. `residual` holds the right-hand side on entry.
    pub fn solve<A: BlockPreconditioned>(
        &mut self,
        operator: &mut A,
        data: &BoundaryData,
        tolerance: f64,
        residual: &mut Field,
        solution: &mut Field,
    ) -> Result<(), SolveError> {
        let InitialResidual { squares, scale, .. } = initial_residual(operator, Some(data), solution, residual);
        let (initial, target_norm) = (squares.sqrt(), target_norm(tolerance, squares.sqrt(), scale));
        let (mut norm, mut rho, mut last_rho) = (initial, 0.0f64, 0.0);
        let (mut alpha, mut omega) = (0.0, 0.0);
        for half in (0..2).cycle().take(2 * MAX_ITERATIONS) {
            if !norm.is_finite() {
                return Err(SolveError::NotFinite);
            } else if norm <= target_norm {
                return Ok(());
            }
            if half == 0 && rho.abs() <= BREAKDOWN * norm * norm {
                self.shadow_residual.copy_from_slice(residual);
                self.direction.copy_from_slice(residual);
                rho = norm * norm;
            } else if half == 0 {
                self.update_direction(operator, residual, rho / last_rho * alpha / omega, omega);
            }
            let [with_shadow, with_residual, square] = self.multiply(operator, half, residual);
            if half == 0 {
                (alpha, last_rho) = (rho / with_shadow, rho);
            } else {
                omega = with_residual / square;
            }
            (norm, rho) = self.update_solution(operator, half, [alpha, omega][half], residual, solution);
        }
        Err(SolveError::Stalled(norm / initial))
    }

    /// p ← r + β (p − ω v).
    fn update_direction(&mut self, operator: &impl Operator, residual: &Field, beta: f64, omega: f64) {
        operator.space().batches.each(
            self.direction.all(),
            #[inline(always)]
            |batch, direction, _| {
                let terms = residual.batch(batch).iter().zip(self.products[0].batch(batch));
                for (direction, (&residual, &product)) in direction.iter_mut().zip(terms) {
                    *direction = residual + (*direction - product * omega) * beta;
                }
            },
        );
    }

    /// Computes v in the first half, or t in the second. Returns its dot products with r̂, with r and with itself.
    fn multiply(&mut self, operator: &mut impl BlockPreconditioned, half: usize, residual: &Field) -> [f64; 3] {
        let (source, batches) = (if half == 0 { &self.direction } else { residual }, operator.space().batches);
        batches.each(
            self.correction.all(),
            #[inline(always)]
            |batch, correction, scratch| operator.precondition_cells(batch, source.stream(batch), correction, scratch),
        );
        operator.prepare(&self.correction);
        let sums = batches.sums(
            self.products[half].all(),
            #[inline(always)]
            |batch, product, scratch| {
                operator.evaluate(batch, self.correction.stream(batch), None, product, scratch);
                let shadow = self.shadow_residual.batch(batch);
                [dot(shadow, product), dot(residual.batch(batch), product), dot(product, product)].map(Pack::sum)
            },
        );
        operator.release();
        sums
    }

    /// Takes the step of one half, whose `length` is α or ω. Returns the new ‖r‖ and ρ.
    fn update_solution(
        &self,
        operator: &impl Operator,
        half: usize,
        length: f64,
        residual: &mut Field,
        solution: &mut Field,
    ) -> (f64, f64) {
        let [square, rho] = operator.space().batches.sums(
            (residual.all(), solution.all()),
            #[inline(always)]
            |batch, (residual, solution), _| {
                add_scaled(solution, length, self.correction.batch(batch));
                add_scaled(residual, -length, self.products[half].batch(batch));
                [dot(residual, residual), dot(residual, self.shadow_residual.batch(batch))].map(Pack::sum)
            },
        );
        (square.sqrt(), rho)
    }
}
