//! The inflow's velocity in the cells on a wall, for a DG field that slips there.
//!
//! The wall layer may be far thinner than those cells, and its values at the nodes would then miss much of its
//! displacement. The DG field gets the polynomial that has the given velocity's mean around each node instead.

use std::collections::BTreeMap;

use eddyline_kernels::basis::{Quadrature, derivative_matrix};

use super::nodes::BoundaryNode;
use crate::dg::{Function, Space};
use crate::flow::{Condition, Settings};
use crate::mesh::{Link, Point};
use crate::vector::subtract_scaled;

/// The part of a cell around the node on a wall is cut at these fractions of its height.
const PANELS: [f64; 6] = [0.0, 1.0 / 256.0, 1.0 / 64.0, 1.0 / 16.0, 0.25, 1.0];

/// Points, and the weight of each.
type Stencil<T> = Vec<(T, f64)>;

#[derive(Debug, Default)]
pub struct InflowMeans {
    /// By the face, the lane and the point of a node.
    nodes: BTreeMap<[usize; 3], NodeMean>,
}

#[derive(Debug)]
enum NodeMean {
    Steady(Point),
    Unsteady(Stencil<Point>),
}

impl InflowMeans {
    pub fn new(space: &Space, settings: &Settings, nodes: &[BoundaryNode]) -> Self {
        let (mesh, rule) = (&space.mesh, &space.basis.rule);
        let of_node = |node: &BoundaryNode| {
            let Condition::Velocity(given) = &settings.boundaries[node.boundary] else { return None };
            let face = &space.layout.boundary_faces[node.face];
            let cell = space.layout.cells[face.batch][node.lane]?;
            let is_wall =
                |face: usize| matches!(mesh.link(cell, face), Link::Boundary(other) if settings.is_wall(other));
            let mut stencil = vec![([(face.face % 2) as f64; 3], 1.0)];
            for (place, axis) in (0..mesh.dimension).filter(|&axis| axis != face.face / 2).enumerate() {
                let index = node.point / rule.points.len().pow(place as u32) % rule.points.len();
                let along = stencil_1d(rule, index, [is_wall(2 * axis), is_wall(2 * axis + 1)]);
                let product = |&(mut reference, weight): &(Point, f64)| {
                    along.iter().map(move |&(coordinate, factor)| {
                        reference[axis] = coordinate;
                        (reference, weight * factor)
                    })
                };
                stencil = stencil.iter().flat_map(product).collect();
            }
            if stencil.len() == 1 {
                return None;
            }
            stencil.iter_mut().for_each(|(point, _)| *point = mesh.position(cell, *point));
            let mean = match given.iter().any(Function::is_unsteady) {
                true => NodeMean::Unsteady(stencil),
                false => NodeMean::Steady(weighted_sum(&stencil, given, 0.0)),
            };
            Some(([node.face, node.lane, node.point], mean))
        };
        Self { nodes: nodes.iter().filter_map(of_node).collect() }
    }

    /// What the DG field takes at any boundary node, of the velocity that is `given` there.
    pub fn value(&self, node: &BoundaryNode, given: &[Function], time: f64) -> Point {
        match self.nodes.get(&[node.face, node.lane, node.point]) {
            None => node.value(given, time),
            Some(NodeMean::Steady(value)) => *value,
            Some(NodeMean::Unsteady(stencil)) => weighted_sum(stencil, given, time),
        }
    }
}

fn weighted_sum(stencil: &Stencil<Point>, given: &[Function], time: f64) -> Point {
    stencil.iter().fold([0.0; 3], |sum, &(position, weight)| {
        subtract_scaled(sum, -weight, [0, 1, 2].map(|axis| given.get(axis).map_or(0.0, |part| part.at(position, time))))
    })
}

/// Along one axis of a cell, whose ends may be on walls: the derivative at a node of the interpolant of the running
/// integral, which is taken at the sums of the Gauss weights.
fn stencil_1d(rule: &Quadrature, node: usize, is_wall: [bool; 2]) -> Stencil<f64> {
    if is_wall == [false; 2] {
        return vec![(rule.points[node], 1.0)];
    }
    let n = rule.points.len();
    let cuts: Vec<f64> = (0..=n).map(|count| rule.weights[..count].iter().sum()).collect();
    let (derivatives, mut stencil) = (derivative_matrix(&cuts, &rule.points), Vec::new());
    for (part, &width) in rule.weights.iter().enumerate() {
        let factor = width * derivatives.row(node)[part + 1..].iter().sum::<f64>();
        let is_at_top = part == n - 1 && is_wall[1];
        let panels = if is_at_top || part == 0 && is_wall[0] { &PANELS[..] } else { &[0.0, 1.0] };
        for ends in panels.windows(2) {
            stencil.extend(rule.points.iter().zip(&rule.weights).map(|(point, weight)| {
                let height = ends[0] + (ends[1] - ends[0]) * point;
                (
                    cuts[part] + width * if is_at_top { 1.0 - height } else { height },
                    factor * (ends[1] - ends[0]) * weight,
                )
            }));
        }
    }
    stencil
}
