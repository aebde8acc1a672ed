//! The box generator.

use std::array;

use super::spacing;
use crate::mesh::{Link, Mesh, Orientation, Period, Point, StructuredBlock};

const SIDE_NAMES: [&str; 6] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];

/// A tensor-product box. Its sides are named `xmin` to `zmax`.
#[derive(Clone, Debug)]
pub struct BoxDomain {
    /// Cells along each axis; its length is the dimension.
    pub cells: Vec<usize>,
    pub origin: Point,
    pub size: Point,
    /// γ of the clustering towards both ends, tanh(γ s) / tanh(γ) for s in [−1, 1]; zero for none.
    pub stretch: Point,
    pub periodic: [bool; 3],
}

impl BoxDomain {
    /// Moves a point by sine waves that fit the box. `amplitude` is a fraction of its size.
    pub fn bend(&self, amplitude: f64, point: Point) -> Point {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            if axis < self.cells.len() { (point[axis] - self.origin[axis]) / self.size[axis] } else { 0.0 }
        });
        let phases = [y + z + 0.1, x - z, x - y + 0.3];
        let shift = |axis: usize| amplitude * self.size[axis] * (std::f64::consts::TAU * phases[axis]).sin();
        [0, 1, 2].map(|axis| if axis < self.cells.len() { point[axis] + shift(axis) } else { 0.0 })
    }

    /// The coordinates of the cell edges along one axis.
    pub fn edges(&self, axis: usize) -> Vec<f64> {
        let from = self.origin[axis];
        spacing::towards_ends(from, from + self.size[axis], self.cells[axis], self.stretch[axis])
    }
}

impl Mesh {
    /// The mesh of a box. Its boundaries are the sides that are not periodic, in the order `xmin`, `xmax`, `ymin`, ….
    pub fn from_box(shape: &BoxDomain) -> Self {
        Self::from_graded_box(shape, [1.0; 3])
    }

    /// The same, with a spacing along each axis that grows geometrically by the factor `grading` from end to end.
    pub fn from_graded_box(shape: &BoxDomain, grading: Point) -> Self {
        let dimension = shape.cells.len();
        let counts: [usize; 3] = array::from_fn(|axis| shape.cells.get(axis).copied().unwrap_or(1));
        let periodic = array::from_fn(|axis| axis < dimension && shape.periodic[axis]);
        let edges: Vec<_> = (0..dimension).map(|axis| spacing::graded(shape.edges(axis), grading[axis])).collect();
        let open_sides: Vec<_> = (0..2 * dimension).filter(|side| !periodic[side / 2]).collect();
        let strides = [1, counts[0], counts[0] * counts[1]];
        let index = |cell: usize, axis: usize| cell / strides[axis] % counts[axis];
        let cells = || 0..counts.iter().product::<usize>();

        let node = |cell: usize, corner: usize| -> Point {
            array::from_fn(|axis| edges.get(axis).map_or(0.0, |edges| edges[index(cell, axis) + (corner >> axis & 1)]))
        };
        let link = |cell: usize, face: usize| {
            let (axis, upper) = (face / 2, face % 2 == 1);
            let (here, last) = (index(cell, axis), counts[axis] - 1);
            let on_side = here == if upper { last } else { 0 };
            if on_side && let Some(boundary) = open_sides.iter().position(|&side| side == face) {
                return Link::Boundary(boundary);
            }
            let there = (here + if upper { 1 } else { last }) % counts[axis];
            let cell = cell - here * strides[axis] + there * strides[axis];
            Link::Cell { cell, face: face ^ 1, orientation: Orientation::default() }
        };
        let period = |axis: usize| Period {
            shift: array::from_fn(|other| if other == axis { shape.size[axis] } else { 0.0 }),
            faces: cells().filter(|&cell| index(cell, axis) == 0).map(|cell| (cell, 2 * axis)).collect(),
            names: vec![[0, 1].map(|side| SIDE_NAMES[2 * axis + side].to_owned())],
        };

        Self {
            dimension,
            order: 1,
            nodes: cells().flat_map(|cell| (0..1 << dimension).map(move |corner| node(cell, corner))).collect(),
            links: cells().flat_map(|cell| (0..2 * dimension).map(move |face| link(cell, face))).collect(),
            boundaries: open_sides.iter().map(|&side| SIDE_NAMES[side].to_owned()).collect(),
            periods: (0..dimension).filter(|&axis| periodic[axis]).map(period).collect(),
            structured: Some(StructuredBlock { counts, periodic, edges: Some(edges) }),
        }
    }
}
