//! Means in space that several monitors take: over the volume, over planes and over boundaries.

mod modelled_stress;
mod planes;
pub mod surface;
mod wall_loads;
mod wall_units;

pub use modelled_stress::add_modelled_shear;
pub use planes::{GaussPlanes, centre_value};
pub use wall_loads::{SAME_DIRECTION, WallLoads, wall_shear};
pub use wall_units::{WallUnits, flux_of};

use crate::flow::Flow;

/// Whether the flow has periodic x sides to pass through.
pub fn has_bulk_velocity(flow: &Flow) -> bool {
    flow.space.mesh.periods.iter().any(|period| period.shift[0] != 0.0)
}
