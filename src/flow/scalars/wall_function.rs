//! The flux through a wall whose layer the DG field does not resolve, from Kader's law at the top of the first cell.

use super::scalar::TransportedScalar;
use crate::dg::{BoundaryFace, Field, Space};
use crate::flow::ScalarCondition;
use crate::flow::boundary::BoundaryNode;

pub struct WallFunction {
    viscosity: f64,
    /// For each boundary node, the thickness of its cell.
    heights: Vec<f64>,
    /// τ_w on each boundary face.
    pub stress: Field,
}

impl WallFunction {
    pub fn new(space: &Space, viscosity: f64, nodes: &[BoundaryNode]) -> Self {
        let (faces, mut heights) = (&space.layout.boundary_faces, Vec::new());
        for nodes in nodes.chunks_exact(space.basis.face_points) {
            let own = &faces[nodes[0].face];
            let tops = space.face_positions(&BoundaryFace { face: own.face ^ 1, ..own.clone() }, nodes[0].lane);
            heights.extend(nodes.iter().zip(tops).map(|(node, top)| {
                (0..3).map(|axis| (node.position[axis] - top[axis]) * node.normal[axis]).sum::<f64>().abs()
                    / node.area()
            }));
        }
        Self { viscosity, heights, stress: Field::zeros(faces.len(), space.dimension() * space.basis.face_points) }
    }

    /// The flux and the value at the node of this index, where one of them is `given`.
    pub fn at(
        &self,
        space: &Space,
        index: usize,
        node: &BoundaryNode,
        scalar: &TransportedScalar,
        given: f64,
    ) -> (f64, f64) {
        let components = self.stress.batch(node.face)[node.point..].iter().step_by(space.basis.face_points);
        let friction = components.fold(0.0, |length, part| part[node.lane].hypot(length)).sqrt();
        let (height, diffusivity) = (self.heights[index], scalar.settings.diffusivity);
        let ratio = kader_ratio(height * friction / self.viscosity, self.viscosity / diffusivity);
        let (resistance, top) = (ratio * height / diffusivity, node.trace(space, scalar.values(), true));
        match scalar.settings.boundaries[node.boundary] {
            ScalarCondition::Value(_) => ((given - top) / resistance, given),
            ScalarCondition::Flux(_) => (given, top + given * resistance),
        }
    }
}

/// θ⁺ / (Pr y⁺), by the inner law of Kader (1981), Int. J. Heat Mass Transfer 24, 1541.
fn kader_ratio(y: f64, prandtl: f64) -> f64 {
    let blend = 0.01 * (prandtl * y).powi(4) / (1.0 + 5.0 * prandtl.powi(3) * y);
    let logarithmic = 2.12 * (prandtl * (1.0 + y)).ln() + (3.85 * prandtl.cbrt() - 1.3).powi(2);
    (-blend).exp() + if blend > 0.0 { logarithmic / (prandtl * y) * (-blend.recip()).exp() } else { 0.0 }
}
