//! One-Dimensional Turbulence on fixed lines: random eddies, and diffusion between them.
//!
//! Eight lines on one grid form a batch, a line in each lane. Its velocity is a slice of packs: the cell means of u,
//! then those of w, the two components across the line. `doc/odt.md` describes the method.

mod budget;
mod counters;
mod diffusion;
mod eddy;
mod eddy_velocity;
mod grid;
mod parameters;
mod sampler;
mod scalars;
mod solver;
mod state;
#[cfg(test)]
mod tests;
mod triplet_map;
mod variable_diffusion;
mod wall_motion;

pub use budget::{BudgetTerm, BudgetTerms, dissipation};
pub use counters::EddyCounters;
pub use grid::LineGrid;
pub use parameters::{BoxBounds, EddyLimits, OdtParameters};
pub use scalars::{ScalarBoundary, ScalarState};
pub use solver::{LineSolver, LineWorkspace, RandomKey};
pub use state::LineState;
pub use wall_motion::{Transpiration, WallMotion};
