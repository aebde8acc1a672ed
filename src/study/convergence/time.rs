//! Refinement in time, on the case's mesh.

use std::sync::Arc;

use super::trial::ConvergenceRunner;
use super::{Floor, Sequence};
use crate::dg::Space;
use crate::flow::TimeStep;
use crate::study::RunError;

const DEFAULT_LEVELS: usize = 4;
/// The first level takes this many steps at least, unless the case gives its step.
const MIN_STEPS: u64 = 20;
/// An error above this multiple of the error in time has met the error in space. Below it, that moves an order by 0.2
/// at most.
const FLOOR: f64 = 1.15;
/// The differences between levels are taken to shrink by at least this factor a level, so that their sum is finite.
const MIN_REDUCTION: f64 = 1.5;

pub fn study(runner: &ConvergenceRunner, levels: Option<usize>) -> Result<Sequence, RunError> {
    let (order, space) = (runner.case.flow.time.order, runner.space(0)?);
    let first = first_steps(runner, &space)?;
    let trial = |level: usize| runner.trial(&space, order, first.saturating_mul(1 << level));
    let trials = (0..levels.unwrap_or(DEFAULT_LEVELS)).map(trial).collect::<Result<Vec<_>, _>>()?;
    let changes: Vec<_> = trials.windows(2).map(|pair| runner.distances(&pair[0], &pair[1])).collect();
    let in_time =
        [0, 1].map(|quantity| time_errors(&changes.iter().map(|change| change[quantity]).collect::<Vec<_>>(), order));
    let levels = trials.iter().enumerate();
    let levels = levels
        .map(|(level, trial)| trial.level(Floor::Space, |quantity, error| error > FLOOR * in_time[quantity][level]));
    Ok(Sequence { degree: runner.degree, design_order: order, levels: levels.collect(), is_cut_short: false })
}

/// The number of steps of the first level.
///
/// The longest safe step keeps the error in time above that in space. Up to about ν/U², the viscosity damps every wave
/// faster than explicit convection amplifies it, however fine the mesh.
fn first_steps(runner: &ConvergenceRunner, space: &Arc<Space>) -> Result<u64, RunError> {
    let settings = &runner.case.flow;
    if let TimeStep::Fixed(step) = settings.time.step {
        return Ok(runner.steps_of(step));
    }
    let pilot = runner.pilot(space, settings.time.order)?;
    Ok(runner.steps_of(pilot.stable_dt.max(settings.viscosity / pilot.max_speed.powi(2))).max(MIN_STEPS))
}

/// Each level's distance from the limit of vanishing steps: the sum of all later changes between levels.
///
/// Those past the finest level continue the observed fall, so that a scheme below its order is not taken for a floor.
fn time_errors(changes: &[f64], order: usize) -> Vec<f64> {
    let design = f64::from(1 << order);
    let reduction =
        if let [.., before, last] = changes { (before / last).max(MIN_REDUCTION).min(design) } else { design };
    let beyond = changes.last().map_or(0.0, |last| last / (reduction - 1.0));
    (0..=changes.len()).map(|level| changes[level..].iter().sum::<f64>() + beyond).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_follow_from_their_changes_at_any_order() {
        assert_eq!(time_errors(&[56.0, 7.0], 3), [64.0, 8.0, 1.0]);
        assert_eq!(time_errors(&[2.0, 1.0], 3), [4.0, 2.0, 1.0]);
        assert_eq!(time_errors(&[3.0], 2), [4.0, 1.0]);
        assert_eq!(time_errors(&[0.0, 0.0], 2), [0.0; 3]);
    }
}
