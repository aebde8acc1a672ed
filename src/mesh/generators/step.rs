//! The backward-facing step.

use super::plane_mesh::{PlaneMesh, Span, TensorGrid};
use super::spacing::{concatenate, reversed, towards_ends, towards_start};
use crate::mesh::{Mesh, MeshError};

const BOUNDARIES: &[&str] = &["inflow", "outflow", "bottom", "top"];
const INFLOW: usize = 0;
const OUTFLOW: usize = 1;
const BOTTOM: usize = 2;
const TOP: usize = 3;

/// A channel that widens at x = 0, where its floor drops to y = 0. It is periodic in z.
#[derive(Clone, Debug)]
pub struct StepDomain {
    /// Cells along x and y, counting those that the step covers. At least [`StepDomain::fewest_cells`].
    pub cells: [usize; 2],
    pub step_height: f64,
    pub inlet_length: f64,
    pub inlet_height: f64,
    pub outlet_length: f64,
    /// γ of the tanh clustering: along x towards the step, along y towards the walls and the level of the step's edge.
    pub stretch: [f64; 2],
    pub span: Option<Span>,
}

impl StepDomain {
    /// The least counts along x and y that give every block a whole cell.
    pub fn fewest_cells(&self) -> [usize; 2] {
        self.lengths().map(|[first, second]| ((first + second) / first.min(second) - 1e-9).ceil() as usize)
    }

    /// The number of cells in the plane.
    pub fn quad_count(&self) -> usize {
        self.cells[0] * self.cells[1] - self.cells_before_edge(0) * self.cells_before_edge(1)
    }

    /// Along x and y, the lengths before and after the step's edge.
    fn lengths(&self) -> [[f64; 2]; 2] {
        [[self.inlet_length, self.outlet_length], [self.step_height, self.inlet_height]]
    }

    /// The number of cells before the step's edge. It is rounded on the coarsest mesh that halving reaches, so that
    /// doubling `cells` doubles it.
    fn cells_before_edge(&self, axis: usize) -> usize {
        let (mut count, mut scale) = (self.cells[axis], 1);
        while count.is_multiple_of(2) && count / 2 >= self.fewest_cells()[axis] {
            (count, scale) = (count / 2, scale * 2);
        }
        let [first, second] = self.lengths()[axis];
        scale * (count as f64 * first / (first + second)).round() as usize
    }
}

impl Mesh {
    /// The mesh of a step. Its boundaries are `inflow`, `outflow`, `bottom`, which includes the face of the step, and
    /// `top`.
    pub fn from_step(shape: &StepDomain) -> Result<Self, MeshError> {
        let StepDomain { cells: [columns, rows], stretch: [along, across], step_height, .. } = *shape;
        let [inlet, step] = [0, 1].map(|axis| shape.cells_before_edge(axis));
        let grid = TensorGrid {
            x: concatenate([
                reversed(towards_start(0.0, -shape.inlet_length, inlet, along)),
                towards_start(0.0, shape.outlet_length, columns - inlet, along),
            ]),
            y: concatenate([
                towards_ends(0.0, step_height, step, across),
                towards_ends(step_height, step_height + shape.inlet_height, rows - step, across),
            ]),
            order: 1,
        };
        let lowest_row = |i: usize| if i < inlet { step } else { 0 };
        let quad = |i: usize, j: usize| {
            let left = if i == 0 { Some(INFLOW) } else { (j < lowest_row(i - 1)).then_some(BOTTOM) };
            let right = (i + 1 == columns).then_some(OUTFLOW);
            grid.quad([i, j], [left, right, (j == lowest_row(i)).then_some(BOTTOM), (j + 1 == rows).then_some(TOP)])
        };
        let rectangles = (0..columns).map(|i| (lowest_row(i)..rows).map(|j| quad(i, j)).collect()).collect();
        PlaneMesh { order: 1, boundaries: BOUNDARIES, columns: rectangles }.build(shape.span, None)
    }
}
