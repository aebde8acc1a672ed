//! The incompressible Navier-Stokes equations, by dual splitting (Krank 2019, chapter 3).

mod settings;

pub use settings::*;
