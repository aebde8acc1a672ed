//! Finds cells that touch but are not linked, as at a hanging node or where nodes were not merged.

use super::face::Face;
use super::nearby::Nearby;
use super::{Defect, MeshError};
use crate::mesh::geometry::Grid;
use crate::mesh::{Link, Mesh, Point};
use crate::vector::{difference, dot, norm};

/// Directions count as the same if the cosine of their angle exceeds this: about one degree.
const ALIGNED: f64 = 0.9998;

/// One corner of a face.
struct Corner {
    position: Point,
    /// Out of the cell.
    normal: Point,
    /// Towards the middle of the face.
    inwards: Point,
}

impl Mesh {
    /// Refuses boundary faces that lie back to back, which [`Mesh::connect`] takes for a thin wall.
    pub fn refuse_cracks(&self) -> Result<(), MeshError> {
        let is_outer = |&(cell, face): &Face| matches!(self.link(cell, face), Link::Boundary(_));
        let outer: Vec<_> = self.faces().filter(is_outer).collect();
        self.find_hanging(&outer, &outer).map_or(Ok(()), |face| Err(self.fault(face, Defect::Hanging)))
    }

    /// One of the suspects that lies back to back with an outer face at a corner of both.
    pub(super) fn find_hanging(&self, suspects: &[Face], outer: &[Face]) -> Option<Face> {
        let corners: Vec<_> = outer.iter().flat_map(|&face| self.face_corners(face)).collect();
        let nearby = Nearby::new(corners.iter().map(|corner| corner.position));
        let cosine = |a: Point, b: Point| dot(a, b) / (norm(a) * norm(b));
        let is_covered = |corner: &Corner| {
            nearby.within(1e-6 * norm(corner.inwards), corner.position).any(|other| {
                cosine(corner.normal, corners[other].normal) < -ALIGNED
                    && cosine(corner.inwards, corners[other].inwards) > 0.0
            })
        };
        suspects.iter().copied().find(|&face| self.face_corners(face).iter().any(is_covered))
    }

    fn face_corners(&self, (cell, face): Face) -> Vec<Corner> {
        let ends = [0.0, 1.0];
        let grid = Grid::new(self, |axis| if axis == face / 2 { &ends[face % 2..][..1] } else { &ends });
        let (nodes, centre) = (self.cell_nodes(cell), self.face_centre((cell, face)));
        let sign = if face % 2 == 0 { -1.0 } else { 1.0 };
        (grid.positions(nodes).into_iter().zip(grid.jacobians(nodes)))
            .map(|(position, jacobian)| Corner {
                position,
                normal: jacobian.area_vector(face / 2).map(|component| sign * component),
                inwards: difference(centre, position),
            })
            .collect()
    }
}
