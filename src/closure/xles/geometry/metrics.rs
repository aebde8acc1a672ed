//! The geometric coefficients of one rank's stacks, in packs.

use eddyline_kernels::{LANES, Pack};

use super::shape::BoxShape;
use super::stacks::{StackShapes, Stacks};
use crate::dg::{CoefficientTable, Space};

/// Each table has a group for each batch, with a row for each box or one for all.
pub struct StackMetrics {
    /// σ: the thickness of a box over its width on the grid of the lines.
    pub stretch: CoefficientTable,
    /// For each side, its area over four times the volume: positive behind and negative ahead, and zero where it is closed.
    pub sides: CoefficientTable,
    /// σ times [`BoxShape::curvature`].
    pub curvature: CoefficientTable,
    /// [`BoxShape::filter_width`].
    pub filter_width: CoefficientTable,
    /// For each batch, the directions of u and w at the first end.
    pub wall_tangents: Vec<[[Pack; 3]; 2]>,
    /// For each batch, the areas of the first end. They are zero in lanes with no stack.
    pub areas: Vec<Pack>,
}

impl StackMetrics {
    /// `is_closed` tells whether nothing passes a boundary.
    pub fn new(space: &Space, stacks: &Stacks, shapes: &StackShapes, is_closed: impl Fn(usize) -> bool) -> Self {
        let [stretch, sides, curvature, filter_width] = [1, 4, 3, 1].map(CoefficientTable::new);
        let mut metrics =
            Self { stretch, sides, curvature, filter_width, wall_tangents: Vec::new(), areas: Vec::new() };
        let (n, height) = (stacks.n, stacks.height());
        for (batch, &occupied) in stacks.layout.occupied.iter().enumerate() {
            let (lines, boxes) = (stacks.lines_of(batch), shapes.of_batch(batch));
            let of_boxes = |at: usize, value: &dyn Fn(&BoxShape) -> f64| in_lanes(&boxes, at, value);
            let stretch = |at: usize| of_boxes(at, &|shape| shape.thickness) / stacks.box_widths[at];
            let is_open = |lane: usize, at: usize, side: usize| {
                let frame = stacks.frame(lines[lane], at / n);
                !(stacks.is_outer(lines[lane], side) && space.mesh.cross(frame, side).is_err_and(&is_closed))
            };
            push_rounded(&mut metrics.stretch, height, 1, &|at, _| stretch(at));
            push_rounded(&mut metrics.sides, height, 4, &|at, side| {
                let open = Pack::from_fn(|lane| f64::from(is_open(lane, at, side))) * occupied;
                of_boxes(at, &|shape| shape.sides[side] / shape.volume) * open * [0.25, -0.25][side % 2]
            });
            push_rounded(&mut metrics.curvature, height, 3, &|at, entry| {
                of_boxes(at, &|shape| shape.curvature[entry]) * stretch(at)
            });
            push_rounded(&mut metrics.filter_width, height, 1, &|at, _| of_boxes(at, &BoxShape::filter_width));
            let tangent = |which: usize| [0, 1, 2].map(|c| of_boxes(0, &|shape| shape.tangents[which][c]) * occupied);
            metrics.wall_tangents.push([tangent(0), tangent(1)]);
            metrics.areas.push(of_boxes(0, &|shape| shape.volume / shape.thickness) * occupied);
        }
        metrics
    }

    /// The curvatures of a batch, or none if its surfaces are flat.
    #[inline(always)]
    pub fn curvature_of(&self, batch: usize) -> &[[Pack; 3]] {
        let rows = self.curvature.group(batch);
        if (0..3).any(|entry| rows.uses(entry)) { rows.packs().as_chunks().0 } else { &[] }
    }
}

fn in_lanes(boxes: &[Vec<BoxShape>; LANES], at: usize, value: &dyn Fn(&BoxShape) -> f64) -> Pack {
    Pack::from_fn(|lane| value(&boxes[lane][at]))
}

/// Adds a group to a table. Its entries are rounded to single precision, so that equal boxes share their rows.
pub fn push_rounded(table: &mut CoefficientTable, rows: usize, width: usize, entry: &dyn Fn(usize, usize) -> Pack) {
    let entries: Vec<Pack> = (0..rows * width).map(|at| entry(at / width, at % width).cast::<f32>().cast()).collect();
    let is_uniform = entries.chunks(width).all(|row| row == &entries[..width]);
    table.push(if is_uniform { 1 } else { rows }, |row, at| entries[row * width + at]);
}
