//! The matrix-free operators. Each file starts with its weak form.
//!
//! (·, ·) is the integral over a cell, and ⟨·, ·⟩ that over its faces. On a face with the outward normal n, u⁻ is the
//! cell's own trace and u⁺ its neighbour's; {u} = (u⁻ + u⁺) / 2 is the average, and [u] = u⁻ − u⁺ the jump.

mod advection;
mod continuity;
mod convection;
mod curl_curl;
mod div_div;
mod divergence;
mod gradient;
mod laplace;
mod linear_convection;
mod linear_operator;
mod over_integration;
mod penalty;

pub use advection::ScalarAdvection;
pub use continuity::ContinuityPenalty;
pub use convection::Convection;
pub use curl_curl::add_curl_curl;
pub use div_div::DivDiv;
pub use divergence::Divergence;
pub use eddyline_kernels::sipg_flux;
pub use gradient::PressureGradient;
pub use laplace::{DiffusionAxes, Laplace};
pub use linear_convection::LinearConvection;
pub use linear_operator::Operator;
pub use penalty::{penalty_factor, sipg_matrix_1d};
