//! Finds cells that touch but are not linked, as at a hanging node or where nodes were not merged.

use super::error::{Defect, MeshError};
use super::face::CellFace;
use crate::mesh::geometry::ShapeFunctions;
use crate::mesh::search::SpatialIndex;
use crate::mesh::{Link, Mesh, Point};
use crate::vector::{difference, dot, norm};

/// Directions count as the same if the cosine of their angle exceeds this: about one degree.
const ALIGNED: f64 = 0.9998;

/// One corner of a face.
struct FaceCorner {
    position: Point,
    /// The outward normal, not of unit length.
    normal: Point,
    /// From the corner to the centre of the face.
    inwards: Point,
}

impl Mesh {
    /// Refuses boundary faces that lie back to back. [`Mesh::connect`] accepts them, as the two sides of a thin wall.
    pub fn check_for_cracks(&self) -> Result<(), MeshError> {
        let is_outer = |&(cell, face): &CellFace| matches!(self.link(cell, face), Link::Boundary(_));
        let outer: Vec<_> = self.faces().filter(is_outer).collect();
        self.find_hanging(&outer, &outer).map_or(Ok(()), |face| Err(self.error(face, Defect::Hanging)))
    }

    /// One of the suspects that lies back to back with an outer face at a corner of both.
    pub(super) fn find_hanging(&self, suspects: &[CellFace], outer: &[CellFace]) -> Option<CellFace> {
        let corners: Vec<_> = outer.iter().flat_map(|&face| self.face_corners(face)).collect();
        let nearby = SpatialIndex::of_points(corners.iter().map(|corner| corner.position));
        let cosine = |a: Point, b: Point| dot(a, b) / (norm(a) * norm(b));
        let is_covered = |corner: &FaceCorner| {
            nearby.within(1e-6 * norm(corner.inwards), corner.position).any(|other| {
                cosine(corner.normal, corners[other].normal) < -ALIGNED
                    && cosine(corner.inwards, corners[other].inwards) > 0.0
            })
        };
        suspects.iter().copied().find(|&face| self.face_corners(face).iter().any(is_covered))
    }

    fn face_corners(&self, (cell, face): CellFace) -> Vec<FaceCorner> {
        let ends = [0.0, 1.0];
        let grid = ShapeFunctions::new(self, |axis| if axis == face / 2 { &ends[face % 2..][..1] } else { &ends });
        let (nodes, centre) = (self.cell_nodes(cell), self.face_centre((cell, face)));
        let sign = if face % 2 == 0 { -1.0 } else { 1.0 };
        (grid.positions(nodes).into_iter().zip(grid.jacobians(nodes)))
            .map(|(position, jacobian)| FaceCorner {
                position,
                normal: jacobian.area_vector(face / 2).map(|component| sign * component),
                inwards: difference(centre, position),
            })
            .collect()
    }
}
