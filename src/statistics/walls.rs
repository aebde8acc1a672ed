//! Friction and pressure on the walls of any mesh.

use std::array;

use super::surface::{self, Node, dot, unit};
use crate::dg::{Field, Function, Space};
use crate::flow::{Condition, Flow, Settings};
use crate::mesh::Point;
use crate::parallel::World;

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
    /// This rank's.
    pub nodes: Vec<Node>,
    /// Of the walls of all ranks.
    area: f64,
    world: World,
}

/// A node with its load, as ranks send it: the boundary, x, y, the normal, the area, the shear and the pressure.
type Sample = [f64; 9];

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
            rest: !space.world().any(!nodes.iter().all(node_rests)),
            area: space.world().sum(nodes.iter().map(|node| node.area).sum()),
            world: space.world(),
            dimension: space.dimension(),
            nodes,
        }
    }

    /// Brings `loads` up to date.
    pub fn measure(&mut self, flow: &mut Flow) {
        if self.area > 0.0 {
            flow.boundary_loads(&mut self.loads);
        }
    }

    /// One component of the latest stress, averaged over all walls.
    pub fn mean_stress(&self, axis: usize) -> f64 {
        let force = self.nodes.iter().map(|node| node.area * node.load(self.dimension, &self.loads).0[axis]);
        self.world.sum(force.sum()) / self.area
    }

    /// The friction along the tangent that points downstream.
    pub fn shear(&self, node: &Node, loads: &Field) -> f64 {
        dot(tangent(node.normal), node.load(self.dimension, loads).0)
    }

    /// The coefficients of these loads, on the dynamic pressure of `speed`. Only the root gets any.
    pub fn stations(&self, space: &Space, loads: &Field, speed: f64) -> Vec<WallStation> {
        let tolerances = [0, 1].map(|axis| {
            let along = || space.mesh.nodes.iter().map(|node| node[axis]);
            SAME_PLACE * (along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min))
        });
        let sample = |node: &Node| {
            let ((_, pressure), [x, y, _], [a, b, c]) = (node.load(self.dimension, loads), node.position, node.normal);
            [node.boundary as f64, x, y, a, b, c, node.area, self.shear(node, loads), pressure]
        };
        let samples: Vec<Sample> = self.world.collect(&self.nodes.iter().map(sample).collect::<Vec<_>>());
        let station = |samples: Vec<Sample>| {
            let sum = |value: fn(&Sample) -> f64| samples.iter().map(value).sum::<f64>();
            let ([boundary, x, y, ..], scale) = (samples[0], 0.5 * speed * speed * sum(|[.., area, _, _]| *area));
            let (cf, cp) = (sum(|[.., area, shear, _]| area * shear), sum(|[.., area, _, pressure]| area * pressure));
            WallStation { boundary: boundary as usize, x, y, cf: cf / scale, cp: cp / scale }
        };
        // The side of a body that has the fluid above it comes first, so that each side plots as one curve.
        let mut groups = split(vec![samples], |[boundary, ..]| *boundary, 0.0);
        groups = split(groups, |[_, _, _, _, upward, ..]| f64::from(*upward > SAME_DIRECTION), 0.0);
        for (entry, tolerance) in (1..).zip(tolerances.into_iter().chain([SAME_DIRECTION; 3])) {
            groups = split(groups, |sample| sample[entry], tolerance);
        }
        groups.into_iter().map(station).collect()
    }
}

/// Sorts each group by a key, and cuts it wherever the key rises by more than `tolerance`.
fn split(groups: Vec<Vec<Sample>>, key: impl Fn(&Sample) -> f64, tolerance: f64) -> Vec<Vec<Sample>> {
    let mut parts = Vec::new();
    for mut group in groups {
        group.sort_by(|a, b| key(a).total_cmp(&key(b)));
        parts.extend(group.chunk_by(|a, b| key(b) - key(a) <= tolerance).map(<[Sample]>::to_vec));
    }
    parts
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
