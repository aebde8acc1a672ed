//! Vectorised tensor-product kernels. They know no physics, mesh or file.
//!
//! This crate is an internal part of eddyline: its interface changes without notice.

pub mod basis;
mod isa;
mod pack;
mod tridiagonal;

pub use isa::Isa;
pub use pack::{LANES, Pack, Real};
pub use tridiagonal::Tridiagonal;
