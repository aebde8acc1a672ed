//! Block Jacobi for [`Laplace`]. Each cell is approximated by an interior rectangle, whose block is inverted by fast
//! diagonalisation.

use eddyline_kernels::basis::Matrix;
use eddyline_kernels::{Pack, Real, dot};

use super::krylov::Preconditioner;
use crate::dg::{CellEigenbasis, Field, Laplace, penalty_factor, sipg_matrix_1d};
use crate::parallel::Scratch;

#[derive(Debug)]
pub struct BlockJacobi<T: Real = f64> {
    eigenbasis: CellEigenbasis<T>,
    cells: Vec<BlockCoefficients<T>>,
    /// The largest eigenvalue of any block, relative to its mass.
    max_eigenvalue: f64,
}

/// The constant coefficients that stand for a batch of cells.
#[derive(Clone, Copy, Debug, Default)]
struct BlockCoefficients<T: Real> {
    volume: Pack<T>,
    /// G_dd along each axis d.
    scales: [Pack<T>; 3],
    /// The mean sink rate s.
    sink: Pack<T>,
}

impl<T: Real> BlockJacobi<T> {
    pub fn new(operator: &Laplace<T>) -> Self {
        let (space, basis) = (&operator.space, &operator.space.basis);
        let (n, pair) = (basis.nodes_1d(), sipg_matrix_1d(&basis.rule, &[1.0; 2], None, operator.penalty_scale));
        let block = Matrix::from_fn(n, n, |i, j| pair[(i, j)]);
        let eigenbasis = CellEigenbasis::new(basis.dimension, &block, &basis.rule.weights, space.batches.isa);
        let mut inverse =
            Self { eigenbasis, cells: vec![Default::default(); space.layout.batches()], max_eigenvalue: 0.0 };
        inverse.update(operator);
        inverse
    }

    /// Recomputes the blocks after the operator's diffusivity or sink has changed.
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
                cells[0] = BlockCoefficients { volume, scales, sink };
                ((scales[0] + scales[1] + scales[2]) / volume).largest().widen()
            },
            f64::max,
        );
        self.max_eigenvalue = self.eigenbasis.max_eigenvalue() * space.world().maxima([largest_ratio])[0];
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
        let (space, BlockCoefficients { volume, scales, sink }) = (&operator.space, self.cells[batch]);
        let points = space.basis.points;
        for (component, (residual, result)) in
            residual.chunks_exact(points).zip(result.chunks_exact_mut(points)).enumerate()
        {
            if self.max_eigenvalue < operator.shift {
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
                self.eigenbasis.solve(
                    volume * (sink + T::of(operator.shift)),
                    scales,
                    residual,
                    result,
                    scratch.lend(),
                );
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
