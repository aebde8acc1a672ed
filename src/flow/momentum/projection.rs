//! The pressure solve and the projection, in the variants of Krank 2019, section 3.4.2.

use std::sync::Arc;

use eddyline_kernels::{Pack, add_scaled};

use crate::dg::{
    BoundaryData, ContinuityPenalty, DivDiv, Divergence, Field, JumpFaces, PressureGradient, Space, add_curl_curl,
};
use crate::flow::boundary::Boundaries;
use crate::flow::time::{Bdf, State, extrapolate};
use crate::flow::{ProjectionVariant, Settings, SolverSettings};
use crate::linear::{ConjugateGradients, Poisson, SolveError};

pub struct Projection {
    space: Arc<Space>,
    solver: SolverSettings,
    viscosity: f64,
    divergence: Divergence,
    gradient: PressureGradient,
    div_div: DivDiv,
    poisson: Poisson,
    /// The right-hand side. Its memory is borrowed within the solve.
    source: Field,
    /// The velocity on the boundary that the pressure's Neumann condition imposes on the projected field.
    boundary: BoundaryData,
    /// The solver of variant V4, whose penalty on jumps couples the cells.
    continuity: Option<ConjugateGradients<ContinuityPenalty>>,
    /// A vector and a scalar for the variants other than V3b and V3c.
    work: (Field, Field),
}

impl Projection {
    /// `step_ratio` is the stable step over the one in use, by which V1 raises the pressure's penalty (eq. 3.28).
    pub fn new(space: &Arc<Space>, settings: &Settings, boundaries: &Boundaries, step_ratio: f64) -> Self {
        let (solver, variant) = (settings.solver.clone(), settings.solver.projection);
        let penalty_scale = if variant == ProjectionVariant::V1 { step_ratio.max(1.0) } else { 1.0 };
        Self {
            space: space.clone(),
            viscosity: settings.viscosity,
            divergence: Divergence::new(space, &boundaries.velocity_kinds),
            gradient: PressureGradient::new(space, &boundaries.pressure_kinds),
            div_div: DivDiv::new(space),
            poisson: Poisson::new(space, &boundaries.pressure_kinds, solver.pressure, penalty_scale),
            source: space.unallocated_field(1),
            boundary: boundaries.velocity.clone(),
            continuity: (variant == ProjectionVariant::V4)
                .then(|| ConjugateGradients::new(ContinuityPenalty::new(space), false)),
            work: match variant {
                ProjectionVariant::V3b | ProjectionVariant::V3c => Default::default(),
                _ => (space.field(space.dimension()), space.field(1)),
            },
            solver,
        }
    }

    /// −∇²p = −(γ/Δt) ∇·û (eq. 3.3). Returns the number of iterations.
    ///
    /// Integrated by parts, the convective and body terms of the pressure condition (eq. 3.4) cancel those of û. What
    /// remains is the flux g + (Δt/γ) ∇×(ν ∇×u) through Dirichlet boundaries, extrapolated at second order at most.
    pub fn solve_pressure(
        &mut self,
        bdf: &Bdf,
        predicted: &Field,
        eddy_viscosity: Option<&Field>,
        boundaries: &Boundaries,
        state: &mut State,
    ) -> Result<usize, SolveError> {
        let order = state.known_levels.min(2);
        let (beta, factor) = (Bdf::new(&state.dt_history[..order]).beta, bdf.dt_over_gamma() * self.viscosity);
        let terms = [0, order - 1].map(|age| (beta[age] * factor, &state.velocities[age]));
        add_curl_curl(
            &self.space,
            &boundaries.velocity_kinds,
            &terms[..order],
            eddy_viscosity.map(|field| (self.viscosity.recip(), field)),
            &boundaries.velocity,
            &mut self.boundary,
        );
        self.source.borrow_from(&self.space.pool);
        match self.solver.projection {
            ProjectionVariant::V1 | ProjectionVariant::V2 | ProjectionVariant::V3a => {
                self.source_within_cells(bdf, predicted, boundaries, state)
            }
            _ => self.divergence.apply(
                predicted,
                JumpFaces::All,
                Some(&self.boundary),
                -bdf.dt_over_gamma().recip(),
                &mut self.source,
            ),
        }

        extrapolate(&self.space, &mut state.pressures, &beta);
        let pressure = &mut state.pressures[0];
        let iterations =
            self.poisson.solve(Some(&boundaries.pressure), self.solver.tolerance, &mut self.source, pressure)?;
        self.source.return_to(&self.space.pool);
        if !boundaries.fixes_pressure() {
            self.space.remove_mean(pressure);
        }
        Ok(iterations)
    }

    /// The source of eq. 3.11, which sees no jumps between cells. V2 leaves out the old velocities' divergence.
    ///
    /// The pressure condition is the boundary term of û less those velocities.
    fn source_within_cells(&mut self, bdf: &Bdf, predicted: &Field, boundaries: &Boundaries, state: &State) {
        let ((vector, scalar), factor) = (&mut self.work, -bdf.dt_over_gamma().recip());
        vector.fill(Pack::zero());
        for ((velocity, given), alpha) in state.velocities.iter().zip(&boundaries.earlier_velocities).zip(bdf.alpha) {
            add_scaled(vector, -alpha / bdf.gamma, velocity);
            add_scaled(&mut self.boundary, -alpha / bdf.gamma, given);
        }
        if self.solver.projection != ProjectionVariant::V2 {
            self.divergence.apply(vector, JumpFaces::None, None, -factor, scalar);
        }
        add_scaled(vector, 1.0, predicted);
        self.divergence.apply(vector, JumpFaces::Boundary, Some(&self.boundary), factor, &mut self.source);
        add_scaled(&mut self.source, 1.0, scalar);
    }

    /// Takes û to û − (Δt/γ) ∇p, under the penalties of eqs. 3.29 and 3.35.
    ///
    /// These are ζ |ū| h and ζ |ū|, times `dt_at_unit_cfl`: the step at a CFL number of one (eq. 3.31). So they do not
    /// fade with the step in use.
    pub fn project(
        &mut self,
        bdf: &Bdf,
        dt_at_unit_cfl: f64,
        boundaries: &Boundaries,
        state: &mut State,
        velocity: &mut Field,
    ) -> Result<(), SolveError> {
        let (space, variant, tolerance) = (&*self.space, self.solver.projection, self.solver.tolerance);
        let faces = if matches!(variant, ProjectionVariant::V3c | ProjectionVariant::V4) {
            JumpFaces::All
        } else {
            JumpFaces::None
        };
        self.gradient.apply(&state.pressures[0], faces, Some(&boundaries.pressure), &mut state.pressure_gradient);
        let penalty_scale = dt_at_unit_cfl * self.solver.divergence_penalty;
        space.batches.each(
            velocity.all(),
            #[inline(always)]
            |batch, velocity, scratch| {
                add_scaled(velocity, -bdf.dt_over_gamma(), state.pressure_gradient.stream(batch));
                if matches!(variant, ProjectionVariant::V3a | ProjectionVariant::V3b | ProjectionVariant::V3c) {
                    let penalty = self.div_div.speed(batch, state.velocity().stream(batch))
                        * self.div_div.size(batch)
                        * penalty_scale;
                    self.div_div.solve(batch, penalty, tolerance, velocity, scratch);
                }
            },
        );
        let Some(continuity) = &mut self.continuity else { return Ok(()) };
        continuity.operator.set_penalties(state.velocity(), penalty_scale, dt_at_unit_cfl);
        space.batches.each(self.work.0.all(), |batch, rhs, _| {
            rhs.copy_from_slice(velocity.batch(batch));
            space.multiply_by_mass(batch, 1.0, rhs);
        });
        continuity.solve(&mut self.div_div, None, tolerance, &mut self.work.0, velocity).map(drop)
    }
}
