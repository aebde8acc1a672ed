//! The conditions of a flow, as mirror rules and data for the velocity and the pressure (Krank 2019, eq. 3.7).

use super::{Condition, Exact, Settings};
use crate::dg::{BoundaryData, Field, Function, Rule, Space};
use crate::mesh::Point;

/// A node of a boundary face, in one lane.
#[derive(Clone, Debug)]
struct Node {
    face: usize,
    lane: usize,
    point: usize,
    boundary: usize,
    position: Point,
    /// The outward normal times the area element.
    normal: Point,
}

#[derive(Debug)]
pub struct Boundaries {
    pub velocity_rules: Vec<Rule>,
    pub pressure_rules: Vec<Rule>,
    pub velocity: BoundaryData,
    /// `velocity` before the latest updates, newest first.
    pub earlier_velocities: Vec<BoundaryData>,
    pub pressure: BoundaryData,
    /// The largest given speed.
    pub top_speed: f64,
    /// The largest magnitude of a given pressure.
    pub top_pressure: f64,
    conditions: Vec<Condition>,
    exact: Option<Exact>,
    /// The spacing of the differences that give an exact solution's slope.
    spacing: f64,
    /// Those whose data change with time.
    unsteady: Vec<Node>,
}

impl Boundaries {
    /// The data at time zero. With `slip`, walls are planes of symmetry.
    pub fn new(space: &Space, settings: &Settings, slip: bool, shortest_edge: f64) -> Self {
        let keep = |condition: &Condition| match condition {
            Condition::Wall(_) if slip => Condition::Symmetry,
            other => other.clone(),
        };
        let conditions: Vec<Condition> = settings.boundaries.iter().map(keep).collect();
        let rules = conditions.iter().map(|condition| match condition {
            Condition::Wall(_) | Condition::Velocity(_) => (Rule::Dirichlet, Rule::Neumann),
            Condition::Outflow(_) => (Rule::Neumann, Rule::Dirichlet),
            Condition::Symmetry => (Rule::Reflect, Rule::Neumann),
        });
        let (velocity_rules, pressure_rules) = rules.unzip();
        let zeros =
            |quantities: usize| Field::zeros(space.layout.boundary_faces.len(), quantities * space.basis.face_points);
        let mut boundaries = Self {
            velocity_rules,
            pressure_rules,
            velocity: zeros(2 * space.dimension()),
            earlier_velocities: vec![zeros(2 * space.dimension()); settings.time.order],
            pressure: zeros(2),
            top_speed: 0.0,
            top_pressure: 0.0,
            conditions,
            exact: settings.exact.clone(),
            spacing: shortest_edge / 64.0,
            unsteady: nodes(space),
        };
        boundaries.update(space, 0.0);
        let changes = |condition: &Condition| match condition {
            Condition::Wall(velocity) | Condition::Velocity(velocity) => velocity.iter().any(Function::is_unsteady),
            Condition::Outflow(pressure) => {
                settings.exact.iter().flat_map(|exact| &exact.velocity).chain([pressure]).any(Function::is_unsteady)
            }
            Condition::Symmetry => false,
        };
        boundaries.unsteady.retain(|node| changes(&boundaries.conditions[node.boundary]));
        boundaries
    }

    /// Whether a boundary fixes the level of the pressure.
    pub fn fixes_pressure(&self) -> bool {
        self.pressure_rules.contains(&Rule::Dirichlet)
    }

    pub fn update(&mut self, space: &Space, time: f64) {
        let (dimension, face_points) = (space.dimension(), space.basis.face_points);
        self.earlier_velocities.rotate_right(1);
        self.earlier_velocities[0].copy_from_slice(&self.velocity);
        for node in &self.unsteady {
            let velocity = self.velocity.batch_mut(node.face);
            let mut set =
                |quantity: usize, value: f64| velocity[quantity * face_points + node.point][node.lane] = value;
            match &self.conditions[node.boundary] {
                Condition::Wall(given) | Condition::Velocity(given) => {
                    for (component, function) in given.iter().enumerate() {
                        let value = function.at(node.position, time);
                        self.top_speed = self.top_speed.max(value.abs());
                        set(component, value);
                    }
                }
                Condition::Outflow(given) => {
                    let value = given.at(node.position, time);
                    self.top_pressure = self.top_pressure.max(value.abs());
                    self.pressure.batch_mut(node.face)[node.point][node.lane] = value;
                    for (component, function) in self.exact.iter().flat_map(|exact| &exact.velocity).enumerate() {
                        set(dimension + component, -normal_slope(function, node, time, self.spacing));
                    }
                }
                Condition::Symmetry => {}
            }
        }
    }
}

fn nodes(space: &Space) -> Vec<Node> {
    let mut nodes = Vec::new();
    for (face, entry) in space.layout.boundary_faces.iter().enumerate() {
        let normals = space.geometry.nodal.normals.group(entry.batch * space.layout.faces + entry.face);
        for (lane, boundary) in entry.lanes() {
            nodes.extend(space.face_positions(entry, lane).into_iter().enumerate().map(|(point, position)| {
                let normal = std::array::from_fn(|axis| normals.row(point).get(axis).map_or(0.0, |pack| pack[lane]));
                Node { face, lane, point, boundary, position, normal }
            }));
        }
    }
    nodes
}

/// ∂f/∂n times the area element, by central differences of sixth order.
fn normal_slope(function: &Function, node: &Node, time: f64, spacing: f64) -> f64 {
    let scale = spacing / node.normal.iter().fold(0.0, |length, component| component.hypot(length));
    let at = |offset: f64| {
        function.at(std::array::from_fn(|axis| node.position[axis] + offset * scale * node.normal[axis]), time)
    };
    [(1.0, 45.0), (2.0, -9.0), (3.0, 1.0)]
        .iter()
        .map(|&(offset, weight)| weight * (at(offset) - at(-offset)))
        .sum::<f64>()
        / (60.0 * scale)
}
