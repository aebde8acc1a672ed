//! The boundary conditions of the velocity and the pressure.

mod backflow;
mod data;
mod inflow_means;
mod nodes;
mod turbulence;
mod wall_speeds;
mod wall_strain;
mod wall_velocity;

pub use backflow::Backflow;
pub use data::Boundaries;
pub use nodes::{BoundaryNode, nodes};
pub use turbulence::{SyntheticTurbulence, TurbulentPoint, unrealisable_at};
pub use wall_speeds::WallSpeeds;
pub use wall_strain::WallStrain;
pub use wall_velocity::WallVelocity;
