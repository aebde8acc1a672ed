//! Meshes that are built from a few numbers. In each, doubling the counts of cells cuts every cell in two along each
//! axis, so that a convergence study sees one family of meshes.

mod box_domain;
mod cylinder;
mod hill;
mod pipe;
mod plane_mesh;
mod spacing;
mod step;
#[cfg(test)]
mod tests;

pub use box_domain::BoxDomain;
pub use cylinder::CylinderDomain;
pub use hill::HillDomain;
pub use pipe::PipeDomain;
pub use plane_mesh::Span;
pub use step::StepDomain;
