//! The time step of the dual splitting scheme (Krank 2019, section 3.2).

use std::sync::Arc;

use eddyline_kernels::{Pack, combine};

use super::boundary::{Backflow, Boundaries, WallStrain};
use super::measures::FlowMeasures;
use super::momentum::{Coriolis, Forcing, Projection, RungeKuttaConvection, ViscousTerm, bulk_to_mean_ratio};
use super::scalars::ScalarTransport;
use super::time::{Bdf, StabilityMonitor, State, StepContext, Stopwatch, TimeStepControl};
use super::{
    Closure, Estimates, FlowFrame, Initial, ResolvedForcing, Settings, StepError, TimeScheme, ViscousStep, WallLaw,
    initial,
};
use crate::archive::Archive;
use crate::dg::{Convection, Field, Space};
use crate::vector::{dot, norm};

/// A flow has blown up once it is this many times faster than its initial state, forces and boundary values can
/// explain.
const BLOW_UP: f64 = 1e3;

/// The solver: the state of a flow, and the operators that advance it.
pub struct Flow {
    pub space: Arc<Space>,
    pub settings: Settings,
    pub frame: FlowFrame,
    pub state: State,
    pub closure: Closure,
    pub scalars: ScalarTransport,
    /// The energy, the mean and the maxima of the newest velocity.
    pub measures: FlowMeasures,
    /// The iterations of the pressure solver, summed over all steps.
    pub pressure_iterations: u64,
    pub stopwatch: Stopwatch,
    estimates: Estimates,
    step_control: TimeStepControl,
    stability: StabilityMonitor,
    boundaries: Boundaries,
    backflow: Backflow,
    wall_strain: WallStrain,
    forcing: Forcing,
    coriolis: Coriolis,
    /// A bound on the speed: the initial maximum plus the time integral of the largest acceleration.
    expected_speed: f64,
    /// CFL/Δt of the initial velocity, or of the speed that the forces and the boundary values will soon give it.
    initial_cfl_per_dt: f64,
    shortest_edge: f64,
    bulk_to_mean_ratio: f64,
    convection: Convection,
    /// Only with [`TimeScheme::RungeKutta`].
    runge_kutta: Option<RungeKuttaConvection>,
    projection: Projection,
    viscous: ViscousTerm,
    /// The intermediate velocity û, and then its projection. Its memory is borrowed within a step.
    intermediate: Field,
    /// Storage for uⁿ⁺¹.
    solution: Field,
}

impl Flow {
    pub fn new(space: &Arc<Space>, settings: &Settings, mut closure: Closure) -> Result<Self, StepError> {
        let mut state = State::at_rest(space, &settings.time, matches!(closure, Closure::Increments(_)));
        match (&settings.initial, &settings.exact) {
            (Initial::Velocity(velocity), _) => space.interpolate(velocity, 0.0, &mut state.velocities[0]),
            (Initial::Exact, Some(exact)) => space.interpolate(&exact.velocity, 0.0, &mut state.velocities[0]),
            (Initial::Exact, None) => {}
            (Initial::Field(velocity), _) => state.velocities[0].copy_from_slice(velocity),
            (Initial::Spectrum { spectrum, seed, .. }, _) => {
                state.velocities[0] = spectrum.velocity(space, *seed).unwrap_or_else(|| space.field(space.dimension()));
            }
            (&Initial::Turbulent { seed }, _) => state.velocities[0] = initial::turbulent(space, settings, Some(seed)),
            (Initial::MeanProfile, _) => state.velocities[0] = initial::turbulent(space, settings, None),
        }
        let (measures, shortest_edge) = (FlowMeasures::of(space, state.velocity()), space.measures.shortest_edge);
        let boundaries = Boundaries::new(space, settings, closure.has_slip_walls(), shortest_edge);
        // The pressure solver reduces the error of its guess by a fixed factor, so the guess must have the right level.
        state.pressures.iter_mut().for_each(|pressure| space.shift(boundaries.pressure_level, pressure));
        let frame = FlowFrame::of(&space.mesh, settings);
        let (step_control, forcing) = (
            TimeStepControl::new(&settings.time, space.degree, settings.solver.upwinding),
            Forcing::new(space, &settings.forcing, frame.streamwise(), measures.mean_velocity),
        );
        let scalars = ScalarTransport::new(space, settings, &mut closure);
        // A flow that starts slowly soon has the speed that its forces and boundary values drive.
        let forced_speed =
            ((forcing.max_acceleration + scalars.buoyancy_range) * shortest_edge + boundaries.max_pressure).sqrt();
        let driven_speed = boundaries.max_speed.max(forcing.target_speed()).max(forced_speed);
        let initial_cfl_per_dt =
            if driven_speed > 2.0 * measures.max_speed { driven_speed / shortest_edge } else { measures.cfl_per_dt };
        state.dt_history[0] = step_control.before_start(initial_cfl_per_dt);
        let estimates = settings.estimates.unwrap_or_else(|| {
            let WallLaw { friction_velocity, buoyancy, .. } = WallLaw::estimate(space, settings);
            Estimates { friction_velocity, step_ratio: step_control.step_ratio(initial_cfl_per_dt), buoyancy }
        });
        let (velocity_kinds, coriolis) = (&boundaries.velocity_kinds, Coriolis { rotation: settings.rotation });
        let mut flow = Self {
            space: space.clone(),
            settings: settings.clone(),
            pressure_iterations: 0,
            stopwatch: Stopwatch::new(),
            initial_cfl_per_dt,
            expected_speed: measures.max_speed,
            shortest_edge,
            bulk_to_mean_ratio: bulk_to_mean_ratio(space, frame.streamwise()),
            frame,
            convection: Convection::new(space, velocity_kinds).with_upwinding(settings.solver.upwinding),
            backflow: Backflow::new(space, settings),
            wall_strain: WallStrain::new(space, settings),
            coriolis,
            runge_kutta: (settings.time.scheme == TimeScheme::RungeKutta)
                .then(|| RungeKuttaConvection::new(space, &boundaries, coriolis)),
            projection: Projection::new(space, settings, &boundaries, estimates.step_ratio),
            viscous: ViscousTerm::new(space, settings.viscosity, velocity_kinds, &closure),
            intermediate: space.unallocated_field(space.dimension()),
            solution: space.field(space.dimension()),
            estimates,
            step_control,
            stability: StabilityMonitor::default(),
            forcing,
            state,
            closure,
            scalars,
            measures,
            boundaries,
        };
        if let Initial::Exact = settings.initial {
            flow.take_history_from_exact();
        }
        flow.closure.initialise(flow.state.velocity());
        flow.scalars.synchronise(&mut flow.closure, true);
        flow.stopwatch = Stopwatch::new();
        Ok(flow)
    }

    /// One step of dual splitting, from tⁿ to tⁿ⁺¹ (Krank 2019, section 3.2).
    pub fn advance(&mut self) -> Result<(), StepError> {
        let bdf = self.choose_dt()?;
        let solves_momentum = !self.closure.stands_alone();

        // The explicit terms: −∇·(u ⊗ u) and ν_t from uⁿ, then f, the increment Δu and the buoyancy up to tⁿ⁺¹.
        if solves_momentum && self.runge_kutta.is_none() {
            self.convect();
        }
        self.update_closure(&bdf)?;
        self.update_data(&bdf);
        self.find_increment(&bdf);
        self.intermediate.borrow_from(&self.space.pool);
        self.freeze_convecting_velocity();
        self.advance_scalars(&bdf)?;
        // Runge-Kutta stages give the mean of −∇·(u ⊗ u) over the step, in place of its extrapolation.
        self.integrate_convection();

        // γ û = Σ αᵢ uⁿ⁻ⁱ + Δt (f − Σ βᵢ ∇·(u ⊗ u)ⁿ⁻ⁱ) + the increments.
        self.predict(&bdf);
        if solves_momentum {
            // −∇²pⁿ⁺¹ = −(γ/Δt) ∇·û.
            self.solve_pressure(&bdf)?;
            // û ← û − (Δt/γ) ∇pⁿ⁺¹.
            self.project(&bdf)?;
            // (γ/Δt) (uⁿ⁺¹ − û) = ∇·((ν + ν_t) ∇uⁿ⁺¹).
            self.solve_viscous(&bdf)?;
        } else {
            self.solution.copy_from_slice(&self.intermediate);
        }
        self.intermediate.return_to(&self.space.pool);
        self.state.accept(&mut self.solution);
        self.synchronise_closure();
        self.measure(&bdf)
    }

    /// Saves or restores all that a later step needs. The solvers' guesses are extrapolated from the state.
    pub fn checkpoint(&mut self, archive: &mut Archive) {
        self.state.checkpoint(&self.space, archive);
        self.boundaries.checkpoint(&self.space, archive);
        self.forcing.checkpoint(archive);
        self.closure.checkpoint(archive);
        self.scalars.checkpoint(&self.closure, archive);
        self.closure.eddy_viscosity().into_iter().for_each(|field| self.viscous.set_eddy_viscosity(field));
        archive.value(Estimates::NAME, &mut self.estimates);
        archive.value("watch", &mut self.stability);
        archive.value("expected_speed", &mut self.expected_speed);
        archive.checked("pressure_iterations", &mut self.pressure_iterations, |count, _| *count < u64::MAX / 2);
        self.measures = FlowMeasures::of(&self.space, self.state.velocity());
    }

    /// Reasons to doubt the run so far.
    pub fn warnings(&self) -> Vec<String> {
        self.stability.warnings().chain(self.closure.lines().into_iter().flat_map(|lines| lines.warnings())).collect()
    }

    pub fn is_finished(&self) -> bool {
        self.state.time >= self.settings.time.end
    }

    /// Whether the flow passes through periodic sides.
    pub fn has_bulk_velocity(&self) -> bool {
        norm(self.space.mesh.along_periods(self.frame.streamwise())) > 0.5
    }

    /// The mean streamwise velocity through those sides.
    pub fn bulk_velocity(&self) -> f64 {
        dot(self.measures.mean_velocity, self.frame.streamwise()) * self.bulk_to_mean_ratio
    }

    /// The uniform part of the body force, along the flow.
    pub fn driving_force(&self) -> f64 {
        dot(self.forcing.uniform, self.frame.streamwise())
    }

    /// Whether a boundary fixes the level of the pressure. If none does, its mean is zero.
    pub fn fixes_pressure(&self) -> bool {
        self.boundaries.fixes_pressure()
    }

    /// The Δt that the initial velocity, the forces and the boundary values allow.
    pub fn expected_step(&self) -> f64 {
        self.step_control.allowed_dt(self.initial_cfl_per_dt)
    }

    /// Sets each boundary face's d + 1 quantities: the viscous force of the fluid on a unit area, then the pressure.
    pub fn boundary_loads(&mut self, loads: &mut Field) {
        let (space, state) = (&*self.space, &self.state);
        self.viscous.boundary_stress(&mut self.closure, state.velocity(), &self.boundaries.velocity, loads);
        self.wall_strain.add_to(space, &self.settings, state.time, loads);
        let (basis, faces) = (&space.basis, &space.layout.boundary_faces);
        space.batches.over(faces.len()).each(loads.all(), |index, loads, mut scratch| {
            let (face, pair, count) = (&faces[index], scratch.take(2 * basis.face_points), basis.face_points);
            basis.trace.to_faces(face.face / 2, state.pressure().batch(face.batch), pair, count);
            loads[basis.dimension * count..].copy_from_slice(&pair[face.face % 2 * count..][..count]);
        });
    }

    /// Fills the earlier time levels from the exact solution, so that the first step has the full order. They stay
    /// empty if that is not finite before time zero.
    fn take_history_from_exact(&mut self) {
        let (space, dt) = (&*self.space, self.expected_step());
        let Some(exact) = &self.settings.exact else { return };
        let state = &mut self.state;
        for age in (0..state.velocities.len()).rev() {
            let time = -(age as f64) * dt;
            space.interpolate(&exact.velocity, time, &mut state.velocities[age]);
            space.interpolate(exact.pressure.as_slice(), time, &mut state.pressures[age]);
            self.boundaries.update(space, time, dt);
            if age > 0 && self.runge_kutta.is_none() {
                let (velocity, acceleration) = (&state.velocities[age], &mut state.convections[age - 1]);
                let data = self.backflow.complete(space, velocity, time, &self.boundaries.velocity);
                self.convection.apply(velocity, Some(data), acceleration);
                self.coriolis.add_to_field(space, velocity, acceleration);
            }
        }
        let has_past =
            |history: &[Field]| history.iter().all(|field| Pack::flatten(field).iter().all(|value| value.is_finite()));
        if !space.world().any(!has_past(&state.convections) || !has_past(&state.pressures)) {
            (state.known_levels, state.dt_history) = (state.velocities.len(), [dt; 3]);
            self.scalars.take_history(dt);
        } else {
            let past = state.velocities[1..].iter_mut().chain(&mut state.convections).chain(&mut state.pressures);
            past.for_each(|field| field.fill(Pack::zero()));
            state.pressures.iter_mut().for_each(|pressure| space.shift(self.boundaries.pressure_level, pressure));
            self.boundaries = Boundaries::new(space, &self.settings, self.closure.has_slip_walls(), self.shortest_edge);
        }
    }

    /// Chooses Δt, and moves the time on to tⁿ⁺¹.
    fn choose_dt(&mut self) -> Result<Bdf, StepError> {
        let state = &mut self.state;
        let allowed = self.step_control.allowed_dt(self.measures.cfl_per_dt);
        let mut fraction = self.closure.stable_dt_fraction(allowed);
        if self.runge_kutta.is_some() && !matches!(self.closure, Closure::Increments(_)) {
            fraction *= RungeKuttaConvection::stable_dt_fraction(&self.space, self.settings.viscosity * allowed);
        }
        let data_change = self.boundaries.change.max(self.forcing.change).max(self.scalars.change());
        // The step also resolves the fastest buoyant oscillation that the mesh can hold.
        let buoyancy_frequency = (self.scalars.buoyancy_range / self.shortest_edge).sqrt() / self.space.degree as f64;
        let buoyancy_frequency = buoyancy_frequency * self.settings.time.scheme.step_gain();
        let rate = (self.measures.cfl_per_dt / fraction)
            .max(buoyancy_frequency)
            .max(self.coriolis.cfl_per_dt(self.space.degree));
        let (dt, time) = self.step_control.next(state.time, state.dt_history[0], data_change, rate);
        state.step += 1;
        if time <= state.time || time.is_nan() {
            return Err(StepError::StepTooShort(dt));
        }
        state.dt_history.rotate_right(1);
        (state.dt_history[0], state.time) = (dt, time);
        Ok(Bdf::new(&state.dt_history[..state.known_levels.min(self.settings.time.bdf_order())]))
    }

    /// −∇·(u ⊗ u) − 2 Ω × u of uⁿ, with the boundary values at tⁿ.
    fn convect(&mut self) {
        let state = &mut self.state;
        state.convections.rotate_right(1);
        let time = state.time - state.dt_history[0];
        let data = Some(self.backflow.complete(&self.space, &state.velocities[0], time, &self.boundaries.velocity));
        let enrichment = if let Closure::Enrichment(model) = &mut self.closure { Some(model.traces()) } else { None };
        self.convection.apply_enriched(&state.velocities[0], enrichment, data, &mut state.convections[0]);
        self.coriolis.add_to_field(&self.space, &state.velocities[0], &mut state.convections[0]);
        self.stopwatch.lap("convection");
    }

    /// With Runge-Kutta steps, sets `intermediate` to the velocity in the middle of the step, which convects.
    fn freeze_convecting_velocity(&mut self) {
        if let Some(runge_kutta) = &mut self.runge_kutta {
            let boundaries = (&self.boundaries, &mut self.backflow);
            runge_kutta.freeze(&mut self.convection, &self.state, boundaries, &mut self.intermediate);
            self.stopwatch.lap("convection");
        }
    }

    fn integrate_convection(&mut self) {
        let (Some(runge_kutta), dt) = (&mut self.runge_kutta, self.state.dt_history[0]) else { return };
        runge_kutta.integrate(
            &mut self.state,
            self.closure.has_explicit_terms(),
            #[inline(always)]
            |batch, impulse| {
                self.forcing.add_to(&self.space, batch, dt, impulse);
                self.scalars.add_buoyancy(batch, dt, impulse);
            },
        );
    }

    fn update_closure(&mut self, bdf: &Bdf) -> Result<(), StepError> {
        if self.runge_kutta.is_some() && self.closure.has_explicit_terms() {
            self.space.batches.each(self.state.convections[0].all(), |_, terms, _| terms.fill(Pack::zero()));
        }
        let context = StepContext { bdf, velocities: &self.state.velocities };
        self.closure.update(&context, self.state.time - bdf.dt, &mut self.state.convections[0])?;
        if !matches!(self.closure, Closure::None) {
            self.stopwatch.lap("closure");
        }
        if let Some(eddy_viscosity) = self.closure.eddy_viscosity() {
            self.viscous.update(&context, eddy_viscosity);
            self.stopwatch.lap("viscous");
        }
        Ok(())
    }

    /// Evaluates the boundary values at tⁿ⁺¹. So are the body force and the scalars' sources, but for Runge-Kutta
    /// steps, which take them in the middle.
    fn update_data(&mut self, bdf: &Bdf) {
        let time = self.state.time;
        let source_time = if self.runge_kutta.is_some() { time - bdf.dt / 2.0 } else { time };
        self.boundaries.update(&self.space, time, bdf.dt);
        self.forcing.update(&self.space, source_time, bdf.dt);
        self.scalars.update_data([time, source_time], &mut self.closure);
        self.stopwatch.lap("forcing");
    }

    /// Advances the closure's own fields over the step, which gives the increment Δu.
    fn find_increment(&mut self, bdf: &Bdf) {
        let (Closure::Increments(model), state) = (&mut self.closure, &mut self.state) else { return };
        state.increments.rotate_right(1);
        let resolved = ResolvedForcing {
            pressure_gradient: &state.pressure_gradient,
            forces: [self.forcing.field.as_ref(), self.scalars.force.as_ref()],
            uniform_force: self.forcing.uniform,
            step: state.step - 1,
            dt: bdf.dt,
            time: state.time,
        };
        model.advance(&resolved, &mut state.increments[0]);
        self.stopwatch.lap("closure");
    }

    fn advance_scalars(&mut self, bdf: &Bdf) -> Result<(), StepError> {
        if !self.scalars.each.is_empty() {
            let velocities = if self.runge_kutta.is_some() {
                std::slice::from_ref(&self.intermediate)
            } else {
                &self.state.velocities
            };
            self.scalars.advance(&StepContext { bdf, velocities }, &mut self.closure)?;
            self.stopwatch.lap("scalars");
        }
        Ok(())
    }

    /// Gives the closure's own fields the large scales of uⁿ⁺¹ and of the new scalars.
    fn synchronise_closure(&mut self) {
        if let Closure::Increments(model) = &mut self.closure {
            model.synchronise(self.state.velocity());
            self.scalars.synchronise(&mut self.closure, false);
            self.stopwatch.lap("closure");
        }
    }

    /// γ û = Σ αᵢ uⁿ⁻ⁱ + Δt (f − Σ βᵢ ∇·(u ⊗ u)ⁿ⁻ⁱ) + the closure's increments (eq. 3.2).
    fn predict(&mut self, bdf: &Bdf) {
        let (space, state) = (&*self.space, &self.state);
        let histories = [
            (&state.velocities, bdf.alpha),
            (&state.convections, bdf.beta.map(|beta| beta * bdf.dt)),
            (&state.increments, bdf.increment_weights()),
        ];
        space.batches.each(
            self.intermediate.all(),
            #[inline(always)]
            |batch, predicted, _| {
                let terms = histories.iter().flat_map(|(history, weights)| weights.iter().zip(*history));
                combine(predicted, terms.map(|(weight, field)| (weight / bdf.gamma, field.batch(batch))));
                self.forcing.add_to(space, batch, bdf.dt_over_gamma(), predicted);
                self.scalars.add_buoyancy(batch, bdf.dt_over_gamma(), predicted);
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
        let dt_at_unit_cfl = self.step_control.dt_at_unit_cfl(self.measures.cfl_per_dt);
        let projected =
            self.projection.project(bdf, dt_at_unit_cfl, &self.boundaries, &mut self.state, &mut self.intermediate);
        self.stopwatch.lap("projection");
        projected.map_err(StepError::in_solver("projection"))
    }

    /// (γ/Δt) u − ν ∇²u = (γ/Δt) times the projected velocity (eq. 3.6).
    fn solve_viscous(&mut self, bdf: &Bdf) -> Result<(), StepError> {
        let (state, settings) = (&self.state, &self.settings);
        let (isa, shift) = (self.space.batches.isa, (bdf.dt_over_gamma() * settings.viscosity).recip());
        let extrapolated = |batch: usize, guess: &mut [Pack]| {
            let terms = bdf.beta.into_iter().zip(state.velocities.iter().map(|field| field.stream(batch)));
            isa.run(
                #[inline(always)]
                || combine(guess, terms),
            );
        };
        let diffusion = ViscousStep {
            bdf,
            shift,
            data: &self.boundaries.velocity,
            tolerance: settings.solver.tolerance,
            projected: &mut self.intermediate,
            guess: &extrapolated,
            solution: &mut self.solution,
        };
        self.viscous.solve(&mut self.closure, diffusion).map_err(StepError::in_solver("viscous"))?;
        self.stopwatch.lap("viscous");
        Ok(())
    }

    /// Measures uⁿ⁺¹, feeds the flow-rate controller, and fails if the flow has blown up.
    fn measure(&mut self, bdf: &Bdf) -> Result<(), StepError> {
        self.measures = FlowMeasures::of(&self.space, self.state.velocity());
        self.forcing.observe(bdf, self.measures.mean_velocity);
        let max_acceleration = self.forcing.max_acceleration + self.scalars.max_acceleration;
        self.expected_speed += bdf.dt * (max_acceleration + self.boundaries.max_pressure / self.shortest_edge);
        self.stability.observe(
            self.state.time,
            self.measures.cfl_per_dt,
            self.step_control.is_too_long(),
            self.boundaries.imbalance().is_some(),
        );
        self.stopwatch.lap("monitors");
        let (speed, expected) =
            (self.measures.max_speed, self.expected_speed + self.boundaries.max_speed + self.forcing.target_speed());
        if !self.measures.kinetic_energy.is_finite() {
            Err(StepError::NotFinite)
        } else if speed > BLOW_UP * expected {
            Err(StepError::BlowUp { speed, expected })
        } else {
            Ok(())
        }
    }
}
