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
use crate::flow::time::{STAGES, State, TimeScheme};
use crate::parallel::Scratch;

/// The CFL number on the faces may be this many times the default one. It adds up maxima that seldom coincide.
const FACE_CFL_RATIO: f64 = 1.75;
/// A step that needs more substeps than this is far too long in any case.
const MOST_SUBSTEPS: f64 = 3.0;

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
    /// uⁿ, or the velocity at the start of a later substep.
    start: Field<f32>,
    /// The time of a substep times g.
    impulse: Field<f32>,
    stage: Field<f32>,
}

impl RungeKuttaConvection {
    pub fn new(space: &Arc<Space>, boundaries: &Boundaries, coriolis: Coriolis) -> Self {
        let vector = space.unallocated_field(space.dimension());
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
        let (substeps, dt) = (self.substeps(state.dt_history[0]), state.dt_history[0]);
        let (mut convection, share) = (std::mem::take(&mut state.convections[0]), f64::from(substeps).recip());
        for field in [&mut self.start, &mut self.impulse, &mut self.stage] {
            field.borrow_from(&self.space.pool);
        }
        for substep in 0..substeps {
            self.space.batches.each(
                ((self.start.all(), self.impulse.all(), self.stage.all()), convection.all()),
                #[inline(always)]
                |batch, ((start, single, stage), convection), mut scratch| {
                    let (impulse, correction, velocity) =
                        (scratch.take(start.len()), scratch.take(start.len()), scratch.take(start.len()));
                    for ((velocity, &first), later) in
                        velocity.iter_mut().zip(state.velocity().batch(batch)).zip(&*start)
                    {
                        *velocity = if substep == 0 { first } else { later.cast() };
                    }
                    if substep == 0 && !holds_closure_terms {
                        convection.fill(Pack::zero());
                    }
                    combine(impulse, state.increments.iter().map(|increment| (1.0, increment.batch(batch))));
                    add_scaled(impulse, -dt, state.pressure_gradient.batch(batch));
                    divergence_correction(&self.space, batch, velocity, &self.weak_divergence, correction, scratch);
                    add_scaled(impulse, dt, correction);
                    add_scaled(convection, share, correction);
                    add_forces(batch, impulse);
                    for (at, velocity) in velocity.iter().enumerate() {
                        (start[at], stage[at], single[at]) =
                            (velocity.cast(), velocity.cast(), (impulse[at] * share).cast());
                    }
                },
            );
            self.take_stages((dt * share) as f32, share, &mut convection);
        }
        self.operator.release();
        for field in [&mut self.start, &mut self.impulse, &mut self.stage] {
            field.return_to(&self.space.pool);
        }
        state.convections[0] = convection;
    }

    /// The stages do not feel the viscous term. If that damps the shortest wave in a mean cell by the factor R in a step,
    /// they are stable for (1 + R) / 2 of their usual step. `diffusion` is ν Δt.
    pub fn stable_dt_fraction(space: &Space, diffusion: f64) -> f64 {
        let cell = (space.volume / space.mesh.cell_count() as f64).powf((space.dimension() as f64).recip());
        let wave_number = std::f64::consts::PI * space.basis.nodes_1d() as f64 / cell;
        (-diffusion * wave_number * wave_number).exp().midpoint(1.0)
    }

    /// Δt follows from uⁿ at the nodes. A spike at one node, such as a large ODT eddy leaves, is over twice as high in w
    /// on the faces, and the stages of that rare step must be shorter.
    fn substeps(&self, dt: f64) -> u32 {
        let degree = self.space.degree;
        let cfl = self.operator.cfl_per_dt() * dt * (degree as f64).powf(1.5);
        (cfl / (FACE_CFL_RATIO * TimeScheme::RungeKutta.stable_cfl(2, degree))).ceil().clamp(1.0, MOST_SUBSTEPS) as u32
    }

    /// Advances `start` by a substep `dt`, and adds this `share` of its convection to `convection`.
    fn take_stages(&mut self, dt: f32, share: f64, convection: &mut Field) {
        for fraction in STAGES {
            self.operator.prepare(&self.stage);
            self.space.batches.each(
                self.stage.all(),
                #[inline(always)]
                |batch, stage, mut scratch| {
                    let (rate, start, impulse) =
                        (scratch.take(stage.len()), self.start.stream(batch), self.impulse.stream(batch));
                    self.operator.evaluate(batch, stage, &self.boundary, rate, scratch);
                    self.coriolis.add_to(self.space.basis.points, stage, rate);
                    for (at, stage) in stage.iter_mut().enumerate() {
                        *stage = start[at] + (rate[at] * dt + impulse[at]) * fraction as f32;
                    }
                },
            );
        }
        self.operator.prepare(&self.stage);
        self.space.batches.each(
            (convection.all(), self.start.all()),
            #[inline(always)]
            |batch, (convection, start), mut scratch| {
                let (rate, impulse) = (scratch.take(convection.len()), self.impulse.batch(batch));
                self.operator.evaluate(batch, self.stage.stream(batch), &self.boundary, rate, scratch);
                self.coriolis.add_to(self.space.basis.points, self.stage.batch(batch), rate);
                for (double, single) in convection.iter_mut().zip(&*rate) {
                    *double += single.cast::<f64>() * share;
                }
                if share < 1.0 {
                    add_scaled(start, dt, rate);
                    add_scaled(start, 1.0, impulse);
                }
            },
        );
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
    velocity: &[Pack],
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
    for (component, correction) in velocity.chunks_exact(points).zip(correction.chunks_exact_mut(points)) {
        let mean = dot(component, weak) / volume;
        for ((correction, &value), &divergence) in correction.iter_mut().zip(component).zip(&*divergence) {
            *correction = value * divergence - mean;
        }
    }
}
