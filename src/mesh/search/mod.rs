//! Geometric searches: the cell that holds a point, the nearest boundary, and coincident points.

mod boundary_distance;
mod index;
mod locate;
mod locator;
mod patch;

pub use boundary_distance::BoundaryDistance;
pub(super) use index::SpatialIndex;
pub use locator::PointLocator;
