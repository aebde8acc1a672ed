//! BiCGStab (van der Vorst 1992), for operators that are not symmetric.

use eddyline_kernels::{Pack, add_scaled, dot};

use super::conjugate_gradients::{MOST_ITERATIONS, SolveError, goal, subtract_product};
use crate::dg::{BoundaryData, Field, Operator};
use crate::parallel::Scratch;

/// The iteration starts afresh once the residual is this nearly orthogonal to the first.
const BREAKDOWN: f64 = 1e-8;

/// An operator that can be inverted roughly within each cell.
pub trait BlockPreconditioned: Operator {
    fn precondition_cells(&self, batch: usize, residual: &[Pack], result: &mut [Pack], scratch: Scratch);
}

pub struct BiCgStab {
    first_residual: Field,
    search: Field,
    /// The latest preconditioned vector.
    correction: Field,
    /// Its product with the operator, in each half of an iteration.
    products: [Field; 2],
}

impl BiCgStab {
    /// For vectors like this one.
    pub fn new(like: &Field) -> Self {
        let [first_residual, search, correction, first, second] = [(); 5].map(|()| like.clone());
        Self { first_residual, search, correction, products: [first, second] }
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
        let [squares, _, scale] = subtract_product(operator, Some(data), solution, residual);
        let (initial, goal) = (squares.sqrt(), goal(tolerance, squares.sqrt(), scale));
        // The residual's norm and its product with the first; that product an iteration ago; the two latest lengths.
        let (mut norm, mut overlap, mut last_overlap, mut lengths) = (initial, 0.0f64, 0.0, [0.0; 2]);
        for half in (0..2).cycle().take(2 * MOST_ITERATIONS) {
            if !norm.is_finite() {
                return Err(SolveError::NotFinite);
            } else if norm <= goal {
                return Ok(());
            }
            if half == 0 && overlap.abs() <= BREAKDOWN * norm * norm {
                self.first_residual.copy_from_slice(residual);
                self.search.copy_from_slice(residual);
                overlap = norm * norm;
            } else if half == 0 {
                self.turn(operator, residual, overlap / last_overlap * lengths[0] / lengths[1], lengths[1]);
            }
            let [with_first, with_residual, square] = self.multiply(operator, half, residual);
            lengths[half] = if half == 0 { overlap / with_first } else { with_residual / square };
            last_overlap = if half == 0 { overlap } else { last_overlap };
            (norm, overlap) = self.step(operator, half, lengths[half], residual, solution);
        }
        Err(SolveError::Stalled(norm / initial))
    }

    fn turn(&mut self, operator: &impl Operator, residual: &Field, momentum: f64, length: f64) {
        operator.space().batches.each(
            self.search.all(),
            #[inline(always)]
            |batch, search, _| {
                let terms = residual.batch(batch).iter().zip(self.products[0].batch(batch));
                for (search, (&residual, &product)) in search.iter_mut().zip(terms) {
                    *search = residual + (*search - product * length) * momentum;
                }
            },
        );
    }

    /// Preconditions and multiplies. Returns the product's dot products with the first residual, the latest, and itself.
    fn multiply(&mut self, operator: &mut impl BlockPreconditioned, half: usize, residual: &Field) -> [f64; 3] {
        let (source, batches) = (if half == 0 { &self.search } else { residual }, operator.space().batches);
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
                let first = self.first_residual.batch(batch);
                [dot(first, product), dot(residual.batch(batch), product), dot(product, product)].map(Pack::sum)
            },
        );
        operator.release();
        sums
    }

    /// Returns the new residual's norm, and its dot product with the first.
    fn step(
        &self,
        operator: &impl Operator,
        half: usize,
        length: f64,
        residual: &mut Field,
        solution: &mut Field,
    ) -> (f64, f64) {
        let [square, overlap] = operator.space().batches.sums(
            (residual.all(), solution.all()),
            #[inline(always)]
            |batch, (residual, solution), _| {
                add_scaled(solution, length, self.correction.batch(batch));
                add_scaled(residual, -length, self.products[half].batch(batch));
                [dot(residual, residual), dot(residual, self.first_residual.batch(batch))].map(Pack::sum)
            },
        );
        (square.sqrt(), overlap)
    }
}
