//! Discontinuous Galerkin spaces, fields and operators.

mod function;

pub use function::Function;
