//! The stacks of boxes that carry the lines: their shapes, their layout and their neighbours.

mod metrics;
mod neighbours;
mod shape;
mod stacks;

pub use metrics::{StackMetrics, push_rounded};
pub use neighbours::StackNeighbours;
pub use shape::{BoxCorners, BoxShape, box_faces};
pub use stacks::{StackShapes, Stacks};
