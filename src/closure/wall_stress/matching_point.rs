//! Where the law of the wall meets the resolved flow: on the mesh line that leaves each wall node.

use crate::dg::Space;
use crate::flow::Settings;
use crate::mesh::{Link, Point};
use crate::vector::{difference, dot, norm};

/// A line is followed while the cosine of its angle to the wall's normal is above this.
const MIN_COSINE: f64 = 0.5;

/// A line of nodes through a cell, which enters at a point of a face.
#[derive(Clone, Copy)]
pub struct NodeLine {
    pub cell: usize,
    pub face: usize,
    pub point: usize,
}

pub struct MatchingPoint {
    pub line: NodeLine,
    /// The reference coordinate along the line, from where it enters.
    pub coordinate: f64,
    /// The distance from the wall, along its normal.
    pub height: f64,
}

impl NodeLine {
    fn position(self, space: &Space, coordinate: f64) -> Point {
        let (nodes, n) = (&space.basis.rule.points, space.basis.nodes_1d());
        let mut reference = [if self.face.is_multiple_of(2) { coordinate } else { 1.0 - coordinate }; 3];
        let along = (0..space.dimension()).filter(|&axis| axis != self.face / 2);
        along.zip([self.point % n, self.point / n]).for_each(|(axis, index)| reference[axis] = nodes[index]);
        space.mesh.position(self.cell, reference)
    }

    /// The point at `height` above the wall node where this line starts. It is lower if the line ends or turns away
    /// before, within `max_cells`, or if it would lie past halfway to another wall and beyond the first cell.
    pub fn matching_point(
        self,
        space: &Space,
        flow: &Settings,
        normal: Point,
        height: f64,
        max_cells: usize,
    ) -> MatchingPoint {
        // Each cell's line, and the heights at which it enters and leaves. Differences ignore periodic shifts.
        let (mut passed, mut line, mut bottom, mut height) = (Vec::new(), self, 0.0, height);
        while passed.len() < max_cells.min(space.mesh.cell_count()) && bottom < 2.0 * height {
            let chord = difference(line.position(space, 1.0), line.position(space, 0.0));
            let rise = dot(chord, normal);
            if !passed.is_empty() && rise < MIN_COSINE * norm(chord) {
                break;
            }
            passed.push((line, bottom, bottom + rise));
            bottom += rise;
            match space.mesh.link(line.cell, line.face ^ 1) {
                Link::Cell { cell, face, orientation } => {
                    line = NodeLine { cell, face, point: orientation.apply(line.point, space.basis.nodes_1d()) };
                }
                Link::Boundary(boundary) => {
                    if flow.is_wall(boundary) {
                        height = height.min((bottom / 2.0).max(passed[0].2));
                    }
                    break;
                }
            }
        }
        let height = height.min(bottom);
        // A point on a face between cells belongs to the lower.
        let holder = passed.into_iter().find(|&(_, _, top)| top >= height * (1.0 - 1e-9));
        let (line, bottom, top) = holder.unwrap_or((self, 0.0, height));
        let entry = line.position(space, 0.0);
        let correct = |coordinate: f64, _| {
            let reached = bottom + dot(difference(line.position(space, coordinate), entry), normal);
            (coordinate + (height - reached) / (top - bottom)).clamp(0.0, 1.0)
        };
        // One correction is exact on a straight cell.
        let coordinate = (0..if space.mesh.order == 1 { 1 } else { 4 }).fold(0.0, correct);
        MatchingPoint { line, coordinate, height }
    }
}
