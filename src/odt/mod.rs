//! One-Dimensional Turbulence on fixed lines: random eddies, and diffusion between them.
//!
//! Eight lines on one grid form a batch, a line in each lane. Its state is a slice of packs: the cell means of u, then
//! those of w, the two components across the line. `doc/odt.md` describes the method.

mod diffusion;
mod eddy;
mod grid;
mod ledger;
mod lines;
mod sampler;
mod scalars;
mod tally;
#[cfg(test)]
mod tests;
mod uneven;

pub use eddy::Workspace;
pub use grid::Grid;
pub use ledger::{Entry, Ledger, dissipation};
pub use lines::{Contents, Key, Lines};
pub use sampler::Reach;
pub use scalars::{End, Scalars};
pub use tally::Tally;

/// The fluid and the constants of the model.
#[derive(Clone, Copy, Debug)]
pub struct Physics {
    /// The kinematic viscosity ν.
    pub viscosity: f64,
    /// An estimate of u_τ. On a line with a wall it sets the substep and the bounds for sampling, but not the rate of eddies.
    pub friction_velocity: f64,
    /// The constant C, to which the rate of eddies is proportional. Zero turns them off.
    pub eddy_rate: f64,
    /// The constant Z: the square of the smallest Reynolds number at which an eddy turns over.
    pub viscous_penalty: f64,
    /// C_emc, which scales the viscosity that stands for eddies below the cells of a line with no wall.
    pub ensemble_mean: f64,
    /// An estimate of the largest difference in buoyant acceleration, for the bounds for sampling.
    pub buoyancy: f64,
}
