//! Runs from the exact solution to the end time, with no output.

use std::sync::Arc;

use eddyline_kernels::{Isa, add_scaled};

use super::{Floor, RefinementLevel};
use crate::case::Case;
use crate::dg::{Field, Function, Space};
use crate::flow::{Closure, Flow, Initial, Settings, TimeScheme, TimeSettings, TimeStep};
use crate::statistics;
use crate::study::RunError;

/// A run that is about to start.
#[derive(Clone, Copy, Debug)]
pub struct PlannedRun {
    pub degree: usize,
    pub cells: usize,
    /// `None` for the run that finds the stable step.
    pub steps: Option<u64>,
}

/// What the runs of one degree share.
pub struct ConvergenceRunner<'a> {
    pub case: &'a Case,
    pub degree: usize,
    pub isa: Isa,
    pub report: &'a dyn Fn(PlannedRun),
}

/// The extremes of a run with an adaptive step.
pub struct Pilot {
    pub stable_dt: f64,
    pub max_speed: f64,
}

/// The end of a run with a fixed step.
pub struct FixedStepRun {
    pub steps: u64,
    /// The relative L2 errors. Every pair here holds the velocity's and then the pressure's.
    pub errors: [Option<f64>; 2],
    space: Arc<Space>,
    end: f64,
    fields: [Field; 2],
    /// Whether a field is known only up to a constant.
    has_free_constant: [bool; 2],
}

impl ConvergenceRunner<'_> {
    /// The DG space on the case's mesh, with its cells halved `times` times.
    pub fn space(&self, times: usize) -> Result<Arc<Space>, RunError> {
        Ok(Space::new(Arc::new(self.case.finer_mesh(self.degree, times)?), self.degree, self.isa))
    }

    /// The fewest equal steps to the end that are no longer than `step`, but for round-off.
    pub fn steps_of(&self, step: f64) -> u64 {
        (self.case.flow.time.end / step - 1e-6).ceil().max(1.0) as u64
    }

    /// Runs at the CFL number that is stable for this order, or at the case's if that is lower.
    pub fn pilot(&self, space: &Arc<Space>, order: usize) -> Result<Pilot, RunError> {
        (self.report)(PlannedRun { degree: self.degree, cells: space.mesh.cell_count(), steps: None });
        let stable = TimeScheme::Bdf.default_cfl(order, self.degree, self.case.flow.solver.upwinding);
        let step = match self.case.flow.time.step {
            TimeStep::Cfl(given) => TimeStep::Cfl(given.min(stable)),
            TimeStep::Fixed(_) => TimeStep::Cfl(stable),
        };
        let mut pilot = Pilot { stable_dt: f64::INFINITY, max_speed: 0.0 };
        self.run(space, order, step, |flow| {
            pilot.stable_dt = pilot.stable_dt.min(flow.expected_step());
            pilot.max_speed = pilot.max_speed.max(flow.measures.max_speed);
        })?;
        Ok(pilot)
    }

    /// Runs to the end in this many equal steps.
    pub fn trial(&self, space: &Arc<Space>, order: usize, steps: u64) -> Result<FixedStepRun, RunError> {
        (self.report)(PlannedRun { degree: self.degree, cells: space.mesh.cell_count(), steps: Some(steps) });
        let end = self.case.flow.time.end;
        let flow = self.run(space, order, TimeStep::Fixed(end / steps as f64), |_| {})?;
        Ok(FixedStepRun {
            steps,
            errors: statistics::errors(&flow),
            space: space.clone(),
            end,
            fields: [flow.state.velocity(), flow.state.pressure()].map(Field::clone),
            has_free_constant: [false, !flow.fixes_pressure()],
        })
    }

    /// `observe` sees the flow before each step.
    fn run(
        &self,
        space: &Arc<Space>,
        order: usize,
        step: TimeStep,
        mut observe: impl FnMut(&Flow),
    ) -> Result<Flow, RunError> {
        let time = TimeSettings::bdf(self.case.flow.time.end, order, step);
        let settings = Settings { initial: Initial::Exact, time, ..self.case.flow.clone() };
        let diverged = |count, time, reason| RunError::diverged_in_study(count, time, reason, step, space);
        let mut flow = Flow::new(space, &settings, Closure::None).map_err(|reason| diverged(0, 0.0, reason))?;
        while !flow.is_finished() {
            observe(&flow);
            flow.advance().map_err(|reason| diverged(flow.state.step, flow.state.time, reason))?;
        }
        Ok(flow)
    }

    /// The L2 distances between two runs on one space, on the scale of their errors.
    pub fn distances(&self, first: &FixedStepRun, second: &FixedStepRun) -> [f64; 2] {
        let (space, Some(exact)) = (&first.space, &self.case.flow.exact) else { return [0.0; 2] };
        [0, 1].map(|quantity| {
            let functions = [&exact.velocity[..], exact.pressure.as_slice()][quantity];
            if functions.is_empty() {
                return 0.0;
            }
            let zero = vec![Function::Constant(0.0); functions.len()];
            let norm =
                |field: &Field, has_free_constant: bool| space.relative_error(field, &zero, 0.0, has_free_constant);
            let (mut field, has_free_constant) = (first.fields[quantity].clone(), first.has_free_constant[quantity]);
            add_scaled(&mut field, -1.0, &second.fields[quantity]);
            let distance = norm(&field, has_free_constant);
            space.interpolate(functions, first.end, &mut field);
            let size = norm(&field, has_free_constant);
            if size > 1e-12 * norm(&field, false) { distance / size } else { distance }
        })
    }
}

impl FixedStepRun {
    /// The run as a level. `is_on_floor` is given the index of a quantity, and its error.
    pub fn level(&self, floor: Floor, is_on_floor: impl Fn(usize, f64) -> bool) -> RefinementLevel {
        RefinementLevel {
            cells: self.space.mesh.cell_count(),
            steps: self.steps,
            dt: self.end / self.steps as f64,
            errors: self.errors,
            floors: [0, 1].map(|quantity| is_on_floor(quantity, self.errors[quantity]?).then_some(floor)),
        }
    }
}
