//! The faces of cells, and the ways in which two of them can meet.

use super::error::{Defect, MeshError};
use crate::mesh::{Link, Mesh, Orientation, Point};
use crate::vector::distance;

/// (cell, face of that cell).
pub type CellFace = (usize, usize);

/// The numbers in a cell of the points on one of its faces, with `n` points along an edge.
pub fn face_points(dimension: usize, n: usize, face: usize) -> impl Iterator<Item = usize> {
    let stride = n.pow(face as u32 / 2);
    (0..n.pow(dimension as u32 - 1)).map(move |at| at % stride + stride * (face % 2 * (n - 1) + n * (at / stride)))
}

/// The orientations with which right-handed cells lie on opposite sides of these two faces.
pub fn orientations(dimension: usize, here: usize, there: usize) -> impl Iterator<Item = Orientation> {
    // Whether a face's own axes circle its outward normal alternates with both axis and side.
    let mirrored = (here / 2 + here % 2 + there / 2 + there % 2).is_multiple_of(2);
    (0..if dimension == 2 { 2 } else { 8 })
        .filter(move |bits: &u32| (bits.count_ones() % 2 == 1) == mirrored)
        .map(|bits| Orientation { reversed: [bits & 1 != 0, bits & 2 != 0], swapped: bits & 4 != 0 })
}

impl Orientation {
    /// The orientation of this face as the neighbour sees it.
    fn inverse(self) -> Self {
        let [first, second] = self.reversed;
        if self.swapped { Self { reversed: [second, first], ..self } } else { self }
    }
}

impl Mesh {
    /// Every face of every cell, in the order of [`Mesh::links`].
    pub(super) fn faces(&self) -> impl Iterator<Item = CellFace> + use<> {
        let count = self.faces_per_cell();
        (0..self.links.len()).map(move |at| (at / count, at % count))
    }

    pub(super) fn face_nodes(&self, (cell, face): CellFace) -> Vec<Point> {
        face_points(self.dimension, self.order + 1, face).map(|at| self.cell_nodes(cell)[at]).collect()
    }

    pub(super) fn face_centre(&self, (cell, face): CellFace) -> Point {
        let mut reference = [0.5; 3];
        reference[face / 2] = (face % 2) as f64;
        self.position(cell, reference)
    }

    /// The shorter of the straight distances from a face's first corner to the adjacent ones.
    pub(super) fn face_width(&self, face: CellFace) -> f64 {
        let nodes = self.face_nodes(face);
        let edge_length = |axis: usize| distance(nodes[self.order * (self.order + 1).pow(axis as u32)], nodes[0]);
        (0..self.dimension - 1).map(edge_length).fold(f64::INFINITY, f64::min)
    }

    pub(super) fn set_link(&mut self, (cell, face): CellFace, link: Link) {
        let at = cell * self.faces_per_cell() + face;
        self.links[at] = link;
    }

    /// Links two faces to each other.
    pub(super) fn join(&mut self, here: CellFace, there: CellFace, orientation: Orientation) {
        self.set_link(here, Link::Cell { cell: there.0, face: there.1, orientation });
        self.set_link(there, Link::Cell { cell: here.0, face: here.1, orientation: orientation.inverse() });
    }

    /// The error for a defect at the centre of a face.
    pub(super) fn error(&self, face: CellFace, defect: Defect) -> MeshError {
        MeshError { cell: face.0, position: self.face_centre(face), defect }
    }
}
