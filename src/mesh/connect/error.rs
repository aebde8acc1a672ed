//! The errors of cells that do not form a conforming mesh.

use crate::mesh::Point;

/// A defect, and where it is.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("cell {cell} at {} {defect}", format_point(*.position))]
pub struct MeshError {
    pub cell: usize,
    pub position: Point,
    pub defect: Defect,
}

/// What is wrong with a cell. Each message continues a sentence about it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Defect {
    #[error("is tangled: its Jacobian vanishes or changes sign")]
    Tangled,
    #[error("is folded over its neighbour")]
    Overlapping,
    #[error("shares a face with more than one other cell")]
    NonManifold,
    #[error("has an outer face that belongs to no boundary")]
    Untagged,
    #[error("has a face that belongs to both `{0}` and `{1}`")]
    TaggedTwice(String, String),
    #[error("touches another cell without sharing a whole face and its nodes")]
    Hanging,
    #[error("has a face on `{side}` that no translation pairs with a face on `{partner}`")]
    Unpaired { side: String, partner: String },
}

/// A position for people to read, to six decimals.
pub fn format_point(position: Point) -> String {
    let [x, y, z] = position.map(|coordinate| (coordinate * 1e6).round() / 1e6 + 0.0);
    format!("({x}, {y}, {z})")
}
