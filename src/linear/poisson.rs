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
    pub fn new(space: &Arc<Space>, rules: &[Rule], choice: PressureSolver) -> Self {
        let along_axes = |counts: [usize; 3]| counts[..space.dimension()].iter().sum::<usize>() * space.basis.line();
        let is_small =
            space.mesh.lattice.as_ref().is_some_and(|lattice| along_axes(lattice.counts) <= MOST_DIRECT_POINTS);
        let direct = choice == PressureSolver::Direct || (choice == PressureSolver::Automatic && is_small);
        match direct.then(|| BoxInverse::new(space, rules)).flatten() {
            Some(inverse) => Self::with(space, rules, Box::new(inverse)),
            None => Self::with(space, rules, Box::new(Multigrid::new(space, rules, direct_limit(space.dimension())))),
        }
    }

    pub(super) fn with(
        space: &Arc<Space>,
        rules: &[Rule],
        preconditioner: Box<dyn Preconditioner + Send + Sync>,
    ) -> Self {
        let floating = !rules.contains(&Rule::Dirichlet);
        Self { iteration: ConjugateGradients::new(Laplace::new(space, 1, rules), floating), preconditioner }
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
