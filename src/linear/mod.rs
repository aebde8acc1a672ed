//! Solvers for the pressure and viscous steps: conjugate gradients, and what preconditions them.

mod blocks;
mod box_inverse;
mod chebyshev;
mod conjugate_gradients;
mod helmholtz;
mod multigrid;
mod poisson;
#[cfg(test)]
mod tests;

pub use conjugate_gradients::{ConjugateGradients, Preconditioner, SolveError};
pub use helmholtz::Helmholtz;
pub use poisson::{Poisson, PressureSolver};
