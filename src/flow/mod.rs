//! The incompressible Navier-Stokes equations, by dual splitting (Krank 2019, chapter 3).

mod bdf;
mod boundaries;
mod closure;
mod drive;
mod measure;
mod observation;
mod pace;
mod projection;
mod requirements;
mod scalars;
mod settings;
mod spectrum;
mod splitting;
mod start;
mod state;
mod stopwatch;
#[cfg(test)]
mod tests;
mod transport;
mod turbulence;
mod viscous;
mod wall_law;
mod watch;

pub use bdf::Bdf;
pub use closure::{
    Carrier, Closure, Diffusion, FineField, NoClosure, Outset, Places, PlaneMeans, Resolved, Section, WallLayer,
};
pub use observation::Observation;
pub use requirements::{Unsuitable, check};
pub use scalars::Carried;
pub use settings::*;
pub use spectrum::Spectrum;
pub use splitting::{Flow, StepError};
pub use transport::{Terms, Transport};
pub use wall_law::WallLaw;
