//! Solvers for the pressure and viscous steps: conjugate gradients, and what preconditions them.

mod blocks;
mod chebyshev;
mod conjugate_gradients;
mod helmholtz;
mod layered;
mod multigrid;
mod poisson;
mod stabilised_gradients;
#[cfg(test)]
mod tests;

pub use conjugate_gradients::{ConjugateGradients, Preconditioner, SolveError};
pub use helmholtz::{Guess, Helmholtz};
pub use poisson::{Poisson, PressureSolver};
pub use stabilised_gradients::{CellSolve, StabilisedGradients};
