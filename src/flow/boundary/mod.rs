//! The boundary conditions of the velocity and the pressure.

mod data;
mod nodes;
mod turbulence;

pub use data::Boundaries;
pub use nodes::{BoundaryNode, nodes};
