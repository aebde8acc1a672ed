//! Block Jacobi for [`Laplace`]: each cell is taken as an interior rectangle, whose block is separable.

use eddyline_kernels::basis::Matrix;
use eddyline_kernels::{Pack, Real, dot};

use super::krylov::Preconditioner;
use crate::dg::{CellEigenbasis, Field, Laplace, line_matrix, penalty_factor};
use crate::parallel::Scratch;

#[derive(Debug)]
pub struct BlockJacobi<T: Real = f64> {
    modes: CellEigenbasis<T>,
    cells: Vec<Cells<T>>,
    /// The largest eigenvalue of any block, relative to its mass.
    stiffest: f64,
}

/// The volumes of a batch's cells, their G_dd, and their mean sink.
type Cells<T> = (Pack<T>, [Pack<T>; 3], Pack<T>);

impl<T: Real> BlockJacobi<T> {
    pub fn new(operator: &Laplace<T>) -> Self {
        let (space, basis) = (&operator.space, &operator.space.basis);
        let (n, pair) = (basis.nodes_1d(), line_matrix(&basis.rule, &[1.0; 2], None, operator.penalty_scale));
        let block = Matrix::from_fn(n, n, |i, j| pair[(i, j)]);
        let modes = CellEigenbasis::new(basis.dimension, &block, &basis.rule.weights, space.batches.isa);
        let mut inverse = Self { modes, cells: vec![Default::default(); space.layout.batches()], stiffest: 0.0 };
        inverse.update(operator);
        inverse
    }

    /// Follows a change of the diffusivity or the sink.
    pub fn update(&mut self, operator: &Laplace<T>) {
        let (space, basis) = (&operator.space, &operator.space.basis);
        let per_stiffness = T::of(2.0 * operator.penalty_scale * penalty_factor(basis.nodes_1d()));
        let largest_ratio = space.batches.reduce(
            &mut self.cells[..],
            #[inline(always)]
            |batch, cells, _| {
                // The penalty dominates a block, so G_dd is taken from it.
                let mut scales = [Pack::zero(); 3];
                for face in 0..space.layout.faces {
                    let mut largest = Pack::zero();
                    operator.penalty(batch, face).packs().iter().for_each(|&penalty| largest = largest.max(penalty));
                    scales[face / 2] += largest;
                }
                let (scales, mut sink) = (scales.map(|sum| sum / per_stiffness), Pack::zero());
                if let Some(rates) = &operator.sink {
                    rates.batch(batch).iter().zip(&basis.weights).for_each(|(&rate, &w)| sink += rate * T::of(w));
                }
                let volume = space.geometry.jacobian.group(batch).mean(0, &basis.weights).cast();
                cells[0] = (volume, scales, sink);
                ((scales[0] + scales[1] + scales[2]) / volume).largest().widen()
            },
            f64::max,
        );
        self.stiffest = self.modes.largest_value() * space.world().maxima([largest_ratio])[0];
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
        let (space, (volume, scales, sink)) = (&operator.space, self.cells[batch]);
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
                for (value, &rate) in result.iter_mut().zip(operator.sink.iter().flat_map(|sink| sink.batch(batch))) {
                    *value = *value / (rate / T::of(operator.shift) + T::one());
                }
            } else {
                let scales =
                    [0, 1, 2].map(|axis| if operator.axes[component][axis] { scales[axis] } else { Pack::zero() });
                self.modes.solve(volume * (sink + T::of(operator.shift)), scales, residual, result, scratch.lend());
            }
        }
    }
}

impl Preconditioner for BlockJacobi {
    fn apply(&mut self, operator: &Laplace, residual: &Field, _: f64, result: &mut Field) -> f64 {
        operator.space.batches.sum(
            result.all(),
            #[inline(always)]
            |batch, result, scratch| {
                self.solve(operator, batch, residual.stream(batch), result, scratch);
                dot(residual.batch(batch), result).sum()
            },
        )
    }
}
