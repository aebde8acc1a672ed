//! The DG function space: its basis, metric terms and data layout, and the fields that live in it.

mod basis;
mod cell_order;
mod coefficients;
mod eigenbasis;
mod field;
mod function;
mod function_space;
mod geometry;
mod layout;

pub use basis::{Basis, outward_sign};
pub use coefficients::{CoefficientRows, CoefficientTable};
pub use eigenbasis::{CellEigenbasis, Eigenbasis};
pub use field::Field;
pub use function::Function;
pub use function_space::Space;
pub use layout::{BoundaryFace, Layout, Neighbours, Slot};
