//! The solver of an implicit step of diffusion: (σ + s) u − ∇·(μ ∇u) = σû, with μ = 1 and s = 0 unless they are set.

use std::sync::Arc;

use eddyline_kernels::Pack;

use super::block_jacobi::BlockJacobi;
use super::krylov::{ConjugateGradients, SolveError};
use crate::dg::{BoundaryData, BoundaryKind, DiffusionAxes, Field, Laplace, Operator, Space};

const POWER_ITERATIONS: usize = 12;
/// The power method approaches the largest eigenvalue from below.
const EIGENVALUE_MARGIN: f64 = 1.3;
/// Where plain iteration contracts more slowly than this, conjugate gradients are faster.
const WEAKEST_CONTRACTION: f64 = 0.25;
const MOST_PLAIN_ITERATIONS: usize = 8;

/// Sets a batch to the first guess.
pub type InitialGuess<'a> = &'a (dyn Fn(usize, &mut [Pack]) + Sync);

#[derive(Debug)]
pub struct Helmholtz {
    iteration: ConjugateGradients,
    blocks: BlockJacobi,
    /// A bound on the eigenvalues of −∇². Infinite if the diffusivity varies.
    stiffest: f64,
}

impl Helmholtz {
    pub fn new(space: &Arc<Space>, components: usize, rules: &[BoundaryKind], axes: DiffusionAxes) -> Self {
        let mut operator = Laplace::new(space, components, rules, 1.0);
        operator.axes = axes;
        Self {
            stiffest: EIGENVALUE_MARGIN * largest_eigenvalue(&mut operator),
            blocks: BlockJacobi::new(&operator),
            iteration: ConjugateGradients::new(operator, false),
        }
    }

    /// s, which takes effect with the next diffusivity.
    pub fn sink(&mut self) -> &mut Field {
        let Laplace { sink, space, .. } = &mut self.iteration.operator;
        sink.get_or_insert_with(|| space.field(1))
    }

    /// Sets μ to `base` plus `factor` times a field.
    pub fn set_diffusivity(&mut self, base: f64, factor: f64, field: &Field) {
        self.iteration.operator.set_diffusivity(base, factor, Some(field), 1.0);
        self.blocks.update(&self.iteration.operator);
        self.stiffest = f64::INFINITY;
    }

    /// Sets `solution` for σ = `shift`, closer than `guess` by the factor `tolerance`. It overwrites û, which is `given`.
    pub fn solve(
        &mut self,
        shift: f64,
        data: &BoundaryData,
        tolerance: f64,
        given: &mut Field,
        guess: InitialGuess,
        solution: &mut Field,
    ) -> Result<(), SolveError> {
        if self.stiffest < WEAKEST_CONTRACTION * shift && self.iterate(shift, data, tolerance, given, guess, solution) {
            return Ok(());
        }
        self.iteration.operator.shift = shift;
        let space = &self.iteration.operator.space;
        space.batches.each(
            (given.all(), solution.all()),
            #[inline(always)]
            |batch, (rhs, solution), _| {
                space.multiply_by_mass(batch, shift, rhs);
                guess(batch, solution);
            },
        );
        self.iteration.solve(&mut self.blocks, Some(data), tolerance, given, solution).map(drop)
    }

    /// u ← û + ∇²u / σ, from û itself, which in a turbulent flow is far closer than the guess.
    ///
    /// With the contraction κ, an iterate's error is at most κ / (1 − κ) times its last change, so no further product is
    /// needed to check it. Returns false if the guess is the better start, as near a steady state.
    fn iterate(
        &mut self,
        shift: f64,
        data: &BoundaryData,
        tolerance: f64,
        given: &Field,
        guess: InitialGuess,
        solution: &mut Field,
    ) -> bool {
        let (operator, bound) = (&mut self.iteration.operator, self.stiffest / (shift - self.stiffest));
        operator.shift = 0.0;
        for iteration in 0..MOST_PLAIN_ITERATIONS {
            operator.prepare(if iteration == 0 { given } else { &*solution });
            let (laplace, space) = (&*operator, &*operator.space);
            let [change, from_guess] = space.batches.sums(
                solution.all(),
                #[inline(always)]
                |batch, solution, mut scratch| {
                    let (given, image, guessed) =
                        (given.stream(batch), scratch.take(solution.len()), scratch.take(solution.len()));
                    guess(batch, guessed);
                    laplace.evaluate(batch, if iteration == 0 { given } else { solution }, Some(data), image, scratch);
                    let (geometry, mut sums) = (&space.geometry, [Pack::zero(); 2]);
                    let (jacobian, inverse) = (geometry.jacobian.group(batch), geometry.inverse_jacobian.group(batch));
                    for (point, &weight) in space.basis.weights.iter().enumerate() {
                        let (mass, gain) =
                            (jacobian.scalar(point) * weight, inverse.scalar(point) * (shift * weight).recip());
                        for at in (point..solution.len()).step_by(space.basis.points) {
                            let new = given[at] - image[at] * gain;
                            let (change, from_guess) =
                                (new - if iteration == 0 { given[at] } else { solution[at] }, new - guessed[at]);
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
        self.iteration.operator.prepare(field);
        self.iteration.operator.boundary_flux(data, factor, result);
    }
}

/// The power method on M⁻¹A. It starts from noise.
fn largest_eigenvalue(operator: &mut Laplace) -> f64 {
    let space = operator.space.clone();
    let (mut vector, mut image) = (space.field(operator.components()), space.field(operator.components()));
    let width = vector.width();
    space.batches.each(vector.all(), |batch, vector, _| {
        for (at, value) in vector.iter_mut().enumerate() {
            let number = |lane: usize| space.layout.cells[batch][lane].map_or(0, |cell| 1 + at + cell * width);
            *value = Pack::from_fn(|lane| (number(lane) as f64).powi(2).sin());
        }
    });
    let mut largest = 1.0;
    for _ in 0..POWER_ITERATIONS {
        operator.apply(&vector, &mut image);
        let [before, after] = space.batches.sums((vector.all(), image.all()), |batch, (vector, image), _| {
            space.divide_by_mass(batch, image);
            let squares = [&*vector, &*image].map(|values| space.squared_norm(batch, values).sum());
            vector.iter_mut().zip(image).for_each(|(next, image)| *next = *image / largest);
            squares
        });
        largest = (after / before).sqrt();
    }
    largest
}
