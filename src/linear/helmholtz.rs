//! The solver of the viscous step: σu − ∇²u = f for a vector.

use std::sync::Arc;

use super::{ConjugateGradients, SolveError};
use crate::dg::{Axes, BoundaryData, CellInverse, Field, Laplace, Rule, Space};

#[derive(Debug)]
pub struct Helmholtz {
    iteration: ConjugateGradients,
    blocks: CellInverse,
}

impl Helmholtz {
    pub fn new(space: &Arc<Space>, rules: &[Rule], axes: Axes) -> Self {
        let mut operator = Laplace::new(space, space.dimension(), rules, 1.0);
        operator.axes = axes;
        Self { blocks: CellInverse::new(&operator), iteration: ConjugateGradients::new(operator, false) }
    }

    /// As [`ConjugateGradients::solve`], for σ = `shift` and f = σ `rhs`.
    pub fn solve(
        &mut self,
        shift: f64,
        data: &BoundaryData,
        tolerance: f64,
        rhs: &mut Field,
        solution: &mut Field,
    ) -> Result<usize, SolveError> {
        self.iteration.operator.shift = shift;
        let space = &self.iteration.operator.space;
        space.batches.each(
            rhs.all(),
            #[inline(always)]
            |batch, rhs, _| space.multiply_by_mass(batch, shift, rhs),
        );
        self.iteration.solve(&mut self.blocks, Some(data), tolerance, rhs, solution)
    }

    /// As [`Laplace::boundary_flux`].
    pub fn boundary_flux(&mut self, field: &Field, data: &BoundaryData, factor: f64, result: &mut Field) {
        self.iteration.operator.boundary_flux(field, data, factor, result);
    }
}
