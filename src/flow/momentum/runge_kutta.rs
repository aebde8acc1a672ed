//! The convection over a long step, by Runge-Kutta stages with all other terms frozen.
//!
//! The stages solve ∂u/∂t = −∇·(w ⊗ u) − 2 Ω × u + g from uⁿ. The solenoidal velocity w is extrapolated to the middle of the
//! step, as in operator-integration-factor splitting (Maday, Patera & Rønquist 1990). g holds the forces, the
//! closure's increment and the last pressure gradient. The splitting scheme then takes one step of BDF1, with the
//! convection of the last stage.

use std::sync::Arc;

use eddyline_kernels::{Pack, add_scaled, combine, dot};

use super::coriolis::Coriolis;
use crate::dg::{BoundaryData, Convection, Divergence, Field, JumpFaces, LinearConvection, Space};
use crate::flow::boundary::{Backflow, Boundaries};
use crate::flow::time::{STAGES, State};
use crate::parallel::Scratch;

pub struct RungeKuttaConvection {
    space: Arc<Space>,
    operator: LinearConvection,
    divergence: Divergence,
    /// (q, ∇·w) for every test function q.
    weak_divergence: Field,
    /// The boundary values in the middle of the step, and the same as convection takes them.
    middle: BoundaryData,
    boundary: BoundaryData,
    coriolis: Coriolis,
    /// uⁿ.
    start: Field<f32>,
    /// Δt g.
    impulse: Field<f32>,
    stage: Field<f32>,
}

impl RungeKuttaConvection {
    pub fn new(space: &Arc<Space>, boundaries: &Boundaries, coriolis: Coriolis) -> Self {
        let vector = Field::zeros(space.layout.batches(), space.dimension() * space.basis.points);
        Self {
            space: space.clone(),
            operator: LinearConvection::new(space, &boundaries.velocity_kinds),
            divergence: Divergence::new(space, &boundaries.velocity_kinds),
            weak_divergence: space.field(1),
            middle: boundaries.velocity.clone(),
            boundary: boundaries.velocity.clone(),
            coriolis,
            start: vector.clone(),
            impulse: vector.clone(),
            stage: vector,
        }
    }

    /// Sets `velocity` to w, and freezes it. The boundary values must be those at the end of the step.
    pub fn freeze(
        &mut self,
        convection: &mut Convection,
        state: &State,
        (boundaries, backflow): (&Boundaries, &mut Backflow),
        velocity: &mut Field,
    ) {
        let reach = if state.known_levels > 1 { 0.5 * state.dt_history[0] / state.dt_history[1] } else { 0.0 };
        self.space.batches.each(
            velocity.all(),
            #[inline(always)]
            |batch, velocity, _| {
                let levels = state.velocities.iter().map(|field| field.batch(batch));
                combine(velocity, [1.0 + reach, -reach].into_iter().zip(levels));
            },
        );
        let ends = [&boundaries.velocity, &boundaries.earlier_velocities[0]];
        combine(&mut self.middle, ends.into_iter().map(|data| (0.5, &data[..])));
        let time = state.time - state.dt_history[0] / 2.0;
        self.boundary.copy_from_slice(backflow.complete(&self.space, velocity, time, &self.middle));
        self.operator.freeze(convection, velocity, &self.boundary);
        self.divergence.apply(velocity, JumpFaces::All, Some(&self.middle), 1.0, &mut self.weak_divergence);
    }

    /// Sets the newest of `state.convections` to the mean convection over the step. `add_forces` adds Δt times the
    /// body forces to a batch. If that field `holds_closure_terms`, they stay in it. The stages do not feel them: in a
    /// thin cell a wall's friction is balanced by the viscous term, which the stages lack too.
    pub fn integrate(
        &mut self,
        state: &mut State,
        holds_closure_terms: bool,
        add_forces: impl Fn(usize, &mut [Pack]) + Sync,
    ) {
        let (batches, dt) = (self.space.batches, state.dt_history[0]);
        let mut convection = std::mem::take(&mut state.convections[0]);
        batches.each(
            ((self.start.all(), self.impulse.all(), self.stage.all()), convection.all()),
            #[inline(always)]
            |batch, ((start, single, stage), correction), mut scratch| {
                let impulse = scratch.take(single.len());
                combine(impulse, state.increments.iter().map(|increment| (1.0, increment.batch(batch))));
                add_scaled(impulse, -dt, state.pressure_gradient.batch(batch));
                let closure_terms = scratch.take(if holds_closure_terms { single.len() } else { 0 });
                closure_terms.iter_mut().zip(&*correction).for_each(|(copy, &term)| *copy = term);
                divergence_correction(&self.space, batch, state.velocity(), &self.weak_divergence, correction, scratch);
                add_scaled(impulse, dt, correction);
                correction.iter_mut().zip(&*closure_terms).for_each(|(sum, &term)| *sum += term);
                add_forces(batch, impulse);
                for (at, velocity) in state.velocity().batch(batch).iter().enumerate() {
                    (start[at], stage[at], single[at]) = (velocity.cast(), velocity.cast(), impulse[at].cast());
                }
            },
        );
        for fraction in STAGES {
            self.operator.prepare(&self.stage);
            batches.each(
                self.stage.all(),
                #[inline(always)]
                |batch, stage, mut scratch| {
                    let (rate, start, impulse) =
                        (scratch.take(stage.len()), self.start.stream(batch), self.impulse.stream(batch));
                    self.operator.evaluate(batch, stage, &self.boundary, rate, scratch);
                    self.coriolis.add_to(self.space.basis.points, stage, rate);
                    for (at, stage) in stage.iter_mut().enumerate() {
                        *stage = start[at] + (rate[at] * dt as f32 + impulse[at]) * fraction as f32;
                    }
                },
            );
        }
        self.operator.prepare(&self.stage);
        batches.each(
            convection.all(),
            #[inline(always)]
            |batch, convection, mut scratch| {
                let rate = scratch.take(convection.len());
                self.operator.evaluate(batch, self.stage.stream(batch), &self.boundary, rate, scratch);
                self.coriolis.add_to(self.space.basis.points, self.stage.batch(batch), rate);
                for (double, single) in convection.iter_mut().zip(rate) {
                    *double += single.cast();
                }
            },
        );
        self.operator.release();
        state.convections[0] = convection;
    }
}

/// Sets `correction` to u ∇·w, less its mean over each cell, from the weak form of ∇·w.
///
/// The projection leaves w some divergence, which would feed back on u and grow in a long step. This term cancels it
/// within each cell, and still conserves momentum.
#[inline(always)]
fn divergence_correction(
    space: &Space,
    batch: usize,
    velocity: &Field,
    weak_divergence: &Field,
    correction: &mut [Pack],
    mut scratch: Scratch,
) {
    let (points, weak) = (space.basis.points, weak_divergence.batch(batch));
    let (divergence, inverse_jacobian) = (scratch.take(points), space.geometry.inverse_jacobian.group(batch));
    for (point, (divergence, weight)) in divergence.iter_mut().zip(&space.basis.weights).enumerate() {
        *divergence = weak[point] * inverse_jacobian.scalar(point) * weight.recip();
    }
    // An empty lane has no volume, and gets no correction.
    let volume = space.integrate(batch, |_| Pack::splat(1.0)) + f64::MIN_POSITIVE;
    for (component, correction) in velocity.batch(batch).chunks_exact(points).zip(correction.chunks_exact_mut(points)) {
        let mean = dot(component, weak) / volume;
        for ((correction, &value), &divergence) in correction.iter_mut().zip(component).zip(&*divergence) {
            *correction = value * divergence - mean;
        }
    }
}
