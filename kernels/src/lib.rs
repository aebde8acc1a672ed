//! Vectorised tensor-product kernels. They know no physics, mesh or file.
//!
//! This crate is an internal part of eddyline: its interface changes without notice.

pub mod basis;
mod gather;
mod isa;
mod line_kernel;
mod pack;
pub mod prefetch;
mod register;
mod sipg;
mod sweep;
mod tridiagonal;

pub use gather::{gather_lanes, permute_lanes};
pub use isa::{Fused, Isa};
pub use pack::{LANES, Pack, Real, add_lane_sums, add_scaled, combine, dot};
pub use sipg::cartesian::CartesianSipg;
pub use sipg::curved::{CurvedCell, CurvedSipg};
pub use sipg::{AxisTraces, sipg_flux};
pub use sweep::{Store, Sweep};
pub use tridiagonal::Tridiagonal;
