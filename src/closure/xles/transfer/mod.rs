//! The filters and deconvolutions between the DG field, the box means and the cells of the lines.

mod box_basis;
mod box_filter;
mod constraint;
mod line_filter;
mod multilevel;
mod routes;
mod spline;

pub use box_basis::{FaceWeights, nodes_from_means};
pub use box_filter::BoxFilter;
pub use constraint::WallConstraint;
pub use line_filter::LineFilter;
pub use routes::BoxRoutes;
