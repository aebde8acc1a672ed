//! Finds the end of the initial transient, for `statistics.start = "auto"`.
//!
//! The marginal standard error rule (White 1997) cuts a record where the rest has the least standard error. It tends to
//! cut too early, so averaging starts only once the run is twice as long as the cut, in kinetic energy and wall stress.

use super::sampling::WallLoads;
use super::uncertainty::Series;
use crate::archive::Archive;
use crate::flow::Flow;

/// No transient is over before this many times δ/u_τ, or this many steps.
const SHORTEST: (f64, u64) = (2.0, 256);
/// The steps between tests.
const STRIDE: u64 = 16;

pub struct Transient {
    record: Series,
    /// The time at which it was found to be over.
    pub end: Option<f64>,
}

impl Transient {
    pub fn new() -> Self {
        Self { record: Series::new(2), end: None }
    }

    /// Takes in the step just taken. `outer_time` is δ/u_τ.
    pub fn sample(&mut self, flow: &mut Flow, walls: &mut WallLoads, outer_time: f64) {
        walls.measure(flow);
        let (state, stress) = (&flow.state, if walls.area > 0.0 { walls.mean_stress() } else { 0.0 });
        self.record.add(state.dt_history[0], &[flow.measures.kinetic_energy, stress]);
        let duration = self.record.duration();
        let is_due =
            state.step.is_multiple_of(STRIDE) && duration >= SHORTEST.0 * outer_time && state.step >= SHORTEST.1;
        if is_due && (0..2).all(|quantity| self.record.truncation(quantity) <= duration / 2.0) {
            self.end = Some(state.time);
        }
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) {
        archive.checked("transient.record", &mut self.record, Series::fits);
        archive.value("transient.end", &mut self.end);
    }
}
