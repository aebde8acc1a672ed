//! Geometric searches: the cell that holds a point, the nearest boundary, and coincident points.

mod boundary_distance;
mod index;
mod locate;
mod locator;
mod patch;
mod trace;

pub use boundary_distance::BoundaryDistance;
pub use index::SpatialIndex;
pub use locator::PointLocator;
pub use trace::Crossing;
