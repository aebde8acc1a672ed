//! The solver of the pressure step: −∇²p = f.

use std::sync::Arc;

use super::fast_diagonalisation::FastDiagonalisation;
use super::krylov::{ConjugateGradients, Preconditioner, SolveError};
use super::multigrid::{Multigrid, direct_limit};
use crate::dg::{BoundaryData, BoundaryKind, Field, Laplace, Space};

/// The preconditioner for the pressure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PressureSolver {
    /// [`Self::Direct`] where that is cheaper, and multigrid elsewhere.
    Automatic,
    Multigrid,
    /// Fast diagonalisation. It needs a 2D mesh, or an extruded one.
    Direct,
}

impl PressureSolver {
    /// Whether this preconditioner can be built on the space's mesh.
    pub fn suits(self, space: &Space) -> bool {
        self != Self::Direct || FastDiagonalisation::accepts(&space.mesh, space.degree).is_some()
    }
}

pub struct Poisson {
    krylov: ConjugateGradients,
    preconditioner: Box<dyn Preconditioner + Send + Sync>,
}

impl Poisson {
    /// `penalty_scale` is a factor on the interior penalty.
    pub fn new(
        space: &Arc<Space>,
        boundary_kinds: &[BoundaryKind],
        choice: PressureSolver,
        penalty_scale: f64,
    ) -> Self {
        let operator = Laplace::new(space, 1, boundary_kinds, penalty_scale);
        let direct = match choice {
            PressureSolver::Multigrid => None,
            _ => FastDiagonalisation::new(&operator, choice == PressureSolver::Direct),
        };
        let preconditioner: Box<dyn Preconditioner + Send + Sync> = match direct {
            Some(inverse) => Box::new(inverse),
            None => Box::new(Multigrid::new(&operator, direct_limit(space.dimension()))),
        };
        Self::with(operator, preconditioner)
    }

    pub(super) fn with(operator: Laplace, preconditioner: Box<dyn Preconditioner + Send + Sync>) -> Self {
        let is_singular = !operator.boundary_kinds.contains(&BoundaryKind::Dirichlet);
        Self { krylov: ConjugateGradients::new(operator, is_singular), preconditioner }
    }

    /// As [`ConjugateGradients::solve`]. With no Dirichlet boundary, the solution's mean is arbitrary.
    pub fn solve(
        &mut self,
        data: Option<&BoundaryData>,
        tolerance: f64,
        rhs: &mut Field,
        solution: &mut Field,
    ) -> Result<usize, SolveError> {
        self.krylov.solve(&mut *self.preconditioner, data, tolerance, rhs, solution)
    }
}
