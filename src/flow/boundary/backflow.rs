//! The velocity of the fluid that enters through a boundary with a given pressure.
//!
//! Convection needs one there: without it, that fluid would feed on its own energy and blow up. It is the velocity that
//! the case gives, or else rest. But a boundary that lets in over twice what it lets out is an inlet. There the fluid
//! enters along the normal, at the mean speed across the first cell, which leaves a developed flow as it is.

use super::nodes::{BoundaryNode, nodes};
use crate::dg::{BoundaryData, Field, Function, Space};
use crate::flow::{Condition, Settings};
use crate::mesh::Point;

/// The flow in over the flow out, above which a boundary is an inlet.
const INLET_RATIO: f64 = 2.0;

pub struct Backflow {
    sides: Vec<OpenSide>,
    data: BoundaryData,
}

/// A boundary with a given pressure, and this rank's nodes on it.
struct OpenSide {
    given: Option<Vec<Function>>,
    nodes: Vec<BoundaryNode>,
}

impl Backflow {
    pub fn new(space: &Space, settings: &Settings) -> Self {
        let (nodes, exact) = (nodes(space), settings.exact.as_ref().map(|exact| &exact.velocity));
        let side = |boundary: usize| {
            let given = settings.backflow.iter().find(|given| given.boundary == boundary);
            OpenSide {
                given: given.map(|given| &given.velocity).or(exact).cloned(),
                nodes: nodes.iter().filter(|node| node.boundary == boundary).cloned().collect(),
            }
        };
        let is_open = |&boundary: &usize| matches!(settings.boundaries[boundary], Condition::Outflow(_));
        let sides: Vec<_> = (0..settings.boundaries.len()).filter(is_open).map(side).collect();
        let faces = if sides.is_empty() { 0 } else { space.layout.boundary_faces.len() };
        Self { sides, data: Field::zeros(faces, 2 * space.dimension() * space.basis.face_points) }
    }

    /// The boundary data for convection by `velocity`: the `given` ones, with the entering velocity on open sides.
    pub fn complete<'a>(
        &'a mut self,
        space: &Space,
        velocity: &Field,
        time: f64,
        given: &'a BoundaryData,
    ) -> &'a BoundaryData {
        if self.sides.is_empty() {
            return given;
        }
        self.data.copy_from_slice(given);
        for side in &self.sides {
            let is_inlet = side.given.is_none() && side.is_inlet(space, velocity);
            for node in &side.nodes {
                let entering = match &side.given {
                    Some(given) => node.value(given, time),
                    None if is_inlet => node.normal_part(mean_behind(space, node, velocity)),
                    None => [0.0; 3],
                };
                for (axis, &part) in entering[..space.dimension()].iter().enumerate() {
                    self.data.batch_mut(node.face)[axis * space.basis.face_points + node.point][node.lane] = part;
                }
            }
        }
        &self.data
    }
}

impl OpenSide {
    fn is_inlet(&self, space: &Space, velocity: &Field) -> bool {
        let mut flows = [0.0; 3];
        for node in &self.nodes {
            flows.iter_mut().zip(node.flows(mean_behind(space, node, velocity))).for_each(|(sum, flow)| *sum += flow);
        }
        let [inward, outward, _] = space.world().sums(flows);
        inward > INLET_RATIO * outward
    }
}

/// The mean velocity along the line of nodes that runs from a boundary node through its cell.
fn mean_behind(space: &Space, node: &BoundaryNode, velocity: &Field) -> Point {
    let (basis, face, mut mean) = (&space.basis, &space.layout.boundary_faces[node.face], [0.0; 3]);
    for (sum, component) in mean.iter_mut().zip(velocity.batch(face.batch).chunks_exact(basis.points)) {
        let line = basis.normal_line(face.face, node.point).into_iter().zip(&basis.rule.weights);
        *sum = line.map(|(at, weight)| component[at][node.lane] * weight).sum();
    }
    mean
}
