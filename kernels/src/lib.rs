//! Vectorised tensor-product kernels. They know no physics, mesh or file.
//!
//! This crate is an internal part of eddyline: its interface changes without notice.

pub mod basis;
mod coupled;
mod curved;
mod gather;
mod isa;
mod line_kernel;
mod pack;
pub mod prefetch;
mod register;
mod sweep;
mod tridiagonal;

pub use coupled::{CoupledLines, Coupling};
pub use curved::{CurvedCell, CurvedLines};
pub use gather::{gather_lanes, permute_lanes};
pub use isa::{Fused, Isa};
pub use pack::{LANES, Pack, Real, add_scaled, combine, dot};
pub use sweep::{Store, Sweep};
pub use tridiagonal::Tridiagonal;
