//! The terms of the momentum equation. With BDF, convection needs no state, and is [`crate::dg::Convection`].

mod coriolis;
mod forcing;
mod projection;
mod runge_kutta;
mod viscous;

pub use coriolis::Coriolis;
pub use forcing::{Forcing, bulk_to_mean_ratio};
pub use projection::Projection;
pub use runge_kutta::RungeKuttaConvection;
pub use viscous::ViscousTerm;
