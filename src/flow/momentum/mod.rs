//! The terms of the momentum equation. Convection needs no state, and is [`crate::dg::Convection`].

mod forcing;
mod projection;
mod viscous;

pub use forcing::{Forcing, bulk_to_mean_ratio};
pub use projection::Projection;
pub use viscous::ViscousTerm;
