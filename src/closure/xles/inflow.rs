//! What an inflow brings to the lines beside it: its velocity, turbulence included, at their own resolution.
//!
//! Those lines have no neighbour upstream. They take the upwind flux instead, ∂u/∂t = (u_n/Δx) (u_in − u), by implicit
//! Euler. Their box means then return to those of the DG field, so only the small scales keep it.

use eddyline_kernels::LANES;

use super::geometry::{BoxShape, StackShapes, Stacks};
use crate::dg::{Field, Function, Space};
use crate::flow::{Condition, Settings, SyntheticTurbulence, TurbulentPoint};
use crate::mesh::Point;
use crate::odt::LineGrid;
use crate::vector::{difference, dot, subtract_scaled};

pub struct LineInflow {
    /// For each of the mesh's boundaries; empty unless it has a given velocity.
    velocities: Vec<Vec<Function>>,
    turbulence: Vec<Option<SyntheticTurbulence>>,
    boxes: Vec<InflowBox>,
    /// The cells of those boxes, on the present grid of the lines.
    cells: Vec<InflowCell>,
}

/// A box with a side on an inflow.
struct InflowBox {
    batch: usize,
    lane: usize,
    /// Its place in its stack.
    at: usize,
    side: usize,
    boundary: usize,
    shape: BoxShape,
}

struct InflowCell {
    /// An index into [`LineInflow::boxes`].
    owner: usize,
    cell: usize,
    /// On the inflow.
    position: Point,
    /// The given velocity, unless it changes with time.
    steady: Option<Point>,
    turbulence: Option<Box<TurbulentPoint>>,
}

impl LineInflow {
    /// `None` if this rank has no line beside an inflow. Every rank must call it.
    pub fn new(space: &Space, flow: &Settings, stacks: &Stacks, shapes: &StackShapes) -> Option<Self> {
        let given = |side: &Condition| if let Condition::Velocity(given) = side { given.clone() } else { Vec::new() };
        let velocities: Vec<_> = flow.boundaries.iter().map(given).collect();
        let mut turbulence: Vec<_> = velocities.iter().map(|_| None).collect();
        for settings in &flow.turbulence {
            turbulence[settings.boundary] =
                Some(SyntheticTurbulence::new(space, settings, &velocities[settings.boundary]));
        }
        let mut boxes = Vec::new();
        for (batch, lane) in (0..stacks.layout.batches()).flat_map(|batch| (0..LANES).map(move |lane| (batch, lane))) {
            let Some(line) = stacks.layout.cells[batch][lane] else { continue };
            for side in (0..4).filter(|&side| !stacks.has_neighbour(line, side)) {
                for (at, shape) in shapes.of_line(line).into_iter().enumerate() {
                    let boundary = space.mesh.cross(stacks.frame(line, at / stacks.n), side).err();
                    let inflow = boundary.filter(|&boundary| !velocities[boundary].is_empty());
                    boxes.extend(inflow.map(|boundary| InflowBox { batch, lane, at, side, boundary, shape }));
                }
            }
        }
        (!boxes.is_empty()).then_some(Self { velocities, turbulence, boxes, cells: Vec::new() })
    }

    /// Finds the cells on this grid. Call it at the start, and whenever the grid changes.
    pub fn fit(&mut self, grid: &LineGrid) {
        self.cells.clear();
        for (owner, &InflowBox { at, side, boundary, shape, .. }) in self.boxes.iter().enumerate() {
            let (cells, given) = (grid.box_starts()[at]..grid.box_starts()[at + 1], &self.velocities[boundary]);
            let (lower, upper) = (grid.faces()[cells.start], grid.faces()[cells.end]);
            let foot =
                subtract_scaled(shape.ends[0], inward(side) * shape.widths[side / 2] / 2.0, shape.tangents[side / 2]);
            for cell in cells {
                let fraction = (grid.centres()[cell] - lower) / (upper - lower);
                let position = subtract_scaled(foot, fraction, difference(shape.ends[0], shape.ends[1]));
                self.cells.push(InflowCell {
                    owner,
                    cell,
                    position,
                    steady: (!given.iter().any(Function::is_unsteady)).then(|| value(given, position, 0.0)),
                    turbulence: self.turbulence[boundary].as_ref().map(|modes| Box::new(modes.point(position))),
                });
            }
        }
    }

    /// Lets the inflow act on the lines' `velocity` over the step that ends at `time`.
    pub fn advance(&mut self, velocity: &mut Field, time: f64, dt: f64) {
        self.turbulence.iter_mut().flatten().for_each(|modes| modes.set_time(time));
        for InflowCell { owner, cell, position, steady, turbulence } in &self.cells {
            let InflowBox { batch, lane, side, boundary, ref shape, .. } = self.boxes[*owner];
            let mut given = steady.unwrap_or_else(|| value(&self.velocities[boundary], *position, time));
            if let Some((modes, point)) = self.turbulence[boundary].as_ref().zip(turbulence.as_deref()) {
                given = subtract_scaled(given, -1.0, modes.velocity(point));
            }
            let given = shape.tangents.map(|tangent| dot(given, tangent));
            let courant = inward(side) * given[side / 2] * dt * shape.sides[side] / shape.volume;
            // A point just outside a curved boundary may give no number.
            if courant > 0.0 && given.iter().all(|part| part.is_finite()) {
                let cells = velocity.width() / 2;
                for (line, given) in velocity.batch_mut(batch).chunks_exact_mut(cells).zip(given) {
                    line[*cell][lane] += (given - line[*cell][lane]) * courant / (1.0 + courant);
                }
            }
        }
    }
}

/// The sign of a velocity that enters a stack through this side.
fn inward(side: usize) -> f64 {
    [1.0, -1.0][side % 2]
}

fn value(vector: &[Function], position: Point, time: f64) -> Point {
    std::array::from_fn(|axis| vector[axis].at(position, time))
}
