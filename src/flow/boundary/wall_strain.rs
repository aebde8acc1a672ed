//! The part of the viscous stress on a wall that the wall's own motion sets.
//!
//! The stress is ν (∇u + ∇uᵀ)·n, and the solver's flux is only ν ∂u/∂n. By continuity, the rest needs no derivative
//! across the wall: ν Σ [t (n·∂u/∂t) − n (t·∂u/∂t)], over two tangents t. On a spinning cylinder it is −ν Ω.

use super::nodes::{BoundaryNode, nodes};
use crate::dg::{Field, Function, Space};
use crate::flow::{Condition, Settings};
use crate::mesh::Point;
use crate::vector::{cross, difference, dot, subtract_scaled, unit};

/// The step of the central differences, over the shortest edge of the mesh.
const SPACING: f64 = 1e-3;

pub struct WallStrain {
    /// This rank's nodes on walls whose velocity is not constant, each with its stress if that is steady.
    nodes: Vec<(BoundaryNode, Option<Point>)>,
}

impl WallStrain {
    pub fn new(space: &Space, settings: &Settings) -> Self {
        let with_stress = |node: BoundaryNode| {
            let Condition::Wall(given) = &settings.boundaries[node.boundary] else { return None };
            if given.iter().all(|part| matches!(part, Function::Constant(_))) {
                return None;
            }
            let steady = (!given.iter().any(Function::is_unsteady)).then(|| stress(space, settings, &node, 0.0));
            Some((node, steady))
        };
        Self { nodes: nodes(space).into_iter().filter_map(with_stress).collect() }
    }

    /// Adds the stress to the first d quantities of each boundary face.
    pub fn add_to(&self, space: &Space, settings: &Settings, time: f64, loads: &mut Field) {
        for (node, steady) in &self.nodes {
            let stress = steady.unwrap_or_else(|| stress(space, settings, node, time));
            for (axis, &part) in stress[..space.dimension()].iter().enumerate() {
                loads.batch_mut(node.face)[axis * space.basis.face_points + node.point][node.lane] += part;
            }
        }
    }
}

fn stress(space: &Space, settings: &Settings, node: &BoundaryNode, time: f64) -> Point {
    let Condition::Wall(given) = &settings.boundaries[node.boundary] else { return [0.0; 3] };
    let (inward, spacing) = (unit(node.normal).map(|part| -part), SPACING * space.measures.shortest_edge);
    // An axis that is far from the normal. In 2D it is z, so the first tangent lies in the plane.
    let first = unit(cross(inward, if inward[2].abs() < 0.5 { [0.0, 0.0, 1.0] } else { [1.0, 0.0, 0.0] }));
    let mut sum = [0.0; 3];
    for tangent in [first, cross(inward, first)].into_iter().take(space.dimension() - 1) {
        let [ahead, behind] = [-spacing, spacing].map(|offset| {
            BoundaryNode { position: subtract_scaled(node.position, offset, tangent), ..*node }.value(given, time)
        });
        let derivative = difference(ahead, behind).map(|part| part * settings.viscosity / (2.0 * spacing));
        sum =
            subtract_scaled(subtract_scaled(sum, -dot(inward, derivative), tangent), dot(tangent, derivative), inward);
    }
    // The velocity need not be defined off a curved wall.
    sum.map(|part| if part.is_finite() { part } else { 0.0 })
}
