//! Detects a run that does not blow up, but is unstable or does not conserve mass.

/// In a stable flow, the mean relative second difference of CFL/Δt from step to step is far below this.
const MAX_JITTER: f64 = 0.03;
/// The number of steps over which that running mean is taken.
const MEMORY: f64 = 200.0;

#[derive(Clone, Debug, Default, serde::Deserialize, serde::Serialize)]
pub struct StabilityMonitor {
    /// CFL/Δt of the last two steps, newest first.
    rates: [f64; 2],
    /// The running mean of their relative second difference.
    jitter: f64,
    /// When the jitter first passed its limit.
    unstable_since: Option<f64>,
    /// When the given flows in and out first differed.
    unbalanced_since: Option<f64>,
}

impl StabilityMonitor {
    /// Takes in a step. An adaptive Δt that is too long does not blow up: an odd-even oscillation grows, and shortens
    /// Δt until it is just stable.
    pub fn observe(&mut self, time: f64, cfl_per_dt: f64, is_step_too_long: bool, is_unbalanced: bool) {
        let [last, earlier] = self.rates;
        if last > 0.0 && earlier > 0.0 {
            self.jitter += (((cfl_per_dt - 2.0 * last + earlier) / last).abs().min(1.0) - self.jitter) / MEMORY;
        }
        self.rates = [cfl_per_dt, last];
        self.unstable_since = self.unstable_since.or((is_step_too_long && self.jitter > MAX_JITTER).then_some(time));
        self.unbalanced_since = self.unbalanced_since.or(is_unbalanced.then_some(time));
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let unstable = "the velocity zigzags from step to step, so the step is unstable. Lower time.cfl.";
        let unbalanced = "the given boundary velocities do not conserve mass. Balance them, or add an outflow.";
        let signs = [(self.unstable_since, unstable), (self.unbalanced_since, unbalanced)];
        signs.into_iter().filter_map(|(since, problem)| Some(format!("from time {}, {problem}", since? as f32)))
    }
}
