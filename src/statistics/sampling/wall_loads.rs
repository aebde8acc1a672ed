//! Friction and pressure on the walls of any mesh.

use bytemuck::{Pod, Zeroable, cast_slice_mut};

use super::surface::{self, SurfaceNode};
use crate::dg::Field;
use crate::flow::{Condition, Flow, FlowFrame, SAME_DIRECTION, vector_at};
use crate::mesh::Point;
use crate::parallel::Reduction;
use crate::statistics::geometry::Section;
use crate::vector::{dot, norm, subtract_scaled, unit};

/// A wall is at rest if its given speed is below this fraction of the flow's, as that of an exact solution may be.
const AT_REST: f64 = 1e-12;

/// The nodes of one boundary that are on one side of a [`Section`].
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct WallPart {
    pub area: f64,
    /// The latest streamwise viscous force.
    force: f64,
}

impl WallPart {
    pub fn stress(&self) -> f64 {
        self.force / self.area
    }
}

pub struct WallLoads {
    /// The viscous force and the pressure on each boundary face, as [`Flow::boundary_loads`] sets them.
    pub loads: Field,
    /// Whether no wall moves.
    pub are_at_rest: bool,
    /// This rank's nodes on the walls.
    pub nodes: Vec<SurfaceNode>,
    /// For each of them, its part, and the unit tangent that points downstream.
    placements: Vec<(usize, Point)>,
    /// Over all ranks. The part of a boundary on a side is at `2 * boundary + side`.
    pub parts: Vec<WallPart>,
    /// The area of the walls of all ranks.
    pub area: f64,
    dimension: usize,
    /// The step that `loads` belong to.
    step: Option<u64>,
}

impl WallLoads {
    pub fn new(flow: &Flow, section: Option<&Section>) -> Self {
        let (space, settings) = (&*flow.space, &flow.settings);
        let nodes = surface::nodes(space, |boundary| settings.is_wall(boundary));
        // These times have no common period.
        let times =
            [0.0, std::f64::consts::FRAC_1_PI, std::f64::consts::FRAC_1_SQRT_2, 1.0].map(|at| at * settings.time.end);
        let moves = |node: &SurfaceNode| {
            matches!(&settings.boundaries[node.boundary], Condition::Wall(given)
                if times.iter().any(|&time| norm(vector_at(given, node.position, time)) > AT_REST * flow.measures.max_speed))
        };
        let side = |node: &SurfaceNode| section.map_or(0, |section| section.side(node.position, node.normal));
        let mut walls = Self {
            loads: surface::zero_loads(space),
            are_at_rest: !space.world().any(nodes.iter().any(moves)),
            placements: nodes
                .iter()
                .map(|node| (2 * node.boundary + side(node), tangent(&flow.frame, node.normal)))
                .collect(),
            parts: vec![WallPart::default(); 2 * space.mesh.boundaries.len()],
            area: space.world().sum(nodes.iter().map(|node| node.area).sum()),
            dimension: space.dimension(),
            step: None,
            nodes,
        };
        walls.add_up(flow);
        walls
    }

    /// Brings `loads` and `parts` up to date.
    pub fn measure(&mut self, flow: &mut Flow) {
        if !self.parts.is_empty() && self.step.replace(flow.state.step) != Some(flow.state.step) {
            flow.boundary_loads(&mut self.loads);
            self.add_up(flow);
        }
    }

    fn add_up(&mut self, flow: &Flow) {
        self.parts.fill(WallPart::default());
        for (at, node) in self.nodes.iter().enumerate() {
            let (shear, part) = (self.shear(at, &self.loads), self.placements[at].0);
            self.parts[part].area += node.area;
            self.parts[part].force += node.area * shear;
        }
        flow.space.world().reduce(Reduction::Sum(cast_slice_mut(&mut self.parts)));
    }

    /// The viscous force of some `loads` at one of `nodes`, along the tangent that points downstream.
    pub fn shear(&self, node: usize, loads: &Field) -> f64 {
        dot(self.placements[node].1, self.nodes[node].load(self.dimension, loads).0)
    }

    /// The latest streamwise stress, averaged over all walls.
    pub fn mean_stress(&self) -> f64 {
        self.parts.iter().map(|part| part.force).sum::<f64>() / self.area
    }

    /// The same over one boundary. It is zero on one that is no wall.
    pub fn stress_of(&self, boundary: usize) -> f64 {
        let [first, second] = [0, 1].map(|side| self.parts[2 * boundary + side]);
        (first.force + second.force) / (first.area + second.area).max(f64::MIN_POSITIVE)
    }
}

/// The unit tangent that points most nearly downstream, or along the frame's second axis on a wall that faces the flow.
pub fn tangent(frame: &FlowFrame, normal: Point) -> Point {
    let [first, second, _] = frame.0.map(|axis| subtract_scaled(axis, dot(axis, normal), normal));
    unit(if norm(first) < SAME_DIRECTION { second } else { first })
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn the_tangent_points_downstream_on_either_side_of_a_slope() {
        let frame = FlowFrame::CARTESIAN;
        for normal in [[0.6, -0.8, 0.0], [-0.6, 0.8, 0.0]] {
            assert_abs_diff_eq!(tangent(&frame, normal)[..], [0.8, 0.6, 0.0][..], epsilon = 1e-15);
        }
        assert_eq!(tangent(&frame, [-1.0, 0.0, 0.0]), [0.0, 1.0, 0.0]);
    }
}
