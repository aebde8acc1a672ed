//! The solver of an implicit step of diffusion: (σ + s) u − ∇·(μ ∇u) = σû, with μ = 1 and s = 0 unless they are set.

use std::sync::Arc;

use eddyline_kernels::Pack;

use super::block_jacobi::BlockJacobi;
use super::krylov::{ConjugateGradients, SolveError};
use crate::dg::{BoundaryData, BoundaryKind, DiffusionAxes, Field, Laplace, Operator, Space};

const POWER_ITERATIONS: usize = 12;
/// The power method approaches the largest eigenvalue from below.
const EIGENVALUE_MARGIN: f64 = 1.3;
/// Where Richardson iteration has a larger contraction factor than this, conjugate gradients are faster.
const MAX_CONTRACTION: f64 = 0.25;
const MAX_RICHARDSON_ITERATIONS: usize = 8;

/// Writes the initial guess for one batch.
pub type InitialGuess<'a> = &'a (dyn Fn(usize, &mut [Pack]) + Sync);

#[derive(Debug)]
pub struct Helmholtz {
    krylov: ConjugateGradients,
    block_jacobi: BlockJacobi,
    /// A bound on the eigenvalues of −∇². Infinite if the diffusivity varies.
    max_eigenvalue: f64,
}

impl Helmholtz {
    pub fn new(space: &Arc<Space>, components: usize, boundary_kinds: &[BoundaryKind], axes: DiffusionAxes) -> Self {
        let mut operator = Laplace::new(space, components, boundary_kinds, 1.0);
        operator.axes = axes;
        Self {
            max_eigenvalue: EIGENVALUE_MARGIN * largest_eigenvalue(&mut operator),
            block_jacobi: BlockJacobi::new(&operator),
            krylov: ConjugateGradients::new(operator, false),
        }
    }

    /// The sink rate s at each node. The preconditioner follows a change at the next [`Self::set_diffusivity`].
    pub fn sink(&mut self) -> &mut Field {
        let Laplace { sink, space, .. } = &mut self.krylov.operator;
        sink.get_or_insert_with(|| space.field(1))
    }

    /// Sets μ to `base` plus `factor` times a field.
    pub fn set_diffusivity(&mut self, base: f64, factor: f64, field: &Field) {
        self.krylov.operator.set_diffusivity(base, factor, Some(field), 1.0);
        self.block_jacobi.update(&self.krylov.operator);
        self.max_eigenvalue = f64::INFINITY;
    }

    /// Solves for σ = `shift`, reducing the error of `guess` by the factor `tolerance`. `source` holds û, and is
    /// overwritten.
    pub fn solve(
        &mut self,
        shift: f64,
        data: &BoundaryData,
        tolerance: f64,
        source: &mut Field,
        guess: InitialGuess,
        solution: &mut Field,
    ) -> Result<(), SolveError> {
        if self.max_eigenvalue < MAX_CONTRACTION * shift
            && self.richardson(shift, data, tolerance, source, guess, solution)
        {
            return Ok(());
        }
        self.krylov.operator.shift = shift;
        let space = &self.krylov.operator.space;
        space.batches.each(
            (source.all(), solution.all()),
            #[inline(always)]
            |batch, (rhs, solution), _| {
                space.multiply_by_mass(batch, shift, rhs);
                guess(batch, solution);
            },
        );
        self.krylov.solve(&mut self.block_jacobi, Some(data), tolerance, source, solution).map(drop)
    }

    /// Richardson iteration, u ← û + ∇²u / σ, from u = û. In a turbulent flow that is far closer than the guess.
    ///
    /// With the contraction factor κ, an iterate's error is at most κ / (1 − κ) times its last change, so no further
    /// product is needed to check it. Returns false if the guess is the better start, as near a steady state.
    fn richardson(
        &mut self,
        shift: f64,
        data: &BoundaryData,
        tolerance: f64,
        source: &Field,
        guess: InitialGuess,
        solution: &mut Field,
    ) -> bool {
        let (operator, bound) = (&mut self.krylov.operator, self.max_eigenvalue / (shift - self.max_eigenvalue));
        operator.shift = 0.0;
        for iteration in 0..MAX_RICHARDSON_ITERATIONS {
            operator.prepare(if iteration == 0 { source } else { &*solution });
            let (laplace, space) = (&*operator, &*operator.space);
            let [change, from_guess] = space.batches.sums(
                solution.all(),
                #[inline(always)]
                |batch, solution, mut scratch| {
                    let (source, product, guessed) =
                        (source.stream(batch), scratch.take(solution.len()), scratch.take(solution.len()));
                    guess(batch, guessed);
                    laplace.evaluate(
                        batch,
                        if iteration == 0 { source } else { solution },
                        Some(data),
                        product,
                        scratch,
                    );
                    let (geometry, mut sums) = (&space.geometry, [Pack::zero(); 2]);
                    let (jacobian, inverse) = (geometry.jacobian.group(batch), geometry.inverse_jacobian.group(batch));
                    for (point, &weight) in space.basis.weights.iter().enumerate() {
                        let (mass, gain) =
                            (jacobian.scalar(point) * weight, inverse.scalar(point) * (shift * weight).recip());
                        for at in (point..solution.len()).step_by(space.basis.points) {
                            let new = source[at] - product[at] * gain;
                            let (change, from_guess) =
                                (new - if iteration == 0 { source[at] } else { solution[at] }, new - guessed[at]);
                            sums = [sums[0] + change * change * mass, sums[1] + from_guess * from_guess * mass];
                            solution[at] = new;
                        }
                    }
                    sums.map(Pack::sum)
                },
            );
            operator.release();
            if bound * change.sqrt() <= tolerance * from_guess.sqrt() {
                return true;
            } else if change > from_guess {
                break;
            }
        }
        false
    }

    /// As [`Laplace::boundary_flux`].
    pub fn boundary_flux(&mut self, field: &Field, data: &BoundaryData, factor: f64, result: &mut Field) {
        self.krylov.operator.prepare(field);
        self.krylov.operator.boundary_flux(data, factor, result);
    }
}

/// The largest eigenvalue of M⁻¹A, for the mass matrix M, by the power method from a pseudo-random vector.
fn largest_eigenvalue(operator: &mut Laplace) -> f64 {
    let space = operator.space.clone();
    let (mut vector, mut product) = (space.field(operator.components()), space.field(operator.components()));
    let width = vector.width();
    space.batches.each(vector.all(), |batch, vector, _| {
        for (at, value) in vector.iter_mut().enumerate() {
            let number = |lane: usize| space.layout.cells[batch][lane].map_or(0, |cell| 1 + at + cell * width);
            *value = Pack::from_fn(|lane| (number(lane) as f64).powi(2).sin());
        }
    });
    let mut largest = 1.0;
    for _ in 0..POWER_ITERATIONS {
        operator.apply(&vector, &mut product);
        let [before, after] = space.batches.sums((vector.all(), product.all()), |batch, (vector, product), _| {
            space.divide_by_mass(batch, product);
            let squares = [&*vector, &*product].map(|values| space.squared_norm(batch, values).sum());
            vector.iter_mut().zip(product).for_each(|(next, product)| *next = *product / largest);
            squares
        });
        largest = (after / before).sqrt();
    }
    largest
}
