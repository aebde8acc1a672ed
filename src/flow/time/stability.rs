//! Signs that a run which goes on is not to be trusted.

/// A smooth flow changes its crossing rate from step to step by far less than this share, on average.
const MOST_JITTER: f64 = 0.03;
/// The steps over which that average is taken.
const MEMORY: f64 = 200.0;

#[derive(Clone, Debug, Default, serde::Deserialize, serde::Serialize)]
pub struct StabilityMonitor {
    /// The latest crossing rates, newest first.
    rates: [f64; 2],
    /// The running mean of their relative second difference.
    jitter: f64,
    /// When the jitter first passed its limit.
    unstable_since: Option<f64>,
    /// When the boundaries first let more in than out, or less.
    unbalanced_since: Option<f64>,
}

impl StabilityMonitor {
    /// An adaptive step that is too long does not blow up: the growing zigzag shortens it until it is just stable.
    pub fn observe(&mut self, time: f64, cfl_per_dt: f64, is_step_too_long: bool, is_unbalanced: bool) {
        let [last, earlier] = self.rates;
        if last > 0.0 && earlier > 0.0 {
            self.jitter += (((cfl_per_dt - 2.0 * last + earlier) / last).abs().min(1.0) - self.jitter) / MEMORY;
        }
        self.rates = [cfl_per_dt, last];
        self.unstable_since = self.unstable_since.or((is_step_too_long && self.jitter > MOST_JITTER).then_some(time));
        self.unbalanced_since = self.unbalanced_since.or(is_unbalanced.then_some(time));
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let unstable = "the velocity zigzags from step to step, so the step is unstable. Lower time.cfl.";
        let unbalanced = "the given boundary velocities do not conserve mass. Balance them, or add an outflow.";
        let signs = [(self.unstable_since, unstable), (self.unbalanced_since, unbalanced)];
        signs.into_iter().filter_map(|(since, problem)| Some(format!("from time {}, {problem}", since? as f32)))
    }
}
