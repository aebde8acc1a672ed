//! The nodes of the boundary faces, one by one.

use std::array;

use eddyline_kernels::basis::Matrix;

use crate::dg::{Field, Space};
use crate::mesh::Point;
use crate::vector::{norm, unit};

/// A quadrature node of a boundary face.
#[derive(Clone, Debug)]
pub struct SurfaceNode {
    /// An index into the mesh's boundaries.
    pub boundary: usize,
    pub position: Point,
    /// Of unit length, and pointing out of the fluid.
    pub normal: Point,
    /// The part of the boundary that the node stands for.
    pub area: f64,
    face: usize,
    point: usize,
    lane: usize,
}

impl SurfaceNode {
    /// The viscous force of the fluid on a unit area, and the pressure, from [`crate::flow::Flow::boundary_loads`].
    pub fn load(&self, dimension: usize, loads: &Field) -> (Point, f64) {
        let points = loads.width() / (dimension + 1);
        let quantity = |index: usize| loads.batch(self.face)[index * points + self.point][self.lane];
        (array::from_fn(|axis| if axis < dimension { quantity(axis) } else { 0.0 }), quantity(dimension))
    }

    /// Its values in a field that has `width` of them in a row for each point of each boundary face.
    pub fn records(&self, faces: &Field, width: usize) -> impl Iterator<Item = f64> {
        faces.batch(self.face)[self.point * width..][..width].iter().map(|pack| pack[self.lane])
    }

    /// Its cell, and the face of that cell.
    pub fn cell_face(&self, space: &Space) -> (usize, usize) {
        let entry = &space.layout.boundary_faces[self.face];
        (space.layout.cells[entry.batch][self.lane].unwrap_or(0), entry.face)
    }

    /// The value of a vector field here. `ends` has the nodes' Lagrange polynomials at 0 and at 1.
    pub fn trace(&self, space: &Space, ends: &Matrix, field: &Field) -> Point {
        let (entry, mut value) = (&space.layout.boundary_faces[self.face], [0.0; 3]);
        let line = space.basis.normal_line(entry.face, self.point);
        for (sum, nodal) in value.iter_mut().zip(field.batch(entry.batch).chunks_exact(space.basis.points)) {
            // The line starts at this face.
            *sum = line.iter().zip(ends.row(0)).map(|(&node, weight)| weight * nodal[node][self.lane]).sum();
        }
        value
    }

    /// Its values in a field that has two quantities on each boundary face.
    pub fn pair(&self, faces: &Field) -> [f64; 2] {
        [0, faces.width() / 2].map(|first| faces.batch(self.face)[first + self.point][self.lane])
    }
}

/// The nodes of the boundaries whose indices are wanted.
pub fn nodes(space: &Space, is_wanted: impl Fn(usize) -> bool) -> Vec<SurfaceNode> {
    let (weights, mut nodes) = (space.basis.face_weights(), Vec::new());
    for (face, entry) in space.layout.boundary_faces.iter().enumerate() {
        let normals = space.geometry.nodal.normals.group(entry.batch * space.layout.faces + entry.face);
        for (lane, boundary) in entry.lanes().filter(|&(_, boundary)| is_wanted(boundary)) {
            nodes.extend(space.face_positions(entry, lane).into_iter().enumerate().map(|(point, position)| {
                let scaled: Point = array::from_fn(|axis| normals.row(point).get(axis).map_or(0.0, |pack| pack[lane]));
                let area = weights[point] * norm(scaled);
                SurfaceNode { boundary, position, normal: unit(scaled), area, face, point, lane }
            }));
        }
    }
    nodes
}

/// Room for the loads on every boundary face.
pub fn zero_loads(space: &Space) -> Field {
    Field::zeros(space.layout.boundary_faces.len(), (space.dimension() + 1) * space.basis.face_points)
}
