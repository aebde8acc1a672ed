//! Preconditioned conjugate gradients.

use eddyline_kernels::{Pack, dot};

use crate::dg::{BoundaryData, Field, Laplace, Operator};

pub const MOST_ITERATIONS: usize = 1000;
/// A residual this small beside the terms that it is the difference of is round-off.
const ROUND_OFF: f64 = 1e-14;

/// The square of a smaller residual is about to underflow.
const NOTHING: f64 = 1e-130;

#[derive(Debug, thiserror::Error)]
pub enum SolveError {
    #[error("met a value that is not finite")]
    NotFinite,
    #[error("reduced its residual only by {0:.1e} in {MOST_ITERATIONS} iterations")]
    Stalled(f64),
}

pub trait Preconditioner<A = Laplace> {
    /// Sets `result` to about A⁻¹ `residual`, whose norm is `norm`, and returns the dot product of the two.
    fn apply(&mut self, operator: &A, residual: &Field, norm: f64, result: &mut Field) -> f64;
}

#[derive(Debug)]
pub struct ConjugateGradients<A = Laplace> {
    pub operator: A,
    /// Whether constants are in the operator's null space.
    floating: bool,
    search: Field,
    /// The preconditioned residual, and then the operator times the search direction.
    work: Field,
}

impl<A: Operator> ConjugateGradients<A> {
    pub fn new(operator: A, floating: bool) -> Self {
        let zeros = operator.space().field(operator.components());
        Self { operator, floating, search: zeros.clone(), work: zeros }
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
        let [squares, total, scale] = subtract_product(&mut self.operator, data, solution, residual);
        let initial = self.make_solvable(residual, squares, total);
        let goal = goal(tolerance, initial, scale);
        let (mut norm, mut last_energy) = (initial, 0.0);
        for iteration in 0..MOST_ITERATIONS {
            if !norm.is_finite() {
                return Err(SolveError::NotFinite);
            } else if norm <= goal {
                return Ok(iteration);
            }
            let energy = preconditioner.apply(&self.operator, residual, norm, &mut self.work);
            if iteration == 0 {
                std::mem::swap(&mut self.search, &mut self.work);
            } else {
                self.turn(energy / last_energy);
            }
            last_energy = energy;
            let length = energy / self.multiply();
            norm = self.step(length, residual, solution);
        }
        Err(SolveError::Stalled(norm / initial))
    }

    /// Removes the residual's part in the null space, as a uniform source, and returns its norm.
    fn make_solvable(&self, residual: &mut Field, squares: f64, total: f64) -> f64 {
        let space = self.operator.space();
        if !self.floating || total * total <= ROUND_OFF * squares {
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

    fn turn(&mut self, momentum: f64) {
        self.operator.space().batches.each(
            self.search.all(),
            #[inline(always)]
            |batch, search, _| {
                for (search, &preconditioned) in search.iter_mut().zip(self.work.batch(batch)) {
                    *search = preconditioned + *search * momentum;
                }
            },
        );
    }

    /// Multiplies the search direction p by the operator, and returns pᵀA p.
    fn multiply(&mut self) -> f64 {
        self.operator.prepare(&self.search);
        let energy = self.operator.space().batches.sum(
            self.work.all(),
            #[inline(always)]
            |batch, product, scratch| {
                self.operator.evaluate(batch, self.search.stream(batch), None, product, scratch);
                dot(self.search.batch(batch), product).sum()
            },
        );
        self.operator.release();
        energy
    }

    /// Moves along the search direction, and returns the new residual's norm.
    fn step(&self, length: f64, residual: &mut Field, solution: &mut Field) -> f64 {
        let [squares, total] = self.operator.space().batches.sums(
            (residual.all(), solution.all()),
            #[inline(always)]
            |batch, (residual, solution), _| {
                for (solution, &search) in solution.iter_mut().zip(self.search.batch(batch)) {
                    *solution += search * length;
                }
                let mut total = Pack::zero();
                for (residual, &product) in residual.iter_mut().zip(self.work.batch(batch)) {
                    *residual -= product * length;
                    total += *residual;
                }
                [dot(residual, residual).sum(), total.sum()]
            },
        );
        self.make_solvable(residual, squares, total)
    }
}

/// The norm at which an iteration ends.
pub fn goal(tolerance: f64, initial: f64, scale: f64) -> f64 {
    (tolerance * initial).max(ROUND_OFF * scale).max(NOTHING)
}

/// b ← b − A x. Returns the sum of its squares, its plain sum, and the larger of the norms of b and A x.
pub fn subtract_product(
    operator: &mut impl Operator,
    data: Option<&BoundaryData>,
    solution: &Field,
    residual: &mut Field,
) -> [f64; 3] {
    operator.prepare(solution);
    let [squares, given, products, total] = operator.space().batches.sums(
        residual.all(),
        #[inline(always)]
        |batch, residual, mut scratch| {
            let product = scratch.take(residual.len());
            operator.evaluate(batch, solution.stream(batch), data, product, scratch);
            let (given, mut total) = (dot(residual, residual), Pack::zero());
            for (residual, &product) in residual.iter_mut().zip(&*product) {
                *residual -= product;
                total += *residual;
            }
            [dot(residual, residual), given, dot(product, product), total].map(Pack::sum)
        },
    );
    operator.release();
    [squares, total, given.max(products).sqrt()]
}
