//! Why a time step failed.

use crate::linear::SolveError;

#[derive(Debug, thiserror::Error)]
pub enum StepError {
    #[error("the solution is no longer finite (NaN or infinity)")]
    NotFinite,
    #[error("the solution blew up: it reached a speed of {speed:.3e}, where its data suggest about {expected:.3e}")]
    BlowUp { speed: f64, expected: f64 },
    #[error("the step {0:.3e} is too short to advance the time")]
    StepTooShort(f64),
    #[error("the {0} solver {1}")]
    Solver(&'static str, SolveError),
}

impl StepError {
    pub fn in_solver(name: &'static str) -> impl Fn(SolveError) -> Self {
        move |error| if matches!(error, SolveError::NotFinite) { Self::NotFinite } else { Self::Solver(name, error) }
    }
}
