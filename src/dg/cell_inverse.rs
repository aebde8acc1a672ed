//! Block Jacobi for [`Laplace`]: each cell is taken as an interior rectangle, whose block is separable.

use eddyline_kernels::basis::Matrix;
use eddyline_kernels::{Pack, Real};

use super::Laplace;
use super::eigenbasis::CellModes;
use super::penalty::{line_matrix, penalty_factor};
use crate::parallel::Scratch;

#[derive(Debug)]
pub struct CellInverse<T: Real = f64> {
    modes: CellModes<T>,
    /// For each batch, the cells' volumes and their G_dd.
    cells: Vec<(Pack<T>, [Pack<T>; 3])>,
    /// The largest eigenvalue of any block, relative to its mass.
    stiffest: f64,
}

impl<T: Real> CellInverse<T> {
    pub fn new(operator: &Laplace<T>) -> Self {
        let (space, basis) = (&operator.space, &operator.space.basis);
        let (n, pair) = (basis.line(), line_matrix(&basis.rule, &[1.0; 2], None, operator.penalty_scale));
        let block = Matrix::from_fn(n, n, |i, j| pair[(i, j)]);
        let modes = CellModes::new(basis.dimension, &block, &basis.rule.weights, space.batches.isa);
        // The penalty dominates a block, so G_dd is taken from it.
        let penalty = |batch: usize, face: usize| {
            let rows = operator.penalty(batch, face);
            (0..rows.count()).fold(Pack::zero(), |largest, point| largest.max(rows.scalar(point)))
        };
        let scale = |batch: usize, axis: usize| match axis < basis.dimension {
            true => {
                (penalty(batch, 2 * axis) + penalty(batch, 2 * axis + 1))
                    / T::of(2.0 * operator.penalty_scale * penalty_factor(n))
            }
            false => Pack::zero(),
        };
        let volume = |batch: usize| space.geometry.jacobian.group(batch).mean(0, &basis.weights).cast();
        let cells: Vec<(Pack<T>, [Pack<T>; 3])> = (0..space.layout.batches())
            .map(|batch| (volume(batch), [0, 1, 2].map(|axis| scale(batch, axis))))
            .collect();
        let ratios = cells.iter().map(|&(volume, [a, b, c])| ((a + b + c) / volume).largest().widen());
        let stiffest = modes.largest_value() * space.world().largest([ratios.fold(0.0, f64::max)])[0];
        Self { modes, cells, stiffest }
    }

    /// Applies the approximate inverse to one batch. Where the mass term dominates, it alone is inverted.
    #[inline(always)]
    pub fn solve(
        &self,
        operator: &Laplace<T>,
        batch: usize,
        residual: &[Pack<T>],
        result: &mut [Pack<T>],
        mut scratch: Scratch,
    ) {
        let (space, (volume, scales)) = (&operator.space, self.cells[batch]);
        let points = space.basis.points;
        for (component, (residual, result)) in
            residual.chunks_exact(points).zip(result.chunks_exact_mut(points)).enumerate()
        {
            if self.stiffest < operator.shift {
                let inverse = space.geometry.inverse_jacobian.group(batch);
                for (point, weight) in space.basis.weights.iter().enumerate() {
                    result[point] =
                        residual[point] * (inverse.scalar(point) * (operator.shift * weight).recip()).cast();
                }
            } else {
                let scales =
                    [0, 1, 2].map(|axis| if operator.axes[component][axis] { scales[axis] } else { Pack::zero() });
                self.modes.solve(volume * T::of(operator.shift), scales, residual, result, scratch.lend());
            }
        }
    }
}
