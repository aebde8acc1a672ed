//! Means in space that several monitors take: over planes, over boundaries and over homogeneous directions.

mod orbits;
mod planes;
mod sheet_map;
pub mod surface;
mod wall_loads;
mod wall_units;

pub use orbits::{Orbits, shape_values, sorted_groups, volume_nodes};
pub use planes::{GaussPlanes, centre_value};
pub use sheet_map::SheetMap;
pub use wall_loads::{WallLoads, tangent};
pub use wall_units::{WallUnits, flux_of};
