//! Finding the cell that holds a point.

use std::array;

use crate::mesh::geometry::ShapeFunctions;
use crate::mesh::{Mesh, Point};
use crate::vector::{difference, distance, norm};

/// How far outside the mesh a point may lie, in cell diagonals: the rounding of a typed coordinate.
const STRAIGHT_TOLERANCE: f64 = 1e-5;
/// The same for curved cells, whose faces only approximate the true boundary.
const CURVED_TOLERANCE: f64 = 1e-3;
/// A distance, in cell diagonals, that is put down to round-off.
const ROUND_OFF: f64 = 1e-13;
/// How far a curved cell is taken to bulge beyond the bounding box of its nodes, in cell diagonals.
const BULGE: f64 = 0.25;
const NEWTON_STEPS: usize = 30;
/// If a Newton step moves by only this fraction of the distance to go, the cell's faces block it: the point is outside.
const BLOCKED: f64 = 1e-2;

impl Mesh {
    /// The cell that holds a point, and the point's reference coordinates there; `None` outside the mesh.
    /// A point barely outside is moved onto the boundary.
    pub fn locate(&self, point: Point) -> Option<(usize, Point)> {
        let slack = if self.order == 1 { [STRAIGHT_TOLERANCE; 2] } else { [BULGE, CURVED_TOLERANCE] };
        self.locate_among(0..self.cell_count(), point, slack)
    }

    /// As [`Self::locate`], for a point within `tolerance` of one of these cells. Only cells whose bounding box comes
    /// within `margin` of it are tried. Both are in cell diagonals.
    pub(super) fn locate_among(
        &self,
        cells: impl Iterator<Item = usize>,
        mut point: Point,
        [margin, tolerance]: [f64; 2],
    ) -> Option<(usize, Point)> {
        point[self.dimension..].fill(0.0);
        let (mut nearest, mut least_distance) = (None, f64::INFINITY);
        for cell in cells {
            let (lower, upper) = bounding_box(self.cell_nodes(cell));
            let diagonal = distance(upper, lower);
            if !(0..3).all(|c| (lower[c] - margin * diagonal..=upper[c] + margin * diagonal).contains(&point[c])) {
                continue;
            }
            let (reference, gap) = self.invert_map(cell, point, ROUND_OFF * diagonal);
            if gap <= ROUND_OFF * diagonal {
                return Some((cell, reference));
            } else if gap <= tolerance * diagonal && gap < least_distance {
                (nearest, least_distance) = (Some((cell, reference)), gap);
            }
        }
        nearest
    }

    /// Inverts the cell's map by Newton's method from the nearest node, clamped to the cell. Returns the best reference
    /// point, and the distance of its image from `point`.
    fn invert_map(&self, cell: usize, point: Point, near_enough: f64) -> (Point, f64) {
        let nodes = self.cell_nodes(cell);
        let distances = nodes.iter().map(|&node| distance(point, node)).enumerate();
        let start = distances.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |nearest| nearest.0);
        let per_edge = self.order + 1;
        let mut reference: Point =
            array::from_fn(|axis| (start / per_edge.pow(axis as u32) % per_edge) as f64 / self.order as f64);
        let (mut best, mut last_residual) = ((reference, f64::INFINITY), [f64::INFINITY; 3]);
        for _ in 0..NEWTON_STEPS {
            let grid = ShapeFunctions::at(self, reference);
            let residual = difference(point, grid.positions(nodes)[0]);
            if norm(residual) < best.1 {
                best = (reference, norm(residual));
            }
            if best.1 <= near_enough || distance(residual, last_residual) <= BLOCKED * norm(residual) {
                break;
            }
            let step = grid.jacobians(nodes)[0].solve(residual);
            reference = array::from_fn(|axis| (reference[axis] + step[axis]).clamp(0.0, 1.0));
            last_residual = residual;
        }
        best
    }
}

/// The lower and the upper corner of the box around some points.
pub(super) fn bounding_box(nodes: &[Point]) -> (Point, Point) {
    let extreme = |pick: fn(f64, f64) -> f64| array::from_fn(|c| nodes.iter().map(|x| x[c]).fold(nodes[0][c], pick));
    (extreme(f64::min), extreme(f64::max))
}
