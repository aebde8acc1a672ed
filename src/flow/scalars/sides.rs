//! The scalars' boundaries: their data for the DG field, and what passes them.

use super::Carried;
use super::wall_function::WallFunction;
use crate::dg::{BoundaryKind, Field, Space};
use crate::flow::boundaries::{Node, nodes};
use crate::flow::{Closure, Scalar, ScalarCondition, Settings};

pub struct Sides {
    nodes: Vec<Node>,
    /// For each boundary.
    is_wall: Vec<bool>,
    walls: Walls,
}

/// What finds the flux through the walls.
enum Walls {
    Resolved,
    /// The closure, and nothing passes in the DG field.
    Carrier,
    Law(WallFunction),
}

impl Sides {
    pub fn new(space: &Space, settings: &Settings, closure: &mut dyn Closure) -> Self {
        let nodes = nodes(space);
        let walls = if closure.carrier().is_some() {
            Walls::Carrier
        } else if closure.owns_walls() || closure.enriches() {
            Walls::Law(WallFunction::new(space, settings.viscosity, &nodes))
        } else {
            Walls::Resolved
        };
        Self { nodes, is_wall: (0..settings.boundaries.len()).map(|index| settings.is_wall(index)).collect(), walls }
    }

    fn is_modelled(&self, boundary: usize) -> bool {
        self.is_wall[boundary] && !matches!(self.walls, Walls::Resolved)
    }

    fn is_held(&self, scalar: &Scalar, boundary: usize) -> bool {
        matches!(scalar.boundaries[boundary], ScalarCondition::Value(_)) && !self.is_modelled(boundary)
    }

    pub fn rules(&self, scalar: &Scalar) -> Vec<BoundaryKind> {
        let rule =
            |boundary| if self.is_held(scalar, boundary) { BoundaryKind::Dirichlet } else { BoundaryKind::Neumann };
        (0..self.is_wall.len()).map(rule).collect()
    }

    /// Sets what is given at `time`. Returns its largest magnitude on this rank, and its largest change.
    pub fn sample(&self, carried: &mut Carried, time: f64) -> [f64; 2] {
        self.nodes.iter().fold([0.0f64; 2], |[size, change], node| {
            let new = carried.settings.boundaries[node.boundary].function().at(node.position, time);
            let old = std::mem::replace(&mut carried.given.batch_mut(node.face)[node.point][node.lane], new);
            [size.max(new.abs()), change.max((new - old).abs())]
        })
    }

    /// Takes in the closure's latest friction.
    pub fn follow(&mut self, closure: &mut dyn Closure) {
        if let Walls::Law(law) = &mut self.walls {
            closure.wall_stress(&mut law.stress);
        }
    }

    /// Sets the data for a step.
    pub fn impose(&self, space: &Space, carried: &mut Carried) {
        let count = space.basis.face_points;
        for (index, node) in self.nodes.iter().enumerate() {
            let given = carried.given.batch(node.face)[node.point][node.lane];
            let (quantity, datum) = match &self.walls {
                _ if self.is_held(&carried.settings, node.boundary) => (0, given),
                Walls::Carrier if self.is_wall[node.boundary] => continue,
                Walls::Law(law) if self.is_wall[node.boundary] => {
                    let (flux, value) = law.at(space, index, node, carried, given);
                    let walls = carried.walls.batch_mut(node.face);
                    (walls[node.point][node.lane], walls[count + node.point][node.lane]) = (flux, value);
                    (1, -flux * node.area() / carried.settings.diffusivity)
                }
                _ => (1, -given * node.area() / carried.settings.diffusivity),
            };
            carried.transport.boundary.batch_mut(node.face)[quantity * count + node.point][node.lane] = datum;
        }
    }

    /// Sets the flux and the value wherever the DG field decides them.
    pub fn measure(&self, space: &Space, carried: &mut Carried) {
        if (0..self.is_wall.len()).all(|boundary| self.is_modelled(boundary)) {
            return;
        }
        let Carried { settings, walls, given, transport, .. } = carried;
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
        let part = |node: &Node| walls.batch(node.face)[node.point][node.lane] * node.area() * node.weight;
        space.world().sum(self.nodes.iter().filter(|node| self.is_wall[node.boundary]).map(part).sum())
    }
}
