//! Friction and pressure on the walls of any mesh.

use std::array;

use super::surface::{self, Node, dot, unit};
use crate::dg::{Field, Function, Space};
use crate::flow::{Condition, Flow, Settings};
use crate::mesh::Point;

/// Nodes share a coordinate if they differ by less than this share of the mesh's extent along it.
const SAME_PLACE: f64 = 1e-9;
/// Unit normals that differ by less than this are the same.
const SAME_DIRECTION: f64 = 1e-6;
/// A wall is at rest if its given speed is round-off, as that of an exact solution may be.
const AT_REST: f64 = 1e-12;

/// The mean along z: over the nodes of one wall that share x, y and the normal.
#[derive(Clone, Copy, Debug)]
pub struct WallStation {
    /// An index into the mesh's boundaries.
    pub boundary: usize,
    pub x: f64,
    pub y: f64,
    pub cf: f64,
    pub cp: f64,
}

pub struct Walls {
    /// The latest of [`Flow::boundary_loads`].
    pub loads: Field,
    /// Whether no wall moves.
    pub rest: bool,
    dimension: usize,
    nodes: Vec<Node>,
}

impl Walls {
    pub fn new(space: &Space, settings: &Settings) -> Self {
        let velocity = |boundary: usize| match &settings.boundaries[boundary] {
            Condition::Wall(velocity) => Some(velocity),
            _ => None,
        };
        let nodes = surface::nodes(space, |boundary| velocity(boundary).is_some());
        let node_rests =
            |node: &Node| velocity(node.boundary).is_some_and(|given| rests(given, node.position, settings.time.end));
        Self {
            loads: surface::zero_loads(space),
            rest: nodes.iter().all(node_rests),
            dimension: space.dimension(),
            nodes,
        }
    }

    /// Brings `loads` up to date.
    pub fn measure(&mut self, flow: &mut Flow) {
        if !self.nodes.is_empty() {
            flow.boundary_loads(&mut self.loads);
        }
    }

    /// One component of the latest stress, averaged over all walls.
    pub fn mean_stress(&self, axis: usize) -> f64 {
        mean(&self.nodes, |node| node.load(self.dimension, &self.loads).0[axis])
    }

    /// The coefficients of these loads, on the dynamic pressure of `speed`.
    pub fn stations(&self, space: &Space, loads: &Field, speed: f64) -> Vec<WallStation> {
        let tolerances = [0, 1].map(|axis| {
            let along = || space.mesh.nodes.iter().map(|node| node[axis]);
            SAME_PLACE * (along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min))
        });
        let station = |nodes: Vec<Node>| {
            let (load, dynamic_pressure) = (|node: &Node| node.load(self.dimension, loads), 0.5 * speed * speed);
            WallStation {
                boundary: nodes[0].boundary,
                x: nodes[0].position[0],
                y: nodes[0].position[1],
                cf: mean(&nodes, |node| dot(tangent(node.normal), load(node).0)) / dynamic_pressure,
                cp: mean(&nodes, |node| load(node).1) / dynamic_pressure,
            }
        };
        // The side of a body that has the fluid above it comes first, so that each side plots as one curve.
        let mut groups = split(vec![self.nodes.clone()], |node| node.boundary as f64, 0.0);
        groups = split(groups, |node| f64::from(node.normal[1] > SAME_DIRECTION), 0.0);
        for (axis, tolerance) in tolerances.into_iter().enumerate() {
            groups = split(groups, |node| node.position[axis], tolerance);
        }
        for axis in 0..3 {
            groups = split(groups, |node| node.normal[axis], SAME_DIRECTION);
        }
        groups.into_iter().map(station).collect()
    }
}

/// Sorts each group by a key, and cuts it wherever the key rises by more than `tolerance`.
fn split(groups: Vec<Vec<Node>>, key: impl Fn(&Node) -> f64, tolerance: f64) -> Vec<Vec<Node>> {
    let mut parts = Vec::new();
    for mut group in groups {
        group.sort_by(|a, b| key(a).total_cmp(&key(b)));
        parts.extend(group.chunk_by(|a, b| key(b) - key(a) <= tolerance).map(<[Node]>::to_vec));
    }
    parts
}

/// Weighted by area.
fn mean(nodes: &[Node], value: impl Fn(&Node) -> f64) -> f64 {
    nodes.iter().map(|node| node.area * value(node)).sum::<f64>() / nodes.iter().map(|node| node.area).sum::<f64>()
}

/// A velocity that varies in time is tried at times that share no simple period.
fn rests(velocity: &[Function], position: Point, end: f64) -> bool {
    let times = [0.0, end / std::f64::consts::PI, end / std::f64::consts::SQRT_2, end];
    velocity.iter().all(|component| times.iter().all(|&time| component.at(position, time).abs() <= AT_REST))
}

/// The unit tangent that points most nearly towards +x, or towards +y on a wall that faces along x.
fn tangent(normal: Point) -> Point {
    let towards = usize::from(normal[1].hypot(normal[2]) < SAME_DIRECTION);
    unit(array::from_fn(|axis| f64::from(axis == towards) - normal[towards] * normal[axis]))
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn the_tangent_points_downstream_on_either_side_of_a_slope() {
        for normal in [[0.6, -0.8, 0.0], [-0.6, 0.8, 0.0]] {
            assert_abs_diff_eq!(tangent(normal)[..], [0.8, 0.6, 0.0][..], epsilon = 1e-15);
        }
        assert_eq!(tangent([-1.0, 0.0, 0.0]), [0.0, 1.0, 0.0]);
    }
}
