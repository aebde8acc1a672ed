//! The choice of Δt: fixed, or from the CFL condition. `cfl_per_dt` is always max Σ_d |u·∇ξ_d|.

use super::CFL_SAFETY;
use crate::flow::{TimeSettings, TimeStep};

/// An adaptive step grows by at most this factor, well within what keeps BDF3 stable.
const MAX_GROWTH: f64 = 1.2;
/// The first step, which has first order, is this fraction of the stable Δt.
const FIRST_STEP_FRACTION: f64 = 0.1;
/// Boundary data and forces change by at most about this fraction of their size in a step.
const MAX_DATA_CHANGE: f64 = 0.05;
/// Even a very slow flow takes this many steps to the end time.
const MIN_STEPS: f64 = 20.0;

#[derive(Clone, Debug)]
pub struct TimeStepControl {
    settings: TimeSettings,
    /// k^1.5.
    degree_factor: f64,
    /// The default CFL number.
    stable: TimeStep,
}

impl TimeStepControl {
    pub fn new(settings: &TimeSettings, degree: usize, upwinding: f64) -> Self {
        Self {
            settings: settings.clone(),
            degree_factor: (degree as f64).powf(1.5),
            stable: TimeStep::Cfl(settings.scheme.default_cfl(settings.order, degree, upwinding)),
        }
    }

    /// Δt at a CFL number of one; zero for a fluid at rest.
    pub fn dt_at_unit_cfl(&self, cfl_per_dt: f64) -> f64 {
        if cfl_per_dt.is_normal() { (self.degree_factor * cfl_per_dt).recip() } else { 0.0 }
    }

    /// The default Δt over the one that the case asks for.
    pub fn step_ratio(&self, cfl_per_dt: f64) -> f64 {
        self.dt_of(self.stable, cfl_per_dt) / self.allowed_dt(cfl_per_dt)
    }

    /// The Δt that the case asks for.
    pub fn allowed_dt(&self, cfl_per_dt: f64) -> f64 {
        self.dt_of(self.settings.step, cfl_per_dt)
    }

    fn dt_of(&self, rule: TimeStep, cfl_per_dt: f64) -> f64 {
        match rule {
            TimeStep::Fixed(dt) => dt.min(self.settings.end),
            TimeStep::Cfl(cfl) => (cfl / (self.degree_factor * cfl_per_dt)).min(self.settings.end / MIN_STEPS),
        }
    }

    /// Whether an adaptive step is above the linear limit of stability.
    pub fn is_too_long(&self) -> bool {
        matches!((self.settings.step, self.stable), (TimeStep::Cfl(asked), TimeStep::Cfl(stable)) if asked * CFL_SAFETY > stable)
    }

    /// A fictitious Δt before the first step, from which the limit on growth gives the first Δt.
    pub fn before_start(&self, cfl_per_dt: f64) -> f64 {
        self.allowed_dt(cfl_per_dt) * FIRST_STEP_FRACTION / MAX_GROWTH
    }

    /// The next Δt, and the time after it. `data_change` is the relative change of the boundary values and the forces
    /// in the last step.
    ///
    /// The last two steps before an output time divide what is left, so that neither is tiny.
    pub fn next(&self, time: f64, last_dt: f64, data_change: f64, cfl_per_dt: f64) -> (f64, f64) {
        let mut dt = self.allowed_dt(cfl_per_dt);
        if let TimeStep::Cfl(_) = self.settings.step {
            dt = dt.min(MAX_GROWTH.min(MAX_DATA_CHANGE / data_change) * last_dt);
        }
        let target = self.settings.next_output_time(time);
        let left = target - time;
        match left / dt {
            ..1.001 => (left, target),
            ..1.999 => (left / 2.0, time + left / 2.0),
            _ => (dt, time + dt),
        }
    }
}
