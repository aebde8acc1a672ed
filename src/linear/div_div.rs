//! The cell-wise div-div solve, as the preconditioner of the projection with a continuity penalty.

use eddyline_kernels::dot;

use super::krylov::Preconditioner;
use crate::dg::{ContinuityPenalty, DivDiv, Field, Operator};

/// An inner iteration is a fixed linear map, as conjugate gradients assume, only if it is this close to exact.
const INNER_TOLERANCE: f64 = 1e-6;

impl Preconditioner<ContinuityPenalty> for DivDiv {
    fn apply(&mut self, operator: &ContinuityPenalty, residual: &Field, _: f64, result: &mut Field) -> f64 {
        let space = operator.space();
        space.batches.sum(result.all(), |batch, result, scratch| {
            result.copy_from_slice(residual.batch(batch));
            space.divide_by_mass(batch, result);
            self.solve(batch, operator.penalties[batch].divergence, INNER_TOLERANCE, result, scratch);
            dot(residual.batch(batch), result).sum()
        })
    }
}
