//! A rotating frame, as the lines of a sheet feel it.
//!
//! The part of Ω along a line turns u into w. The part across it gives a Coriolis force along the line, which acts on
//! the eddies as curvature does. The force that it makes of v is smooth, and reaches the lines with the box means.

use eddyline_kernels::Pack;

use super::geometry::{StackShapes, Stacks, push_rounded};
use crate::dg::CoefficientTable;
use crate::mesh::Point;
use crate::odt::LineGrid;
use crate::vector::{cross, dot};

/// Each table has a group for each batch, with a row for each box or one for all.
pub struct LineRotation {
    /// 2 Ω·(t_u × t_w), for the directions t of u and w.
    coriolis_parameter: CoefficientTable,
    /// As [`crate::odt::LineState::rotation`].
    across: CoefficientTable,
}

impl LineRotation {
    pub fn new(rotation: Point, stacks: &Stacks, shapes: &StackShapes) -> Self {
        let [mut coriolis_parameter, mut across] = [1, 2].map(CoefficientTable::new);
        for batch in 0..stacks.layout.batches() {
            let boxes = shapes.of_batch(batch);
            push_rounded(&mut coriolis_parameter, stacks.height(), 1, &|at, _| {
                Pack::from_fn(|lane| {
                    2.0 * dot(rotation, cross(boxes[lane][at].tangents[0], boxes[lane][at].tangents[1]))
                })
            });
            push_rounded(&mut across, stacks.height(), 2, &|at, component| {
                Pack::from_fn(|lane| {
                    let shape = &boxes[lane][at];
                    dot(cross(rotation, shape.normal()), shape.tangents[component]) * shape.thickness
                        / stacks.box_widths[at]
                })
            });
        }
        Self { coriolis_parameter, across }
    }

    #[inline(always)]
    pub fn across(&self, batch: usize) -> &[[Pack; 2]] {
        self.across.group(batch).packs().as_chunks().0
    }

    /// Sets `force` to the Coriolis force of u and w on each other.
    #[inline(always)]
    pub fn force(&self, grid: &LineGrid, batch: usize, velocity: &[Pack], force: &mut [Pack]) {
        let (rows, cells) = (self.coriolis_parameter.group(batch), grid.cells());
        for (at, range) in grid.box_starts().windows(2).enumerate() {
            for cell in range[0]..range[1] {
                force[cell] = rows.scalar(at) * velocity[cells + cell];
                force[cells + cell] = -rows.scalar(at) * velocity[cell];
            }
        }
    }

    /// Completes a step of Heun's method. The lines have felt the `force` of the step's start, which becomes the mean of
    /// that and the present one.
    #[inline(always)]
    pub fn correct(&self, grid: &LineGrid, batch: usize, dt: f64, [velocity, force, present]: [&mut [Pack]; 3]) {
        self.force(grid, batch, velocity, present);
        for ((value, force), &present) in velocity.iter_mut().zip(force).zip(&*present) {
            let change = (present - *force).half();
            *value += change * dt;
            *force += change;
        }
    }
}
