//! The boundary values of the velocity and the pressure, as functions of time (Krank 2019, eq. 3.7).

use std::mem::replace;

use super::inflow_means::InflowMeans;
use super::nodes::{BoundaryNode, nodes};
use super::turbulence::Fluctuations;
use crate::archive::Archive;
use crate::dg::{BoundaryData, BoundaryKind, Field, Function, Space};
use crate::flow::{Condition, Exact, InflowTurbulence, Settings};
use crate::mesh::Point;

/// The fraction by which the flows in and out may differ, as those of a profile on a coarse mesh do.
const MAX_IMBALANCE: f64 = 0.02;
/// The fraction of a wall's own motion that may cross it, as on a circle drawn with straight cells.
const MAX_LEAK: f64 = 1e-3;
/// The fraction of the pressure's level that round-off may turn into differences of pressure.
const PRESSURE_ROUND_OFF: f64 = 1e-12;

/// The kind of condition on each boundary, and the values that it gives at the present time.
#[derive(Debug)]
pub struct Boundaries {
    pub velocity_kinds: Vec<BoundaryKind>,
    pub pressure_kinds: Vec<BoundaryKind>,
    pub velocity: BoundaryData,
    /// `velocity` before the latest updates, newest first.
    pub earlier_velocities: Vec<BoundaryData>,
    pub pressure: BoundaryData,
    /// The largest given speed.
    pub max_speed: f64,
    /// The level of the given pressures, which drives nothing: of their range at time zero, the value nearest to zero.
    pub pressure_level: f64,
    /// The largest difference of a given pressure from that level.
    pub max_pressure: f64,
    /// The largest change of a given value in the last update, over the largest such value so far.
    ///
    /// Turbulence does not count: it moves with the flow, so the CFL number resolves it.
    pub change: f64,
    /// Over the boundaries with a given velocity: the flow rate in, that out, and ∫ |u| dA.
    flows: [f64; 3],
    /// The part of `flows` that does not change with time.
    steady_flows: [f64; 3],
    conditions: Vec<Condition>,
    inflow_means: InflowMeans,
    fluctuations: Vec<Fluctuations>,
    exact: Option<Exact>,
    /// The step of the finite differences that give an exact solution's normal derivative at an outflow.
    spacing: f64,
    /// This rank's nodes whose data change with time; `None` if no rank has any.
    unsteady: Option<Vec<BoundaryNode>>,
}

impl Boundaries {
    /// The values at time zero. With `slip`, a wall gives only the normal part of its velocity, and no shear.
    pub fn new(space: &Space, settings: &Settings, slip: bool, shortest_edge: f64) -> Self {
        let kinds = |condition: &Condition| match condition {
            Condition::Wall(_) if slip => Condition::Symmetry.boundary_kinds(),
            other => other.boundary_kinds(),
        };
        let conditions = settings.boundaries.clone();
        let (velocity_kinds, pressure_kinds) = conditions.iter().map(kinds).unzip();
        let zeros =
            |quantities: usize| Field::zeros(space.layout.boundary_faces.len(), quantities * space.basis.face_points);
        let nodes = nodes(space);
        let fluctuations = |turbulence: &InflowTurbulence| match &conditions[turbulence.boundary] {
            Condition::Velocity(mean) => Some(Fluctuations::new(space, turbulence, mean, &nodes)),
            _ => None,
        };
        let pressure_level = pressure_level(space, &conditions, &nodes);
        let mut boundaries = Self {
            velocity_kinds,
            pressure_kinds,
            velocity: zeros(2 * space.dimension()),
            earlier_velocities: vec![zeros(2 * space.dimension()); settings.time.order],
            pressure: zeros(2),
            max_speed: 0.0,
            pressure_level,
            max_pressure: PRESSURE_ROUND_OFF * pressure_level.abs(),
            change: 0.0,
            flows: [0.0; 3],
            steady_flows: [0.0; 3],
            fluctuations: settings.turbulence.iter().filter_map(fluctuations).collect(),
            inflow_means: if slip { InflowMeans::new(space, settings, &nodes) } else { InflowMeans::default() },
            conditions,
            exact: settings.exact.clone(),
            spacing: shortest_edge / 64.0,
            unsteady: None,
        };
        let changes = |condition: &Condition| match condition {
            Condition::Wall(velocity) | Condition::Velocity(velocity) => velocity.iter().any(Function::is_unsteady),
            Condition::Outflow(pressure) => {
                settings.exact.iter().flat_map(|exact| &exact.velocity).chain([pressure]).any(Function::is_unsteady)
            }
            Condition::Symmetry => false,
        };
        let varies: Vec<bool> = (boundaries.conditions.iter().enumerate())
            .map(|(boundary, condition)| changes(condition) || boundaries.is_turbulent(boundary))
            .collect();
        let (unsteady, steady): (Vec<_>, Vec<_>) = nodes.into_iter().partition(|node| varies[node.boundary]);
        boundaries.sample(space, &steady, 0.0, 0.0);
        boundaries.steady_flows = boundaries.flows;
        boundaries.sample(space, &unsteady, 0.0, 0.0);
        boundaries.add_turbulence(space, 0.0);
        (boundaries.change, boundaries.unsteady) = (0.0, varies.contains(&true).then_some(unsteady));
        boundaries
    }

    pub fn checkpoint(&mut self, space: &Space, archive: &mut Archive) {
        let faces = space.layout.boundary_numbers();
        archive.field("boundary.velocity", &faces, &mut self.velocity);
        archive.field("boundary.pressure", &faces, &mut self.pressure);
        for (age, data) in self.earlier_velocities.iter_mut().enumerate() {
            archive.field(&format!("boundary.earlier_velocity.{age}"), &faces, data);
        }
        archive.value("boundary.top_speed", &mut self.max_speed);
        archive.value("boundary.top_pressure", &mut self.max_pressure);
        archive.value("boundary.change", &mut self.change);
    }

    /// Whether a boundary fixes the level of the pressure.
    pub fn fixes_pressure(&self) -> bool {
        self.pressure_kinds.contains(&BoundaryKind::Dirichlet)
    }

    /// The flow rates in and out, if there is no outflow boundary and they differ by more than discretisation explains.
    pub fn imbalance(&self) -> Option<[f64; 2]> {
        let [inflow, outflow, scale] = self.flows;
        (!self.fixes_pressure() && (inflow - outflow).abs() > MAX_IMBALANCE * (inflow + outflow) + MAX_LEAK * scale)
            .then_some([inflow, outflow])
    }

    /// Moves the values on by `dt`, to `time`.
    pub fn update(&mut self, space: &Space, time: f64, dt: f64) {
        self.earlier_velocities.rotate_right(1);
        self.earlier_velocities[0].copy_from_slice(&self.velocity);
        if let Some(nodes) = self.unsteady.take() {
            self.sample(space, &nodes, time, dt);
            self.add_turbulence(space, time);
            self.unsteady = Some(nodes);
        }
    }

    fn is_turbulent(&self, boundary: usize) -> bool {
        self.fluctuations.iter().any(|fluctuations| fluctuations.boundary == boundary)
    }

    fn add_turbulence(&mut self, space: &Space, time: f64) {
        self.fluctuations.iter_mut().for_each(|fluctuations| fluctuations.add_to(space, time, &mut self.velocity));
    }

    /// Evaluates the given functions at these nodes, and updates the maxima, the flow rates and `change`.
    fn sample(&mut self, space: &Space, nodes: &[BoundaryNode], time: f64, dt: f64) {
        let (dimension, face_points) = (space.dimension(), space.basis.face_points);
        let (mut velocity_change, mut pressure_change, mut flows) = (0.0f64, 0.0f64, [0.0; 3]);
        for node in nodes {
            let is_turbulent = self.is_turbulent(node.boundary);
            let velocity = self.velocity.batch_mut(node.face);
            let mut set = |quantity: usize, value: f64| {
                replace(&mut velocity[quantity * face_points + node.point][node.lane], value)
            };
            match &self.conditions[node.boundary] {
                Condition::Wall(given) | Condition::Velocity(given) => {
                    let new = self.inflow_means.value(node, given, time);
                    let slips = self.velocity_kinds[node.boundary] == BoundaryKind::Reflect;
                    let imposed = if slips { node.normal_part(new) } else { new };
                    let stored: Point =
                        std::array::from_fn(|axis| if axis < dimension { set(axis, imposed[axis]) } else { 0.0 });
                    let old =
                        if is_turbulent || slips { self.inflow_means.value(node, given, time - dt) } else { stored };
                    flows.iter_mut().zip(node.flows(new)).for_each(|(total, flow)| *total += flow);
                    for (new, old) in new.into_iter().zip(old) {
                        (self.max_speed, velocity_change) =
                            (self.max_speed.max(new.abs()), velocity_change.max((new - old).abs()));
                    }
                }
                Condition::Outflow(given) => {
                    let new = given.at(node.position, time);
                    let old = replace(&mut self.pressure.batch_mut(node.face)[node.point][node.lane], new);
                    (self.max_pressure, pressure_change) = (
                        self.max_pressure.max((new - self.pressure_level).abs()),
                        pressure_change.max((new - old).abs()),
                    );
                    for (component, function) in self.exact.iter().flat_map(|exact| &exact.velocity).enumerate() {
                        set(dimension + component, -normal_derivative(function, node, time, self.spacing));
                    }
                }
                Condition::Symmetry => {}
            }
        }
        let flows = space.world().sums(flows);
        self.flows = std::array::from_fn(|kind| self.steady_flows[kind] + flows[kind]);
        [self.max_speed, self.max_pressure, velocity_change, pressure_change] =
            space.world().maxima([self.max_speed, self.max_pressure, velocity_change, pressure_change]);
        // Where there are no data, the quotient is NaN, which `max` passes over.
        self.change = (velocity_change / self.max_speed).max(pressure_change / self.max_pressure).max(0.0);
    }
}

/// See [`Boundaries::pressure_level`]. It is zero if no boundary gives a pressure.
fn pressure_level(space: &Space, conditions: &[Condition], nodes: &[BoundaryNode]) -> f64 {
    let given = nodes.iter().filter_map(|node| match &conditions[node.boundary] {
        Condition::Outflow(pressure) => Some(pressure.at(node.position, 0.0)),
        _ => None,
    });
    let own = given.fold([f64::MIN; 2], |[negated_min, max], pressure| [negated_min.max(-pressure), max.max(pressure)]);
    let [negated_min, max] = space.world().maxima(own);
    if -negated_min <= max { 0.0f64.clamp(-negated_min, max) } else { 0.0 }
}

/// ∂f/∂n times the area element, by central differences of sixth order.
fn normal_derivative(function: &Function, node: &BoundaryNode, time: f64, spacing: f64) -> f64 {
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
