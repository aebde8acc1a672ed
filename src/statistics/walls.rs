//! Friction and pressure on the walls of any mesh.

use std::array;

use eddyline_kernels::{Pack, dot};

use crate::dg::{Field, Function, Space};
use crate::flow::{Condition, Flow, Settings};
use crate::mesh::Point;

/// Nodes share an x if they differ by less than this share of the mesh's extent.
const SAME_X: f64 = 1e-9;
/// A wall is at rest if its given speed is round-off, as that of an exact solution may be.
const AT_REST: f64 = 1e-12;

/// The mean over the nodes of one wall that share an x.
#[derive(Clone, Copy, Debug)]
pub struct WallStation {
    /// An index into the mesh's boundaries.
    pub boundary: usize,
    pub x: f64,
    pub cf: f64,
    pub cp: f64,
}

pub struct Walls {
    /// The latest of [`Flow::boundary_loads`].
    pub loads: Field,
    /// Whether every boundary is a wall at rest.
    pub enclose_at_rest: bool,
    /// For each boundary face, each node's share of the area of all walls.
    shares: Field,
    /// In order of boundary, then x.
    nodes: Vec<Node>,
}

struct Node {
    boundary: usize,
    x: f64,
    face: usize,
    point: usize,
    lane: usize,
    tangent: Point,
}

impl Walls {
    pub fn new(space: &Space, settings: &Settings) -> Self {
        let (faces, weights) = (&space.layout.boundary_faces, space.basis.face_weights());
        let (mut shares, mut nodes) = (Field::zeros(faces.len(), weights.len()), Vec::new());
        let mut enclose_at_rest = settings.boundaries.iter().all(|side| matches!(side, Condition::Wall(_)));
        for (index, face) in faces.iter().enumerate() {
            let normals = space.geometry.nodal.normals.group(face.batch * space.layout.faces + face.face);
            for (lane, boundary) in face.lanes() {
                let Condition::Wall(velocity) = &settings.boundaries[boundary] else { continue };
                for (point, position) in space.face_positions(face, lane).into_iter().enumerate() {
                    let normal: Point = array::from_fn(|axis| normals.row(point).get(axis).map_or(0.0, |n| n[lane]));
                    shares.batch_mut(index)[point][lane] = weights[point] * length(normal);
                    nodes.push(Node { boundary, x: position[0], face: index, point, lane, tangent: tangent(normal) });
                    enclose_at_rest &= rests(velocity, position, settings.time.end);
                }
            }
        }
        let area = Pack::flatten(&shares).iter().sum::<f64>().max(f64::MIN_POSITIVE);
        shares.iter_mut().for_each(|share| *share = *share / area);
        nodes.sort_by(|a, b| a.boundary.cmp(&b.boundary).then(a.x.total_cmp(&b.x)));
        let loads = Field::zeros(faces.len(), (space.dimension() + 1) * weights.len());
        Self { loads, enclose_at_rest, shares, nodes }
    }

    /// Brings `loads` up to date.
    pub fn measure(&mut self, flow: &mut Flow) {
        if !self.nodes.is_empty() {
            flow.boundary_loads(&mut self.loads);
        }
    }

    /// One component of the latest stress, averaged over all walls.
    pub fn mean_stress(&self, axis: usize) -> f64 {
        let points = self.shares.width();
        let faces = self.shares.chunks(points).zip(self.loads.chunks(self.loads.width()));
        faces.map(|(shares, loads)| dot(shares, &loads[axis * points..][..points]).sum()).sum()
    }

    /// The coefficients of these loads, on the dynamic pressure of `speed`.
    pub fn stations(&self, space: &Space, loads: &Field, speed: f64) -> Vec<WallStation> {
        let (dimension, points) = (space.dimension(), self.shares.width());
        let xs = || space.mesh.nodes.iter().map(|node| node[0]);
        let tolerance = SAME_X * (xs().fold(f64::MIN, f64::max) - xs().fold(f64::MAX, f64::min));
        let share = |node: &Node| self.shares.batch(node.face)[node.point][node.lane];
        let load = |node: &Node, quantity: usize| loads.batch(node.face)[quantity * points + node.point][node.lane];
        let station = |nodes: &[Node]| {
            let force = 0.5 * speed * speed * nodes.iter().map(share).sum::<f64>();
            let coefficient =
                |of: &dyn Fn(&Node) -> f64| nodes.iter().map(|node| share(node) * of(node)).sum::<f64>() / force;
            WallStation {
                boundary: nodes[0].boundary,
                x: nodes[0].x,
                cf: coefficient(&|node| (0..dimension).map(|axis| node.tangent[axis] * load(node, axis)).sum()),
                cp: coefficient(&|node| load(node, dimension)),
            }
        };
        self.nodes.chunk_by(|a, b| a.boundary == b.boundary && b.x - a.x <= tolerance).map(station).collect()
    }
}

/// A velocity that varies in time is tried at times that share no simple period.
fn rests(velocity: &[Function], position: Point, end: f64) -> bool {
    let times = [0.0, end / std::f64::consts::PI, end / std::f64::consts::SQRT_2, end];
    velocity.iter().all(|component| times.iter().all(|&time| component.at(position, time).abs() <= AT_REST))
}

fn length(vector: Point) -> f64 {
    vector.iter().map(|component| component * component).sum::<f64>().sqrt()
}

/// The unit tangent that points most nearly towards +x, or towards +y on a wall that faces along x.
fn tangent(normal: Point) -> Point {
    let normal = normal.map(|component| component / length(normal));
    let towards = usize::from(normal[1].hypot(normal[2]) < 1e-6);
    let tangent: Point = array::from_fn(|axis| f64::from(axis == towards) - normal[towards] * normal[axis]);
    tangent.map(|component| component / length(tangent))
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn the_tangent_points_downstream_on_either_side_of_a_slope() {
        for normal in [[3.0, -4.0, 0.0], [-6.0, 8.0, 0.0]] {
            assert_abs_diff_eq!(tangent(normal)[..], [0.8, 0.6, 0.0][..], epsilon = 1e-15);
        }
        assert_eq!(tangent([-2.0, 0.0, 0.0]), [0.0, 1.0, 0.0]);
    }
}
