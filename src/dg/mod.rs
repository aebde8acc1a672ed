//! Discontinuous Galerkin spaces, fields and operators. See `doc/conventions.md` for names and layouts.
//!
//! The nodes are Gauss points, so the mass matrix is diagonal. Operators work with reference weights divided out:
//! the weak derivative is D̂ = W⁻¹DᵀW, and a face term is lifted by W⁻¹ times the transposed trace.

mod faces;
mod fourier;
mod operators;
mod space;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod wall_distance;

pub use faces::{BoundaryData, BoundaryKind, JumpFaces, Mirror, Traces};
pub use fourier::{Fourier, ModeIndex};
pub use operators::*;
pub use space::*;
pub use wall_distance::wall_distance;
