//! The linear solvers of the pressure and viscous steps.
//!
//! [`Poisson`] and [`Helmholtz`] pair an operator with a solver of `krylov`. The other modules are preconditioners.

mod block_jacobi;
mod div_div;
mod fast_diagonalisation;
mod helmholtz;
mod krylov;
mod multigrid;
mod poisson;
#[cfg(test)]
mod tests;

pub use block_jacobi::BlockJacobi;
pub use helmholtz::{Helmholtz, InitialGuess};
pub use krylov::{BiCgStab, BlockPreconditioned, ConjugateGradients, SolveError};
pub use poisson::{Poisson, PressureSolver};
