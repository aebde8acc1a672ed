//! The cell and face terms of the SIPG Laplacian, fused into one pass over a cell. `flux` has the weak form.

pub mod cartesian;
pub mod curved;
mod flux;
mod traces;

pub use flux::sipg_flux;
pub use traces::AxisTraces;
