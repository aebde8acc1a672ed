//! Refinement in space, with a step short enough to hide the error in time.

use super::trial::{ConvergenceRunner, FixedStepRun};
use super::{Floor, Quantity, RefinementLevel, Sequence};
use crate::flow::TimeStep;
use crate::study::RunError;

pub const MIN_LEVELS: usize = 2;
const DEFAULT_LEVELS: usize = 3;
/// The order of BDF.
const ORDER: usize = 3;
/// The error in time is aimed at this fraction of the expected error.
const TARGET_FRACTION: f64 = 0.25;
/// Above this fraction of the whole error, the error in time is a floor. The errors add in quadrature, so below it an
/// order moves by 0.2 at most.
const FLOOR: f64 = 0.5;
/// The points times steps that accuracy may ask of one run. Stability and `time.step` may ask for more.
const BUDGET: u64 = 40_000_000;

/// The c of the errors in time, c / steps³. It hardly depends on the mesh.
struct TimeError([f64; 2]);

impl TimeError {
    fn between(runner: &ConvergenceRunner, coarse: &FixedStepRun, fine: &FixedStepRun) -> Self {
        let decay = |trial: &FixedStepRun| (trial.steps as f64).powi(-(ORDER as i32));
        Self(runner.distances(coarse, fine).map(|distance| distance / (decay(coarse) - decay(fine))))
    }

    /// The steps that make the error in time negligible beside `fraction` times these errors.
    fn steps_to_hide(&self, errors: [Option<f64>; 2], fraction: f64) -> u64 {
        let steps = |quantity: Quantity| {
            let expected = (fraction * errors[quantity as usize]?).max(quantity.round_off(0));
            Some((self.0[quantity as usize] / (TARGET_FRACTION * expected)).powf(1.0 / ORDER as f64).ceil() as u64)
        };
        Quantity::BOTH.into_iter().filter_map(steps).fold(1, u64::max)
    }

    /// The run as a level, marked if its error in time is a floor.
    fn judge(&self, trial: &FixedStepRun) -> RefinementLevel {
        trial.level(Floor::Time, |quantity, error| {
            self.0[quantity] / (trial.steps as f64).powi(ORDER as i32) > FLOOR * error
        })
    }
}

/// Without a number of `levels`, it stops before one that is over the budget.
pub fn study(runner: &ConvergenceRunner, levels: Option<usize>) -> Result<Sequence, RunError> {
    let (case, design_order) = (runner.case, runner.degree + 1);
    let coarsest = runner.space(0)?;
    let (stable_dt, coarsest_edge) = (runner.pilot(&coarsest, ORDER)?.stable_dt, case.mesh.measure().shortest_edge);
    let given_dt = if let TimeStep::Fixed(step) = case.flow.time.step { step } else { f64::INFINITY };
    let fewest_steps = |finer_by: f64| runner.steps_of(given_dt.min(stable_dt / finer_by));
    let affordable = |level: usize| BUDGET / ((coarsest.point_count() as u64) << (case.mesh.dimension * level));

    let rough = runner.trial(&coarsest, ORDER, fewest_steps(1.0))?;
    let mut trial = runner.trial(&coarsest, ORDER, 2 * rough.steps)?;
    let mut time_error = TimeError::between(runner, &rough, &trial);
    // A shorter step may uncover a smaller error, which asks for a shorter step again.
    while let steps = time_error.steps_to_hide(trial.errors, 1.0).min(affordable(0))
        && 5 * steps > 6 * trial.steps
    {
        trial = runner.trial(&coarsest, ORDER, steps)?;
    }
    let mut sequence =
        Sequence { degree: runner.degree, design_order, levels: vec![time_error.judge(&trial)], is_cut_short: false };

    for level in 1..levels.unwrap_or(DEFAULT_LEVELS) {
        let halved = f64::from(1 << level);
        let wanted = time_error.steps_to_hide(trial.errors, 0.5_f64.powi(design_order as i32));
        if levels.is_none() && level >= MIN_LEVELS && wanted.max(fewest_steps(halved)) > affordable(level) {
            sequence.is_cut_short = true;
            break;
        }
        let space = runner.space(level)?;
        let fewest = fewest_steps(halved.max(coarsest_edge / space.measures.shortest_edge));
        trial = runner.trial(&space, ORDER, wanted.min(affordable(level)).max(fewest))?;
        // The error in space changes a little with the step too, which on a coarse mesh can pass for one in time.
        if time_error.judge(&trial).floor(Quantity::Velocity) == Some(Floor::Time) && 2 * trial.steps >= 3 * fewest {
            time_error = TimeError::between(runner, &runner.trial(&space, ORDER, fewest)?, &trial);
        }
        sequence.levels.push(time_error.judge(&trial));
    }
    Ok(sequence)
}
