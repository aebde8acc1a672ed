//! A V-cycle in single precision for the DG Laplacian (Fehn, Munch, Wall & Kronbichler 2020).
//!
//! It coarsens to continuous elements, then halves the degree down to one, then halves a lattice's cell counts, and
//! ends on a sparse Cholesky factor. From the linear elements on, every rank holds and solves the whole problem.

mod assembled;
mod chebyshev;
mod coincidence;
mod continuous;
mod discontinuous;
mod factor;
mod nodes;
mod sparse;

use std::sync::Arc;

use eddyline_kernels::{LANES, Pack, dot};

use self::assembled::{Assembled, LatticeNodes};
use self::chebyshev::{Relaxation, relaxations};
use self::continuous::{CellLaplace, Continuous};
use self::discontinuous::Discontinuous;
use self::factor::Factor;
use self::nodes::Nodes;
use crate::dg::{BoundaryKind, Field, Laplace};
use crate::linear::krylov::Preconditioner;
use crate::parallel::World;

const POWER_ITERATIONS: usize = 15;
/// The power method approaches the largest eigenvalue from below.
const EIGENVALUE_MARGIN: f64 = 1.15;

/// The most unknowns for which a Cholesky solve is cheaper than further levels.
pub fn direct_limit(dimension: usize) -> usize {
    if dimension == 2 { 20_000 } else { 5_000 }
}

/// b, x and d of a [`Relaxation`].
struct Vectors {
    rhs: Vec<Pack<f32>>,
    solution: Vec<Pack<f32>>,
    update: Vec<Pack<f32>>,
}

/// An operator with its smoother, and the transfers to the next coarser level.
trait Level: Send + Sync {
    /// The packs in a vector.
    fn length(&self) -> usize;
    /// The number of relaxations before and after the coarse correction, and the range of eigenvalues they damp.
    fn smoothing(&self) -> (usize, f64);
    fn relax(&mut self, relaxation: Relaxation, vectors: &mut Vectors);
    /// Restricts b − A x.
    fn restrict(&mut self, vectors: &Vectors, coarse: &mut [Pack<f32>]);
    /// Adds the interpolated correction to x.
    fn prolong(&mut self, coarse: &[Pack<f32>], solution: &mut [Pack<f32>]);
}

pub struct Multigrid {
    /// Finest first, each with the largest eigenvalue of its smoothed operator.
    levels: Vec<(Box<dyn Level>, f64)>,
    /// For each level, and for the factor.
    vectors: Vec<Vectors>,
    factor: Factor,
}

impl Multigrid {
    /// A lattice is coarsened until it has at most `direct_limit` unknowns.
    pub fn new(operator: &Laplace, direct_limit: usize) -> Self {
        let (space, rules) = (&operator.space, &operator.rules);
        let mut nodes = Arc::new(Nodes::new(space, space.degree, rules));
        let mut levels: Vec<Box<dyn Level>> = vec![Box::new(Discontinuous::new(operator, nodes.clone()))];
        // A point smoother damps the long direction of a thin cell slowly, so such meshes get more relaxations.
        let relaxations = (2.0 + 1.5 * space.measures.worst_aspect_ratio).clamp(4.0, 10.0).round() as usize;
        while nodes.degree > 1 {
            let relaxations = relaxations - usize::from(nodes.degree < space.degree);
            let coarse = Arc::new(Nodes::new(space, nodes.degree / 2, rules));
            levels.push(Box::new(Continuous::new(space, nodes, coarse.clone(), relaxations)));
            nodes = coarse;
        }
        let mut matrix = CellLaplace::new(space, 1).assemble(space, &nodes);
        let mut lattice = LatticeNodes::new(space, &nodes);
        while let Some((prolongation, coarse)) =
            lattice.filter(|_| matrix.rows() > direct_limit).and_then(|fine| fine.coarsen())
        {
            let coarse_matrix = prolongation.transpose().times(&matrix.times(&prolongation));
            levels.push(Box::new(Assembled::new(matrix, prolongation, space.batches.isa)));
            (matrix, lattice) = (coarse_matrix, Some(coarse));
        }

        let lengths = levels.iter().map(|level| level.length()).chain([nodes::padded_packs(matrix.rows())]);
        let zeros = |length: usize| vec![Pack::zero(); length];
        let mut vectors: Vec<Vectors> = lengths
            .map(|length| Vectors { rhs: zeros(length), solution: zeros(length), update: zeros(length) })
            .collect();
        let levels = levels.into_iter().zip(&mut vectors).map(|(mut level, vectors)| {
            let largest = EIGENVALUE_MARGIN * largest_eigenvalue(&mut *level, vectors, space.world());
            (level, largest)
        });
        Self {
            levels: levels.collect(),
            vectors,
            factor: Factor::new(&matrix, !rules.contains(&BoundaryKind::Dirichlet)),
        }
    }

    fn cycle(&mut self) {
        let smooth = |(level, largest): &mut (Box<dyn Level>, f64), vectors: &mut Vectors, from_zero: bool| {
            let (count, range) = level.smoothing();
            relaxations(count, *largest, range, from_zero).for_each(|relaxation| level.relax(relaxation, vectors));
        };
        for (depth, level) in self.levels.iter_mut().enumerate() {
            let (fine, coarse) = self.vectors.split_at_mut(depth + 1);
            smooth(level, &mut fine[depth], true);
            level.0.restrict(&fine[depth], &mut coarse[0].rhs);
        }
        let coarsest = &mut self.vectors[self.levels.len()];
        self.factor.solve(Pack::flatten(&coarsest.rhs), Pack::flatten_mut(&mut coarsest.solution));
        for (depth, level) in self.levels.iter_mut().enumerate().rev() {
            let (fine, coarse) = self.vectors.split_at_mut(depth + 1);
            level.0.prolong(&coarse[0].solution, &mut fine[depth].solution);
            smooth(level, &mut fine[depth], false);
        }
    }
}

/// The power method on P⁻¹A, which is what a relaxation applies when b is zero.
fn largest_eigenvalue(level: &mut dyn Level, vectors: &mut Vectors, world: World) -> f64 {
    let norm = |vector: &[Pack<f32>]| world.sum(Pack::flatten(vector).iter().map(|&x| f64::from(x * x)).sum()).sqrt();
    for (at, pack) in vectors.update.iter_mut().enumerate() {
        *pack = Pack::from_fn(|lane| ((at * LANES + lane) as f64).powi(2).sin() as f32);
    }
    for _ in 0..POWER_ITERATIONS {
        let length = norm(&vectors.update).max(f64::from(f32::MIN_POSITIVE)) as f32;
        vectors.solution.iter_mut().zip(&vectors.update).for_each(|(unit, &value)| *unit = value / length);
        level.relax(
            Relaxation { momentum: 0.0, gain: 1.0, from_zero: false, after_zero: false, keeps_update: true },
            vectors,
        );
    }
    norm(&vectors.update).max(1.0)
}

impl Preconditioner for Multigrid {
    fn apply(&mut self, operator: &Laplace, residual: &Field, norm: f64, result: &mut Field) -> f64 {
        let (batches, width) = (operator.space.batches, residual.width());
        // Scaled to a unit norm, the residual stays within the range of single precision.
        batches.each(
            &mut self.vectors[0].rhs[..],
            #[inline(always)]
            |batch, rhs, _| {
                for (rhs, &residual) in rhs.iter_mut().zip(residual.batch(batch)) {
                    *rhs = (residual * norm.recip()).cast();
                }
            },
        );
        self.cycle();
        batches.sum(
            result.all(),
            #[inline(always)]
            |batch, result, _| {
                for (result, solution) in result.iter_mut().zip(&self.vectors[0].solution[batch * width..]) {
                    *result = solution.cast() * norm;
                }
                dot(residual.batch(batch), result).sum()
            },
        )
    }
}

/// Applies a [`Relaxation`], given P⁻¹(b − A x).
#[inline(always)]
fn advance(relaxation: Relaxation, solution: &mut [Pack<f32>], update: &mut [Pack<f32>], correction: &[Pack<f32>]) {
    let Relaxation { momentum, gain, from_zero, after_zero, keeps_update } = relaxation;
    for ((solution, update), &correction) in solution.iter_mut().zip(update).zip(correction) {
        let mut change = correction * gain;
        if momentum != 0.0 {
            change += (if after_zero { *solution } else { *update }) * momentum;
        }
        if keeps_update {
            *update = change;
        }
        *solution = if from_zero { change } else { *solution + change };
    }
}
