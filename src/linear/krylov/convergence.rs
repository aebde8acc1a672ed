//! What the Krylov solvers share: the initial residual, the stopping criterion and the ways to fail.

use eddyline_kernels::{Pack, dot};

use crate::dg::{BoundaryData, Field, Operator};

pub const MAX_ITERATIONS: usize = 1000;
/// A residual below this fraction of max(‖b‖, ‖A x‖) is round-off.
pub const ROUND_OFF: f64 = 1e-14;

/// The square of a smaller norm would be close to underflow.
const SMALLEST_NORM: f64 = 1e-130;

#[derive(Debug, thiserror::Error)]
pub enum SolveError {
    #[error("met a value that is not finite")]
    NotFinite,
    #[error("reduced its residual only by {0:.1e} in {MAX_ITERATIONS} iterations")]
    Stalled(f64),
}

/// The residual norm at which a solver stops: `tolerance` times the `initial` norm, or else the level of round-off.
pub fn target_norm(tolerance: f64, initial: f64, scale: f64) -> f64 {
    (tolerance * initial).max(ROUND_OFF * scale).max(SMALLEST_NORM)
}

/// Sums over the entries of r₀ = b − A x₀.
pub struct InitialResidual {
    /// ‖r₀‖².
    pub squares: f64,
    /// The sum of the entries, which is the component along the constants.
    pub total: f64,
    /// max(‖b‖, ‖A x₀‖), which sets the level of round-off.
    pub scale: f64,
}

/// Overwrites the right-hand side b in `residual` with b − A x.
pub fn initial_residual(
    operator: &mut impl Operator,
    data: Option<&BoundaryData>,
    solution: &Field,
    residual: &mut Field,
) -> InitialResidual {
    operator.prepare(solution);
    let [squares, rhs_squares, product_squares, total] = operator.space().batches.sums(
        residual.all(),
        #[inline(always)]
        |batch, residual, mut scratch| {
            let product = scratch.take(residual.len());
            operator.evaluate(batch, solution.stream(batch), data, product, scratch);
            let (rhs_squares, mut total) = (dot(residual, residual), Pack::zero());
            for (residual, &product) in residual.iter_mut().zip(&*product) {
                *residual -= product;
                total += *residual;
            }
            [dot(residual, residual), rhs_squares, dot(product, product), total].map(Pack::sum)
        },
    );
    operator.release();
    InitialResidual { squares, total, scale: rhs_squares.max(product_squares).sqrt() }
}
