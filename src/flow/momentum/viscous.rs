//! The viscous term ∇·(μ (∇u + ∇uᵀ)), where μ = ν + ν_t.
//!
//! For a solenoidal u it is ∇·(μ ∇u) + T, with T_i = ∂_j μ ∂_i u_j − ∂_i μ ∂_j u_j. The last term vanishes, but it keeps
//! the explicit T from taking both derivatives across a thin wall cell, which is unstable.
//!
//! The first part is implicit, and has the divergence of T. So the projection gets 2T, and the viscous step
//! ∇·(μ ∇u) − T = −∇×(μ ∇×u), which leaves u solenoidal.

use std::sync::Arc;

use eddyline_kernels::{Pack, add_scaled, combine};

use crate::dg::{BoundaryData, BoundaryKind, Field, Space};
use crate::flow::{Bdf, Closure, StepContext, ViscousStep};
use crate::linear::{Helmholtz, SolveError};

pub struct ViscousTerm {
    space: Arc<Space>,
    viscosity: f64,
    /// `None` if the closure has a solver of its own.
    helmholtz: Option<Helmholtz>,
    /// T, of the extrapolated velocity, if there is an eddy viscosity.
    transposed: Option<Field>,
}

impl ViscousTerm {
    pub fn new(space: &Arc<Space>, viscosity: f64, boundary_kinds: &[BoundaryKind], closure: &Closure) -> Self {
        Self {
            space: space.clone(),
            viscosity,
            helmholtz: (!matches!(closure, Closure::Enrichment(_)))
                .then(|| Helmholtz::new(space, space.dimension(), boundary_kinds, closure.diffusion_axes())),
            transposed: closure.eddy_viscosity().map(|_| space.field(space.dimension())),
        }
    }

    /// Takes in the eddy viscosity of a step, and finds T.
    pub fn update(&mut self, context: &StepContext, eddy_viscosity: &Field) {
        self.set_eddy_viscosity(eddy_viscosity);
        let (space, Some(transposed)) = (&*self.space, &mut self.transposed) else { return };
        space.batches.each(
            transposed.all(),
            #[inline(always)]
            |batch, transposed, mut scratch| {
                let (points, width) = (space.basis.points, transposed.len());
                let (velocity, gradient, viscosity_gradient) =
                    (scratch.take(width), scratch.take(width), scratch.take(width));
                combine(velocity, context.bdf.beta.into_iter().zip(context.velocities.iter().map(|u| u.batch(batch))));
                space.cell_gradient(batch, eddy_viscosity.batch(batch), viscosity_gradient);
                transposed.fill(Pack::zero());
                for (j, component) in velocity.chunks_exact(points).enumerate() {
                    space.cell_gradient(batch, component, gradient);
                    for (i, sums) in transposed.chunks_exact_mut(points).enumerate().filter(|&(i, _)| i != j) {
                        for (point, sum) in sums.iter_mut().enumerate() {
                            let (i, j) = (i * points + point, j * points + point);
                            *sum += viscosity_gradient[j] * gradient[i] - viscosity_gradient[i] * gradient[j];
                        }
                    }
                }
            },
        );
    }

    /// Gives the implicit part this eddy viscosity.
    pub fn set_eddy_viscosity(&mut self, eddy_viscosity: &Field) {
        if let Some(helmholtz) = &mut self.helmholtz {
            helmholtz.set_diffusivity(1.0, self.viscosity.recip(), eddy_viscosity);
        }
    }

    /// Adds 2T to the velocity that is to be projected.
    #[inline(always)]
    pub fn add_explicit_part(&self, batch: usize, bdf: &Bdf, velocity: &mut [Pack]) {
        if let Some(transposed) = &self.transposed {
            add_scaled(velocity, 2.0 * bdf.dt_over_gamma(), transposed.batch(batch));
        }
    }

    /// Takes T off û, and solves the Helmholtz problem.
    pub fn solve(&mut self, closure: &mut Closure, step: ViscousStep) -> Result<(), SolveError> {
        if let Some(transposed) = &self.transposed {
            self.space.batches.each(
                step.projected.all(),
                #[inline(always)]
                |batch, projected, _| add_scaled(projected, -step.bdf.dt_over_gamma(), transposed.batch(batch)),
            );
        }
        match (closure, &mut self.helmholtz) {
            (Closure::Enrichment(model), _) => model.solve_viscous(step),
            (_, Some(helmholtz)) => {
                let ViscousStep { shift, data, tolerance, projected, guess, solution, .. } = step;
                helmholtz.solve(shift, data, tolerance, projected, guess, solution)
            }
            (_, None) => unreachable!("only an enrichment goes without the Helmholtz solver"),
        }
    }

    /// Sets the first d quantities of each boundary face to the viscous force of the fluid on a unit area.
    pub fn boundary_stress(&mut self, closure: &mut Closure, velocity: &Field, data: &BoundaryData, faces: &mut Field) {
        if let Some(model) = closure.wall_model() {
            model.wall_stress(faces);
        } else if let Some(helmholtz) = &mut self.helmholtz {
            helmholtz.boundary_flux(velocity, data, self.viscosity, faces);
        }
    }
}
