//! A scalar that the flow carries: ∂φ/∂t + u·∇φ = ∇·(D ∇φ) + q − sφ (Krank 2019, section 5.3).
//!
//! Advection is explicit, on the extrapolated φ and u. Diffusion and the sink s are implicit.

use std::sync::Arc;

use eddyline_kernels::{Pack, add_scaled, combine};

use crate::archive::Archive;
use crate::dg::{BoundaryData, BoundaryKind, Field, ScalarAdvection, Space};
use crate::flow::time::STAGES;
use crate::flow::{Bdf, StepContext};
use crate::linear::{Helmholtz, SolveError};

pub struct AdvectionDiffusion {
    space: Arc<Space>,
    /// φⁿ, φⁿ⁻¹, …
    pub history: Vec<Field>,
    pub boundary: BoundaryData,
    tolerance: f64,
    advection: ScalarAdvection,
    pub helmholtz: Helmholtz,
    /// The flux on each boundary face, from the last call of [`Self::find_boundary_fluxes`].
    pub fluxes: Field,
    /// The extrapolated scalar, and the right-hand side.
    work: [Field; 2],
    /// With Runge-Kutta stages: the rate of change by diffusion in the last step, and Δt from the stages until it is found.
    diffusion_rate: Option<(Field, Option<f64>)>,
}

/// The coefficients D, q and s at each node.
pub struct TransportTerms {
    pub diffusivity: Field,
    pub source: Field,
    /// s, which is never negative.
    pub sink: Field,
}

impl AdvectionDiffusion {
    /// A scalar that is zero, for BDF of this order, that diffuses along these axes.
    pub fn new(
        space: &Arc<Space>,
        boundary_kinds: &[BoundaryKind],
        axes: [bool; 3],
        order: usize,
        tolerance: f64,
    ) -> Self {
        Self {
            space: space.clone(),
            history: vec![space.field(1); order],
            boundary: Field::zeros(space.layout.boundary_faces.len(), 2 * space.basis.face_points),
            tolerance,
            advection: ScalarAdvection::new(space, boundary_kinds),
            helmholtz: Helmholtz::new(space, 1, boundary_kinds, [axes; 3]),
            fluxes: Field::zeros(space.layout.boundary_faces.len(), space.basis.face_points),
            work: [space.field(1), space.field(1)],
            diffusion_rate: None,
        }
    }

    pub fn scalar(&self) -> &Field {
        &self.history[0]
    }

    pub fn checkpoint(&mut self, name: &str, archive: &mut Archive) {
        for (age, field) in self.history.iter_mut().enumerate() {
            archive.field(&format!("{name}.{age}"), &self.space.layout.cells, field);
        }
        let (marker, mut has_rate) = (format!("{name}.has_diffusion_rate"), self.diffusion_rate.is_some());
        if archive.has(&marker) {
            archive.value(&marker, &mut has_rate);
        }
        if has_rate {
            let (rate, _) = self.diffusion_rate.get_or_insert_with(|| (self.space.field(1), None));
            archive.field(&format!("{name}.diffusion_rate"), &self.space.layout.cells, rate);
        }
    }

    /// A whole step, with coefficients that vary in space.
    pub fn advance(&mut self, context: &StepContext, terms: &TransportTerms) -> Result<(), SolveError> {
        let dt_over_gamma = context.bdf.dt_over_gamma();
        self.predict(
            context.bdf,
            #[inline(always)]
            |batch, predicted| add_scaled(predicted, dt_over_gamma, terms.source.batch(batch)),
        );
        self.advect(context, false);
        self.helmholtz.sink().copy_from_slice(&terms.sink);
        self.helmholtz.set_diffusivity(0.0, 1.0, &terms.diffusivity);
        self.diffuse(dt_over_gamma.recip())
    }

    /// Begins a step with Σ αᵢ φⁿ⁻ⁱ / γ, and whatever `add` adds to a batch of that.
    pub fn predict(&mut self, bdf: &Bdf, add: impl Fn(usize, &mut [Pack]) + Sync) {
        let [extrapolated, predicted] = &mut self.work;
        self.space.batches.each(
            (extrapolated.all(), predicted.all()),
            #[inline(always)]
            |batch, (extrapolated, predicted), _| {
                let history = || self.history.iter().map(|field| field.batch(batch));
                combine(extrapolated, bdf.beta.into_iter().zip(history()));
                combine(predicted, bdf.alpha.map(|alpha| alpha / bdf.gamma).into_iter().zip(history()));
                add(batch, predicted);
            },
        );
    }

    /// After a prediction by BDF1, replaces the extrapolated scalar by the last Runge-Kutta stage under this velocity.
    ///
    /// The stages take the last step's diffusion as a source, so that a steady state does not depend on Δt.
    pub fn take_stages(&mut self, velocity: &Field, dt: f64) {
        let [stage, predicted] = &mut self.work;
        let (diffusion, pending) = self.diffusion_rate.get_or_insert_with(|| (self.space.field(1), None));
        *pending = Some(dt);
        for fraction in STAGES {
            self.advection.prepare(stage);
            self.space.batches.each(
                stage.all(),
                #[inline(always)]
                |batch, stage, mut scratch| {
                    let rate = scratch.take(stage.len());
                    self.advection.evaluate(batch, [stage, velocity.batch(batch)], &self.boundary, rate, scratch);
                    add_scaled(rate, 1.0, diffusion.batch(batch));
                    let (start, end) = (self.history[0].batch(batch), predicted.batch(batch));
                    combine(stage, [(1.0 - fraction, start), (fraction, end), (fraction * dt, &*rate)].into_iter());
                },
            );
        }
    }

    /// Adds the advection. In a closed domain, a uniform shift removes the small net source that the DG velocity's
    /// divergence causes.
    pub fn advect(&mut self, StepContext { bdf, velocities }: &StepContext, is_closed: bool) {
        let (space, [extrapolated, predicted]) = (&*self.space, &mut self.work);
        self.advection.prepare(extrapolated);
        let spurious_source = space.batches.sum(
            predicted.all(),
            #[inline(always)]
            |batch, predicted, mut scratch| {
                let (velocity, rate) = (scratch.take(velocities[0].width()), scratch.take(predicted.len()));
                combine(velocity, bdf.beta.into_iter().zip(velocities.iter().map(|field| field.batch(batch))));
                self.advection.evaluate(batch, [extrapolated.batch(batch), velocity], &self.boundary, rate, scratch);
                add_scaled(predicted, bdf.dt_over_gamma(), rate);
                space.integrate(batch, |point| rate[point]).sum()
            },
        );
        self.advection.release();
        if is_closed {
            space.shift(-bdf.dt_over_gamma() * spurious_source / space.volume, predicted);
        }
    }

    /// Ends the step by solving (σ + s) φ − ∇·(D ∇φ) = σ φ̂, where σ is `shift` and φ̂ the prediction so far.
    pub fn diffuse(&mut self, shift: f64) -> Result<(), SolveError> {
        let [extrapolated, predicted] = &mut self.work;
        self.history.rotate_right(1);
        let guess = |batch: usize, guess: &mut [Pack]| guess.copy_from_slice(extrapolated.batch(batch));
        let mut pending = self.diffusion_rate.as_mut().and_then(|(rate, dt)| Some((rate, dt.take()?)));
        pending.iter_mut().for_each(|(rate, _)| rate.copy_from_slice(predicted));
        self.helmholtz.solve(shift, &self.boundary, self.tolerance, predicted, &guess, &mut self.history[0])?;
        if let Some((rate, dt)) = pending {
            rate.iter_mut().zip(self.history[0].iter()).for_each(|(rate, &new)| *rate = (new - *rate) * dt.recip());
        }
        Ok(())
    }

    /// Ends the step with no diffusion.
    pub fn accept(&mut self) {
        self.history.rotate_right(1);
        std::mem::swap(&mut self.history[0], &mut self.work[1]);
    }

    /// The numerical flux into the fluid, for a diffusivity that is `factor` times the solver's.
    pub fn find_boundary_fluxes(&mut self, factor: f64) {
        self.helmholtz.boundary_flux(&self.history[0], &self.boundary, -factor, &mut self.fluxes);
    }
}

impl TransportTerms {
    pub fn zeros(space: &Space) -> Self {
        Self { diffusivity: space.field(1), source: space.field(1), sink: space.field(1) }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::dg::testing::{function, scrambled, space, unit_box};
    use crate::flow::boundary::nodes;
    use crate::mesh::Point;

    /// φ = sin(πx + t) cos 2y, with u = (1 + y, x), D = (1 + xy) / 20 and s = 1 + x, on curved and turned cells.
    fn error(cells: usize, degree: usize, order: usize, steps: usize) -> f64 {
        let exact = |[x, y, _]: Point, t: f64| (PI * x + t).sin() * (2.0 * y).cos();
        let source = move |at @ [x, y, _]: Point, t: f64| {
            let (rate, along_y) = ((PI * x + t).cos() * (2.0 * y).cos(), -2.0 * (PI * x + t).sin() * (2.0 * y).sin());
            let decay = (1.0 + x * y) / 20.0 * (PI * PI + 4.0) + 1.0 + x;
            rate + (1.0 + y - y / 20.0) * PI * rate + (x - x / 20.0) * along_y + decay * exact(at, t)
        };
        let space = space(scrambled(unit_box(&[cells; 2], [false; 3], 0.0), degree + 1), degree);
        let (mut transport, mut terms) = (
            AdvectionDiffusion::new(&space, &[BoundaryKind::Dirichlet; 4], [true; 3], order, 1e-8),
            TransportTerms::zeros(&space),
        );
        let (mut velocity, step, exacts) = (space.field(2), 0.1 / steps as f64, [function(exact)]);
        space.interpolate(&[function(|[_, y, _], _| 1.0 + y), function(|[x, ..], _| x)], 0.0, &mut velocity);
        space.interpolate(&[function(|[x, y, _], _| (1.0 + x * y) / 20.0)], 0.0, &mut terms.diffusivity);
        space.interpolate(&[function(|[x, ..], _| 1.0 + x)], 0.0, &mut terms.sink);
        for (age, field) in transport.history.iter_mut().enumerate() {
            space.interpolate(&exacts, -(age as f64) * step, field);
        }
        let (bdf, velocities, nodes) = (Bdf::new(&vec![step; order]), vec![velocity; order], nodes(&space));
        for time in (1..=steps).map(|count| count as f64 * step) {
            space.interpolate(&[function(source)], time, &mut terms.source);
            for node in &nodes {
                transport.boundary.batch_mut(node.face)[node.point][node.lane] = exact(node.position, time);
            }
            transport.advance(&StepContext { bdf: &bdf, velocities: &velocities }, &terms).unwrap();
        }
        space.relative_error(transport.scalar(), &exacts, 0.1, false)
    }

    #[test]
    fn a_manufactured_solution_has_the_design_orders() {
        for degree in 1..=4 {
            let order = (error(8, degree, 3, 200) / error(16, degree, 3, 200)).log2();
            assert!(order > degree as f64 + 0.7, "degree {degree}: {order}");
        }
        for design in 1..=3 {
            let order = (error(6, 7, design, 4) / error(6, 7, design, 8)).log2();
            assert!(order > design as f64 - 0.2, "BDF{design}: {order}");
        }
    }
}
