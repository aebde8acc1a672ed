//! The cells that a straight line runs through.

use std::array;

use super::PointLocator;
use crate::mesh::geometry::ShapeFunctions;
use crate::mesh::{Mesh, Point};
use crate::vector::{difference, distance, norm, subtract_scaled};

/// In fractions of the line: the step beyond a cell in search of the next, and the step through a solid.
const STEPS: [f64; 2] = [1e-6, 1.0 / 256.0];
/// A point is in a cell if it is within this many diagonals of it.
const TOLERANCE: f64 = 1e-9;
const BISECTIONS: usize = 36;
const NEWTON_STEPS: usize = 8;

/// The part of a line in one cell.
#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    pub cell: usize,
    /// The parameter t of the line where it enters and leaves, and the reference coordinates there.
    pub range: [f64; 2],
    pub references: [Point; 2],
}

impl Crossing {
    /// The reference coordinates of the line's point at t, which is `position`.
    pub fn reference_at(&self, mesh: &Mesh, t: f64, position: Point) -> Point {
        let ([from, to], [first, last]) = (self.range, self.references);
        let guess = subtract_scaled(first, (t - from) / (to - from), difference(first, last));
        mesh.nearest_reference(self.cell, position, guess).0
    }
}

impl PointLocator {
    /// The parts in the fluid of the line from + t (to − from), for t from `start` to `end`.
    pub fn trace(&self, [from, to]: [Point; 2], [start, end]: [f64; 2]) -> Vec<Crossing> {
        let at = |t: f64| subtract_scaled(from, t, difference(from, to));
        let (mut crossings, mut behind, mut t) = (Vec::new(), start, start + STEPS[0]);
        while t < end {
            let Some((cell, reference)) = self.locate_within(at(t), TOLERANCE) else {
                (behind, t) = (t, t + STEPS[1]);
                continue;
            };
            // The last point of the cell on the way to `limit`.
            let last_towards = |limit: f64| {
                let (mut inside, mut outside, mut trial) = ((t, reference), limit, limit);
                for _ in 0..BISECTIONS {
                    match self.mesh.nearest_reference(cell, at(trial), inside.1) {
                        (reference, true) if trial == limit => return (trial, reference),
                        (reference, true) => inside = (trial, reference),
                        _ => outside = trial,
                    }
                    trial = inside.0.midpoint(outside);
                }
                inside
            };
            let (entry, exit) = (last_towards(behind), last_towards(end));
            let is_adjacent = crossings.last().is_some_and(|last: &Crossing| last.range[1] == behind);
            if entry.0 > behind + 2.0 * STEPS[0]
                && !is_adjacent
                && self.locate_within(at(entry.0 - STEPS[0]), TOLERANCE).is_some()
            {
                // The step through a solid has passed over a thin cell.
                t = entry.0 - STEPS[0];
                continue;
            }
            crossings.push(Crossing { cell, range: [entry.0, exit.0], references: [entry.1, exit.1] });
            (behind, t) = (exit.0, exit.0 + STEPS[0]);
        }
        crossings
    }
}

impl Mesh {
    /// Newton's method from a guess, clamped to the cell. Also tells whether it has reached the point.
    fn nearest_reference(&self, cell: usize, point: Point, mut reference: Point) -> (Point, bool) {
        let nodes = self.cell_nodes(cell);
        let (diagonal, mut gap) = (distance(nodes[0], nodes[nodes.len() - 1]), f64::INFINITY);
        for _ in 0..NEWTON_STEPS {
            let shapes = ShapeFunctions::at(self, reference);
            let residual = difference(point, shapes.positions(nodes)[0]);
            let before = std::mem::replace(&mut gap, norm(residual));
            if gap <= 1e-3 * TOLERANCE * diagonal || gap > 0.9 * before {
                break;
            }
            let step = shapes.jacobians(nodes)[0].solve(residual);
            reference = array::from_fn(|axis| (reference[axis] + step[axis]).clamp(0.0, 1.0));
        }
        (reference, gap <= 2.0 * TOLERANCE * diagonal)
    }
}
