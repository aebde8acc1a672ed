//! The length of each step.

use crate::flow::{TimeSettings, TimeStep};

/// An adaptive step grows by at most this factor, well within what keeps BDF3 stable.
const FASTEST_GROWTH: f64 = 1.2;
/// A start at first order takes this share of the step that stability allows.
const FIRST_SHARE: f64 = 0.1;
/// Boundary data and forces change by at most about this share of their size in a step.
const LARGEST_CHANGE: f64 = 0.05;
/// A slow flow still gets this many steps.
const FEWEST_STEPS: f64 = 20.0;

#[derive(Clone, Debug)]
pub struct TimeStepControl {
    stepping: TimeSettings,
    /// k^1.5.
    degree_factor: f64,
    stable: TimeStep,
}

impl TimeStepControl {
    pub fn new(stepping: &TimeSettings, degree: usize) -> Self {
        Self {
            stepping: stepping.clone(),
            degree_factor: (degree as f64).powf(1.5),
            stable: TimeStep::stable(stepping.order, degree),
        }
    }

    /// The step at a Courant number of one, for a flow that crosses cells at this rate; zero for one at rest.
    pub fn unit_step(&self, cfl_per_dt: f64) -> f64 {
        if cfl_per_dt.is_normal() { (self.degree_factor * cfl_per_dt).recip() } else { 0.0 }
    }

    /// The default step over the one that is asked for.
    pub fn step_ratio(&self, cfl_per_dt: f64) -> f64 {
        self.length(self.stable, cfl_per_dt) / self.allowed(cfl_per_dt)
    }

    /// The step for a flow that crosses cells at this rate.
    pub fn allowed(&self, cfl_per_dt: f64) -> f64 {
        self.length(self.stepping.step, cfl_per_dt)
    }

    fn length(&self, step: TimeStep, cfl_per_dt: f64) -> f64 {
        match step {
            TimeStep::Fixed(step) => step.min(self.stepping.end),
            TimeStep::Cfl(courant) => {
                (courant / (self.degree_factor * cfl_per_dt)).min(self.stepping.end / FEWEST_STEPS)
            }
        }
    }

    /// Whether an adaptive step is above the linear limit of stability.
    pub fn is_too_long(&self) -> bool {
        matches!((self.stepping.step, self.stable), (TimeStep::Cfl(asked), TimeStep::Cfl(stable)) if asked * TimeStep::SAFETY > stable)
    }

    /// The step that a start from one known velocity pretends to follow.
    pub fn before_start(&self, cfl_per_dt: f64) -> f64 {
        self.allowed(cfl_per_dt) * FIRST_SHARE / FASTEST_GROWTH
    }

    /// The next step, and the time after it. The data changed by the share `data_change` in the last one.
    ///
    /// The last two steps before a landing share what is left, so that neither is tiny.
    pub fn next(&self, time: f64, last_step: f64, data_change: f64, cfl_per_dt: f64) -> (f64, f64) {
        let mut step = self.allowed(cfl_per_dt);
        if let TimeStep::Cfl(_) = self.stepping.step {
            step = step.min(FASTEST_GROWTH.min(LARGEST_CHANGE / data_change) * last_step);
        }
        let target = self.stepping.target(time);
        let left = target - time;
        match left / step {
            ..1.001 => (left, target),
            ..1.999 => (left / 2.0, time + left / 2.0),
            _ => (step, time + step),
        }
    }
}
