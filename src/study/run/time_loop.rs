//! The steps of a run with its statistics, up to its end. Nothing here touches a file.

use crate::case::Case;
use crate::flow::Flow;
use crate::report::{Dataset, profile_errors};
use crate::statistics::{Estimate, RunResults, Statistics, Steadiness};
use crate::study::RunError;

pub struct TimeLoop {
    pub statistics: Statistics,
    pub steadiness: Option<Steadiness>,
    max_steps: Option<u64>,
    /// The published curves against which the profiles are measured.
    reference: Dataset,
}

impl TimeLoop {
    pub fn new(case: &Case, flow: &mut Flow) -> Self {
        Self {
            statistics: Statistics::new(flow, case.statistics_start, &case.statistics),
            steadiness: case.steady.map(|tolerance| Steadiness::new(flow, tolerance)),
            max_steps: case.max_steps,
            reference: case.reference.curves.clone(),
        }
    }

    pub fn step(&mut self, flow: &mut Flow) -> Result<(), RunError> {
        if let Err(reason) = flow.advance() {
            return Err(RunError::diverged(flow.state.step, flow.state.time, reason, flow.settings.time.step));
        }
        self.statistics.sample(flow);
        self.steadiness.iter_mut().for_each(|steadiness| steadiness.sample(flow));
        flow.stopwatch.lap("statistics");
        Ok(())
    }

    pub fn is_over(&self, flow: &Flow) -> bool {
        let is_at_limit = flow.is_finished() || self.max_steps.is_some_and(|most| flow.state.step >= most);
        is_at_limit || self.is_steady() || self.statistics.is_precise(flow)
    }

    /// The results of the run. No step may follow.
    pub fn conclude(&mut self, flow: &mut Flow) -> RunResults {
        flow.space.pool.clear();
        let conclude = if self.is_steady() { Statistics::conclude_steady } else { Statistics::conclude };
        let mut results = conclude(&mut self.statistics, flow);
        let errors = profile_errors(&results.tables, &self.reference);
        results.values.extend(errors.into_iter().map(|(name, error)| (name, Estimate::single(error))));
        let limit = if flow.is_finished() { "time.end" } else { "time.max_steps" };
        let reason = self.steadiness.as_ref().and_then(Steadiness::reason_unsteady);
        results.warnings.extend(reason.map(|reason| format!("no steady state was reached: {reason}. Raise {limit}.")));
        flow.stopwatch.lap("statistics");
        results
    }

    fn is_steady(&self) -> bool {
        self.steadiness.as_ref().is_some_and(|steadiness| steadiness.is_reached)
    }
}
