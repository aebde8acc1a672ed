//! Time integration: the BDF coefficients, the earlier time levels, and the choice of Δt.

mod bdf;
mod scheme;
mod stability;
mod state;
mod step_control;
mod stopwatch;

pub use bdf::{Bdf, MAX_ORDER};
pub use scheme::{CFL_SAFETY, STAGES, TimeScheme};
pub use stability::StabilityMonitor;
pub use state::{State, StepContext, extrapolate};
pub use step_control::TimeStepControl;
pub use stopwatch::Stopwatch;
