//! Friction and pressure on the walls of any mesh.

use std::array;

use super::exchange::ScalarFluxes;
use super::listing::{ResultTable, TableKind};
use super::surface::{self, SurfaceNode};
use crate::dg::{Field, Function, Space};
use crate::flow::{Condition, Flow, Settings};
use crate::mesh::Point;
use crate::parallel::World;
use crate::vector::{dot, unit};

/// Nodes share a coordinate if they differ by less than this share of the mesh's extent along it.
const SAME_PLACE: f64 = 1e-9;
/// Unit normals that differ by less than this are the same.
const SAME_DIRECTION: f64 = 1e-6;
/// A wall is at rest if its given speed is round-off, as that of an exact solution may be.
const AT_REST: f64 = 1e-12;

pub struct WallLoads {
    /// The latest of [`Flow::boundary_loads`].
    pub loads: Field,
    /// Whether no wall moves.
    pub rest: bool,
    dimension: usize,
    /// This rank's.
    pub nodes: Vec<SurfaceNode>,
    /// Of the walls of all ranks.
    area: f64,
    world: World,
}

/// A node with its load, as ranks send it: the boundary, x, y, the normal, the area, and two values.
type WallSample = [f64; 9];

impl WallLoads {
    pub fn new(space: &Space, settings: &Settings) -> Self {
        let velocity = |boundary: usize| match &settings.boundaries[boundary] {
            Condition::Wall(velocity) => Some(velocity),
            _ => None,
        };
        let nodes = surface::nodes(space, |boundary| velocity(boundary).is_some());
        let node_rests = |node: &SurfaceNode| {
            velocity(node.boundary).is_some_and(|given| rests(given, node.position, settings.time.end))
        };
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
    pub fn shear(&self, node: &SurfaceNode, loads: &Field) -> f64 {
        dot(tangent(node.normal), node.load(self.dimension, loads).0)
    }

    /// From integrals over this duration: the coefficients of the loads, on the dynamic pressure of `speed`, and the flux and
    /// the value of each scalar. Only the root gets any rows.
    pub fn listing(
        &self,
        space: &Space,
        loads: &Field,
        scalars: &[ScalarFluxes],
        duration: f64,
        speed: f64,
    ) -> ResultTable {
        let coefficients = |node: &SurfaceNode| {
            [self.shear(node, loads), node.load(self.dimension, loads).1]
                .map(|load| load / duration / (0.5 * speed * speed))
        };
        let rows = self.stations(space, coefficients).into_iter();
        let rows = rows.map(|(boundary, numbers)| (vec![space.mesh.boundaries[boundary].clone()], numbers.to_vec()));
        let mut listing = ResultTable::named(TableKind::Wall, &["boundary", "x", "y", "cf", "cp"], rows);
        for scalar in scalars {
            listing.columns.extend(["flux", "value"].map(|part| format!("{}_{part}", scalar.name)));
            let stations = self.stations(space, |node| node.pair(&scalar.faces).map(|integral| integral / duration));
            listing.rows.iter_mut().zip(stations).for_each(|((_, row), (_, numbers))| row.extend(&numbers[2..]));
        }
        listing
    }

    /// The boundary, x, y, and the means of two values over the nodes of one wall that share x, y and the normal.
    fn stations(&self, space: &Space, values: impl Fn(&SurfaceNode) -> [f64; 2]) -> Vec<(usize, [f64; 4])> {
        let tolerances = [0, 1].map(|axis| {
            let along = || space.mesh.nodes.iter().map(|node| node[axis]);
            SAME_PLACE * (along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min))
        });
        let sample = |node: &SurfaceNode| {
            let ([first, second], [x, y, _], [a, b, c]) = (values(node), node.position, node.normal);
            [node.boundary as f64, x, y, a, b, c, node.area, first, second]
        };
        let samples: Vec<WallSample> = self.world.gather(&self.nodes.iter().map(sample).collect::<Vec<_>>());
        let station = |samples: Vec<WallSample>| {
            let ([boundary, x, y, ..], area) = (samples[0], samples.iter().map(|sample| sample[6]).sum::<f64>());
            let mean = |at: usize| samples.iter().map(|sample| sample[6] * sample[at]).sum::<f64>() / area;
            (boundary as usize, [x, y, mean(7), mean(8)])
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
fn split(groups: Vec<Vec<WallSample>>, key: impl Fn(&WallSample) -> f64, tolerance: f64) -> Vec<Vec<WallSample>> {
    let mut parts = Vec::new();
    for mut group in groups {
        group.sort_by(|a, b| key(a).total_cmp(&key(b)));
        parts.extend(group.chunk_by(|a, b| key(b) - key(a) <= tolerance).map(<[WallSample]>::to_vec));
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
