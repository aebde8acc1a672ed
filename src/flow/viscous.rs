//! The viscous term ∇·(μ (∇u + ∇uᵀ)), where μ = ν + ν_t.
//!
//! For a solenoidal u it is ∇·(μ ∇u) + T, with T_i = ∂_j μ ∂_i u_j − ∂_i μ ∂_j u_j. The last term vanishes, but it keeps
//! the explicit T from taking both derivatives across a thin wall cell, which is unstable.
//!
//! The first part is implicit, and has the divergence of T. So the projection gets 2T, and the viscous step
//! ∇·(μ ∇u) − T = −∇×(μ ∇×u), which leaves u solenoidal.

use std::sync::Arc;

use eddyline_kernels::{Pack, add_scaled, combine};

use super::{Bdf, Closure, Diffusion, Outset};
use crate::dg::{BoundaryData, BoundaryKind, Field, Space};
use crate::linear::{Helmholtz, SolveError};

pub struct Viscous {
    space: Arc<Space>,
    viscosity: f64,
    /// `None` if the closure has a solver of its own.
    helmholtz: Option<Helmholtz>,
    /// T, of the extrapolated velocity, if there is an eddy viscosity.
    transposed: Option<Field>,
}

impl Viscous {
    pub fn new(space: &Arc<Space>, viscosity: f64, rules: &[BoundaryKind], closure: &dyn Closure) -> Self {
        Self {
            space: space.clone(),
            viscosity,
            helmholtz: (!closure.enriches())
                .then(|| Helmholtz::new(space, space.dimension(), rules, closure.diffusion_axes())),
            transposed: closure.eddy_viscosity().map(|_| space.field(space.dimension())),
        }
    }

    /// Takes in the eddy viscosity of a step.
    pub fn update(&mut self, outset: &Outset, eddy_viscosity: &Field) {
        self.follow(eddy_viscosity);
        let (space, Some(transposed)) = (&*self.space, &mut self.transposed) else { return };
        space.batches.each(
            transposed.all(),
            #[inline(always)]
            |batch, transposed, mut scratch| {
                let (points, width) = (space.basis.points, transposed.len());
                let (velocity, gradient, slopes) = (scratch.take(width), scratch.take(width), scratch.take(width));
                combine(velocity, outset.bdf.beta.into_iter().zip(outset.velocities.iter().map(|u| u.batch(batch))));
                space.cell_gradient(batch, eddy_viscosity.batch(batch), slopes);
                transposed.fill(Pack::zero());
                for (j, component) in velocity.chunks_exact(points).enumerate() {
                    space.cell_gradient(batch, component, gradient);
                    for (i, sums) in transposed.chunks_exact_mut(points).enumerate().filter(|&(i, _)| i != j) {
                        for (point, sum) in sums.iter_mut().enumerate() {
                            let (i, j) = (i * points + point, j * points + point);
                            *sum += slopes[j] * gradient[i] - slopes[i] * gradient[j];
                        }
                    }
                }
            },
        );
    }

    /// Gives the implicit part this eddy viscosity.
    pub fn follow(&mut self, eddy_viscosity: &Field) {
        if let Some(helmholtz) = &mut self.helmholtz {
            helmholtz.set_diffusivity(1.0, self.viscosity.recip(), eddy_viscosity);
        }
    }

    /// Adds 2T to the velocity that is to be projected.
    #[inline(always)]
    pub fn add_explicit_part(&self, batch: usize, bdf: &Bdf, velocity: &mut [Pack]) {
        if let Some(transposed) = &self.transposed {
            add_scaled(velocity, 2.0 * bdf.implicit(), transposed.batch(batch));
        }
    }

    pub fn solve(&mut self, closure: &mut dyn Closure, diffusion: Diffusion) -> Result<(), SolveError> {
        if let Some(transposed) = &self.transposed {
            self.space.batches.each(
                diffusion.given.all(),
                #[inline(always)]
                |batch, given, _| add_scaled(given, -diffusion.bdf.implicit(), transposed.batch(batch)),
            );
        }
        let Some(helmholtz) = &mut self.helmholtz else { return closure.diffuse(diffusion) };
        let Diffusion { shift, data, tolerance, given, guess, solution, .. } = diffusion;
        helmholtz.solve(shift, data, tolerance, given, guess, solution)
    }

    /// Sets the first d quantities of each boundary face to the viscous force of the fluid on a unit area.
    pub fn boundary_stress(
        &mut self,
        closure: &mut dyn Closure,
        velocity: &Field,
        data: &BoundaryData,
        faces: &mut Field,
    ) {
        match &mut self.helmholtz {
            Some(helmholtz) if !closure.owns_walls() => helmholtz.boundary_flux(velocity, data, self.viscosity, faces),
            _ => closure.wall_stress(faces),
        }
    }
}
