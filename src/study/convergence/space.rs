//! Refinement in space, with a step short enough to hide the error in time.

use super::trial::{ConvergenceRunner, FixedStepRun};
use super::{Floor, Quantity, RefinementLevel, Sequence};
use crate::flow::TimeStep;
use crate::study::RunError;

pub const FEWEST_LEVELS: usize = 2;
const DEFAULT_LEVELS: usize = 3;
/// The order of BDF.
const ORDER: usize = 3;
/// The error in time is aimed at this share of the expected error.
const AIM: f64 = 0.25;
/// Above this share it is a floor. The two errors add in quadrature, so below it an order moves by 0.2 at most.
const FLOOR: f64 = 0.5;
/// The points times steps that accuracy may ask of one run. Stability and `time.step` may ask for more.
const BUDGET: u64 = 40_000_000;

/// The c of the errors in time, c / steps³. It hardly depends on the mesh.
struct TimeError([f64; 2]);

impl TimeError {
    fn between(bench: &ConvergenceRunner, coarse: &FixedStepRun, fine: &FixedStepRun) -> Self {
        let decay = |trial: &FixedStepRun| (trial.steps as f64).powi(-(ORDER as i32));
        Self(bench.distances(coarse, fine).map(|distance| distance / (decay(coarse) - decay(fine))))
    }

    /// The steps that hide it behind errors of `share` times these.
    fn steps_to_hide(&self, errors: [Option<f64>; 2], share: f64) -> u64 {
        let steps = |quantity: Quantity| {
            let expected = (share * errors[quantity as usize]?).max(quantity.round_off(0));
            Some((self.0[quantity as usize] / (AIM * expected)).powf(1.0 / ORDER as f64).ceil() as u64)
        };
        Quantity::BOTH.into_iter().filter_map(steps).fold(1, u64::max)
    }

    fn judge(&self, trial: &FixedStepRun) -> RefinementLevel {
        trial.level(Floor::Time, |quantity, error| {
            self.0[quantity] / (trial.steps as f64).powi(ORDER as i32) > FLOOR * error
        })
    }
}

/// Without a number of `levels`, it stops before one that is over the budget.
pub fn study(bench: &ConvergenceRunner, levels: Option<usize>) -> Result<Sequence, RunError> {
    let (case, design_order) = (bench.case, bench.degree + 1);
    let coarsest = bench.space(0)?;
    let (stable_step, coarsest_edge) = (bench.pilot(&coarsest, ORDER)?.stable_step, case.mesh.measure().shortest_edge);
    let given_step = if let TimeStep::Fixed(step) = case.flow.time.step { step } else { f64::INFINITY };
    let fewest_steps = |finer_by: f64| bench.steps_of(given_step.min(stable_step / finer_by));
    let affordable = |level: usize| BUDGET / ((coarsest.point_count() as u64) << (case.mesh.dimension * level));

    let rough = bench.trial(&coarsest, ORDER, fewest_steps(1.0))?;
    let mut trial = bench.trial(&coarsest, ORDER, 2 * rough.steps)?;
    let mut time_error = TimeError::between(bench, &rough, &trial);
    // A shorter step may uncover a smaller error, which asks for a shorter step again.
    while let steps = time_error.steps_to_hide(trial.errors, 1.0).min(affordable(0))
        && 5 * steps > 6 * trial.steps
    {
        trial = bench.trial(&coarsest, ORDER, steps)?;
    }
    let mut sequence =
        Sequence { degree: bench.degree, design_order, levels: vec![time_error.judge(&trial)], is_cut_short: false };

    for level in 1..levels.unwrap_or(DEFAULT_LEVELS) {
        let halved = f64::from(1 << level);
        let wanted = time_error.steps_to_hide(trial.errors, 0.5_f64.powi(design_order as i32));
        if levels.is_none() && level >= FEWEST_LEVELS && wanted.max(fewest_steps(halved)) > affordable(level) {
            sequence.is_cut_short = true;
            break;
        }
        let space = bench.space(level)?;
        let fewest = fewest_steps(halved.max(coarsest_edge / space.measures.shortest_edge));
        trial = bench.trial(&space, ORDER, wanted.min(affordable(level)).max(fewest))?;
        // The error in space changes a little with the step too, which on a coarse mesh can pass for one in time.
        if time_error.judge(&trial).floor(Quantity::Velocity) == Some(Floor::Time) && 2 * trial.steps >= 3 * fewest {
            time_error = TimeError::between(bench, &bench.trial(&space, ORDER, fewest)?, &trial);
        }
        sequence.levels.push(time_error.judge(&trial));
    }
    Ok(sequence)
}
