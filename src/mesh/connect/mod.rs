//! Connectivity: finds the neighbours of unconnected cells, and refuses what is not a conforming mesh.

mod error;
mod face;
mod hanging;
mod periodic;
mod rotate;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use eddyline_kernels::basis::lobatto_points;

pub use self::error::{Defect, MeshError, format_point};
pub(super) use self::face::face_points;
use self::face::{CellFace, orientations};
use super::geometry::ShapeFunctions;
use super::{Link, Mesh, Point};

/// A cell counts as degenerate where its Jacobian for unit tangents is below this.
const FLAT: f64 = 1e-8;

/// Cells and tagged boundary faces, before their connectivity is known.
#[derive(Clone, Debug)]
pub struct RawMesh {
    pub dimension: usize,
    pub order: usize,
    /// As [`Mesh::nodes`], but cells may be left-handed.
    pub nodes: Vec<Point>,
    /// For each cell in turn, the numbers of its 2^d vertices, first axis fastest. The two sides of a period have
    /// different vertices.
    pub corners: Vec<usize>,
    pub boundaries: Vec<String>,
    /// For each tagged face, its vertices in any order and the index of its boundary.
    pub tags: Vec<(Vec<usize>, usize)>,
}

/// The sorted vertices of a face.
type FaceKey = [usize; 4];

fn key(vertices: impl IntoIterator<Item = usize>) -> FaceKey {
    let mut key = [usize::MAX; 4];
    key.iter_mut().zip(vertices).for_each(|(slot, vertex)| *slot = vertex);
    key.sort_unstable();
    key
}

impl RawMesh {
    /// The sorted vertices of each face that only one cell has, in sorted order.
    pub fn outer_faces(&self) -> Vec<Vec<usize>> {
        let dimension = self.dimension;
        let face_key = |corners: &[usize], face| key(face_points(dimension, 2, face).map(|at| corners[at]));
        let mut keys: Vec<_> = (self.corners.chunks_exact(1 << dimension))
            .flat_map(|corners| (0..2 * dimension).map(move |face| face_key(corners, face)))
            .collect();
        keys.sort_unstable();
        let alone = keys.chunk_by(FaceKey::eq).filter(|group| group.len() == 1);
        alone.map(|group| group[0][..1 << (dimension - 1)].to_vec()).collect()
    }
}

impl Mesh {
    /// Links the cells, which keep their numbers. Left-handed ones are mirrored, tags on inner faces are ignored, and
    /// boundaries without a face are dropped.
    pub fn connect(raw: RawMesh) -> Result<Self, MeshError> {
        let RawMesh { dimension, order, nodes, mut corners, boundaries, tags } = raw;
        let links = vec![Link::Boundary(0); (corners.len() >> dimension) * 2 * dimension];
        let mut mesh = Self { dimension, order, nodes, links, boundaries, periods: Vec::new(), structured: None };
        mesh.make_right_handed(&mut corners)?;
        let outer = mesh.link_shared_faces(&corners)?;
        mesh.tag(&outer, &corners, &tags)?;
        mesh.drop_empty_boundaries();
        Ok(mesh)
    }

    fn make_right_handed(&mut self, corners: &mut [usize]) -> Result<(), MeshError> {
        // The determinant has degree d × order − 1 along an axis, so these points determine it.
        let points = lobatto_points(self.dimension * self.order + 1);
        let grid = ShapeFunctions::new(self, |_| &points);
        let count = (self.order + 1).pow(self.dimension as u32);
        for (cell, corners) in corners.chunks_exact_mut(1 << self.dimension).enumerate() {
            let jacobians = grid.jacobians(self.cell_nodes(cell));
            let has_sign = |sign: f64| jacobians.iter().all(|jacobian| sign * jacobian.scaled_determinant() > FLAT);
            if has_sign(1.0) {
                continue;
            }
            if !has_sign(-1.0) {
                return Err(MeshError { cell, position: self.position(cell, [0.5; 3]), defect: Defect::Tangled });
            }
            self.nodes[cell * count..][..count].chunks_exact_mut(self.order + 1).for_each(<[_]>::reverse);
            corners.chunks_exact_mut(2).for_each(<[_]>::reverse);
        }
        Ok(())
    }

    fn vertices(&self, corners: &[usize], (cell, face): CellFace) -> Vec<usize> {
        face_points(self.dimension, 2, face).map(|at| corners[(cell << self.dimension) + at]).collect()
    }

    /// Links the faces that have the same vertices, and returns the others.
    fn link_shared_faces(&mut self, corners: &[usize]) -> Result<Vec<CellFace>, MeshError> {
        let mut faces: Vec<_> = self.faces().map(|face| (key(self.vertices(corners, face)), face)).collect();
        faces.sort_unstable();
        let mut outer = Vec::new();
        for group in faces.chunk_by(|a, b| a.0 == b.0) {
            match *group {
                [(_, alone)] => outer.push(alone),
                [(_, here), (_, there)] => {
                    let (own, other) = (self.vertices(corners, here), self.vertices(corners, there));
                    let orientation = orientations(self.dimension, here.1, there.1)
                        .find(|turn| own.iter().enumerate().all(|(at, &vertex)| other[turn.apply(at, 2)] == vertex))
                        .ok_or_else(|| self.error(here, Defect::Overlapping))?;
                    self.join(here, there, orientation);
                }
                _ => return Err(self.error(group[0].1, Defect::NonManifold)),
            }
        }
        outer.sort_unstable();
        Ok(outer)
    }

    /// Gives each outer face the boundary of its tag.
    fn tag(&mut self, outer: &[CellFace], corners: &[usize], tags: &[(Vec<usize>, usize)]) -> Result<(), MeshError> {
        let mut tagged: HashMap<FaceKey, Vec<usize>> = HashMap::new();
        for (vertices, boundary) in tags {
            tagged.entry(key(vertices.iter().copied())).or_default().push(*boundary);
        }
        let mut untagged = Vec::new();
        for &face in outer {
            let Some(boundaries) = tagged.get(&key(self.vertices(corners, face))) else {
                untagged.push(face);
                continue;
            };
            if let Some(&other) = boundaries.iter().find(|&&other| other != boundaries[0]) {
                let [first, second] = [boundaries[0], other].map(|boundary| self.boundaries[boundary].clone());
                return Err(self.error(face, Defect::TaggedTwice(first, second)));
            }
            self.set_link(face, Link::Boundary(boundaries[0]));
        }
        let Some(&first) = untagged.first() else { return Ok(()) };
        Err(match self.find_hanging(&untagged, outer) {
            Some(face) => self.error(face, Defect::Hanging),
            None => self.error(first, Defect::Untagged),
        })
    }

    fn drop_empty_boundaries(&mut self) {
        let mut used = vec![false; self.boundaries.len()];
        for link in &self.links {
            if let Link::Boundary(boundary) = *link {
                used[boundary] = true;
            }
        }
        let kept: Vec<_> = (0..used.len()).filter(|&boundary| used[boundary]).collect();
        for link in &mut self.links {
            if let Link::Boundary(boundary) = link {
                *boundary = kept.partition_point(|other| other < boundary);
            }
        }
        self.boundaries = kept.iter().map(|&boundary| self.boundaries[boundary].clone()).collect();
    }
}
