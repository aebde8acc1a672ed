//! Synthetic turbulence for the initial condition.

mod spectrum;
mod turbulent;

pub use spectrum::Spectrum;
pub use turbulent::turbulent;
