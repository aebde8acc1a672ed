//! The solver of the pressure step: −∇²p = f.

use std::sync::Arc;

use super::box_inverse::BoxInverse;
use super::multigrid::{Multigrid, direct_limit};
use super::{ConjugateGradients, Preconditioner, SolveError};
use crate::dg::{BoundaryData, Field, Laplace, Rule, Space};

/// Fast diagonalisation costs four operations a point for each point along the axes, so it loses beyond this sum.
const MOST_DIRECT_POINTS: usize = 1024;

/// The preconditioner for the pressure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PressureSolver {
    /// Direct on a tensor-product box of moderate size, multigrid elsewhere.
    Automatic,
    Multigrid,
    /// Fast diagonalisation, which needs a tensor-product box.
    Direct,
}

pub struct Poisson {
    iteration: ConjugateGradients,
    preconditioner: Box<dyn Preconditioner + Send + Sync>,
}

impl Poisson {
    /// `penalty_scale` is a factor on the interior penalty.
    pub fn new(space: &Arc<Space>, rules: &[Rule], choice: PressureSolver, penalty_scale: f64) -> Self {
        let along_axes = |counts: [usize; 3]| counts[..space.dimension()].iter().sum::<usize>() * space.basis.line();
        let is_small =
            space.mesh.lattice.as_ref().is_some_and(|lattice| along_axes(lattice.counts) <= MOST_DIRECT_POINTS);
        let direct = choice == PressureSolver::Direct || (choice == PressureSolver::Automatic && is_small);
        let operator = Laplace::new(space, 1, rules, penalty_scale);
        let preconditioner: Box<dyn Preconditioner + Send + Sync> =
            match direct.then(|| BoxInverse::new(&operator)).flatten() {
                Some(inverse) => Box::new(inverse),
                None => Box::new(Multigrid::new(&operator, direct_limit(space.dimension()))),
            };
        Self::with(operator, preconditioner)
    }

    pub(super) fn with(operator: Laplace, preconditioner: Box<dyn Preconditioner + Send + Sync>) -> Self {
        let floating = !operator.rules.contains(&Rule::Dirichlet);
        Self { iteration: ConjugateGradients::new(operator, floating), preconditioner }
    }

    /// As [`ConjugateGradients::solve`]. With no Dirichlet boundary, the solution's mean is arbitrary.
    pub fn solve(
        &mut self,
        data: Option<&BoundaryData>,
        tolerance: f64,
        rhs: &mut Field,
        solution: &mut Field,
    ) -> Result<usize, SolveError> {
        self.iteration.solve(&mut *self.preconditioner, data, tolerance, rhs, solution)
    }
}
