//! The quadrature nodes of the boundary faces, one by one.

use crate::dg::{Field, Function, Space};
use crate::mesh::Point;
use crate::vector::dot;

/// A node of a boundary face, in one lane.
#[derive(Clone, Debug)]
pub struct BoundaryNode {
    /// An index into the layout's boundary faces.
    pub face: usize,
    pub lane: usize,
    pub point: usize,
    pub boundary: usize,
    pub position: Point,
    /// The outward normal times the area element.
    pub normal: Point,
    /// The quadrature weight.
    pub weight: f64,
}

impl BoundaryNode {
    /// The area element.
    pub fn area(&self) -> f64 {
        self.normal.iter().map(|part| part * part).sum::<f64>().sqrt()
    }

    /// A scalar's value here, or at the same point of the opposite face.
    pub fn trace(&self, space: &Space, scalar: &Field, is_opposite: bool) -> f64 {
        let (face, nodes) = (&space.layout.boundary_faces[self.face], &space.basis.rule.points);
        let end = f64::from(is_opposite);
        let shape = |&own: &f64| {
            nodes.iter().filter(|&&other| other != own).map(|other| (end - other) / (own - other)).product::<f64>()
        };
        let line = space.basis.normal_line(face.face, self.point).into_iter().zip(nodes);
        line.map(|(node, own)| scalar.batch(face.batch)[node][self.lane] * shape(own)).sum()
    }

    /// A vector of functions, evaluated here.
    pub fn value(&self, vector: &[Function], time: f64) -> Point {
        std::array::from_fn(|axis| vector.get(axis).map_or(0.0, |function| function.at(self.position, time)))
    }

    /// The part of a vector along the normal.
    pub fn normal_part(&self, vector: Point) -> Point {
        let factor = dot(vector, self.normal) / dot(self.normal, self.normal);
        self.normal.map(|part| part * factor)
    }

    /// The flow in and the flow out through this node, and the flow if `velocity` were normal to the boundary.
    pub fn flows(&self, velocity: Point) -> [f64; 3] {
        let (outward, whole) =
            (dot(velocity, self.normal), (dot(velocity, velocity) * dot(self.normal, self.normal)).sqrt());
        [(-outward).max(0.0), outward.max(0.0), whole].map(|flow| flow * self.weight)
    }
}

/// All of this rank's boundary nodes.
pub fn nodes(space: &Space) -> Vec<BoundaryNode> {
    let (mut nodes, weights) = (Vec::new(), space.basis.face_weights());
    for (face, entry) in space.layout.boundary_faces.iter().enumerate() {
        let normals = space.geometry.nodal.normals.group(entry.batch * space.layout.faces + entry.face);
        for (lane, boundary) in entry.lanes() {
            nodes.extend(space.face_positions(entry, lane).into_iter().enumerate().map(|(point, position)| {
                let normal = std::array::from_fn(|axis| normals.row(point).get(axis).map_or(0.0, |pack| pack[lane]));
                BoundaryNode { face, lane, point, boundary, position, normal, weight: weights[point] }
            }));
        }
    }
    nodes
}
