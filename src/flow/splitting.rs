//! The time step.

use std::sync::Arc;

use eddyline_kernels::{Pack, add_scaled, combine};

use super::bdf::Bdf;
use super::boundaries::Boundaries;
use super::drive::{Drive, bulk_per_mean};
use super::measure::Measures;
use super::pace::Pace;
use super::projection::Projection;
use super::scalars::Scalars;
use super::state::State;
use super::stopwatch::Stopwatch;
use super::viscous::Viscous;
use super::watch::Watch;
use super::{Closure, Diffusion, Estimates, Initial, Outset, Resolved, Settings, WallLaw, start};
use crate::archive::Archive;
use crate::dg::{Convection, Field, Space};
use crate::linear::SolveError;

/// A flow this much faster than its data can explain has blown up.
const BLOW_UP: f64 = 1e3;

#[derive(Debug, thiserror::Error)]
pub enum StepError {
    #[error("the solution is no longer finite (NaN or infinity)")]
    NotFinite,
    #[error("the solution blew up: it reached a speed of {speed:.3e}, where its data suggest about {expected:.3e}")]
    BlowUp { speed: f64, expected: f64 },
    #[error("the step {0:.3e} is too short to advance the time")]
    StepTooShort(f64),
    #[error("the {0} solver {1}")]
    Solver(&'static str, SolveError),
}

impl StepError {
    pub fn in_solver(name: &'static str) -> impl Fn(SolveError) -> Self {
        move |error| if matches!(error, SolveError::NotFinite) { Self::NotFinite } else { Self::Solver(name, error) }
    }
}

pub struct Flow {
    pub space: Arc<Space>,
    pub settings: Settings,
    pub state: State,
    pub closure: Box<dyn Closure>,
    pub scalars: Scalars,
    /// Of the newest velocity.
    pub measures: Measures,
    /// Over all steps.
    pub pressure_iterations: u64,
    pub stopwatch: Stopwatch,
    estimates: Estimates,
    pace: Pace,
    watch: Watch,
    boundaries: Boundaries,
    drive: Drive,
    /// The speed that the start and the forces so far can explain.
    expected_speed: f64,
    /// How many cells the starting flow, or its data, cross in unit time.
    starting_rate: f64,
    shortest_edge: f64,
    bulk_per_mean: f64,
    convection: Convection,
    projection: Projection,
    viscous: Viscous,
    /// û, then its projection.
    intermediate: Field,
    /// Room for the new velocity.
    solution: Field,
}

impl Flow {
    pub fn new(space: &Arc<Space>, settings: &Settings, mut closure: Box<dyn Closure>) -> Result<Self, StepError> {
        let mut state = State::at_rest(space, settings.time.order, closure.has_increment());
        match (&settings.initial, &settings.exact) {
            (Initial::Velocity(velocity), _) => space.interpolate(velocity, 0.0, &mut state.velocities[0]),
            (Initial::Exact, Some(exact)) => space.interpolate(&exact.velocity, 0.0, &mut state.velocities[0]),
            (Initial::Exact, None) => {}
            (Initial::Field(velocity), _) => state.velocities[0].copy_from_slice(velocity),
            (Initial::Spectrum { spectrum, seed }, _) => {
                state.velocities[0] = spectrum.velocity(space, *seed).unwrap_or_else(|| space.field(space.dimension()));
            }
            (&Initial::Turbulent { seed }, _) => state.velocities[0] = start::turbulent(space, settings, Some(seed)),
            (Initial::MeanProfile, _) => state.velocities[0] = start::turbulent(space, settings, None),
        }
        let (measures, shortest_edge) = (Measures::of(space, state.velocity()), space.measures.shortest_edge);
        let boundaries = Boundaries::new(space, settings, closure.owns_walls(), shortest_edge);
        let (pace, drive) =
            (Pace::new(&settings.time, space.degree), Drive::new(space, &settings.forcing, measures.mean_velocity));
        let scalars = Scalars::new(space, settings, &mut *closure);
        // A flow that starts slowly will soon cross cells as fast as its data drive it.
        let pushed = ((drive.strength + scalars.contrast) * shortest_edge + boundaries.top_pressure).sqrt();
        let driven = boundaries.top_speed.max(drive.target_speed()).max(pushed);
        let starting_rate =
            if driven > 2.0 * measures.top_speed { driven / shortest_edge } else { measures.crossing_rate };
        state.steps[0] = pace.before_start(starting_rate);
        let estimates = settings.estimates.unwrap_or_else(|| {
            let WallLaw { friction_velocity, buoyancy, .. } = WallLaw::estimate(space, settings);
            Estimates { friction_velocity, step_ratio: pace.step_ratio(starting_rate), buoyancy }
        });
        let velocity_rules = &boundaries.velocity_rules;
        let mut flow = Self {
            space: space.clone(),
            settings: settings.clone(),
            pressure_iterations: 0,
            stopwatch: Stopwatch::new(),
            starting_rate,
            expected_speed: measures.top_speed,
            shortest_edge,
            bulk_per_mean: bulk_per_mean(space),
            convection: Convection::new(space, velocity_rules, settings.exact.is_none()),
            projection: Projection::new(space, settings, &boundaries, estimates.step_ratio),
            viscous: Viscous::new(space, settings.viscosity, velocity_rules, &*closure),
            intermediate: space.field(space.dimension()),
            solution: space.field(space.dimension()),
            estimates,
            pace,
            watch: Watch::default(),
            drive,
            state,
            closure,
            scalars,
            measures,
            boundaries,
        };
        if let Initial::Exact = settings.initial {
            flow.take_history_from_exact();
        }
        flow.closure.start(flow.state.velocity());
        flow.closure.settle(flow.state.velocity());
        flow.scalars.settle(&mut *flow.closure, true);
        flow.stopwatch = Stopwatch::new();
        Ok(flow)
    }

    /// One step of dual splitting (Krank 2019, section 3.2).
    pub fn advance(&mut self) -> Result<(), StepError> {
        let bdf = self.choose_step()?;
        let is_coupled = !self.closure.stands_alone();
        if is_coupled {
            self.convect();
        }
        self.update_closure(&bdf)?;
        self.update_data(&bdf);
        self.advance_closure(&bdf);
        self.carry_scalars(&bdf)?;
        self.predict(&bdf);
        if is_coupled {
            self.solve_pressure(&bdf)?;
            self.project(&bdf)?;
            self.diffuse(&bdf)?;
        } else {
            std::mem::swap(&mut self.solution, &mut self.intermediate);
        }
        self.state.accept(&mut self.solution);
        self.settle_closure();
        self.measure(&bdf)
    }

    /// Saves or restores all that a later step needs. The solvers' guesses are extrapolated from the state.
    pub fn keep(&mut self, archive: &mut Archive) {
        self.state.keep(&self.space, archive);
        self.boundaries.keep(&self.space, archive);
        self.drive.keep(archive);
        self.closure.keep(archive);
        self.scalars.keep(&*self.closure, archive);
        self.closure.eddy_viscosity().into_iter().for_each(|field| self.viscous.follow(field));
        archive.value(Estimates::NAME, &mut self.estimates);
        archive.value("watch", &mut self.watch);
        archive.value("expected_speed", &mut self.expected_speed);
        archive.checked("pressure_iterations", &mut self.pressure_iterations, |count, _| *count < u64::MAX / 2);
        self.measures = Measures::of(&self.space, self.state.velocity());
    }

    /// Reasons to doubt the run so far.
    pub fn warnings(&self) -> Vec<String> {
        self.watch.warnings().chain(self.closure.warnings()).collect()
    }

    pub fn is_finished(&self) -> bool {
        self.state.time >= self.settings.time.end
    }

    /// The mean velocity through the periodic x sides.
    pub fn bulk_velocity(&self) -> f64 {
        self.measures.mean_velocity * self.bulk_per_mean
    }

    /// The uniform part of the body force along x.
    pub fn driving_force(&self) -> f64 {
        self.drive.uniform[0]
    }

    /// Whether a boundary fixes the level of the pressure. If none does, its mean is zero.
    pub fn fixes_pressure(&self) -> bool {
        self.boundaries.fixes_pressure()
    }

    /// The step that the starting flow and its data allow.
    pub fn expected_step(&self) -> f64 {
        self.pace.allowed(self.starting_rate)
    }

    /// Sets each boundary face's d + 1 quantities: the viscous force of the fluid on a unit area, then the pressure.
    pub fn boundary_loads(&mut self, loads: &mut Field) {
        let (space, state) = (&*self.space, &self.state);
        self.viscous.boundary_stress(&mut *self.closure, state.velocity(), &self.boundaries.velocity, loads);
        let (basis, faces) = (&space.basis, &space.layout.boundary_faces);
        space.batches.over(faces.len()).each(loads.all(), |index, loads, mut scratch| {
            let (face, pair, count) = (&faces[index], scratch.take(2 * basis.face_points), basis.face_points);
            basis.trace.to_faces(face.face / 2, state.pressure().batch(face.batch), pair, count);
            loads[basis.dimension * count..].copy_from_slice(&pair[face.face % 2 * count..][..count]);
        });
    }

    /// Fills the histories, so that the first step has the full order. A solution with no past leaves them empty.
    fn take_history_from_exact(&mut self) {
        let (space, step) = (&*self.space, self.expected_step());
        let Some(exact) = &self.settings.exact else { return };
        let state = &mut self.state;
        for age in (0..state.velocities.len()).rev() {
            let time = -(age as f64) * step;
            space.interpolate(&exact.velocity, time, &mut state.velocities[age]);
            space.interpolate(exact.pressure.as_slice(), time, &mut state.pressures[age]);
            self.boundaries.update(space, time, step);
            if age > 0 {
                self.convection.apply(
                    &state.velocities[age],
                    Some(&self.boundaries.velocity),
                    &mut state.convections[age - 1],
                );
            }
        }
        let has_past =
            |history: &[Field]| history.iter().all(|field| Pack::flatten(field).iter().all(|value| value.is_finite()));
        if !space.world().any(!has_past(&state.convections) || !has_past(&state.pressures)) {
            (state.known, state.steps) = (state.velocities.len(), [step; 3]);
            self.scalars.take_history(step);
        } else {
            let past = state.velocities[1..].iter_mut().chain(&mut state.convections).chain(&mut state.pressures);
            past.for_each(|field| field.fill(Pack::zero()));
            self.boundaries = Boundaries::new(space, &self.settings, self.closure.owns_walls(), self.shortest_edge);
        }
    }

    fn choose_step(&mut self) -> Result<Bdf, StepError> {
        let state = &mut self.state;
        let share = self.closure.stable_share(self.pace.allowed(self.measures.crossing_rate));
        let data_change = self.boundaries.change.max(self.drive.change).max(self.scalars.change());
        // The step also resolves the fastest buoyant oscillation that the mesh can hold.
        let buoyant_rate = (self.scalars.contrast / self.shortest_edge).sqrt() / self.space.degree as f64;
        let rate = (self.measures.crossing_rate / share).max(buoyant_rate);
        let (step, time) = self.pace.next(state.time, state.steps[0], data_change, rate);
        state.step += 1;
        if time <= state.time || time.is_nan() {
            return Err(StepError::StepTooShort(step));
        }
        state.steps.rotate_right(1);
        (state.steps[0], state.time) = (step, time);
        Ok(Bdf::new(&state.steps[..state.known]))
    }

    /// The convection of the old velocity, with the old boundary data.
    fn convect(&mut self) {
        let state = &mut self.state;
        state.convections.rotate_right(1);
        let (data, extra) = (Some(&self.boundaries.velocity), self.closure.enriched_traces());
        self.convection.apply_enriched(&state.velocities[0], extra, data, &mut state.convections[0]);
        self.stopwatch.lap("convection");
    }

    fn update_closure(&mut self, bdf: &Bdf) -> Result<(), StepError> {
        let outset = Outset { bdf, velocities: &self.state.velocities };
        self.closure.update(&outset, &mut self.state.convections[0])?;
        if self.closure.eddy_viscosity().is_some() || self.closure.enriches() || self.closure.owns_walls() {
            self.stopwatch.lap("closure");
        }
        if let Some(eddy_viscosity) = self.closure.eddy_viscosity() {
            self.viscous.update(&outset, eddy_viscosity);
            self.stopwatch.lap("viscous");
        }
        Ok(())
    }

    fn update_data(&mut self, bdf: &Bdf) {
        self.boundaries.update(&self.space, self.state.time, bdf.step);
        self.drive.update(&self.space, self.state.time, bdf.step);
        self.scalars.update_data(self.state.time, &mut *self.closure);
        self.stopwatch.lap("forcing");
    }

    fn advance_closure(&mut self, bdf: &Bdf) {
        let state = &mut self.state;
        if state.increments.is_empty() {
            return;
        }
        state.increments.rotate_right(1);
        let resolved = Resolved {
            pressure_gradient: &state.pressure_gradient,
            forces: [self.drive.field.as_ref(), self.scalars.force.as_ref()],
            uniform_force: self.drive.uniform,
            step: state.step - 1,
            dt: bdf.step,
            time: state.time,
        };
        self.closure.advance(&resolved, &mut state.increments[0]);
        self.stopwatch.lap("closure");
    }

    fn carry_scalars(&mut self, bdf: &Bdf) -> Result<(), StepError> {
        if !self.scalars.each.is_empty() {
            self.scalars.advance(&Outset { bdf, velocities: &self.state.velocities }, &mut *self.closure)?;
            self.stopwatch.lap("scalars");
        }
        Ok(())
    }

    fn settle_closure(&mut self) {
        if self.closure.has_increment() {
            self.closure.settle(self.state.velocity());
            self.scalars.settle(&mut *self.closure, false);
            self.stopwatch.lap("closure");
        }
    }

    /// γ û = Σ αᵢ uⁿ⁻ⁱ + Δt (f − Σ βᵢ ∇·(u ⊗ u)ⁿ⁻ⁱ) + the closure's increments (eq. 3.2).
    fn predict(&mut self, bdf: &Bdf) {
        let (space, state) = (&*self.space, &self.state);
        let histories = [
            (&state.velocities, bdf.alpha),
            (&state.convections, bdf.beta.map(|beta| beta * bdf.step)),
            (&state.increments, bdf.increment_weights()),
        ];
        space.batches.each(
            self.intermediate.all(),
            #[inline(always)]
            |batch, predicted, _| {
                let terms = histories.iter().flat_map(|(history, weights)| weights.iter().zip(*history));
                combine(predicted, terms.map(|(weight, field)| (weight / bdf.gamma, field.batch(batch))));
                self.drive.add_to(space, batch, bdf.implicit(), predicted);
                if let Some(buoyancy) = &self.scalars.force {
                    add_scaled(predicted, bdf.implicit(), buoyancy.batch(batch));
                }
                self.viscous.add_explicit_part(batch, bdf, predicted);
            },
        );
        self.stopwatch.lap("convection");
    }

    fn solve_pressure(&mut self, bdf: &Bdf) -> Result<(), StepError> {
        let (predicted, eddy_viscosity) = (&self.intermediate, self.closure.eddy_viscosity());
        let solved = self.projection.solve_pressure(bdf, predicted, eddy_viscosity, &self.boundaries, &mut self.state);
        self.pressure_iterations += solved.map_err(StepError::in_solver("pressure"))? as u64;
        self.stopwatch.lap("pressure");
        Ok(())
    }

    fn project(&mut self, bdf: &Bdf) -> Result<(), StepError> {
        let unit_step = self.pace.unit_step(self.measures.crossing_rate);
        let projected =
            self.projection.project(bdf, unit_step, &self.boundaries, &mut self.state, &mut self.intermediate);
        self.stopwatch.lap("projection");
        projected.map_err(StepError::in_solver("projection"))
    }

    /// (γ/Δt) u − ν ∇²u = (γ/Δt) times the projected velocity (eq. 3.6).
    fn diffuse(&mut self, bdf: &Bdf) -> Result<(), StepError> {
        let (state, settings) = (&self.state, &self.settings);
        let (isa, shift) = (self.space.batches.isa, (bdf.implicit() * settings.viscosity).recip());
        let extrapolated = |batch: usize, guess: &mut [Pack]| {
            let terms = bdf.beta.into_iter().zip(state.velocities.iter().map(|field| field.stream(batch)));
            isa.run(
                #[inline(always)]
                || combine(guess, terms),
            );
        };
        let diffusion = Diffusion {
            bdf,
            shift,
            data: &self.boundaries.velocity,
            tolerance: settings.solver.tolerance,
            given: &mut self.intermediate,
            guess: &extrapolated,
            solution: &mut self.solution,
        };
        self.viscous.solve(&mut *self.closure, diffusion).map_err(StepError::in_solver("viscous"))?;
        self.stopwatch.lap("viscous");
        Ok(())
    }

    fn measure(&mut self, bdf: &Bdf) -> Result<(), StepError> {
        self.measures = Measures::of(&self.space, self.state.velocity());
        self.drive.observe(bdf, self.measures.mean_velocity);
        let strength = self.drive.strength + self.scalars.strength;
        self.expected_speed += bdf.step * (strength + self.boundaries.top_pressure / self.shortest_edge);
        self.watch.observe(
            self.state.time,
            self.measures.crossing_rate,
            self.pace.is_too_long(),
            self.boundaries.imbalance().is_some(),
        );
        self.stopwatch.lap("monitors");
        let (speed, expected) =
            (self.measures.top_speed, self.expected_speed + self.boundaries.top_speed + self.drive.target_speed());
        if !self.measures.kinetic_energy.is_finite() {
            Err(StepError::NotFinite)
        } else if speed > BLOW_UP * expected {
            Err(StepError::BlowUp { speed, expected })
        } else {
            Ok(())
        }
    }
}
