//! Discontinuous Galerkin spaces, fields and operators. See `doc/conventions.md` for names and layouts.
//!
//! The nodes are Gauss points, so the mass matrix is diagonal. Operators work with reference weights divided out:
//! the weak derivative is D̂ = W⁻¹DᵀW, and a face term is lifted by W⁻¹ times the transposed trace.

mod advection;
mod basis;
mod cell_inverse;
mod continuity;
mod convection;
mod curl_curl;
mod div_div;
mod divergence;
mod eigenbasis;
mod faces;
mod field;
mod fourier;
mod function;
mod geometry;
mod gradient;
mod laplace;
mod layout;
mod mirror;
mod operator;
mod order;
mod penalty;
mod space;
mod table;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod wall_distance;

pub use advection::Advection;
pub use basis::Basis;
pub use cell_inverse::CellInverse;
pub use continuity::ContinuityPenalty;
pub use convection::Convection;
pub use curl_curl::add_curl_curl;
pub use div_div::DivDiv;
pub use divergence::Divergence;
pub use eigenbasis::{CellModes, Eigenbasis};
pub use faces::{Faces, Traces};
pub use field::Field;
pub use fourier::{Fourier, Mode};
pub use function::Function;
pub use gradient::Gradient;
pub use laplace::{Axes, Laplace, outflow};
pub use layout::{BoundaryFace, Layout, Neighbours, Slot};
pub use mirror::{BoundaryData, Mirror, Rule};
pub use operator::Operator;
pub use penalty::line_matrix;
pub use space::Space;
pub use table::{Rows, Table};
pub use wall_distance::wall_distance;
