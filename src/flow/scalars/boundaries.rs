//! The boundary conditions of the scalars, and the fluxes through the boundaries.

use super::scalar::TransportedScalar;
use super::wall_function::WallFunction;
use crate::dg::{BoundaryKind, Field, Space};
use crate::flow::boundary::{BoundaryNode, nodes};
use crate::flow::{Closure, ScalarCondition, ScalarSettings, Settings};

pub struct ScalarBoundaries {
    nodes: Vec<BoundaryNode>,
    /// Whether each of the mesh's boundaries is a wall.
    is_wall: Vec<bool>,
    walls: WallFluxSource,
}

/// What finds the flux through the walls.
enum WallFluxSource {
    /// The gradient of the DG field.
    Resolved,
    /// The closure. The DG field sees insulated walls.
    ScalarClosure,
    /// A wall function, from the closure's wall stress.
    Law(WallFunction),
}

impl ScalarBoundaries {
    pub fn new(space: &Space, settings: &Settings, closure: &mut Closure) -> Self {
        let nodes = nodes(space);
        let walls = if closure.scalar_closure().is_some() {
            WallFluxSource::ScalarClosure
        } else if closure.wall_model().is_some() {
            WallFluxSource::Law(WallFunction::new(space, settings.viscosity, &nodes))
        } else {
            WallFluxSource::Resolved
        };
        Self { nodes, is_wall: (0..settings.boundaries.len()).map(|index| settings.is_wall(index)).collect(), walls }
    }

    fn is_modelled(&self, boundary: usize) -> bool {
        self.is_wall[boundary] && !matches!(self.walls, WallFluxSource::Resolved)
    }

    fn is_dirichlet(&self, scalar: &ScalarSettings, boundary: usize) -> bool {
        matches!(scalar.boundaries[boundary], ScalarCondition::Value(_)) && !self.is_modelled(boundary)
    }

    pub fn boundary_kinds(&self, scalar: &ScalarSettings) -> Vec<BoundaryKind> {
        let kind = |boundary| {
            if self.is_dirichlet(scalar, boundary) { BoundaryKind::Dirichlet } else { BoundaryKind::Neumann }
        };
        (0..self.is_wall.len()).map(kind).collect()
    }

    /// Evaluates the boundary values at `time`. Returns their largest magnitude on this rank, and their largest change.
    pub fn sample(&self, scalar: &mut TransportedScalar, time: f64) -> [f64; 2] {
        self.nodes.iter().fold([0.0f64; 2], |[size, change], node| {
            let new = scalar.settings.boundaries[node.boundary].function().at(node.position, time);
            let old = std::mem::replace(&mut scalar.given.batch_mut(node.face)[node.point][node.lane], new);
            [size.max(new.abs()), change.max((new - old).abs())]
        })
    }

    /// Gives the wall function the closure's latest τ_w.
    pub fn update_wall_stress(&mut self, closure: &mut Closure) {
        if let (WallFluxSource::Law(law), Some(model)) = (&mut self.walls, closure.wall_model()) {
            model.wall_stress(&mut law.stress);
        }
    }

    /// Sets the Dirichlet or Neumann data of the DG field for a step.
    pub fn impose(&self, space: &Space, scalar: &mut TransportedScalar) {
        let count = space.basis.face_points;
        for (index, node) in self.nodes.iter().enumerate() {
            let given = scalar.given.batch(node.face)[node.point][node.lane];
            let (quantity, datum) = match &self.walls {
                _ if self.is_dirichlet(&scalar.settings, node.boundary) => (0, given),
                WallFluxSource::ScalarClosure if self.is_wall[node.boundary] => continue,
                WallFluxSource::Law(law) if self.is_wall[node.boundary] => {
                    let (flux, value) = law.at(space, index, node, scalar, given);
                    let walls = scalar.walls.batch_mut(node.face);
                    (walls[node.point][node.lane], walls[count + node.point][node.lane]) = (flux, value);
                    (1, -flux * node.area() / scalar.settings.diffusivity)
                }
                _ => (1, -given * node.area() / scalar.settings.diffusivity),
            };
            scalar.transport.boundary.batch_mut(node.face)[quantity * count + node.point][node.lane] = datum;
        }
    }

    /// Sets the flux and the value wherever the DG field decides them.
    pub fn measure(&self, space: &Space, scalar: &mut TransportedScalar) {
        if (0..self.is_wall.len()).all(|boundary| self.is_modelled(boundary)) {
            return;
        }
        let TransportedScalar { settings, walls, given, transport, .. } = scalar;
        let count = space.basis.face_points;
        transport.find_boundary_fluxes(settings.diffusivity);
        for node in self.nodes.iter().filter(|node| !self.is_modelled(node.boundary)) {
            let given = given.batch(node.face)[node.point][node.lane];
            let (flux, value) = match settings.boundaries[node.boundary] {
                ScalarCondition::Value(_) => (transport.fluxes.batch(node.face)[node.point][node.lane], given),
                ScalarCondition::Flux(_) => (given, node.trace(space, transport.scalar(), false)),
            };
            let walls = walls.batch_mut(node.face);
            (walls[node.point][node.lane], walls[count + node.point][node.lane]) = (flux, value);
        }
    }

    /// The integral of the flux over all walls.
    pub fn wall_inflow(&self, space: &Space, walls: &Field) -> f64 {
        let part = |node: &BoundaryNode| walls.batch(node.face)[node.point][node.lane] * node.area() * node.weight;
        space.world().sum(self.nodes.iter().filter(|node| self.is_wall[node.boundary]).map(part).sum())
    }
}
