//! A hybrid multigrid V-cycle in single precision for the DG Laplacian (Fehn, Munch, Wall & Kronbichler 2020).
//!
//! It coarsens to continuous elements, then halves the degree down to one (p-multigrid), then halves the cell counts of
//! a structured mesh (h-multigrid), and ends with a sparse Cholesky solve. From the linear elements on, every rank
//! holds and solves the whole problem.

mod assembled;
mod chebyshev;
mod coarse_solver;
mod coincidence;
mod continuous;
mod discontinuous;
mod level;
mod nodes;
mod sparse;

use std::sync::Arc;

use eddyline_kernels::{LANES, Pack, dot};

use self::assembled::{AssembledLevel, StructuredNodes};
use self::chebyshev::{ChebyshevStep, chebyshev_steps};
use self::coarse_solver::CoarseSolver;
use self::continuous::{CellLaplace, ContinuousLevel};
use self::discontinuous::DgLevel;
use self::level::{LevelVectors, MultigridLevel};
use self::nodes::ContinuousNodes;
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

pub struct Multigrid {
    /// Finest first, each with the largest eigenvalue of its P⁻¹A.
    levels: Vec<(Box<dyn MultigridLevel>, f64)>,
    /// One set for each level, and one for the coarse solver.
    vectors: Vec<LevelVectors>,
    coarse_solver: CoarseSolver,
}

impl Multigrid {
    /// A structured mesh is coarsened until it has at most `direct_limit` unknowns.
    pub fn new(operator: &Laplace, direct_limit: usize) -> Self {
        let (space, boundary_kinds) = (&operator.space, &operator.boundary_kinds);
        let mut nodes = Arc::new(ContinuousNodes::new(space, space.degree, boundary_kinds));
        let mut levels: Vec<Box<dyn MultigridLevel>> = vec![Box::new(DgLevel::new(operator, nodes.clone()))];
        // A point smoother damps the long direction of a thin cell slowly, so such meshes get more smoothing steps.
        let smoothing_steps = (2.0 + 1.5 * space.measures.worst_aspect_ratio).clamp(4.0, 10.0).round() as usize;
        while nodes.degree > 1 {
            let smoothing_steps = smoothing_steps - usize::from(nodes.degree < space.degree);
            let coarse = Arc::new(ContinuousNodes::new(space, nodes.degree / 2, boundary_kinds));
            levels.push(Box::new(ContinuousLevel::new(space, nodes, coarse.clone(), smoothing_steps)));
            nodes = coarse;
        }
        let mut matrix = CellLaplace::new(space, 1).assemble(space, &nodes);
        let mut structured = StructuredNodes::new(space, &nodes);
        while let Some((prolongation, coarse)) =
            structured.filter(|_| matrix.rows() > direct_limit).and_then(|fine| fine.coarsen())
        {
            let coarse_matrix = prolongation.transpose().times(&matrix.times(&prolongation));
            levels.push(Box::new(AssembledLevel::new(matrix, prolongation, space.batches.isa)));
            (matrix, structured) = (coarse_matrix, Some(coarse));
        }

        let lengths = levels.iter().map(|level| level.packs()).chain([nodes::padded_packs(matrix.rows())]);
        let zeros = |length: usize| vec![Pack::zero(); length];
        let mut vectors: Vec<LevelVectors> = lengths
            .map(|length| LevelVectors { rhs: zeros(length), solution: zeros(length), update: zeros(length) })
            .collect();
        let levels = levels.into_iter().zip(&mut vectors).map(|(mut level, vectors)| {
            let largest = EIGENVALUE_MARGIN * largest_eigenvalue(&mut *level, vectors, space.world());
            (level, largest)
        });
        Self {
            levels: levels.collect(),
            vectors,
            coarse_solver: CoarseSolver::new(&matrix, !boundary_kinds.contains(&BoundaryKind::Dirichlet)),
        }
    }

    fn cycle(&mut self) {
        let smooth =
            |(level, largest): &mut (Box<dyn MultigridLevel>, f64), vectors: &mut LevelVectors, from_zero: bool| {
                let (count, range) = level.smoothing();
                chebyshev_steps(count, *largest, range, from_zero).for_each(|step| level.smooth_step(step, vectors));
            };
        for (depth, level) in self.levels.iter_mut().enumerate() {
            let (fine, coarse) = self.vectors.split_at_mut(depth + 1);
            smooth(level, &mut fine[depth], true);
            level.0.restrict(&fine[depth], &mut coarse[0].rhs);
        }
        let coarsest = &mut self.vectors[self.levels.len()];
        self.coarse_solver.solve(Pack::flatten(&coarsest.rhs), Pack::flatten_mut(&mut coarsest.solution));
        for (depth, level) in self.levels.iter_mut().enumerate().rev() {
            let (fine, coarse) = self.vectors.split_at_mut(depth + 1);
            level.0.prolong(&coarse[0].solution, &mut fine[depth].solution);
            smooth(level, &mut fine[depth], false);
        }
    }
}

/// The largest eigenvalue of P⁻¹A by the power method. A smoothing step with b = 0 applies that matrix.
fn largest_eigenvalue(level: &mut dyn MultigridLevel, vectors: &mut LevelVectors, world: World) -> f64 {
    let norm = |vector: &[Pack<f32>]| world.sum(Pack::flatten(vector).iter().map(|&x| f64::from(x * x)).sum()).sqrt();
    for (at, pack) in vectors.update.iter_mut().enumerate() {
        *pack = Pack::from_fn(|lane| ((at * LANES + lane) as f64).powi(2).sin() as f32);
    }
    for _ in 0..POWER_ITERATIONS {
        let length = norm(&vectors.update).max(f64::from(f32::MIN_POSITIVE)) as f32;
        vectors.solution.iter_mut().zip(&vectors.update).for_each(|(unit, &value)| *unit = value / length);
        level.smooth_step(
            ChebyshevStep {
                update_weight: 0.0,
                residual_weight: 1.0,
                from_zero: false,
                after_zero: false,
                keeps_update: true,
            },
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
