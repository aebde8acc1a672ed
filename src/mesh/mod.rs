//! Conforming meshes of quads or hexes.
//!
//! A cell maps from [0, 1]^d and is right-handed. Its face `2 * axis + side` lies at ξ_axis = side. Points of a
//! cell, and of a face along the remaining axes in ascending order, are numbered with the first axis fastest.

mod channel;
mod chords;
mod connect;
mod extrusion;
mod facets;
mod generators;
mod geometry;
mod gmsh;
mod layers;
mod measure;
mod refine;
mod search;
#[cfg(test)]
mod tests;

pub use chords::{ALONG, ChordEnd, ChordSheet, Frame};
pub use connect::{Defect, MeshError, RawMesh, format_point};
pub use extrusion::Extrusion;
pub use facets::{Facet, RotationAxis};
pub use generators::{BoxDomain, CylinderDomain, HillDomain, PipeDomain, Span, StepDomain};
pub use gmsh::{GmshError, GmshFile, LayerDirections};
pub use layers::PlaneLayers;
pub use measure::MeshMeasures;
pub use search::{BoundaryDistance, Crossing, PointLocator, SpatialIndex};

pub use crate::vector::Point;

/// Cells, their shapes, and what lies across each face.
#[derive(Clone, Debug)]
pub struct Mesh {
    /// 2 or 3.
    pub dimension: usize,
    /// The polynomial degree of the cells' shapes.
    pub order: usize,
    /// For each cell in turn, the images of its (order + 1)^d evenly spaced reference points.
    pub nodes: Vec<Point>,
    /// For each cell in turn, what lies across each of its 2d faces.
    pub links: Vec<Link>,
    /// The names of the boundaries. Periodic sides are not boundaries.
    pub boundaries: Vec<String>,
    /// The periodic pairs of sides.
    pub periods: Vec<Period>,
    /// Present if the cells form one logically rectangular block.
    pub structured: Option<StructuredBlock>,
}

/// What lies across a face.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    /// A face of a cell, which across a periodic side may be the same cell.
    Cell { cell: usize, face: usize, orientation: Orientation },
    /// An index into [`Mesh::boundaries`].
    Boundary(usize),
}

/// How the points of a face are numbered by the cell across it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Orientation {
    /// Whether each of this face's own axes runs backwards there. In 2D only the first may.
    pub reversed: [bool; 2],
    /// Whether the face's two axes are exchanged there.
    pub swapped: bool,
}

impl Orientation {
    /// The neighbour's number for this face's point `point`, with `n` points along an edge.
    pub fn apply(self, point: usize, n: usize) -> usize {
        let along = |axis: usize, i: usize| if self.reversed[axis] { n - 1 - i } else { i };
        let (i, j) = (along(0, point % n), along(1, point / n));
        if self.swapped { j + n * i } else { i + n * j }
    }
}

/// Two sides of the mesh that a translation makes periodic.
#[derive(Clone, Debug)]
pub struct Period {
    /// The translation from the first side to the second.
    pub shift: Point,
    /// The first side, as pairs of cell and face.
    pub faces: Vec<(usize, usize)>,
    /// The names of the two sides, for each piece that they consist of.
    pub names: Vec<[String; 2]>,
}

/// A logically rectangular mesh. Its cell (i, j, k) has the index i + counts[0] (j + counts[1] k), and all cells are
/// oriented alike.
#[derive(Clone, Debug)]
pub struct StructuredBlock {
    /// Cells along each axis; 1 along the third in 2D.
    pub counts: [usize; 3],
    /// Whether each axis is periodic.
    pub periodic: [bool; 3],
    /// Present if the block is a tensor-product box: the coordinates of the cell edges along each of the d axes.
    pub edges: Option<Vec<Vec<f64>>>,
}

impl Mesh {
    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.links.len() / self.faces_per_cell()
    }

    /// 4 or 6.
    pub fn faces_per_cell(&self) -> usize {
        2 * self.dimension
    }

    /// What lies across one face.
    pub fn link(&self, cell: usize, face: usize) -> Link {
        self.links[cell * self.faces_per_cell() + face]
    }

    /// The nodes of one cell.
    pub fn cell_nodes(&self, cell: usize) -> &[Point] {
        let count = (self.order + 1).pow(self.dimension as u32);
        &self.nodes[cell * count..][..count]
    }
}
