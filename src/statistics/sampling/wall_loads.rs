//! Friction and pressure on the walls of any mesh.

use std::array;

use super::surface::{self, SurfaceNode};
use crate::dg::{Field, Function, Space};
use crate::flow::{Condition, Flow, Settings};
use crate::mesh::Point;
use crate::parallel::World;
use crate::vector::{dot, unit};

/// Unit normals that differ by less than this are the same.
pub const SAME_DIRECTION: f64 = 1e-6;
/// A wall is at rest if its given speed is round-off, as that of an exact solution may be.
const AT_REST: f64 = 1e-12;

pub struct WallLoads {
    /// The viscous force and the pressure on each boundary face, as [`Flow::boundary_loads`] sets them.
    pub loads: Field,
    /// Whether no wall moves.
    pub are_at_rest: bool,
    dimension: usize,
    /// This rank's nodes on the walls.
    pub nodes: Vec<SurfaceNode>,
    /// The area of the walls of all ranks.
    area: f64,
    world: World,
}

impl WallLoads {
    pub fn new(space: &Space, settings: &Settings) -> Self {
        let velocity = |boundary: usize| match &settings.boundaries[boundary] {
            Condition::Wall(velocity) => Some(velocity),
            _ => None,
        };
        let nodes = surface::nodes(space, |boundary| velocity(boundary).is_some());
        let node_is_at_rest = |node: &SurfaceNode| {
            velocity(node.boundary).is_some_and(|given| is_at_rest(given, node.position, settings.time.end))
        };
        Self {
            loads: surface::zero_loads(space),
            are_at_rest: !space.world().any(!nodes.iter().all(node_is_at_rest)),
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
}

/// The component of the viscous force `friction` along the tangent that points downstream.
pub fn wall_shear(node: &SurfaceNode, friction: Point) -> f64 {
    dot(tangent(node.normal), friction)
}

/// Whether a wall's given velocity vanishes, at sample times that have no common period.
fn is_at_rest(velocity: &[Function], position: Point, end: f64) -> bool {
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
