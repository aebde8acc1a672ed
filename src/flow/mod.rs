//! The incompressible Navier-Stokes equations, by dual splitting (Krank 2019, chapter 3). `splitting.rs` has the time
//! step, and is the place to start.

mod boundary;
mod closure;
mod error;
mod frame;
mod initial;
mod measures;
mod momentum;
mod requirements;
mod scalars;
mod settings;
mod splitting;
#[cfg(test)]
mod tests;
mod time;
mod wall_law;

pub use boundary::{SyntheticTurbulence, TurbulentPoint, WallVelocity};
pub use closure::*;
pub use error::StepError;
pub use frame::{FlowFrame, SAME_DIRECTION, extrusion_candidates, vector_at};
pub use initial::Spectrum;
pub use requirements::{UnsuitableCase, check};
pub use scalars::{AdvectionDiffusion, TransportTerms, TransportedScalar};
pub use settings::*;
pub use splitting::Flow;
pub use time::{Bdf, StepContext, TimeScheme};
pub use wall_law::WallLaw;
