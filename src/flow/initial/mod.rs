//! Synthetic turbulence for the initial condition.

mod moving_walls;
mod spectrum;
mod turbulent;

pub use spectrum::Spectrum;
pub use turbulent::turbulent;
