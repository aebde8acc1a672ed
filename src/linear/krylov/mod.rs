//! Preconditioned Krylov solvers.

mod bicgstab;
mod conjugate_gradients;
mod convergence;

pub use bicgstab::{BiCgStab, BlockPreconditioned};
pub use conjugate_gradients::{ConjugateGradients, Preconditioner};
pub use convergence::SolveError;
