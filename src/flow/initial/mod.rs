//! Synthetic turbulence for the initial condition.

mod moving_walls;
mod spectrum;
mod spin_up;
mod turbulent;

pub use spectrum::Spectrum;
pub use turbulent::turbulent;
