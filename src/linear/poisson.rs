//! The solver of the pressure step: −∇²p = f.

use std::sync::Arc;

use super::layered::Layered;
use super::multigrid::{Multigrid, direct_limit};
use super::{ConjugateGradients, Preconditioner, SolveError};
use crate::dg::{BoundaryData, Field, Laplace, Rule, Space};

/// The preconditioner for the pressure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PressureSolver {
    /// Direct where that is cheaper, multigrid elsewhere.
    Automatic,
    Multigrid,
    /// It needs a 2D mesh, or one that is extruded along z.
    Direct,
}

impl PressureSolver {
    pub fn suits(self, space: &Space) -> bool {
        self != Self::Direct || Layered::accepts(&space.mesh, space.degree).is_some()
    }
}

pub struct Poisson {
    iteration: ConjugateGradients,
    preconditioner: Box<dyn Preconditioner + Send + Sync>,
}

impl Poisson {
    /// `penalty_scale` is a factor on the interior penalty.
    pub fn new(space: &Arc<Space>, rules: &[Rule], choice: PressureSolver, penalty_scale: f64) -> Self {
        let operator = Laplace::new(space, 1, rules, penalty_scale);
        let direct = match choice {
            PressureSolver::Multigrid => None,
            _ => Layered::new(&operator, choice == PressureSolver::Direct),
        };
        let preconditioner: Box<dyn Preconditioner + Send + Sync> = match direct {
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
