//! Preconditioned Krylov solvers.

mod bicgstab;
mod conjugate_gradients;

pub use bicgstab::{BiCgStab, BlockPreconditioned};
pub use conjugate_gradients::{ConjugateGradients, Preconditioner, SolveError};
