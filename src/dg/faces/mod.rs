//! What a numerical flux needs on a face: the traces u⁻ and u⁺ of both sides, and ghost traces on the boundary.

mod mirror;
mod traces;

pub use mirror::{BoundaryData, BoundaryKind, Mirror};
pub use traces::{JumpFaces, TracePair, Traces};
