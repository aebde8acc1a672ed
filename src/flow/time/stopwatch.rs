//! The wall time of each stage of a step.

use std::time::Instant;

#[derive(Debug)]
pub struct Stopwatch {
    last: Instant,
    /// Seconds for each stage, in the order of their first use.
    pub stages: Vec<(&'static str, f64)>,
}

impl Stopwatch {
    pub fn new() -> Self {
        Self { last: Instant::now(), stages: Vec::new() }
    }

    /// Charges the time since the last call to `stage`.
    pub fn lap(&mut self, stage: &'static str) {
        let now = Instant::now();
        let seconds = (now - std::mem::replace(&mut self.last, now)).as_secs_f64();
        match self.stages.iter_mut().find(|(name, _)| *name == stage) {
            Some((_, total)) => *total += seconds,
            None => self.stages.push((stage, seconds)),
        }
    }
}
